"""A forecast in a planner's words. All of it is plain text."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR
from functools import partial
from typing import NamedTuple

from qn.analysis.fitting.record import LoadTest
from qn.analysis.forecast.forecast import Forecast
from qn.analysis.forecast.outlook import Timeline
from qn.analysis.forecast.upgrades import Step
from qn.analysis.measures import Estimate
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.scenarios import Change
from qn.charts.scales import Scale, load_of, rounded
from qn.charts.theme import capitalized
from qn.formats.results.columns import with_margin
from qn.model.units import SECONDS, figure, percent

_FEW_CLASSES, _MANY_TIMES = 3, 3
_HOW = {
    "exact": "Each figure is exact for the model",
    "simulated": "The figures are simulated, with margins that hold 95 times in 100",
    "approximate": "Some of the figures come from an approximation of the model",
}


class Statement(NamedTuple):
    sentence: str
    detail: str = ""


class KeyFigure(NamedTuple):
    name: str
    value: str
    detail: str = ""


def load_scale(timeline: Timeline) -> Scale:
    if timeline.growth.together:
        return Scale(1.0, "× today's")
    return load_of(timeline.model, timeline.growth.job_class).scale


def load_text(timeline: Timeline, load: float, is_limit: bool = False) -> str:
    """Return "255 users", "12.0/s" or a multiple of today's load. A limit is rounded down."""
    scale = load_scale(timeline)
    if is_limit and not scale.whole:
        load = rounded(load * scale.factor, 3, ROUND_FLOOR) / scale.factor
    if timeline.growth.together:
        return f"{figure(load)}× today's load"
    return scale.text(load)


def load_in_full(timeline: Timeline, load: float) -> str:
    """Spell out a multiple of several classes' loads, or a rate too slow to picture."""
    model, growth = timeline.model, timeline.growth
    if growth.together:
        grown, columns = growth.apply(model, load), growth.columns(model)
        names = [model.class_names[column] for column in columns] * (len(columns) <= _FEW_CLASSES)
        loads = (load_of(model, name).text(grown.loads[model.class_index(name)]) for name in names)
        return _and([f"{text} of {name}" for text, name in zip(loads, names, strict=True)])
    scale = load_scale(timeline)
    if scale.unit in ("/s", "/min") and timeline.today * scale.factor < 1:
        hourly = load * SECONDS["h"] / SECONDS[model.time_unit or ""]
        return f"{figure(rounded(hourly, 3, ROUND_FLOOR))} an hour"
    return ""


def promise_text(found: Forecast) -> str:
    return _and([target.describe(found.saved.time_unit) for target in found.promise])


def growth_text(timeline: Timeline) -> str:
    outlook, several = timeline.outlook, len(timeline.model.origins) > 1
    if not outlook.growth:
        return "The load stays as it is today."
    who = "The load" if not several else "Every class"
    who = f"Only {timeline.growth.job_class}" if several and timeline.growth.job_class else who
    way = f"{'grows' if outlook.growth > 0 else 'shrinks'} by {100 * abs(outlook.growth):.3g}%"
    end = load_text(timeline, timeline.load(outlook.months))
    return f"{who} {way} a month, to {end} in {_months(outlook.months)}."


def verdict(found: Forecast) -> Statement:
    """Say how much headroom there is, and when and where the promise breaks."""
    timeline, fits = found.timeline, found.fits
    if fits.obstacle:
        return Statement("No load keeps the promise.", fits.obstacle)
    if found.is_unknown and found.tested_load is not None:
        return _untested(timeline, found.tested_load)
    place, detail = f", at {found.station}" if found.station else "", _what_fits(found)
    if found.breaks_in == 0:
        is_too_much = fits.most is not None and timeline.today > fits.most
        return Statement(f"The promise is broken today{place * is_too_much}.", detail)
    room = _room(timeline, found.room_up_to)
    if found.breaks_in is not None:
        return Statement(f"{room}The promise breaks in {_months(found.breaks_in)}{place}.", detail)
    if found.room_up_to and (later := timeline.month_past(found.room_up_to)):
        detail += f" At this growth it would break in {_months(later)}{place}."
    return Statement(f"{room}The promise holds for {_months(timeline.outlook.months)}.", detail)


def _untested(timeline: Timeline, tested: float) -> Statement:
    month = timeline.month_past(tested)
    when = {None: "", 0: "Today's load is higher. "}.get(month)
    when = f"The load passes that in {_months(month or 0)}. " if when is None else when
    return Statement(
        f"The promise holds up to the {load_text(timeline, tested)} that were tested.",
        f"{when}The test showed no limit, so it can't say when the promise breaks. Test at a "
        "higher load.",
    )


def _what_fits(found: Forecast) -> str:
    timeline, fits = found.timeline, found.fits
    least, most = fits.ranges[0][0], load_text(timeline, fits.ranges[-1][1], is_limit=True)
    if len(fits.ranges) > 1:
        spans = (" to ".join(load_text(timeline, end) for end in ends) for ends in fits.ranges[:4])
        return f"More load is not always worse here. The promise is kept at {'; '.join(spans)}."
    if least > timeline.growth.lightest(timeline.model):
        end = "" if fits.open_ended else f" Past {most}, it is broken again."
        return f"It takes at least {load_text(timeline, least)} to keep it.{end}"
    if fits.open_ended:
        return f"No limit was found: it is still kept at {most}, the most that was tried."
    margin = ""
    if fits.margin:
        share = percent(fits.margin / fits.ranges[-1][1])
        width = share if timeline.growth.together else load_text(timeline, fits.margin)
        margin = ", roughly" if math.isnan(fits.margin) else f", give or take {width}"
    in_full = load_in_full(timeline, fits.ranges[-1][1])
    said = f"It is kept up to {most}{f' ({in_full})' * bool(in_full)}{margin}."
    if fits.broken and len(found.promise) > 1:
        said += f" The first limit to go is {fits.broken.describe(found.saved.time_unit)}."
    return said


def _room(timeline: Timeline, most: float | None) -> str:
    if most is None:
        return ""
    whose = ""
    if len(timeline.model.origins) > 1:
        alone = timeline.growth.job_class
        whose = f" from {alone} alone" if alone else " from every class"
    if (share := rounded(most / timeline.today - 1, 3, ROUND_FLOOR)) <= 0:
        return f"There is no room for more load{whose}. "
    if share >= _MANY_TIMES:
        times = figure(rounded(most / timeline.today, 3, ROUND_FLOOR))
        return f"There is room for {times} times the load{whose}. "
    return f"There is room for {percent(share)} more load{whose}. "


def remedy(found: Forecast) -> Statement | None:
    """Say which upgrades keep the promise to the end, if any are needed."""
    if found.unplanned:
        return Statement("The upgrades were not worked out.", found.unplanned)
    if found.upgrades is None:
        return None
    timeline, plan, is_priced = found.timeline, found.upgrades.plan, found.upgrades.is_priced
    span = f" for {_months(timeline.outlook.months)}" * bool(timeline.outlook.growth)
    if plan.obstacle:
        which = "The upgrades that have a price" if is_priced else "The upgrades on offer"
        more = " Raise the most to add, or price other upgrades." * is_priced
        return Statement(f"{which} can't keep it{span}.", plan.obstacle + more)
    peak = load_text(timeline, timeline.peak_load)
    if not plan.purchases:
        return Statement(f"It is kept at {peak} with no upgrade.")
    reached = _and(
        [
            f"the {target.measure.meaning(found.saved.time_unit)} is {_shown(found, target, value)}"
            for target, value in zip(_plain(found), plan.figures, strict=True)
        ]
    )
    least = "will do" if plan.exact else "could be found"
    cost = f"That costs {price_text(plan.price)}, the least that {least}."
    if not is_priced:
        cost = f"That is the fewest upgrades that {least}, whatever they cost."
    first, *later = found.upgrades.steps
    when = "" if later else f" by month {first.month}" if first.month else " now"
    return Statement(
        f"To keep it{span}, {_to_do(plan.changes)}{when}.", f"{cost} At {peak}, {reached}."
    )


def _plain(found: Forecast) -> Sequence[Target]:
    """With one class, its name says nothing."""
    if len(found.saved.classes) > 1:
        return found.promise
    return [replace(target, job_class=None) for target in found.promise]


def key_figures(found: Forecast) -> Iterator[KeyFigure]:
    timeline, today, unit = found.timeline, found.timeline.today, found.saved.time_unit
    if not timeline.growth.together:
        yield KeyFigure("Load today", load_text(timeline, today), load_in_full(timeline, today))
    for target, estimate in zip(_plain(found), found.today, strict=True):
        side = "at least" if target.is_floor else "at most"
        name = "Answered in time" if target.kind == "service_level" else target.measure.name
        name = "mean response time" if name == "response time" else name
        name = name.removesuffix(" response time") if target.percentile else name
        whose = "worst class" if len(target.measures(found.saved)) > 1 else target.job_class
        limit = f"promised: {side} {target.show(target.limit, unit)}"
        detail = ", ".join(filter(None, [whose, target.server_down and "a server down", limit]))
        yield KeyFigure(f"{capitalized(name)} today", _shown(found, target, estimate), detail)
    if found.fewest_servers is not None and found.station is not None:
        has = found.saved.stations[found.saved.station_index(found.station)].servers
        name, count = f"Fewest servers at {found.station}", f"{found.fewest_servers:,}"
        if max(has, found.fewest_servers) > 1:
            yield KeyFigure(name, count, f"for today's load; it has {has:,}")


def schedule(found: Forecast) -> dict[str, list[str]]:
    """Return the columns of a table of the upgrades, if they are not all needed at once."""
    if found.upgrades is None or len(steps := found.upgrades.steps) < 2:
        return {}

    def carried(step: Step) -> str:
        is_limit = found.basis != "simulated"  # where it is just the load of a later month
        return load_text(found.timeline, step.carries, is_limit) if step.carries else ""

    columns = {
        "Needed": [f"By month {step.month}" if step.month else "Now" for step in steps],
        "Upgrade": [capitalized(_to_do(step.changes)) for step in steps],
        "Price": [price_text(step.price) * found.upgrades.is_priced for step in steps],
        "Enough for": [carried(step) for step in steps],
    }
    return {heading: cells for heading, cells in columns.items() if any(cells)}


def doubts(found: Forecast) -> Iterator[str]:
    """Yield what the reader must know before acting: where the load test falls short or differs."""
    test, unit = found.test, found.saved.time_unit
    if test is not None:
        farthest = found.timeline.today if found.is_unknown else found.farthest
        yield from test.warnings(found.timeline.growth.apply(found.timeline.model, farthest))
    for check in found.checks:
        if check.against is not None:
            load, value = check.against
            met = check.target.is_met(value)
            yield (
                f"The load test disagrees: at {load_text(found.timeline, load)} it measured a "
                f"{check.target.measure.name} of {check.target.show(value, unit)}, which "
                f"{'keeps' if met else 'breaks'} the promise. The model is too "
                f"{'gloomy' if met else 'hopeful'} there."
            )


def basis(found: Forecast) -> tuple[str, str]:
    """Return one word for how the answer is known, and the sentences that go with it."""
    is_proven = found.fits.proven and (found.upgrades is None or found.upgrades.plan.proven)
    word = "approximate" if found.basis == "exact" and not is_proven else found.basis
    said = _HOW[found.basis] + ", but not every load was tried" * (word != found.basis) + "."
    if found.test is None:
        return word, said
    return "fitted", " ".join([*_of_the_fit(found, found.test), *[said] * (word != "exact")])


def _of_the_fit(found: Forecast, test: LoadTest) -> Iterator[str]:
    yield from test.account(found.saved)
    for check in found.checks:
        name = check.target.measure.name
        if check.error is not None:
            yield f"Its {name} misses the measured one by up to {percent(check.error)}."
        elif not (check.was_measured or check.target.measure.is_mean):
            yield f"The test didn't measure the {name}, which rests on an assumed spread."
    changes = found.upgrades.plan.changes if found.upgrades else ()
    counted = {target.server_down for target in found.promise}
    counted |= {change.station for change in changes if change.added_servers}
    if guessed := [name for name in test.unsized if name in counted]:
        yield f"The number of servers at {_and(guessed)} is a guess, and so is the worth of one."
    if changes:
        yield "An upgrade may uncover a limit that the test never reached."


def price_text(price: float) -> str:
    return f"{price:,.0f}" if float(price).is_integer() else f"{price:,.10g}"


def _shown(found: Forecast, target: Target, estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return "overloaded"
    shown = partial(target.show, unit=found.saved.time_unit)
    about = "about " * math.isnan(estimate.margin)  # its simulation was too short to have one
    return about + with_margin(shown, estimate.value, estimate.margin)


def _to_do(changes: Sequence[Change]) -> str:
    return _and([change.instruction for change in changes])


def _and(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _months(count: int) -> str:
    return f"{count:,} month{'s' * (count != 1)}"
