"""JMT's distributions and ours, each in terms of the other."""

import math
from statistics import NormalDist
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from qn.errors import ModelError
from qn.formats.jmt.jsim.parameters import kind, number, parameter, parts, plain, text
from qn.model.distributions import Erlang, Hyperexponential, Service, distribution_of, stage_network
from qn.model.distributions.general import (
    LEAST_CV,
    Deterministic,
    Gamma,
    Lognormal,
    Pareto,
    Uniform,
    Weibull,
)
from qn.model.fields import MAX_STAGES

_READ = {
    *("Exponential", "Erlang", "HyperExp", "CoxianDistr", "DeterministicDistr", "Uniform"),
    *("GammaDistr", "Lognormal", "Pareto", "Weibull", "Normal", "PhaseTypeDistr", "ConstantDistr"),
}


def distribution_name(strategy: Element) -> str:
    """Return the distribution that a strategy holds, or "" if it holds none."""
    return kind(parts(strategy)[0]) if parts(strategy) else ""


def read_time(strategy: Element, place: str) -> Any:
    """Return the time that a strategy draws, as a model file has it, or None if qn has none."""
    if (name := distribution_name(strategy)) not in _READ:
        return None
    arguments = parts(parts(strategy)[-1])
    try:
        if name == "PhaseTypeDistr":
            (entry,), rates = ([_numbers(parts(row), place) for row in parts(a)] for a in arguments)
            return _phases(entry, rates)
        return _time(name, _numbers(arguments, place))
    except ModelError:
        raise
    except (ArithmeticError, ValueError, IndexError):
        raise ModelError(
            f"{place} has parameters that JMT's {name} distribution doesn't allow. Set them again "
            "in JMT."
        ) from None


def _numbers(parameters: list[Element], place: str) -> list[float]:
    return [number(text(each), f"{place}, in '{each.get('name')}',") for each in parameters]


def _time(name: str, arguments: list[float]) -> Any:
    """JMT passes the arguments by position, so their names don't matter."""
    match name, arguments:
        case "Exponential", [rate]:
            return 1 / rate
        case "Erlang", [rate, stages] if stages <= MAX_STAGES:
            return {"distribution": "erlang", "stages": stages, "mean": stages / rate}
        case "Erlang", [rate, stages]:
            return _spread("gamma", stages / rate, 1 / stages)
        case "HyperExp", [chance, *rates]:
            keys = {"probabilities": [chance, 1 - chance], "means": [1 / rate for rate in rates]}
            return {"distribution": "hyperexponential", **keys}
        case "CoxianDistr", [first, second, exits]:
            return _phases([1, 0], [[-first, first * (1 - exits)], [0, -second]])
        case "DeterministicDistr" | "ConstantDistr", [time]:
            return {"distribution": "deterministic", "mean": time} if time else 0.0
        case "Uniform", [low, high]:
            return {"distribution": "uniform", "low": low, "high": high}
        case "GammaDistr", [shape, scale]:
            return _spread("gamma", shape * scale, 1 / shape)
        case "Lognormal", [mu, sigma]:
            return _spread("lognormal", math.exp(mu + sigma**2 / 2), math.expm1(sigma**2))
        case "Pareto", [shape, least]:
            return {"distribution": "pareto", "mean": shape * least / (shape - 1), "shape": shape}
        case "Weibull", [scale, shape]:
            mean, square = math.gamma(1 + 1 / shape), math.gamma(1 + 2 / shape)
            return _spread("weibull", scale * mean, square / mean**2 - 1)
        case "Normal", [middle, deviation]:  # JMT draws again until the time is positive
            z = middle / deviation
            lift = NormalDist().pdf(z) / NormalDist().cdf(z)
            mean = middle + deviation * lift
            return _spread("gamma", mean, (1 - lift * (z + lift)) * (deviation / mean) ** 2)
    raise ValueError(name)


def _spread(name: str, mean: float, squared_variation: float) -> dict[str, Any]:
    if (cv := math.sqrt(squared_variation)) < LEAST_CV:
        return {"distribution": "deterministic", "mean": mean}
    return {"distribution": name, "mean": mean, "cv": cv}


def _phases(entry: list[float], rates: list[list[float]]) -> dict[str, Any]:
    means = [-1 / row[stage] for stage, row in enumerate(rates)]
    onward = [
        [0 if target == stage else rate * means[stage] for target, rate in enumerate(row)]
        for stage, row in enumerate(rates)
    ]
    return {"distribution": "stages", "means": means, "entry": entry, "next": onward}


def time_parameters(service: Service) -> list[Element]:
    """Return the distribution and its arguments, for a time whose mean is above 0."""
    time = distribution_of(service)
    mean = time.mean
    match time:
        case _ if time.is_exponential:
            return _written("Exponential", "Exponential", {"lambda": 1 / mean})
        case Erlang():
            return _written("Erlang", "Erlang", {"alpha": time.stages / mean, "r": time.stages})
        case Hyperexponential(probabilities=(first, second), means=(short, long)):
            rates = {"p": first / (first + second), "lambda1": 1 / short, "lambda2": 1 / long}
            return _written("HyperExp", "Hyperexponential", rates)
        case Deterministic():
            return _written("DeterministicDistr", "Deterministic", {"t": mean})
        case Uniform():
            return _written("Uniform", "Uniform", {"min": time.low, "max": time.high})
        case Gamma():
            return _written(
                "GammaDistr", "Gamma", {"alpha": time.cv**-2, "beta": mean * time.cv**2}
            )
        case Lognormal():
            variance = math.log1p(time.cv**2)
            logarithm = {"mu": math.log(mean) - variance / 2, "sigma": math.sqrt(variance)}
            return _written("Lognormal", "Lognormal", logarithm)
        case Pareto():
            least = mean * (1 - 1 / time.shape)
            return _written("Pareto", "Pareto", {"alpha": time.shape, "k": least})
        case Weibull():
            return _written("Weibull", "Weibull", {"alpha": time.scale, "r": time.shape})
    stages = stage_network(time)
    generator = (stages.next - np.eye(len(stages.means))) / stages.means[:, None]
    tables = [_table("alpha", [stages.entry.tolist()]), _table("T", generator.tolist())]
    return [
        parameter("random.PhaseTypeDistr", "Phase-Type"),
        parameter("random.PhaseTypePar", "distrPar", tables),
    ]


def _written(java_class: str, name: str, arguments: dict[str, float]) -> list[Element]:
    values = [plain(k, x, "Long" if type(x) is int else "Double") for k, x in arguments.items()]
    return [
        parameter(f"random.{java_class}", name),
        parameter(f"random.{java_class}Par", "distrPar", values),
    ]


def _table(name: str, rows: list[list[float]]) -> Element:
    vectors = [
        parameter("java.lang.Object", "vector", (plain("entry", x) for x in row), is_array=True)
        for row in rows
    ]
    return parameter("java.lang.Object", name, vectors, is_array=True)
