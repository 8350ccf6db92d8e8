import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import graphs
import netsim
from scenarios.cli.graph import GraphOptions
from scenarios.cli.network import NetworkOptions

PATH = nx.path_graph("cab")
W = np.array([[0.9, 0.1, 0], [0.2, 0.5, 0.3], [0, 0.4, 0.6]])
FILES = {
    "plain.txt": lambda path: np.savetxt(path, W),
    "named.csv": lambda path: path.write_text(";a;b;c\na;0,5;0,3;0,2\nb;0,4;0,6;\nc;0,1;;0,9\n"),
    "dense.npy": lambda path: np.save(path, W.astype("f4")),
    "sparse.npz": lambda path: sparse.save_npz(path, sparse.csr_array(W)),
}


@pytest.mark.parametrize("name", FILES)
def test_weights_from_a_file(tmp_path, name):
    FILES[name](tmp_path / name)
    network = NetworkOptions(weights=str(tmp_path / name)).build(PATH)
    np.testing.assert_allclose(network.mixing_matrix().toarray(), W, atol=1e-7)


@pytest.mark.parametrize(("spec", "weight"), [("Lazy", 1 / 6), ("0.2", 0.2), ("Trust.1", 0.125)])
def test_weights_by_rule_number_or_attribute(spec, weight):
    graph = graphs.ring(4)
    nx.set_edge_attributes(graph, 0.125, "Trust.1")
    assert NetworkOptions(weights=spec).build(graph).mixing_matrix()[0, 1] == weight


@pytest.mark.parametrize("spec", ["one-peer-exponential", "one_peer_exponential:4"])
@pytest.mark.parametrize("graph", [GraphOptions().load("exponential:4"), nx.complete_graph("dcba")])
def test_the_one_peer_schedule(graph, spec):
    network = NetworkOptions(schedule=spec).build(graph)
    assert ((network.mixing_matrix(2) @ network.mixing_matrix(1)).toarray() == 0.25).all()


def test_a_schedule_of_graphs():
    network = NetworkOptions(schedule="path:3+ring:5,directed=true").build(graphs.ring(5))
    assert network.wiring.schedule.sum(axis=0).tolist() == [4, 5]


@pytest.mark.parametrize(
    ("spec", "attack"),
    [
        ("0+5", netsim.SignFlip()),
        ("0+5,attack=sign-flip:3", netsim.SignFlip(3)),
        ("0+5,gaussian-noise,2", netsim.GaussianNoise(2)),
        ("agents=0+5,attack=gaussian-noise,size=0.5", netsim.GaussianNoise(0.5)),
    ],
)
def test_attackers(spec, attack):
    network = NetworkOptions(fault=[f"byzantine:{spec}"]).build(graphs.ring(6))
    assert network.faults == (netsim.Byzantine([0, 5], attack),)


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--weights=optimum", "Did you mean 'optimal'"),
        ("--weights=absent.csv", "absent.csv"),
        ("--weights=none", "Unknown weights"),
        ("--schedule=path:3", "not connected"),
        ("--schedule=one-peer", "Did you mean 'one-peer-exponential'"),
        ("--schedule=one-peer-exponential", "link from 0 to 2"),
        ("--fault=byzantine:0,attack=flip", "Did you mean 'sign-flip'"),
        ("--fault=byzantine:0,attack=sign-flip,size=2", "scale"),
        ("--fault=byzantine:9", "no node '9'"),
    ],
)
def test_bad_flags(command, flag, message):
    code, _, error = command("run", "--graph", "ring:6", flag)
    assert code and message in " ".join(error.split()) and "Traceback" not in error
