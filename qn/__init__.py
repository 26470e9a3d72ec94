"""An exact solver for queueing networks. Only the names in `__all__` are public.

Each is imported when it is first used, so that a command starts at once and can be interrupted.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing `typing` would take longer than all the rest of this file
if TYPE_CHECKING:
    from qn.analysis.algebra import formulas as formulas
    from qn.analysis.balance.check import LocalBalance as LocalBalance
    from qn.analysis.balance.check import check_local_balance as check_local_balance
    from qn.analysis.balance.stage_states import stage_probability as stage_probability
    from qn.analysis.curves import curves as curves
    from qn.analysis.norton.collapse import collapse as collapse
    from qn.analysis.norton.equivalent import Equivalent as Equivalent
    from qn.analysis.norton.equivalent import norton as norton
    from qn.analysis.planning.questions import most_load as most_load
    from qn.analysis.planning.questions import sweep as sweep
    from qn.errors import ModelError as ModelError
    from qn.formats.files import load as load
    from qn.formats.files import save as save
    from qn.formats.load_tests import fit as fit
    from qn.formats.samples import sample as sample
    from qn.model import Model as Model
    from qn.solvers.methods import solve as solve
    from qn.solvers.percentiles import percentiles as percentiles
    from qn.solvers.solution import Solution as Solution

_MODULES = {
    "Equivalent": "analysis.norton.equivalent",
    "LocalBalance": "analysis.balance.check",
    "Model": "model",
    "ModelError": "errors",
    "Solution": "solvers.solution",
    "check_local_balance": "analysis.balance.check",
    "collapse": "analysis.norton.collapse",
    "curves": "analysis.curves",
    "fit": "formats.load_tests",
    "formulas": "analysis.algebra",
    "load": "formats.files",
    "most_load": "analysis.planning.questions",
    "norton": "analysis.norton.equivalent",
    "percentiles": "solvers.percentiles",
    "sample": "formats.samples",
    "save": "formats.files",
    "solve": "solvers.methods",
    "stage_probability": "analysis.balance.stage_states",
    "sweep": "analysis.planning.questions",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'qn' has no attribute '{name}'")
    value = globals()[name] = getattr(import_module(f"qn.{_MODULES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
