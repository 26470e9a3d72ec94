"""A model to a .jsimg file that JMT 1.2 reads, with the usual measures."""

from itertools import compress
from xml.etree.ElementTree import Element, SubElement

from qn.errors import listing
from qn.formats.jmt.jsim.writing.placing import positions, region_nodes, sources_of, starting_places
from qn.formats.jmt.jsim.writing.sections import Sections
from qn.formats.jmt.jsim.writing.sketch import KIND, Sketch, refusal
from qn.formats.jmt.xml import check_names, root_of, xml_bytes
from qn.formats.losses import KEEP_ALL, left_out
from qn.formats.transfer import Exported
from qn.model import JobClass, Model, features
from qn.model.distributions import mean_time
from qn.model.distributions.general import Pareto
from qn.model.features import Support, named
from qn.solvers.full_stations import losing
from qn.solvers.local_balance import binding_regions, can_fill

_SUPPORT = Support(
    KIND,
    (features.BASICS - named("station", "speed valid_up_to")).union(
        *(features.REGIONS, features.STAGED, features.LIMITS, features.OTHER_ORDERS),
        *(features.ARRIVALS, features.PLAIN_PATHS, features.FORKS, features.BALANCERS),
        *(features.SWITCHING, {"discipline.priority", "class.priority"}),
        named("distribution", "deterministic uniform gamma lognormal weibull pareto"),
    ),
    KEEP_ALL,
)
_COLOURS = ("FF0000FF", "FFFF0000", "FF00A000", "FFFF8000", "FFA000A0", "FF00A0A0")
_RUN = {
    **{"disableStatisticStop": "false", "logDecimalSeparator": ".", "logDelimiter": ","},
    **{"logPath": "", "logReplaceMode": "0", "maxSamples": "1000000", "polling": "1.0"},
}


def write(model: Model) -> Exported:
    _SUPPORT.check(model)
    check_names((*model.station_names, *model.class_names))
    _check_means_the_same(model)
    sketch = Sketch(model)
    root = root_of("archive", "Archive.xsd", name="model.jsimg", timestamp="")
    schema = {"xsi:noNamespaceSchemaLocation": "SIMmodeldefinition.xsd"}
    sim = SubElement(root, "sim", {**_RUN, "name": "model.jsimg", **schema})
    sim.extend([_user_class(sketch, name) for name in sketch.classes])
    sections = Sections(sketch, _blocking(sketch))
    for name, box in sketch.boxes.items():
        SubElement(sim, "node", name=name).extend(sections.of(name, box))
    sim.extend(_measures(model))
    for name, box in sketch.boxes.items():
        sim.extend([Element("connection", source=name, target=target) for target in box.targets])
    _add_regions_and_jobs(sim, sketch)
    drawn = SubElement(root, "jmodel", {"xsi:noNamespaceSchemaLocation": "JModelGUI.xsd"})
    for number, name in enumerate(sketch.classes):
        SubElement(drawn, "userClass", color=f"#{_COLOURS[number % len(_COLOURS)]}", name=name)
    for name, (x, y) in positions(sketch).items():
        SubElement(
            SubElement(drawn, "station", name=name),
            "position",
            rotate="false",
            x=f"{x}.0",
            y=f"{y}.0",
        )
    return Exported(xml_bytes(root), _notes(sketch))


def _check_means_the_same(model: Model) -> None:
    """Refuse what JMT has a setting for, but would take to mean something else."""
    lost = losing(model)
    for column, job_class in enumerate(model.classes):
        if job_class.has_own_jobs and not job_class.load:
            raise refusal(f"a class with no jobs, such as '{job_class.name}'")
        if job_class.population and lost[:, column].any():
            at = listing(compress(model.station_names, lost[:, column]))
            raise refusal(f"closed jobs that are lost at {at}: in JMT they would be gone for good")
        patience = job_class.patience or {}
        times = [*job_class.service.values(), *patience.values(), job_class.interarrival]
        if any(isinstance(time, Pareto) and time.shape <= 2 for time in times):
            raise refusal(
                f"the 'pareto' distribution in '{job_class.name}', unless its shape is above 2"
            )
        if not all(map(mean_time, patience.values())):
            raise refusal(f"a 'patience' of 0, in '{job_class.name}'")
    met = model.visits_as(model.loads) > 0
    for station, there, busy in zip(model.stations, met, model.served_as, strict=True):
        if (station.facts.has_line or station.capacity) and busy.any() and (there & ~busy).any():
            raise refusal(f"a time of 0 at '{station.name}', where JMT would make the job wait")
    if any(region.max_waiting for region in model.regions):
        raise refusal("a region's 'max_waiting', unless it is 0")
    for region in (model.regions[number] for number in binding_regions(model)):
        _, columns = met[list(map(model.station_index, region.stations))].nonzero()
        ranks = {_priority(model, model.classes[column]) for column in columns}
        if region.max_waiting is None and len(ranks) > 1:
            raise refusal(
                f"the region of {listing(region.stations)}, which JMT's jobs would enter by their "
                "'priority'"
            )


def _priority(model: Model, job_class: JobClass) -> int:
    """JMT's priorities start at 0. It also uses them at regions, so idle ones are left out."""
    if not any(station.facts.ranks for station in model.stations):
        return 0
    return job_class.priority - min(0, *(other.priority for other in model.classes))


def _blocking(sketch: Sketch) -> set[str]:
    """Return the stations to write as blocking. One that only arrivals reach drops them."""
    model, sources = sketch.model, sources_of(sketch)
    blocking = set()
    for station, fills in zip(model.stations, can_fill(model), strict=True):
        others = set(sources[station.name]).difference(model.station_names)
        kinds = {sketch.boxes[name].kind for name in sources[station.name]}
        if station.when_full != "block" or kinds == {"source"}:
            continue
        if others and fills:
            raise refusal(
                f"the blocking at '{station.name}': JMT would hold jobs at "
                f"{listing(sorted(others))}, where qn holds them at a station or loses them"
            )
        blocking.add(station.name)
    return blocking


def _user_class(sketch: Sketch, name: str) -> Element:
    model, column = sketch.model, sketch.classes[name]
    job_class, is_copy = model.classes[column], name not in model.class_names
    element = Element("userClass", name=name, priority=str(_priority(model, job_class)))
    if model.is_open_class[column]:
        reference = "ClassSwitch" if is_copy else sketch.references.get(column, "ClassSwitch")
        element.attrib |= {"referenceSource": reference, "type": "open"}
    else:
        origin = next((c for c, j in model.journeys.items() if column in j.columns), column)
        customers = str(0 if is_copy else job_class.population or 0)
        element.attrib |= {
            "referenceSource": sketch.references[origin],
            "type": "closed",
            "customers": customers,
        }
    return element


def _measures(model: Model) -> list[Element]:
    wanted = [
        (kind, "", model.class_names[column])
        for column in model.origins
        for kind in ("System Throughput", "System Response Time")
    ]
    for station, is_served in zip(model.stations, map(any, model.served), strict=True):
        kinds = ["Number of Customers", "Throughput", "Response Time"]
        kinds += ["Utilization"] * (not station.is_delay) + ["Drop Rate"] * bool(station.capacity)
        wanted += [(kind, station.name, "") for kind in kinds if is_served]
    return [
        Element(
            "measure",
            {"alpha": "0.01", "precision": "0.03", "verbose": "false"},
            name=f"{station or job_class}_{kind}",
            nodeType="station" if station else "",
            referenceNode=station,
            referenceUserClass=job_class,
            type=kind,
        )
        for kind, station, job_class in wanted
    ]


def _add_regions_and_jobs(sim: Element, sketch: Sketch) -> None:
    rooms = []
    for number in binding_regions(sketch.model):
        region = sketch.model.regions[number]
        element = SubElement(sim, "blockingRegion", name=f"Region {number + 1}", type="default")
        rooms.append((nodes := region_nodes(sketch, region), region.max_jobs))
        element.extend([Element("regionNode", nodeName=name) for name in nodes])
        SubElement(element, "globalConstraint", maxJobs=str(region.max_jobs))
        SubElement(element, "globalMemoryConstraint", maxMemory="-1")
        for tag, key, value in (
            ("classConstraint", "maxJobsPerClass", "-1"),
            ("classMemoryConstraint", "maxMemoryPerClass", "-1"),
            ("dropRules", "dropThisClass", str(region.max_waiting == 0).lower()),
            ("classWeight", "weight", "1"),
            ("classSize", "size", "1"),
        ):
            element.extend([Element(tag, {key: value}, jobClass=name) for name in sketch.classes])
    if placed := starting_places(sketch, rooms):
        preload = SubElement(sim, "preload")
        for node, counts in placed.items():
            station = SubElement(preload, "stationPopulations", stationName=node)
            for name, count in counts.items():
                SubElement(station, "classPopulation", population=str(count), refClass=name)


def _notes(sketch: Sketch) -> tuple[str, ...]:
    model = sketch.model
    parts = [
        ("the model's name", model.name),
        ("the description", model.description),
        (f"the time unit (times stay in {model.time_unit})", model.time_unit),
        ("the regions that never fill", len(binding_regions(model)) < len(model.regions)),
        ("the order of the visits (their numbers are kept)", sketch.draws_visits),
    ]
    notes = list(left_out(model, KIND, parts))
    if model.thinking.any():
        notes.append("JMT's System Response Time includes think time, which qn leaves out.")
    if copies := [name for name in sketch.classes if name not in model.class_names]:
        notes.append(f"A job comes back to a station as a copy of its class: {listing(copies)}.")
    if model.journeys:
        notes.append(
            "JMT counts a job in the class that it ends in, and qn in the one that it starts in."
        )
    return tuple(notes)
