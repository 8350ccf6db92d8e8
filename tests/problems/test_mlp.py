"""The built-in neural classifier. test_torch.py holds it against PyTorch as well."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, special

import graphs
import netsim
import protocols
from netsim.problems.neural import model
from netsim.results.collect import inputs_of
from netsim.support import memory
from netsim.support.fingerprint import fingerprint
from tests.helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:.*outside (its theory|the proven range)")


def blobs(rows=40, features=3, seed=0):
    random = np.random.default_rng(seed)
    y = np.arange(rows) % 3
    return netsim.Dataset(random.standard_normal((rows, features)) + np.eye(3, features)[y], np.array(list("abc"))[y])


def row_losses(x, X, labels, hidden, activation):
    """The documented layout, one row at a time. It takes complex x, for exact derivatives."""
    losses = []
    for signal, label in zip(X, labels, strict=True):
        rest = x
        for k, width in enumerate([*hidden, 3]):
            W, b, rest = np.split(rest, [width * len(signal), width * (len(signal) + 1)])
            signal = W.reshape(width, -1) @ signal + b
            if k < len(hidden):
                signal = np.tanh(signal) if activation == "tanh" else signal * (signal.real > 0)
        losses.append(np.log(np.exp(signal).sum()) - signal["abc".index(label)])
    return np.array(losses)


@given(st.lists(st.integers(1, 5), max_size=3), st.sampled_from(["relu", "tanh"]), st.integers(0, 99))
def test_values_and_gradients_follow_the_formula(hidden, activation, seed):
    data = blobs(11)
    problem = netsim.mlp(data, 3, hidden, activation=activation, l2=0.3, partition="contiguous")
    x, v = np.random.default_rng(seed).standard_normal((2, problem.dimension))
    losses = row_losses(x + 1e-30j * v, data.X, data.y, hidden, activation)
    slopes, ridge, first = losses.imag * 1e30, 0.3 * x @ v, problem.rows[0]
    assert problem.objective(x) == pytest.approx(losses.real.mean() + 0.15 * x @ x)
    assert problem.gradient(x) @ v == pytest.approx(slopes.mean() + ridge)
    own, rows = slopes[first : first + problem.rows[1]], np.array([2, 0, 2])
    assert problem.local.gradient(1, x) @ v == pytest.approx(own.sum() / 11 + ridge / 3)
    assert problem.local.sampled_gradient(1, x, rows) @ v == pytest.approx(own[rows].mean() * len(own) / 11 + ridge / 3)


def test_blocks_of_rows_change_nothing(monkeypatch):
    problem = netsim.mlp(blobs(), 2, 4)
    x = problem.start
    whole = np.r_[problem.objective(x), problem.gradient(x), problem.local.gradient(1, x)]
    monkeypatch.setattr(model, "BLOCK", 7)
    assert np.r_[problem.objective(x), problem.gradient(x), problem.local.gradient(1, x)] == pytest.approx(whole)


def test_with_no_hidden_layer_it_is_softmax_regression():
    data = blobs()
    linear, net = netsim.softmax(data, 2, intercept=True, test=data), netsim.mlp(data, 2, (), test=data)
    W = np.random.default_rng(0).standard_normal((4, 3))
    x = np.r_[W[:3].T.ravel(), W[3]]
    assert net.objective(x) == pytest.approx(linear.objective(W.ravel()))
    assert net.accuracy(x) == linear.accuracy(W.ravel())
    assert net.outputs(x, data.X) == pytest.approx(data.X @ W[:3] + W[3])


def test_the_start_is_seeded_shared_and_feasible():
    first, again, other = (netsim.mlp(blobs(), 4, seed=seed).start for seed in (0, 0, 1))
    assert first.ndim == 1 and np.array_equal(first, again) and not np.array_equal(first, other)
    assert np.array_equal(netsim.mlp(blobs(), 4, constraint=netsim.Box(-0.1, 0.1)).start, first.clip(-0.1, 0.1))
    own = np.outer([1, 2, 3, 4], first)
    assert np.array_equal(netsim.mlp(blobs(), 4, start=own).start, own)


def test_sites_private_terms_and_an_agent_without_data():
    north, south = blobs(30), blobs(10, seed=1)
    sets = [netsim.Box(-0.2, 0.2), None, netsim.Ball(5)]
    problem = netsim.mlp([north, None, south], 3, 4, l2=0.3, l1=[0, 0.01, 0], constraint=sets, batch=None)
    x = problem.start
    losses = np.r_[row_losses(x, north.X, north.y, [4], "relu"), row_losses(x, south.X, south.y, [4], "relu")]
    assert problem.objective(x) == pytest.approx(losses.mean() + 0.15 * x @ x + 0.01 * np.abs(x).sum())
    assert problem.rows.tolist() == [30, 0, 10] and problem.local.gradient(1, x) == pytest.approx(0.1 * x)
    run = netsim.simulate(protocols.DAPD(), problem, netsim.Network(graphs.ring(3)), gradients=300, engine="simpy")
    assert np.abs(run.x[0]).max() <= 0.2 and run.trace.objective.iloc[-1] < run.trace.objective.iloc[0]


def test_a_smooth_penalty_is_shared_out_among_the_agents():
    plain, penalized = netsim.mlp(blobs(), 2, 4), netsim.mlp(blobs(), 2, 4, penalty=netsim.Saturating(0.5))
    x = plain.start
    assert penalized.objective(x) - plain.objective(x) == pytest.approx(0.5 * np.sum(x**2 / (1 + x**2)))
    assert penalized.gradient(x) - plain.gradient(x) == pytest.approx(x / (1 + x**2) ** 2)
    assert sum(penalized.local.gradient(n, x) for n in (0, 1)) == pytest.approx(penalized.gradient(x))


def test_sparse_rows_are_made_dense_if_they_fit(monkeypatch):
    data = blobs()
    dense, thin = netsim.mlp(data, 2), netsim.mlp(netsim.Dataset(sparse.csr_array(data.X), data.y), 2)
    assert np.array_equal(thin.gradient(dense.start), dense.gradient(dense.start))
    monkeypatch.setattr(memory, "available", lambda: 10**8)
    with pytest.raises(netsim.InputError, match="dense rows.*TruncatedSVD"):
        netsim.mlp(netsim.Dataset(sparse.eye_array(40, 10**6), data.y), 2)


def test_the_curvature_estimate_is_a_little_above_that_of_the_start():
    data = blobs()
    problem = netsim.mlp(data, 1, (), batch=None)
    rows = np.c_[data.X, np.ones(40)]
    chances = special.softmax(problem.outputs(problem.start, data.X), axis=1)
    hessian = sum(np.kron(np.outer(a, a), np.diag(p) - np.outer(p, p)) for a, p in zip(rows, chances, strict=True))
    assert 1 < problem.lipschitz[0] / np.linalg.eigvalsh(hessian / 40)[-1] < 2.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hidden": (8, 0)}, "width in hidden"),
        ({"hidden": "32"}, "width in hidden"),
        ({"hidden": (10**6, 10**6)}, "narrower"),
        ({"activation": "rleu"}, "Did you mean 'relu'"),
        ({"batch": 0}, "batch"),
        ({"intercept": True}, "Unknown option"),
        ({"start": np.zeros(3)}, "start has shape"),
        ({"test": blobs(features=4)}, "features"),
        ({"test": netsim.Dataset(np.eye(3), list("abz"))}, "label 'z'"),
        ({"data": netsim.Dataset(np.eye(3), [0.5, 1, 2])}, "classes"),
        ({"data": np.eye(3)}, "Dataset"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.mlp(**{"data": blobs(), "agents": 2} | options)


def test_every_option_is_in_the_key():
    changes = [{}, {"hidden": (4, 4)}, {"activation": "tanh"}, {"batch": 4}, {"l2": 1}, {"l1": 1}, {"seed": 1}]
    changes += [{"l1": [0, 1]}, {"penalty": netsim.Saturating(1)}, {"penalty": netsim.Saturating(2)}]
    problems = [netsim.mlp(blobs(), 2, **change) for change in changes]
    keys = [fingerprint(inputs_of(problem)) for problem in problems]
    assert len(set(keys)) == len(keys) and fingerprint(inputs_of(pickle.loads(pickle.dumps(problems[0])))) == keys[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*far from a stationary point")
@pytest.mark.parametrize("name", ["DGD", "ADPSGD", "GradientTracking", "DAPD"])
def test_default_steps_train_on_dirichlet_shards_of_digits(name):
    data = netsim.load_data("digits", standardize=True, test=0.2)
    problem = netsim.mlp(data, 8, partition="dirichlet:0.3", test=data.test)
    run = netsim.simulate(
        getattr(protocols, name)(), problem, netsim.Network(graphs.ring(8)), gradients=1600, engine="simpy"
    )
    assert run.trace.accuracy.iloc[0] < 0.2 and run.trace.accuracy.iloc[-1] > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"hidden": (5, 4), "batch": 4}, {"activation": "tanh", "batch": None}])
def test_the_engines_agree(options):
    problem = netsim.mlp([blobs(30), None, blobs(3), blobs(9)], 4, l2=0.01, **options)
    plain, compiled = (
        netsim.simulate(protocols.DGD(), problem, netsim.Network(graphs.ring(4)), rounds=30, engine=engine)
        for engine in ("simpy", "compiled")
    )
    assert compiled.x == pytest.approx(plain.x, abs=1e-11) and not np.allclose(plain.x, problem.start)


def test_torch_is_not_imported_until_it_is_needed_and_its_absence_is_explained():
    script = "import sys, netsim; assert 'torch' not in sys.modules;"
    script += "sys.modules['torch'] = None; netsim.from_torch(0, 0, 0, 1)"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert "InputError: from_torch needs PyTorch" in result.stderr and "pip install '.[torch]'" in result.stderr
