"""Each quick way of doing a thing, against the plain way."""

from unittest import mock

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import graphs
import netsim
import protocols
from netsim.engine import pool, simpy_draws
from netsim.engine.fields import LIMITS, put
from netsim.engine.plan import Plan
from netsim.network.compression import keep_largest
from netsim.simulation.choice import make_engine
from netsim.simulation.limits import Limits
from protocols.core.primal_dual import descend
from tests.engine import strategies
from tests.helpers import ENGINES, small_problem

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

COMPILED = {function: numba.njit(function.kernel, boundscheck=True) for function in (keep_largest, descend)}


@settings(max_examples=100)
@given(
    st.sampled_from([protocols.DAPD(), protocols.PDAPDS(), protocols.DADMMPlus(), protocols.DGD()]),
    st.sampled_from(strategies.GRAPHS[1:]),
    st.sampled_from(ENGINES),
    st.data(),
)
def test_writing_straight_into_an_inbox_and_delivering_early_change_nothing(protocol, graph, engine, data):
    timing = data.draw(strategies.timings(graph)) | {"duplicate": 0.0}
    if data.draw(st.booleans()):  # links on which messages are delivered early
        script = netsim.Scripted(np.random.default_rng(0).integers(len(graph), size=25).tolist())  # with ties
        clock = data.draw(st.sampled_from([netsim.Poisson(2.0), script]))
        timing |= {"fifo": False, "bandwidth": np.inf, "uplink": np.inf, "clock": clock}
    timing |= {"drop": 0.0} if hasattr(protocol, "on_round") else {}
    problem, network = small_problem(len(graph)), netsim.Network(graph, **timing)
    plan = Plan(protocol, problem, network, 0)
    assert [plan.build(0, False, watched).pool.shortcut for watched in (False, True)] == [True, False]

    # A metric of the user's may read the inboxes, so with one every message waits in the pool.
    limit = data.draw(st.sampled_from([{}, {"gradients": 37}, {"messages": 101}]))
    record = data.draw(st.sampled_from([0, 0, 30, 5000]))
    direct, pooled = (
        netsim.simulate(protocol, problem, network, time=25, engine=engine, record=record, metrics=metrics, **limit)
        for metrics in ({}, {"nothing": lambda state: 0.0})
    )
    np.testing.assert_array_equal(direct.x, pooled.x)
    for table in ("trace", "per_agent", "per_link", "events"):
        ours = getattr(direct, table)
        pd.testing.assert_frame_equal(ours, getattr(pooled, table)[ours.columns], check_exact=True)


@pytest.mark.parametrize("delay", [0, 1, 2, netsim.Exponential(0.5)], ids=repr)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_pause_finds_every_event_that_was_spared_in_its_place(delay, engine):
    order = np.random.default_rng(0).integers(5, size=200).tolist()
    network = netsim.Network(graphs.ring(5), clock=netsim.Scripted(order), delay=delay, drop=0.1)
    plan, seen = Plan(protocols.DAPD(), small_problem(5), network, 0), {}
    for watched in (False, True):
        w = plan.build(0, False, watched)
        for path in LIMITS:
            put(w, path, np.inf)
        runner, seen[watched] = make_engine(engine, plan, w, Limits()), []
        runner.begin()
        for w.stop.turns in np.arange(3.0, 200, 3):
            while w.totals.turns < w.stop.turns:
                runner.freeze()
                if w.pool.free < w.pool.reserve:
                    pool.grow(w, plan.backlog)
                runner.thaw()
                runner.advance(1000)
            runner.freeze()
            events = np.sort(w.queue.events[: w.queue.pending])[["time", "order"]].tolist()
            seen[watched].append((events, w.totals.delivered, w.totals.stale, w.totals.in_flight))
            runner.thaw()
        assert bool(w.pool.delivers_early) is not watched
    assert seen[False] == seen[True]


@settings(max_examples=300)
@given(
    arrays(
        float,
        st.integers(1, 40),
        elements=st.floats() | st.sampled_from([0.0, 1.0, -1.0, 1 + 1e-12]),
        fill=st.nothing(),
    ),
    st.integers(1, 42),
)
def test_top_k_by_a_heap_keeps_what_a_stable_sort_does(vector, k):
    by_sorting, by_heap = vector.copy(), vector.copy()
    with np.errstate(over="ignore"):
        keep_largest(by_sorting, k)
    COMPILED[keep_largest](by_heap, k)
    np.testing.assert_array_equal(by_heap, by_sorting)


@given(st.integers(0, 5), st.integers(1, 19), st.booleans())
def test_the_primal_dual_step_in_one_pass_is_its_formula(degree, size, is_diagonal):
    random = np.random.default_rng(size)
    (x, gradient, t), (lam, x_j, nu, s) = random.random((3, size)), random.random((4, degree, size))
    steps, other = (s, t) if is_diagonal else (0.3, 0.7), lam.copy()
    found = COMPILED[descend](x, other, x_j, nu, gradient, *steps)
    np.testing.assert_allclose(found, descend(x, lam, x_j, nu, gradient, *steps), atol=1e-14)
    np.testing.assert_allclose(other, lam, atol=1e-14)
    with pytest.raises(ValueError, match="shapes"):
        COMPILED[descend](x, lam, np.zeros((degree + 1, size)), nu, gradient, *steps)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([0.0, 0.2]), st.booleans(), st.booleans())
def test_drawing_ahead_gives_the_times_of_single_draws(seed, drop, is_uniform, is_in_rounds):
    graph, random = graphs.path(3), np.random.default_rng(seed)
    sizes = {edge: random.uniform(0.1, 2) for edge in graph.edges}
    delay = netsim.Uniform(0.05, sizes) if is_uniform else netsim.Exponential(sizes)
    network = netsim.Network(graph, delay=delay, drop=drop, clock=netsim.Poisson(random.uniform(0.5, 2, 3)))

    def events():
        protocol = protocols.DGD() if is_in_rounds else protocols.DAPD()
        run = netsim.simulate(protocol, small_problem(3), network, rounds=600, seed=seed, engine="simpy", record=10**5)
        assert run.per_link["sent"].max() > 2 * simpy_draws._AHEAD
        return run.events

    ahead = events()
    with mock.patch.object(simpy_draws, "_MOST_STREAMS", 0):
        pd.testing.assert_frame_equal(ahead, events(), check_exact=True)
