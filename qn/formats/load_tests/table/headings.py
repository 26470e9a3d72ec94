"""What the heading of a column of readings says: its figure, whose it is, and its unit."""

import re
from dataclasses import dataclass, replace

from qn.formats.load_tests.takings import Role, Taking
from qn.formats.tables.headings import is_remark
from qn.formats.tables.numbers import per_unit, time_unit


@dataclass(frozen=True)
class Meaning(Taking):
    name: str = ""
    """Of the class or the station."""
    rank: int = 0
    """Of two columns that give one figure, that of the lower rank is used."""
    servers: int | None = None
    is_guess: bool = False
    """It is a station only if its values bear that out."""
    scale: str | None = None
    """What the heading multiplies its values by, such as "thousands"."""


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\w)(?:{pattern})(?!\w)", re.IGNORECASE)


_PLAIN = str.maketrans("_（）［］／％", " ()[]/%")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SERVERS = _words(r"(\d{1,6}) ?(?:servers?|cores?|v?cpus?|workers?)")
_ENDING = re.compile(r"(?:/ ?|\bper |\bin |\s)([^\W\d]+)$", re.IGNORECASE)
_PERCENTILE = _words(
    r"t?p ?(\d\d(?:\.?\d+)?)|(\d\d(?:\.\d+)?) ?(?:th|st|%(?:ile)?|pct|percentile|perc)"
    r"|(?:percentile|pct) ?(\d\d(?:\.\d+)?)|median|med"
)
_NO_READING = _words(
    r"min(?:imum)?|max(?:imum)?|peak|std\.?|stddev|stdev|deviation|variance|timestamp|date|think\w*"
    r"|ramp|target|offered|expected|limit|mem|memory|heap|ram|swap|gc|size|space|bytes|[kmg]i?b"
    r"|mbit|mbps|hits? (?:rate|ratio)|cache hits?|load average|apdex|availability|per (?:user|core)"
    r"|change|delta|gain|speed ?up|efficiency|improvement"
)
_GENERATOR = _words(
    r"jmeter|locust|k6|gatling|wrk|pgbench|sysbench|load ?gen\w*|generator|injector|client|driver"
)
_PART_OF_CPU = _words(r"user|usr|nice|system|sys|i/?o ?wait|steal|irq|throttl\w+")
_BUSY = _words(r"utili[sz]ation|util|busy|usage|used|use")
_DEVICE = _words(r"v?cpu|disk|gpu|processor")
_TIER = _words(r"web|app|application|api|db|database|sql|backend|frontend|proxy|gateway|network")
_RATES = {"s": "ps", "min": "pm", "h": "ph"}
# Each role's words, the likeliest first.
_ROLES: dict[Role, list[re.Pattern[str]]] = {
    "in_progress": [_words(r"^db time$|active sessions|in flight|in progress|users in the system")],
    "throughput": [
        _words(r"throughput|thr?u?put|[rt]p[smh]|^x$|arrival rate"),
        _words(
            r"(?:req(?:uest)?|transaction|trans|txn?|hit|job|op(?:eration)?|event)s?(?: rate|/)"
        ),
        _words(r"qp[sm]|ops|iops|^rate$|(?:quer(?:y|ies)|page|message|msg|call|order)s?/"),
    ],
    "response_time": [
        _words(r"resp(?:onse)?\.?(?: times?)?|^(?:(?:avg|mean|average)\.? )?(?:rt|r)$|rt"),
        _words(r"latency|lat|(?:http )?req(?:uest)? (?:duration|time)|time per request"),
        _words(r"^(?:avg|mean|average)\.?(?: time| duration| elapsed)?$"),
    ],
    "users": [
        _words(r"(?:virtual |concurrent |active )?users?|vusers|vus?|population"),
        _words(r"(?:concurrent )?clients|concurrency|concurrent(?: requests)?"),
        _words(r"(?:concurrent )?(?:connections|conns?|sessions)"),
        _words(r"threads?|^(?:n|c|load|processors)$"),
    ],
}
_OUTCOMES: dict[Role, re.Pattern[str]] = {
    "failed": _words(r"err(?:or)?s?|fail\w*|ko"),
    "succeeded": _words(r"success\w*|ok"),
}
_FILLER = _words(
    r"mean|average|avg\.?|of|percent|pct|percentile|line|total|actual|achieved|measured|overall"
    r"|number|num|no\.|count|idle|time|rate"
)


def meaning(heading: str) -> Meaning:
    """Return what a heading such as "Browse throughput (/min)" or "API CPU (cores)" says."""
    heading = re.sub(r"(?i)\bp\((\d[\d.]*)\)", r"p\1", heading[:200].translate(_PLAIN))
    if heading[:1].islower():  # as in avgResponseTime
        heading = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    heading = re.sub(r"(?<=\d)ms$", " ms", heading)
    heading = re.sub(r"(?i)^(?:max|peak)\.? (?=users|vus|threads)", "", heading)
    asides = [aside.strip() for aside in _BRACKETS.findall(heading)]
    text = " ".join(_BRACKETS.sub(" ", heading).split())
    unit, text = _time_unit(text, asides)
    whole = " ".join([text, *(aside for aside in asides if not _unit_of(aside))])
    sized = any(re.match(r"(?i)[kmg]i?b|bytes", aside) for aside in asides)
    in_percent = re.search(r"(?i)%|percent\b|\bpct\b", heading) is not None
    is_station = _BUSY.search(whole) or _DEVICE.search(whole) or _words("idle").search(whole)
    if sized or _NO_READING.search(whole):
        return Meaning("unused", name=_name(text))
    if found := _PERCENTILE.search(whole):
        digits = found[1] or found[2] or found[3] or "50"
        percentile = float(f"{digits[:2]}.{digits[2:].lstrip('.')}")
        rest = _PERCENTILE.sub(" ", text)
        if is_station or any(words.search(rest) for words in _ROLES["throughput"]):
            return Meaning("unused", name=_name(text))
        for words in _ROLES["response_time"]:
            rest = words.sub(" ", rest)
        return Meaning("percentile", unit, percentile, _name(rest))
    for role, words in _OUTCOMES.items():
        if words.search(text) and not unit:
            name = _name(_words("requests").sub(" ", words.sub(" ", text)))
            return Meaning(role, "%" if in_percent else None, name=name)
    if not is_station and not in_percent and (figure := _figure(text, unit)):
        scales = (
            a for a in asides if re.match(r"(?i)[x×]? ?\d\d|(k|thousands|millions)\b|k ?[rtq]", a)
        )
        names = [a for a in asides if not (_unit_of(a) or is_remark(a))]
        return replace(figure, name=figure.name or " ".join(names), scale=next(scales, None))
    if unit or _GENERATOR.search(text) or any(w.search(text) for w in _ROLES["throughput"]):
        return Meaning("unused", name=_name(text))
    return _station(heading, text, asides, in_percent)


def _unit_of(words: str) -> str | None:
    rest = re.sub(r"(?i)^(?:in |(?:avg|mean|average)[, ]+)", "", words)
    rate = next(
        (unit for unit, end in _RATES.items() if re.fullmatch(f"(?i)[rtq]{end}", rest)), None
    )
    return rate or time_unit(per_unit(rest) or rest)


def _time_unit(text: str, asides: list[str]) -> tuple[str | None, str]:
    """Return the unit of time, and the text without it. A rate's stroke stays, as in "req/"."""
    if (end := _ENDING.search(text)) and (unit := time_unit(end[1])):
        is_rate = end[0].lower().startswith(("/", "per "))
        if is_rate or end[1].lower() not in ("min", "d"):  # as in "Latency min" or "Disk D"
            return unit, text[: end.start()].rstrip() + "/" * is_rate
    unit = next(filter(None, map(_unit_of, asides)), None)
    return unit, text + "/" * any(per_unit(aside) is not None for aside in asides)


def _figure(text: str, unit: str | None) -> Meaning | None:
    for role, patterns in _ROLES.items():
        for rank, words in enumerate(patterns):
            if found := words.search(text) or words.search(text.rstrip("/")):
                if role in ("users", "in_progress") and (unit or (rank > 1 and _TIER.search(text))):
                    return None
                if role == "throughput":
                    ends = (u for u, end in _RATES.items() if re.fullmatch(f"(?i).{end}", found[0]))
                    unit = unit or next(ends, None)
                rest = text.replace(found[0], " ")
                if role == "throughput":  # as in "Throughput req/s"
                    rest = patterns[1].sub(" ", rest)
                return Meaning(role, unit, name=_name(rest), rank=rank)
    return None


def _station(heading: str, text: str, asides: list[str], in_percent: bool) -> Meaning:
    servers = _SERVERS.search(heading)
    plain = " ".join([_SERVERS.sub(" ", part) for part in (text, *asides)])
    units = {"millicores": r"milli(?:cores?|cpus?)|mcores?|mcpu|m$", "cores": r"cores?|vcpus"}
    unit = next((unit for unit, words in units.items() if _words(words).search(plain)), None)
    name = _name(_BUSY.sub(" ", _words("|".join(units.values())).sub(" ", _SERVERS.sub(" ", text))))
    is_idle = _words("idle").search(plain) is not None
    ends_as_device = any(words.search(name.rpartition(" ")[2]) for words in (_DEVICE, _TIER))
    is_known = ends_as_device or (_DEVICE.search(name) and (in_percent or unit))
    is_sure = bool(servers or is_idle or _BUSY.search(plain) or is_known)
    other_units = [a for a in asides if re.fullmatch(r"(?i)[kmg]?hz|w|°?c|n|nanocores|ticks", a)]
    is_time = _words("time|s|sec|seconds|migrations|count").search(text) and not in_percent
    if (
        other_units
        or is_time
        or (_PART_OF_CPU.search(plain) and _DEVICE.search(plain) and not ends_as_device)
    ):
        return Meaning("unused", name=name)
    return Meaning(
        "idle" if is_idle else "busy",
        "%" if in_percent else unit,
        name=name or "Server",
        servers=max(int(servers[1]), 1) if servers else None,
        is_guess=not is_sure,
    )


def _name(text: str) -> str:
    return " ".join(_FILLER.sub(" ", text).replace("%", " ").split()).strip(" :,.-/#")
