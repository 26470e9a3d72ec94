"""Time global balance on large synthetic chains.

python benchmarks/global_balance_time.py
"""

import time

import qn
from qn.solvers.methods import assess

BURSTY = {"distribution": "hyperexponential", "probabilities": [0.9, 0.1], "means": [0.4, 6.4]}
STIFF = {**BURSTY, "probabilities": [1 - 1e-6, 1e-6], "means": [0.5, 5e5]}
ERLANG = {"distribution": "erlang", "stages": 3, "mean": 1}


def central_server(*classes):
    """Each class is a population and its services. The first station feeds the others equally."""
    cpu, *devices = names = [f"S{number}" for number in range(len(classes[0][1]))]
    routing = {name: {cpu: 1} for name in devices} | {cpu: dict.fromkeys(devices, 1 / len(devices))}
    return qn.Model.from_dict(
        {
            "format": 1,
            "stations": [{"name": name} for name in names],
            "classes": [
                {
                    "name": f"C{number}",
                    "population": population,
                    "service": dict(zip(names, services, strict=True)),
                    "routing": routing,
                }
                for number, (population, services) in enumerate(classes)
            ],
        }
    )


def line(when_full, *capacities):
    """Open jobs pass these stations in turn."""
    service = {f"S{number}": 0.9 for number in range(len(capacities))}
    stations = [
        {"name": name, "capacity": capacity, "when_full": when_full}
        for name, capacity in zip(service, capacities, strict=True)
    ]
    job_class = {"name": "C", "arrival_rate": 1, "service": service, "path": list(service)}
    return qn.Model.from_dict({"stations": stations, "classes": [job_class]})


MODELS = {
    "2 stations, 33,000 jobs": central_server((33_000, [ERLANG, 1])),
    "3 stations, 315 jobs": central_server((315, [BURSTY, 2, 2])),
    "4 stations, 65 jobs": central_server((65, [BURSTY, 3, 3, 3])),
    "6 stations, 20 jobs": central_server((20, [BURSTY, 4, 3, 5, 4, 6])),
    "the same, with times from 4e-5 to 5e5": central_server((20, [STIFF, 4e-5, 3, 5e3, 4, 6e-3])),
    "3 stations, two classes of 6 jobs": central_server((6, [1, 2, 3]), (6, [5, 2, 1])),
    "4 slotted stations, 80 jobs": central_server(
        (80, [{"distribution": "geometric", "mean": mean} for mean in (2, 6, 5, 7)])
    ),
    "5 open stations that block, with room for 6": line("block", 6, 6, 6, 6, 6),
    "3 open stations that drop, with room for 15": line("drop", 15, 15, 15),
}


def main():
    print("| model | states | estimate | processor time |")
    print("|---|---|---|---|")
    for name, model in MODELS.items():
        estimate, start = assess(model, "global-balance").seconds, time.process_time()
        solution = qn.solve(model, "global-balance")
        took, states = time.process_time() - start, len(solution.distributions.probabilities)
        print(f"| {name} | {states:,} | {estimate:.1f} s | {took:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
