import math

import pytest
from scipy import stats

import qn
from qn.formats.files import read_model
from qn.formats.results.stored import stored_columns
from qn.model.distributions import distribution_of
from tests.cases import close_to
from tests.formats.jmt.drawings import (
    by_class,
    chances,
    closed_class,
    delay,
    drawn,
    first_class,
    fork,
    java,
    join,
    jsimg,
    open_class,
    opened,
    queue,
    router,
    section,
    source,
    switch,
    value,
)

TWO = open_class() + open_class("b", priority=5)
BOTH = source({"a": 4, "b": 4})


def test_routers_and_loggers_pass_jobs_on():
    nodes = {"R": router(chances(A=0.25, Log=0.25, Out=0.5)), "Log": router(kind="LogTunnel")}
    imported = opened("In A R Out, R A, R Log B R", A=queue(0.2), **nodes)
    assert imported.model.station_names == ("A", "B")
    # Visits of 1.5 and 0.5 make two M/M/1 queues, 30% and 5% busy.
    assert qn.solve(imported.model).classes["response_time"].item() == close_to(3 / 7 + 1 / 19)
    assert imported.notes == ()
    assert "ana" not in str(imported.model.to_dict())


@pytest.mark.parametrize("name", ["model.jsimw", "model.xml", "model.jmva", ""])
def test_the_root_says_which_tool_saved_the_file_and_the_prefix_may_be_missing(name):
    data = jsimg("In A Out").replace(b"jmt.engine.", b"")
    assert read_model(data, name).model == opened("In A Out").model


def test_closed_jobs_skip_sinks_and_think_at_a_reference_delay():
    imported = opened("Users A Users, A Out", closed_class(2, "Users"), Users=delay(1), A=queue(1))
    assert qn.solve(imported.model).classes.iloc[0].tolist() == close_to([0.8, 1.5])
    assert "System Response Time includes it" in imported.notes[0]


@pytest.mark.parametrize(
    ("time", "peer"),
    [
        (drawn("Erlang", 6, 3), stats.gamma(3, scale=1 / 6)),
        (drawn("Erlang", 600, 300), stats.gamma(300, scale=1 / 600)),
        (drawn("Uniform", 1, 3), stats.uniform(1, 2)),
        (drawn("GammaDistr", 2, 3), stats.gamma(2, scale=3)),
        (drawn("Lognormal", 0.5, 0.75), stats.lognorm(0.75, scale=math.exp(0.5))),
        (drawn("Pareto", 5, 2), stats.pareto(5, scale=2)),
        (drawn("Weibull", 2, 1.5), stats.weibull_min(1.5, scale=2)),
        (drawn("Normal", 1, 2), stats.truncnorm(-0.5, math.inf, 1, 2)),
        (drawn("HyperExp", 0.25, 1, 0.5), (1.75, 6.5 - 1.75**2)),
        (drawn("CoxianDistr", 1, 0.5, 0.75), (1.5, 1 + 2 - 0.25)),
        (drawn("DeterministicDistr", 2), (2, 0)),
    ],
    ids=lambda case: case.split('"')[5] if isinstance(case, str) else "",
)
def test_a_distribution_has_the_mean_and_variance_that_jmt_draws(time, peer):
    imported = opened("In A Out", A=queue(time))
    found = distribution_of(imported.model.classes[0].service["A"])
    expected = peer if isinstance(peer, tuple) else (peer.mean(), peer.var())
    assert [found.mean, found.squared_variation * found.mean**2] == close_to(list(expected))
    assert any("became a gamma" in note for note in imported.notes) == ("Normal" in time)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"order": "HeadStrategy"}, {"discipline": "lcfs"}),
        ({"order": "RandStrategy"}, {"discipline": "random"}),
        ({"order": "LCFSPRStrategy", "server": "PreemptiveServer"}, {"discipline": "lcfs-pr"}),
        ({"order": "TailStrategyPriority"}, {"discipline": "priority"}),
        ({"order": "FCFSPRStrategyPriority"}, {"discipline": "priority-preemptive"}),
        ({"server": "PSServer", "servers": 2}, {"discipline": "ps", "servers": 2}),
        ({"size": 3}, {"capacity": 3}),
        ({"size": 3, "rule": "BAS blocking"}, {"capacity": 3, "when_full": "block"}),
        ({"size": 3, "rule": "waiting queue"}, {}),
        ({"rule": "retrial"}, {}),
    ],
)
def test_a_queue_keeps_its_order_and_its_limit(keys, expected):
    model = opened("In A Out", TWO, In=BOTH, A=queue(**keys)).model
    assert model.to_dict()["stations"] == [{"name": "A", **expected}]
    assert model.classes[1].priority == (5 if "Priority" in keys.get("order", "") else 0)


def test_reneging_is_patience_and_other_arrivals_keep_their_shape():
    impatient = queue(impatience=drawn("Exponential", 0.5, holder="Reneging"))
    found = first_class("In A Out", In=source(drawn("DeterministicDistr", 3)), A=impatient)
    assert found["patience"] == {"A": 2}
    assert found["interarrival"] == {"distribution": "deterministic", "mean": 3}


def test_a_router_before_a_blocking_station_keeps_the_blocked_jobs_as_in_jmt():
    full = queue(size=1, rule="BAS blocking")
    model = opened("In A R B Out", R=router(), B=full).model
    assert (model.station_names, model.stations[1].discipline) == (("A", "R", "B"), "fcfs")
    assert 0 < model.service_times[1, 0] < 1e-6


def test_a_job_that_needs_no_time_still_waits_its_turn():
    shared = queue({"a": 1, "b": java("ZeroServiceTimeStrategy")})
    imported = opened("In A Out", TWO, In=BOTH, A=shared)
    assert 0 < imported.model.service_times[0, 1] <= 1e-6
    assert "waits its turn" in imported.notes[0]


def test_where_jmt_means_something_else_a_note_says_so():
    assert "source stops" in opened("In A Out", A=queue(size=1, rule="BAS blocking")).notes[0]
    lossy = opened("U A U", closed_class(3, "U"), U=delay(), A=queue(size=1))
    assert "'A' is gone for good" in lossy.notes[1]


def region(*nodes, most=2, more=""):
    listed = "".join(f'<regionNode nodeName="{name}"/>' for name in nodes)
    limits = f'<globalConstraint maxJobs="{most}"/>{more}'
    return f'<blockingRegion name="F">{listed}{limits}</blockingRegion>'


def test_a_region_of_one_class_takes_the_tighter_of_its_limits():
    more = '<classConstraint jobClass="a" maxJobsPerClass="3"/>'
    more += '<dropRules jobClass="a" dropThisClass="true"/>'
    model = opened(
        "In A R B Out", inside=region("A", "R", "B", most=9, more=more), R=router()
    ).model
    assert model.to_dict()["regions"] == [{"stations": ["A", "B"], "max_jobs": 3, "max_waiting": 0}]


def test_a_region_that_jobs_enter_by_priority_is_refused():
    region = '<regionNode nodeName="A"/><globalConstraint maxJobs="2"/>'
    with pytest.raises(qn.ModelError, match="region 'Pool' by their priority"):
        opened("In A Out", TWO, f'<blockingRegion name="Pool">{region}</blockingRegion>', In=BOTH)


@pytest.mark.parametrize("time", [drawn("ConstantDistr", 0.5), drawn("Normal", 0.5, 1e-9)])
def test_a_time_that_does_not_vary_is_deterministic(time):
    service = first_class("In A Out", A=queue(time))["service"]
    assert service == {"A": {"distribution": "deterministic", "mean": 0.5}}


def test_a_router_outside_a_region_takes_a_job_out_of_it():
    model = opened("In A R B Out", inside=region("A", "B"), R=router()).model
    assert (model.station_names, model.regions[0].stations) == (("A", "R", "B"), ("A", "B"))


def test_closed_classes_that_switch_into_one_another_are_one_population():
    classes = closed_class(1, "U") + closed_class(2, "U", "b")
    nodes = {"U": delay(), "S": switch(a={"a": 1, "b": 3}, b={"a": 1})}
    first, second = opened("U S A U", classes, **nodes).model.to_dict()["classes"]
    assert (first["population"], first["completes_at"], "population" in second) == (3, "U", False)
    assert first["routing"]["U"] == {"A": {"a": 0.25, "b": 0.75}}
    assert second["routing"]["U"] == {"A": {"a": 1}}


def test_jobs_may_switch_or_leave_before_their_first_station():
    nodes = {"In": source(by=chances(S=0.5, Out=0.5)), "S": switch(a={"a": 0.2, "b": 0.8})}
    model = opened("In S A Out, In Out", TWO, A=queue({"a": 1, "b": 2}), **nodes).model
    assert model.demands[model.station_index("A"), 0] == close_to(0.5 * (0.2 + 0.8 * 2))


@pytest.mark.parametrize("name", ["ClassSwitchStrategy", "ClassSwitchRoutingStrategy"])
def test_a_routing_may_switch_classes_too(name):
    classes = java("Entry", java("Entry", value("class", "b"), value("p", 1)))
    by = java(name, java("Array", java("Entry", value("to", "B"), value("p", 1), classes)))
    assert first_class("In A B Out", TWO, A=queue(by=by))["routing"]["A"] == {"B": {"b": 1}}


def test_every_reason_is_given_at_once_with_its_nodes():
    nodes = {
        "A": queue(by=java("LeastUtilizationRoutingStrategy", name="Least Utilization")),
        "B": queue(order="SJFStrategy"),
        "C": queue(drawn("Replayer"), size=2, rule="retrial"),
        "P": section("Storage") + section("ServiceTunnel") + section("Linkage"),
        "J": join(kind="PartialJoin"),
    }
    with pytest.raises(qn.ModelError) as refusal:
        opened("In A B P F C J Out, A P", F=fork(2), **nodes)
    for reason in (
        "Petri net.*'P'",
        "'A' by 'Least",
        "'B' .* SJF",
        "'C' is 'Replayer'",
        "'C' full",
        "'J'",
    ):
        refusal.match(reason)


PARALLEL = by_class("Integer", value("serverParallelism", 2), "classParallelism")
SETUP = java(
    "Map", by_class("Object", drawn("Exponential", 1), "setUpTime"), name="advancedFeatures"
)


@pytest.mark.parametrize(
    ("station", "words"),
    [
        (queue(java("LoadDependentStrategy")), "drawn by the load"),
        (queue(more=PARALLEL), "several servers at once"),
        (queue(more=java("Map", PARALLEL, name="advancedFeatures")), "several servers at once"),
        (queue(more=java("String", value("", "x"), value("", "y"), name="serverNames")), "types"),
        (queue(more=SETUP), "time to set up"),
        (queue(server="LimitedPollingServer"), "LimitedPollingServer at 'A'"),
        (queue(server="PSServer", more=value("maxRunning", 2, "Integer")), "Only some of the jobs"),
        (queue(server="PSServer", more=by_class("PSStrategy", java("GPSStrategy"))), "GPS"),
        (queue(order="HeadStrategyPriority"), "HeadStrategyPriority"),
        (queue(impatience=java("Balking")), "balk at 'A'"),
        (queue(size=2, rule={"a": "drop", "b": "BAS blocking"}), "depends on its class"),
        (queue(by=java("DisabledRoutingStrategy")), "nowhere to go"),
        (queue(drawn("Exponential", 0)), "class 'a' at 'A' has parameters"),
        (queue(drawn("Exponential", "fast")), "class 'a' at 'A'.* is 'fast'"),
    ],
    ids=lambda case: case[:25] if case[0] != "<" else "",
)
def test_what_qn_lacks_is_never_solved_as_something_else(station, words):
    with pytest.raises(qn.ModelError, match=words):
        opened("In A Out", TWO, In=BOTH, A=station)


def test_what_no_job_reaches_is_no_reason_to_refuse():
    imported = opened("In A Out, In B Out", In=source(by=chances(A=1, B=0)), B=queue(order="SJF"))
    assert imported.notes == ("No job goes to 'B', so qn left that out.",)


def test_the_model_is_named_after_the_file_and_no_folder_of_the_author_is_kept():
    data = jsimg("In A Out").replace(b"<archive>", b'<archive name="/home/ana/Lab 3.jsimg">')
    model = read_model(data).model
    assert model.name == "Lab 3"
    assert "ana" not in str(model.to_dict())


def test_xml_entities_are_refused():
    with pytest.raises(qn.ModelError, match="entities"):
        read_model(b'<!DOCTYPE archive [<!ENTITY a "b">]>' + jsimg("In A Out"), "model.jsimg")


def test_stored_results_stand_beside_ours_as_jmt_defines_them():
    def measure(name, found, station="", state=1):
        sample = f'<sample lowerBound="{found - 0.1}" upperBound="{found + 0.1}"/>'
        keys = f'referenceStation="{station}" finalValue="{found}" state="{state}" type="99"'
        return f'<measure name="x_{name}" {keys}>{sample}</measure>'

    measures = measure("System Response Time", 2) + measure("Utilization", 0.8, "A", state=2)
    after = f"<results>{measures}{measure('Tardiness', 1, 'A')}</results>"
    imported = opened("U A U", closed_class(2, "U"), after=after, U=delay(1), A=queue(1))
    columns = stored_columns(imported.stored, qn.solve(imported.model))
    assert list(zip(*(column.values for column in columns), strict=True)) == [
        ("Response time, with think time", "2.00 ± 0.1 time units", "2.50 time units", "+25.0%"),
        ("Utilization at A", "80.0 ± 10% (not settled)", "80.0%", "+0.0%"),
    ]
    assert "beside 1 of the file's results" in imported.notes[-1]


@pytest.mark.parametrize(("field", "shown"), [("To", ["1.50 jobs", "1.00 jobs"]), ("From", [])])
def test_the_first_step_of_a_what_if_is_shown_if_it_is_the_model_itself(field, shown):
    what_if = f'<jmodel><parametric enabled="true"><field name="{field}"/></parametric></jmodel>'
    keys = 'name="Network_All classes_System Number of Customers" referenceClass="All classes"'
    steps = f'<measure {keys}><sample meanValue="1.5"/><sample meanValue="7"/></measure>'
    imported = opened("In A Out", after=f"{what_if}<results>{steps}</results>", A=queue(0.5))
    columns = stored_columns(imported.stored, qn.solve(imported.model))
    assert [*columns[1].values, *columns[2].values] == shown


def test_where_jobs_switch_only_the_results_that_mean_the_same_are_shown():
    def stored(*arguments, **nodes):
        measures = "".join(
            f'<measure name="{name}" referenceStation="A" referenceClass="{of}" finalValue="1"/>'
            for name in ("Throughput", "System Throughput")
            for of in ("", "b")
        )
        imported = opened(*arguments, after=f"<results>{measures}</results>", **nodes)
        return [(each.station, each.job_class) for each in imported.stored]

    classes = closed_class(2, "U") + closed_class(0, "U", "b")
    nodes = {"S": switch(a={"b": 1}, b={"a": 1}), "T": switch(b={"a": 1})}
    assert stored("U S A T U", classes, **nodes) == [("A", None), ("A", "b"), (None, None)]
    assert stored("U S A U", classes, **nodes) == [("A", None), ("A", "b")]
