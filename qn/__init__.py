"""An exact solver for queueing networks. Only the names in `__all__` are public."""

from qn.analysis.algebra import formulas
from qn.errors import ModelError
from qn.formats.files import load, save
from qn.model import Model
from qn.solvers.methods import solve
from qn.solvers.solution import Solution

__all__ = ["Model", "ModelError", "Solution", "formulas", "load", "save", "solve"]
