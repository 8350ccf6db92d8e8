import errno
import json
import math
import os
import random
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphs
import netsim
import protocols
from netsim.studies import load_study
from netsim.studies.running import trials
from tests.helpers import ROOT, classes
from tests.studies.kit import SAMPLES, Troubled, mean_of, ring, same


def study(out, **changes):
    arguments = {"protocols": protocols.DAPD(), "problems": mean_of, "networks": ring(), "seeds": 3, "gradients": 40}
    return netsim.sweep(**arguments | changes, out=out)


def test_only_what_is_missing_is_run(tmp_path, executed):
    first = study(tmp_path)
    same(study(tmp_path), first)
    same(study(tmp_path, seeds=5), load_study(tmp_path))
    assert [trial.seed for trial in executed] == [0, 1, 2, 3, 4]
    run = netsim.load_run(tmp_path / "runs" / f"{first['key'][1]}.npz")
    assert run.config["seed"] == 1 and run.config["limits"]["gradients"] == 40 and "numpy" in run.config["versions"]


def test_whatever_determines_a_run_is_in_its_key(tmp_path, monkeypatch):
    def written(source):
        scope = {"netsim": netsim, "__name__": "script"}
        exec(f"{source}\nclass Mine(netsim.Protocol):\n @staticmethod\n def on_wake(a): a.x = helper(a.x)", scope)
        return scope["Mine"]()

    def weighted(weight):
        graph = graphs.ring(4)
        nx.set_edge_attributes(graph, weight, "ms")
        return netsim.Network(graph, delay="ms")

    def custom(c):
        return netsim.custom([netsim.Cost(lambda x: (x[0] - c) ** 2, lambda x: 2 * (x - c), 2)] * 4, 1)

    def variants():
        rewired = nx.Graph([(0, 1), (2, 3), (1, 3), (2, 0)], name="ring:4")
        yield from [{}, {"gradients": 41}, {"tol": 1e-3}, {"record": 5}, {"engine": "simpy"}, {"seeds": [1]}]
        yield from ({"protocols": p} for p in (protocols.DAPD(rho=3), protocols.PDAPDS()))
        yield from ({"protocols": written(f"def helper(x): return x + {c}")} for c in (1, 2))
        yield from ({"networks": n} for n in (ring(delay=1), netsim.Network(rewired), weighted(1), weighted(2)))
        yield from ({"problems": custom(c)} for c in (1, 2))
        for seed, options in [(0, {}), (1, {}), (0, {"l1": 0.1}), (0, {"constraint": netsim.Ball(1)})]:
            yield {"problems": netsim.logistic(classes(seed=seed), 4, l2=0.1, **options)}

    keys, again = (
        [study(None, **{"seeds": 1, "time": 2} | change)["key"][0] for change in variants()] for _ in range(2)
    )
    assert keys == again and len(set(keys)) == len(keys)
    monkeypatch.setattr(trials, "lab_digest", lambda: "another release")
    assert study(None, seeds=1, time=2)["key"][0] != keys[0]


def test_a_cost_that_reads_a_file_is_redone_when_the_file_changes(tmp_path):
    def centre(name=str(tmp_path / "centre")):  # noqa: B008
        with open(name) as file:
            return float(file.read())

    keys = set()
    for text in ("1", "2", "1"):
        (tmp_path / "centre").write_text(text)
        costs = [netsim.Cost(lambda x: (x[0] - centre()) ** 2, lambda x: 2 * (x - centre()), 2)] * 4
        keys.add(study(tmp_path, problems=netsim.custom(costs, 1), seeds=1)["key"][0])
    assert len(keys) == 2


@dataclass(frozen=True)
class Drawing(protocols.DAPD):
    source: Any = None
    memo: dict = field(default_factory=dict)

    def setup(self, lab):
        self.memo["calls"] = self.memo.get("calls", 0) + 1
        rho = 1 + self.source.random() if hasattr(self.source, "random") else 1
        return protocols.DAPD(rho=rho).setup(lab)


def test_every_run_finds_the_protocol_as_its_key_did(tmp_path, executed):
    protocol = Drawing(source=np.random.default_rng(1))
    table = study(tmp_path, protocols={"mine": protocol})
    same(study(tmp_path, protocols={"mine": protocol}), table)
    assert len(executed) == 3
    alone = netsim.simulate(Drawing(source=np.random.default_rng(1)), mean_of(4), ring(), gradients=40, seed=2)
    assert table["gap"][2] == alone.summary()["gap"]


def test_what_cannot_be_identified_is_not_reused(tmp_path, executed):
    protocol = Drawing(source=(k for k in range(3)))
    for _ in range(2):
        with pytest.warns(netsim.NetsimWarning, match="never reused: the protocol holds an object of type generator"):
            table = study(tmp_path, protocols=protocol, seeds=1)
    assert len(executed) == 2
    same(load_study(tmp_path), table)
    study(None, protocols=protocol, seeds=1)  # nothing is stored, so there is nothing to say


@pytest.mark.parametrize("damage", ["truncate", "empty", "flip", "swap"])
def test_a_damaged_run_is_named_and_redone(tmp_path, executed, damage):
    whole = study(tmp_path)
    file, other = (tmp_path / "runs" / f"{key}.npz" for key in whole["key"][1:])
    data = file.read_bytes()
    at = data.index(netsim.load_run(file).x.tobytes())
    flipped = data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]
    file.write_bytes({"truncate": data[:-99], "empty": b"", "flip": flipped, "swap": other.read_bytes()}[damage])
    with pytest.warns(netsim.NetsimWarning, match=file.name):
        assert load_study(tmp_path)["status"].tolist() == ["budget", "missing", "budget"]
    with pytest.warns(netsim.NetsimWarning, match=file.name):
        same(study(tmp_path), whole)
    assert [trial.seed for trial in executed] == [0, 1, 2, 1]


@pytest.mark.parametrize("room", [0, 1, 3, 4])
def test_a_full_disk_stops_the_study_and_loses_nothing(tmp_path, executed, monkeypatch, room):
    def sync(descriptor):
        if next(writes) >= room:
            os.ftruncate(descriptor, 10)
            raise OSError(errno.ENOSPC, "No space left on device")

    writes = iter(range(99))
    with monkeypatch.context() as full, pytest.raises(netsim.InputError, match="No space left.*are kept"):
        full.setattr(os, "fsync", sync)
        study(tmp_path)
    executed.clear()
    resumed = study(tmp_path)
    assert len(executed) == 3 - max(room - 1, 0) and not list(tmp_path.rglob("*.tmp"))
    same(resumed, study(None))


def test_a_failure_is_stored_and_tried_again(tmp_path):
    flaky = Troubled(trouble="raise", once=str(tmp_path / "happened"))
    with pytest.warns(netsim.NetsimWarning, match="failed"):
        same(study(tmp_path, protocols=flaky, seeds=1), load_study(tmp_path))
    (failure,) = tmp_path.glob("runs/*.failed.json")
    assert "ZeroDivisionError" in json.loads(failure.read_text())["traceback"]
    assert study(tmp_path, protocols=flaky, seeds=1)["status"][0] == "budget" and not failure.exists()


def test_a_stored_run_repeats_its_warnings(tmp_path, executed):
    for _ in range(2):
        with pytest.warns(netsim.NetsimWarning, match="proven range"):
            study(tmp_path, protocols=protocols.DAPD(tau=99), seeds=1)
    assert len(executed) == 1


def test_labels_survive_and_stay_text(tmp_path):
    table = study(
        tmp_path,
        protocols={"=1+1": protocols.DAPD(), "../é": protocols.PWG()},
        networks=lambda speed: netsim.Network(graphs.ring(4), bandwidth=speed),
        over={"speed": [100, math.inf]},
        seeds=1,
    )
    same(load_study(tmp_path), table)
    assert pd.read_csv(tmp_path / "runs.csv")["protocol"].unique().tolist() == ["'=1+1", "../é"]


def test_a_folder_that_cannot_be_written_fails_first(tmp_path, executed):
    (tmp_path / "file").touch()
    with pytest.raises(netsim.InputError, match="Cannot write"):
        study(tmp_path / "file")
    assert not executed


SCRIPT = """
import sys
from dataclasses import dataclass
import graphs, netsim, protocols

@dataclass(frozen=True)
class Lazy(protocols.DAPD):
    @staticmethod
    def on_wake(a):
        if a.pick(4):
            protocols.DAPD.on_wake(a)

network = netsim.Network(graphs.ring(4), delay=netsim.Exponential(0.3), drop=0.1)
netsim.sweep(Lazy(), netsim.averaging([1, 2, 4, 8]), network, seeds=30, gradients=30, out=sys.argv[1], jobs=1)
"""


def start(folder):
    return subprocess.Popen([sys.executable, "-c", SCRIPT, folder], env=os.environ | {"PYTHONPATH": str(ROOT)})


def test_after_sigkill_and_with_two_processes_the_study_equals_an_unbroken_one(tmp_path, monkeypatch):
    broken, moments = tmp_path / "broken", random.Random(0)
    for saved in (1, 6, 12):
        process = start(broken)
        while len(list(broken.glob("runs/*.npz"))) < saved and process.poll() is None:
            time.sleep(0.002)
        time.sleep(moments.uniform(0, 0.02))
        process.kill()
        process.wait()
        assert set(load_study(broken)["status"]) == {"budget", "missing"}
    kept = {file: file.stat().st_mtime_ns for file in broken.glob("runs/*.npz")}
    assert [process.wait() for process in (start(broken), start(broken))] == [0, 0]
    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    monkeypatch.setattr(sys, "argv", ["script", tmp_path / "unbroken"])
    exec(SCRIPT, {"__name__": "__main__"})
    same(load_study(broken), load_study(tmp_path / "unbroken"))


def test_the_stored_study_of_version_1_opens():
    table = load_study(SAMPLES / "study-1")
    assert table[["protocol", "speed", "seed", "status"]].to_numpy().tolist() == [
        ["dapd", math.inf, 0, "converged"],
        ["broken", math.inf, 0, "failed"],
    ]
    assert table["gap"][0] <= 1e-2 and table["reason"][1] == "ZeroDivisionError: as planned"


def test_the_stored_comparison_of_version_1_opens():
    result = netsim.load_comparison(SAMPLES / "comparison-1")
    assert result.table[["protocol", "outcome"]].to_numpy().tolist() == [["dapd", "reached"], ["pwg", "not reached"]]
    assert result.table["step"][1] == result.runs["pwg", "ring:3"][0].config["protocol"]["step"]
    assert len(result.plot().lines) == 3


@pytest.mark.parametrize(("kind", "load"), [("study", load_study), ("comparison", netsim.load_comparison)])
def test_a_bad_index_is_refused(tmp_path, kind, load):
    with pytest.raises(netsim.InputError, match=f"no netsim {kind}"):
        load(tmp_path)
    index = shutil.copytree(SAMPLES / f"{kind}-1", tmp_path / "copy") / f"{kind}.json"
    good = json.loads(index.read_text())
    for text, message in [
        ("{", "damaged"),
        ("[]", "damaged"),
        (json.dumps(good | {"version": 3}), "Upgrade"),
        (json.dumps(good | {"format": "x"}), "holds a x"),
        (json.dumps(good | {"runs": [1], "seeds": [0, 1]}), "damaged"),
    ]:
        index.write_text(text)
        with pytest.raises(netsim.InputError, match=message):
            load(index.parent)
