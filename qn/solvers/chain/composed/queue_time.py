"""The time of one visit, from the local state that the arriving job finds.

At FCFS servers no later arrival delays a job. So it waits while the station works off what the
job found, until a server is free, and is then served.
"""

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array

from qn.model import Model
from qn.numerics.arrays import FloatArray
from qn.numerics.markov.absorption import absorption_time
from qn.numerics.markov.transitions import Transitions
from qn.solvers.chain.composed.states import Chain
from qn.solvers.distributions import NO_TIME, TimeDistribution, mixture
from qn.solvers.local_balance import serves_in_order, serves_undisturbed


def has_formula(model: Model, row: int) -> bool:
    """Say whether no later arrival changes a job's time at a station."""
    has_one_speed = len(set(model.stations[row].speed or ())) <= 1
    return serves_undisturbed(model, row) or (serves_in_order(model, row) and has_one_speed)


def visit_time(
    chain: Chain, station: int, found: FloatArray, with_service: bool
) -> TimeDistribution:
    """Return the wait, or the whole visit. `found` is the arrivals by class and local state."""
    layout, local, parts = chain.layout, chain.local, []
    at_once = found.copy()
    if (number := layout.site_at.get(station)) is not None:
        site, own = layout.sites[number], np.arange(*local.starts[number : number + 2])
        must_wait = local.jobs[own].sum(axis=1) >= site.room
        full, free = own[must_wait], own[~must_wait]
        moves = Transitions.joined([local.stage_changes, local.departures])
        draining = csr_array((moves.weight, (moves.source, moves.target)), (len(local.jobs),) * 2)
        waits, starts = draining[full][:, full], draining[full][:, free].sum(axis=1)
        for stop, service in site.services.items():
            arrivals = at_once[layout.stops[stop].job_class]
            start, rates, exits = arrivals[full], waits, starts
            if with_service:
                pace = site.station.speeds(1)[0] / service.means
                begins = coo_array(starts[:, None]) @ coo_array(service.entry[None, :])
                stages = diags_array(pace) @ csr_array(service.next)
                start = np.append(start, arrivals[free].sum() * service.entry)
                rates = block_array([[waits, begins], [None, stages]], format="csr")
                exits = np.append(0 * starts, pace * service.exit)
            arrivals[own if with_service else full] = 0.0
            if share := start.sum():
                parts.append((share, absorption_time(start / share, rates, exits)))
    return mixture([*parts, (at_once.sum(), NO_TIME)])
