"""One model's figures by several methods, and the cost of assuming exponential service."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qn.analysis.balance.check import check_local_balance, has_stages
from qn.analysis.measures import Basis, Measure, basis_of
from qn.errors import listing
from qn.model import Model
from qn.model.units import percent
from qn.numerics.arrays import FloatArray
from qn.solvers.figures import Figures
from qn.solvers.full_stations import losing
from qn.solvers.solution import Solution

_UNSEEN = 5e-5


@dataclass(frozen=True)
class Entry:
    """One column of the comparison."""

    solution: Solution
    assumes_exponential: bool = False

    @property
    def kind(self) -> Basis | Literal["exponential"]:
        return "exponential" if self.assumes_exponential else basis_of(self.solution)


def most_trusted(entries: Sequence[Entry]) -> Entry:
    """Prefer an exact result, then the model's own chain, a simulation, and an approximation."""

    def doubt(entry: Entry) -> int:
        if entry.kind == "approximate" and entry.solution.method == "global-balance":
            return 1
        if entry.solution.model.is_slotted and entry.solution.method == "convolution":
            return 4
        return {"exact": 0, "simulated": 2, "approximate": 3, "exponential": 5}[entry.kind]

    return min(entries, key=doubt)


def measures(model: Model) -> list[Measure]:
    """Return the figures to compare: each class's, then each station's."""
    several = len(model.classes) > 1
    found = []
    for job_class, lost_at in zip(model.classes, losing(model).T, strict=True):
        name = job_class.name if several else None
        if job_class.population or lost_at.any():
            found.append(Measure("throughput", job_class=name))
        if job_class.load:
            found.append(Measure("response_time", job_class=name))
    for station, served in zip(model.stations, model.served, strict=True):
        if served.any() and not station.is_delay:
            found += [Measure("utilization", station.name), Measure("queue_length", station.name)]
    return found


def read(model: Model, figures: Figures, wanted: Sequence[Measure]) -> FloatArray:
    """Return these of a solution's figures, or of its margins."""
    rows = [None if m.station is None else model.station_index(m.station) for m in wanted]
    pairs = zip(wanted, rows, strict=True)
    return np.array([figures.of(m.kind, row, model.class_index(m.job_class)) for m, row in pairs])


def deviations(
    entry: Entry, reference: Entry, wanted: Sequence[Measure]
) -> tuple[FloatArray, FloatArray | None]:
    """Return an entry's relative differences from the reference, and a simulation's margins."""
    model, solution = reference.solution.model, entry.solution
    true = read(model, reference.solution.figures, wanted)
    scale = np.where(true > 0, true, np.nan)
    differences = read(model, solution.figures, wanted) / scale - 1
    margins = None if solution.margins is None else read(model, solution.margins, wanted) / scale
    return np.where(np.abs(differences) < 1e-9, 0.0, differences), margins


def shape_matters(model: Model) -> bool:
    """Say whether the model's means could differ from those with exponential service."""
    return has_stages(model) and not check_local_balance(model).holds


def exponential_verdict(reference: Entry, twin: Entry | None) -> tuple[str, str]:
    """Return a sentence on how wrong the exponential assumption would be, and a second one."""
    model = reference.solution.model
    if not has_stages(model):
        broken = check_local_balance(model).breaches
        return (
            "Every service time here is exponential, so that assumption costs nothing.",
            f"But local balance fails at {listing(broken)}, so there is no product form."
            if broken
            else "To see when the shape matters, give an FCFS station staged service on Explore.",
        )
    if not shape_matters(model):
        return (
            "Only the mean service times matter here.",
            "Local balance holds, so exponential service would give the same means.",
        )
    if twin is None:
        return "The shape of the service times matters here.", "Local balance fails."
    wanted = measures(model)
    errors = np.nan_to_num(deviations(twin, reference, wanted)[0])
    times = [i for i, measure in enumerate(wanted) if measure.kind == "response_time"]
    first, worst = max(times, key=lambda i: abs(errors[i])), int(np.abs(errors).argmax())
    about = "" if reference.kind == "exact" and twin.solution.exact else "about "
    if abs(errors[worst]) < _UNSEEN:
        return "Assuming exponential service would change no mean by as much as 0.01%.", ""

    def error(position: int) -> str:
        side = "high" if errors[position] > 0 else "low"
        return f"the {wanted[position].label} {about}{percent(abs(errors[position]))} too {side}"

    if abs(errors[first]) < _UNSEEN:
        first = worst
    rest = "" if worst == first else f"Its largest error puts {error(worst)}."
    return f"Assuming exponential service would put {error(first)}.", rest
