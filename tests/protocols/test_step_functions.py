"""Steps given as a function of k."""

import dataclasses

import numpy as np
import pytest

import graphs
import netsim
import protocols
from scenarios.cli.protocol import known_protocols, protocol_from
from tests.protocols import matrices as m

DECAYING = [kind for kind in known_protocols().values() if "decay" in kind.__dataclass_fields__]
pytestmark = pytest.mark.filterwarnings("ignore:.*ended far from the optimum")


def test_dgd_takes_exactly_the_steps_given():
    x = m.ZERO
    for k in range(1, 9):
        x = m.W @ (x - 5 / (k + 100) * m.grad(x))
    for protocol in (protocols.DGD(lambda k: 5 / (k + 100)), protocol_from("dgd:step=5/(k+100)")):
        m.assert_equal(m.simulate(protocol, rounds=8), x)


@pytest.mark.parametrize("kind", DECAYING)
def test_a_power_law_as_a_function_equals_the_built_in_one(kind):
    plain = {"debias": False} if "debias" in kind.__dataclass_fields__ else {}
    as_function = kind(lambda k: 0.2 / k**0.6, **plain)
    built_in = kind(0.2, 0.6, **plain, **({"span": 1} if hasattr(kind, "span") else {}))
    m.assert_equal(m.simulate(as_function, rounds=6), m.simulate(built_in, rounds=6).x)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "delay"), [(protocols.ABG, 0), (protocols.PWG, 0), (protocols.ADPSGD, 0.1)])
def test_debiasing_holds_for_a_function_that_is_no_power_law(kind, delay):
    """A step that has hardly begun to decay weighs each cost by its agent's rate."""
    network = netsim.Network(graphs.complete(4), clock=netsim.Poisson([1, 1, 1, 0.2]), delay=delay)
    protocol, problem = kind(lambda k: 60 / (k + 1000)), netsim.averaging([0, 0, 0, 4.0])
    right, biased = (
        netsim.simulate(each, problem, network, rounds=1000, engine="simpy").x.mean()
        for each in (protocol, dataclasses.replace(protocol, debias=False))
    )
    assert abs(right - 1) < (1 - biased) / 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": lambda k: 1 / (k - 1)}, r"step\(1\) fails with ZeroDivisionError"),
        ({"step": lambda: 1.0}, "TypeError"),
        ({"step": lambda k: 1 - k / 3}, r"step\(4\) must be at least 0"),
        ({"step": lambda k: np.nan}, "finite"),
        ({"step": lambda k: None}, "must be a number"),
        ({"step": lambda k: np.ones(3)}, "one number"),
        ({"step": lambda k: 0}, "would not move"),
        ({"step": lambda k: 1 / k, "decay": 0.5}, "would be ignored"),
    ],
)
def test_a_bad_function_is_refused_at_once(options, message):
    with pytest.raises(netsim.InputError, match=message):
        protocols.DGD(**options)


def test_a_function_that_goes_bad_later_stops_the_run():
    assert m.simulate(protocols.DGD(lambda k: [0.3, 0.2, 0.1][k - 1]), rounds=3).status == "budget"
    with pytest.raises(netsim.InputError, match="negative, infinite or NaN step"):
        m.simulate(protocols.DGD(lambda k: 0.2 - k / 100), rounds=30)


@pytest.mark.parametrize("kind", [protocols.NIDS, protocols.EXTRA, protocols.PushPull])
def test_constant_step_methods_refuse_a_function(kind):
    with pytest.raises(netsim.InputError, match="takes no function"):
        kind(step=lambda k: 1 / k)


@pytest.mark.parametrize(("text", "third"), [("2/k", 2 / 3), ("1e-1/(k+1)^.5", 0.05), ("3 / (k + 2.0)", 0.6)])
def test_the_command_line_form(text, third):
    assert protocol_from(f"choco-sgd:{text},gossip=0.5").step(3) == pytest.approx(third)


def test_other_text_is_not_evaluated():
    with pytest.raises(netsim.InputError, match="must be a number"):
        protocol_from("dgd:step=1/(2*k)")


def test_moving_costs_want_a_constant_step():
    costs = [netsim.Cost(lambda x, t: (x[0] - t) ** 2, lambda x, t: 2 * (x - t), 2)] * 3
    setting = netsim.custom(costs, 1, moving=True, optimum=lambda t: np.array([t])), netsim.Network(graphs.ring(3))
    netsim.simulate(protocols.DGD(decay=0), *setting, rounds=3)
    with pytest.warns(netsim.NetsimWarning, match="falls ever further behind"):
        netsim.simulate(protocols.DGD(), *setting, rounds=3)


@pytest.mark.parametrize("kind", [kind for kind in DECAYING if not hasattr(kind, "span")])
def test_a_problem_with_grace_gets_a_default_that_reaches_the_safe_step_later(kind):
    lab = netsim.Setup(netsim.averaging(range(4)), netsim.Network(graphs.ring(4)), np.ones(4), np.zeros(8))
    lab.problem.grace = 16
    assert kind().tunable(lab)["step"] / 16**0.75 == pytest.approx(1 / lab.problem.lipschitz.max())
