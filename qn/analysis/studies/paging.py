"""Paging: more programs overlap better, until their shares of memory are too small."""

from dataclasses import dataclass

import numpy as np

from qn.analysis.studies.machine import Machine
from qn.numerics.arrays import FloatArray

_HIGHEST_LEVEL = 200


@dataclass(frozen=True)
class Paging:
    """Times are in the model's unit."""

    memory: float
    """Pages, shared equally among the programs."""
    fault_time: float
    """The paging device's time for one fault."""
    longest_lifetime: float
    """CPU time between faults, for a program with all the memory that it can use."""
    half_lifetime_pages: float
    """The share of memory at which the lifetime is half of the longest."""

    def lifetime(self, pages: FloatArray) -> FloatArray:
        """Return the CPU time between faults: L(m) = longest / (1 + (half / m)^2)."""
        return self.longest_lifetime / (1 + (self.half_lifetime_pages / pages) ** 2)


@dataclass(frozen=True, eq=False)
class PagingCurve:
    levels: FloatArray
    cpu_utilization: FloatArray
    paging_utilization: FloatArray

    @property
    def best(self) -> int:
        """The position of the level with the busiest CPU."""
        return int(self.cpu_utilization.argmax())


def usual_paging(machine: Machine) -> Paging:
    """Return made-up settings that put the collapse within view for this machine."""
    fault_time = float(f"{machine.model.service_times[machine.cpu_row, 0]:.2g}")
    busiest = machine.model.demands.max() / machine.cpu_demand
    return Paging(256, fault_time, float(f"{20 * fault_time / busiest:.2g}"), 128)


def paging_curve(machine: Machine, paging: Paging, up_to: int) -> PagingCurve:
    """Add a paging device, which a job visits once for each lifetime of its CPU time."""
    levels = np.arange(1, up_to + 1)
    faults = machine.cpu_demand / paging.lifetime(paging.memory / levels)
    demands = faults * paging.fault_time
    throughput = machine.throughput_with(None, levels, demands)
    return PagingCurve(
        levels.astype(float), machine.cpu_utilization(throughput), throughput * demands
    )


def paging_curves(machine: Machine, variants: tuple[Paging, ...]) -> list[PagingCurve]:
    """Return each variant's curve, over levels that show every peak and the fall after it."""
    peak = max(paging_curve(machine, paging, _HIGHEST_LEVEL).best + 1 for paging in variants)
    up_to = min(max(3 * peak, 12), _HIGHEST_LEVEL)
    return [paging_curve(machine, paging, up_to) for paging in variants]
