"""The compiled loops against the papers' algorithms written out in full, and against DAPD."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import graphs
import netsim
import protocols
from netsim import solvers as s
from netsim.streams import generator
from scenarios.degenerate_lp import OPTIMUM, program
from tests.helpers import small_problem


def draws(count, epochs, seed=0, chances=None):
    """The blocks that `solve` will draw."""
    random = generator(seed, "solver")
    if chances is None:
        return np.concatenate([random.integers(count, size=count) for _ in range(epochs)])
    picks = (np.repeat(np.arange(count), random.multinomial(count, chances)) for _ in range(epochs))
    return np.concatenate([random.permutation(epoch) for epoch in picks])


def parts(seed):
    random = np.random.default_rng(seed)
    M = random.standard_normal((4, 6)) * (random.random((4, 6)) < 0.6)
    M[np.arange(4), np.arange(4)] = 1
    return random.standard_normal((5, 6)), random.standard_normal(5), M


def prox(term, v, step):
    return v if term is None else term.prox(v, step)


def dual_prox(h, v, step):
    return v - step * h.prox(v / step, 1 / step)


def plain_smart_cd(A, b, g, h, M, width, beta, sampling, epochs, restart):
    """Algorithm 1 of Alacaoglu et al., with step 8 corrected. Every vector is formed in full."""
    blocks = np.arange(6).reshape(-1, width)
    L, squares = (np.array([np.linalg.norm(B[:, block], 2) ** 2 for block in blocks]) for B in (A, M))
    q = (L + squares / beta) ** sampling / np.sum((L + squares / beta) ** sampling)
    first = (1.0 if g is None else q.min(), beta)
    (tau, beta), centre = first, np.zeros(4)
    bar = tilde = np.zeros(6)
    for k, i in enumerate(draws(len(blocks), epochs, chances=q if sampling else None)):
        if restart and k and k % (restart * len(blocks)) == 0:
            centre, bar, (tau, beta) = dual_prox(h, centre + M @ bar / beta, 1 / beta), tilde, first
        hat = (1 - tau) * bar + tau * tilde
        slope = A.T @ (A @ hat - b) + M.T @ dual_prox(h, centre + M @ hat / beta, 1 / beta)
        boost = tau / (q[i] if g is None else first[0])
        step, new = 1 / (boost * (L[i] + squares[i] / beta)), tilde.copy()
        new[blocks[i]] = prox(g, tilde - step * slope, step)[blocks[i]]
        bar, tilde = hat + boost * (new - tilde), new
        if isinstance(h, s.Equality):
            tau = tau / (1 + tau)
            beta *= 1 - tau
        else:
            tau = optimize.brentq(np.poly1d([1, 1, tau**2, -(tau**2)]), 0, 1, xtol=1e-18)
            beta /= 1 + tau
    return bar


@pytest.mark.parametrize("h", [s.L1(0.3), s.GroupL21(2, 0.5), s.Equality([1, 0, -1, 2])], ids=repr)
@pytest.mark.parametrize(("g", "width"), [(None, 1), (s.L1(0.2), 1), (s.GroupL21(2, 0.2), 2), (None, 6)], ids=repr)
@pytest.mark.parametrize(("sampling", "restart"), [(0, None), (0.7, None), (0, 7)])
def test_smart_cd_agrees_with_its_plain_form(g, width, h, sampling, restart):
    A, b, M = parts(1)
    problem = s.Composite(s.Smooth(A, b), g, h, M, blocks=width)
    efficient = s.solve(s.SMARTCD(2.0, sampling, restart), problem, epochs=25).x
    assert np.abs(efficient - plain_smart_cd(A, b, g, h, M, width, 2.0, sampling, 25, restart)).max() < 1e-10


@given(
    seed=st.integers(0, 1000),
    g=st.sampled_from([None, s.L1(0.2), s.Ball(0.3), s.GroupL21(3, 0.4), s.Consensus(2)]),
    h=st.sampled_from([s.Hinge(0.5), s.Equality(0.5), s.GroupL21(2, 0.3), s.Ball(0.1), s.Consensus(4)]),
    width=st.sampled_from([1, 2]),
    duplicate=st.booleans(),
)
def test_pd_cd_follows_algorithms_1_and_2(seed, g, h, width, duplicate):
    (A, b, M), sigma = parts(seed), 0.4
    blocks = np.arange(6).reshape(-1, width)
    touches = np.array([M[:, block].any(axis=1) for block in blocks])
    m = touches.sum(axis=0)
    weights = sigma * m * (1 if duplicate else 2 - 1 / m)
    bounds = [np.linalg.norm(A[:, k], 2) ** 2 + np.linalg.norm(M[:, k].T * weights @ M[:, k], 2) for k in blocks]
    tau = 0.95 / np.repeat(bounds, width)
    if g is not None and not g.separable:
        size = getattr(g, "groups", 6)
        tau = tau.reshape(-1, size).min(axis=1).repeat(size)
    x, copies = np.zeros(6), np.zeros(touches.shape)
    for i in draws(len(blocks), 8, seed):
        y = dual_prox(h, (copies * touches).sum(axis=0) / m + sigma * M @ x, sigma)
        w = np.concatenate([M[:, block].T @ copy for block, copy in zip(blocks, copies, strict=True)])
        x[blocks[i]] = prox(g, x - tau * (A.T @ (A @ x - b) + 2 * M.T @ y - w), tau)[blocks[i]]
        if duplicate:
            copies[i] = y
        else:
            copies += touches[i] * (y - copies) / m
    problem = s.Composite(s.Smooth(A, b), g, h, M, blocks=width)
    found = s.solve(s.PDCD(duplicate, sigma=sigma), problem, epochs=8, seed=seed).x
    assert np.abs(found - (x if g is None else g.project(x))).max() < 1e-10


@pytest.mark.parametrize("options", [{}, {"l1": 0.05, "constraint": netsim.Box(-0.2, 0.3), "intercept": True}])
def test_pd_cd_on_the_consensus_problem_is_dapd(options):
    graph = graphs.barbell(3, 1)
    problem, degrees = small_problem(7, **options), np.array([degree for _, degree in graph.degree])
    ours = s.solve(s.PDCD(tau=0.7, sigma=0.2), s.consensus(problem, graph), epochs=10).x.reshape(7, -1)
    network = netsim.Network(graph, clock=netsim.Scripted(draws(7, 10).tolist()))
    run = netsim.simulate(protocols.DAPD(tau=0.7 * degrees, rho=5), problem, network, engine="simpy")
    assert np.abs(run.x - problem.optimum.x).max() > 1e-3  # so that agreeing is not merely converging
    assert np.abs(ours - run.x).max() < 1e-12


def test_smart_cd_error_on_the_linear_program_falls_as_one_over_k():
    # The error oscillates for the first 2,000 epochs or so.
    trace = s.solve(s.SMARTCD(beta=1, restart=None), program(), epochs=30_000).trace.query("epochs >= 3000")
    for error in (abs(trace.objective - OPTIMUM), trace.feasibility):
        assert np.polyfit(np.log(trace.epochs), np.log(error), 1)[0] == pytest.approx(-1, abs=0.05)


def test_big_steps_beat_small_ones_on_correlated_rows():
    problem = s.svm(netsim.load_data("breast_cancer", standardize=True), 0.01)
    big, small = (s.solve(s.PDCD(steps=rule), problem, epochs=200).summary()["gap"] for rule in ("big", "small"))
    assert big < small / 20


def test_rcd_keeps_its_equality_at_every_epoch():
    A, b, _ = parts(0)
    a = np.array([1.0, -2, 0, 0, 3, 0.5])
    problem = s.Composite(s.Smooth(A, b, l2=0.1), s.Box(-1, 1), s.Equality(2.0), a)
    for x, _ in itertools.islice(s.RCD().iterate(problem, np.random.default_rng(0)), 20):
        assert a @ x == pytest.approx(2.0, abs=1e-12)
    assert s.solve(s.RCD(), problem).objective == pytest.approx(s.solve(s.VuCondat(), problem).objective, rel=1e-5)
