"""What a user meets when compiled code cannot be trusted: the rehearsal, the way back to SimPy, and the cache."""

import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import graphs
import netsim
import protocols
from netsim.engine.compiled import cache, rehearsal, units
from tests.helpers import ENGINES, ROOT, small_problem

RING = netsim.Network(graphs.ring(4), delay=netsim.Exponential(0.3))


@pytest.fixture
def long_runs(monkeypatch):
    """Have "auto" try to compile."""
    for module in ("simulation.choice", "studies.running.preparation"):
        monkeypatch.setattr(f"netsim.{module}.seconds_on_simpy", lambda plan, limits: 1e9)


def line_of(function, offset=0):
    return f"test_declining.py, line {function.__code__.co_firstlineno + offset}"


def assert_same(one, other):
    assert one.summary()["messages"] == other.summary()["messages"]
    np.testing.assert_allclose(one.x, other.x, atol=1e-12)
    np.testing.assert_allclose(one.trace["gap"], other.trace["gap"], atol=1e-12)
    np.testing.assert_allclose(one.events["time"], other.events["time"])


@dataclass(frozen=True)
class Late(netsim.Protocol):
    """From its wake-up number `when`, an agent needs an int of 70 bits. At number `broken` it divides by zero."""

    when: int = 10**6
    broken: int = -1

    def setup(self, lab):
        return {"k": 0, "when": self.when, "broken": self.broken, "heard": lab.inbox()}

    @staticmethod
    def on_wake(a):
        a.k += 1
        big = 1 << (70 if a.k >= a.when else 3)
        a.x = a.sum(a.heard) / a.degree - a.gradient(a.x) / (big % 7 + 1 % int(a.k - a.broken))
        a.broadcast(a.x)


@pytest.mark.parametrize("when", [1, 150])
def test_a_run_that_outgrows_compiled_code_goes_on_with_simpy(when, long_runs):
    arguments, place = (Late(when), small_problem(4), RING), line_of(Late.on_wake, 3)
    with pytest.warns(netsim.NetsimWarning, match=f"{place}.*64 bits"):
        run = netsim.simulate(*arguments, rounds=200)
    assert run.summary()["engine"] == "simpy"
    assert_same(run, netsim.simulate(*arguments, rounds=200, engine="simpy"))
    with pytest.raises(netsim.InputError, match=f"{place}.*Use floats.*simpy"):
        netsim.simulate(*arguments, rounds=200, engine="compiled")


def test_a_study_and_a_checkpoint_go_on_with_simpy_too(long_runs, tmp_path):
    problem = small_problem(4)
    expected = netsim.simulate(Late(150), problem, RING, rounds=200, engine="simpy")
    with pytest.warns(netsim.NetsimWarning, match="64 bits"):
        table = netsim.sweep(Late(150), problem, RING, rounds=200, seeds=1, jobs=1)
    assert table["gap"][0] == pytest.approx(expected.summary()["gap"])
    for rounds, engine in ((50, "compiled"), (100, "compiled"), (200, "simpy")):
        run = netsim.simulate(Late(150), problem, RING, rounds=rounds, engine=engine, checkpoint=tmp_path / "state")
    assert_same(run, expected)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("broken", [1, 150])
def test_a_mistake_is_pythons_own_error_on_both_engines(broken, engine):
    with pytest.raises(ZeroDivisionError) as caught:
        netsim.simulate(Late(broken=broken), small_problem(4), RING, rounds=200, engine=engine)
    assert caught.traceback[-1].name == "on_wake"


def test_the_rehearsal_leaves_no_trace(monkeypatch):
    def run():
        return netsim.simulate(Late(), small_problem(4, batch=2), RING, rounds=30, engine="compiled")

    rehearsed = run()
    monkeypatch.setattr(rehearsal, "rehearse", lambda *_: None)
    assert run().trace.equals(rehearsed.trace) and run().events.equals(rehearsed.events)


def test_the_labs_own_code_is_not_rehearsed(monkeypatch):
    monkeypatch.setattr(rehearsal, "rehearse", None)
    assert netsim.simulate(protocols.DAPD(), small_problem(4), RING, rounds=2, engine="compiled").x.any()


def through_a_view(vector):
    """In NumPy this writes to the vector. Numba cannot tell that the slice is contiguous, and writes to a copy."""
    vector[:: len(vector) // len(vector)].ravel()[0] = 0.5


class Viewing(netsim.Protocol):
    def setup(self, lab):
        return {"heard": lab.inbox()}

    @staticmethod
    def on_round(a):
        a.broadcast(a.x)

    @staticmethod
    def on_round_end(a):
        through_a_view(a.x)


@dataclass(frozen=True)
class ViewingDelay(netsim.Delay):
    def sample(self, random):
        vector = np.ones(1)
        through_a_view(vector)
        return 100 * vector[0]


@pytest.mark.parametrize("agents", [4, 3000])
def test_the_rehearsal_finds_a_difference_in_a_handler(agents):
    problem, network = netsim.averaging(np.arange(agents)), netsim.Network(graphs.ring(agents))
    with pytest.raises(netsim.InputError, match=f"{line_of(Viewing.on_round_end, 1)}.*on_round_end gave another a.x"):
        netsim.simulate(Viewing(), problem, network, rounds=3, engine="compiled")


def test_the_rehearsal_finds_a_difference_in_a_model():
    network = netsim.Network(graphs.ring(4), delay=ViewingDelay())
    with pytest.raises(netsim.InputError, match=f"{line_of(ViewingDelay.sample)}.*other times"):
        netsim.simulate(protocols.DAPD(), small_problem(4), network, rounds=3, engine="compiled")


class Touchy(netsim.Protocol):
    """Moves by the sign of what is zero but for rounding."""

    def setup(self, lab):
        return {"noise": 0, "heard": lab.inbox()}

    @staticmethod
    def on_wake(a):
        g = a.gradient(a.x)
        a.noise = (g - g.sum() / len(g)).sum()
        a.x = a.x - g + 0.01 * np.sign(a.noise)
        if a.noise > 0:
            a.broadcast(a.x)


def test_rounding_raises_no_alarm():
    slow, fast = (netsim.simulate(Touchy(), small_problem(4, 30), RING, rounds=40, engine=e) for e in ENGINES)
    assert fast.summary()["engine"] == "compiled"
    assert np.abs(slow.x - fast.x).max() > 1e-6


TABLE = np.full(200_000, 1.0)


class Reading(netsim.Protocol):
    @staticmethod
    def on_wake(a):
        a.x = TABLE[a.id]


def first_entry(protocol):
    network = netsim.Network(graphs.path(1))
    return netsim.simulate(protocol, netsim.averaging([9.0]), network, rounds=1, engine="compiled").x.item()


def test_a_large_global_array_is_never_stale(monkeypatch):
    assert first_entry(Reading()) == 1
    TABLE[0] = 2
    monkeypatch.setitem(globals(), "TABLE", np.full(200_000, 1.0))
    assert first_entry(Reading()) == 1


def test_a_line_is_found_in_a_helper_that_numba_cannot_type():
    def helper(x):
        return x.tolist()

    class Listing(netsim.Protocol):
        @staticmethod
        def on_wake(a):
            a.x = helper(a.x)

    with pytest.raises(netsim.InputError, match=f"{line_of(helper, 1)}.*tolist"):
        first_entry(Listing())


class Seven(netsim.Protocol):
    @staticmethod
    def on_wake(a):
        a.x = 7.0


def test_a_damaged_cache_file_costs_one_compilation(monkeypatch, tmp_path):
    first_entry(Seven())
    (key,) = [unit for unit in list(units.loaded)[-12:] if unit.startswith("handlers_on_wake")][-1:]
    monkeypatch.setenv("NETSIM_CACHE", str(tmp_path))

    def was_loaded():
        del units.loaded[key]
        assert first_entry(Seven()) == 7
        return bool(units.loaded[key][1].stats.cache_hits)

    assert [was_loaded(), was_loaded()] == [False, True]
    for suffix, share in (("nbc", 0.1), ("nbc", 0.6), ("nbi", 0.9), ("ready", 0.5)):
        (file,) = cache.folder().rglob(f"{key}*.{suffix}")
        content = bytearray(file.read_bytes())
        content[int(share * len(content))] ^= 4
        file.write_bytes(content)
        assert [was_loaded(), was_loaded()] == [False, True]
        file.write_bytes(content[:10])
        assert not was_loaded()


WITHOUT_JIT = """
import numpy as np, pytest, graphs, netsim, protocols
from netsim import solvers
run = protocols.DAPD(), netsim.averaging([1.0, 3.0]), netsim.Network(graphs.path(2))
with pytest.raises(netsim.InputError, match="NUMBA_DISABLE_JIT"):
    netsim.simulate(*run, engine="compiled")
netsim.simulation.choice.seconds_on_simpy = lambda plan, limits: 1e9
with pytest.warns(netsim.NetsimWarning, match="NUMBA_DISABLE_JIT"):
    assert netsim.simulate(*run, gradients=1000).summary()["distance"] < 1e-9
y = np.array([3.0, -0.5, 1.0])
problem = solvers.Composite(solvers.Smooth(np.eye(3), y), solvers.Box(0, 2), solvers.Box(-9, 9), np.eye(3))
for solver in (solvers.PDCD(), solvers.SMARTCD()):
    with pytest.warns(netsim.NetsimWarning, match="NUMBA_DISABLE_JIT"):
        np.testing.assert_allclose(solvers.solve(solver, problem, epochs=300).x, [2, 0, 1], atol=1e-2)
"""


@pytest.mark.slow
def test_with_numba_turned_off_everything_runs_as_python():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_JIT], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


class UsesKron(netsim.Protocol):
    @staticmethod
    def on_wake(a):
        a.x = np.kron(np.full(1, 2.0), a.x + 1)


def test_a_script_that_names_the_compiled_engine_still_runs_an_unlisted_function():
    with pytest.warns(netsim.NetsimWarning, match=f"{line_of(UsesKron.on_wake, 2)}.*kron"):
        run = netsim.simulate(
            UsesKron(), netsim.averaging([1]), netsim.Network(graphs.path(1)), rounds=2, engine="compiled"
        )
    assert (run.summary()["engine"], run.x.item()) == ("simpy", 6)


class ClipsInts(netsim.Protocol):
    @staticmethod
    def on_wake(a):
        a.x = np.clip(np.arange(1), 0.5, 2.5)


def test_ints_clipped_to_floats_are_declined():
    with pytest.raises(netsim.InputError, match=f"{line_of(ClipsInts.on_wake, 2)}.*array of floats"):
        netsim.simulate(ClipsInts(), netsim.averaging([1]), netsim.Network(graphs.path(1)), rounds=2, engine="compiled")
