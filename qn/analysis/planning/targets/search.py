"""The search along a growing load for where one target is met."""

import math

import numpy as np

from qn.analysis.budget import Budget, OverBudgetError, solve_seconds
from qn.analysis.curves import plan_curve
from qn.analysis.measures import Estimate
from qn.analysis.planning.targets.guarantees import Guarantees
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.obstacles import boundary, bounded_classes, forbidding_bound
from qn.analysis.planning.targets.target import Target
from qn.errors import ModelError
from qn.model import Model
from qn.model.units import figure, rate
from qn.solvers.bounds import bounds
from qn.solvers.methods import assess

Ranges = tuple[tuple[float, float], ...]

_PROOF_SECONDS = 3.0
_SURVEY_POINTS, _SURVEY_SECONDS = 24, 0.5
# How far past the knee, and short of it, a search goes when nothing says where it could stop.
_REACH, _EXACT_REACH = 16.0, 2.0**24


class Search:
    """Doubles the load until the verdict turns, and then bisects.

    That finds every turn if the figure moves only one way. Where that is not known and solves are
    exact, the loads between are surveyed too. A simulated figure is taken to move one way.
    """

    def __init__(
        self, model: Model, target: Target, growth: Growth, budget: Budget, top: float
    ) -> None:
        """Loads above `top` are of no interest."""
        self.model, self.target, self.growth, self.budget = model, target, growth, budget
        self.proven = False
        self._known = Guarantees(model, target, growth)
        self._lightest, self._knee = growth.lightest(model), growth.knee(model)
        self._settled = max(min(top, self._known.settled_from), self._lightest)
        self._last = min(self._settled, growth.heaviest(model))
        self._start = top
        self._readings: dict[float, Estimate] = {}
        self._refusals: list[ModelError] = []

    @property
    def farthest(self) -> float:
        return max(self._readings)

    def ranges(self) -> Ranges:
        """Return where the target is met. A range that the search saw no end of has none."""
        turned = self._gallop()
        if self._known.is_monotonic:
            self.proven = turned or self.farthest >= self._settled
        elif self.budget.exact:
            self._survey()
        if len(self._refusals) == len(self._readings):
            raise self._refusals[0]
        loads = sorted(self._readings)
        met = self.target.is_met(np.array([self._readings[load].value for load in loads]))
        edges = np.flatnonzero(np.diff(met, prepend=False, append=False)).reshape(-1, 2).tolist()
        found = tuple(
            (
                self._edge(loads[first], loads[first - 1]) if first else self._lightest,
                self._edge(loads[after - 1], loads[after]) if after < len(loads) else math.inf,
            )
            for first, after in edges
        )
        self.proven &= not self._refusals
        return found

    def margin(self, edge: float) -> float:
        """Return how far from `edge` the true figure could cross the limit.

        The figure is taken to be straight from there to the nearest clear reading on each side.
        """
        if not (at := self._readings[edge]).margin > 0:
            return at.margin
        doubt, spans = at.margin + abs(at.value - self.target.limit), []
        for factors in ((1, 0.9, 0.7, 0.3), (1.1, 1.4, 3)):
            if (side := self._nearest_clear(edge, factors)) is None:
                return math.nan
            rise = abs(self._readings[side].value - self.target.limit)
            gap = abs(side - edge) - (side > edge and self._is_whole)
            spans.append(gap * np.fmin(1, doubt / (rise or math.nan)))
        return float(math.ceil(max(spans)) if self._is_whole else max(spans))

    def obstacle(self) -> str:
        """Say why no load meets the target."""
        model, target, unit = self.model, self.target, self.model.time_unit
        easiest = self.farthest if target.kind == "throughput" else self._lightest
        for column in bounded_classes(model, target) if target.kind == "throughput" else ():
            if (limits := bounds(model, column)).max_throughput * (1 - 1e-9) <= target.limit:
                return (
                    f"'{limits.bottleneck}' is the bottleneck: even when always busy, it can't "
                    f"finish more than {rate(limits.max_throughput, unit)}."
                )
        if target.kind != "throughput" and (bound := forbidding_bound(self._at(easiest), target)):
            return bound
        known = {load: r.value for load, r in self._readings.items() if not math.isnan(r.value)}
        if not known:
            return "The model is unstable at every load. Lower the other classes' arrival rates."
        best = (max if target.is_floor else min)(sorted(known), key=known.__getitem__)
        if self.budget.basis == "simulated" and target.kind != "throughput":
            best = min(known)  # any other would be better only by chance
        reached, name = target.show(known[best], unit), target.measure.meaning(unit)
        if best == min(self._readings):
            return f"Even at the lightest load that was tried, the {name} is {reached}."
        if self.growth.together:
            load = f"{figure(best)} times the present load"
        else:
            load = f"a load of {best:,.0f}" if self._is_whole else f"a load of {rate(best, unit)}"
        return f"The best {name} found at any load is {reached}, at {load}."

    @property
    def _is_whole(self) -> bool:
        return self.growth.is_closed(self.model) and not self.growth.together

    def _at(self, load: float) -> Model:
        return self.growth.apply(self.model, load)

    def _meets(self, load: float) -> bool:
        load = self.growth.least_alike(self.model, load)
        if load not in self._readings:
            found = Estimate()
            try:
                if not forbidding_bound(grown := self._at(load), self.target):
                    found = self.target.probe(grown, self.budget)
            except OverBudgetError:
                raise
            except ModelError as refusal:  # such as a deadlock, which lighter loads are free of
                self._refusals.append(refusal)
            self._readings[load] = found
        return bool(self.target.is_met(self._readings[load].value))

    def _gallop(self) -> bool:
        """Go up or down until the verdict turns. Say whether it did, or the load ran out."""
        wants_load = self.target.kind == "throughput"
        if self._start < math.inf:
            load = self._start
        elif wants_load and not (self.growth.is_closed(self.model) or self.growth.together):
            load = self.target.limit
        else:
            load = min(self.growth.now(self.model) or math.inf, self._knee, 0.9 * self._last)
        load = min(max(load, self._lightest), self._last)
        if self._meets(load) == wants_load:
            while load > (
                least := max(self._lightest, self._knee / self._reach() ** 2 * self._is_rough)
            ):
                if self._meets(load := max(load / 4, least)) != wants_load:
                    return True
            return True
        while load < (most := self._end(self._reach())):
            if self._meets(load := min(2 * load, most)) == wants_load:
                break
        else:
            return False
        if wants_load and self._last < math.inf and not self.growth.is_closed(self.model):
            self._meets(self._last)
        return True

    @property
    def _is_rough(self) -> bool:
        """Whether a very light open load would leave a simulation with nothing to measure."""
        return self.budget.basis == "simulated" and not self.growth.is_closed(self.model)

    def _reach(self) -> float:
        return _EXACT_REACH if self.budget.exact and self._known.is_monotonic else _REACH

    def _end(self, reach: float) -> float:
        if self._settled < math.inf and (self.budget.exact or self.target.kind == "response_time"):
            return self._last
        return min(self._last, reach * max(self._knee, self.growth.now(self.model)))

    def _survey(self) -> None:
        """Read every load that could change the answer if that is quick, and else a spread."""
        model, growth, end = self.model, self.growth, self._end(_REACH)
        if growth.is_closed(model) and (self._read_curve(int(end)) or self._read_steps(end)):
            self.proven = end >= self._settled
            return
        near = min(end, 2 * max(self._knee, self.farthest))
        until = self.budget.spent + _SURVEY_SECONDS
        for load in np.linspace(self._lightest, near, _SURVEY_POINTS).tolist():
            verdict = assess(grown := self._at(load), "auto", self.budget.effort)
            if verdict.exact and self.budget.spent + solve_seconds(grown, verdict) < until:
                self._meets(load)

    def _read_curve(self, up_to: int) -> bool:
        """Read a class's own figure off a curve that one pass gives."""
        if (measure := self._known.own_measure) is None or self.growth.together:
            return False
        model = self.target.situation(self.model)
        plan = plan_curve(model, self.growth.job_class, up_to)
        if plan.form is None or plan.seconds > _PROOF_SECONDS:
            return False
        figures = plan.solve_within(self.budget, measure.stations(model)).of(model, measure)
        turns = np.flatnonzero(np.diff(self.target.is_met(figures)))
        # Of up to millions of loads, only the turns, the ends and the extremes say anything.
        ends = [0, up_to - 1, figures.argmin(), figures.argmax()]
        for index in np.concatenate([ends, turns, turns + 1]).tolist():
            self._readings[float(index + 1)] = Estimate(float(figures[index]))
        return True

    def _read_steps(self, end: float) -> bool:
        verdict = assess(heaviest := self._at(end), "auto", self.budget.effort)
        seconds = self.growth.step_count(self.model, end) * solve_seconds(heaviest, verdict) / 2
        if not verdict.exact or seconds > _PROOF_SECONDS:
            return False
        for load in self.growth.steps(self.model, end).tolist():
            self._meets(load)
        return True

    def _edge(self, good: float, bad: float) -> float:
        def is_lost_in_noise(load: float) -> bool:
            found = self._readings[self.growth.least_alike(self.model, load)]
            return abs(found.value - self.target.limit) < found.margin / 2

        edge = boundary(self._meets, good, bad, self._is_whole, self.budget, is_lost_in_noise)
        return self.growth.least_alike(self.model, edge)

    def _nearest_clear(self, edge: float, factors: tuple[float, ...]) -> float | None:
        """Return the nearest load on one side whose verdict chance can't explain."""
        for factor in factors:
            tried = self.growth.least_alike(
                self.model, edge * factor + (factor > 1 and self._is_whole)
            )
            clear = [
                load
                for load, found in self._readings.items()
                if (load > edge) == (factor > 1) and self.target.is_clear(found)
                # An overload has no figure to draw a line to, so a nearer load is worth a try.
                if not (math.isnan(found.value) and load > tried > edge)
            ]
            if not clear and self._lightest <= tried:
                self._meets(tried)
                clear = [tried] * self.target.is_clear(self._readings[tried])
            if clear:
                return min(clear, key=lambda load: abs(load - edge))
        return None
