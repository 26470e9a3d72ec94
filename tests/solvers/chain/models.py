"""Synthetic models with staged service, written briefly."""

from itertools import pairwise

import qn
from tests.cases import load_cases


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
    """Return a closed class, which goes round its stations in turn unless it has `routing`."""
    names = list(service)
    ring = {name: {names[(i + 1) % len(names)]: 1} for i, name in enumerate(names)}
    return {"population": population, "service": service, "routing": routing or ring}


def arrivals(rate, routing=None, **service):
    """Return an open class, which passes its stations in turn unless it has `routing`."""
    names = list(service)
    line = {name: {after: 1} for name, after in pairwise(names)}
    entry = {names[0]: 1}
    return {"arrival_rate": rate, "entry": entry, "service": service, "routing": routing or line}


def network(*classes, **settings):
    """Return a model of these classes. `settings` holds the keys of the stations that have any."""
    names = dict.fromkeys(name for job_class in classes for name in job_class["service"])
    return qn.Model.from_dict(
        {
            "format": 1,
            "stations": [{"name": name, **settings.get(name, {})} for name in names],
            "classes": [{"name": f"C{i}", **job_class} for i, job_class in enumerate(classes)],
        }
    )
