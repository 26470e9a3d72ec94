"""From a model and its marks to every formula, and from a formula to its graph."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qn.analysis.algebra.closed import closed_results
from qn.analysis.algebra.formula import Formula, along
from qn.analysis.algebra.open import open_results, spare_capacities
from qn.analysis.algebra.polynomials import Arithmetic, Polynomial, rational, too_large
from qn.analysis.algebra.symbols import Symbol, symbols_for
from qn.analysis.algebra.traffic import class_traffic
from qn.analysis.renaming import Mark
from qn.errors import ModelError
from qn.model import Model
from qn.model.features import SWITCHING, Support
from qn.numerics.arrays import FloatArray
from qn.solvers.bounds import check_stable
from qn.solvers.local_balance import FEATURES, product_form_refusal
from qn.solvers.methods import outgrown_tables

MAX_STATIONS = 40
MAX_SYMBOLS = 16
_MAX_PRINTED_TERMS = 15_000
_GRAPH_POINTS = 60

_SUPPORT = Support("Algebra", FEATURES - SWITCHING)


@dataclass(frozen=True, eq=False)
class Graph:
    """A formula against one symbol, where the model makes sense, and its value as it stands."""

    points: FloatArray
    values: FloatArray
    current: float


@dataclass(frozen=True, eq=False)
class Derivation:
    symbols: Sequence[Symbol]
    formulas: Sequence[Formula]
    positives: Sequence[Polynomial]
    """What must stay above 0: routing probabilities, and spare capacity."""

    def graph(self, formula: Formula, varied: int) -> Graph:
        """Vary a time up to three times its value, or a probability from 0 to 1."""
        symbol = self.symbols[varied]
        value = rational(symbol.value)
        end = 3 * value if symbol.target is None else rational(1)
        points = [end * step / _GRAPH_POINTS for step in range(1, _GRAPH_POINTS + 1)]
        for polynomial in self.positives:
            margins = along(polynomial, self.symbols, varied, points)
            points = [point for point, margin in zip(points, margins, strict=True) if margin > 0]
        points = sorted({*points, value})
        values = formula.values(varied, points)
        return Graph(np.array(points, dtype=float), np.array(values), values[points.index(value)])


def derive(model: Model, marks: Sequence[Mark]) -> Derivation:
    """Return the formulas of a product-form model, or refuse within a few seconds."""
    check_algebra(model)
    symbols = symbols_for(model, marks)
    if len(symbols) > MAX_SYMBOLS:
        raise ModelError(f"That makes {len(symbols)} symbols. Mark at most {MAX_SYMBOLS}.")
    arithmetic = Arithmetic([symbol.name for symbol in symbols])
    traffic = [class_traffic(model, c, symbols, arithmetic) for c in range(len(model.classes))]
    positives = list(dict.fromkeys(chance for flow in traffic for chance in flow.chances))
    if _has_open_jobs(model):
        results = open_results(model, traffic, arithmetic)
        positives += spare_capacities(model, traffic, arithmetic)
    else:
        results = closed_results(model, traffic, arithmetic)
    formulas = [Formula(path, terms, symbols) for path, terms in results]
    lengths = (len(factor) for each in formulas for term in each.terms for factor, _ in term)
    if sum(lengths) > _MAX_PRINTED_TERMS:
        raise too_large()
    return Derivation(symbols, formulas, positives)


def check_algebra(model: Model) -> None:
    """Refuse a model that has no formulas, whatever is marked."""
    _SUPPORT.check(model)
    check_stable(model)
    if refusal := product_form_refusal(model, "formulas"):
        raise ModelError(refusal)
    if not model.loads.any():
        raise ModelError("The model has no jobs. Set a population or an arrival rate above 0.")
    if _has_open_jobs(model) and model.loads[~model.is_open_class].any():
        raise ModelError(
            "Formulas cover closed models and open ones. Remove the open or the closed classes."
        )
    if len(model.stations) > MAX_STATIONS:
        raise ModelError(
            f"Formulas for {len(model.stations):,} stations would be too large. Collapse some "
            f"into a composite queue, to leave at most {MAX_STATIONS}."
        )
    if outgrown := outgrown_tables(model):
        raise ModelError(outgrown[0])


def _has_open_jobs(model: Model) -> bool:
    return bool(model.loads[model.is_open_class].any())
