"""An exact solver for queueing networks. Only the names in `__all__` are public."""

from qn.analysis.algebra import formulas
from qn.analysis.balance.check import LocalBalance, check_local_balance
from qn.analysis.balance.stage_states import stage_probability
from qn.analysis.curves import curves
from qn.analysis.norton.collapse import collapse
from qn.analysis.norton.equivalent import Equivalent, norton
from qn.analysis.planning.questions import most_load, sweep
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
