"""What a load test measured."""

from dataclasses import dataclass

from qn.numerics.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Readings:
    """One row for each load that was tested. Times are in seconds, and NaN was not measured."""

    classes: tuple[str, ...]
    stations: tuple[str, ...]
    throughput: FloatArray
    """By row and class."""
    utilization: FloatArray
    """By row and station: the busy fraction, averaged over the station's servers."""
    users: FloatArray
    """By row and class. A class with no users given is open."""
    response_time: FloatArray
    """By row and class."""
    servers: tuple[int, ...]
    """By station."""
