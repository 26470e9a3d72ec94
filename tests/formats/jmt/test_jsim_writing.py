import random
from xml.etree.ElementTree import fromstring

import pytest

import qn
from qn.formats.files import read_model, write_model
from qn.model.distributions import distribution_of
from tests.cases import close_to
from tests.formats.every_key import MODELS, TIMES
from tests.models import DELAY, PS, arrivals, erlang, jobs, network

BLOCKS = {"capacity": 1, "when_full": "block"}
FORKED = {"all": [["A", "B"], ["A"], []]}
TURNS = {"one_of": [["A"], [], ["B"]], "by": "round-robin"}


def exported(model):
    return fromstring(write_model(model, "model.jsimg").data)


def back(model):
    return read_model(write_model(model, "model.jsimg").data).model


def by_name(model, values):
    return {
        (station, model.class_names[column]): values[row, column]
        for row, station in enumerate(model.station_names)
        for column in model.origins
        if model.demands[row, column]
    }


def with_path(*path, **settings):
    return network(arrivals(0.1, A=1, B=2, path=list(path)), **settings)


@pytest.mark.parametrize(
    "model",
    [
        *map(qn.sample, ("central_server", "mixed", "search_page", "fan_out", "load_balancers")),
        *map(qn.sample, ("call_centre", "production_line", "three_tier")),
        MODELS["switching"],
        network(jobs(2, A=1, B=2, visits={"A": 2.5, "B": 0.5})),
        network(arrivals(0.1, A=1, B=2, visits={"A": 2.5, "B": 0.5})),
        network(jobs(2, A=erlang(2, 1), B=2, visits={"A": 2, "B": 0.5})),
        network(jobs(2, A=1, B=2, path=[FORKED, {"again": 0.5, "steps": [TURNS, "B"]}])),
        with_path({"repeat": 2.5, "steps": ["A", {"one_of": [["B"], [FORKED]]}]}),
    ],
    ids=lambda model: model.name,
)
def test_a_model_comes_back_with_the_same_visits_and_demands(model):
    found = back(model)
    for key in ("visits", "demands"):
        assert by_name(found, getattr(found, key)) == close_to(by_name(model, getattr(model, key)))
    assert found.loads[found.origins] == close_to(model.loads[model.origins])


def random_steps(rng, depth):
    def branches():
        return [random_steps(rng, depth - 1) for _ in range(rng.randint(1, 3))]

    kinds = [
        lambda: {"repeat": rng.choice([0.25, 1.5]), "steps": ["A", *random_steps(rng, depth - 1)]},
        lambda: {"again": 0.25, "steps": [*random_steps(rng, depth - 1), "B"]},
        lambda: {"all": branches()},
        lambda: {"one_of": branches()},
        lambda: {"one_of": [[s, *random_steps(rng, 0)] for s in "AB"], "by": "shortest-queue"},
    ]
    return [
        rng.choice(kinds)() if depth and rng.random() < 0.6 else rng.choice("AB")
        for _ in range(rng.randint(0, 2))
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_random_path_comes_back_with_the_same_visits(seed):
    rng = random.Random(seed)
    path = [*random_steps(rng, 2), "A", "B", *random_steps(rng, 1)]
    model = with_path(*path) if seed % 2 else network(jobs(2, A=1, B=2, path=path))
    found = back(model)
    assert by_name(found, found.visits) == close_to(by_name(model, model.visits))


@pytest.mark.parametrize(
    "path",
    [
        ["A", "B", "A"] * 2 + [TURNS],
        [{"again": 0.25, "steps": [{"all": [["A"], ["A"], ["A"]]}, "B"]}],
        ["A", {"one_of": [["A", "B"], ["B"]], "by": "shortest-queue"}],
    ],
)
def test_a_path_comes_back_step_for_step(path):
    assert back(with_path(*path)).to_dict()["classes"][0]["path"] == path


@pytest.mark.parametrize("time", TIMES[:-1], ids=lambda time: time["distribution"])
def test_a_distribution_comes_back_with_its_mean_and_spread(time):
    model = network(arrivals(None, interarrival=time, A=time, patience={"A": time}))
    found, expected = back(model).classes[0], model.classes[0].interarrival
    for each in map(distribution_of, (found.interarrival, found.service["A"], found.patience["A"])):
        assert [each.mean, each.squared_variation] == close_to(
            [expected.mean, expected.squared_variation]
        )


@pytest.mark.parametrize("think_at", [[], ["V"]])
def test_only_the_delay_at_which_jobs_think_becomes_the_reference_station(think_at):
    visits = dict.fromkeys("UAV", 1)
    model = network(jobs(1, U=1, A=2, V=4, visits=visits, think_at=think_at), U=DELAY, V=DELAY)
    found = qn.solve(read_model(write_model(model, "model.jsimg").data).model)
    assert found.classes["response_time"].tolist() == close_to([3 if think_at else 7])


def test_stations_and_regions_come_back():
    kinds = {
        d[0].upper() + d[1:]: {"discipline": d} for d in ("lcfs", "random", "lcfs-pr", "priority")
    }
    stations = kinds | {"P": PS | {"servers": 2}, "K": {"capacity": 3}, "B": BLOCKS, "D": DELAY}
    times, region = (
        dict.fromkeys([*kinds, "P", "K", "B", "D"], 1),
        {"stations": ["Lcfs", "Random"], "max_jobs": 2},
    )
    model = network(
        *(arrivals(0.1, priority=rank, **times) for rank in (-1, 1)),
        regions=[region | {"max_waiting": 0}],
        **stations,
    )
    found = back(model)
    assert (found.stations, found.regions) == (model.stations, model.regions)
    assert [job_class.priority for job_class in found.classes] == [0, 2]


def test_the_nodes_between_a_regions_stations_are_inside_it():
    model = with_path(FORKED, "B", regions=[{"stations": ["A", "B"], "max_jobs": 2}])
    inside = {node.get("nodeName") for node in exported(model).iter("regionNode")}
    assert inside >= {"A", "B", "Fork", "Join"}
    assert back(model).station_names == ("A", "B")


def test_the_parameters_are_in_the_order_and_of_the_types_that_jmt_passes_on():
    root = exported(network(jobs(3, A=erlang(2, 1), B=1), A=BLOCKS))
    queue, server, _ = root.find("sim/node")
    assert [p.get("classPath").rpartition(".")[2] for p in (*queue, *server)] == [
        *("Integer", "String", "FCFSstrategy", "QueuePutStrategy"),
        *("Integer", "Integer", "ServiceStrategy"),
    ]
    arguments = server.find(".//*[@name='distrPar']")
    assert [(p.get("classPath"), p.findtext("value")) for p in arguments] == [
        ("java.lang.Double", "2.0"),
        ("java.lang.Long", "2"),
    ]
    paths = {element.get("classPath", "java.") for element in root.iter()}
    assert all(path.startswith(("java.", "jmt.engine.")) for path in paths)
    tags = dict.fromkeys(element.tag for element in root.find("sim"))
    assert list(tags) == ["userClass", "node", "measure", "connection", "preload"]
    placed = {s.get("stationName"): s[0].get("population") for s in root.iter("stationPopulations")}
    assert (placed, root.find("sim/userClass").get("customers")) == ({"A": "1", "B": "2"}, "3")


def test_nodes_run_from_left_to_right_and_never_overlap():
    root = exported(qn.sample("search_page"))
    places = {
        s.get("name"): (float(s[0].get("x")), float(s[0].get("y"))) for s in root.iter("station")
    }
    assert len(set(places.values())) == len(root.findall("sim/node"))
    order = [places[name][0] for name in ("Source", "Web", "Fork", "Search", "Join")]
    assert order == sorted(set(order))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (network(jobs(2, A=1), A={"speed": [1, 2]}), "'speed'"),
        (network(jobs(2, A=TIMES[-1])), "'samples'"),
        (MODELS["slotted"], "'geometric'"),
        (network(jobs(2, A=1), A={"discipline": "priority-preemptive"}), "'priority-preemptive'"),
        (network(jobs(2, A={"distribution": "pareto", "mean": 1, "shape": 2})), "'pareto'"),
        (network(jobs(2, U=1, A=1, completes_at="U"), U=DELAY, A={"capacity": 1}), "lost at 'A'"),
        (
            network(arrivals(0.1, {"A": {"B": 1}, "B": {"A": 0.5}}, A=1, B=1), A=BLOCKS),
            "blocking at 'A'",
        ),
        (network(jobs(2, A=1), jobs(2, A=0, B=1)), "a time of 0 at 'A'"),
        (
            with_path("A", regions=[{"stations": ["A"], "max_jobs": 1, "max_waiting": 2}]),
            "'max_waiting'",
        ),
        (
            network(
                *(arrivals(0.1, A=1, priority=rank) for rank in (0, 1)),
                A={"discipline": "priority"},
                regions=[{"stations": ["A"], "max_jobs": 3}],
            ),
            "region of 'A'.*'priority'",
        ),
        (with_path(FORKED, regions=[{"stations": ["A"], "max_jobs": 1}]), "edge of the region"),
        (with_path({"repeat": 2, "steps": [TURNS]}), "round robin inside a 'repeat'"),
        (with_path({"repeat": 1e6, "steps": ["A"]}), "repeats too many"),
    ],
)
def test_what_jmt_would_take_for_something_else_is_refused_by_name(model, words):
    with pytest.raises(qn.ModelError, match=words):
        write_model(model, "model.jsimg")
