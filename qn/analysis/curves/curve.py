"""What a curve holds."""

from dataclasses import dataclass

from qn.numerics.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class LoadCurve:
    """One class's throughput and response time, and chosen stations' figures, at each load."""

    loads: FloatArray
    throughput: FloatArray
    response_time: FloatArray
    utilization: dict[str, FloatArray]
    queue_length: dict[str, FloatArray]
    exact: bool
    log_constant: FloatArray | None = None
    all_throughputs: FloatArray | None = None
    """By class and load."""
