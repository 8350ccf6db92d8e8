"""`python -m benchmarks.against COMMIT [CASE ...]` times the same runs here and at that commit, in turns."""

import contextlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.__main__ import ONE_THREAD
from benchmarks.cases import CASES, LIMITS

ROOT = Path(__file__).parents[1]


def start(folder: Path, *arguments: str) -> subprocess.Popen:
    """A process that runs today's case on the code in `folder`."""
    command = [sys.executable, "-P", "-W", "ignore", ROOT / "benchmarks" / "cases.py", *arguments]
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(folder)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    return subprocess.Popen(command, cwd=folder, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def measure(worker: subprocess.Popen) -> dict[str, float]:
    worker.stdin.write(b"\n")
    worker.stdin.flush()
    return json.loads(worker.stdout.readline())


def race(folder: Path, name: str) -> None:
    case = CASES[name]
    sides = [(folder, name), (ROOT, name)] + [(ROOT, name, "limit")] * (name in LIMITS)
    with contextlib.ExitStack() as stack:
        workers = [stack.enter_context(start(*side)) for side in sides]
        laps = [list(map(measure, workers)) for _ in range(case.turns + (case.turns > 1))]
    laps = laps[-case.turns :]  # the first turn compiles
    for unit in laps[0][0]:
        then, now = (statistics.median(lap[side][unit] for lap in laps) for side in (0, 1))
        gain, limit = statistics.median(lap[0][unit] / lap[1][unit] for lap in laps), ""
        if name in LIMITS:
            limit = f"{statistics.median(lap[1][unit] / lap[2][unit] for lap in laps):.2f} × {LIMITS[name].title}"
        print(f"| {case.title} | {then:.4g} {unit} | {now:.4g} {unit} | {gain:.2f} × | {limit} |", flush=True)


def main(commit: str, *names: str) -> None:
    if unknown := set(names) - set(CASES):
        sys.exit(f"There is no case {unknown.pop()!r}. Choose from: {', '.join(CASES)}.")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        shutil.copytree(ROOT / "benchmarks", Path(folder) / "benchmarks", dirs_exist_ok=True)  # today's cases
        print(f"| Case | At {commit} | Now | Gain | Beside |\n|---|---|---|---|---|")
        for name in names or CASES:
            if name == "a9a" and "NETSIM_A9A" not in os.environ:
                print("| a9a | Set NETSIM_A9A to the path of this LIBSVM file | | | |")
            else:
                race(Path(folder), name)


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
