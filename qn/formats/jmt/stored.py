"""The results that JMT saved in a file. They may be stale, so they are only shown beside ours."""

import math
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
}
_WHAT_IF = "JMT's what-if analysis was left out: this is the model that it starts from."

Results = tuple[tuple[Stored, ...], list[str]]
"""The figures that qn has too, and notes on the rest."""


def simulated_results(root: Element, model: Model, switches: bool) -> Results:
    """Return a simulation's results. Where jobs switch class, JMT counts classes differently."""
    if root.find("jmodel/parametric[@enabled='true']") is not None:
        return (), [_WHAT_IF]
    measures = [m for m in root.iterfind("results/measure") if m.get("state") != "3"]
    found = []
    for measure in measures:
        name = measure.get("name", "").rpartition("_")[2].lower()
        station, job_class = measure.get("referenceStation"), measure.get("referenceClass") or None
        if name in _OF_THE_SYSTEM:
            figure, station, is_ours = _OF_THE_SYSTEM[name], None, True
        else:
            figure, is_ours = _AT_A_STATION.get(name, ""), station in model.station_names
        if switches and (
            job_class or figure == "residence_time" or not (station or _is_open(model))
        ):
            is_ours = False
        last = (measure, *measure.iterfind("sample"))[-1]
        spread = _number(last.get("upperBound")) - _number(last.get("lowerBound"))
        value, has_settled = _number(measure.get("finalValue")), measure.get("state") != "2"
        if figure and is_ours and job_class in (None, *model.class_names) and math.isfinite(value):
            found.append(Stored(figure, station, job_class, value, spread / 2, has_settled))
    note = f"qn has no figure to show beside {len(measures) - len(found)} of the file's results."
    return tuple(found), [note] if len(found) < len(measures) else []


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


def _is_open(model: Model) -> bool:
    return bool(model.is_open_class.all())


def _number(text: str | None) -> float:
    with suppress(ValueError):
        return float(text or "")
    return math.nan
