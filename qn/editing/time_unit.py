"""Writing a draft in another unit of time."""

from dataclasses import replace

from qn.editing.draft import Cell, Cells, Draft, DraftClass, DraftStages, Typo, tidy
from qn.errors import ModelError, listing
from qn.model.units import SECONDS


def converted(draft: Draft, unit: str | None) -> Draft:
    """Return the same network with every time and rate in `unit`, or say why there is none."""
    if draft.time_unit not in SECONDS or unit not in SECONDS:
        raise ModelError(f"Numbers are converted only between {', '.join(SECONDS)}.")
    if draft.is_slotted:
        raise ModelError("Slotted time counts slots, and the unit is the length of one.")
    parts = (draft, *draft.stations.values(), *draft.classes, *draft.regions)
    if unknown := {key for part in parts for key in part.others}:
        raise ModelError(f"The editor can't convert {listing(sorted(unknown))}.")
    factor = SECONDS[draft.time_unit] / SECONDS[unit]
    return replace(draft, time_unit=unit, classes=tuple(_class(c, factor) for c in draft.classes))


def _class(job_class: DraftClass, factor: float) -> DraftClass:
    def longer(times: Cells) -> Cells:
        return {number: _scaled(time, factor) for number, time in times.items()}

    # A finished shape follows its mean time. Unfinished stages have times of their own.
    shapes = {
        key: replace(s, means=longer(s.means)) if isinstance(s, DraftStages) else s
        for key, s in job_class.shapes.items()
    }
    load = _scaled(job_class.load, 1 / factor) if job_class.is_open else job_class.load
    times, patience = longer(job_class.times), longer(job_class.patience)
    return replace(job_class, load=load, times=times, patience=patience, shapes=shapes)


def _scaled(cell: Cell, factor: float) -> Cell:
    return cell if isinstance(cell, Typo) else tidy(cell * factor)
