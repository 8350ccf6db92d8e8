"""The story read from the log agrees with the engine's own counts."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphs
import netsim
import protocols
from netsim.views.history import MOVES, error_decades, read_history

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")

FAULTS = [netsim.Crash(1, 2, 4, forget=True), netsim.Partition([0, 1], 3, 5), netsim.Churn(6, 1)]
networks = st.builds(
    netsim.Network,
    st.just(graphs.ring(4)),
    delay=st.sampled_from([0.0, 0.5, netsim.Exponential(1.0)]),
    drop=st.sampled_from([0.0, 0.3]),
    duplicate=st.sampled_from([0.0, 0.3]),
    compute=st.sampled_from([0.0, 0.3]),
    fifo=st.booleans(),
    faults=st.lists(st.sampled_from(FAULTS), unique=True),
)
methods = st.sampled_from([protocols.DAPD(), protocols.DADMMPlus(), protocols.PWG()])


def simulate(protocol, network, record=100_000, seed=0):
    problem = netsim.averaging([[1.0, 0], [2, 5], [6, 1], [3, 2]])
    return netsim.simulate(protocol, problem, network, time=10, record=record, seed=seed, engine="simpy")


@given(methods, networks, st.integers(0, 99))
def test_each_links_fates_equal_its_counts(protocol, network, seed):
    run = simulate(protocol, network, seed=seed)
    history = read_history(run)
    assert history.complete and history.end == 10
    fates = Counter((m.source, m.target, m.fate) for m in history.messages)
    for link in run.per_link.itertuples():
        count = {f: fates[link.source, link.target, f] for f in ("delivered", "stale", "lost", "dropped", "flying")}
        assert count["delivered"] + count["stale"] == link.delivered
        assert count["lost"] + count["dropped"] == link.dropped
        assert (count["stale"], count["flying"]) == (link.stale, link.in_flight)
    for m in history.messages:
        cause = history.steps[m.sent]
        assert (cause.peer if m.kind == "ack" else cause.agent) == m.source
        assert m.written <= cause.time <= m.departs <= m.arrives
        if m.fate not in ("lost", "flying"):
            assert history.steps[m.settled].time == m.arrives
    last = history.start[:, 1:].copy()
    for step in history.steps:
        if step.kind in MOVES:
            last[step.agent] = step.x0, step.x1
    up = ~np.isin(range(4), [agent for agent, _, until in history.outages() if until == 10])
    np.testing.assert_array_equal(last[up], run.x[up])


@given(methods, networks, st.integers(0, 40))
def test_a_log_cut_anywhere_tells_the_start_of_the_same_story(protocol, network, record):
    whole, part = (read_history(simulate(protocol, network, size)) for size in (100_000, record))
    done = len(part.steps)
    assert part.steps == whole.steps[:done]
    assert part.complete == (done == len(whole.steps))
    assert [m.fate for m in part.messages] == [
        m.fate if m.settled < done else "flying" for m in whole.messages if m.sent < done
    ]


@pytest.mark.parametrize(
    ("errors", "decades"),
    [([1.0, 0.002], (-3, 0)), ([1.0], (-1, 0)), ([0.0, np.nan], (-1, 0)), ([1e-40, 1e40, np.inf], (-16, 6))],
)
def test_the_colour_scale_always_spans_a_decade(errors, decades):
    assert error_decades(np.array(errors)) == decades
