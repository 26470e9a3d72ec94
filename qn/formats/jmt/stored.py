"""The results that JMT saved in a file. They may be stale, so they are only shown beside ours."""

import math
from collections.abc import Callable
from contextlib import suppress
from xml.etree.ElementTree import Element

from qn.formats.transfer import Stored
from qn.model import Model

# By name, since the numbers that stand for them differ between JMT's versions.
_AT_A_STATION = {
    **dict.fromkeys(("number of customers", "queue length", "customer number"), "queue_length"),
    **{"response time": "response_time", "queue time": "wait_time", "throughput": "throughput"},
    **{"utilization": "utilization", "drop rate": "drop_rate", "residence time": "residence_time"},
}
_OF_THE_SYSTEM = {
    "system throughput": "throughput",
    "system response time": "response_time",
    "system drop rate": "drop_rate",
    **dict.fromkeys(("system number of customers", "system customer number"), "queue_length"),
}
_WHAT_IF = "qn opened the model as it was saved, without JMT's what-if analysis."

Results = tuple[tuple[Stored, ...], list[str]]
"""The figures that qn has too, and notes on the rest."""


def simulated_results(
    root: Element, model: Model, means_the_same: Callable[[Stored], bool]
) -> Results:
    """Return a simulation's results. Of a what-if analysis, those of its first step."""
    measures = [m for m in root.iterfind("results/measure") if m.get("state") != "3"]
    what_if = root.find("jmodel/parametric[@enabled='true']")
    # An analysis that names no first value starts from the model as it stands.
    has_our_step = what_if is not None and what_if.find("field[@name='From']") is None
    measures = [m for m in measures if has_our_step or "finalValue" in m.attrib]
    found = [each for m in measures if (each := _result(m, model)) and means_the_same(each)]
    notes = [] if what_if is None else [_WHAT_IF]
    if found and not any("finalValue" in m.attrib for m in measures):
        notes.append("The stored results are those of its first step.")
    if others := len(measures) - len(found):
        notes.append(f"qn has no figure to show beside {others} of the file's results.")
    return tuple(found), notes


def _result(measure: Element, model: Model) -> Stored | None:
    name = measure.get("name", "").rpartition("_")[2].lower()
    station, job_class = measure.get("referenceStation"), measure.get("referenceClass")
    if job_class in ("", "All classes"):
        job_class = None
    if figure := _OF_THE_SYSTEM.get(name):
        station = None
    elif station in model.station_names:
        figure = _AT_A_STATION.get(name)
    samples = measure.findall("sample") or [measure]
    if "finalValue" in measure.attrib:
        sample, value = samples[-1], _number(measure.get("finalValue"))
    else:
        sample, value = samples[0], _number(samples[0].get("meanValue"))
    if not (figure and job_class in (None, *model.class_names) and math.isfinite(value)):
        return None
    spread = _number(sample.get("upperBound")) - _number(sample.get("lowerBound"))
    has_settled = measure.get("state") != "2" and sample.get("validity") != "false"
    return Stored(figure, station, job_class, value, spread / 2, has_settled)


def solved_results(root: Element, model: Model) -> Results:
    """Return JMVA's queue lengths and throughputs. It scales its other figures differently."""
    if root.find("whatIf") is not None:
        return (), [_WHAT_IF]
    found: dict[tuple[str, str, str], Stored] = {}
    for results in root.iterfind("solutions//stationresults"):
        for of_class in results.iterfind("classresults"):
            station, job_class = results.get("station", ""), of_class.get("customerclass", "")
            for measure in of_class.iterfind("measure"):
                figure = _AT_A_STATION.get(measure.get("measureType", "").lower(), "")
                value = _number(measure.get("meanValue"))
                is_ours = station in model.station_names and job_class in model.class_names
                if is_ours and figure in ("queue_length", "throughput") and math.isfinite(value):
                    found.setdefault(
                        (figure, station, job_class), Stored(figure, station, job_class, value)
                    )
    return tuple(found.values()), []


def _number(text: str | None) -> float:
    with suppress(ValueError):
        return float(text or "")
    return math.nan
