"""Results as formulas in the service times and routing probabilities that the user marks."""

from collections.abc import Iterable
from typing import Any

from qn.analysis.algebra.symbols import saved_marks
from qn.analysis.renaming import Mark
from qn.model import Model
from qn.model.network import check_model


def formulas(model: Model, symbols: Iterable[Mark] | None = None) -> dict[str, Any]:
    """Return the means of a product-form model as SymPy expressions.

    In `symbols`, a station's name makes its service time a symbol, and a pair of names makes
    that routing probability one. The default is the symbols saved with the model. The result has
    the keys "classes" and "stations" of `Solution.to_dict`, and "G" if the model is closed.

    >>> import qn
    >>> model = qn.sample("central_server")
    >>> qn.formulas(model)["stations"]["CPU"]["utilization"]
    26/57
    >>> qn.formulas(model, ["CPU"])["G"]
    10000*(s_CPU**4 + 84*s_CPU**3 + 5488*s_CPU**2 + 329280*s_CPU + 19054336)
    """
    from qn.analysis.algebra.derivation import derive  # SymPy is slow to import

    check_model(model, "formulas")
    marks = saved_marks(model) if symbols is None else symbols
    result: dict[str, Any] = {}
    for formula in derive(model, (marks,) if isinstance(marks, str) else tuple(marks)).formulas:
        *parents, key = formula.path
        place = result
        for parent in parents:
            place = place.setdefault(parent, {})
        place[key] = formula.expression
    return result
