"""Time units, and figures written for people: three significant digits and a unit."""

import math

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
NO_VALUE = "n/a"


def time_label(unit: str | None) -> str:
    """Return what to call the model's unit of time."""
    return unit or "time units"


def figure(value: float | None) -> str:
    """Return a number to three significant digits, with whole numbers written in full."""
    if value is None or math.isnan(value):
        return NO_VALUE
    if value == 0 or math.isinf(value):
        return f"{value:g}"
    rounded = abs(float(f"{value:.3g}"))
    if not 1e-4 <= rounded < 1e9:
        return f"{value:.2e}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(rounded)))}f}"


def percent(fraction: float | None) -> str:
    if fraction is None or math.isnan(fraction):
        return NO_VALUE
    return f"{figure(100 * fraction)}%"


def time_scale(typical: float, unit: str | None) -> tuple[float, str]:
    """Return a factor and a unit in which times near `typical` read well."""
    if unit not in SECONDS or not 0 < typical < math.inf:
        return 1.0, time_label(unit)
    seconds = typical * SECONDS[unit]
    # Minutes and up take over late: people say 90 s, not 1.5 min.
    fitting = [name for name, size in SECONDS.items() if seconds >= size * (5 if size > 1 else 1)]
    best = fitting[-1] if fitting else "ns"
    return SECONDS[unit] / SECONDS[best], best


def rate_scale(unit: str | None) -> tuple[float, str]:
    """Return a factor, and the unit of time per which rates are shown: never below a second."""
    if unit not in SECONDS:
        return 1.0, unit or "time unit"
    best = "s" if SECONDS[unit] < 1 else unit
    return SECONDS[best] / SECONDS[unit], best


def duration(value: float | None, unit: str | None) -> str:
    """Return a time with its unit: 2,455 ms reads as "2.46 s"."""
    if value is None or math.isnan(value):
        return NO_VALUE
    factor, label = time_scale(abs(value), unit)
    return f"{figure(value * factor)} {label}"


def rate(value: float | None, unit: str | None) -> str:
    """Return a rate with its unit: 0.00163 per ms reads as "1.63/s"."""
    if value is None or math.isnan(value):
        return NO_VALUE
    factor, label = rate_scale(unit)
    return f"{figure(value * factor)}{'/' if unit in SECONDS else ' per '}{label}"
