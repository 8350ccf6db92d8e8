"""Start handlers, timers, draws, minibatches and functions as variables."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import graphs
import netsim
from netsim.simulation.stalls import Watch
from netsim.streams import Random
from tests.helpers import ENGINES, classes

pytestmark = pytest.mark.filterwarnings("ignore:The run ended:netsim.NetsimWarning")
both_engines = pytest.mark.parametrize("engine", ENGINES)


@dataclass(frozen=True)
class Alarm(netsim.Protocol):
    """x counts starts and rings, and holds the time and the tag of the last ring. The k-th wait is `wait(k)`."""

    wait: object = lambda k: 1.5

    def setup(self, lab):
        return {"wait": self.wait, "heard": lab.inbox(scalar=True), "normal": 1}  # both are also methods' names

    @staticmethod
    def on_start(a):
        a.x[0] += a.normal
        a.set_timer(a.wait(0), 7)

    @staticmethod
    def on_timer(a, tag):
        a.x[1] += 1
        a.x[2], a.x[3] = a.now, tag + a.heard[0]
        a.set_timer(a.wait(a.x[1]), tag + 1)


def alarms(engine, protocol=None, time=10, checkpoint=None, **conditions):
    problem, network = netsim.averaging(np.eye(2, 4)), netsim.Network(graphs.path(2), **conditions)
    return netsim.simulate(protocol or Alarm(), problem, network, time=time, engine=engine, checkpoint=checkpoint)


@both_engines
def test_timers_ring_on_time_with_their_tags(engine):
    run = alarms(engine)
    assert run.x.tolist() == [[1, 6, 9, 12]] * 2
    assert run.events["kind"].value_counts()[["start", "timer"]].tolist() == [2, 12]


@both_engines
def test_a_function_as_a_variable_gets_whole_numbers(engine):
    waits = np.array([1.0, 2.0, 4.0, 8.0])
    assert alarms(engine, Alarm(lambda k: waits[k])).x[0].tolist() == [1, 3, 7, 9]


@both_engines
def test_a_timer_waits_for_its_agent_to_recover_unless_it_forgets(engine):
    faults = [netsim.Crash(0, at=2, until=5), netsim.Crash(1, at=2, until=2.5, forget=True)]
    remembers, forgets = alarms(engine, faults=faults).x.tolist()
    assert remembers == [1, 5, 9.5, 11]  # at 1.5, 5, 6.5, 8 and 9.5
    assert forgets == [1, 5, 10, 11]  # started again at 2.5, and the ring at 3 is lost


@both_engines
def test_an_agent_that_is_down_at_first_starts_when_it_is_up(engine):
    assert alarms(engine, faults=[netsim.Crash(0, at=0, until=8)]).x[0].tolist() == [1, 1, 9.5, 7]


def test_pending_timers_are_in_a_checkpoint(tmp_path):
    alarms("simpy", time=4, checkpoint=tmp_path / "c.npz")
    assert alarms("compiled", checkpoint=tmp_path / "c.npz").x.tolist() == alarms("simpy").x.tolist()


def test_a_callable_that_is_no_plain_function_runs_on_simpy():
    protocol = Alarm(functools.partial(max, 2))
    assert alarms("simpy", protocol, time=6.5).x[0, 1] == 3
    with pytest.raises(netsim.InputError, match="not a plain function"):
        alarms("compiled", protocol)


@pytest.mark.parametrize("wait", [-1, math.nan, math.inf])
def test_a_bad_delay_is_refused(wait):
    with pytest.raises(netsim.InputError, match="timer's delay"):
        alarms("simpy", Alarm(lambda k: wait))


def test_a_timer_that_never_lets_time_pass_stalls(monkeypatch):
    monkeypatch.setattr(Watch, "patience", property(lambda _: 9, lambda *_: None), raising=False)
    assert alarms("simpy", Alarm(lambda k: 0)).status == "stalled"


def protocol_with(variables=None, **handlers):
    members = {name: staticmethod(handler) for name, handler in handlers.items()}
    return type("Own", (netsim.Protocol,), members | {"setup": lambda self, lab: (variables or (lambda _: {}))(lab)})()


def nothing(a, j=None):
    pass


@pytest.mark.parametrize(
    "handlers, cause",
    [
        ({"on_start": lambda a: None}, "needs either"),
        ({"on_timer": nothing}, "needs either"),
        ({"on_round": lambda a: None, "on_timer": nothing}, "needs either"),
        ({"on_wake": lambda a: None, "on_timer": lambda a: None}, r"on_timer\(a, tag\)"),
        ({"on_wake": lambda a: a.set_timer(1)}, "has no on_timer"),
        ({"on_wake": lambda a: a.stay_silent()}, "in rounds"),
        ({"on_wake": lambda a: a.heard()}, "in rounds"),
        ({"on_wake": lambda a: a.gradient(a.x, [1])}, "from 0 to a.rows - 1"),
        ({"on_wake": lambda a: a.gradient(a.x, [])}, "one or more"),
        ({"on_wake": lambda a: a.minibatch(-1)}, "positive size"),
        ({"on_wake": lambda a: None, "variables": lambda lab: {"in": lab.inbox("y")}}, "start an inbox from"),
        ({"on_wake": lambda a: None, "variables": lambda lab: {"in": lab.inbox("x", scalar=True)}}, "another shape"),
    ],
)
def test_mistakes_are_named(handlers, cause):
    with pytest.raises(netsim.InputError, match=cause):
        netsim.simulate(protocol_with(**handlers), netsim.averaging([1, 2]), netsim.Network(graphs.path(2)), time=9)


def test_a_timer_waits_while_its_agent_computes():
    def on_start(a):
        a.set_timer(1)
        a.gradient(a.x)

    protocol = protocol_with(on_start=on_start, on_timer=lambda a, tag: setattr(a, "x", a.now))
    run = netsim.simulate(protocol, netsim.averaging([1, 2]), netsim.Network(graphs.path(2), compute=[3, 0.5]), time=9)
    assert run.x.ravel().tolist() == [3, 1]


def test_an_inbox_can_start_from_the_senders_variable():
    protocol = protocol_with(
        lambda lab: {"theirs": lab.inbox("x"), "x": lab.vectors([[4], [9]])},
        on_start=lambda a: setattr(a, "x", a.theirs[0]),
        on_timer=nothing,
    )
    run = netsim.simulate(protocol, netsim.averaging([1, 2]), netsim.Network(graphs.path(2)), time=1)
    assert run.x.ravel().tolist() == [9, 4]


def test_a_vector_of_normal_draws_is_so_many_single_ones():
    one, many = Random(), Random()
    for random in (one, many):
        random.seek(2**62 + 5, 3, 11)
    draws = many.normal(3000)
    assert draws == pytest.approx([one.normal() for _ in draws], abs=1e-12) and one.uniform() == many.uniform()
    assert stats.kstest(draws, "norm").pvalue > 0.01


class Sampler(netsim.Protocol):
    """x is the difference of two gradients on one minibatch, the full gradient, five draws, and that batch."""

    @staticmethod
    def on_wake(a):
        rows, ones = a.minibatch(), np.ones(len(a.x))
        difference = a.gradient(ones, rows) - a.gradient(0 * ones, rows)
        a.x[:2], a.x[2:4] = difference[:2], a.full_gradient(ones)[:2]
        a.x[4], a.x[5:9], a.x[9:] = a.normal(), a.normal(4), rows


def test_one_minibatch_at_two_points_on_both_engines():
    data = classes(40, 12)
    problem = netsim.least_squares(data, 1, batch=3, partition="contiguous")
    network = netsim.Network(graphs.path(1), clock=netsim.Scripted([0]))
    simpy, compiled = (netsim.simulate(Sampler(), problem, network, time=9, engine=engine) for engine in ENGINES)
    (x,), A = simpy.x, data.X[simpy.x[0, 9:].astype(int)]
    assert x[:2] == pytest.approx((A.T @ A.sum(axis=1) / 3)[:2])
    assert x[2:4] == pytest.approx((data.X.T @ (data.X.sum(axis=1) - data.y) / 40)[:2])
    assert len(set(x[4:9])) == 5 and compiled.x == pytest.approx(simpy.x)
    assert [(run.summary()["gradients"], run.summary()["rows"]) for run in (simpy, compiled)] == [(3, 46)] * 2
