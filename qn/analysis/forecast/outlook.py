"""What a plan assumes: how the load grows, for how long, and the promise until one is made."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

from pydantic import Field, Strict

from qn.analysis.entries import Edit, Entry
from qn.analysis.planning.targets.load import Growth
from qn.analysis.planning.targets.target import Promise, Target, TargetKind, usual_target
from qn.analysis.planning.workspace import TARGET, Saved, planned_load, saved_promise, with_promise
from qn.errors import ModelError
from qn.model import Model
from qn.model.fields import Text

MOST_MONTHS = 120
FASTEST_GROWTH = 10.0


class Outlook(Saved):
    growth: Annotated[float, Strict(), Field(gt=-1, le=FASTEST_GROWTH)] = 0.05
    """In a month, as a share of the load."""
    months: Annotated[int, Strict(), Field(ge=1, le=MOST_MONTHS)] = 12
    job_class: Text | None = Field(None, alias="class")
    """The one class that grows, if not all do."""

    def after(self, edit: Edit) -> "Outlook":
        renamed = edit.classes.get(self.job_class or "", self.job_class)
        return self.model_copy(update={"job_class": renamed})

    def reaching(self, multiple: float) -> "Outlook":
        """Return it with the growth that multiplies the load by this much in the end."""
        return self.model_copy(update={"growth": multiple ** (1 / self.months) - 1})


OUTLOOK = Entry("outlook", Outlook, Outlook.after)


def growing_classes(model: Model) -> list[str]:
    """Return the classes that have a load of their own, which those reached by switching lack."""
    return [model.class_names[column] for column in model.origins]


def outlook_of(model: Model) -> Outlook:
    """An older file has one target, for one class, and perhaps a load to plan for."""
    outlook, classes = OUTLOOK.read(model), growing_classes(model)
    if outlook is None and (old := TARGET.read(model)) and saved_promise(model):
        outlook = Outlook.model_validate({"class": old.job_class or classes[0]})
        now, planned = model.loads[model.class_index(outlook.job_class)], planned_load(model)
        return outlook.reaching(planned / float(now)) if planned and now else outlook
    outlook = outlook or Outlook.model_validate({})
    return (
        outlook if outlook.job_class in classes else outlook.model_copy(update={"job_class": None})
    )


def promise_of(model: Model) -> Promise:
    """Return the saved promise, or else one to start from, in the terms that suit the model."""
    if promise := saved_promise(model):
        return promise
    if any(job_class.patience for job_class in model.classes):
        return (usual_target(model, "loss" if len(model.classes) > 1 else "service_level"),)
    return (first_target(model, "response_time"),)


def first_target(model: Model, kind: TargetKind, job_class: str | None = None) -> Target:
    """Return a limit to start from. One for every class suits the slowest of them."""
    if job_class is not None or kind not in ("response_time", "throughput"):
        return usual_target(model, kind, job_class)
    limits = [usual_target(model, kind, name).limit for name in growing_classes(model)]
    return Target(kind, max(limits) if kind == "response_time" else min(limits))


def with_plan(
    model: Model, promise: Promise | None = None, outlook: Outlook | None = None
) -> Model:
    """Keep the promise and the outlook in the workspace, changed or as the page shows them."""
    outlook = outlook or outlook_of(model)
    return OUTLOOK.write(with_promise(model, promise or promise_of(model)), outlook)


@dataclass(frozen=True)
class Timeline:
    """A model's load from month to month. Month 0 is today."""

    model: Model
    outlook: Outlook

    @cached_property
    def growth(self) -> Growth:
        classes = growing_classes(self.model)
        alone = classes[0] if len(classes) == 1 else self.outlook.job_class
        return Growth(alone, together=alone is None)

    @property
    def months(self) -> range:
        return range(self.outlook.months + 1)

    @property
    def today(self) -> float:
        return self.growth.now(self.model)

    @property
    def peak_month(self) -> int:
        return self.outlook.months if self.outlook.growth > 0 else 0

    @property
    def peak_load(self) -> float:
        return self.load(self.peak_month)

    def check(self) -> None:
        self.growth.check(self.model)
        if not self.today:
            raise ModelError("Today's load is 0, and can't grow. Give a load above 0.")
        if self.peak_load > self.growth.heaviest(self.model):
            raise ModelError(
                "The load grows past the most users that a model can hold. Plan for slower "
                "growth or fewer months."
            )

    def load(self, month: int) -> float:
        """Return a class's users or arrival rate, or the multiple of all the classes' loads."""
        load = self.today * (1 + self.outlook.growth) ** month
        if self.growth.is_closed(self.model):  # a growth that was worked out may fall just short
            load = max(load * (1 + 1e-12), self.growth.lightest(self.model))
        return self.growth.least_alike(self.model, load)

    def at(self, month: int) -> Model:
        return self.growth.apply(self.model, self.load(month))

    def month_past(self, load: float) -> int | None:
        """Return the first month with more load than this, even if that is after the last."""
        if self.load(0) > load:
            return 0
        if self.outlook.growth < 1e-6:
            return None
        month = int(math.log(max(load / self.today, 1)) / math.log1p(self.outlook.growth))
        while month <= 10 * MOST_MONTHS and self.load(month) <= load:
            month += 1
        return month if month <= 10 * MOST_MONTHS else None
