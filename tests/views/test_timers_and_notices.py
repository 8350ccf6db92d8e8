"""What is shown of protocols that use timers, or stay silent."""

import numpy as np

import graphs
import netsim
from netsim.pictures.ages import uses
from netsim.views.history import read_history

PROBLEM, NETWORK = netsim.averaging([1.0, 3.0]), netsim.Network(graphs.path(2), clock=netsim.Periodic(1), delay=0.25)


class Ticking(netsim.Protocol):
    def setup(self, lab):
        return {}

    @staticmethod
    def on_start(a):
        a.set_timer(0.01, 5)

    @staticmethod
    def on_timer(a, tag):
        a.x -= 0.01 * a.gradient(a.x)
        a.set_timer(0.01, tag)


class Shy(netsim.Protocol):
    """Agents speak in the first of every three rounds."""

    def setup(self, lab):
        return {"theirs": lab.inbox("x"), "k": 0}

    @staticmethod
    def on_round(a):
        a.stay_silent() if a.k % 3 else a.broadcast(a.x)
        a.k += 1

    @staticmethod
    def on_round_end(a):
        a.x += 1


def test_starts_and_timers_are_narrated_and_sampled():
    simulation = netsim.Simulation(Ticking(), PROBLEM, NETWORK)
    told = [simulation.step() for _ in range(3)]
    assert told[0] == "t = 0: agent 0 starts; its error is now 1." and "agent 0's timer 5 rings" in told[2]
    run = simulation.run(time=0.5)
    assert run.summary()["turns"] == 0 and len(run.trace) > 20
    assert read_history(run).complete and not read_history(run, most=30).complete


def test_notices_are_shown_beside_messages():
    run = netsim.simulate(Shy(), PROBLEM, NETWORK, rounds=6, engine="simpy")
    summary = run.summary()
    assert (summary["messages"]["sent"], summary["notices"], run.trace["notices"].iloc[-1]) == (4, 8, 8)
    assert run.per_agent["notices"].tolist() == run.per_link["notices"].tolist() == [4, 4]
    assert "8 notices" in repr(run) and "8 notices" in run.plot("messages").get_xlabel()
    assert "notices of silence" in run._repr_html_()
    np.testing.assert_allclose([age for age, _ in uses(run, read_history(run))], [0.25] * 4)
