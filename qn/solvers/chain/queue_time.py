"""The time of one visit, from the local state that the arriving job finds.

At FCFS servers no later arrival delays a job. So it waits while the station works off what the
job found, until a server is free, and is then served.
"""

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array

from qn.errors import ModelError
from qn.model.distributions import StageNetwork
from qn.numerics.arrays import FloatArray
from qn.numerics.markov.absorption import absorption_time
from qn.numerics.markov.transitions import Transitions
from qn.solvers.chain.continuous import Chain
from qn.solvers.chain.layout import Site
from qn.solvers.distributions import NO_TIME, TimeDistribution, mixture
from qn.solvers.local_balance import serves_undisturbed


def visit_time(chain: Chain, station: int, found: FloatArray) -> TimeDistribution:
    """`found` is the share of the arrivals by class and local state."""
    site = next((site for site in chain.layout.sites if site.row == station), None)
    waiting = [] if site is None else [c for c in site.services if found[c].any()]
    parts = []
    if site is not None and waiting:
        _check_discipline(chain, site)
        parts = [
            (found[c].sum(), absorption_time(*_visit(chain, site, found[c], site.services[c])))
            for c in waiting
        ]
    return mixture([*parts, (np.delete(found, waiting, axis=0).sum(), NO_TIME)])


def _check_discipline(chain: Chain, site: Site) -> None:
    station, model = site.station, chain.layout.model
    if serves_undisturbed(model, site.row):
        return
    if station.discipline != "fcfs" or len(set(station.speed or ())) > 1:
        raise ModelError(
            f"There is no queue-time distribution for '{station.name}' from global balance, "
            "because in its chain later arrivals change a job's time there. Use the method "
            "'simulation'."
        )


def _visit(
    chain: Chain, site: Site, found: FloatArray, service: StageNetwork
) -> tuple[FloatArray, csr_array, FloatArray]:
    """Return the start, rates and exit rates of a chain: the wait's states, then the service's."""
    local, number = chain.local, chain.layout.sites.index(site)
    own = np.arange(local.starts[number], local.starts[number + 1])
    must_wait = local.jobs[own].sum(axis=1) >= site.room
    full, free = own[must_wait], own[~must_wait]
    moves = Transitions.joined([local.stage_changes, local.departures])
    shape = (len(local.jobs),) * 2
    draining = csr_array((moves.weight, (moves.source, moves.target)), shape)[full]
    starts = coo_array(draining[:, free].sum(axis=1)[:, None]) @ coo_array(service.entry[None, :])
    pace = site.station.speeds(1)[0] / service.means
    stages = diags_array(pace) @ csr_array(service.next)
    rates = block_array([[draining[:, full], starts], [None, stages]], format="csr")
    start = np.append(found[full], found[free].sum() * service.entry) / found.sum()
    return start, rates, np.append(np.zeros(len(full)), pace * service.exit)
