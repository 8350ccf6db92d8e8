"""The defences keep the honest agents' accuracy where plain averaging loses it."""

import pytest

import graphs
import netsim
import protocols

ROWS = netsim.load_data("breast_cancer", standardize=True)
ATTACKS = [netsim.SignFlip(), netsim.GaussianNoise(100.0)]


def accuracy(protocol, attack=None):
    problem = netsim.logistic(ROWS, 10, l2=0.01)
    network = netsim.Network(graphs.complete(10), faults=[netsim.Byzantine([1, 4, 6, 7], attack)] if attack else [])
    x = netsim.simulate(protocol, problem, network, rounds=60, engine="simpy").x[0]
    return ((ROWS.X @ x > 0) == (ROWS.y > 0)).mean()


@pytest.mark.filterwarnings("ignore:.*ended far from", "ignore:.*overshot")
@pytest.mark.parametrize("attack", ATTACKS, ids=repr)
def test_honest_agents_stay_within_two_points(attack):
    for defence in (protocols.ClippedGossip(), protocols.TrimmedMean(attackers=4)):
        assert accuracy(defence, attack) > accuracy(defence) - 0.02 > 0.94
    assert accuracy(protocols.DSGD(), attack) < accuracy(protocols.DSGD()) - 0.02


def test_agents_that_cannot_be_defended_get_a_warning():
    network = netsim.Network(graphs.ring(5), faults=[netsim.Byzantine([0], netsim.SignFlip())])
    with pytest.warns(netsim.NetsimWarning, match="too few neighbours"):
        netsim.simulate(protocols.ClippedGossip(), netsim.averaging(range(5)), network, rounds=2)
