"""Random numbers, and the times and choices that are drawn from them.

Every job has a stream of its own, from the SplitMix64 generator. The nth job of a class therefore
meets the same luck whatever the other jobs do, which keeps the curve of a sweep smooth.
"""

import math

import numpy as np

from qn.numerics.arrays import FloatArray
from qn.numerics.simulation import tables
from qn.numerics.simulation.kernel.compiling import compiled, inlined
from qn.numerics.simulation.tables import NONE, Job, Run, Sampler

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def _ziggurat(layers: int = 256, base: float = 7.69711747013105) -> FloatArray:
    """Return the widths of layers of equal area that cover exp(-t). The lowest has its tail."""
    area, widths = (base + 1) * math.exp(-base), [base + 1, base]
    while len(widths) < layers:
        widths.append(-math.log(area / widths[-1] + math.exp(-widths[-1])))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat()


@compiled
def _scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def _fraction(bits: np.uint64) -> float:
    """Return a number strictly between 0 and 1."""
    return (int(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def renew(job: Job) -> None:
    """Give a closed job the luck of its next round."""
    job.key = _scramble(job.key + _STRIDE)
    job.stream = _scramble(job.key)


@compiled
def inherit(job: Job, maker: Job) -> None:
    """Give a new job a stream that follows from that of its source, or of the job that forked."""
    maker.stream += _STRIDE
    job.key = _scramble(maker.stream)
    job.stream = _scramble(job.key)


@compiled
def uniform(job: Job) -> float:
    job.stream += _STRIDE
    return _fraction(_scramble(job.stream))


@inlined
def exponential(job: Job) -> float:
    """Marsaglia and Tsang's ziggurat method, which needs a logarithm only once in a while."""
    while True:
        job.stream += _STRIDE
        bits = _scramble(job.stream)
        layer = int(np.int64(bits & np.uint64(255)))
        time = _fraction(bits) * float(_WIDTHS[layer])
        if time < _WIDTHS[layer + 1]:
            return time
        if layer == 0:
            return float(_WIDTHS[1]) - math.log(uniform(job))
        low, high = math.exp(-_WIDTHS[layer]), math.exp(-_WIDTHS[layer + 1])
        if low + (high - low) * uniform(job) < math.exp(-time):
            return time


@compiled
def coin(job: Job, which: int) -> float:
    """Return a uniform number that stays the same, for each `which`, until the job is finished."""
    return _fraction(_scramble(job.key + np.uint64(which + 2) * _STRIDE))


@inlined
def choose_link(run: Run, job: Job, first: int, count: int) -> int:
    """Return the target of one of these links, each with its chance."""
    luck = uniform(job)
    while count > 1:
        half = count >> 1
        first += half * (run.links[first + half - 1].cut <= luck)
        count -= half
    return run.links[first].target


@inlined
def draw_time(run: Run, job: Job, sampler: Sampler) -> float:
    if sampler.kind == tables.EXPONENTIAL:
        return sampler.scale * exponential(job)
    return _other_time(run, job, sampler)


@compiled
def _other_time(run: Run, job: Job, sampler: Sampler) -> float:
    kind, scale, shape = sampler.kind, sampler.scale, sampler.form
    if kind == tables.FIXED:
        return scale
    run.clock[0].steps += 1
    if kind == tables.UNIFORM:
        return scale + shape * uniform(job)
    if kind == tables.GAMMA:
        return scale * _gamma(job, shape)
    if kind == tables.LOGNORMAL:
        return scale * math.exp(shape * _normal(job))
    if kind == tables.WEIBULL:
        return scale * math.pow(-math.log(uniform(job)), 1 / shape)
    if kind == tables.PARETO:
        return scale * math.pow(uniform(job), -1 / shape)
    if kind == tables.SAMPLES:
        return float(run.samples[sampler.first + int(uniform(job) * sampler.count)])
    if kind == tables.CURVE:
        return _read_curve(run, job, sampler)
    return _walk_stages(run, job, sampler)


@compiled
def _normal(job: Job) -> float:
    """Box and Muller's transform."""
    return math.sqrt(-2 * math.log(uniform(job))) * math.cos(2 * math.pi * uniform(job))


@compiled
def _gamma(job: Job, shape: float) -> float:
    """Marsaglia and Tsang's rejection method. A shape below 1 is reached from the shape above."""
    factor = 1.0
    if shape < 1:
        factor = math.pow(uniform(job), 1 / shape)
        shape += 1
    centre = shape - 1 / 3
    while True:
        normal = _normal(job)
        root = 1 + normal / math.sqrt(9 * centre)
        cube = root * root * root
        if cube > 0:
            bound = normal * normal / 2 + centre * (1 - cube + math.log(cube))
            if math.log(uniform(job)) < bound:
                return factor * centre * cube


@compiled
def _read_curve(run: Run, job: Job, curve: Sampler) -> float:
    """Interpolate between quantiles, which are `scale` apart in the logarithm of their odds."""
    luck = uniform(job)
    place = (curve.count - 1) / 2 + math.log(luck / (1 - luck)) / curve.scale
    below, above = run.samples[curve.first + int(place)], run.samples[curve.first + int(place) + 1]
    return float(below + (above - below) * (place - int(place)))


@compiled
def _walk_stages(run: Run, job: Job, entry: Sampler) -> float:
    """Add up exponential stages. Each is a sampler, whose links lead to the next."""
    time = 0.0
    following = choose_link(run, job, entry.first, entry.count)
    while following != NONE:
        stage = run.samplers[following]
        time += stage.scale * exponential(job)
        following = choose_link(run, job, stage.first, stage.count)
        run.clock[0].steps += 1
    return time
