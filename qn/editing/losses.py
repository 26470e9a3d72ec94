"""What a change of form takes from a model, so that the user can be told beforehand."""

from collections.abc import Iterator

from qn.editing.draft import Draft, DraftStages, Form, Shape, Typo
from qn.editing.forms import in_turn
from qn.editing.stages import follows_from_variation
from qn.editing.timings import Timing
from qn.model.distributions import Hyperexponential, Stages
from qn.model.distributions.general import Samples

_FORMS: dict[Form, str] = {
    "routing": "the routing, and with it the order of a job's visits",
    "visits": "the even order in which a job makes its visits",
    "path": "the path: the order of its steps, and any forks and balancers",
}


def losses(before: Draft, after: Draft) -> Iterator[str]:
    """Name what a file saved after an edit would no longer hold, other than what was typed over."""
    for number, station in before.stations.items():
        if number not in after.stations:
            yield f"the station '{station.name}', with its time"
        elif after.stations[number].is_delay > station.is_delay and station.servers_or_speed != 1:
            yield f"the servers or speed table of '{station.name}'"
    if len(after.regions) < len(before.regions):
        yield "the limit on the jobs inside"
    for index in range(len(before.classes)):
        yield from _of_class(before, after, index)


def _of_class(before: Draft, after: Draft, index: int) -> Iterator[str]:
    old, new = before.classes[index], after.classes[index]
    if old.form != new.form and (in_turn(before, index) or ()) != in_turn(after, index):
        yield _FORMS[old.form]
    if old.has_own_jobs and (old.is_open != new.is_open or not new.has_own_jobs):
        yield f"the {'arrival rate' if old.is_open else 'population'} of '{old.name}'"
    for number in before.impatient_at(index):
        if number in after.stations and not after.has_line(number):
            yield f"the patience of '{old.name}' at '{before.names[number]}'"
    for (key, station), shape in old.shapes.items():
        is_slotted = key == "service" and after.is_slotted > before.is_slotted
        if is_slotted or _drops_detail(shape, new.shapes.get((key, station))):
            what = "measurements" if isinstance(shape, Samples) else "distribution"
            yield f"the {what} of the {Timing(index, key, station).name(before)}"


def _drops_detail(old: Shape, new: Shape | None) -> bool:
    """Say whether measurements or stages give way to a distribution that can't hold them."""
    if isinstance(old, Samples):
        return not isinstance(new, Samples | Typo)
    if old == new or isinstance(new, DraftStages | Stages):
        return False
    return isinstance(old, Stages | Hyperexponential) and not follows_from_variation(old)
