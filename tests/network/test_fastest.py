import networkx as nx
import numpy as np
import pytest

import graphs
from netsim import NetsimWarning, Network
from netsim.network import fastest


@pytest.fixture(params=["interior point", "splitting"])
def norm(request, monkeypatch):
    """The norm of a graph's optimal weights, by either method."""
    monkeypatch.setattr(fastest, "_FEW_EDGES", 0 if request.param == "splitting" else 3000)
    monkeypatch.setattr(fastest, "_solved", fastest._solved.__wrapped__)

    def found(graph):
        W = Network(graph, weights="optimal").mixing_matrix().toarray()
        assert (W == W.T).all() and np.allclose(W.sum(axis=1), 1, atol=1e-14, rtol=0)
        return pytest.approx(np.linalg.norm(W - 1 / len(W), 2), abs=1e-6 if request.param == "splitting" else 1e-8)

    return found


@pytest.mark.parametrize("n", [2, 3, 8, 15])
def test_closed_forms(norm, n):
    assert norm(graphs.complete(n)) == 0
    assert norm(graphs.path(n)) == np.cos(np.pi / n)
    assert norm(graphs.star(n + 1)) == n / (n + 2)
    low, high = 1 - np.cos(2 * np.pi * np.array([1, (n + 2) // 2]) / (n + 2))
    assert norm(graphs.ring(n + 2)) == (high - low) / (high + low)


@pytest.mark.slow
@pytest.mark.parametrize("graph", [graphs.erdos_renyi(20, 0.3), graphs.barbell(5, 2), graphs.scale_free(16)], ids=str)
def test_against_cvxpy(norm, graph):
    cp = pytest.importorskip("cvxpy")
    n = len(graph)
    W = cp.Variable((n, n), symmetric=True)
    apart = nx.to_numpy_array(nx.complement(graph), nodelist=list(graph))
    problem = cp.Problem(cp.Minimize(cp.norm(W - 1 / n, 2)), [cp.multiply(apart, W) == 0, cp.sum(W, axis=1) == 1])
    assert norm(graph).expected == pytest.approx(problem.solve(solver="CLARABEL"), abs=1e-6)


def test_each_part_of_a_round_s_graph_gets_its_own_best_weights():
    parts = [(0, 2), (2, 4), (2, 6), (1, 5)]  # a star, a pair, and node 3 alone
    graph = graphs.complete(7)
    W = Network(graph, weights="optimal", schedule=[parts, graph]).mixing_matrix().toarray()
    np.testing.assert_allclose([W[2, 0], W[2, 2], W[1, 5], W[3, 3]], [0.4, -0.2, 0.5, 1], atol=1e-8)


def test_a_graph_is_solved_once_and_a_poor_solution_is_told(monkeypatch):
    calls = []
    monkeypatch.setattr(fastest, "_interior_point", lambda u, v: calls.append(u) or (np.full(len(u), 0.1), 0.02))
    fastest._solved.cache_clear()
    for drop in (0, 0.1):
        with pytest.warns(NetsimWarning, match="0.02 above the least"):
            Network(graphs.grid(2, 3), weights="optimal", drop=drop)
    fastest._solved.cache_clear()
    assert len(calls) == 1
