"""95% confidence intervals from independent replications, and a test of whether they settled."""

import numpy as np

from qn.numerics.arrays import BoolArray, FloatArray

REPLICATIONS = 16
_STUDENT_T = 2.13145  # 95%, two-sided, with REPLICATIONS - 1 degrees of freedom
# Chance seldom gives so many standard errors, and a smaller share is lost in the whole run.
_SURE_ERRORS, _LEAST_LEAD = 6, 1e-3


def jackknife_margin(without_each: FloatArray) -> FloatArray:
    """Return the half-width for an estimate, from its values without each replication in turn."""
    margin: FloatArray = _STUDENT_T * np.sqrt(len(without_each) - 1) * without_each.std(axis=0)
    return margin


def ratio_margin(amounts: FloatArray, per: FloatArray) -> float:
    """Return the half-width for the ratio of two totals, which are given by replication."""
    return float(jackknife_margin((amounts.sum() - amounts) / np.maximum(per.sum() - per, 1)))


def persistence(series: FloatArray) -> FloatArray:
    """Return how much each series in one batch is correlated with itself in the next.

    The axes are replication, batch and series. The correlation is high after a warm-up that was
    too short, in a queue that grows without end, and where replications are stuck in different
    states. It is taken on a logarithmic scale, so that one long excursion doesn't decide it.
    """
    typical = series.mean(axis=(0, 1))
    scaled = np.log1p(series / np.where(typical > 0, typical, 1.0))
    deviations = scaled - scaled.mean(axis=(0, 1))
    variance = (deviations**2).mean(axis=(0, 1))
    covariance = (deviations[:, 1:] * deviations[:, :-1]).mean(axis=(0, 1))
    varies = (variance > 1e-12) & ((series > 0).mean(axis=(0, 1)) > 0.25)
    return np.where(varies, covariance / np.where(varies, variance, 1.0), 0.0)


def starts_apart(series: FloatArray) -> BoolArray:
    """Return the series whose first batch differs from the rest, alike in all the replications.

    The axes are as above. This finds the end of a start-up that reaches into just one batch, as
    when a long buffer fills, which leaves no correlation between neighbours.
    """
    rest = series[:, 1:].mean(axis=1)
    lead = series[:, 0] - rest
    error = lead.std(axis=0, ddof=1) / np.sqrt(len(lead))
    allowed = _SURE_ERRORS * error + _LEAST_LEAD * rest.mean(axis=0)
    return np.asarray(np.abs(lead.mean(axis=0)) > allowed)
