"""A short Python script that rebuilds a model and solves it."""

from collections.abc import Mapping

from qn.formats.json_file import laid_out
from qn.model import Model
from qn.model.features import EVERYTHING, Support

_SUPPORT = Support("A script", EVERYTHING)


def python_script(model: Model) -> str:
    """Return the script. A user's text appears only inside string literals."""
    _SUPPORT.check(model)
    data = {key: value for key, value in model.to_dict().items() if key != "workspace"}
    return (
        "import qn\n\n"
        f"model = qn.Model.from_dict({laid_out(data, _literal, step=4)})\n\n"
        "solution = qn.solve(model)\n"
        'print(solution, *solution.notes, sep="\\n")\n'
        "print(solution.classes.to_string())\n"
        "print(solution.stations.to_string())\n"
    )


def _literal(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_literal(key)}: {_literal(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, str) and '"' not in value:
        return f'"{repr(value)[1:-1]}"'
    return repr(value)
