"""A scenario: named changes to the stations of a baseline model."""

from dataclasses import dataclass

from qn.errors import ModelError, listing
from qn.model import Model, Station
from qn.model.edits import with_speedup, with_station


def takes_servers(station: Station) -> bool:
    return not station.is_delay and station.speed is None


def with_servers(model: Model, station: str, servers: float) -> Model:
    """Set a station's servers. Its capacity stays, unless it leaves them no room to wait in."""
    place = model.stations[model.station_index(station)]
    follows = place.capacity is not None and place.capacity <= max(place.servers, servers)
    return with_station(
        model, station, servers=servers, capacity=servers if follows else place.capacity
    )


def can_add_servers(model: Model, station: str) -> bool:
    return takes_servers(model.stations[model.station_index(station)]) and not model.is_slotted


@dataclass(frozen=True)
class Change:
    """A station made `speed` times as fast, and given more servers."""

    station: str
    speed: float = 1.0
    added_servers: int = 0

    @property
    def amount(self) -> str:
        """The change in words, such as "1 more server". It is empty if there is none."""
        parts = [f"{self.speed:.3g}× as fast"] if self.speed != 1 else []
        if self.added_servers:
            parts.append(f"{self.added_servers:,} more server{'s' * (self.added_servers > 1)}")
        return " and ".join(parts)

    @property
    def instruction(self) -> str:
        """Such as "add 2 servers to Web"."""
        servers = f"{self.added_servers:,} server{'s' * (self.added_servers > 1)}"
        if self.speed == 1:
            return f"add {servers} to {self.station}"
        faster = f"make {self.station} {self.speed:.3g}× as fast"
        return f"{faster} with {servers.replace(' ', ' more ')}" if self.added_servers else faster

    def apply(self, model: Model) -> Model:
        if self.added_servers:
            station = model.stations[model.station_index(self.station)]
            if not takes_servers(station):
                raise ModelError(
                    f"'{self.station}' is a delay or has a speed table, so it can't be given "
                    "servers. Make it faster instead."
                )
            model = with_servers(model, self.station, station.servers + self.added_servers)
        return model if self.speed == 1 else with_speedup(model, self.station, self.speed)


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...] = ()

    @property
    def summary(self) -> str:
        return "; ".join(f"{c.station}: {c.amount}" for c in self.changes) or "No change"

    def apply(self, model: Model) -> Model:
        if missing := [c.station for c in self.changes if c.station not in model.station_names]:
            raise ModelError(
                f"Scenario '{self.name}' changes {listing(missing)}, which the model no longer "
                "has. Give the station its old name back, or delete the scenario."
            )
        for change in self.changes:
            model = change.apply(model)
        return model
