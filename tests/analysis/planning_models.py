"""Small models for the planner's questions."""

import qn
from qn.formats.samples import sample


def network(demands, *, think=None, stations=None, **load):
    """Return one class that visits each station once. `stations` gives their extra keys."""
    listed = [{"name": name, **(stations or {}).get(name, {})} for name in demands]
    if think is not None:
        listed.append({"name": "Users", "discipline": "delay"})
        demands, load = demands | {"Users": think}, load | {"completes_at": "Users"}
    jobs = {"name": "Jobs", "service": demands, "visits": dict.fromkeys(demands, 1), **load}
    return qn.Model.from_dict({"time_unit": "s", "stations": listed, "classes": [jobs]})


def two_classes(first, second):
    """Return two classes, with these loads, on two processor-sharing stations."""
    stations = [{"name": "A", "discipline": "ps", "servers": 2}, {"name": "B", "discipline": "ps"}]
    classes = [
        {"name": name, "service": service, "visits": {"A": 1, "B": 1}, **load}
        for name, service, load in [
            ("Red", {"A": 1.0, "B": 0.2}, first),
            ("Blue", {"A": 0.3, "B": 0.7}, second),
        ]
    ]
    return qn.Model.from_dict({"time_unit": "s", "stations": stations, "classes": classes})


CENTRAL = sample("central_server")
QUEUE = network({"Desk": 0.5}, arrival_rate=1)
TIERS = network(
    {"Web": 0.3, "App": 0.5, "Disk": 0.2},
    think=4,
    population=20,
    stations={"App": {"servers": 2}, "Disk": {"speed": [1, 1.4, 1.6]}},
)
# Throughput rises to a peak, and then falls to 0.2 a second.
THRASHING = network(
    {"Memory": 1.0}, think=3, population=5, stations={"Memory": {"speed": [1, 2, 2.5, 1, 0.2]}}
)
