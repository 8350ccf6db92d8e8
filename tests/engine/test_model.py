"""The points of the simulation model, each on a case small enough to work out by hand."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

import graphs
import netsim
import protocols
from tests.helpers import ENGINES, small_problem

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
both_engines = pytest.mark.parametrize("engine", ENGINES)


@dataclass(frozen=True)
class Counter(netsim.Protocol):
    """Sends how often it has woken, then spoils what it sent. x shows what it last read from its neighbour."""

    def setup(self, lab):
        return {"count": lab.vectors(), "heard": lab.inbox()}

    @staticmethod
    def on_wake(a):
        a.x = a.heard[0]
        a.count += 1
        message = a.count.copy()
        a.broadcast(message)
        message[0] = -1.0


def count(engine="simpy", limits=None, **conditions):
    network = netsim.Network(graphs.path(2), **conditions)
    return netsim.simulate(Counter(), netsim.averaging([1, 2]), network, engine=engine, record=10**5, **limits or {})


def of_kind(run, *kinds):
    return run.events[run.events["kind"].isin(kinds)]


@both_engines
def test_counts_equal_their_closed_forms(engine):
    problem, network = small_problem(16, features=5, l1=0.01), netsim.Network(graphs.torus(4, 4))
    dapd = netsim.simulate(protocols.DAPD(), problem, network, gradients=100, engine=engine).summary()
    assert [dapd[key] for key in ("gradients", "proxes", "floats_sent", "bytes_sent")] == [100, 100, 4000, 32000]
    assert dapd["messages"]["sent"] == 400
    rounds = netsim.simulate(protocols.DADMMPlus(), problem, network, rounds=10, engine=engine).summary()
    assert [rounds[key] for key in ("gradients", "floats_sent", "acks", "rows")] == [160, 160 * 4 * 5, 0, 10 * 116]
    assert rounds["messages"] == {"sent": 640, "delivered": 640, "dropped": 0, "in_flight": 0}


def test_resends_and_acknowledgements_are_on_the_bill():
    network = netsim.Network(graphs.ring(6), drop=0.3, delay=0.1)
    run = netsim.simulate(protocols.DADMMPlus(), small_problem(6), network, rounds=300, record=10**5, engine="compiled")
    totals, needed = run.summary(), 300 * 12
    assert totals["messages"]["sent"] == needed + totals["resent"] + totals["acks"]
    assert totals["floats_sent"] == 4 * (needed + totals["resent"])
    assert totals["acks"] == len(of_kind(run, "deliver")) == needed + totals["stale"]
    assert (needed + totals["resent"]) / needed == pytest.approx(1 / 0.7**2, rel=0.04)


@both_engines
def test_a_message_is_a_copy_and_arrives_before_a_wake_up_at_the_same_time(engine):
    run = count(engine, clock=netsim.Scripted([0, 0, 1]), delay=1.0)
    assert run.x.ravel().tolist() == [0, 2]
    assert (run.status, run.summary()["time"], run.summary()["messages"]["in_flight"]) == ("budget", 4, 0)


def test_an_agent_sees_only_what_has_arrived():
    assert count(clock=netsim.Scripted([0, 0, 1]), delay=1.5).x[1] == 1


@both_engines
def test_agents_that_wake_together_read_the_old_values(engine):
    assert count(engine, clock=netsim.Scripted([[0, 1], [0, 1]])).x.ravel().tolist() == [1, 1]
    assert count(engine, {"time": 2}, clock=netsim.Periodic()).x.ravel().tolist() == [1, 2]


def test_dapd_with_everyone_awake_is_dadmm_plus():
    problem, graph = small_problem(5, l1=0.01), graphs.star(5)
    together = netsim.simulate(protocols.DAPD(), problem, netsim.Network(graph, clock=netsim.Subsets(1)), rounds=9)
    rounds = netsim.simulate(protocols.DADMMPlus(), problem, netsim.Network(graph), rounds=9)
    np.testing.assert_allclose(together.x, rounds.x, atol=1e-14)


@pytest.mark.parametrize("fifo", [False, True])
def test_an_overtaken_message_is_stale(fifo):
    run = count(limits={"time": 300}, delay=netsim.Exponential(5), fifo=fifo)
    stamps = of_kind(run, "deliver").query("agent == 0")["stamp"]
    overtaken = (stamps < stamps.cummax()).sum()
    assert run.per_link["stale"][0] == overtaken
    assert (overtaken == 0) == fifo
    assert of_kind(run, "wake").query("agent == 1")["x0"].is_monotonic_increasing


def test_clocks_are_paired_across_protocols_and_links():
    def wake_ups(protocol, seed=3, **links):
        network = netsim.Network(graphs.ring(5), **links)
        run = netsim.simulate(protocol, small_problem(5), network, time=20, seed=seed, record=10**4)
        return set(map(tuple, of_kind(run, "wake")[["time", "agent"]].to_numpy()))

    plain = wake_ups(protocols.DAPD())
    assert len(plain) > 50
    assert wake_ups(protocols.PWG(), delay=netsim.Exponential(0.3), drop=0.2) == plain
    assert wake_ups(protocols.DGD()) < plain
    assert not wake_ups(protocols.DAPD(), seed=4) & plain


def test_a_round_starts_at_the_first_tick_after_its_messages_are_in():
    network = netsim.Network(graphs.path(2), clock=netsim.Periodic([1, 4]), delay=0.5)
    run = netsim.simulate(protocols.DGD(), small_problem(2), network, rounds=3, record=100)
    assert of_kind(run, "wake").groupby("agent")["time"].agg(list).tolist() == [[1, 5, 9], [4, 8, 12]]


def test_computing_holds_back_messages_and_wake_ups():
    network = netsim.Network(graphs.path(2), clock=netsim.Periodic(), compute=[2.5, 0.0], delay=0.25)
    run = netsim.simulate(protocols.DAPD(), small_problem(2), network, time=8, record=100)
    assert of_kind(run, "wake").query("agent == 0")["time"].tolist() == [1, 4, 7]
    assert of_kind(run, "deliver").query("agent == 0")["time"].tolist() == [3.75, 6.75]


def test_a_busy_agent_handles_messages_in_turn():
    network = netsim.Network(graphs.star(4), clock=netsim.Scripted([[1, 2, 3]]), compute=1.0, delay=1.0)
    run = netsim.simulate(protocols.ABG(), small_problem(4), network, record=100)
    assert of_kind(run, "handle")[["time", "peer"]].to_numpy().tolist() == [[2, 1], [3, 2], [4, 3]]


def test_agent_n_is_the_nth_node():
    graph = nx.Graph([("c", "a"), ("a", "b")])
    network = netsim.Network(graph, clock=netsim.Scripted([2]), delay={("a", "c"): 1, ("a", "b"): 2, ("b", "a"): 3})
    run = netsim.simulate(protocols.DAPD(), small_problem(3), network)
    assert run.per_agent.set_index("node")["wakeups"].to_dict() == {"c": 0, "a": 0, "b": 1}
    assert run.summary()["time"] == 4


def test_the_trace_stays_small():
    run = netsim.simulate(
        protocols.DGD(), small_problem(4), netsim.Network(graphs.ring(4)), gradients=10**6, engine="compiled"
    )
    assert len(run.trace) < 700
    assert run.trace["gradients"].iloc[[0, -1]].tolist() == [0, 10**6]


def test_the_errors_follow_their_definitions():
    problem = small_problem(5, l1=0.01)
    run = netsim.simulate(protocols.DAPD(), problem, netsim.Network(graphs.ring(5)), gradients=17)
    best, mean, got = problem.optimum, run.x.mean(axis=0), run.summary()
    assert got["gap"] == pytest.approx((problem.objective(mean) - best.value) / (np.log(2) - best.value))
    assert got["agent_objective"] == problem.objective(run.x[0])
    assert got["consensus"] == pytest.approx(((run.x - mean) ** 2).sum(axis=1).mean() / (best.x @ best.x))
    assert got["distance"] == pytest.approx(((run.x - best.x) ** 2).sum(axis=1).mean() / (best.x @ best.x))


@both_engines
def test_a_crash_loses_what_arrives_but_not_what_was_sent(engine):
    crash = netsim.Crash(1, at=2.25, until=4.25)
    run = count(engine, {"time": 5.25}, clock=netsim.Periodic(), delay=0.5, faults=[crash])
    assert run.per_link[["sent", "delivered", "dropped"]].to_numpy().tolist() == [[5, 2, 2], [3, 2, 0]]
    assert of_kind(run, "wake").query("agent == 1")["time"].tolist() == [1, 2, 5]


@pytest.mark.parametrize(("forget", "expected"), [(False, 3), (True, 1)])
def test_an_agent_returns_with_or_without_its_state(forget, expected):
    crash = netsim.Crash(0, at=2.25, until=4.25, forget=forget)
    assert count(limits={"time": 6}, clock=netsim.Periodic(), delay=0.5, faults=[crash]).x[1] == expected


def test_overlapping_outages_nest():
    faults = [netsim.LinkFailure((0, 1), 1.5, 4.5), netsim.Partition([1], 3.5, 6.5)]
    run = count(limits={"time": 8}, clock=netsim.Periodic(), faults=faults)
    assert sorted(set(of_kind(run, "deliver")["time"])) == [1, 7, 8]


def test_a_switching_topology_delivers_only_on_the_current_graph():
    parts = [nx.Graph([(0, 1)]), nx.Graph([(1, 2)])]
    network = netsim.Network(graphs.path(3), faults=[netsim.Switching(parts, 2.0)])
    run = netsim.simulate(protocols.DAPD(), small_problem(3), network, time=40, record=10**4)
    arrived = of_kind(run, "deliver")
    assert len(arrived) > 30
    assert (arrived[["agent", "peer"]].min(axis=1) == arrived["time"] // 2 % 2).all()


def test_an_agent_gone_for_good_leaves_the_metrics_but_not_the_objective():
    problem = small_problem(4)
    network = netsim.Network(graphs.complete(4), faults=[netsim.Crash(0, at=2)])
    run = netsim.simulate(protocols.DAPD(), problem, network, time=50)
    assert run.per_agent["gone"].tolist() == [True, False, False, False]
    assert run.summary()["objective"] == problem.objective(run.x[1:].mean(axis=0))
    assert run.summary()["optimum"] == problem.optimum.value


@pytest.mark.parametrize(
    "fault",
    [
        netsim.Partition(range(4), at=5, until=400),
        netsim.Crash(2, at=10, until=300),
        netsim.Crash(2, at=30, until=60, forget=True),
        netsim.Churn(20, 5),
        netsim.Flapping(5, 5),
    ],
    ids=repr,
)
def test_dapd_reaches_the_optimum_after_faults(fault):
    problem = small_problem(9, partition="sorted")
    network = netsim.Network(graphs.torus(3, 3), delay=netsim.Exponential(0.5), faults=[fault])
    run = netsim.simulate(protocols.DAPD(), problem, network, tol=1e-14, engine="compiled")
    assert run.status == "converged"
    assert run.summary()["time"] > (getattr(fault, "until", None) or 0)
    np.testing.assert_allclose(run.x, np.tile(problem.optimum.x, (9, 1)), atol=1e-6)


def test_a_process_disturbs_a_run_as_a_scripted_fault_does():
    def meddle(simulation):
        yield simulation.env.timeout(2)
        simulation.crash(1)
        simulation.cut(2, 3)
        yield simulation.env.timeout(3)
        simulation.recover(1, forget=True)
        simulation.heal(2, 3)

    problem, graph = small_problem(4), graphs.ring(4)
    faults = [netsim.Crash(1, 2, 5, forget=True), netsim.LinkFailure((2, 3), 2, 5)]
    for protocol in (protocols.DAPD(), protocols.DGD()):
        scripted = netsim.simulate(protocol, problem, netsim.Network(graph, faults=faults), time=12)
        meddled = netsim.simulate(protocol, problem, netsim.Network(graph), time=12, processes=[meddle], disturb=True)
        np.testing.assert_array_equal(meddled.x, scripted.x)
        assert meddled.summary()["messages"] == scripted.summary()["messages"]
    with pytest.raises(netsim.InputError, match="disturb=True"):
        netsim.simulate(protocol, problem, netsim.Network(graph), time=12, processes=[meddle])


@pytest.mark.parametrize("protocol", [protocols.DGD(), protocols.ChocoSGD()], ids=repr)
def test_in_mid_round_an_estimate_is_that_of_the_last_round_completed(protocol):
    problem, network = small_problem(4), netsim.Network(graphs.ring(4), delay=netsim.Exponential(1))
    caught = netsim.simulate(protocol, problem, network, gradients=14)
    rounds = caught.per_agent["rounds"]
    assert (caught.per_agent["wakeups"] > rounds).any()
    for n, completed in rounds.items():
        np.testing.assert_array_equal(caught.x[n], netsim.simulate(protocol, problem, network, rounds=completed).x[n])


@pytest.mark.parametrize("unit", [1, 0.1, 0.3, 1 / 3, 7e-5])
def test_regular_clocks_give_one_run_in_any_unit_of_time(unit):
    def run(protocol, limits, **waits):
        network = netsim.Network(graphs.ring(3), clock=netsim.Periodic(unit), **waits)
        return netsim.simulate(protocol, small_problem(3), network, engine="compiled", **limits).summary()

    assert run(protocols.DAPD(), {"time": 5000.5 * unit}, compute=unit)["gradients"] == 15_000
    rounds = run(protocols.DADMMPlus(), {"rounds": 5000}, compute=unit / 3, delay=2 * unit / 3)
    assert rounds["time"] / unit == pytest.approx(5001)


def test_acknowledgements_do_not_queue_behind_data():
    slow = {"compute": [50, 5, 5], "delay": 0.01, "drop": 1e-12, "fifo": True, "bandwidth": 10}
    run = netsim.simulate(protocols.DADMMPlus(), small_problem(3), netsim.Network(graphs.ring(3), **slow), rounds=20)
    assert run.summary()["resent"] == 0


@both_engines
def test_a_script_ends_with_its_messages_whatever_faults_remain(engine):
    faults = [netsim.Crash(0, 0.5, 2.5), netsim.Crash(1, 500, 900), netsim.Flapping(1e3, 5)]
    with pytest.warns(netsim.NetsimWarning, match="crash of node 1 at 500"):
        run = count(engine, clock=netsim.Scripted([0, 0, 0]), delay=0.5, faults=faults)
    assert (run.reason.split(".")[0], run.summary()["time"], run.summary()["turns"]) == ("The script has ended", 3.5, 1)
