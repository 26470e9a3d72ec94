"""Time one routine of LINE or Octave queueing on one workload, and print seconds and throughput.

This runs in the peers' own environment, in a process of its own, and imports nothing from qn.
"""

import json
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np


class Workload:
    """Demands by station and class, populations, think times, and speeds by station and jobs."""

    def __init__(self, path, most_jobs=None):
        data = json.loads(Path(path).read_text())
        queues = [s for s in data["stations"] if s.get("discipline") != "delay"]
        self.demands = np.array(
            [[c["service"][s["name"]] for c in data["classes"]] for s in queues]
        )
        self.think = np.array([float(c["service"]["Users"]) for c in data["classes"]])
        self.jobs = np.array([most_jobs or c["population"] for c in data["classes"]])
        self.servers = np.array([s.get("servers", 1) for s in queues])
        present = np.arange(1.0, self.jobs.sum() + 1)
        self.speeds = np.array(
            [
                s.get("speed", np.minimum(present, s.get("servers", 1)))[: len(present)]
                for s in queues
            ]
        )


def line(routine, w):
    from line_solver.api import pfqn

    if routine == "pfqn_mva_single_class":
        return pfqn.pfqn_mva_single_class(int(w.jobs[0]), w.demands[:, 0], w.think[0])["X"]
    if routine == "pfqn_mva":
        return pfqn.pfqn_mva(w.demands, w.jobs, w.think)[0]
    if routine == "pfqn_mvald":
        return pfqn.pfqn_mvald(w.demands, w.jobs, w.think, w.speeds)[0]
    fewer = w.jobs - np.eye(len(w.jobs), dtype=int)[0]
    low, high = (pfqn.pfqn_ncld(w.demands, n, w.think, w.speeds).lG for n in (fewer, w.jobs))
    return np.exp(low - high)


def octave(routine, w):
    def matrix(array):
        return (
            "[" + ";".join(" ".join(map(repr, row)) for row in np.atleast_2d(array).tolist()) + "]"
        )

    jobs, think, servers = matrix(w.jobs), matrix(w.think), matrix(w.servers)
    times = w.demands / w.speeds if routine == "qncsmvald" else w.demands.T
    call = {
        "qncsmva": f"qncsmva({jobs}, S, ones(size(S)), {servers}, {think})",
        "qncsconv": f"qncsconv({jobs}, [S {think}], ones(1, columns(S) + 1), [{servers} {jobs}])",
        "qncsmvald": f"qncsmvald({jobs}, S, ones(1, rows(S)), {think})",
        "qncmmva": f"qncmmva({jobs}, S, ones(size(S)), {servers}, {think})",
    }[routine]
    script = (
        f"pkg load queueing; warning off; S = {matrix(times)};\n"
        f"tic; [U, R, Q, X] = {call}; printf('%.17g %.17g\\n', toc, X(1));\n"
    )
    done = subprocess.run(["octave-cli", "-q"], input=script, capture_output=True, text=True)
    return map(float, done.stdout.split()[-2:])


def main(routine, path):
    warnings.simplefilter("ignore")
    workload = Workload(path)
    if routine.startswith("qn"):
        seconds, throughput = octave(routine, workload)
    else:
        line(routine, Workload(path, most_jobs=3))  # so that imports are not timed
        times = []
        while sum(times) < 1:
            start = time.perf_counter()
            throughput = np.ravel(line(routine, workload))[0]
            times.append(time.perf_counter() - start)
        seconds = np.median(times)
    print(seconds, throughput)


if __name__ == "__main__":
    main(*sys.argv[1:])
