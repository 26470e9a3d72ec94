"""`qn.fit`: from the files of a load test to a model, with the readings beside it."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from qn.analysis.budget import Budget
from qn.analysis.fitting.fit import FittedModel, fit_model
from qn.analysis.fitting.percentiles import compare_percentiles
from qn.errors import ModelError
from qn.formats.load_tests.reading import read_load_test
from qn.formats.load_tests.source import Choices, Read, Source
from qn.formats.results.columns import Column
from qn.model import Model
from qn.model.fields import MAX_POPULATION
from qn.model.units import duration, percent, rate
from qn.solvers.cost import Progress, no_progress

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A model that was fitted to a load test. Times are in seconds, and rates are per second."""

    fitted: FittedModel
    read: Read

    @property
    def model(self) -> Model:
        """At the heaviest load of the test, with the readings in its workspace."""
        return self.fitted.model

    @property
    def summary(self) -> str:
        errors = self.fitted.test.error_text
        return self.fitted.summary + f" The model misses the readings by up to {errors}." * bool(
            errors
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings, then what was assumed, then how the files were read."""
        no_ceiling = [self.fitted.summary] * (self.ceiling is None)
        return (*self.fitted.warnings, *no_ceiling, *self.fitted.assumptions, *self.read.notes)

    @property
    def worst_error(self) -> float:
        """The largest relative error in throughput or, where that is an input, in the rest."""
        for kinds in (["throughput"], self.fitted.comparisons):
            errors = np.abs(np.hstack([self.fitted.comparisons[kind].errors for kind in kinds]))
            if (errors >= 0).any():
                return float(np.nanmax(errors))
        return np.nan

    @property
    def ceiling(self) -> float | None:
        """The highest throughput, or None where the readings don't show one."""
        return self.fitted.ceiling

    @cached_property
    def readings(self) -> "pd.DataFrame":
        """A row for each load, with each figure that was measured and the model's beside it."""
        return self._table(no_progress)

    def _table(self, progress: Progress | None) -> "pd.DataFrame":
        """The percentiles may need a simulation. With no `progress` they are left out."""
        import pandas as pd  # slow to import

        readings, compared = self.fitted.system.readings, self.fitted.comparisons
        predicted, totals = compared["response_time"].predicted, readings.as_one_class()
        finishing = np.where(readings.is_open, readings.loads, compared["throughput"].predicted)
        table = {
            "users": totals.by_class("users")[:, 0],
            "throughput": totals.by_class("throughput")[:, 0],
            "response_time": totals.by_class("response_time")[:, 0],
            "fitted_throughput": finishing.sum(axis=1),
            "fitted_response_time": np.where(finishing == 0, 0, finishing * predicted).sum(axis=1)
            / finishing.sum(axis=1),
        }
        percentiles = compare_percentiles(self.fitted.system, progress) if progress else {}
        by_name = {f"p{percent:g}": found for percent, found in percentiles.items()}
        is_alone = len(readings.classes) == 1
        for kind, found in {**compared, **by_name}.items():
            for column, name in enumerate(found.names):
                key = kind if is_alone and kind != "utilization" else f"{kind}[{name}]"
                table.setdefault(key, found.measured[:, column])
                table.setdefault(f"fitted_{key}", found.predicted[:, column])
        if (failed := readings.by_class("failed") >= 0).any():
            table["failed"] = np.where(failed, readings.by_class("failed"), 0).max(axis=1)
        return pd.DataFrame(table)

    def columns(self, progress: Progress | None) -> list[Column]:
        """Return the main readings for people to read, each with the model's after it."""
        table = self._table(progress).dropna(axis="columns", how="all")
        per_second, seconds = partial(rate, unit="s"), partial(duration, unit="s")
        percentile = min(
            self.read.readings.percentiles, key=lambda percent: abs(percent - 95), default=0
        )
        shown: dict[str, tuple[str, Callable[[float], str]]] = {
            "users": ("Users", lambda users: f"{users:,.6g}"),
            "throughput": ("Throughput", per_second),
            "response_time": ("Mean time", seconds),
            f"p{percentile:g}": (f"{percentile:g}% within", seconds),
            **{f"utilization[{s}]": (f"{s} busy", percent) for s in self.read.readings.stations},
        }
        columns = []
        for key, (heading, text) in shown.items():
            if key in table:
                columns.append(Column(heading, table[key].to_numpy(), text))
                if f"fitted_{key}" in table and (key != "throughput" or "users" in table):
                    columns.append(Column("Model", table[f"fitted_{key}"].to_numpy(), text))
        return columns

    def demand_columns(self) -> list[Column]:
        """Return the time of one request at each station, for each class."""
        model, seconds = self.model, partial(duration, unit="s")
        names = model.class_names if len(model.classes) > 1 else ["one request"]
        times = zip(names, model.demands.T, strict=True)
        columns = (Column(f"Time for {name}", demands, seconds, "s") for name, demands in times)
        return [Column("Station", model.station_names), *columns]

    def __repr__(self) -> str:
        return f"<Fit: {self.summary}>"


def fit(
    source: "FilePath | Iterable[FilePath] | pd.DataFrame",
    servers: Mapping[str, int] | None = None,
    where: Mapping[str, object] | None = None,
) -> Fit:
    """Fit a model to a load test: a path, several paths or a DataFrame.

    `servers` gives the stations' numbers of servers, and `where` picks one curve from a table.

    >>> import pandas as pd
    >>> import qn
    >>> found = qn.fit(pd.DataFrame({"Users": [10, 20, 40], "RPS": [100, 100, 100]}))
    >>> round(found.ceiling)
    100
    """
    for name, given in (("servers", servers), ("where", where)):
        if not isinstance(given, Mapping | None):
            raise ModelError(f"'{name}' is {given!r}. Give a dictionary, by name.")
    choices = Choices(where={str(heading): value for heading, value in (where or {}).items()})
    return fit_read(read_load_test(_sources(source), choices), servers or {}, Budget())


def fit_read(read: Read, servers: Mapping[str, int], budget: Budget) -> Fit:
    for station, count in servers.items():
        if not isinstance(count, Integral) or not 1 <= int(count) <= MAX_POPULATION:
            raise ModelError(
                f"'{station}' can't have {count!r} servers. Give a whole number, from 1."
            )
    counts = {**read.readings.servers, **{str(name): int(n) for name, n in servers.items()}}
    return Fit(fit_model(replace(read.readings, servers=counts), budget), read)


def _sources(source: "FilePath | Iterable[FilePath] | pd.DataFrame") -> list[Source]:
    import pandas as pd  # slow to import

    if isinstance(source, pd.DataFrame):
        text = source.to_csv(index=any(source.index.names))
        return [Source("The DataFrame", text.encode(errors="replace"))]
    paths = (
        list(source) if isinstance(source, Iterable) and not isinstance(source, str) else [source]
    )
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ModelError("qn.fit needs a path, a list of paths, or a DataFrame.")
    return [Source.at(path) for path in paths]
