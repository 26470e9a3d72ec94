"""The report's results: the answer, the tables of means, and the planner's saved questions."""

from collections.abc import Iterator

from qn.analysis.planning.evidence import Evidence
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.whatif.scenarios import Scenario
from qn.analysis.verdict import verdict
from qn.charts.planning.findings import capacity_finding, plan_finding
from qn.formats.results.columns import Column, figure_columns
from qn.model.units import duration
from qn.report.markup import element, gallery, plot, table
from qn.solvers.solution import Solution

_MOST_CLASSES_SPOKEN = 3


def answer(solution: Solution, target: Target | None) -> Iterator[str]:
    model = solution.model
    verdicts = [verdict(solution, name) for name in model.class_names[:_MOST_CLASSES_SPOKEN]]
    yield element("p", verdicts[0].headline, "answer")
    sentences = list(dict.fromkeys(said.detail for said in verdicts))
    if len(model.classes) == 1 and model.loads[0] and model.is_closed:
        time = duration(solution.means.response_time[0], model.time_unit)
        sentences.append(f"The mean response time is {time}.")
    if target is not None:
        sentences.append(_against(target, solution))
    if not solution.exact:
        sentences.append("These figures are approximate.")
    yield element("p", " ".join(sentences), "detail")


def plan(found: Evidence) -> Iterator[str]:
    """Answer the planner's questions about the target that the workspace keeps."""
    if found.target is None or found.fits is None:
        return
    findings = [capacity_finding(found.solution.model, found.target, found.fits)]
    if found.plan is not None:
        loaded, upgrades, after = found.plan
        findings.append(plan_finding(loaded, found.target, upgrades, found.fits, after))
    for finding in findings:
        caveat = "" if finding.exact else " This is approximate."
        yield element("h3", finding.sentence)
        yield element("p", finding.detail + caveat)
        if finding.figure is not None:
            yield gallery([plot("", finding.figure)])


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
    if len(classes) > 1:
        pairs = [
            (s, c) for s in stations for c in classes if stations[s]["by_class"][c]["throughput"]
        ]
        names = [Column("Station", [s for s, _ in pairs]), Column("Class", [c for _, c in pairs])]
        figures = figure_columns([stations[s]["by_class"][c] for s, c in pairs], unit)
        yield table("Stations by class", [*names, *figures])
    if regions := results.get("regions"):
        names = [Column("Stations", [", ".join(region["stations"]) for region in regions])]
        yield table("Waiting to enter a region", [*names, *figure_columns(regions, unit)])


def scenario_table(evidence: Evidence) -> Iterator[str]:
    """Compare the model with the scenarios that its workspace keeps."""
    yield from (element("p", fault, "quiet") for fault in evidence.faults)
    if not evidence.scenarios:
        return
    model, target = evidence.solution.model, evidence.target
    solved = [(Scenario("As it is"), evidence.solution), *evidence.scenarios]
    column = model.class_index(target.job_class if target else None)
    rows = [list(found.to_dict()["classes"].values())[column] for _, found in solved]
    columns = [
        Column("Scenario", [s.name + ("" if x.exact else " (approximate)") for s, x in solved]),
        Column("Changes", [scenario.summary for scenario, _ in solved]),
        *figure_columns(rows, model.time_unit),
        Column("Bottleneck", [found.bottleneck or "" for _, found in solved]),
    ]
    if target is not None:
        met = [target.is_met(target.measure.of_solution(found)) for _, found in solved]
        columns.append(Column("Target", ["met" if is_met else "missed" for is_met in met]))
    of_class = f" for {model.class_names[column]}" if len(model.classes) > 1 else ""
    yield table(f"Scenarios{of_class}", columns)


def _against(target: Target, solution: Solution) -> str:
    unit, reached = solution.model.time_unit, target.measure.of_solution(solution)
    outcome = "met" if target.is_met(reached) else "missed"
    return f"The target, {target.describe(unit)}, is {outcome} at {target.show(reached, unit)}."
