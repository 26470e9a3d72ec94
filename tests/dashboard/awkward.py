"""Every view of the dashboard, and models that are hard to show."""

import qn
from qn.dashboard.pages.learn import LESSONS
from qn.formats.samples import sample
from qn.model.edits import with_load

MARKUP = ["<b>x</b>", "**a**", "$a$", '"; --', "=1+1"]
VIEWS = [
    ("explore", ""),
    ("queues", ""),
    ("norton", ""),
    *(("what-if", view) for view in ("speeds", "sweep", "upgrades", "target")),
    *(("studies", view) for view in ("balancing", "paging", "buffers")),
    *(("methods", view) for view in ("compare", "balance", "formulas")),
    *(("learn", lesson) for lesson in LESSONS),
]


def ring(names, service=None, discipline="fcfs", **job_class):
    """Stations that jobs visit in turn."""
    routing = {name: {names[(n + 1) % len(names)]: 1} for n, name in enumerate(names)}
    times = {name: service or 1 + n % 7 for n, name in enumerate(names)}
    return qn.Model.from_dict(
        {
            "stations": [{"name": name, "discipline": discipline} for name in names],
            "classes": [
                {"name": names[0], "population": 3, "service": times, "routing": routing}
                | job_class
            ],
        }
    )


def many_classes():
    names = [f"Server {n}" for n in range(8)]
    classes = [
        {
            "name": f"Class {c}",
            "population": 200,
            "service": {name: 1 + (n * c) % 5 for n, name in enumerate(names)},
            "visits": dict.fromkeys(names, 1),
        }
        for c in range(10)
    ]
    stations = [{"name": name, "discipline": "ps"} for name in names]
    return qn.Model.from_dict({"stations": stations, "classes": classes})


AWKWARD = {
    "no jobs": with_load(sample("central_server"), 0),
    "one station": ring(["Only"]),
    "only a delay": ring(["Only"], discipline="delay"),
    "200 stations": ring([f"Station {n}" for n in range(200)], population=50),
    "long names": ring([f"The {n} replica of the customer accounts database" for n in "ABCD"]),
    "markup": ring(MARKUP),
    "overloaded": with_load(sample("open_with_retries"), 500),
    "mixed and overloaded": with_load(sample("mixed"), 500, "Public"),
    "slotted": ring(["A", "B"], {"distribution": "geometric", "mean": 3}),
    "too large for exact": many_classes(),
}
