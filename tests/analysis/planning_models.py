"""Small models for the planner's questions."""

import qn
from tests.models import DELAY, PS, arrivals, by_visits, jobs, network


def two_classes(first, second):
    """Return two classes, with these loads, on two processor-sharing stations."""
    red = by_visits(arrivals(None, A=1.0, B=0.2, name="Red")) | first
    blue = by_visits(arrivals(None, A=0.3, B=0.7, name="Blue")) | second
    return network(red, blue, A=PS | {"servers": 2}, B=PS, time_unit="s")


CENTRAL = qn.sample("central_server")
QUEUE = network(by_visits(arrivals(1, Desk=0.5, name="Jobs")), time_unit="s")
TIERS = network(
    by_visits(jobs(20, Web=0.3, App=0.5, Disk=0.2, Users=4, completes_at="Users", name="Jobs")),
    App={"servers": 2},
    Disk={"speed": [1, 1.4, 1.6]},
    Users=DELAY,
    time_unit="s",
)
# Throughput rises to a peak, and then falls to 0.2 a second.
THRASHING = network(
    by_visits(jobs(5, Memory=1.0, Users=3, completes_at="Users", name="Jobs")),
    Memory={"speed": [1, 2, 2.5, 1, 0.2]},
    Users=DELAY,
    time_unit="s",
)
