"""How many tasks a fork sends on each link, and in which class."""

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from qn.formats.jmt.jsim.parameters import NOTHING, kind, number, part, parts, text, whole

Counts = dict[int, float]
"""Every number of tasks, with its chance."""


def advanced_tasks(
    strategy: Element, job_class: str, place: str
) -> dict[tuple[str, str], Counts] | None:
    """Return the tasks by their first node and class, or None for a strategy that qn lacks."""
    links = parts((*parts(strategy), NOTHING)[0])
    if kind(strategy) == "ProbabilitiesFork":
        return {(_target(link), job_class): _by_chance(link, place) for link in links}
    if kind(strategy) in ("ClassSwitchFork", "MultiBranchClassSwitchFork"):
        return {
            (_target(link), text(name)): {whole(text(count), place): 1.0}
            for link in links
            for name, count in zip(
                parts(part(link, "Classes")), parts(part(link, "Numbers")), strict=False
            )
        }
    return None


def waits_for_all(strategy: Element, tasks: Iterable[Iterable[tuple[int, float]]]) -> bool:
    """Return whether a join does. A quorum does too, where it is the number of tasks."""
    if kind(strategy) != "PartialJoin":
        return kind(strategy) in ("", "NormalJoin")
    counts = [dict(link) for link in tasks]
    quorum = whole(text(part(strategy, "numRequired")), "A join's quorum", -1)
    return sum(map(min, counts)) == quorum == sum(map(max, counts))


def _target(link: Element) -> str:
    return link.findtext(".//*[@name='stationName']/value", "")


def _by_chance(link: Element, place: str) -> Counts:
    taken = min(number(text(part(part(link, "outUnitProbability"), "probability")), place), 1)
    weights = {
        whole(text(part(each, "numbers")), place): number(text(part(each, "probability")), place)
        for each in parts(part(link, "JobsPerLinkDis"))
    }
    total = math.fsum(weights.values()) or math.inf
    counts = {n: taken * p / total for n, p in weights.items() if n > 0 and taken * p > 0}
    if (none := 1 - math.fsum(counts.values())) > 1e-9:
        counts[0] = none
    return counts
