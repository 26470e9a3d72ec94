"""A central-server model, as the studies see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qn.analysis.curves import plan_curve
from qn.analysis.planning.whatif.scenarios import takes_servers
from qn.editing.central_server import recognize
from qn.model import Model
from qn.model.edits import with_service_time
from qn.model.features import ANY_DISTRIBUTION, FORMAT_1, Support
from qn.numerics.arrays import FloatArray, IntArray
from qn.numerics.one_class.two_queues import station_marginals

MOST_LEVELS = 60
STUDIES = Support("A study", FORMAT_1 | ANY_DISTRIBUTION)


@dataclass(frozen=True)
class Machine:
    """One closed class that goes from a CPU to a device and back, with a product form."""

    model: Model
    cpu: str
    devices: tuple[str, ...]

    @cached_property
    def cpu_row(self) -> int:
        return self.model.station_index(self.cpu)

    @cached_property
    def device_rows(self) -> list[int]:
        return [self.model.station_index(name) for name in self.devices]

    @property
    def cpu_demand(self) -> float:
        return float(self.model.demands[self.cpu_row, 0])

    @property
    def level(self) -> int:
        """The model's multiprogramming level, or the nearest that the studies cover."""
        return min(max(int(self.model.loads[0]), 1), MOST_LEVELS)

    def cpu_utilization(self, throughput: FloatArray) -> FloatArray:
        return throughput * self.cpu_demand / self.model.stations[self.cpu_row].servers

    def throughput_with(
        self, device: str | None, levels: IntArray, demands: FloatArray
    ) -> FloatArray:
        """Return the throughput at each level with its own demand at a device, or at a new one."""
        rest, most = self.model, int(levels.max())
        speeds = np.ones(most)
        if device is not None:
            rest = with_service_time(rest, device, 0.0)
            speeds = rest.stations[rest.station_index(device)].speeds(most)
        rates = plan_curve(rest, None, most).solve(()).throughput
        return np.array(
            [
                station_marginals(demand, speeds[:level], rates[:level])[0, :-1]
                @ rates[:level][::-1]
                for level, demand in zip(levels, demands[:, None], strict=True)
            ]
        )


def machine_of(model: Model) -> Machine | None:
    """Return a central server's CPU and devices, with exponential service and no terminals."""
    STUDIES.check(model)
    if (roles := recognize(model)) is None:
        return None
    times = dict(zip(model.station_names, model.service_times[:, 0].tolist(), strict=True))
    visits = dict(zip(model.station_names, model.visits[:, 0].tolist(), strict=True))
    devices = tuple(name for name in roles.devices if times[name])
    stations = [s for s in model.stations if s.name == roles.cpu or s.name in devices]
    is_used = times[roles.cpu] and any(visits[name] for name in devices)
    if not is_used or not all(map(takes_servers, stations)):
        return None
    jobs = {
        "name": model.class_names[0],
        "population": min([int(model.loads[0]), *(region.max_jobs for region in model.regions)]),
        "service": {station.name: times[station.name] for station in stations},
        "visits": {station.name: visits[station.name] for station in stations},
    }
    inner = Model.from_dict({"time_unit": model.time_unit, "stations": stations, "classes": [jobs]})
    return Machine(inner, roles.cpu, devices)
