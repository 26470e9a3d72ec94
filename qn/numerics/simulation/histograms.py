"""Times in logarithmic bins, and the percentiles of several replications with their margins."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.simulation.intervals import ratio_margin
from qn.numerics.simulation.tables import SAME_TIME, Run, columns

_FRACTION_BITS = 52
_OCTAVES_BELOW, _OCTAVES_ABOVE = 20, 26
# A time is an atom, with a chance of its own, if it came this often and has this share of its bin.
_FEWEST_REPEATS, _LEAST_SHARE = 3, 0.02
_MOST_DOUBT = 0.5
"""A quantile has no margin if the share beyond it is not known to within this much of itself."""


def scale(typical: float, bits: int) -> dict[str, int]:
    """Return the fields of a histogram with 2**bits bins an octave, around a typical time."""
    shift, lowest = _FRACTION_BITS - bits, np.float64(typical * 2.0**-_OCTAVES_BELOW)
    bins = (_OCTAVES_BELOW + _OCTAVES_ABOVE) << bits
    return {"shift": shift, "offset": int(lowest.view(np.int64)) >> shift, "bins": bins}


@dataclass(frozen=True, eq=False)
class Times:
    """The times that each replication saw: some spread evenly over their bins, and some atoms."""

    grid: FloatArray
    """The edges of the bins that were used."""
    spread: IntArray
    """By replication and bin."""
    atoms: FloatArray
    repeats: IntArray
    """By replication and atom."""
    least: float
    most: float

    @classmethod
    def read_all(cls, runs: Sequence[Run]) -> list[Self]:
        rows = np.array([columns(run.histograms) for run in runs])
        bins = [columns(run.bins) for run in runs]
        return [cls._read(column, bins) for column in rows.T]

    @classmethod
    def _read(cls, rows: np.ndarray[Any, Any], all_bins: Sequence[np.ndarray[Any, Any]]) -> Self:
        first, count, shift, offset = (rows[0][n] for n in ("first_bin", "bins", "shift", "offset"))
        counts, repeats, values = (
            np.array([bins[name][first : first + count] for bins in all_bins])
            for name in ("count", "repeats", "value")
        )
        repeats = np.minimum(repeats + 1, counts)  # with the time that was repeated
        is_atom = repeats >= np.maximum(_FEWEST_REPEATS, _LEAST_SHARE * counts)
        spread = counts - repeats * is_atom
        grid = ((offset + np.arange(count + 1)) << shift).view(np.float64)
        grid[0], grid[-1] = 0.0, np.inf
        used = np.flatnonzero(spread.any(axis=0))
        low, high = (used[0], used[-1] + 1) if len(used) else (0, 0)
        zeros = np.flatnonzero(rows["zeros"])
        found = (
            np.append(_rounded(values[is_atom]), 0.0 * zeros),
            np.append(np.nonzero(is_atom)[0], zeros),
            np.append(repeats[is_atom], rows["zeros"][zeros]),
        )
        return cls(
            grid[low : high + 1].copy(),
            spread[:, low:high].copy(),
            *_gathered(*found, len(rows)),
            rows["least"].min(),
            rows["most"].max(),
        )

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        """Add up histograms that have the same scale."""
        count = len(parts[0].spread)
        grid = np.unique(np.concatenate([part.grid for part in parts]))
        spread = np.zeros((count, len(grid) - 1), np.int64)
        for part in parts:
            spread[:, np.searchsorted(grid, part.grid[:-1])] += part.spread
        atoms = np.concatenate([np.tile(part.atoms, count) for part in parts])
        owners = np.concatenate([np.repeat(np.arange(count), len(part.atoms)) for part in parts])
        repeats = np.concatenate([part.repeats.ravel() for part in parts])
        least, most = min(part.least for part in parts), max(part.most for part in parts)
        return cls(grid, spread, *_gathered(atoms, owners, repeats, count), least, most)

    @cached_property
    def edges(self) -> FloatArray:
        return np.clip(self.grid, min(self.least, self.most), self.most)

    @cached_property
    def counts(self) -> IntArray:
        """By replication."""
        counts: IntArray = self.spread.sum(axis=1) + self.repeats.sum(axis=1)
        return counts

    def cdf(self, times: FloatArray) -> FloatArray:
        return self._up_to(times, self.spread.sum(axis=0), self.repeats.sum(axis=0)) / self._total

    def tail(self, times: FloatArray) -> FloatArray:
        return 1 - self.cdf(times)

    def quantile(self, share: float) -> float:
        """Return the least time that this share of the times doesn't exceed."""
        knots, shares = self._curve
        after = min(int(np.searchsorted(shares, share)), len(knots) - 1)
        around = slice(max(after - 1, 0), after + 1)
        return float(np.interp(share, shares[around], knots[around]))

    def cdf_margin(self, time: float, unseen: float = 0.0) -> float | None:
        """Return the half-width of the 95% interval of cdf(time), or None if a side is too rare.

        `unseen` is a share of the times that the replications may have missed.
        """
        below = self._up_to_by_replication(time)
        sides = np.count_nonzero([below >= 1, self.counts - below >= 1], axis=1)
        if 2 * sides.min() < len(below) or unseen >= 1:
            return None
        return max(ratio_margin(below, self.counts.astype(float)), unseen)

    def quantile_margin(self, share: float, unseen: float = 0.0) -> float | None:
        """Return the half-width of a quantile's 95% interval, or None if too little lies beyond.

        The share of times up to the quantile has an interval, and the quantiles of its two ends
        bound the quantile itself (Woodruff's method).
        """
        time = self.quantile(share)
        is_atom = time in self.atoms
        doubt = self.cdf_margin(time, unseen)
        if is_atom:  # it may be the longest time of all, with nothing beyond it to see
            doubt = max(doubt or unseen, 2 * np.sqrt(share * (1 - share) / self._total))
        if doubt is None or doubt > _MOST_DOUBT * (1 - share):
            return None
        low, high = self.quantile(max(share - doubt, 0.0)), self.quantile(share + doubt)
        binning = SAME_TIME * time if is_atom else self._binning_error(time)
        return float(np.hypot(max(time - low, high - time), binning))

    @cached_property
    def _total(self) -> int:
        return int(self.counts.sum())

    def _up_to_by_replication(self, time: float) -> FloatArray:
        own = zip(self.spread, self.repeats, strict=True)
        return np.array([self._up_to(np.array(time), *counts) for counts in own])

    def _up_to(self, times: FloatArray, spread: IntArray, repeats: IntArray) -> FloatArray:
        passed = np.searchsorted(self._jumps, times, side="right")
        counts: FloatArray = np.append(0, np.cumsum(repeats))[passed] + np.interp(
            times, self.edges, np.append(0, np.cumsum(spread))
        )
        return counts

    @cached_property
    def _jumps(self) -> FloatArray:
        """Return the times from which the atoms count, since their rounding may have been up."""
        return self.atoms * (1 - SAME_TIME)

    @cached_property
    def _curve(self) -> tuple[FloatArray, FloatArray]:
        """Return the corners of the distribution function, which is straight between them."""
        spread = np.append(0, np.cumsum(self.spread.sum(axis=0)))
        repeats = np.append(0, np.cumsum(self.repeats.sum(axis=0)))
        at_atoms = np.interp(self.atoms, self.edges, spread)
        at_edges = spread + repeats[np.searchsorted(self.atoms, self.edges)]
        knots = np.concatenate([self.edges, self.atoms, self.atoms])
        counts = np.concatenate([at_edges, at_atoms + repeats[:-1], at_atoms + repeats[1:]])
        order = np.lexsort((counts, knots))
        return knots[order], counts[order] / self._total

    def _binning_error(self, time: float) -> float:
        """Estimate how far a time can be off because its bin's times are not spread evenly."""
        if len(self.edges) < 2:
            return 0.0
        widths = np.diff(self.edges)
        place = min(max(int(np.searchsorted(self.edges, time)) - 1, 0), len(widths) - 1)
        density = np.pad(self.spread.sum(axis=0) / np.maximum(widths, 1e-300), 1)
        before, here, after = density[place : place + 3]
        bend = (abs(here - before) + abs(after - here)) / max(here, 1e-300)
        return float(widths[place] * min(bend / 4, 1.0))


def _rounded(times: FloatArray) -> FloatArray:
    """Take the clock's rounding out of times that were fixed, such as 0.1 + 0.2."""
    return np.array([float(f"{time:.7g}") for time in times])


def _gathered(
    times: FloatArray, owners: IntArray, counts: IntArray, replications: int
) -> tuple[FloatArray, IntArray]:
    """Return the distinct times, and their counts by replication."""
    atoms, atom_of = np.unique(times, return_inverse=True)
    repeats = np.zeros((replications, len(atoms)), np.int64)
    np.add.at(repeats, (owners, atom_of), counts)
    return atoms, repeats
