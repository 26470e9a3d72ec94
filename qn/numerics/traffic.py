"""The traffic equations: visit ratios from routing probabilities."""

import numpy as np

from qn.numerics.arrays import FloatArray


def closed_visits(routing: FloatArray) -> FloatArray:
    """Solve y = y P with y[0] = 1, for an irreducible P (Chandy, Herzog and Woo, equation 4).

    This is the elimination of Grassmann, Taksar and Heyman. Each pivot is the sum of a row's
    other entries, not 1 minus its diagonal, so nothing is subtracted and a rarely visited
    station keeps its relative accuracy. An array of fractions is solved exactly.
    """
    matrix = routing.astype(np.result_type(routing, float))
    for last in range(len(matrix) - 1, 0, -1):
        matrix[:last, last] /= matrix[last, :last].sum()
        sources = np.flatnonzero(matrix[:last, last])
        matrix[sources, :last] += np.outer(matrix[sources, last], matrix[last, :last])
    visits = np.ones(len(matrix), matrix.dtype)
    for node in range(1, len(matrix)):
        visits[node] = visits[:node] @ matrix[:node, node]
    return visits


def open_visits(entry: FloatArray, routing: FloatArray, leaving: FloatArray) -> FloatArray:
    """Solve y = entry + y P, by closing the network through a node for the outside world."""
    closed = np.block([[np.zeros((1, 1)), entry[None, :]], [leaving[:, None], routing]])
    return closed_visits(closed)[1:]
