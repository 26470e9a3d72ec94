"""The solver on the workloads, beside a compiled MVA loop, and LINE and Octave if installed.

Neither side is timed while it reads the model into arrays. The peers give one throughput or their
raw arrays, and qn gives every figure in `to_dict()`. Its time to read the file is shown too.

    python -m benchmarks.solver [WORKLOAD...]
"""

import json
import math
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

import qn
from benchmarks import compiled_mva

HERE = Path(__file__).parent
PEER_PYTHON = HERE.parent / ".venv-peers" / "bin" / "python"
ROUNDS, PEER_SECONDS, PEER_BYTES = 5, 40, 5 * 2**30
RIGHT = 1e-8

# The times faster than the fastest right peer that we aim for, and the peers' routines.
COMPARISONS = [
    ("wide", 1, ["compiled_mva"]),
    ("wide", 5, ["pfqn_mva_single_class", "qncsmva", "qncsconv"]),
    ("multiserver", 40, ["pfqn_ncld", "qncsmva", "qncsconv"]),
    ("load_dependent", 100, ["pfqn_ncld", "pfqn_mvald", "qncsmvald"]),
    ("multiclass", 100, ["pfqn_mva", "qncmmva"]),
    ("multiclass_multiserver", 20, ["pfqn_ncld", "pfqn_mvald"]),
]


def ours(path):
    """Return the median times to solve a newly read model and to read it, and the result."""
    seconds, reading = [], []
    while sum(seconds) < 1:
        start, model, read = time.perf_counter(), qn.load(path), time.perf_counter()
        result = qn.solve(model).to_dict()
        seconds.append(time.perf_counter() - read)
        reading.append(read - start)
    return statistics.median(seconds), statistics.median(reading), result


def theirs(routine, path):
    """Return a peer's time and throughput, or None if it is missing, fails or hits a cap."""
    if routine == "compiled_mva":
        return compiled_mva.timed(path)
    try:
        done = subprocess.run(
            [PEER_PYTHON, HERE / "peer.py", routine, path],
            capture_output=True,
            check=True,
            timeout=PEER_SECONDS,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (PEER_BYTES, PEER_BYTES)),
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return tuple(map(float, done.stdout.split()[-2:]))


def worst_error(found, expected):
    if isinstance(expected, dict):
        return max(worst_error(found[key], value) for key, value in expected.items())
    return abs(found / expected - 1) if expected else 0.0


def compare(name, target, routines):
    path = HERE / "workloads" / f"{name}.json"
    expected = json.loads(path.with_suffix(".expected.json").read_text())
    right, others = {}, []
    for routine in routines:
        seconds, throughput = theirs(routine, path) or (None, math.nan)
        error = abs(throughput / expected["classes"]["C1"]["throughput"] - 1)
        if error < RIGHT:
            right[routine] = seconds
        else:
            fault = "NaN" if math.isnan(error) else f"off by {100 * error:.1f}%"
            others.append(f"{routine} {fault if seconds else 'gave no answer'}")
    best = min(right, key=right.get, default=None)
    others += [f"{routine} {right[routine]:.3g} s" for routine in right if routine != best]

    # The peer goes first, so that its start-up doesn't come between the two timings.
    rounds = [(best and theirs(best, path), ours(path)) for _ in range(ROUNDS)]
    seconds, reading = (statistics.median(own[i] for _, own in rounds) for i in (0, 1))
    error = worst_error(rounds[0][1][2], expected)
    print(
        f"{name}: {1000 * seconds:.1f} ms after {1000 * reading:.1f} ms to read, error {error:.0e}"
    )
    if best:
        peer = statistics.median(other[0] for other, _ in rounds)
        ratios = [other[0] / own[0] for other, own in rounds]
        print(
            f"  {statistics.median(ratios):.1f} times as fast as {best}, {1000 * peer:.1f} ms "
            f"(target {target}, rounds from {min(ratios):.1f} to {max(ratios):.1f})"
        )
    print(f"  other routines: {'; '.join(others) or 'none'}", flush=True)


if __name__ == "__main__":
    for comparison in COMPARISONS:
        if comparison[0] in sys.argv[1:] or not sys.argv[1:]:
            compare(*comparison)
