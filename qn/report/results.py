"""The report's results: the answer, the tables of figures, the promise and the scenarios."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from qn.analysis.fitting.record import caveat
from qn.analysis.measures import Basis, Estimate, basis_of, ordinal
from qn.analysis.planning.evidence import PERCENTS, Evidence, Variant
from qn.analysis.planning.targets.target import Target
from qn.analysis.verdict import verdict
from qn.charts.theme import capitalized
from qn.formats.results.columns import Column, figure_columns, with_margin
from qn.model import Model
from qn.model.units import duration, time_label
from qn.report.markup import element, table
from qn.solvers.solution import Solution

_MOST_CLASSES_SPOKEN = 3
_CAVEATS = {
    "simulated": "These figures are simulated, and the tables give their margins.",
    "approximate": "These figures are approximate.",
}


def answer(found: Evidence) -> Iterator[str]:
    solution, model = found.solution, found.solution.model
    spoken = [model.class_names[column] for column in model.origins[:_MOST_CLASSES_SPOKEN]]
    verdicts = [verdict(solution, name) for name in spoken]
    yield element("p", verdicts[0].headline, "answer")
    sentences = list(dict.fromkeys(said.detail for said in verdicts))
    if len(model.classes) == 1 and model.loads[0] and model.is_closed:
        time = duration(solution.means.response_time[0], model.time_unit)
        sentences.append(f"The mean response time is {time}.")
    sentences.append(_CAVEATS.get(basis_of(solution), ""))
    sentences.append(caveat(model) or "")
    yield element("p", " ".join(filter(None, sentences)), "detail")


def percentile_table(found: Evidence) -> Iterator[str]:
    if not (rows := list(found.percentiles.values())):
        return
    unit, is_simulated = found.solution.model.time_unit, rows[0][0].basis == "simulated"
    shown, columns = partial(duration, unit=unit), [Column("Class", list(found.percentiles))]
    for percent, times in zip(PERCENTS, zip(*rows, strict=True), strict=True):
        columns.append(Column(ordinal(percent), [t.value for t in times], shown, time_label(unit)))
        if is_simulated:
            columns.append(
                Column("±", [t.margin for t in times], shown, f"of the {ordinal(percent)}")
            )
    known = _word(rows[0][0].basis, found.solution.model)
    yield table(f"Percentiles of the response time, {known}", columns)


def result_tables(solution: Solution) -> Iterator[str]:
    results, unit = solution.to_dict(), solution.model.time_unit
    stations, classes = results["stations"], results["classes"]
    for title, heading, rows in (("Classes", "Class", classes), ("Stations", "Station", stations)):
        yield table(
            title, [Column(heading, list(rows)), *figure_columns(list(rows.values()), unit)]
        )
        if margins := [row["margin"] for row in rows.values() if "margin" in row]:
            columns = [Column(heading, list(rows)), *figure_columns(margins, unit)]
            yield table(f"{title}: half-widths of the 95% confidence intervals", columns)
    if len(every_class := solution.model.class_names) > 1:
        pairs = [
            (s, c)
            for s in stations
            for c in every_class
            if stations[s]["by_class"][c]["throughput"]
        ]
        names = [Column("Station", [s for s, _ in pairs]), Column("Class", [c for _, c in pairs])]
        figures = figure_columns([stations[s]["by_class"][c] for s, c in pairs], unit)
        yield table("Stations by class", [*names, *figures])
    if regions := results.get("regions"):
        names = [Column("Stations", [", ".join(region["stations"]) for region in regions])]
        yield table("Waiting to enter a region", [*names, *figure_columns(regions, unit)])


def scenario_tables(found: Evidence) -> Iterator[str]:
    """Hold the model, and the scenarios that its workspace keeps, against the promise."""
    model, variants = found.solution.model, found.variants
    if len(variants) > 1:
        named = (target.job_class for target in found.promise if target.job_class)
        name = model.class_names[model.class_index(next(named, None))]
        rows = [variant.solution.to_dict()["classes"][name] for variant in variants]
        rows = [{key: 0.0 for row in rows for key in row if key == "loss"} | row for row in rows]
        columns = [
            Column("Scenario", [variant.scenario.name for variant in variants]),
            Column("Changes", [variant.scenario.summary for variant in variants]),
            *figure_columns(rows, model.time_unit),
            Column("Bottleneck", [variant.solution.bottleneck or "" for variant in variants]),
            Column(
                "Result",
                [_known(row, variant) for row, variant in zip(rows, variants, strict=True)],
            ),
        ]
        yield table("Scenarios" + f" for {name}" * (len(model.origins) > 1), columns)
    if found.promise and variants:
        targets = [
            (v.scenario.name, *pair)
            for v in variants
            for pair in zip(found.promise, v.figures, strict=True)
        ]
        unit = model.time_unit
        columns = [
            Column("Scenario", [name for name, _, _ in targets]),
            Column("Target", [capitalized(target.describe(unit)) for _, target, _ in targets]),
            Column("Reached", [_reached(target, figure, model) for _, target, figure in targets]),
            Column("Verdict", [_verdict(target, figure) for _, target, figure in targets]),
        ]
        yield table("Targets", columns[len(variants) == 1 :])
    yield from (element("p", fault, "quiet") for fault in found.faults)


def _known(row: dict[str, Any], variant: Variant) -> str:
    if "margin" not in row:
        return _word(basis_of(variant.solution), variant.solution.model)
    margin = duration(row["margin"]["response_time"], variant.solution.model.time_unit)
    return f"simulated, time ± {margin}"


def _reached(target: Target, figure: Estimate, model: Model) -> str:
    shown = with_margin(partial(target.show, unit=model.time_unit), figure.value, figure.margin)
    return f"{shown}, {_word(figure.basis, model)}"


def _word(basis: Basis, model: Model) -> str:
    """No figure of a fitted model is called exact."""
    return "fitted" if basis == "exact" and caveat(model) else basis


def _verdict(target: Target, figure: Estimate) -> str:
    word = "met" if target.is_met(figure.value) else "missed"
    return word if target.is_clear(figure) else f"probably {word}"
