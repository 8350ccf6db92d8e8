"""The steps of the ADMM+ family."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphs
import netsim
import protocols
from tests.helpers import classes, small_problem

GRAPH = graphs.tree(7)
DEGREE = np.array([degree for _, degree in GRAPH.degree])
PROBLEM = small_problem(7, partition="dirichlet:1", l1=0.01)


def iterates(protocol):
    return netsim.simulate(protocol, PROBLEM, netsim.Network(GRAPH), gradients=60, engine="simpy").x


@pytest.mark.parametrize("rule", ["local", "big", "global"])
def test_each_rule_takes_099_of_its_bound(rule):
    L = PROBLEM.lipschitz
    bound = {"local": L / (2 * DEGREE), "big": L / DEGREE, "global": L.max() / (2 * DEGREE.min())}[rule]
    by_hand = protocols.DAPD(tau=0.99 / (1 / 30 + bound), rho=30)
    np.testing.assert_allclose(iterates(protocols.DAPD(rho=30, steps=rule)), iterates(by_hand), atol=1e-14)


def test_a_step_past_the_bound_warns_with_the_bound():
    limit = 1 / (1 / 30 + PROBLEM.lipschitz / (2 * DEGREE)).max()
    iterates(protocols.DAPD(tau=0.999 * limit, rho=30))
    with pytest.warns(netsim.NetsimWarning, match=f"needs tau < {limit:.4g}"):
        iterates(protocols.DAPD(tau=1.001 * limit, rho=30))
    with pytest.warns(netsim.NetsimWarning, match="inertia < 1/3"):
        iterates(protocols.PDAPDS(inertia=0.5))


def test_pdapds_without_inertia_or_preconditioning_is_dapd():
    plain = protocols.PDAPDS(inertia=0, precondition=False)
    np.testing.assert_allclose(iterates(plain), iterates(protocols.DAPD()), atol=1e-14)


def test_padmm_plus_is_pdapds_with_everyone_awake():
    together = netsim.Network(GRAPH, clock=netsim.Subsets(1))
    expected = netsim.simulate(protocols.PDAPDS(), PROBLEM, together, rounds=9).x
    actual = netsim.simulate(protocols.PADMMPlus(), PROBLEM, netsim.Network(GRAPH), rounds=9).x
    np.testing.assert_allclose(actual, expected, atol=1e-14)


@settings(max_examples=80)
@given(
    st.sampled_from([protocols.DAPD, protocols.PDAPDS, protocols.PADMMPlus]),
    st.booleans(),
    st.sampled_from([netsim.logistic, netsim.least_squares]),
    st.sampled_from(["iid", "sorted", "dirichlet:0.3"]),
    st.sampled_from([{}, {"delay": netsim.Exponential(2), "drop": 0.3}, {"clock": netsim.Subsets(0.4)}]),
    st.integers(0, 99),
)
def test_defaults_converge_on_any_tree_and_data(kind, adaptive, build, partition, links, seed):
    data = classes(60, 5, seed)
    uneven = netsim.Dataset(data.X * [1, 1, 0.3, 3, 5], data.y)
    problem = build(uneven, 8, l2=0.02, l1=0.01 * (seed % 2), partition=partition, seed=seed)
    network = netsim.Network(nx.random_labeled_tree(8, seed=seed), **links)
    assert (
        netsim.simulate(kind(adaptive=adaptive), problem, network, seed=seed, engine="compiled").status == "converged"
    )


def test_adaptive_steps_and_preconditioning_pay_where_they_should():
    def gradients(protocol, problem):
        return netsim.simulate(protocol, problem, netsim.Network(GRAPH), engine="compiled").summary()["gradients"]

    X = classes(200, 5).X
    flat = netsim.logistic(netsim.Dataset(X, X[:, 0] > 0), 7, l2=1e-4)
    assert gradients(protocols.DAPD(adaptive=True), flat) < gradients(protocols.DAPD(), flat) / 1.5
    uneven = netsim.least_squares(netsim.Dataset(X * [1, 1, 1, 1, 20], X.sum(axis=1)), 7)
    assert gradients(protocols.PDAPDS(), uneven) < gradients(protocols.PDAPDS(precondition=False), uneven) / 5


class Counting(protocols.DAPD):
    @staticmethod
    def on_wake(a):
        a.k += a.share - a.adaptive
        if a.k <= 2:
            protocols.DAPD.on_wake(a)


def test_a_subclass_of_dapd_has_the_counters_of_the_adaptive_step():
    run = netsim.simulate(Counting(), netsim.averaging([1, 2, 6]), netsim.Network(graphs.ring(3)), rounds=50)
    assert run.summary()["gradients"] == 2 * 3
