"""`python -m benchmarks.against COMMIT` times the speed benchmark's runs here and at that commit, in turns."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.__main__ import ONE_THREAD

ROOT = Path(__file__).parents[1]
TURNS = 60

# Rows per agent, protocol, mean delay, engine and updates. Turns are short, so that both meet the same machine.
CASES = {
    "compiled DAPD, 20 rows": (20, "DAPD", 0.1, "compiled", 50_000),
    "compiled DGD, 20 rows": (20, "DGD", 0.0, "compiled", 50_000),
    "SimPy DAPD, 20 rows": (20, "DAPD", 0.1, "simpy", 2000),
    "compiled DAPD, 5,810 rows": (5810, "DAPD", 0.1, "compiled", 1000),
}

# It uses the benchmark of the commit that it runs in, and prints a rate for each line that it reads.
_WORKER = """
import sys, netsim, protocols
from benchmarks import speed, workload
workload.pin_to_one_core()
rows, name, *how = {case}
problem = netsim.logistic(netsim.Dataset(*workload.rows_and_labels(100 * rows)), 100, l2=workload.L2)
measure = speed.lab(problem, getattr(protocols, name)(), *how)
for _ in sys.stdin:
    print(measure(), flush=True)
"""


def start(folder: Path, case: tuple) -> subprocess.Popen:
    command = [sys.executable, "-W", "ignore", "-c", _WORKER.format(case=case)]
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(folder)}
    return subprocess.Popen(command, cwd=folder, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def rate(worker: subprocess.Popen) -> float:
    worker.stdin.write(b"\n")
    worker.stdin.flush()
    return float(worker.stdout.readline())


def main(commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        print(f"| Run | Time now ÷ time at {commit} | Quartiles |\n|---|---|---|")
        for title, case in CASES.items():
            with start(Path(folder), case) as then, start(ROOT, case) as now:
                ratios = [rate(then) / rate(now) for _ in range(TURNS + 1)][1:]  # the first turn compiles
            low, median, high = statistics.quantiles(ratios)
            print(f"| {title} | {median:.3f} | {low:.2f} to {high:.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
