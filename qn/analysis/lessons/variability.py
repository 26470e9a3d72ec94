"""Only the mean matters: one service time made more or less variable, under each discipline."""

from dataclasses import dataclass

import numpy as np

from qn.analysis.lessons.network import check_small
from qn.editing.stages import shape_with_variation
from qn.errors import ModelError
from qn.model import Model
from qn.model.distributions import Service, stage_network, with_mean
from qn.model.edits import with_class, with_station
from qn.numerics.arrays import FloatArray
from qn.solvers.methods import assess, solve

VARIATIONS = (0.5, 3**-0.5, 2**-0.5, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 3.5, 4.0)
DISCIPLINES = ("fcfs", "ps", "lcfs-pr")

_MOST_JOBS, _MOST_STATIONS = 5, 4
_MOST_SECONDS = 0.5
_POINTS = 241


@dataclass(frozen=True, eq=False)
class Sweep:
    response_times: dict[str, FloatArray]
    """By discipline, at each of the variations."""
    times: FloatArray
    densities: list[FloatArray]
    """Of the service time, at each of the variations."""


def single_servers(model: Model) -> list[str]:
    """Return the stations that the lesson can vary, or refuse with the end of a sentence."""
    check_small(model, _MOST_JOBS, _MOST_STATIONS)
    if model.loads[0] < 2:
        raise ModelError("needs at least 2 jobs, so that one can wait")
    if model.classes[0].routing is None:
        raise ModelError("needs routing probabilities, and this model gives only visits")
    names = [
        station.name
        for station, served in zip(model.stations, model.served[:, 0], strict=True)
        if served and station.is_fixed_rate
    ]
    if not names:
        raise ModelError("needs a station with a single server")
    for name in names:
        verdict = assess(varied(model, name, "lcfs-pr", VARIATIONS[0]), "global-balance")
        if not verdict.applies or verdict.seconds > _MOST_SECONDS:
            raise ModelError("needs a smaller Markov chain than this model's stages make")
    return names


def varied(model: Model, station: str, discipline: str, variation: float) -> Model:
    """Return the model with another discipline and variation at a station, and the same mean."""
    service = {**model.classes[0].service, station: _service(model, station, variation)}
    return with_station(with_class(model, None, service=service), station, discipline=discipline)


def sweep(model: Model, station: str) -> Sweep:
    """Solve the stage-level chain at every point: the flat curves are found, not assumed."""

    def response_time(discipline: str, variation: float) -> float:
        solution = solve(varied(model, station, discipline, variation), "global-balance")
        return float(solution.means.response_time[0])

    response_times = {d: np.array([response_time(d, v) for v in VARIATIONS]) for d in DISCIPLINES}
    times = np.linspace(0, 3 * model.service_times[model.station_index(station), 0], _POINTS)
    services = (stage_network(_service(model, station, v)).time for v in VARIATIONS)
    return Sweep(response_times, times, [service.density(times) for service in services])


def _service(model: Model, station: str, variation: float) -> Service:
    mean = float(model.service_times[model.station_index(station), 0])
    return with_mean(shape_with_variation(variation) or 1.0, mean)
