"""From the replications' tallies to the figures, each with its margin or the reason for none."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from qn.errors import listing
from qn.model import Model
from qn.numerics.arrays import BoolArray, FloatArray
from qn.numerics.simulation.intervals import REPLICATIONS, jackknife_margin
from qn.numerics.simulation.tables import SAME_TIME, columns
from qn.solvers.figures import Figures, Values, figures_of
from qn.solvers.full_stations import losing
from qn.solvers.local_balance import binding_regions, giving_up
from qn.solvers.means import Losses, Means, at_lines, ratio, ratio_or_zero
from qn.solvers.simulation.layout import Layout
from qn.solvers.simulation.rare import Doubts, find_doubts
from qn.solvers.simulation.runs import Runs

FEWEST_VISITS = 100
"""A figure that rests on fewer visits or jobs than this gets no margin."""

MOST_DOUBT = 0.2
"""Nor does one that rare times could change by more than this share."""

Tallies = Callable[[str, str], FloatArray]
"""Gives a field of a table, by row."""


@dataclass(frozen=True, eq=False)
class Estimate:
    means: Means
    figures: Figures
    margins: Figures
    doubts: Doubts
    notes: list[str]
    """Why some figures have no margin."""


def estimate(layout: Layout, runs: Runs, collapses: FloatArray) -> Estimate:
    model, durations = layout.model, runs.durations
    tallies = runs.tallies("classes", "stations", "stops", "regions")
    has_losses = bool(losing(model).any())
    blocks = columns(layout.network.stations)["blocks"]

    def means_of(weights: FloatArray) -> Means:
        weights = weights / max(float(weights @ durations), 1e-300)
        return _means(layout, lambda *key: weights @ tallies[key], has_losses, bool(blocks.any()))

    means = means_of(np.ones(REPLICATIONS))
    figures = figures_of(means)
    margins = _jackknife(figures, [figures_of(means_of(w)) for w in 1 - np.eye(REPLICATIONS)])
    doubts = find_doubts(model, means, max(float(durations.sum()), 1e-300), collapses)
    seen = layout.spread(tallies["stops", "completed"].sum(axis=0))
    finished = tallies["classes", "finished"].sum(axis=0)
    _allow_for_edges(figures.classes, margins.classes, finished)
    _allow_for_edges(figures.stations, margins.stations, seen.sum(axis=1))
    _allow_for_edges(figures.by_class, margins.by_class, seen)
    _allow_for_edges(figures.regions, margins.regions, finished.sum())
    notes = [
        *_few_visits(layout, margins, seen, finished),
        *_few_events(layout, margins, lambda *key: (tallies[key] > 0).sum(axis=0), blocks),
        *_rare_times(model, figures, margins, doubts),
    ]
    return Estimate(means, figures, margins, doubts, notes)


def _means(layout: Layout, rate: Tallies, has_losses: bool, has_blocking: bool) -> Means:
    """Return the means, given each tally per time unit."""
    model, servers = layout.model, layout.model.station_arrays.servers
    throughput, visit_rate = rate("classes", "finished"), layout.spread(rate("stops", "completed"))
    wait = ratio_or_zero(rate("stops", "wait"), rate("stops", "started"))
    losses = None
    if has_losses:
        losses = Losses.of(
            model,
            throughput,
            jobs=rate("classes", "lost"),
            visits=layout.spread(rate("stops", "lost")),
            visiting=layout.spread(rate("stops", "time")),
            turned_away=rate("regions", "lost"),
        )
    return Means(
        throughput=throughput,
        response_time=ratio(rate("classes", "time"), throughput),
        queue_length=layout.spread(rate("stops", "area")),
        visit_rate=visit_rate,
        utilization=np.minimum(rate("stations", "busy_area") / servers, 1.0),
        waiting=rate("regions", "area"),
        waited=at_lines(model, layout.spread(wait) * visit_rate),
        losses=losses,
        blocked=rate("stations", "holding_area") / servers if has_blocking else None,
    )


def _jackknife(figures: Figures, without_each: list[Figures]) -> Figures:
    def margins(group: str) -> Values:
        return {
            name: jackknife_margin(np.array([getattr(each, group)[name] for each in without_each]))
            for name in getattr(figures, group)
        }

    return Figures(**{group.name: margins(group.name) for group in fields(Figures)})


def _allow_for_edges(values: Values, margins: Values, counts: FloatArray) -> None:
    """Each replication can cut a job in two at either end, and with fixed times all do it alike.

    This also keeps a station that was never seen idle from being claimed to be always busy.
    """
    share = np.maximum(2 * REPLICATIONS / np.maximum(counts, 1), SAME_TIME)
    for name, margin in margins.items():
        np.maximum(margin, share * values[name], out=margin)


def withdraw(margins: Values, where: BoolArray, *names: str) -> None:
    """Take away the margins of these figures, or of all, at some rows."""
    for name in margins.keys() & (names or margins):
        margins[name][where] = np.nan


def _few_visits(
    layout: Layout, margins: Figures, seen: FloatArray, finished: FloatArray
) -> list[str]:
    model, notes = layout.model, []
    rare = (layout.stops >= 0) & (seen < FEWEST_VISITS)
    withdraw(margins.by_class, rare)
    withdraw(margins.stations, rare.any(axis=1) & (seen.sum(axis=1) < FEWEST_VISITS))
    withdraw(margins.classes, unfinished := (model.loads > 0) & (finished < FEWEST_VISITS))
    if rare.any():
        notes.append(
            f"The simulation saw fewer than {FEWEST_VISITS} visits by some class to "
            f"{_names(model.station_names, rare.any(axis=1))}. Those figures are rough, and have "
            "no margin."
        )
    if unfinished.any():
        notes.append(
            f"Fewer than {FEWEST_VISITS} jobs of {_names(model.class_names, unfinished)} finished "
            "in the simulation, so their figures have no margin."
        )
    return notes


def _few_events(layout: Layout, margins: Figures, saw: Tallies, blocks: BoolArray) -> list[str]:
    """Withdraw the margins of what can happen, but did in less than half of the replications.

    Waits and losses come in bursts, so a count of them says little about their spread.
    """
    model, stations = layout.model, layout.model.station_arrays

    def is_rare(table: str, field: str) -> BoolArray:
        count = saw(table, field)
        return (layout.spread(count) if table == "stops" else count) < REPLICATIONS / 2

    def at_stations(name: str, possible: BoolArray, rare: BoolArray) -> BoolArray:
        withdraw(margins.by_class, possible & rare, name)
        everywhere = np.asarray(possible.any(axis=1) & (rare | ~possible).all(axis=1))
        withdraw(margins.stations, everywhere, name)
        return everywhere

    can_lose, has_line = losing(model), stations.has_line & (model.most_jobs > stations.servers)
    drops = can_lose.any(axis=1) & np.isfinite(stations.capacity)
    losable = (drops[:, None] | giving_up(model)) & model.served_as
    lost = at_stations("loss", losable, is_rare("stops", "lost"))
    waits = at_stations("wait_time", has_line[:, None] & model.served_as, is_rare("stops", "wait"))
    withdraw(margins.classes, can_lose.any(axis=0) & is_rare("classes", "lost"), "loss")
    held = _can_hold(model, blocks) & is_rare("stations", "holding_area")
    withdraw(margins.stations, held, "blocked")
    binds = np.isin(np.arange(len(model.regions)), binding_regions(model))
    limited = np.array([region.max_waiting for region in model.regions], dtype=float)
    outside = binds & (limited != 0) & is_rare("regions", "area")
    turned_away = binds & (limited >= 0) & is_rare("regions", "lost")
    withdraw(margins.regions, outside, "waiting", "wait_time")
    withdraw(margins.regions, turned_away, "loss")
    found = [
        f"{what} at {_names(model.station_names, where)}"
        for what, where in {"waits": waits, "losses": lost, "blocking": held}.items()
        if where.any()
    ]
    for what, where in {"waits": outside, "losses": turned_away}.items():
        found += [f"{what} outside region {number + 1}" for number in np.flatnonzero(where)]
    rare = "; ".join(found)
    return [f"The simulation saw these too rarely to give them a margin: {rare}."] if found else []


def _can_hold(model: Model, blocks: BoolArray) -> BoolArray:
    """Return the stations from which a job can go to another that blocks."""
    links = np.zeros((len(blocks),) * 2, dtype=bool)
    for column in np.flatnonzero(model.loads * blocks.any()).tolist():
        links |= model.links(column)[: len(blocks), : len(blocks)]
    np.fill_diagonal(links, False)
    serves = model.station_arrays.has_line & model.served.any(axis=1)
    return np.asarray(links[:, blocks].any(axis=1) & serves)


def _rare_times(model: Model, figures: Figures, margins: Figures, doubts: Doubts) -> list[str]:
    """Widen each margin by what rare times could change, or withdraw it if that is much."""

    def widen(group: str, name: str, doubt: FloatArray) -> None:
        values, widths = getattr(figures, group)[name], getattr(margins, group)[name]
        widths[:] = np.hypot(widths.T, np.where(doubt > MOST_DOUBT, np.nan, doubt) * values.T).T

    for group in ("stations", "by_class"):
        for name in getattr(margins, group):
            widen(
                group, name, doubts.work if name in ("utilization", "throughput") else doubts.times
            )
    for name in margins.classes:
        widen("classes", name, doubts.rates if name == "throughput" else doubts.classes)
    for name in margins.regions:
        inside = [list(map(model.station_index, region.stations)) for region in model.regions]
        widen("regions", name, np.array([doubts.passed_on[rows].max() for rows in inside]))
    if not (doubtful := doubts.passed_on > MOST_DOUBT).any():
        return []
    return [
        f"The results at {_names(model.station_names, doubtful)} depend on long times or "
        "collapses that are too rare for this simulation to see enough of. The figures that they "
        "affect have no margin, and can be far off. Raise the time limit, or use an exact method."
    ]


def _names(names: tuple[str, ...], chosen: BoolArray | np.bool_) -> str:
    return listing(names[position] for position in np.flatnonzero(chosen))
