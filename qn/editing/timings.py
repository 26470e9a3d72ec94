"""The times that have a distribution: a service, a patience, and the time between arrivals."""

from collections.abc import Collection
from dataclasses import dataclass

from qn.editing.draft import OUTSIDE, Cell, Draft, DraftStages, Shape, TimeKey, Typo, read, tidy
from qn.editing.outline import run_wording, same_runs
from qn.errors import ModelError
from qn.model.distributions import Geometric, Service, Stages, mean_time, with_mean


@dataclass(frozen=True)
class Timing:
    """One such time of one class. A draft holds its mean and its shape apart."""

    index: int
    key: TimeKey
    station: int = OUTSIDE
    alike: tuple[int, ...] = ()
    """Further stations with the same time, which change with it."""

    def name(self, draft: Draft) -> str:
        if self.key == "interarrival":
            return "time between arrivals"
        return f"{self.key} at '{self.place(draft)}'"

    def place(self, draft: Draft) -> str:
        names = draft.names
        return (
            run_wording((self.station, *self.alike), names) if self.alike else names[self.station]
        )

    def mean(self, draft: Draft) -> Cell | None:
        job_class = draft.classes[self.index]
        if self.key != "interarrival":
            means = job_class.times if self.key == "service" else job_class.patience
            return means.get(self.station)
        if isinstance(rate := job_class.load, Typo) or not rate:
            return rate or None
        # The reciprocal of a reciprocal can miss its last digit.
        shape = self.shape(draft)
        written = None if isinstance(shape, DraftStages | Typo | None) else mean_time(shape)
        return written if written and 1 / written == rate else tidy(1 / rate)

    def with_mean(self, draft: Draft, mean: Cell | None) -> Draft:
        if self.key != "interarrival":
            cells = "times" if self.key == "service" else "patience"
            for station in (self.station, *self.alike):
                draft = draft.with_cell(self.index, cells, station, mean)
            return draft
        if not mean:
            raise ModelError("The time between arrivals can't be 0. Use a time above 0.")
        return draft.with_class(self.index, load=mean if isinstance(mean, Typo) else 1 / mean)

    def shape(self, draft: Draft) -> Shape | None:
        return draft.classes[self.index].shapes.get((self.key, self.station))

    def with_shape(self, draft: Draft, shape: Shape | None) -> Draft:
        """Set the shape, or make it exponential with None. The mean stays."""
        changed = {(self.key, station): shape for station in (self.station, *self.alike)}
        shapes = {**draft.classes[self.index].shapes, **changed}
        return draft.with_class(
            self.index, shapes={k: s for k, s in shapes.items() if s is not None}
        )

    def with_value(self, draft: Draft, time: Service) -> Draft:
        return self.with_shape(self.with_mean(draft, mean_time(time)), time)

    def value(self, draft: Draft) -> Service:
        """Return it as a model holds it: the shape, scaled to the mean."""
        mean = read(self.mean(draft) or 0.0)
        if draft.is_slotted and self.key == "service":
            if mean < 1:
                raise ModelError(
                    f"The {self.name(draft)} has a mean of {mean:g}. With slots, use 1 or more."
                )
            return Geometric.checked({"distribution": "geometric", "mean": mean})
        if (shape := read(self.shape(draft))) is None:
            return mean
        try:
            time = finished(shape) if isinstance(shape, DraftStages) else shape
            return time if mean_time(time) == mean else with_mean(time, mean)
        except ModelError as error:
            raise ModelError(f"In the {self.name(draft)}: {error}") from None


def timings(draft: Draft, index: int, together: bool = False) -> list[Timing]:
    """Return the times that a class has. `together`, many numbered stations can share one."""
    job_class = draft.classes[index]

    def at(key: TimeKey, stations: Collection[int]) -> list[Timing]:
        def value(station: int) -> object:
            timing = Timing(index, key, station)
            return timing.mean(draft), timing.shape(draft)

        ordered = [number for number in draft.stations if number in stations]
        groups = same_runs(ordered, draft.names, value) if together else {}
        hidden = {number for run in groups.values() for number in run[1:]}
        return [Timing(index, key, n, groups.get(n, ())[1:]) for n in ordered if n not in hidden]

    found = at("service", job_class.times) + at("patience", set(draft.impatient_at(index)))
    return found + [Timing(index, "interarrival")] * job_class.has_arrivals


def finished(shape: DraftStages) -> Stages:
    stages = range(len(shape.means))
    entry, *moves = ([read(shape.chance(s, t) or 0.0) for t in stages] for s in (OUTSIDE, *stages))
    means = [read(shape.means[stage]) for stage in stages]
    return Stages.checked({"distribution": "stages", "means": means, "entry": entry, "next": moves})
