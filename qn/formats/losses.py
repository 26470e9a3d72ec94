"""What is lost in the formats that hold less than a model, such as only mean times and visits."""

from collections.abc import Iterable

from qn.errors import ModelError
from qn.model import Model
from qn.model.features import ANY_DISTRIBUTION, FORMAT_1, OTHER_ORDERS, PLAIN_PATHS, Support
from qn.solvers.local_balance import obstacles

KEEP_ALL = "Save it as JSON or as a workbook."


def check_means_suffice(model: Model, kind: str) -> None:
    """Refuse a model whose answer depends on more than mean times and visits."""
    Support(kind, FORMAT_1 | ANY_DISTRIBUTION | OTHER_ORDERS | PLAIN_PATHS, KEEP_ALL).check(model)
    if found := obstacles(model):
        raise ModelError(
            f"{kind} can't hold this model: {found[0].reason}, so it has no product form, and mean "
            f"times and visits alone would give another answer. {KEEP_ALL}"
        )


def loss_notes(model: Model, kind: str, also: Iterable[tuple[str, object]]) -> tuple[str, ...]:
    """Return a note on what is left out. `also` pairs more parts with whether it has them."""
    services = (service for job_class in model.classes for service in job_class.service.values())
    parts = [
        ("the routing (its visits are kept)", any(c.routing is not None for c in model.classes)),
        ("the path (its visits are kept)", "class.path" in model.features),
        ("the distributions (their means are kept)", any(type(s) is not float for s in services)),
        ("the regions", model.regions),
        ("the model's name", model.name),
        *also,
    ]
    return left_out(model, kind, parts)


def left_out(model: Model, kind: str, parts: Iterable[tuple[str, object]]) -> tuple[str, ...]:
    """Return a note on the workspace and on those of these parts that the model has, if any."""
    workspace = ("the workspace (scenarios, prices and views)", model.workspace)
    lost = [part for part, present in (*parts, workspace) if present]
    if not lost:
        return ()
    listed = " and ".join(filter(None, [", ".join(lost[:-1]), lost[-1]]))
    return (f"{kind} leaves out {listed}. Throughputs and queue lengths stay the same.",)
