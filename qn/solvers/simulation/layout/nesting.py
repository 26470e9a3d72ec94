"""The regions that can fill up, as a tree."""

from collections.abc import Iterable

from qn.model import Model
from qn.numerics.simulation.tables import NONE, UNLIMITED
from qn.solvers.local_balance import outermost_first, overlapping_regions
from qn.solvers.simulation.layout.choices import Record


def overlap_refusal(model: Model) -> str | None:
    for first, second, _ in overlapping_regions(model):
        return (
            f"Regions {first + 1} and {second + 1} overlap in part, so their jobs could "
            "block each other for ever. Put one inside the other, or keep them apart."
        )
    return None


class Nesting:
    def __init__(self, model: Model) -> None:
        self._regions = model.regions
        self._around: dict[str, list[int]] = {name: [] for name in model.station_names}
        # Outer regions come first, so that no two jobs each hold what the other waits for.
        for number in outermost_first(model):
            for name in model.regions[number].stations:
                self._around[name].append(number)

    def innermost(self, stations: Iterable[str]) -> int:
        """Return the innermost region that holds all these stations."""
        levels = zip(*(self._around[name] for name in stations), strict=False)
        return [NONE, *(level[0] for level in levels if len(set(level)) == 1)][-1]

    def rows(self, first_line: int) -> list[Record]:
        rows = []
        for number, region in enumerate(self._regions):
            around = self._around[region.stations[0]]
            depth = around.index(number) if number in around else 0
            rows.append(
                {
                    "outer": around[depth - 1] if depth else NONE,
                    "depth": depth,
                    "free": region.max_jobs,
                    "max_waiting": UNLIMITED if region.max_waiting is None else region.max_waiting,
                    "line": first_line + number,
                }
            )
        return rows
