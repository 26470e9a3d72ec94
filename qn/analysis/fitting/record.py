"""The load test that a fitted model keeps, and the caveat that goes with all of its answers."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from qn.analysis.entries import Edit, Entry
from qn.analysis.fitting.readings import Kind, Readings, Series
from qn.analysis.fitting.system import rounded
from qn.model import Model
from qn.model.fields import Amount, Text
from qn.model.frozen import Record
from qn.model.units import SECONDS, percent, rate
from qn.numerics.arrays import FloatArray

Ceiling = Literal["measured", "estimated", "unknown"]
"""How the model's highest throughput is known: from the readings, from utilization, or not."""

MANY_FAILURES = 0.01

_POOR = {"throughput": 0.1, "response_time": 0.25, "utilization": 0.25}
# Enough to draw, and few enough for a link.
_MOST_ROWS = 60


class SavedSeries(Record):
    kind: Kind
    name: Text
    percentile: Amount = 0.0
    values: tuple[Amount | None, ...]


class LoadTest(Record):
    """Its times are in seconds, whatever the model's unit."""

    series: tuple[SavedSeries, ...]
    errors: Mapping[Literal["throughput", "response_time", "utilization"], Amount]
    """The fit's largest relative error in each figure that it predicts."""
    ceiling: Ceiling
    unsized: tuple[Text, ...] = ()
    """The stations whose number of servers the fit chose."""
    checksum: int
    """Of the model as it was fitted."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        lengths = {len(series.values) for series in self.series}
        if len(lengths) != 1 or 0 in lengths or not self.readings.classes:
            raise ValueError("Give a throughput, and as many values in each series.")
        return self

    @property
    def readings(self) -> Readings:
        return Readings(
            {Series(s.kind, s.name, s.percentile): np.array(s.values, float) for s in self.series}
        )

    @property
    def is_poor(self) -> bool:
        return any(error > _POOR[kind] for kind, error in self.errors.items())

    def describes(self, model: Model) -> bool:
        """Say whether the model is still the system that was tested, its load aside."""
        return self.checksum == _checksum(model) and self.loads_in(model) is not None

    def loads_in(self, model: Model) -> FloatArray | None:
        """Return the tested loads by row and class, in the model's terms, if they have any."""
        readings = self.readings
        same_kinds = np.array_equal(readings.is_open, model.is_open_class)
        if readings.classes != model.class_names or not same_kinds:
            return None
        unit = SECONDS.get(model.time_unit or "")
        return None if unit is None else readings.loads * np.where(readings.is_open, unit, 1.0)

    def curve(
        self, model: Model, kind: str, station: str | None, percentile: float | None
    ) -> tuple[FloatArray, FloatArray] | None:
        """Return the loads and the readings of one figure, in the units of a model of one class.

        Utilization with no station is that of the busiest one.
        """
        if len(model.classes) > 1 or (loads := self.loads_in(model)) is None:
            return None
        name, seconds = model.class_names[0], SECONDS[model.time_unit or ""]
        series, factor = self.readings.series, 1.0
        if kind == "utilization":
            keys = [key for key in series if key.kind == kind and station in (None, key.name)]
        elif station is None and kind == "throughput":
            keys, factor = [Series("throughput", name)], seconds
        elif station is None and kind == "response_time":
            key = Series("percentile" if percentile else "response_time", name, percentile or 0.0)
            keys, factor = [key], 1 / seconds
        else:
            return None
        if not keys or keys[0] not in series:
            return None
        figures = np.fmax.reduce([series[key] for key in keys]) * factor
        known = (figures > 0) & (loads[:, 0] > 0)
        return (loads[known, 0], figures[known]) if known.any() else None

    @property
    def tested(self) -> str:
        """The range of the loads, such as "4 to 50 users"."""
        readings = self.readings
        if readings.is_open.any():
            rates = np.nansum(readings.by_class("throughput"), axis=1)
            return " to ".join(dict.fromkeys(rate(end, "s") for end in (min(rates), max(rates))))
        users = np.nansum(readings.loads, axis=1)
        return " to ".join(dict.fromkeys(f"{n:,.0f}" for n in (min(users), max(users)))) + " users"

    @property
    def error_text(self) -> str:
        """Words such as "3.10% in throughput and 12.0% in response time"."""
        errors = (
            f"{percent(round(e, 4))} in {k.replace('_', ' ')}" for k, e in self.errors.items()
        )
        return " and ".join(", ".join(errors).rsplit(", ", 1))

    def account(self, model: Model) -> Iterator[str]:
        """Say what the model rests on."""
        misses = f", and misses it by up to {self.error_text}" * bool(self.errors)
        yield f"The model was fitted to a load test of {self.tested}{misses}."
        if not self.describes(model):
            yield "It has been changed since, and the change was not tested."
        if self.ceiling == "estimated":
            yield "The test did not reach the system's limit, which is estimated from utilization."
        elif self.ceiling == "unknown":
            yield "The test showed no limit, so the model says nothing of higher loads."

    def warnings(self, model: Model) -> Iterator[str]:
        """Say what puts an answer at the model's load in doubt."""
        if self.is_poor:
            yield "The model fits its load test poorly, so take its answers as rough."
        if (failed := np.nan_to_num(self.readings.by_class("failed")).max()) > MANY_FAILURES:
            yield f"In the test up to {percent(failed)} of the requests failed, and are counted."
        loads = self.loads_in(model)
        if loads is not None and (model.loads > (1 + 1e-6) * np.fmax.reduce(loads)).any():
            yield "This answer lies beyond the tested load."


def _renamed(test: LoadTest, edit: Edit) -> LoadTest:
    def follow(series: SavedSeries) -> SavedSeries:
        names = edit.stations if series.kind in ("utilization", "cores") else edit.classes
        return series.replace(name=names.get(series.name, series.name))

    unsized = tuple(edit.stations.get(name, name) for name in test.unsized)
    return test.replace(series=tuple(map(follow, test.series)), unsized=unsized)


LOAD_TEST = Entry("load_test", LoadTest, _renamed)


def recorded(
    model: Model, readings: Readings, errors: Mapping[str, float], ceiling: Ceiling
) -> LoadTest:
    rows = readings.spread(_MOST_ROWS)
    series = [
        key._asdict() | {"values": [None if np.isnan(v) else float(f"{v:.7g}") for v in all_[rows]]}
        for key, all_ in readings.series.items()
    ]
    errors = {kind: rounded(error) for kind, error in errors.items()}
    about = {"errors": errors, "ceiling": ceiling, "checksum": _checksum(model)}
    unsized = [s.name for s in model.stations if not (s.is_delay or s.name in readings.servers)]
    return LoadTest.checked({"series": series, "unsized": unsized} | about)


def _checksum(model: Model) -> int:
    """It ignores the names, the load and the unit of time."""
    seconds = model.demands.ravel() * SECONDS.get(model.time_unit or "", np.nan)
    sizes = [(station.servers, len(station.speed or ())) for station in model.stations]
    return zlib.crc32(f"{sizes} {[f'{demand:.6g}' for demand in seconds]}".encode())


def caveat(model: Model) -> str | None:
    """Return what must be said with any answer of a fitted model, or None if it wasn't fitted."""
    if (test := LOAD_TEST.read(model)) is None:
        return None
    return " ".join([*test.account(model), *test.warnings(model)])
