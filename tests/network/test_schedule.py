import dataclasses
import functools
import itertools

import networkx as nx
import numpy as np
import pytest

import graphs
from netsim import InputError, Network
from netsim.support.fingerprint import identify

RING, ONE_WAY = graphs.ring(4), graphs.ring(4, directed=True)
EVEN, ODD = [(0, 1), (2, 3)], [(1, 2), (3, 0)]


def cycle(network):
    return [network.mixing_matrix(k + 1).toarray() for k in range(len(network.schedule))]


def product(network):
    return functools.reduce(np.matmul, reversed(cycle(network)))


@pytest.mark.parametrize("n", [1, 2, 3, 6, 16, 17])
def test_exponential_graphs_have_the_published_weights(n):
    hops = [hop for hop in (1, 2, 4, 8, 16) if hop < n]
    shifts = [np.roll(np.eye(n), hop, axis=0) for hop in hops]
    static = Network(graphs.exponential(n))
    np.testing.assert_allclose(static.mixing_matrix().toarray(), sum(shifts, np.eye(n)) / (1 + len(hops)))
    one_peer = Network(graphs.exponential(n), schedule=graphs.one_peer_exponential(n))
    np.testing.assert_array_equal(cycle(one_peer), [(np.eye(n) + shift) / 2 for shift in shifts or [1]])
    assert (product(one_peer) == 1 / n).all() == (n in (1, 2, 16))
    assert one_peer.wiring.schedule.sum() == n * len(hops)


def test_rounds_count_from_one_and_wrap():
    network = Network(RING, schedule=[EVEN, [], ODD])
    assert [network.mixing_matrix(k)[0, 1] for k in range(1, 6)] == [0.5, 0, 0, 0.5, 0]
    assert (cycle(network)[1] == np.eye(4)).all() and (product(network) == 0.25).all()


def test_a_round_may_be_directed_on_an_undirected_graph():
    network = Network(RING, schedule=[ONE_WAY, nx.DiGraph([(1, 0)])])
    assert network.wiring.directed and not Network(RING, schedule=[EVEN, ODD]).wiring.directed
    assert network.wiring.schedule.sum(axis=0).tolist() == [4, 1]
    assert cycle(network)[1][:2, :2].tolist() == [[0.5, 0.5], [0, 1]]


def test_a_list_of_edges_is_one_way_on_a_directed_graph():
    assert Network(ONE_WAY, schedule=[EVEN, ODD]).wiring.schedule.sum() == 4


def test_one_matrix_serves_every_round_and_keeps_its_sums():
    W = np.array([[0.9, 0.1, 0], [0.2, 0.5, 0.3], [0, 0.4, 0.6]])
    first = np.array([[0.9, 0.1, 0], [0.2, 0.8, 0], [0, 0, 1]])
    for form in (np.array, np.transpose):
        network = Network(graphs.path(3), weights=form(W), schedule=[[(0, 1)], [(1, 2)]])
        np.testing.assert_allclose(cycle(network)[0], form(first))


def test_a_server_may_gather_in_one_round_and_be_copied_in_the_next():
    gather, copy = np.eye(4), np.zeros((4, 4))
    gather[0], copy[:, 0] = 0.25, 1
    out = nx.DiGraph([(0, 1), (0, 2), (0, 3)])
    assert (product(Network(graphs.star(4), weights=[gather, copy], schedule=[out.reverse(), out])) == 0.25).all()


def test_the_key_follows_the_links_and_not_how_they_were_written():
    def key(schedule):
        return identify(Network(RING, schedule=schedule), across_releases=True).digest

    assert key([EVEN, ODD]) == key((nx.Graph(EVEN[::-1]), np.array(ODD))) == key([nx.Graph(EVEN).edges, set(ODD)])
    assert len({key(None), key([RING]), key([EVEN, ODD]), key([ODD, EVEN]), key([EVEN, ODD, []])}) == 5


def test_the_network_keeps_its_own_copy():
    schedule = [nx.Graph(EVEN), list(ODD)]
    network = Network(RING, schedule=schedule)
    schedule[0].add_edge(1, 2), schedule[1].clear(), schedule.append(RING)
    assert (product(dataclasses.replace(network, drop=0.1)) == 0.25).all()


HALVES = cycle(Network(RING, schedule=[EVEN, ODD]))
BAD = {
    "union.*not connected: nothing ever gets from node 0 to node 2": {"schedule": [EVEN, EVEN]},
    "from node 1 to node 0": {"schedule": [nx.path_graph(4, nx.DiGraph)]},
    "Graph 2 of the schedule has a link from 0 to 2": {"schedule": [RING, [(0, 2)]]},
    "Graph 1 .* no node 'x'": {"schedule": [[(0, "x")]]},
    r"list of graphs, one for each round of the cycle, not \[\]": {"schedule": []},
    "list of graphs.*Graph": {"schedule": RING},
    "list of graphs.*cycle object": {"schedule": itertools.cycle([RING])},
    "draw a long list": {"schedule": lambda k: RING},
    r"list of edges \(u, v\), not \(0, 1\)": {"schedule": EVEN + ODD},
    "3 matrices": {"schedule": [EVEN, ODD], "weights": [np.eye(4)] * 3},
    "matrix of round 1 has 0.5 in row 0, column 3": {"schedule": [EVEN, ODD], "weights": HALVES[::-1]},
    "sums to 2 in round 2": {"schedule": [EVEN, ODD], "weights": [HALVES[0], 2 * HALVES[1]]},
    "never reaches": {"schedule": [EVEN, ODD], "weights": [HALVES[0], np.eye(4)]},
}


@pytest.mark.parametrize("message", BAD)
def test_bad_schedules_are_refused(message):
    with pytest.raises(InputError, match=message):
        Network(RING, **BAD[message])
