"""Default parameters converge: on real data, on awkward graphs, and on graphs too large for eigenvalues."""

import warnings
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphs
import netsim
import protocols
from benchmarks import baselines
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
    graph = graphs.star(25) if KNOWN[name].has_server else graph
    # The default budget counts wake-ups, and one in 25 moves a token.
    limits = {"gradients": 100_000, "tol": 1e-8} if name == "walkman" else {}
    problem = netsim.logistic(
        netsim.load_data(shared("datasets/heart_scale")), len(graph), l2=known["l2"], l1=known["l1"]
    )
    run = netsim.simulate(KNOWN[name](), problem, netsim.Network(graph, drop=drop), engine="compiled", **limits)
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
    if KNOWN[name].has_server and nx.radius(graph) > 1:
        with pytest.raises(netsim.InputError, match=r"needs a server .* graphs.star\(6\)"):
            status(name, graph)
    else:
        assert status(name, graph) == "converged"


@settings(max_examples=15)
@given(st.sampled_from(["push-diging", "push-pull", "asy-sonata"]), st.integers(2, 6), st.integers(0, 1000))
def test_defaults_converge_on_random_directed_graphs(name, agents, seed):
    graph = nx.gnp_random_graph(agents, 0.25, seed, directed=True)
    nx.add_cycle(graph, range(agents))
    assert status(name, graph, seed) == "converged"


@pytest.mark.parametrize("graph", [graphs.ring(5, directed=True), nx.complete_bipartite_graph(2, 3)], ids=str)
def test_the_step_for_large_graphs_converges_too(graph, monkeypatch):
    monkeypatch.setattr(directed, "_MOST_WORK", 0)
    assert status("push-diging", graph) == status("push-pull", graph) == "converged"


def model_radius(lab, step):
    """The spectral radius of push-pull on scalar quadratics, without the 1 of the sum that tracking keeps."""
    R, C, H = directed.pulling(lab).toarray(), directed.pushing(lab).toarray(), np.diag(lab.problem.lipschitz)
    eye = np.eye(lab.agents)
    values = np.linalg.eigvals(np.block([[R, -step * R], [H @ (R - eye), C - step * H @ R]]))
    return np.abs(np.delete(values, np.argmin(np.abs(values - 1)))).max()


def directed_torus(side):
    return nx.convert_node_labels_to_integers(nx.cartesian_product(*[graphs.ring(side, directed=True)] * 2))


@pytest.mark.parametrize(
    "graph",
    [graphs.star(140), graphs.random_regular(130, 4), graphs.ring(12, directed=True), directed_torus(12)],
    ids=["star", "expander", "one-way ring", "one-way torus"],
)
def test_the_stable_step_is_near_the_limit_that_eigenvalues_give(graph):
    lab = lab_of(graph)
    step = directed.stable_step(lab, directed.pulling(lab), directed.pushing(lab))
    assert model_radius(lab, 1.1 * step) < 1 < model_radius(lab, 2 * step)


def test_a_model_that_is_cut_short_errs_on_the_safe_side(monkeypatch):
    monkeypatch.setattr(directed, "_MOST_WORK", 0)
    lab = lab_of(graphs.ring(60, directed=True))
    step = directed.stable_step(lab, directed.pulling(lab), directed.pushing(lab))
    assert model_radius(lab, step) < 1 < model_radius(lab, 10 * step)


@pytest.mark.parametrize("name", ["push-pull", "push-diging", "asy-sonata", "extra", "nids", "gradient-tracking"])
@pytest.mark.parametrize("agents", [128, 400])
def test_two_more_agents_hardly_change_the_default_step(name, agents):
    def step(n):
        lab = lab_of(graphs.random_regular(n, 4), netsim.averaging(range(n)))
        return np.mean(KNOWN[name]().setup(lab)["step"]) / n

    assert step(agents + 2) == pytest.approx(step(agents), rel=0.3)


@given(st.integers(3, 12), st.integers(0, 1000))
def test_the_sparse_spectrum_encloses_the_dense_one_closely(agents, seed):
    lab = netsim.Setup(netsim.averaging(range(agents)), netsim.Network(graphs.erdos_renyi(agents, 0.6, seed)), 1, 0)
    exact = mixing.spectrum(lab, lab.metropolis)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mixing, "_DENSE_UP_TO", 0)
        least, gap = mixing.spectrum(lab, lab.metropolis)
    assert max(-1, exact[0] - 0.005) < least <= exact[0] + 1e-12 and gap == pytest.approx(exact[1], abs=1e-12)


@pytest.mark.parametrize(
    "options",
    [{}, {"clock": netsim.Subsets(1)}, {"clock": netsim.Periodic(), "delay": 2.5}, {"delay": netsim.Exponential(5)}],
    ids=["poisson", "lockstep", "steady", "random"],
)
def test_asy_sonata_is_stable_where_its_step_is_limited_by_stability_alone(options, monkeypatch):
    problem = netsim.averaging(np.arange(9.0))
    monkeypatch.setattr(problem, "curvature", lambda scaled=False: (1e-9, 1.0))
    network = netsim.Network(graphs.torus(3, 3), **options)
    run = netsim.simulate(protocols.ASYSONATA(), problem, network, tol=1e-6, rounds=2000, engine="simpy")
    assert run.status == "converged"


def test_asy_sonata_warns_of_a_step_only_far_beyond_those_that_converge():
    problem, network = netsim.averaging(np.arange(16.0)), netsim.Network(graphs.torus(4, 4))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert netsim.simulate(protocols.ASYSONATA(8 * 16), problem, network, engine="simpy").status == "converged"
    with pytest.warns(netsim.NetsimWarning, match="too large"):
        assert netsim.simulate(protocols.ASYSONATA(60 * 16), problem, network, engine="simpy").status == "diverged"


@pytest.mark.parametrize("graph", [graphs.star(8), graphs.ring(8), graphs.complete(4)], ids=["star", "ring", "clique"])
def test_gt_saga_is_stable_on_the_noisiest_rows(graph, monkeypatch):
    X = np.tile(np.eye(8), (len(graph), 1))
    data = netsim.Dataset(X, 1 + np.random.default_rng(0).standard_normal(len(X)))
    problem = netsim.least_squares(data, len(graph), partition="contiguous")
    monkeypatch.setattr(problem, "curvature", lambda scaled=False: (1e-9, 1.0))
    run = netsim.simulate(protocols.GTSAGA(), problem, netsim.Network(graph), tol=1e-4, rounds=2000, engine="simpy")
    assert run.status == "converged"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["admm", "relaxed-admm", "edge-admm", "asy-sonata", "gt-saga", "push-pull"])
@pytest.mark.parametrize("shape", ["torus-16", "star-16"])
def test_a_default_costs_at_most_three_times_its_tuned_setting(name, shape):
    problem, network = baselines.problem_of("least-squares", 16), netsim.Network(baselines.GRAPHS[shape])
    default, best, _ = baselines.measure(KNOWN[name], problem, network)
    assert default <= 3 * best


@pytest.mark.filterwarnings("ignore:.*ended far")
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
    graph = graphs.star(5) if KNOWN[name].has_server else graphs.ring(5)
    protocol = KNOWN[name](precondition=False) if hasattr(KNOWN[name], "precondition") else KNOWN[name]()
    centre = protocol.tunable(lab_of(graph))
    default, spelled = (
        netsim.simulate(p, stiff_problem(5), netsim.Network(graph), rounds=5, engine="simpy").x
        for p in (protocol, replace(protocol, **centre))
    )
    assert centre and np.allclose(default, spelled, rtol=1e-10)


@pytest.mark.parametrize("rows", ["all alike", "one far out"])
def test_gt_saga_by_default_allows_for_its_noise(rows):
    random = np.random.default_rng(0)
    X = np.sign(random.standard_normal((40, 1))) if rows == "all alike" else random.standard_normal((40, 1))
    X[::10] *= 1 if rows == "all alike" else 8
    problem = netsim.least_squares(netsim.Dataset(X, X[:, 0] + random.standard_normal(40)), 4, l2=0.05)
    run = netsim.simulate(protocols.GTSAGA(), problem, netsim.Network(graphs.complete(4)), engine="simpy")
    assert run.status == "converged"
