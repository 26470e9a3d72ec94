"""Random models for the round trips, with the names and numbers that formats get wrong."""

import random

import qn

AWKWARD_NAMES = [
    *("<b>x</b>", "**a**", "$a$", '"; --', "=1+1", "'=1", "@x", "+1", "-", "#N/A", "TRUE", "%{x}"),
    *("1", "007", "1,5", "1.234", "1e3", "20%", "28 ms", "a,b", "a;b", "a\tb", "a\nb", "a\r\nb"),
    *(" a", "a ", "a", "A", '"a"', '" a"', '["a"]', "[db]", "_x000D_", "x005F_", "a\\", "a|b"),
    *("from", "to", "probability", "station", "total", "Sum", "(continued)", "sep=;", "# x"),
    *("Données", "Диск", "ディスク", "قرص", "💾", "\u200bx", "\ufeffy"),
]
WORKSPACES = [
    {},
    {"prices": {"=A1": 1.0, "b": 2}, "none": None, "yes": True, "big": 10**30, "list": [[], {}]},
    {"long": 'é" \\ _x000A_ ' * 4_000},
]


def random_model(seed, classes=None, product_form=False):
    """Return a valid model. Any key that may be left out sometimes is, and sometimes is not."""
    rng = random.Random(seed)
    names = rng.sample(AWKWARD_NAMES, rng.randint(1, 5))
    stations = [_station(rng, name) for name in names]
    shared = {name: _amount(rng) for name in names} if product_form else None
    data = {
        "format": 1,
        "stations": stations,
        "classes": [
            _class(rng, name, stations, shared)
            for name in rng.sample(AWKWARD_NAMES, classes or rng.randint(1, 3))
        ],
    }
    region = {"stations": rng.sample(names, rng.randint(1, len(names))), "max_jobs": 2}
    optional = {
        "name": rng.choice(["", *AWKWARD_NAMES]),
        "description": rng.choice(["Two\nlines & more", "word " * 9_000, "\0"]),
        "time_unit": rng.choice(["ms", "s", "ticks", "Seconds", ""]),
        "regions": rng.choice([[], [region, region]]) if not product_form else [],
        "workspace": rng.choice(WORKSPACES),
    }
    return qn.Model.from_dict(data | _some(rng, optional))


def _some(rng, keys):
    return {key: value for key, value in keys.items() if rng.random() < 0.5}


def _amount(rng):
    return rng.choice([1, 1.234, 0.1 + 0.2, rng.uniform(0.5, 2), 1e-7 * rng.random()])


def _chances(rng, count, total=1):
    weights = [rng.random() for _ in range(count)]
    return [total * weight / sum(weights) for weight in weights]


def _station(rng, name):
    discipline = _some(rng, {"discipline": rng.choice(["fcfs", "ps", "lcfs-pr"])})
    speed = [rng.uniform(0.5, 3) for _ in range(rng.choice([1, 2, 3, 25]))]
    return {"name": name} | rng.choice(
        [
            discipline,
            {"discipline": "delay"},
            discipline | {"servers": rng.choice([1, 2, 3, 1000])},
            discipline | {"speed": speed} | _some(rng, {"valid_up_to": 30}),
        ]
    )


def _service(rng):
    means = [_amount(rng), _amount(rng)]
    staged = {"entry": _chances(rng, 2), "next": [_chances(rng, 2, 0.5), [0, 1e-20]]}
    return rng.choice(
        [
            means[0],
            {"distribution": "erlang", "stages": 3, "mean": means[0]},
            {"distribution": "hyperexponential", "probabilities": [0, 1], "means": means},
            {"distribution": "stages", "means": means, **staged},
        ]
    )


def _class(rng, name, stations, shared):
    used = rng.sample(stations, rng.randint(1, len(stations)))
    names = [station["name"] for station in used]
    is_open = rng.random() < 0.3
    keys = {"name": name}
    keys |= {"arrival_rate": 0.002} if is_open else {"population": rng.randint(0, 4)}
    keys["service"] = {
        s["name"]: shared[s["name"]]
        if shared and s.get("discipline", "fcfs") == "fcfs"
        else _service(rng)
        for s in used
    }
    ends = [rng.choice(names)]
    if rng.random() < 0.5:
        keys["visits"] = {s["name"]: 0 for s in stations if rng.random() < 0.3}
        keys["visits"] |= {name: rng.choice([1, rng.uniform(0.1, 5)]) for name in names}
    else:
        chances = [_chances(rng, len(names), 0.5 if is_open else 1) for _ in names]
        rows = {
            a: dict(zip(names, row, strict=True)) for a, row in zip(names, chances, strict=True)
        }
        keys["routing"] = rng.choice([rows, {}, {names[0]: {}}]) if is_open else rows
        keys |= {"entry": {names[0]: 1}} if is_open else {}
        ends.append([rng.choice(names), rng.choice(names)])
    delays = [s["name"] for s in stations if s.get("discipline") == "delay"]
    keys |= _some(rng, {"think_at": delays})
    return keys if is_open else keys | _some(rng, {"completes_at": rng.choice(ends)})
