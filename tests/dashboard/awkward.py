"""Every view of the dashboard, and models that are hard to show."""

from qn.dashboard.pages.learn import LESSONS
from qn.formats.samples import sample
from qn.model.edits import with_load
from tests.models import PS, by_visits, jobs, network

MARKUP = ["<b>x</b>", "**a**", "$a$", '"; --', "=1+1"]
VIEWS = [
    ("explore", ""),
    ("queues", ""),
    ("norton", ""),
    *(("what-if", view) for view in ("speeds", "sweep", "upgrades")),
    ("plan", ""),
    *(("studies", view) for view in ("balancing", "paging", "buffers")),
    *(("methods", view) for view in ("compare", "balance", "formulas")),
    *(("learn", lesson) for lesson in LESSONS),
]


def ring(names, service=None, discipline="fcfs", population=3):
    times = {name: service or 1 + n % 7 for n, name in enumerate(names)}
    stations = {name: {"discipline": discipline} for name in names}
    return network(jobs(population, name=names[0], **times), **stations)


def many_classes():
    times = [{f"Server {n}": 1 + (n * c) % 5 for n in range(8)} for c in range(10)]
    return network(*(by_visits(jobs(200, **each)) for each in times), **dict.fromkeys(times[0], PS))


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
