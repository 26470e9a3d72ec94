"""The probability density of a service time."""

import numpy as np

from qn.model.distributions import Service, stage_network
from qn.numerics.arrays import FloatArray

_POINTS = 241


def service_density(service: Service, up_to: float) -> tuple[FloatArray, FloatArray]:
    """Return evenly spaced times from 0 to `up_to`, and the density at each.

    f(t) = entry exp(S t) s, where S holds the rates between stages and s the rates of ending.
    """
    from scipy.linalg import expm  # slow to import, and not needed on the way to the first chart

    stages = stage_network(service)
    times = np.linspace(0, up_to, _POINTS)
    step = expm((stages.next - np.eye(len(stages.means))) * (times[1] / stages.means[:, None]))
    chances, density = stages.entry, np.empty(_POINTS)
    for point in range(_POINTS):
        density[point] = chances @ (stages.exit / stages.means)
        chances = chances @ step
    return times, density
