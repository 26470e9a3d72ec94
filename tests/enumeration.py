"""Small random models, and their product form summed state by state with nothing from qn."""

import itertools
import math
import random
from collections import defaultdict

import numpy as np


def random_model(seed, closed=1, open_=0, stations=4, most_jobs=6):
    """Return a stable product-form model file with every kind of station, and full routing."""
    rng = random.Random(seed)
    names = [f"S{i}" for i in range(stations)]
    places = [{"name": name} | _random_kind(rng) for name in names]
    shared = {name: rng.uniform(0.2, 2) for name in names}
    classes = []
    for v in range(closed + open_):
        used = names if v == 0 else sorted(rng.sample(names, rng.randint(1, stations)))
        service = {
            place["name"]: shared[place["name"]]
            if place["discipline"] == "fcfs"
            else rng.uniform(0.2, 2)
            for place in places
            if place["name"] in used
        }
        if len(used) > 2 and rng.random() < 0.25:
            service[used[-1]] = 0
        stays = 1 if v < closed else 0.4
        job_class = {
            "name": f"C{v}",
            "service": service,
            "routing": {name: _random_row(rng, used, stays) for name in used},
        }
        if v < closed:
            job_class["population"] = rng.randint(1, most_jobs)
        else:
            job_class["arrival_rate"] = rng.uniform(0.02, 0.1) / open_
            job_class["entry"] = _random_row(rng, used, 1)
        classes.append(job_class)
        if v < closed and all(places[names.index(n)]["discipline"] == "lcfs-pr" for n in used):
            places[names.index(used[0])]["discipline"] = "ps"  # or the chain could split
    rng.shuffle(classes)
    return {"format": 1, "stations": places, "classes": classes}


def _random_kind(rng):
    discipline = rng.choice(["fcfs", "fcfs", "ps", "lcfs-pr", "delay"])
    table = [round(rng.uniform(0.8, 3), 2) for _ in range(rng.randint(1, 5))]
    size = rng.choice([{}, {"servers": rng.randint(2, 4)}, {"speed": table}])
    return {"discipline": discipline} | ({} if discipline == "delay" else size)


def _random_row(rng, names, total):
    weights = [rng.uniform(0.1, 1) for _ in names]
    return {name: total * w / sum(weights) for name, w in zip(names, weights, strict=True)}


def speed(station, jobs):
    if station.get("discipline") == "delay":
        return jobs
    if "speed" in station:
        return station["speed"][min(jobs, len(station["speed"])) - 1]
    return min(jobs, station.get("servers", 1))


def visits(data, job_class):
    names = [station["name"] for station in data["stations"]]
    rows = job_class["routing"]
    matrix = np.eye(len(names)) - [[rows.get(a, {}).get(b, 0) for a in names] for b in names]
    if "entry" in job_class:
        return np.linalg.solve(matrix, [job_class["entry"].get(name, 0) for name in names])
    first = np.eye(len(names))[min(map(names.index, rows))]
    matrix[first.argmax()] = first
    return np.linalg.solve(matrix, first)


def spreads(jobs, places):
    """Yield every way to put so many jobs in so many places."""
    for bars in itertools.combinations(range(jobs + places - 1), places - 1):
        yield tuple(np.diff([-1, *bars, jobs + places - 1]) - 1)


class Enumeration:
    """Every state as jobs[state, station, class], with its probability."""

    def __init__(self, data, most_open=0):
        self.stations, self.classes = data["stations"], data["classes"]
        size = len(self.stations)
        self.visits = np.array([visits(data, c) for c in self.classes]).T
        self.times = np.array(
            [[c["service"].get(s["name"], 0) for c in self.classes] for s in self.stations]
        )
        loads = self.visits * self.times * [c.get("arrival_rate", 1) for c in self.classes]
        choices = [
            list(spreads(c["population"], size))
            if "population" in c
            else [spread[:-1] for spread in spreads(most_open, size + 1)]
            for c in self.classes
        ]
        self.jobs = np.array(list(itertools.product(*choices))).transpose(0, 2, 1)
        self.totals = self.jobs.sum(axis=2)
        counts = range(self.totals.max() + 1)
        factorial = np.array([float(math.factorial(k)) for k in counts])
        self.speeds = np.array([[speed(s, k) if k else 1 for k in counts] for s in self.stations])
        slowdown = np.cumprod(self.speeds, axis=1, dtype=float)[range(size), self.totals]
        weights = (loads**self.jobs / factorial[self.jobs]).prod(axis=(1, 2))
        weights *= (factorial[self.totals] / slowdown).prod(axis=1)
        self.constant = weights.sum()
        self.chances = weights / self.constant

    def distribution(self, *counts):
        result = np.zeros([count.max() + 1 for count in counts])
        np.add.at(result, counts, self.chances)
        return result

    def departures(self, row, column):
        """Return the rate at which a class leaves a station, in each state."""
        share = self.jobs[:, row, column] / np.maximum(self.totals[:, row], 1)
        return share * self.speeds[row, self.totals[:, row]] / self.times[row, column]

    def left_behind(self, row, column):
        """Return what departures leave behind, which in the long run is what arrivals find."""
        flow = np.bincount(self.totals[:, row], self.chances * self.departures(row, column))[1:]
        return flow / flow.sum()


def visit_cdf(data, row, times):
    """Return P(visit <= t) at an FCFS station, from the chain of the whole closed network."""
    from scipy.linalg import expm

    network = Enumeration(data)
    names = [station["name"] for station in data["stations"]]
    routing, servers = data["classes"][0]["routing"], data["stations"][row].get("servers", 1)

    def moves(state):
        for i, j in itertools.product(np.flatnonzero(state), range(len(names))):
            rate = network.speeds[i, state[i]] / network.times[i, 0]
            after = tuple(n - (k == i) + (k == j) for k, n in enumerate(state))
            yield i, j, after, rate * routing[names[i]].get(names[j], 0)

    states = list(map(tuple, network.totals))
    tagged = [(state, place) for state in states for place in range(1, state[row] + 1)]
    index = {key: position for position, key in enumerate(tagged)}
    start, generator = defaultdict(float), np.zeros((len(tagged), len(tagged)))
    for state, chance in zip(states, network.chances, strict=True):
        for _, j, after, rate in moves(state):
            if j == row:
                start[after, after[row]] += chance * rate
    for (state, place), here in index.items():
        for i, _, after, rate in moves(state):
            generator[here, here] -= rate
            if i != row:
                generator[here, index[after, place]] += rate
                continue
            busy = min(servers, state[row])
            for leaver in set(range(1, busy + 1)) - {place}:
                generator[here, index[after, place - (leaver < place)]] += rate / busy
    entry = np.array([start[key] for key in tagged])
    return [1 - (entry @ expm(generator * time)).sum() / entry.sum() for time in times]


def padded(first, second):
    """Return two arrays padded with zeros to one shape."""
    shape = np.maximum(first.shape, second.shape)
    return [np.pad(a, [(0, extra) for extra in shape - a.shape]) for a in (first, second)]
