"""Starts, private terms, agents without data, weights and schedules: every protocol is right, or refuses."""

import functools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphs
import netsim
import protocols
from netsim.declarations import declarations_of
from scenarios.cli.protocol import known_protocols
from tests.protocols import matrices as m
from tests.protocols.matrices import DEGREE, EYE, LINKS, N, P, grad, shrink

KNOWN = known_protocols()
DECLARED = {name: declarations_of(kind) for name, kind in KNOWN.items()}
MINIMIZERS = [name for name in KNOWN if not DECLARED[name].averaging]
EXACT = [name for name in MINIMIZERS if DECLARED[name].limit == "exact"]
K, STEP, RHO, L1 = 8, 0.2, 0.4, 0.2
X0 = 2 * np.random.default_rng(1).standard_normal((N, P))
DATA = netsim.Dataset(m.A.reshape(-1, P), m.B.ravel())
BEST = np.linalg.solve(m.HESSIANS.sum(axis=0), m.SLOPES.sum(axis=0))
pytestmark = pytest.mark.filterwarnings("ignore:.*ended far from the optimum")


def problem(**options):
    return netsim.least_squares(DATA, N, l2=m.L2, partition="contiguous", **options)


def run(protocol, network=None, rounds=K, tol=None, engine="simpy", **options):
    given = netsim.averaging(X0) if protocol.averaging else problem(**options)
    return netsim.simulate(protocol, given, network or netsim.Network(m.GRAPH), rounds=rounds, tol=tol, engine=engine)


def slow_but(names, *quick):
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in names]


def around(*cycles):
    """Doubly stochastic: each share goes round a cycle of agents."""
    W = EYE.copy()
    for share, cycle in cycles:
        W += share * (EYE[list(cycle)].T @ (EYE[np.roll(cycle, 1)] - EYE[list(cycle)]))
    return W


SYMMETRIC = around((0.5, (0, 1)), (0.4, (1, 2)), (0.45, (2, 3)), (0.5, (3, 4)), (0.3, (0, 2)), (-0.05, (2, 4)))
DOUBLY = around((0.4, (0, 1, 2, 3, 4)), (0.2, (0, 3, 4)), (0.2, (1, 2, 3)))
UNEVEN = m.HEARS * np.random.default_rng(2).uniform(1, 3, (N, N))
BY_ROWS, BY_COLUMNS = UNEVEN / UNEVEN.sum(axis=1, keepdims=True), UNEVEN / UNEVEN.sum(axis=0)
ROUNDS = [nx.Graph(edges) for edges in ([(0, 1), (2, 3), (2, 4)], [(1, 2), (3, 4)], [(0, 2)])]
ONE_WAY_ROUNDS = [nx.DiGraph(edges) for edges in ([(0, 1), (0, 2), (3, 4)], [(1, 2), (2, 3), (4, 0), (0, 3)])]


def hears(graph):
    whole = nx.empty_graph(N, type(graph))
    whole.add_edges_from(graph.edges)
    return nx.to_numpy_array(whole).T


def metropolis(graph):
    degree = hears(graph).sum(axis=1, keepdims=True)
    W = hears(graph) / (1 + np.maximum(degree, degree.T))
    return W + np.diag(1 - W.sum(axis=1))


def even(graph, axis):
    return (hears(graph) + EYE) / (hears(graph) + EYE).sum(axis=axis, keepdims=True)


# The recursions, from X0, where W(k) is the matrix of round k + 1.


def extra(W):
    old, x = X0, W(0) @ X0 - STEP * grad(X0)
    for _ in range(K - 1):
        old, x = x, (EYE + W(0)) @ (x - old / 2) - STEP * (grad(x) - grad(old))
    return x


def diffusion(W, first):
    old, x = X0, first @ (X0 - STEP * grad(X0))
    for _ in range(K - 1):
        old, x = x, (EYE + W(0)) / 2 @ (2 * x - old - STEP * (grad(x) - grad(old)))
    return x


def proxskip(W):
    x, h = X0, 0
    for _ in range(K):
        local = x - STEP * (grad(x) - h)
        x = (EYE + W(0)) / 2 @ local
        h = h + (x - local) / STEP
    return x


def choco(W):
    x, public = X0, 0
    for k in range(1, K + 1):
        x = x - STEP / k**0.75 * grad(x)
        sizes = np.abs(x - public)
        public = public + (x - public) * (sizes == sizes.max(axis=1, keepdims=True))
        x = x + 0.3 * (W(0) - EYE) @ public
    return x


def dgd(W, step=lambda k: STEP / k**0.75):
    x = X0
    for k in range(K):
        x = W(k) @ (x - step(k + 1) * grad(x))
    return x


def average(W):
    return np.linalg.multi_dot([*map(W, reversed(range(K))), X0])


def tracking(move, follow, iterations=K):
    x, y = X0, grad(X0)
    for k in range(iterations):
        new = move(k, x, y)
        x, y = new, follow(k, y, grad(new) - grad(x))
    return x


def diging(W):
    return tracking(lambda k, x, y: W(k) @ x - STEP * y, lambda k, y, change: W(k) @ y + change)


def atc(W):
    return tracking(lambda k, x, y: W(2 * k) @ (x - STEP * y), lambda k, y, new: W(2 * k + 1) @ (y + new), K // 2)


def push_pull(R, C):
    return tracking(lambda k, x, y: R(k) @ (x - STEP * y), lambda k, y, change: C(k) @ y + change)


def push_diging(C):
    x, u, v, y = X0, X0, np.ones((N, 1)), grad(X0)
    for k in range(K):
        u, v = C(k) @ (u - STEP * y), C(k) @ v
        x, y = u / v, C(k) @ y + grad(u / v) - grad(x)
    return x


def subgradient_push(C):
    x, y = X0, np.ones((N, 1))
    for k in range(K):
        w, y = C(k) @ x, C(k) @ y
        x = w - STEP / (k + 1) ** 0.75 * grad(w / y)
    return w / y


def cycle(*matrices):
    return lambda k: matrices[k % len(matrices)]


NETWORKS = {
    "default": ({"graph": m.GRAPH}, cycle(m.W)),
    "symmetric": ({"graph": m.GRAPH, "weights": SYMMETRIC}, cycle(SYMMETRIC)),
    "doubly": ({"graph": m.ONE_WAY, "weights": DOUBLY}, cycle(DOUBLY)),
    "schedule": ({"graph": m.GRAPH, "schedule": ROUNDS}, cycle(*map(metropolis, ROUNDS))),
    "even": ({"graph": m.ONE_WAY}, cycle(m.C)),
    "columns": ({"graph": m.ONE_WAY, "weights": BY_COLUMNS}, cycle(BY_COLUMNS)),
    "rows": ({"graph": m.ONE_WAY, "weights": BY_ROWS}, cycle(BY_ROWS)),
    "one-way schedule": (
        {"graph": m.ONE_WAY, "schedule": ONE_WAY_ROUNDS},
        cycle(*(even(graph, 0) for graph in ONE_WAY_ROUNDS)),
    ),
}
TWO_WAY = ("default", "symmetric")
MIXING = (*TWO_WAY, "doubly", "schedule")
PUSHING = ("symmetric", "doubly", "even", "columns", "one-way schedule")
PULLS = {"even": cycle(m.R), "columns": cycle(m.R), "one-way schedule": cycle(*(even(g, 1) for g in ONE_WAY_ROUNDS))}
RECURSIONS = [
    (protocols.EXTRA(STEP), extra, TWO_WAY),
    (protocols.PGEXTRA(STEP), extra, TWO_WAY),
    (protocols.NIDS(STEP), lambda W: diffusion(W, EYE), TWO_WAY),
    (protocols.ExactDiffusion(STEP), lambda W: diffusion(W, (EYE + W(0)) / 2), TWO_WAY),
    (protocols.ProxSkip(STEP, 1), proxskip, TWO_WAY),
    (protocols.ChocoSGD(STEP, gossip=0.3), choco, TWO_WAY),
    (protocols.DGD(STEP), dgd, MIXING),
    (protocols.DSGD(STEP, 0.75, momentum=0, span=1), dgd, MIXING),
    (protocols.Metropolis(), average, MIXING),
    (protocols.GradientTracking(STEP), diging, MIXING),
    (protocols.ATCTracking(STEP), atc, MIXING),
    (protocols.PushDIGing(STEP), push_diging, PUSHING),
    (protocols.SubgradientPush(STEP), subgradient_push, PUSHING),
]


def network_of(kind, **settings):
    return netsim.Network(**NETWORKS[kind][0], **settings)


@pytest.mark.filterwarnings("ignore:step = .* is too large")
@pytest.mark.parametrize(
    ("protocol", "recursion", "kind"),
    [pytest.param(p, f, kind, id=f"{p.name}, {kind}") for p, f, kinds in RECURSIONS for kind in kinds],
)
def test_iterates_from_own_starts_equal_the_recursion_with_the_networks_weights(protocol, recursion, kind):
    network = network_of(kind, compress=netsim.TopK(1) if protocol.compresses else None)
    m.assert_equal(run(protocol, network, start=X0), recursion(NETWORKS[kind][1]))


@pytest.mark.parametrize("kind", [*PUSHING, "rows"])
def test_push_pull_uses_chosen_weights_on_the_side_that_they_suit(kind):
    W = NETWORKS[kind][1]
    expected = push_pull(W, cycle(m.C)) if kind == "rows" else push_pull(PULLS.get(kind, W), W)
    m.assert_equal(run(protocols.PushPull(STEP), network_of(kind), start=X0), expected)


def test_admm_and_its_edge_forms_start_each_link_halfway_between_its_ends():
    x, z, duals = X0, (X0[:, None] + X0[None]) / 2, np.zeros((N, N, P))
    iterates = []
    for _ in range(K):
        x = np.array([m.argmin(n, RHO * DEGREE[n], LINKS[n] @ (RHO * z[n] - duals[n]), L1) for n in range(N)])
        z = (x[:, None] + x[None]) / 2
        duals = duals + RHO * (x[:, None] - z)
        iterates.append(x)
    m.assert_equal(run(protocols.ADMM(RHO, 1e-16), start=X0, l1=L1), x)
    unheard = netsim.Network(m.GRAPH, clock=netsim.Scripted(range(N)), delay=100.0)
    for kind in (protocols.EdgeADMM, protocols.RelaxedADMM):
        m.assert_equal(run(kind(RHO, 1e-16), unheard, rounds=1, start=X0, l1=L1), iterates[0])


def test_dadmm_plus_from_own_starts():
    x, duals, tau, laplacian = X0, 0, 0.3, np.diagflat(DEGREE) - LINKS
    for _ in range(K):
        v = x - tau / DEGREE * (grad(x) + duals + laplacian @ x)
        x, duals = shrink(v, tau / DEGREE, L1), duals + laplacian @ x / 2
    m.assert_equal(run(protocols.DADMMPlus(tau, 1), start=X0, l1=L1), x)


@pytest.mark.parametrize("name", sorted(set(MINIMIZERS) - {"choco-sgd"}))
def test_moving_the_start_with_the_data_moves_the_whole_run(name):
    """Any variable that was left at zero would break this. CHOCO's public copies start there by its definition."""
    shift, network = np.array([30.0, -20, 10]), netsim.Network(m.GRAPH)
    here, there = (
        netsim.simulate(KNOWN[name](), netsim.averaging(m.SLOPES + s, start=X0 + s), network, rounds=3, engine="simpy")
        for s in (0, shift)
    )
    np.testing.assert_allclose(there.x - shift, here.x, atol=1e-11)


@pytest.mark.parametrize("name", slow_but([name for name in EXACT if DECLARED[name].proximal], "nids", "dapd"))
def test_an_infeasible_start_reaches_the_optimum(name):
    assert run(KNOWN[name](), rounds=3000, tol=1e-6, start=5 * X0, constraint=netsim.Box(0, 0.2)).status == "converged"


@pytest.mark.parametrize("name", slow_but(EXACT, "nids", "dadmm+"))
def test_overriding_x_in_set_up_still_reaches_the_optimum(name):
    class Elsewhere(KNOWN[name]):
        def setup(self, lab):
            return super().setup(lab) | {"x": X0}

    np.testing.assert_allclose(run(Elsewhere(), rounds=3000, tol=1e-7).x - BEST, 0, atol=2e-3)


@pytest.mark.parametrize("name", sorted(set(KNOWN) - set(MINIMIZERS)))
def test_averaging_starts_only_from_the_values(name):
    def simulate(start):
        return netsim.simulate(KNOWN[name](), netsim.averaging(X0, start=start), netsim.Network(m.GRAPH), rounds=2)

    simulate(X0)
    with pytest.raises(netsim.InputError, match="cannot start anywhere else"):
        simulate(np.ones(P))


PRIVATE = {"l1": [0.1, 0, 0, 0.05, 0], "constraint": [None, netsim.Box(upper=0.1), None, None, netsim.Box(-0.05)]}


@functools.cache
def private_optimum():
    x, H = np.zeros(P), m.HESSIANS.sum(axis=0)
    for _ in range(2000):
        x = np.clip(shrink(x - 0.3 * (H @ x - m.SLOPES.sum(axis=0)), 0.3, 0.15 * N), -0.05, 0.1)
    return x


@pytest.mark.parametrize("name", [name for name in KNOWN if DECLARED[name].private_terms])
def test_private_terms_are_solved_by_those_that_claim_so(name):
    def error(rounds):
        return np.abs(run(KNOWN[name](), rounds=rounds, tol=1e-9, **PRIVATE).x - private_optimum()).max()

    assert error(3000) < 1e-4 if name in EXACT else error(400) < error(20) / 2


def test_exact_diffusion_refuses_private_terms_since_it_would_be_wrong():
    class Tuned(protocols.ExactDiffusion):
        def setup(self, lab):
            return super().setup(lab)

    class Boastful(protocols.ExactDiffusion):
        private_terms = True

    for kind in (protocols.ExactDiffusion, Tuned):
        with pytest.raises(netsim.InputError, match="share one g.*DAPD"):
            run(kind(), **PRIVATE)
    assert np.abs(run(Boastful(), rounds=300, **PRIVATE).x - private_optimum()).max() > 0.02


@pytest.mark.parametrize("name", slow_but(MINIMIZERS, "gt-saga", "pdapds", "dgd"))
def test_relays_without_data(name):
    """The two sites are joined only through two relays, whose costs are zero."""
    sites = [netsim.Dataset(m.A[n], m.B[n]) for n in (0, 1)]
    best = np.linalg.lstsq(m.A[:2].reshape(-1, P), m.B[:2].ravel())[0]
    problems = [netsim.least_squares([sites[0], None, None, sites[1]], 4)]
    if name in ("pdapds", "padmm+", "gt-saga", "dapd", "nids", "admm"):
        costs = [
            netsim.Cost(lambda x, c=c: (x - c) @ (x - c), lambda x, c=c: 2 * (x - c), 2) for c in (best - 1, best + 1)
        ]
        problems.append(netsim.custom([costs[0], None, None, costs[1]], P))
    for each in problems:
        limits = {"tol": 1e-5, "rounds": 5000} if name in EXACT else {"rounds": 200}
        graph, judged = (nx.star_graph([1, 0, 2, 3]), [1]) if KNOWN[name].has_server else (graphs.path(4), slice(4))
        found = netsim.simulate(KNOWN[name](), each, netsim.Network(graph), engine="simpy", **limits)
        assert np.sum((found.x[judged] - best) ** 2, axis=1).max() < (1e-3 if name in EXACT else 0.4) * (best @ best)


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("kind", NETWORKS)
def test_each_network_is_used_or_refused_as_declared(name, kind):
    runs_on = {p.name: kinds for p, _, kinds in RECURSIONS} | {"gt-saga": (*TWO_WAY, "doubly")}
    runs_on |= dict.fromkeys(["push-diging", "subgradient-push"], set(NETWORKS) - {"rows"}) | {"push-pull": NETWORKS}
    fixed = name in ("abg", "pwg", "ad-psgd", "pairwise-gossip", "push-sum", "robust-push-sum", "asy-sonata")
    fixed |= name in ("dadao", "relaysum", "trimmed-mean", "fedavg", "scaffold", "async-sgd")
    allowed = runs_on.get(name, (*TWO_WAY, "doubly", "even", "columns", "rows") if DECLARED[name].directed else TWO_WAY)
    protocol = KNOWN[name](0.01) if "step" in KNOWN[name].__dataclass_fields__ else KNOWN[name]()
    if kind not in allowed:
        hint = "Switching" if "schedule" in kind and not DECLARED[name].rounds else "both ways|weights|same graph"
        with pytest.raises(netsim.InputError, match=hint):
            run(protocol, network_of(kind), rounds=1)
    elif fixed and "weights" in NETWORKS[kind][0]:
        with pytest.warns(netsim.NetsimWarning, match="weights have no effect"):
            run(protocol, network_of(kind), rounds=1)
    else:
        run(protocol, network_of(kind), rounds=1)


@pytest.mark.parametrize("name", ["extra", "nids", "exact-diffusion", "proxskip", "choco-sgd"])
def test_asymmetric_weights_on_two_way_links_are_refused_where_symmetry_is_needed(name):
    network = netsim.Network(m.GRAPH, weights=around((0.4, (0, 1, 2)), (0.4, (2, 3, 4))))
    with pytest.raises(netsim.InputError, match=r"needs symmetric weights.*W\["):
        run(KNOWN[name](), network)


def test_atc_refuses_a_schedule_whose_odd_rounds_do_not_connect_and_runs_its_remedy():
    rounds = [nx.Graph([(0, 1), (2, 3)]), nx.Graph([(1, 2), (3, 4)])]
    with pytest.raises(netsim.InputError, match="twice in a row"):
        run(protocols.ATCTracking(), netsim.Network(m.GRAPH, schedule=rounds))
    twice = netsim.Network(m.GRAPH, schedule=[g for g in rounds for _ in range(2)])
    assert run(protocols.ATCTracking(), twice, rounds=3000, tol=1e-6).status == "converged"


def test_one_peer_rounds_average_exactly():
    values, network = (
        np.arange(16.0) ** 2,
        netsim.Network(graphs.exponential(16), schedule=graphs.one_peer_exponential(16)),
    )
    found = netsim.simulate(protocols.Metropolis(), netsim.averaging(values), network, rounds=4, engine="simpy")
    assert np.all(found.x == values.mean()) and found.summary()["messages"]["sent"] == 64


@pytest.mark.slow
@settings(max_examples=10)
@given(st.sampled_from(["gradient-tracking", "atc-tracking", "push-diging", "push-pull"]), st.integers(0, 1000))
def test_default_steps_converge_under_random_schedules(name, seed):
    random, graph = np.random.default_rng(seed), m.ONE_WAY if "push" in name else m.GRAPH
    turn = random.permutation(graph.number_of_edges()) % 3
    rounds = [type(graph)([e for e, k in zip(graph.edges, turn, strict=True) if k == each]) for each in range(3)]
    assert run(KNOWN[name](), netsim.Network(graph, schedule=rounds), rounds=3000, tol=1e-5).status == "converged"


@pytest.mark.parametrize("name", ["gradient-tracking", "atc-tracking", "gt-saga", "push-diging", "push-pull"])
def test_default_steps_converge_with_asymmetric_weights(name):
    assert run(KNOWN[name](), network_of("doubly"), rounds=3000, tol=1e-5).status == "converged"


def test_writing_a_cycle_out_many_times_hardly_changes_the_default_step():
    def step(repeats):
        lab = netsim.Setup(problem(), netsim.Network(m.GRAPH, schedule=ROUNDS * repeats), 1, 0)
        return protocols.PushPull().setup(lab)["step"]

    assert step(10) == pytest.approx(step(1), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "protocol", [protocols.PushPull(STEP), protocols.SubgradientPush(lambda k: 1 / (k + 4))], ids=type
)
def test_the_engines_agree_under_a_schedule(protocol):
    one, other = (run(protocol, network_of("one-way schedule"), engine=e, start=X0) for e in ("simpy", "compiled"))
    m.assert_equal(other, one.x)
