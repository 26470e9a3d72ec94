"""Reading and writing the quantities that a planner types, each with its unit."""

from qn.charts.scales import COUNTS, RATES, SHARES, TIMES, scale_of
from qn.formats.tables.numbers import parse_number, parse_rate, parse_time, parse_whole
from qn.model import Model
from qn.model.units import SECONDS, rate_scale


def read_quantity(model: Model, kind: str, place: str, text: str) -> float:
    """Read a kind of measure or parameter. A plain rate is per the unit that the page shows."""
    unit = model.time_unit
    if kind in TIMES:
        return parse_time(text, place, unit)
    if kind in RATES:
        return parse_rate(text, place, unit, bare=rate_scale(unit)[1] if unit in SECONDS else None)
    if kind in COUNTS:
        return parse_whole(text, place)
    value = parse_number(text.rstrip("×x"), place)
    # Nobody means a loss of everything by 1.
    is_large = value > 1 or (value == 1 and kind == "loss")
    is_bare_percentage = kind in SHARES and is_large and "%" not in text
    return value / 100 if is_bare_percentage else value


def quantity_text(model: Model, kind: str, value: float) -> str:
    """Return a short text that `read_quantity` reads back, to six digits."""
    scale = scale_of(model, kind, value)
    if scale.whole:
        return f"{value:.0f}"
    number = f"{value * scale.factor:.6g}"
    if scale.unit in SECONDS:
        return f"{number} {scale.unit}"
    return number + (scale.unit if scale.unit.startswith(("/", "%")) else "")
