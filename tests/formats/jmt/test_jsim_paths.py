"""Drawings with forks and balancers become paths."""

import random

import numpy as np
import pytest

import qn
from tests.cases import close_to
from tests.formats.jmt.drawings import (
    IN_TURN,
    SHORTEST,
    by_class,
    chances,
    closed_class,
    delay,
    first_class,
    fork,
    java,
    join,
    open_class,
    opened,
    queue,
    router,
    section,
    source,
    switch,
    value,
)

BOTH = {"all": [["A"], ["B"]]}
TURNS = {"one_of": [["A"], ["B"]], "by": "round-robin"}
FORK = {"F": fork(), "J": join()}
RETRY = chances(R=0.25, Out=0.75)


@pytest.mark.parametrize(
    ("links", "nodes", "path"),
    [
        ("In F A J Out, F B J", FORK, [BOTH]),
        ("In F A J Out", FORK | {"F": fork(3)}, [{"all": [["A"]] * 3}]),
        (
            "In F A J Out, F G B K J",
            FORK | {"G": fork(2), "K": join()},
            [{"all": [["A"], [{"all": [["B"], ["B"]]}]]}],
        ),
        ("In R A Out, R B Out", {"R": router(IN_TURN)}, [TURNS]),
        (
            "In C A D Out, C B D",
            {"C": queue(by=SHORTEST)},
            ["C", TURNS | {"by": "shortest-queue"}, "D"],
        ),
        (
            "In R A J Out, R B J R",
            {"R": fork(), "J": join(RETRY)},
            [{"again": 0.25, "steps": [BOTH]}],
        ),
        (
            "In R A Out, R B Out, A R, B R",
            {"R": router(IN_TURN), "A": queue(by=RETRY), "B": queue(by=RETRY)},
            [{"again": 0.25, "steps": [TURNS]}],
        ),
        (
            "In R A Out, R B Gone, A R, B R",
            {"R": router(IN_TURN), "A": queue(by=RETRY), "Gone": section("JobSink")}
            | {"B": queue(by=chances(R=0.25, Gone=0.75))},
            [{"again": 0.25, "steps": [TURNS]}],
        ),
        (
            "In C R A Out, R B Out, In D R, D Out",
            {"R": router(IN_TURN), "In": source(by=chances(C=0.25, D=0.75))}
            | {"D": queue(by=chances(R=1 / 3, Out=2 / 3))},
            [
                {
                    "one_of": [["D"], [{"one_of": [["C"], ["D"]], "by": [0.5, 0.5]}, TURNS]],
                    "by": [0.5, 0.5],
                }
            ],
        ),
        ("In F A J Out, F B J", FORK | {"J": join(kind="PartialJoin", quorum=2)}, [BOTH]),
        (
            "In C F A J D Out, F B J, C D",
            FORK | {"C": queue(by=chances(F=0.2, D=0.8))},
            ["C", {"repeat": 0.2, "steps": [BOTH]}, "D"],
        ),
        (
            "In C F A J C Out, F B J",
            FORK | {"C": queue(by=chances(F=0.5, Out=0.5))},
            ["C", {"repeat": 0.5, "steps": [{"again": 0.5, "steps": [BOTH, "C"]}]}],
        ),
        (
            "In F R A J Out, R B J",
            FORK | {"F": fork(3), "R": router(IN_TURN)},
            [{"all": [[TURNS], [TURNS | {"one_of": [["B"], ["A"]]}], [TURNS]]}],
        ),
    ],
)
def test_a_drawing_becomes_the_path_that_a_person_would_write(links, nodes, path):
    imported = opened(links, **nodes)
    assert (imported.model.to_dict()["classes"][0]["path"], imported.notes) == (path, ())


def test_a_closed_path_starts_at_its_reference_station():
    found = first_class("A J U F A, F B J", closed_class(2, "U"), U=delay(), **FORK)
    assert (found["path"], "think_at" in found) == (["U", BOTH], False)
    found = first_class("R U F A J R, F B J", closed_class(2, "R"), U=delay(), R=router(), **FORK)
    assert (found["path"], found["think_at"]) == (["U", BOTH], [])


def test_a_switch_that_only_renames_a_job_is_followed():
    nodes = {
        "S": switch(a={"b": 1}),
        "A": queue({"a": 9, "b": 0.5}),
        "C": queue({"a": 0.25, "b": 9}),
    }
    classes = open_class() + open_class("b")
    found = first_class("In F S A J C Out, F B J", classes, **FORK, **nodes)
    assert (found["service"]["A"], found["service"]["C"]) == (0.5, 0.25)  # the join restores 'a'
    with pytest.raises(qn.ModelError, match="their time at 'A' depends on that"):
        opened("In F S A J Out, F A", classes, **FORK, **nodes)


def test_a_fork_with_a_capacity_is_a_region_around_its_branches():
    model = opened("In F A J Out, F B J", F=fork(most=4), J=join()).model
    assert model.to_dict()["regions"] == [{"stations": ["A", "B"], "max_jobs": 4}]


def test_an_advanced_fork_takes_each_link_by_its_own_chances():
    def link(name, chance, counts):
        to = java(
            "E", value("stationName", name), value("probability", chance), name="outUnitProbability"
        )
        tasks = (java("E", value("numbers", n), value("probability", p)) for n, p in counts.items())
        return java("OutPath", to, java("E", *tasks, name="JobsPerLinkDis"))

    links = java("OutPath", link("A", 1, {2: 1}), link("B", 0.5, {1: 0.5, 3: 0.5}))
    more = value("isSimplifiedFork", "false") + by_class(
        "ForkStrategy", java("ProbabilitiesFork", links)
    )
    model = opened("In F A J Out, F B J", F=fork(9, more=more), J=join()).model
    assert model.visits[:, 0] == close_to([2, 1])


def test_a_fork_may_name_the_class_and_the_number_of_its_tasks_on_each_link():
    def link(name, **counts):
        classes = java("String", *(value("class", each) for each in counts), name="Classes")
        numbers = java("String", *(value("n", each) for each in counts.values()), name="Numbers")
        return java("ClassJobNum", value("stationName", name), classes, numbers)

    links = java("ClassJobNum", link("A", a=0, b=2), link("B", a=1, b=0), link("C", a=0, b=0))
    strategy = by_class("ForkStrategy", java("MultiBranchClassSwitchFork", links))
    found = first_class(
        "In F A J Out, F B J, F C J",
        open_class() + open_class("b"),
        F=fork(more=value("isSimplifiedFork", "false") + strategy),
        J=join(),
        A=queue({"a": 9, "b": 0.25}),
    )
    assert (found["path"], found["service"]["A"]) == ([{"all": [["A"], ["A"], ["B"]]}], 0.25)


def test_a_reference_station_that_only_a_task_passes_is_refused():
    with pytest.raises(qn.ModelError, match="reference station 'A' is inside a fork"):
        opened("U F A J U, F B J", closed_class(2, "A"), **FORK)


def test_a_round_robin_that_must_be_written_twice_gets_a_note():
    nodes = {"R": router(IN_TURN), "C": queue(by=chances(Wait=0.25, Out=0.75))}
    imported = opened("In R A C Out, R B C Wait R", **nodes)
    assert imported.model.visits[:, 0] == close_to([2 / 3, 4 / 3, 2 / 3, 1 / 3])
    assert "only close to JMT's" in imported.notes[0]


@pytest.mark.parametrize(
    ("links", "nodes", "words"),
    [
        ("In F A Out, F B Out", FORK, "fork at 'F' don't all meet"),
        ("In F A J Out, A F", FORK, "fork at 'F' don't all meet"),
        ("In F A J Out, F B J", FORK | {"J": join(kind="PartialJoin", quorum=1)}, "'J' doesn't"),
        (
            "In F A S B K J Out",
            FORK | {"K": join(), "S": section("Join") + section("ServiceTunnel") + section("Fork")},
            "scaler at 'S'",
        ),
        ("In F A J Out", FORK | {"F": fork(2, 3, order="HeadStrategy")}, "enter the fork at 'F'"),
        ("In F A J Out", FORK | {"F": fork(2, 3, size=5)}, "finite queue before the fork at 'F'"),
        ("In R A Out, R B R", {"R": router(IN_TURN)}, "balancer at 'R' lead back"),
        (
            "In R A Out, R L B Out",
            {"R": router(SHORTEST), "L": router()},
            "shortest queue after 'R'",
        ),
        ("In F A J B C B", FORK, "circle for ever at '[BC]' and '[BC]'"),
    ],
)
def test_a_drawing_that_no_path_can_follow_is_refused(links, nodes, words):
    with pytest.raises(qn.ModelError, match=words):
        opened(links, **nodes)


@pytest.mark.parametrize("seed", range(25))
def test_any_routing_around_a_fork_keeps_the_visits_of_the_traffic_equations(seed):
    rng, names = random.Random(seed), ["A", "B", "C", "D", "F"]
    moves, links, nodes = np.zeros((5, 6)), ["In A", "F X J"], {"F": fork(2)}
    for row, name in enumerate(names):
        for column in (row + 1, *rng.sample(range(6), 2)):
            moves[row, column] = rng.uniform(0.2, 1)
        moves[row] /= moves[row].sum()
        to = {target: p for target, p in zip([*names, "Out"], moves[row], strict=True) if p}
        last = "J" if name == "F" else name
        links += [f"{last} {target}" for target in to]
        nodes[last] = join(chances(**to)) if name == "F" else queue(by=chances(**to))
    visits = np.linalg.solve(np.eye(5) - moves[:, :5].T, np.eye(5)[0]) * [1, 1, 1, 1, 2]
    model = opened(",".join(links), **nodes).model
    assert [model.visits[model.station_index(name), 0] for name in "ABCDX"] == close_to(visits)
