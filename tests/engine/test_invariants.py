"""What holds for every protocol on every network."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
import protocols
from tests.engine import strategies
from tests.helpers import small_problem

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

CORE = [protocols.DAPD(), protocols.DADMMPlus(), protocols.PDAPDS(), protocols.DGD(), protocols.ABG(), protocols.PWG()]
ERRORS = ["objective", "gap", "agent_objective", "agent_gap", "consensus", "distance", "error"]
seeds = st.integers(0, 2**32)


@settings(max_examples=120)
@given(st.sampled_from(CORE), strategies.networks(), seeds, st.sampled_from([{}, {"l1": 0.02}, {"batch": 3}]))
def test_engines_agree_and_messages_are_conserved(protocol, network, seed, options):
    problem = small_problem(len(network.graph), **options)
    slow, fast = (
        netsim.simulate(protocol, problem, network, time=15, seed=seed, engine=engine, record=20_000)
        for engine in ("simpy", "compiled")
    )
    assert (slow.status, slow.summary()["engine"], fast.summary()["engine"]) == (fast.status, "simpy", "compiled")
    np.testing.assert_allclose(slow.x, fast.x, rtol=0, atol=1e-9)
    for table, inexact in {"trace": ERRORS, "per_agent": [], "per_link": [], "events": ["error", "x0", "x1"]}.items():
        ours, theirs = (getattr(run, table).drop(columns=inexact) for run in (slow, fast))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)

    trace, totals, kinds = fast.trace, fast.summary()["messages"], fast.events["kind"].value_counts()
    assert (trace["messages"] == trace["delivered"] + trace["dropped"] + trace["in_flight"]).all()
    assert fast.per_link[list(totals)].sum().to_dict() == totals
    assert (fast.per_link["in_flight"] >= 0).all()
    assert kinds.reindex(["send", "resend", "ack"]).sum() == totals["sent"]
    assert kinds.reindex(["lose", "drop"]).sum() == totals["dropped"]
    assert fast.per_agent["gradients"].sum() == fast.summary()["gradients"]
    assert fast.events["time"].is_monotonic_increasing


@settings(max_examples=80)
@given(st.sampled_from([protocols.DADMMPlus(), protocols.DGD()]), st.sampled_from(strategies.GRAPHS), st.data(), seeds)
def test_the_network_cannot_change_the_iterates_of_rounds(protocol, graph, data, seed):
    problem = small_problem(len(graph), l1=0.01)
    faults = data.draw(strategies.faults(graph, forget=False))
    rough = netsim.Network(graph, **data.draw(strategies.timings(graph)), faults=faults)
    ideal, actual = (
        netsim.simulate(protocol, problem, network, rounds=8, seed=seed, engine="compiled")
        for network in (netsim.Network(graph), rough)
    )
    np.testing.assert_array_equal(actual.x, ideal.x)
    assert actual.per_agent["gradients"].tolist() == [8] * len(graph)


@settings(max_examples=60)
@given(
    st.sampled_from(CORE),
    strategies.networks(),
    st.sampled_from(["simpy", "compiled"]),
    st.sampled_from([("time", 4, 11), ("messages", 13, 90), ("gradients", 7, 45), ("rounds", 3, 7)]),
)
def test_a_continued_run_ends_bit_for_bit_as_an_unbroken_one(tmp_path_factory, protocol, network, engine, budget):
    problem, file = small_problem(len(network.graph)), tmp_path_factory.mktemp("run") / "state.npz"
    name, part, whole = budget

    def run(amount, checkpoint):
        limits = {"time": 40} | {name: amount}
        return netsim.simulate(protocol, problem, network, **limits, engine=engine, record=300, checkpoint=checkpoint)

    run(part, file)
    continued, unbroken = run(whole, file), run(whole, None)
    np.testing.assert_array_equal(continued.x, unbroken.x)
    assert continued.status == unbroken.status
    for table in ("trace", "per_agent", "per_link", "events"):
        pd.testing.assert_frame_equal(getattr(continued, table), getattr(unbroken, table), check_exact=True)


@given(st.sampled_from(CORE), strategies.networks(), seeds)
def test_watching_changes_nothing(protocol, network, seed):
    problem = small_problem(len(network.graph))

    def watch(simulation):
        while True:
            yield simulation.env.timeout(0.3)
            simulation.x.fill(np.nan)

    plain = netsim.simulate(protocol, problem, network, time=8, seed=seed, engine="simpy")
    watched = netsim.simulate(protocol, problem, network, time=8, seed=seed, record=50, processes=[watch])
    np.testing.assert_array_equal(watched.x, plain.x)
    pd.testing.assert_frame_equal(watched.per_link, plain.per_link)


@given(st.sampled_from(CORE), strategies.networks())
def test_stepping_is_the_same_run(protocol, network):
    problem = small_problem(len(network.graph))
    simulation = netsim.Simulation(protocol, problem, network, record=60)
    accounts = [simulation.step() for _ in range(20)]
    assert all(account.startswith("t = ") or account == "No agent can act any more." for account in accounts)
    end = simulation.env.now + 5
    stepped, plain = simulation.run(time=end), netsim.simulate(protocol, problem, network, time=end, record=60)
    np.testing.assert_array_equal(stepped.x, plain.x)
    pd.testing.assert_frame_equal(stepped.events, plain.events)
