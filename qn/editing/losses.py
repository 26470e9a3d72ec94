"""What a change of form takes from a model, so that the user can be told beforehand."""

from collections.abc import Iterator

from qn.editing.draft import Draft
from qn.errors import listing


def losses(before: Draft, after: Draft) -> Iterator[str]:
    """Name what a file saved after an edit would no longer hold, other than what was typed over."""
    for number, station in before.stations.items():
        if number not in after.stations:
            yield f"the station '{station.name}', with its time"
        elif after.stations[number].is_delay > station.is_delay and station.servers_or_speed != 1:
            yield f"the servers or speed table of '{station.name}'"
    if len(after.regions) < len(before.regions):
        yield "the limit on the jobs inside"
    for old, new in zip(before.classes, after.classes, strict=True):
        if old.is_routed and not new.is_routed:
            yield "the routing, and with it the order of a job's visits"
        if old.is_open != new.is_open:
            yield f"the {'arrival rate' if old.is_open else 'population'} of '{old.name}'"
        if old.shapes and after.is_slotted > before.is_slotted:
            yield f"the service distribution at {listing(before.names[n] for n in old.shapes)}"
