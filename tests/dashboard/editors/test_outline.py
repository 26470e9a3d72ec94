"""A path as text: what is typed, what is shown, and what is said about a line that is wrong."""

import random

import pytest

import qn
from qn.dashboard.editors.sheets.alike import folded
from qn.dashboard.editors.sheets.outline import outline_text, with_outline
from qn.dashboard.editors.sheets.sheet import enter
from qn.dashboard.editors.sheets.stations import station_sheet
from qn.editing import to_draft, to_model
from qn.editing.outline import outline_of
from qn.editing.paths import OutlineError
from qn.editing.shapes import fixed
from qn.editing.stations import remove_station
from qn.editing.timings import timings
from tests.formats.random_models import AWKWARD_NAMES
from tests.models import arrivals, network

START = to_draft(network(arrivals(0.1, path=["A", "B"], A=1, B=2)))
LIKE_HEADINGS = [
    "3 times",
    "again",
    "Sometimes slow",
    "one of",
    "nothing",
    "5%",
    "a: b",
    "S 1 to 9",
]


def typed(text, draft=START):
    return with_outline(draft, 0, text)


def path(draft):
    return to_model(draft).to_dict()["classes"][0]["path"]


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        ("A\n\n  \nb, A", ["A", "B", "A"]),
        ("2.5 times\n  A\n  B\nA", [{"repeat": 2.5, "steps": ["A", "B"]}, "A"]),
        ("3x: A", [{"repeat": 3, "steps": ["A"]}]),
        ("Sometimes 1 in 5: A", [{"repeat": 0.2, "steps": ["A"]}]),
        ("20%\n\tA", [{"repeat": 0.2, "steps": ["A"]}]),
        ("again (0,1)\n A", [{"again": 0.1, "steps": ["A"]}]),
        ("in parallel: A, B", [{"all": [["A"], ["B"]]}]),
        ("parallel\n A x 3", [{"all": [["A"], ["A"], ["A"]]}]),
        ("in parallel\n A\n B\n  A", [{"all": [["A"], ["B", "A"]]}]),
        ("in parallel\n A\n in order: B, A", [{"all": [["A"], ["B", "A"]]}]),
        ("one of\n A\n nothing", [{"one_of": [["A"], []]}]),
        ("one of\n 70%: A, B\n B", [{"one_of": [["A", "B"], ["B"]], "by": [0.7, 0.3]}]),
        ("one of\n sometimes 25%: A\n 0.75: B", [{"one_of": [["A"], ["B"]], "by": [0.25, 0.75]}]),
        ("round robin: n09 to 10", [{"one_of": [["n09"], ["n10"]], "by": "round-robin"}]),
        ("One of, shortest queue\n A\n B", [{"one_of": [["A"], ["B"]], "by": "shortest-queue"}]),
        ('Think time\n"Web, east"\nLinux 2', ["Think time", "Web, east", "Linux 2"]),
    ],
)
def test_an_outline_is_read_as_people_write_it(text, steps):
    assert path(typed(text)) == steps


@pytest.mark.parametrize(
    ("text", "line", "reason"),
    [
        ("A\nin parallel", 1, "indent them under it"),
        ("3 times\nA", 0, "indent them under it"),
        ("A\n B", 1, "indented under a station"),
        ("sometimes\n A", 0, "as in 'sometimes, 20%:'"),
        ("n times: A", 0, "as in '3 times:'"),
        ("A\nsometimes 120%: B", 1, "from 0 to 1"),
        ("again 100%: A", 0, "never go on"),
        ("paralel: A, B", 0, "'paralel' is not a heading"),
        ("one of\n 70%: A\n 20%: B", 0, "sum to 90%"),
        ("round robin\n 70%: A\n B", 1, "takes no shares"),
        ("shortest queue\n A\n sometimes 50%: B", 0, "Start each with a visit"),
        ("S 9 to 1", 0, "Use 1 to 10,000"),
        ("S 1 to 2001", 0, "at most 2,000 stations"),
        ("A x 9999\nA x 9998\nA x 9997", 2, "at most 20,000 steps"),
        ("\n".join(" " * depth + "2 times" for depth in range(999)), 33, "too far"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_half_finished_outline_is_kept_and_its_line_is_named(text, line, reason):
    draft = typed(text)
    with pytest.raises(OutlineError, match=reason) as fault:
        to_model(draft)
    assert fault.value.position == line
    assert outline_text(draft, 0).count("\n") == text.count("\n")
    assert typed(outline_text(draft, 0), draft) == draft


def test_the_service_of_the_samples_reads_like_a_trace():
    model = qn.sample("search_page")
    assert outline_of(model.classes[0].path, model.station_names) == [
        (0, "Web"),
        (0, "in parallel:"),
        (1, "Search"),
        (1, "in order:"),
        (2, "Cache"),
        (2, "sometimes, 20%: Database"),
        (0, "Web"),
    ]


def random_steps(rng, names, depth, least=1):
    def branches():
        return [random_steps(rng, names, depth - 1, 0) for _ in range(rng.randint(0, 3))] + [
            inner()
        ]

    def inner():
        return random_steps(rng, names, depth - 1)

    def step():
        kind = rng.randrange(8 if depth else 2)
        ways = branches() if kind > 3 else []
        return [
            lambda: rng.choice(names),
            lambda: rng.choice(names),
            lambda: {"repeat": rng.choice([0, 0.2, 1, 2.5]), "steps": inner()},
            lambda: {"again": 0.125, "steps": inner()},
            lambda: {"all": ways},
            lambda: {"one_of": ways},
            lambda: {"one_of": ways, "by": "round-robin"},
            lambda: {"one_of": ways, "by": [0.0] * (len(ways) - 1) + [1.0]},
        ][kind]()

    return [step() for _ in range(rng.randint(least, 2))]


@pytest.mark.parametrize("seed", range(60))
def test_any_path_comes_back_from_its_text_even_with_awkward_names(seed):
    rng = random.Random(seed)
    names = [*rng.sample(AWKWARD_NAMES, 3), rng.choice(LIKE_HEADINGS)]
    steps = [names[0], *random_steps(rng, names, 3)]
    draft = to_draft(network(arrivals(0.1, path=steps, **dict.fromkeys(names, 2))))
    assert path(draft) == steps
    assert path(typed(outline_text(draft, 0), draft.with_class(0, path=()))) == steps


def test_a_line_that_is_not_retyped_keeps_all_its_digits():
    draft = typed("sometimes 1/3: A")
    assert path(typed(outline_text(draft, 0) + "\nB", draft))[0]["repeat"] == 1 / 3


def test_a_slip_leaves_no_station_behind_but_one_with_a_time_of_its_own_stays():
    assert to_model(typed("A\nCache", typed("A\nCahce"))).station_names == ("A", "B", "Cache")


def test_a_rename_reaches_an_outline_that_is_not_finished():
    draft = typed("A\n3 times").with_station(0, name="again")
    assert outline_text(draft, 0) == '"again"\n3 times:'


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("A\n3 times\n again 10%: B", "A"),
        ("in parallel: A, B, A", "in parallel:\n\tA\n\tA"),
        ("round robin: A, B, A", "one of, round robin:\n\tA\n\tA"),
        ("one of\n 70%: A\n 30%: B", "one of, by chance:\n\t70%: A\n\t30%: nothing"),
        ("3 times: A, B\nin parallel", "3 times: A, nothing\nin parallel:"),
    ],
)
def test_a_removed_station_takes_with_it_the_steps_that_held_only_it(text, left):
    assert outline_text(remove_station(typed(text), 1), 0) == left


def test_a_hundred_shards_are_one_line_and_one_row():
    def sheet(draft):
        return folded(station_sheet(draft, 0, as_rates=False, as_demands=False), draft)

    draft = typed("A\nin parallel: Shard 1 to 100")
    assert sheet(draft).rows(draft) == [0, 1, 2]
    draft = enter(sheet(draft), draft, 2, "name", [["Node", "PS", "2", "7"]])
    model = to_model(draft)
    assert outline_text(to_draft(model), 0) == "A\nin parallel:\n\tNode 1 to 100"
    assert {(s.discipline, s.servers) for s in model.stations[2:]} == {("ps", 2)}
    assert model.service_times[2:, 0].tolist() == [7] * 100
    shards = timings(draft, 0, together=True)[2]
    steady = to_model(shards.with_value(draft, fixed(3.0))).classes[0].service
    assert [steady[f"Node {n}"] for n in range(1, 101)] == [fixed(3.0)] * 100
    slow = draft.with_cell(0, "times", 51, 70.0)
    assert sheet(slow).rows(slow) == [0, 1, 2, 51, 52]
    assert path(sheet(draft).remove(draft, 2)) == ["A"]
