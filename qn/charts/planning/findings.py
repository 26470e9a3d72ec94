"""The answers to a target in words and charts, for the What if page and for a report."""

from dataclasses import dataclass

from qn.analysis.planning.targets.capacity import Capacity
from qn.analysis.planning.targets.cheapest import Plan
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.target import Target
from qn.analysis.planning.workspace import offers
from qn.charts.scales import load_of
from qn.model import Model


@dataclass(frozen=True)
class Finding:
    """Its words are plain text."""

    sentence: str
    detail: str
    exact: bool


def capacity_finding(model: Model, target: Target, now: Capacity) -> Finding:
    sentence, detail = _capacity_sentences(model, target, now)
    detail += "" if now.proven else " A load that was not tried could change this answer."
    return Finding(sentence, detail, now.exact)


def plan_finding(model: Model, target: Target, plan: Plan) -> Finding:
    """`model` has the load that is planned for, and the prices in its workspace."""
    return Finding(*_plan_sentences(model, target, plan), plan.exact)


def load_text(model: Model, target: Target) -> str:
    return load_of(model, target.job_class).text(model.loads[model.class_index(target.job_class)])


def _capacity_sentences(model: Model, target: Target, found: Capacity) -> tuple[str, str]:
    load, goal = load_of(model, target.job_class), target.describe(model.time_unit)
    if found.obstacle:
        return f"No load gives {goal}.", found.obstacle
    least, most = load.text(found.ranges[0][0]), load.text(found.ranges[-1][1])
    starts_late = found.ranges[0][0] > Growth(target.job_class).lightest(model)
    if len(found.ranges) > 1:
        spans = "; ".join(f"{load.text(a)} to {load.text(b)}" for a, b in found.ranges[:4])
        detail = f"More load is not always worse here. The target is met at: {spans}."
    elif found.open_ended:
        detail = f"It is still met at {most}, the most that was tried."
    elif starts_late:
        detail = f"Past {most}, the target is missed again."
    else:
        detail = f"The model has {load_text(model, target)}."
    if starts_late:
        return f"It takes at least {least} to give {goal}.", detail
    if found.open_ended:
        return f"No limit was found on the load that gives {goal}.", detail
    if load.scale.whole:
        verb = "fits" if found.most == 1 else "fit"
        return f"Up to {most} {verb} with {goal}.", detail
    return f"Arrivals can reach {most} with {goal}.", detail


def _plan_sentences(model: Model, target: Target, plan: Plan) -> tuple[str, str]:
    load, priced = load_text(model, target), any(offer.is_for_sale for offer in offers(model))
    if plan.obstacle:
        which = "The upgrades that have a price" if priced else "These upgrades"
        return f"{which} can't meet the target at {load}.", plan.obstacle or ""
    name, reached = target.measure.label, target.show(plan.figures[0].value, model.time_unit)
    if not plan.purchases:
        return f"The target is met at {load} with no upgrade.", f"The {name} is {reached}."
    *steps, last = (change.instruction for change in plan.changes)
    what = f"{', '.join(steps)} and {last}" if steps else last
    if not priced:
        detail = f"The {name} is then {reached}. Give prices to find the cheapest way."
        return f"The fewest upgrades that carry {load}: {what}.", detail
    price = f"{plan.price:,.0f}" if float(plan.price).is_integer() else f"{plan.price:,.10g}"
    detail = f"It costs {price}, and the {name} is then {reached}."
    return f"The cheapest way to carry {load}: {what}.", detail
