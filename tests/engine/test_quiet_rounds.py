"""Rounds in which an agent is silent, or whose graph changes."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphs
import netsim
from tests.helpers import ENGINES

pytestmark = pytest.mark.filterwarnings("ignore:The run ended:netsim.NetsimWarning")
both_engines = pytest.mark.parametrize("engine", ENGINES)
BAD = {"delay": netsim.Exponential(1.5), "drop": 0.3, "duplicate": 0.2, "faults": [netsim.Crash(1, at=2, until=9)]}


@dataclass(frozen=True)
class Shy(netsim.Protocol):
    """Agent n speaks when round + n divides by `every`, and averages with those who spoke."""

    every: int = 1

    def setup(self, lab):
        return {"every": self.every, "weights": lab.per_sender(lab.weights), "x": lab.problem.values, "j": lab.inbox()}

    @staticmethod
    def on_round(a):
        if (a.round + a.id) % a.every == 0:
            a.broadcast(a.x)
        a.stay_silent()

    @staticmethod
    def on_round_end(a):
        theirs = a.j.copy()
        theirs[~a.heard()] = a.x
        a.x = a.mix(a.weights, a.x, theirs)


def values(agents):
    return np.random.default_rng(agents).standard_normal((agents, 3))


def shy(network, every, rounds, engine="simpy", **options):
    problem = netsim.averaging(values(len(network.graph)))
    return netsim.simulate(Shy(every), problem, network, rounds=rounds, engine=engine, **options)


def by_matrices(cycle, every, rounds):
    """Metropolis weights on each round's graph, without the columns of the silent. Also the messages and notices."""
    x, spoken, silent = values(len(cycle[0])), 0, 0
    for k in range(1, rounds + 1):
        A = nx.to_numpy_array(cycle[(k - 1) % len(cycle)], range(len(x)))
        degree, speaks = A.sum(axis=0), (k + np.arange(len(x))) % every == 0
        W = A / (1 + np.maximum.outer(degree, degree)) * speaks
        x = x + W @ x - W.sum(axis=1, keepdims=True) * x
        spoken, silent = spoken + degree @ speaks, silent + degree @ ~speaks
    return x, spoken, silent


@both_engines
def test_silence_costs_notices_and_no_messages(engine):
    graph = graphs.star(5)
    run, (x, spoken, silent) = shy(netsim.Network(graph, delay=0.3), 3, 10, engine), by_matrices([graph], 3, 10)
    totals = run.summary()
    assert run.x == pytest.approx(x, abs=1e-14)
    assert (totals["messages"]["sent"], totals["floats_sent"]) == (spoken, 3 * spoken)
    assert totals["messages"]["delivered"] == spoken and totals["notices"] == silent


@both_engines
def test_one_peer_rounds_average_sixteen_agents_with_64_messages(engine):
    network = netsim.Network(graphs.exponential(16), schedule=graphs.one_peer_exponential(16))
    protocol = type("Directed", (Shy,), {"directed": True})()
    run = netsim.simulate(protocol, netsim.averaging(values(16)), network, rounds=4, engine=engine)
    assert run.x == pytest.approx(np.tile(values(16).mean(axis=0), (16, 1)), abs=1e-15)
    assert run.summary()["messages"]["sent"] == 64 and run.summary()["notices"] == 0


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 4), st.booleans())
def test_a_bad_network_changes_the_bill_and_never_the_iterates(seed, every, length, bad):
    graph, random = graphs.complete(4), np.random.default_rng(seed)
    cycle = [nx.empty_graph(4) for _ in range(length)]
    for edge in graph.edges:
        for k in random.integers(length, size=2):
            cycle[k].add_edge(*edge)
    run = shy(netsim.Network(graph, schedule=cycle, **BAD if bad else {}), every, 7, seed=seed)
    x, spoken, silent = by_matrices(cycle, every, 7)
    totals, fates = run.summary(), run.summary()["messages"]
    assert run.x == pytest.approx(x, abs=1e-14)
    assert fates["sent"] == spoken + totals["resent"] + totals["acks"] + totals["duplicated"]
    assert fates["sent"] == fates["delivered"] + fates["dropped"] + fates["in_flight"]
    assert totals["notices"] >= 2 * silent if bad else totals["notices"] == silent


def test_the_engines_and_a_checkpoint_agree_on_a_bad_network(tmp_path):
    ring = graphs.ring(6)
    network = netsim.Network(ring, schedule=[list(ring.edges)[::2], list(ring.edges)[1:], []], **BAD)
    shy(network, 2, 5, checkpoint=tmp_path / "c.npz")
    whole, continued = shy(network, 2, 12), shy(network, 2, 12, "compiled", checkpoint=tmp_path / "c.npz")
    assert continued.x == pytest.approx(whole.x, abs=1e-14)
    for key in ("messages", "notices", "acks", "resent", "time"):
        assert continued.summary()[key] == pytest.approx(whole.summary()[key])


def test_a_slow_link_is_not_waited_for_outside_its_round():
    delays = {(0, 1): 0, (1, 2): 100}
    network = netsim.Network(graphs.path(3), clock=netsim.Periodic(1), delay=delays, schedule=[[(0, 1)], [(1, 2)]])
    assert shy(network, 1, 1).summary()["time"] <= 1 < 100 < shy(network, 1, 2).summary()["time"]
