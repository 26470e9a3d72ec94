"""Chandy's product form for states that say which stage of service each job is in."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from qn.errors import ModelError, listing
from qn.model import Model
from qn.model.distributions import stage_network
from qn.model.features import EVERYTHING, SWITCHING, Support
from qn.model.network import check_model
from qn.solvers.local_balance import never_queues, product_form_refusal
from qn.solvers.methods import solve
from qn.solvers.splitting import stacks

Job = int | tuple[str, int]
Jobs = int | Mapping[str, int] | Sequence[Job]

_SUPPORT = Support("The probability of stages", EVERYTHING - SWITCHING)


def stage_probability(model: Model, state: Mapping[str, Jobs]) -> float:
    """Return the probability of a state of a product-form model, down to the stages of service.

    A station has a list of its jobs' stages, counted from 1, or of (class, stage) pairs. Under
    "lcfs-pr" the list is the stack, with the job in service first; elsewhere its order is
    ignored. A station with a count, as in `Solution.state_probability`, is summed over its stages.

    >>> import qn
    >>> data = qn.sample("central_server").to_dict()
    >>> data["stations"][0]["discipline"] = "ps"
    >>> data["classes"][0]["service"]["CPU"] = {"distribution": "erlang", "stages": 2, "mean": 28}
    >>> model = qn.Model.from_dict(data)
    >>> round(qn.stage_probability(model, {"CPU": [1, 2], "Disk": 2}) * 57, 9)
    2.0
    """
    check_model(model, "stage_probability")
    _SUPPORT.check(model)
    if refusal := product_form_refusal(model):
        raise ModelError(refusal)
    counts: dict[str, Any] = dict(state)
    log_chance = 0.0
    for station, jobs in state.items():
        if isinstance(jobs, list | tuple):
            row = model.station_index(station)
            listed = [_job(model, station, job) for job in jobs]
            counts[station] = Counter(name for name, _ in listed)
            log_chance += _log_arrangement(model, row, listed)
    return solve(model, "convolution").state_probability(counts) * math.exp(log_chance)


def _job(model: Model, station: str, job: object) -> tuple[str, int]:
    match job:
        case Integral() if len(model.classes) == 1:
            return model.class_names[0], int(job)
        case (str(name), Integral() as stage):
            return model.class_names[model.class_index(name)], int(stage)
    raise ModelError(
        f"A job at '{station}' is given as {job!r}. Write a pair of its class and its stage, "
        f"such as ({listing(model.class_names[:1])}, 1). With one class, the stage will do."
    )


def _log_arrangement(model: Model, row: int, jobs: list[tuple[str, int]]) -> float:
    """Return the log of the chance of these stages, given the number of jobs of each class.

    Each job is in a stage in proportion to ATERM * PTERM, the time that a service spends there.
    """
    station, kinds = model.stations[row], Counter(jobs)
    log_chance = 0.0
    for (name, stage), count in kinds.items():
        if not (share := _share_of_service(model, row, name, stage)):
            return -math.inf
        log_chance += count * math.log(share)
    log_chance += _log_factorials(Counter(name for name, _ in jobs))
    if station.discipline == "lcfs-pr":
        return log_chance - math.lgamma(len(jobs) + 1)
    return log_chance - _log_factorials(kinds)


def _share_of_service(model: Model, row: int, job_class: str, stage: int) -> float:
    column, station = model.class_index(job_class), model.stations[row]
    if not model.served[row, column]:
        return 0.0
    service = model.classes[column].service[station.name]
    network = stage_network(service)
    written = len(getattr(service, "means", network.means))
    if not 1 <= stage <= written:
        raise ModelError(
            f"The service of '{job_class}' at '{station.name}' has no stage {stage}. "
            f"Use 1 to {written}."
        )
    if not station.facts.insensitive and written > 1 and not never_queues(model, row):
        raise ModelError(
            f"Jobs wait at '{station.name}' without being in a stage. Give only their number."
        )
    if written > 1 and model.loads[column] > 1 and any(row in s.rows for s in stacks(model)):
        raise ModelError(
            f"Jobs stay at '{station.name}', so those beneath the newest keep the stages that "
            "they start in. Give only their number."
        )
    shares = network.visits * network.means / network.mean
    return float(dict(zip(network.numbers, shares, strict=True)).get(stage - 1, 0.0))


def _log_factorials(counts: Counter[Any]) -> float:
    return sum(math.lgamma(count + 1) for count in counts.values())
