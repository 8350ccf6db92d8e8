"""Default parameters converge: on real data, on awkward graphs, and on graphs too large for eigenvalues."""

from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphs
import netsim
import protocols
from netsim.declarations import declarations_of
from protocols.core import directed, mixing
from scenarios.cli.protocol import known_protocols
from tests.helpers import expected, shared

KNOWN = known_protocols()
EXACT = [name for name, kind in KNOWN.items() if kind.limit == "exact" and not kind.averaging]


def heart_cases():
    for name in EXACT:
        declared = declarations_of(KNOWN[name])
        for case in (0, 1)[: 1 + declared.proximal]:
            for drop in (0, 0.3)[: 1 + ("loss" in declared.tolerates)]:
                yield name, case, drop, "torus"
        if declared.directed:
            yield name, 0, 0.3, "one-way"


@pytest.mark.slow
@pytest.mark.parametrize(("name", "case", "drop", "shape"), list(heart_cases()))
def test_exact_methods_reach_the_heart_scale_optimum(name, case, drop, shape):
    known = expected("optima")[case]
    graph = graphs.torus(5, 5) if shape == "torus" else graphs.ring(10, directed=True)
    problem = netsim.logistic(
        netsim.load_data(shared("datasets/heart_scale")), len(graph), l2=known["l2"], l1=known["l1"]
    )
    run = netsim.simulate(KNOWN[name](), problem, netsim.Network(graph, drop=drop), engine="compiled")
    assert run.status == "converged"
    # The stored optimum has ten digits.
    assert abs(run.summary()["objective"] - known["optimum"]) <= 1e-8 * (np.log(2) - known["optimum"]) + 1e-10


def stiff_problem(agents, seed=0):
    """Least squares attains its L, so a step that is too large shows."""
    random = np.random.default_rng(seed)
    X = random.standard_normal((20 * agents, 2)) * random.uniform(0.7, 1.4, agents).repeat(20)[:, None]
    data = netsim.Dataset(X, X @ [1, 2] + random.standard_normal(len(X)))
    return netsim.least_squares(data, agents, partition="contiguous")


def status(name, graph, seed=0):
    problem, network = stiff_problem(len(graph), seed), netsim.Network(graph)
    return netsim.simulate(KNOWN[name](), problem, network, tol=1e-6, rounds=5000, engine="simpy").status


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("graph", [graphs.path(1), graphs.star(5), nx.complete_bipartite_graph(3, 3)], ids=len)
def test_defaults_converge_on_awkward_graphs(name, graph):
    assert status(name, graph) == "converged"


@settings(max_examples=15)
@given(st.sampled_from(["push-diging", "push-pull", "asy-sonata"]), st.integers(2, 6), st.integers(0, 1000))
def test_defaults_converge_on_random_directed_graphs(name, agents, seed):
    graph = nx.gnp_random_graph(agents, 0.25, seed, directed=True)
    nx.add_cycle(graph, range(agents))
    assert status(name, graph, seed) == "converged"


@pytest.mark.parametrize("graph", [graphs.ring(5, directed=True), nx.complete_bipartite_graph(2, 3)], ids=str)
def test_the_step_for_large_graphs_converges_too(graph, monkeypatch):
    monkeypatch.setattr(directed, "_MODEL_UP_TO", 0)
    assert status("push-diging", graph) == status("push-pull", graph) == "converged"


@given(st.integers(3, 12), st.integers(0, 1000))
def test_the_bounds_for_large_graphs_enclose_the_spectrum(agents, seed):
    lab = netsim.Setup(netsim.averaging(range(agents)), netsim.Network(graphs.erdos_renyi(agents, 0.6, seed)), 1, 0)
    exact = mixing.spectrum(lab, lab.metropolis)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mixing, "_DENSE_UP_TO", 0)
        least, gap = mixing.spectrum(lab, lab.metropolis)
    assert -1 < least <= exact[0] + 1e-12 and 0 < gap <= exact[1] + 1e-12


@pytest.mark.parametrize("compress", [netsim.TopK(1), netsim.RandomK(1), netsim.Quantize(1)], ids=repr)
def test_choco_defaults_survive_harsh_compression(compress):
    problem = netsim.averaging(1 + np.random.default_rng(0).standard_normal((3, 8)))
    network = netsim.Network(graphs.path(3), compress=compress)
    distance = netsim.simulate(protocols.ChocoSGD(), problem, network, rounds=1000, engine="simpy").trace["distance"]
    assert distance.iloc[-1] < 0.05


def lab_of(graph, problem=None):
    problem, network = problem or stiff_problem(len(graph)), netsim.Network(graph)
    return netsim.Setup(problem, network, np.ones(len(graph)), np.zeros(graph.to_directed().number_of_edges()))


def test_tuning_scales_the_positive_floats_of_an_own_protocol():
    @dataclass(frozen=True)
    class Own(netsim.Protocol):
        step: float | None = None
        weight: float | None = None
        gain: float = 2
        unused: float | None = None
        off: float = 0.0
        sweeps: int = 3
        memory: int | None = None
        lazy: bool = True

        def setup(self, lab):
            return {"step": self.step or np.arange(lab.agents), "weight": lab.per_link(0.25), "memory": 4}

    lab = lab_of(graphs.ring(4))
    assert list(Own().tunable(lab).items()) == [("step", 1.5), ("weight", 0.25), ("gain", 2.0)]
    assert Own(step=7).tunable(lab)["step"] == 7


@pytest.mark.parametrize("name", EXACT)
def test_tuning_starts_from_the_default(name):
    graph = graphs.ring(5)
    protocol = KNOWN[name](precondition=False) if hasattr(KNOWN[name], "precondition") else KNOWN[name]()
    centre = protocol.tunable(lab_of(graph))
    default, spelled = (
        netsim.simulate(p, stiff_problem(5), netsim.Network(graph), rounds=5, engine="simpy").x
        for p in (protocol, replace(protocol, **centre))
    )
    assert centre and np.allclose(default, spelled, rtol=1e-10)
