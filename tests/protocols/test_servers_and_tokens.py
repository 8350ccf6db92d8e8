"""Asynchronous SGD and Walkman against their recursions, and what is measured where there is a server."""

import networkx as nx
import numpy as np
import pytest

import graphs
import netsim
import protocols
from tests.helpers import small_problem
from tests.protocols import matrices as m

STEP = 0.2


def test_async_sgd_applies_each_gradient_at_the_model_that_its_sender_last_got():
    order = [0, 1, 3, 4, 1, 2, 0, 4, 3, 3, 2, 1, 0, 4]  # agent 2 is the server
    run = m.simulate(protocols.AsyncSGD(STEP, debias=False, span=2), clock=netsim.Scripted(order))
    held = m.ZERO.copy()
    for update, n in enumerate(order):
        held[2] = held[n] = held[2] - STEP / (1 + update // m.N / 2) * m.grad(held)[n]
    m.assert_equal(run, held)


def test_fast_clients_bias_async_sgd_unless_it_is_debiased():
    values, network = netsim.averaging([0, 0, 0, 8]), netsim.Network(graphs.star(4), clock=netsim.Poisson([1, 1, 1, 5]))
    how = {"rounds": 1500, "engine": "simpy"}
    assert netsim.simulate(protocols.AsyncSGD(0.25), values, network, **how).x[0, 0] == pytest.approx(2, abs=0.3)
    with pytest.warns(netsim.NetsimWarning, match="5 times as often"):
        biased = netsim.simulate(protocols.AsyncSGD(0.25, debias=False), values, network, **how)
    assert biased.x[0, 0] == pytest.approx(8 * 5 / 8, abs=0.3)


def test_walkman_equals_the_papers_recursion_along_its_walk():
    visits, beta, l1 = [], 1 / STEP, 0.2

    class Logged(protocols.Walkman):
        proximal, tolerates = True, protocols.Walkman.tolerates

        @staticmethod
        def on_wake(a):
            visits.extend([a.id] * int(a.holds))
            protocols.Walkman.on_wake(a)

    run = m.simulate(Logged(STEP), l1=l1, rounds=40, drop=0.2, duplicate=0.2, delay=netsim.Exponential(0.3))
    y, z = m.ZERO.copy(), m.ZERO.copy()
    for n in visits:
        x = m.shrink((y - z / beta).mean(axis=0), 1 / beta, l1)
        y[n] = x + (z[n] - m.grad(y)[n]) / beta
        z[n] += beta * (x - y[n])
    assert len(visits) > 10 and all(m.GRAPH.has_edge(*hop) for hop in nx.utils.pairwise(visits))
    m.assert_equal(run, y)


def test_only_the_servers_model_is_measured():
    problem = small_problem(6)
    run = netsim.simulate(
        protocols.SCAFFOLD(participation=0.4), problem, netsim.Network(graphs.star(6)), engine="simpy"
    )
    assert run.status == "converged" and run.summary()["consensus"] == 0
    np.testing.assert_allclose(run.x[0], problem.optimum.x, atol=1e-3)


def test_a_sampled_round_costs_the_sampled_clients_alone():
    protocol = protocols.FedAvg(local_steps=3, participation=0.5)
    counts = netsim.simulate(protocol, small_problem(5), netsim.Network(graphs.star(5)), rounds=8).summary()
    assert counts["messages"]["sent"] == 4 * 2 * 2
    assert counts["gradients"] == 4 * 3 * (2 + 1)


def test_a_server_must_be_linked_to_all():
    with pytest.raises(netsim.InputError, match="Node 3 cannot be the server"):
        netsim.simulate(protocols.FedAvg(server=3), small_problem(5), netsim.Network(graphs.star(5)))
