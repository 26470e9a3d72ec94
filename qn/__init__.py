"""An exact solver for queueing networks. Only the names in `__all__` are public."""

from qn.analysis.algebra import formulas
from qn.analysis.balance_check import LocalBalance, check_local_balance
from qn.analysis.collapse import collapse
from qn.analysis.curves import curves
from qn.analysis.norton import Equivalent, norton
from qn.analysis.questions import most_load, sweep
from qn.analysis.stage_states import stage_probability
from qn.errors import ModelError
from qn.formats.files import load, save
from qn.model import Model
from qn.solvers.methods import solve
from qn.solvers.solution import Solution

__all__ = [
    "Equivalent",
    "LocalBalance",
    "Model",
    "ModelError",
    "Solution",
    "check_local_balance",
    "collapse",
    "curves",
    "formulas",
    "load",
    "most_load",
    "norton",
    "save",
    "solve",
    "stage_probability",
    "sweep",
]
