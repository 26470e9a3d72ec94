"""What a plan for growth assumes until the user says otherwise."""

from collections.abc import Sequence
from dataclasses import replace

from qn.analysis.planning.targets.capacity import Capacity
from qn.analysis.planning.targets.cheapest import Offer
from qn.analysis.planning.targets.obstacles import can_keep_up
from qn.analysis.planning.targets.target import Promise, Target
from qn.analysis.planning.whatif.outcomes import busiest_stations
from qn.analysis.planning.whatif.scenarios import Change
from qn.model import Model
from qn.model.fields import MAX_POPULATION

_USUAL_STATIONS, _MOST_STATIONS = 6, 20


def can_double(target: Target, now: Capacity | None) -> bool:
    return now is not None and now.most is not None and target.kind != "throughput"


def usual_load(model: Model, target: Target, now: Capacity | None) -> float:
    """Return twice the load that fits now, or where there is no such limit, the model's own."""
    job_class = model.classes[model.class_index(target.job_class)]
    load = 2 * now.most if now and now.most and can_double(target, now) else job_class.load
    return load if job_class.is_open else min(max(load, 1), MAX_POPULATION)


def listed_offers(model: Model, promise: Promise, saved: Sequence[Offer]) -> list[Offer]:
    """Return an offer, priced or not, for each station that may need one at the model's load."""
    busiest = busiest_stations(model)[:_MOST_STATIONS]
    short = [
        name for name in busiest if not all(can_keep_up(model, t, Change(name)) for t in promise)
    ]
    known = {name: Offer(name) for name in (*busiest[:_USUAL_STATIONS], *short)}
    known |= {offer.station: offer for offer in saved}
    return [known[name] for name in model.station_names if name in known]


def for_sale(listed: Sequence[Offer]) -> tuple[Offer, ...]:
    """Return the offers that have a price. If none has, every upgrade costs 1."""
    priced = tuple(offer for offer in listed if offer.is_for_sale)
    return priced or tuple(replace(offer, server_price=1, speed_price=1) for offer in listed)
