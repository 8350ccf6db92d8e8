"""The pairwise exchange and the debiased steps, where messages are slow and agents are unlike."""

import shutil

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import graphs
import netsim
import protocols
from netsim.engine.plan import Plan
from protocols.core.broadcasts import say
from tests.helpers import ROOT, small_problem

VALUES = netsim.averaging([0.0, 1, 2, 3, 4, 11])  # their mean is 3.5
pytestmark = pytest.mark.filterwarnings("ignore:.*ended far from the optimum")
outside_the_theory = pytest.mark.filterwarnings("ignore:.*outside its theory")


def simulate(protocol, network, problem=VALUES, **limits):
    return netsim.simulate(protocol, problem, network, engine="simpy", record=0, **limits)


def lab_of(network):
    return Plan(protocols.ABG(), netsim.averaging(range(len(network.graph))), network, 0).lab


def one_way_loss(agents, drop):
    losses = {(n, n + 1): drop for n in range(agents - 1)} | {(n + 1, n): 0.0 for n in range(agents - 1)}
    return netsim.Network(graphs.path(agents), drop=losses)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    graph=st.sampled_from([graphs.star(6), graphs.path(6), graphs.complete(6)]),
    order=st.lists(st.lists(st.integers(0, 5), min_size=1, max_size=6), min_size=5, max_size=40),
    longest=st.sampled_from([0, 0.5, 3, 30]),
    seed=st.integers(0, 99),
)
def test_pairs_only_ever_average(graph, order, longest, seed):
    """Once all replies are in, x is a doubly stochastic matrix times the values."""
    delays = dict(zip(graph.to_directed().edges, np.random.default_rng(seed).uniform(0, longest, 30), strict=False))
    network = netsim.Network(graph, clock=netsim.Scripted(order), delay=delays)
    matrix = simulate(protocols.PairwiseGossip(), network, netsim.averaging(np.eye(6)), time=1e4, seed=seed).x
    assert matrix.min() > -1e-14
    np.testing.assert_allclose([matrix.sum(axis=0), matrix.sum(axis=1)], 1, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    "conditions",
    [
        {"delay": 20, "clock": netsim.Periodic()},
        {"delay": netsim.Pareto(10, 1.2)},
        {"delay": netsim.Exponential(5), "clock": netsim.Poisson([0.01, 1, 1, 0.1, 1, 1])},
        {"uplink": 4.0},
        {"clock": netsim.Subsets(1)},
    ],
    ids=["lockstep", "heavy tail", "unequal clocks", "queue", "crossing"],
)
def test_pairwise_gossip_finds_the_mean_however_late_the_replies(conditions):
    run = simulate(protocols.PairwiseGossip(), netsim.Network(graphs.star(6), **conditions), tol=1e-10, rounds=9000)
    assert run.status == "converged"
    np.testing.assert_allclose(run.x, 3.5, atol=1e-3)


def test_offers_do_not_pile_up_at_an_agent_that_computes_slowly():
    network = netsim.Network(graphs.star(6), compute=0.5, stragglers=netsim.Stragglers(agents=[0], slowdown=100))
    run = simulate(protocols.PWG(), network, time=1000)
    assert run.per_link["sent"].sum() <= 2 * (1000 / 50 + 6)  # the hub's replies and their offers, and one open each


@outside_the_theory
@pytest.mark.parametrize(
    "fault", [netsim.Crash(0, at=5, until=30), netsim.LinkFailure((0, 1), at=5, until=9)], ids=repr
)
def test_agents_go_on_to_agree_after_replies_are_lost(fault):
    run = simulate(protocols.PairwiseGossip(), netsim.Network(graphs.star(6), delay=2, faults=[fault]), time=800)
    assert run.summary()["messages"]["dropped"] > 0 and np.ptp(run.x) < 1e-6


def test_a_loss_that_set_up_could_not_foresee_stops_nobody():
    network = netsim.Network(graphs.path(2), delay=2, clock=netsim.Periodic())
    simulation = netsim.Simulation(protocols.PairwiseGossip(), netsim.averaging([0, 2.0]), network, disturb=True)
    simulation.cut(0, 1)
    assert simulation.run(time=5).summary()["messages"]["dropped"] == 2
    simulation.heal(0, 1)
    assert simulation.run(tol=1e-10, time=100).status == "converged"


@pytest.mark.parametrize(
    ("kind", "conditions"),
    [
        (protocols.PWG, {"delay": 2}),
        pytest.param(
            protocols.PWG, {"delay": 0.6, "clock": netsim.Periodic([1, 0.25, 0.25, 1])}, marks=pytest.mark.slow
        ),
        pytest.param(protocols.ADPSGD, {"compute": [8, 0, 0, 0]}, marks=pytest.mark.slow),
    ],
)
def test_waiting_and_computing_bias_no_cost(kind, conditions):
    """Were the hub's steps sized for the rates on ideal links, its 4 would count for too little."""
    network = netsim.Network(graphs.star(4), **conditions)
    run = simulate(kind(decay=0.6), network, netsim.averaging([4.0, 0, 0, 0]), rounds=3000)
    assert run.x.mean() == pytest.approx(1, abs=0.07)


def test_a_checkpoint_from_before_agents_waited_continues(tmp_path):
    """It was saved at 20 seconds, with 20 messages in flight."""
    checkpoint = shutil.copy(ROOT / "tests" / "data" / "checkpoint-pairs-1.npz", tmp_path)
    network = netsim.Network(graphs.star(6), delay=1.5)
    assert (
        simulate(protocols.PairwiseGossip(), network, time=20, checkpoint=checkpoint).trace["in_flight"].iloc[-1] == 20
    )
    run = simulate(protocols.PairwiseGossip(), network, tol=1e-12, time=2000, checkpoint=checkpoint)
    assert run.status == "converged"
    np.testing.assert_allclose(run.x, 3.5, atol=1e-4)


@pytest.mark.parametrize("graph", [nx.lollipop_graph(5, 4), graphs.torus(5, 5), graphs.ring(300)], ids=len)
def test_the_say_is_stationary_for_who_hears_whom(graph):
    random = np.random.default_rng(0)
    losses = {link: random.uniform(0, 0.2) for link in graph.to_directed().edges}
    lab = lab_of(netsim.Network(graph, drop=losses, clock=netsim.Poisson(random.uniform(0.2, 1, len(graph)))))
    hears = np.zeros((lab.agents, lab.agents))
    hears[lab.target, lab.source] = lab.rates[lab.source] * lab.delivery
    stationary = linalg.null_space((hears - np.diag(hears.sum(axis=1))).T).ravel()
    np.testing.assert_allclose(say(lab), stationary / stationary.mean(), rtol=1e-6)


def test_the_say_falls_geometrically_along_a_path_that_loses_one_way():
    found = say(lab_of(one_way_loss(8, 0.6)))
    np.testing.assert_allclose(found[:-1] / found[1:], 0.4)


def test_abg_finds_the_mean_under_one_way_loss():
    network, values = one_way_loss(4, 0.6), netsim.averaging([0.0, 1, 2, 3])
    assert simulate(protocols.ABG(debias=False), network, values, rounds=2000).x.mean() > 2
    assert simulate(protocols.ABG(), network, values, rounds=2000).x.mean() == pytest.approx(1.5, abs=0.12)


@pytest.mark.parametrize("protocol", [protocols.ABG(), protocols.ADPSGD(decay=0.51)], ids=repr)
def test_the_long_steps_of_slow_agents_do_not_blow_up(protocol):
    network = netsim.Network(graphs.ring(4), clock=netsim.Poisson([1, 1, 0.01, 0.01]))
    distance = simulate(protocol, network, netsim.averaging([0.0, 0, 4, 4]), rounds=1500).trace["distance"]
    assert distance.max() < 10 * distance[0] and distance.iloc[-1] < distance[0] / 2


@pytest.mark.parametrize("kind", [protocols.DGD, protocols.ABG, protocols.ChocoSGD, protocols.SubgradientPush])
def test_tuning_scales_only_the_step_and_starts_from_the_default(kind):
    problem, network = small_problem(6), netsim.Network(graphs.star(6))
    lab = Plan(kind(), problem, network, 0).lab
    assert kind(step=3).tunable(lab) == {"step": 3}
    default, centre = (simulate(p, network, problem, rounds=3).x for p in (kind(), kind(**kind().tunable(lab))))
    np.testing.assert_array_equal(centre, default)
