"""Buffer size: larger buffers make fewer requests, and leave room for fewer programs."""

from dataclasses import dataclass

import numpy as np

from qn.analysis.studies.machine import MOST_LEVELS, Machine
from qn.errors import ModelError
from qn.numerics.arrays import FloatArray

_EVEN_SIZES = 120


@dataclass(frozen=True)
class Buffering:
    """Sizes are in kB."""

    device: str
    memory: float
    program: float
    """One program, without its buffer."""
    present_size: float
    """The buffer with which the device has the model's service time and visits."""
    overhead_share: float
    """The part of that service time that is the same for a request of any size."""


@dataclass(frozen=True, eq=False)
class BufferCurve:
    sizes: FloatArray
    levels: FloatArray
    throughput: FloatArray

    @property
    def best(self) -> int:
        """The position of the size with the most throughput."""
        return int(self.throughput.argmax())

    def at(self, size: float) -> int:
        return int(np.abs(self.sizes - size).argmin())


def usual_buffering(machine: Machine) -> Buffering:
    """Return made-up settings for the busiest device, with just room for the model's level."""
    demands = [machine.model.demands[row, 0] for row in machine.device_rows]
    program, size = 28, 4
    device = machine.devices[int(np.argmax(demands))]
    return Buffering(device, machine.level * (program + size), program, size, 0.8)


def buffer_curve(machine: Machine, buffering: Buffering) -> BufferCurve:
    """Return the throughput for each size, the largest that each level allows among them.

    Within one level a larger buffer only saves overhead, so the best size is one of those.
    """
    memory, program, present = buffering.memory, buffering.program, buffering.present_size
    if memory < program + present:
        raise ModelError(
            f"A program of {program:g} kB and its buffer of {present:g} kB don't fit in "
            f"{memory:g} kB. Add memory."
        )
    if memory / program > 10 * MOST_LEVELS:
        raise ModelError(
            f"{memory:g} kB holds {memory // program:,.0f} programs, and this study goes up to "
            f"{10 * MOST_LEVELS}. Use less memory, or a larger program."
        )
    fullest = memory / np.arange(1, memory // program + 1) - program
    fullest = fullest[fullest > 1e-9 * memory]
    even = np.geomspace(min(present / 4, fullest[-1]), fullest[0], _EVEN_SIZES)
    sizes = np.unique([*even[1:-1], *fullest, present])
    levels = np.floor(memory / (program + sizes) * (1 + 1e-12)).astype(np.int64)
    demand = machine.model.demands[machine.model.station_index(buffering.device), 0]
    share = buffering.overhead_share
    demands = demand * (share * present / sizes + 1 - share)
    throughput = machine.throughput_with(buffering.device, levels, demands)
    return BufferCurve(sizes, levels.astype(float), throughput)
