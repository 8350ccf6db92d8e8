import dataclasses
import pickle
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import graphs
from netsim import InputError, Network
from netsim.network import stochastic
from netsim.support.fingerprint import identify

RING, ONE_WAY, PATH = graphs.ring(4), graphs.ring(4, directed=True), nx.path_graph("cab")
EYE = np.eye(4)
SHIFT = np.roll(EYE, 1, axis=0)  # agent n hears from n - 1
ON_PATH = np.array([[0.9, 0.1, 0], [0.2, 0.5, 0.3], [0, 0.4, 0.6]])


def matrix(graph, weights, **options):
    return Network(graph, weights=weights, **options).mixing_matrix().toarray()


def key(network):
    return identify(network, across_releases=True).digest


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        (None, [[1 / 4] * 4 + [0], [1 / 4, 0, 0, 5 / 12, 1 / 3]]),
        ("metropolis", [[1 / 4] * 4 + [0], [1 / 4, 0, 0, 5 / 12, 1 / 3]]),
        ("lazy", [[5 / 8, 1 / 8, 1 / 8, 1 / 8, 0], [1 / 8, 0, 0, 17 / 24, 1 / 6]]),
        ("max-degree", [[1 / 4] * 4 + [0], [1 / 4, 0, 0, 1 / 2, 1 / 4]]),
        ("uniform", [[1 / 4] * 4 + [0], [1 / 3, 0, 0, 1 / 3, 1 / 3]]),
        (0.1, [[0.7, 0.1, 0.1, 0.1, 0], [0.1, 0, 0, 0.8, 0.1]]),
    ],
)
def test_the_rules_on_a_star_with_a_tail(name, rows):
    np.testing.assert_allclose(matrix(nx.Graph([(0, 1), (0, 2), (0, 3), (3, 4)]), name)[[0, 3]], rows)


FRAME = pd.DataFrame(ON_PATH, index=list("cab"), columns=list("cab"))
BY_LINK = {("a", "c"): 0.1, ("c", "a"): 0.2, ("b", "a"): 0.3, ("a", "b"): 0.4}
FORMS = {
    "lists": ON_PATH.tolist(),
    "sparse": sparse.coo_matrix(ON_PATH),
    "another sparse form": sparse.dok_array(ON_PATH),
    "labelled": FRAME.loc[list("abc"), list("bca")],
    "labelled columns": FRAME.loc[list("abc"), list("abc")].reset_index(drop=True),
    "unlabelled": pd.DataFrame(ON_PATH),
    "by link": BY_LINK,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_matrix(form):
    np.testing.assert_allclose(matrix(PATH, FORMS[form]), ON_PATH, atol=1e-15)


def test_a_frame_with_numbers_for_labels_is_matched_by_them():
    by_number = pd.DataFrame(ON_PATH, index=[2, 0, 1], columns=[2, 0, 1]).sort_index().reset_index(drop=True)
    for frame in (by_number, by_number[[1, 0, 2]], pd.DataFrame(ON_PATH, columns=["2", "0", "1"])):
        np.testing.assert_allclose(matrix(nx.path_graph([2, 0, 1]), frame), ON_PATH)


def test_self_loops_of_an_attribute_are_the_diagonal():
    graph = nx.from_numpy_array(ON_PATH, create_using=nx.DiGraph)
    with pytest.warns(match="self-loops"):
        np.testing.assert_allclose(matrix(graph, "weight"), ON_PATH.T)


def test_heard_is_sorted_by_receiver_and_sent_by_sender():
    mixing = Network(PATH, weights=ON_PATH).wiring.mixing
    assert (mixing.heard.tolist(), mixing.sent.tolist()) == ([0.1, 0.2, 0.3, 0.4], [0.2, 0.1, 0.4, 0.3])


@pytest.mark.parametrize(
    ("graph", "W", "holds"),
    [
        (PATH, "optimal", "symmetric doubly row column"),
        (ONE_WAY, (EYE + SHIFT) / 2, "doubly row column"),
        (PATH, ON_PATH, "row"),
        (PATH, ON_PATH.T, "column"),
    ],
)
def test_what_the_weights_lack(graph, W, holds):
    mixing = Network(graph, weights=W).wiring.mixing
    needs = ["symmetric", "doubly stochastic", "row stochastic", "column stochastic"]
    assert [need.split()[0] for need in needs if not mixing.lacks(need)] == holds.split()


@settings(max_examples=25)
@given(st.integers(3, 12), st.integers(0, 99), st.sampled_from(["symmetric", "doubly", "row", "column"]), st.booleans())
def test_rounding_is_allowed_and_leaves_no_drift(size, seed, kind, single):
    random = np.random.default_rng(seed)
    orders = [np.arange(size), np.roll(np.arange(size), 1), random.permutation(size), random.permutation(size)]
    W = np.tensordot(random.dirichlet([5] * 4), np.eye(size)[orders], 1)
    rows = random.dirichlet(np.ones(size), size)
    W = {"symmetric": (W + W.T) / 2, "doubly": W, "row": rows, "column": rows.T}[kind]
    rounded = (W + 1e-8 * random.standard_normal(W.shape) * (W > 0)).astype("f4") if single else W.round(6)
    found = matrix(graphs.complete(size), rounded)
    np.testing.assert_allclose(found, W, atol=1e-5)
    assert kind == "column" or np.abs(found.sum(axis=1) - 1).max() < 1e-14
    assert kind == "row" or np.abs(found.sum(axis=0) - 1).max() < 1e-14
    assert kind != "symmetric" or (found == found.T).all()


def test_a_solver_s_dust_off_the_links_is_dropped():
    W = matrix(RING, None)
    found = matrix(RING, W + 1e-7 * np.random.default_rng(0).standard_normal((4, 4)))
    assert found[0, 2] == 0 and np.allclose(found, W, atol=1e-6) and (found == found.T).all()


@settings(max_examples=150)
@given(st.integers(2, 5), st.integers(1, 3), st.integers(0, 10**6), st.booleans(), st.booleans())
def test_weights_are_taken_just_when_their_cycle_mixes(size, rounds, seed, negative, by_columns):
    random = np.random.default_rng(seed)
    cycle = np.zeros((rounds, size, size))
    for row in cycle.reshape(-1, size):
        np.add.at(row, random.integers(size, size=2), [1.25, -0.25] if negative and random.random() < 0.3 else 0.5)
    cycle = cycle.transpose(0, 2, 1) if by_columns else cycle
    product, pattern = np.eye(size), np.eye(size)
    for W in cycle:
        product, pattern = W @ product, np.abs(W) @ pattern
    connected = nx.is_strongly_connected(nx.DiGraph(pattern))
    mixes = connected and np.sort(np.abs(np.linalg.eigvals(product)))[-2] < 1 - 1e-6
    graph = graphs.complete(size)
    if mixes:
        np.testing.assert_allclose(matrix(graph, cycle, schedule=[graph] * rounds), cycle[0])
    else:
        with pytest.raises(InputError, match="do not mix"):
            Network(graph, weights=cycle, schedule=[graph] * rounds)


def test_large_weights_are_tried_on_a_vector(monkeypatch):
    monkeypatch.setattr(stochastic, "_DENSE_UP_TO", 0)
    assert matrix(graphs.star(9), 0.2)[0, 0] == pytest.approx(-0.6)
    with pytest.raises(InputError, match="size 1.07,"):  # the Laplacian's largest eigenvalue is 9
        Network(graphs.star(9), weights=0.23)


def test_sparse_weights_stay_sparse():
    size = 5000
    graph = graphs.ring(size, directed=True)
    W = (sparse.eye_array(size) + nx.adjacency_matrix(graph).T) / 2
    tracemalloc.start()
    text = repr(Network(graph, weights=W))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size**2 and len(text) < 80


BAD = {
    r"shape \(3, 3\). Give a 4 x 4": (RING, np.eye(3)),
    r"shape \(4, 3\)": (RING, sparse.eye_array(4, 3)),
    r"shape \(3,\)": (RING, [0.1] * 3),
    "real numbers only": (RING, [[1, 0], [1]]),
    "must hold real": (RING, EYE * 1j),
    "nan in row 'a', column 'b'": (PATH, np.where(ON_PATH == 0.3, np.nan, ON_PATH)),
    "0.25 in row 0, column 2.*no link from 2 to 0. Make": (RING, np.full((4, 4), 0.25)),
    "Its transpose fits": (ONE_WAY, (EYE + SHIFT.T) / 2),
    "not stochastic: row 0 sums to 0.999, and column": (RING, 0.333 * (EYE + SHIFT + SHIFT.T)),
    "node 0 never reaches node 1": (RING, EYE),
    "node 'a' never reaches node 'c'": (PATH, [[1, 0, 0], [0.5, 0.5, 0], [0, 0.5, 0.5]]),
    "periodic.*every 4 rounds": (ONE_WAY, SHIFT),
    "periodic.*every 2 rounds": (RING, (SHIFT + SHIFT.T).astype("f4") / 2.0000002),
    "eigenvalue of size 3,": (RING, 1),
    "eigenvalue of size 1,": (graphs.star(4), 0.5),
    "Did you mean 'metropolis'": (RING, "metropolis-hastings"),
    "no column for node 'c'": (PATH, FRAME.rename(columns={"c": "z"})),
    "no value for the link": (RING, {(0, 1): 0.2}),
    "not an edge": (PATH, BY_LINK | {("c", "b"): 0.1}),
    "2 matrices": (RING, [EYE, EYE]),
    "must be a matrix": (RING, RING),
    "must be a number, not True": (RING, True),
    "go both ways": (ONE_WAY, "optimal"),
    "up to 300 nodes, or 500": (graphs.ring(501), "optimal"),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_weights_are_refused(message):
    graph, weights = BAD[message]
    with pytest.raises(InputError, match=message):
        Network(graph, weights=weights)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_network_keeps_its_own_copy(form):
    W = form(ON_PATH)
    network = Network(PATH, weights=W)
    before = key(network)
    W[1, 1] = network.mixing_matrix()[1, 1] = 7
    for each in (network, dataclasses.replace(network), pickle.loads(pickle.dumps(network))):
        np.testing.assert_allclose(each.mixing_matrix().toarray(), ON_PATH)
        assert key(each) == before == key(Network(PATH, weights=FRAME))


def test_a_change_in_the_middle_of_a_large_matrix_changes_the_key_and_the_description():
    graph = graphs.ring(60)
    W = matrix(graph, None)
    first = Network(graph, weights=W)
    W[30, 30:32] += [1e-3, -1e-3]
    second = Network(graph, weights=W)
    assert key(first) != key(second) and repr(first) != repr(second)


def test_a_diagonal_of_zero_stays_zero():
    W = (1 - np.eye(10)) / 9  # nine ninths add up to just over 1
    assert not matrix(graphs.complete(10), W).diagonal().any()
