"""The one way to write a small synthetic model in a test.

network(jobs(3, Users=5, CPU=erlang(2, 1), completes_at="Users"), Users=DELAY, time_unit="s")

A keyword is a key of the class or the model if there is such a key, and else a station's name.
"""

from itertools import pairwise

import qn
from qn.model import JobClass
from tests.cases import load_cases

DELAY, PS = {"discipline": "delay"}, {"discipline": "ps"}
_WAYS = {"visits", "path"}


def case(name):
    return qn.Model.from_dict(load_cases("stages")[name]["model"])


def erlang(stages, mean):
    return {"distribution": "erlang", "stages": stages, "mean": mean}


def hyper(chance, short, long):
    return {
        "distribution": "hyperexponential",
        "probabilities": [chance, 1 - chance],
        "means": [short, long],
    }


def geometric(mean):
    return {"distribution": "geometric", "mean": mean}


LOOPING = {
    "distribution": "stages",
    "means": [0.5, 2],
    "entry": [0.75, 0.25],
    "next": [[0.125, 0.5], [0.25, 0]],
}


def jobs(population, routing=None, **service):
    """Return a closed class, which goes round its stations in turn unless it says another way."""
    keys = _taken(service, JobClass)
    ring = {name: {after: 1} for name, after in pairwise([*service, *service][: len(service) + 1])}
    way = {} if keys.keys() & _WAYS else {"routing": routing or ring}
    return {"population": population, "service": service, **way, **keys}


def arrivals(rate, routing=None, **service):
    """Return an open class, which passes its stations in turn unless it says another way."""
    keys = _taken(service, JobClass)
    line = {name: {after: 1} for name, after in pairwise(service)}
    way = {"entry": {next(iter(service)): 1}, "routing": routing or line}
    load = {} if rate is None else {"arrival_rate": rate}
    return {**load, "service": service, **({} if keys.keys() & _WAYS else way), **keys}


def by_visits(job_class):
    """Return the class with one visit to each of its stations, in place of its routing."""
    kept = {key: value for key, value in job_class.items() if key not in ("routing", "entry")}
    return kept | {"visits": dict.fromkeys(job_class["service"], 1)}


def network(*classes, **settings):
    """Return a model of these classes, named C0, C1, ... unless they have names.

    `settings` holds the model's own keys, and by a station's name the keys of that station.
    """
    keys = _taken(settings, qn.Model)
    names = dict.fromkeys([*(name for c in classes for name in c["service"]), *settings])
    stations = [{"name": name, **settings.get(name, {})} for name in names]
    named = [{"name": f"C{i}", **job_class} for i, job_class in enumerate(classes)]
    return qn.Model.from_dict({"stations": stations, "classes": named, **keys})


def _taken(given, record):
    return {key: given.pop(key) for key in list(given) if key in record.model_fields}
