"""Compiling users' code, caching it, and the kernels."""

import json
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, special

import graphs
import netsim
import protocols
from netsim.engine.compiled import units
from tests.helpers import ENGINES, ROOT, small_problem

PAIR = netsim.Network(graphs.path(2), clock=netsim.Scripted([0, 1]))


@dataclass(frozen=True)
class GradientAt(netsim.Protocol):
    """x becomes the gradient at `point`."""

    point: np.ndarray

    def setup(self, lab):
        return {"point": lab.vectors(self.point)}

    @staticmethod
    def on_wake(a):
        a.x = a.gradient(a.point)


@settings(max_examples=80)
@given(
    st.sampled_from(["logistic", "least_squares", "softmax"]),
    st.integers(6, 90),
    st.sampled_from([1, 3, 4, 9, 54, 500]),
    st.booleans(),
    st.sampled_from([1e-3, 1, 30, 1e6, 1e150]),
    st.sampled_from(ENGINES),
)
@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_gradients_equal_their_formulas_at_any_margin(cost, rows, features, is_sparse, size, engine):
    random = np.random.default_rng(rows)
    A = random.standard_normal((rows, features)) * (random.random((rows, features)) < (0.3 if is_sparse else 1))
    y = np.arange(rows) % (3 if cost == "softmax" else 2)
    data = netsim.Dataset(sparse.csr_array(A) if is_sparse else A, y)
    problem = getattr(netsim, cost)(data, 2, l2=0.5, partition="contiguous")
    point = size * random.standard_normal(problem.dimension)
    network = netsim.Network(graphs.path(2), clock=netsim.Scripted([1]))
    got = netsim.simulate(GradientAt(point), problem, network, time=5, engine=engine).x[1]

    A, y = A[(rows + 1) // 2 :], y[(rows + 1) // 2 :]
    if cost == "softmax":
        slopes = special.softmax(A @ point.reshape(features, 3), axis=1) - np.eye(3)[y]
    else:
        slopes = (special.expit(A @ point) if cost == "logistic" else A @ point) - y
    np.testing.assert_allclose(got, (A.T @ slopes).ravel() / rows + point / 4, rtol=1e-11, atol=1e-13 * size)


@pytest.mark.parametrize("engine", ENGINES)
def test_sparse_rows_of_ones_give_their_formula_at_every_length(engine):
    random = np.random.default_rng(0)
    A = random.permuted(np.arange(30) < np.arange(160)[:, None] % 8, axis=1).astype(float)
    y, point = random.integers(2, size=160), random.standard_normal(30)
    problem = netsim.logistic(netsim.Dataset(sparse.csr_array(A), y), 2, partition="contiguous")
    network = netsim.Network(graphs.path(2), clock=netsim.Scripted([1]))
    got = netsim.simulate(GradientAt(point), problem, network, time=5, engine=engine).x[1]
    np.testing.assert_allclose(got, A[80:].T @ (special.expit(A[80:] @ point) - y[80:]) / 160, rtol=0, atol=1e-15)


def test_the_vectorized_exponential_is_accurate():
    import numba

    from netsim.support.lanes import exp, load, store

    @numba.njit
    def in_place(values):
        for i in range(0, len(values), 4):
            store(values, i, exp(load(values, i)))

    values = np.append(np.random.default_rng(0).uniform(-700, 700, 4000), [0, np.nan, 1e-20, -1e-9])
    expected = np.exp(values)
    in_place(values)
    np.testing.assert_allclose(values, expected, rtol=1e-15)


@dataclass(frozen=True)
class Everything(netsim.Protocol):
    """Uses each kind of variable, assignment, broadcasting and message part."""

    def setup(self, lab):
        table = np.arange(lab.agents * 2 * lab.dimension).reshape(lab.agents, 2, -1)
        inbox = {"vectors": lab.inbox(1.0), "numbers": lab.inbox(np.arange(lab.agents), scalar=True)}
        return {"k": 0, "table": table, "weights": lab.per_link(lab.metropolis), "y": lab.link_vectors(2.0), **inbox}

    @staticmethod
    def on_wake(a):
        a.k += a.coin(3) + a.in_degree / a.rows + a.rows**-1 + 3 ** (9 * a.rows) / 3.0 ** (9 * a.rows)
        a.y = 0.1 * (a.vectors - a.x) * a.weights.reshape(-1, 1) + a.table[0] / 50
        a.table[1] = -a.row_gradient(a.x, a.pick(a.rows))
        a.x = a.mix(a.weights, a.x, a.vectors) / 2 + np.tanh(a.table[1]) + a.sum(a.numbers) / (9 + a.k)
        a.broadcast(a.y, a.weights)
        a.send(0, a.compress(a.x), a.now)
        a.table = 1.0


def test_a_users_protocol_compiles_and_agrees():
    problem, network = small_problem(4), netsim.Network(graphs.star(4), delay=netsim.Exponential(0.5))
    slow, fast = (netsim.simulate(Everything(), problem, network, rounds=10, engine=engine) for engine in ENGINES)
    assert np.abs(slow.x).min() > 0.01
    np.testing.assert_allclose(fast.x, slow.x, atol=1e-12)
    assert fast.summary()["floats_sent"] == 5 * fast.summary()["messages"]["sent"]
    assert fast.summary()["rows"] == 40


@dataclass(frozen=True)
class Mistaken(netsim.Protocol):
    mistake: int

    def setup(self, lab):
        return {"mistake": self.mistake, "heard": lab.inbox()}

    @staticmethod
    def on_wake(a):
        if a.mistake == 0:
            a.send(a.degree, a.x)
        elif a.mistake == 1:
            a.broadcast(a.x[:2])
        elif a.mistake == 2:
            a.gradient(a.x[:2])
        elif a.mistake == 3:
            a.x = a.x + a.x[:2]
        elif a.mistake == 4:
            a.x = a.heard[5]
        else:
            for _ in range(100):
                a.broadcast(a.x)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("mistake", "message"), list(enumerate(["not there", "one part", "length of x", "broadcast", "bounds", "too many"]))
)
def test_a_handlers_mistake_is_an_error_on_both_engines(mistake, message, engine):
    with pytest.raises((ValueError, IndexError), match=message):
        netsim.simulate(Mistaken(mistake), small_problem(2), PAIR, engine=engine)


@dataclass(frozen=True)
class UsesJson(netsim.Protocol):
    @staticmethod
    def on_wake(a):
        a.x = a.x - a.gradient(a.x) * json.loads("1")


def test_auto_falls_back_and_says_why_in_one_line(monkeypatch):
    network = netsim.Network(graphs.path(1))
    monkeypatch.setattr("netsim.simulation.choice.seconds_on_simpy", lambda plan, limits: 1e9)
    with pytest.warns(netsim.NetsimWarning, match=r"\A[^\n]*cannot compile UsesJson.on_wake[^\n]*loads[^\n]*\Z"):
        run = netsim.simulate(UsesJson(), netsim.averaging([3.0]), network)
    assert (run.summary()["engine"], run.status) == ("simpy", "converged")
    with pytest.raises(netsim.InputError, match="cannot be compiled"):
        netsim.simulate(UsesJson(), netsim.averaging([3.0]), network, engine="compiled")


def test_auto_counts_the_time_to_compile(monkeypatch, tmp_path):
    def engine(gradients):
        network = netsim.Network(graphs.ring(5))
        return netsim.simulate(protocols.DAPD(), small_problem(5), network, gradients=gradients).summary()["engine"]

    assert [engine(100), engine(10**6), engine(14_000)] == ["simpy", "compiled", "compiled"]
    monkeypatch.setenv("NETSIM_CACHE", str(tmp_path))
    monkeypatch.setattr(units, "loaded", {})
    assert engine(14_000) == "simpy"


SCRIPT = """
import graphs, netsim, helper
class Fill(netsim.Protocol):
    @staticmethod
    def on_wake(a):
        a.x = helper.value()
network = netsim.Network(graphs.path(1))
print(netsim.simulate(Fill(), netsim.averaging([9.0]), network, rounds=1, engine="compiled").x.item())
"""


def test_the_cache_notices_an_edit_in_another_file(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)

    def result(constant, expression):
        (tmp_path / "helper.py").write_text(f"SCALE = {constant}\ndef value():\n    return {expression}\n")
        command = [sys.executable, "-B", "-c", f"import sys; sys.path[:0] = [{str(ROOT)!r}]; import script"]
        return float(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)

    assert [result(1.0, "SCALE + 1"), result(2.0, "SCALE + 1"), result(2.0, "SCALE - 1")] == [2, 3, 1]


def filler(value):
    class Fill(netsim.Protocol):
        @staticmethod
        def on_wake(a):
            a.x = value

    network = netsim.Network(graphs.path(1))
    return netsim.simulate(Fill(), netsim.averaging([9.0]), network, rounds=1, engine="compiled").x.item()


def test_an_unwritable_or_damaged_cache_costs_only_time(monkeypatch, tmp_path):
    assert filler(1.0) == 1
    (tmp_path / "file").touch()
    monkeypatch.setenv("NETSIM_CACHE", str(tmp_path / "file" / "cache"))
    assert filler(2.0) == 2
    monkeypatch.setenv("NETSIM_CACHE", str(tmp_path))
    assert filler(3.0) == 3
    (marker,) = tmp_path.rglob("*.ready")
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"damaged")
    del units.loaded[marker.stem]
    assert filler(3.0) == 3
