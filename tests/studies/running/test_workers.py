import importlib
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

import netsim
import protocols
from netsim.simulation.limits import Limits
from netsim.studies.running import parcels, runner
from netsim.studies.running.trials import Keys, Trial
from tests.helpers import ROOT, classes, small_problem
from tests.studies.kit import Troubled, mean_of, ring, same

OWN_MODULE = """
import netsim, protocols

class Mine(protocols.DAPD):
    def setup(self, lab):
        import threadpoolctl
        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"} == {1}
        return super().setup(lab)

def costs(agents):
    return netsim.custom([netsim.Cost(lambda x, c=c: (x[0] - c) ** 2, lambda x, c=c: 2 * (x - c), 2)
                          for c in range(agents)], 1)
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A study with a protocol and costs from a module that no worker can import."""
    (tmp_path / "my_research.py").write_text(OWN_MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    mine = importlib.import_module("my_research")
    (tmp_path / "my_research.py").unlink()

    def run(**how):
        methods = {"mine": mine.Mine(), "bold": protocols.DAPD(tau=500), "dgd": protocols.DGD()}
        problems = {"costs": mine.costs, "rows": lambda agents: small_problem(agents, l1=0.01)}
        with pytest.warns(netsim.NetsimWarning, match="proven range") as caught:
            table = netsim.sweep(methods, problems, ring(5, netsim.Exponential(0.3)), seeds=2, gradients=60, **how)
        assert sum("proven range" in str(warning.message) for warning in caught) == 1
        assert "failed" not in set(table["status"])
        return table

    yield run
    del sys.modules["my_research"]


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, silence_logs=50, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_results_are_the_same_on_one_core_on_two_and_on_a_cluster(study, client):
    alone = study(jobs=1)
    same(study(jobs=2), alone)
    same(study(client=client), alone)
    same(study(client=client.scheduler.address), alone)
    assert not any(client.run(lambda: len(parcels.received)).values())  # the workers have let go of the data


def test_a_cluster_worker_is_killed_in_mid_study(client, tmp_path):
    def run(**how):
        victim = Troubled(trouble="die", home=os.getpid(), once=str(tmp_path / "died"))
        return netsim.sweep([protocols.PWG(), victim, protocols.DAPD()], mean_of, ring(), seeds=6, rounds=20, **how)

    before = set(client.run(os.getpid).values())
    survived = run(client=client)
    assert (tmp_path / "died").exists() and not all(map(psutil.pid_exists, before))
    same(survived, run(jobs=1))


def test_compare_on_a_cluster_from_the_command_line(client, command):
    arguments = "compare", "--cost", "averaging", "--graph", "ring:4", "--gradients", 90, "--seeds", 2, "--json"
    assert command(*arguments, "--scheduler", client.scheduler.address)[:2] == command(*arguments, "--jobs", 1)[:2]


def test_a_client_must_be_one(client):
    with pytest.raises(netsim.InputError, match="distributed.Client"):
        netsim.sweep(protocols.DAPD(), mean_of, ring(), client=4)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "netsim.studies.running.cluster", None)
    with pytest.raises(netsim.InputError, match=r"netsim-lab\[cluster\]"):
        netsim.sweep(protocols.DAPD(), mean_of, ring(), client=object())


@pytest.mark.slow
def test_a_run_that_kills_its_worker_fails_alone():
    methods = {
        "dies": Troubled(trouble="die", home=os.getpid()),
        **{f"sound {rho}": protocols.DAPD(rho=rho) for rho in (1, 2)},
    }
    with pytest.warns(netsim.NetsimWarning, match="1 of 3 runs failed.*worker process died"):
        table = netsim.sweep(methods, mean_of, ring(), seeds=1, gradients=20, jobs=2)
    assert table["status"].tolist() == ["failed", "budget", "budget"]


@pytest.mark.slow
def test_a_worker_that_has_lost_its_data_is_replaced(tmp_path):
    forgetful = Troubled(trouble="forget", home=os.getpid(), once=str(tmp_path / "forgot"))
    table = netsim.sweep(forgetful, mean_of, ring(), seeds=6, gradients=20, jobs=2)
    assert (tmp_path / "forgot").exists() and set(table["status"]) == {"budget"}


def test_a_long_study_moves_to_workers_and_sends_each_its_data_once(monkeypatch):
    from joblib.externals import loky

    sent, submit = [], loky.ProcessPoolExecutor.submit
    monkeypatch.setattr(loky.ProcessPoolExecutor, "submit", lambda *call: sent.append(call[3]) or submit(*call))
    for name, value in {"_TRIAL_SECONDS": 0, "_WORTH_WORKERS_SECONDS": 0, "cores": lambda: 2}.items():
        monkeypatch.setattr(runner, name, value)
    setting = protocols.DAPD(), small_problem(4), ring()
    same(netsim.sweep(*setting, seeds=6, gradients=200), netsim.sweep(*setting, seeds=6, gradients=200, jobs=1))
    assert list(map(len, sent)) == [3, 3, 0, 0, 0, 0]


def test_a_parcel_holds_the_data_once_and_the_optimum():
    problem = netsim.logistic(classes(2000, 20), 4, l2=0.1)
    netsim.simulate(protocols.DAPD(), problem, ring(), gradients=5)
    packer = parcels.Packer(Keys())
    parcel = packer.parcels[packer.order(Trial(protocols.DAPD(), problem, ring(), None, 0)).trial.problem]
    assert len(parcel) < 1.2 * 2000 * 20 * 8 and problem.optimum.x.tobytes() in parcel


def test_what_cannot_travel_stays_on_one_core(monkeypatch):
    lock = threading.Lock()
    problem = netsim.custom([netsim.Cost(lambda x: x @ x, lambda x: lock and 2 * x, 2)] * 4, 1)
    with pytest.raises(netsim.InputError, match="problem cannot be sent.*jobs=1"):
        netsim.sweep(protocols.DAPD(), problem, ring(), jobs=2)
    for name, value in {"_TRIAL_SECONDS": 0, "_WORTH_WORKERS_SECONDS": 0, "cores": lambda: 2}.items():
        monkeypatch.setattr(runner, name, value)
    with pytest.warns(netsim.NetsimWarning, match="one core"):
        assert set(netsim.sweep(protocols.DAPD(), problem, ring(), gradients=200)["status"]) == {"budget"}


def test_a_worker_with_another_netsim_refuses(monkeypatch):
    packer = parcels.Packer(Keys())
    order = packer.order(Trial(protocols.DAPD(), mean_of(4), ring(), None, 0))
    monkeypatch.setattr(parcels, "lab_digest", lambda: "another release")
    monkeypatch.setattr(parcels, "received", {})
    assert "another version" in parcels.fulfil(order, packer.parcels).error


LATE_IMPORT = """
import threading, netsim, protocols
RHO = 1

class Mine(protocols.DAPD):
    def setup(self, lab):
        {}
        return protocols.DAPD(rho=rho).setup(lab)

LOCK = threading.Lock()
"""


@pytest.mark.parametrize("line", ["from my_settings import rho", "rho = LOCK and RHO"], ids=["sent", "not sent"])
def test_a_worker_never_runs_other_code_than_was_keyed(tmp_path, monkeypatch, line):
    (tmp_path / "my_method.py").write_text(LATE_IMPORT.format(line))
    (tmp_path / "my_settings.py").write_text("rho = 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(parcels, "received", {})
    method, settings = map(importlib.import_module, ("my_method", "my_settings"))
    method.RHO = settings.rho = 3  # which a process that reads the files does not see
    packer = parcels.Packer(Keys())
    order = packer.order(Trial(method.Mine(), mean_of(4), ring(), Limits(gradients=30), 0))
    del sys.modules["my_method"], sys.modules["my_settings"]
    outcome = parcels.fulfil(order, packer.parcels)
    assert "my_settings" not in sys.modules
    if sys.modules.pop("my_method", None):
        assert "LOCK" in line and "Use jobs=1" in outcome.error
    else:
        expected = netsim.simulate(protocols.DAPD(rho=3), mean_of(4), ring(), gradients=30)
        np.testing.assert_array_equal(outcome.run.x, expected.x)


def test_workers_load_compiled_code_and_give_the_same_bits():
    from netsim.engine.compiled import cache

    def run(jobs):
        return netsim.compare(protocols.DAPD(), small_problem(4), ring(), 2, engine="compiled", jobs=jobs)

    def compiled():
        return {file: file.stat().st_mtime_ns for file in cache.folder().rglob("*.nbc") if file.name.startswith(ours)}

    alone = run(1)
    ours = tuple(netsim.engine.compiled.units.loaded)
    before, together = compiled(), run(2)
    assert before and compiled() == before
    for one, other in zip(*(result.runs["dapd", "ring:4"] for result in (alone, together)), strict=True):
        assert other.summary()["engine"] == "compiled" and np.array_equal(one.x, other.x)


SCRIPT = """
import sys, graphs, netsim, protocols
print("begun")

class Mine(protocols.DAPD):
    pass

table = netsim.sweep(Mine(), netsim.averaging([1, 2, 4]), netsim.Network(graphs.ring(3)), seeds=2000,
                     gradients=500, out=sys.argv[1], jobs=2)
print(sorted(set(table["status"])))
"""


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("ending", ["ctrl-c", pytest.param("kill", marks=pytest.mark.slow)])
def test_a_script_without_a_main_guard_leaves_no_workers_behind(tmp_path, ending):
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    command = [sys.executable, tmp_path / "script.py", tmp_path]
    process = subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, **pipes)
    while not list(tmp_path.glob("runs/*.npz")) and process.poll() is None:
        time.sleep(0.05)
    assert len(psutil.Process(process.pid).children()) >= 2
    os.killpg(process.pid, signal.SIGINT) if ending == "ctrl-c" else process.kill()
    printed, errors = process.communicate(timeout=120)  # the pipes close only when the workers have gone too
    if ending == "ctrl-c":
        assert printed == "begun\n['budget', 'missing']\n" and "Traceback" not in errors
    assert "budget" in set(netsim.studies.load_study(tmp_path)["status"])
