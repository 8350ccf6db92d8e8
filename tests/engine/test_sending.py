"""Whatever a handler gives as the parts of a message, and the rules that only some runs compile."""

from dataclasses import dataclass

import numpy as np
import pytest

import graphs
import netsim
import protocols
from netsim.engine.compiled import units
from netsim.engine.compiled.engine import CompiledEngine
from netsim.engine.plan import Plan
from tests.helpers import ENGINES, classes, small_problem


class OddParts(netsim.Protocol):
    """Its parts are strided, transposed, of ints, read-only, boolean and without axes."""

    def setup(self, lab):
        vectors = {name: lab.inbox() for name in ("strided", "transposed", "whole", "frozen")}
        return vectors | {name: lab.inbox(scalar=True) for name in ("flag", "count", "column", "axisless")}

    @staticmethod
    def on_wake(a):
        p, d = len(a.x), a.degree
        table = np.arange(1.0 * p * d).reshape(p, d)
        if a.id == 0:
            a.broadcast(np.arange(2.0 * p)[::-2], table.T, np.arange(p), FROZEN, True, d, table.T[:, 1], np.array(0.5))
        else:
            a.x = a.strided[0] + 10 * a.transposed[0] + 100 * a.whole[0] + a.frozen[0]
            a.x += 1e3 * a.flag[0] + 1e4 * a.count[0] + 1e5 * a.column[0] + a.axisless[0]


FROZEN = np.array([0.25, 0.125])
FROZEN.flags.writeable = False


@pytest.mark.parametrize("record", [0, 100], ids=["early", "in slots"])
@pytest.mark.parametrize("engine", ENGINES)
def test_parts_of_any_type_and_layout_arrive_as_their_numbers(engine, record):
    network = netsim.Network(graphs.star(4), clock=netsim.Scripted([0, 1, 2, 3]))
    run = netsim.simulate(OddParts(), netsim.averaging(np.eye(4, 2)), network, engine=engine, record=record)
    for j in range(3):
        vectors = np.array([3, 1]) + 10 * np.array([j, 3 + j]) + 100 * np.array([0, 1]) + FROZEN
        np.testing.assert_array_equal(run.x[1 + j], vectors + 1e3 + 3e4 + 1e5 * (3 + j) + 0.5)


@dataclass(frozen=True)
class Shaped(netsim.Protocol):
    shape: tuple[int, ...]
    scalar: bool

    def setup(self, lab):
        sizes = dict(zip(("i", "j", "k"), (*self.shape, 0, 0, 0), strict=False))
        return {"heard": lab.inbox(scalar=self.scalar), "axes": len(self.shape), **sizes}

    @staticmethod
    def on_wake(a):
        if a.axes == 0:
            a.broadcast(1.0)
        elif a.axes == 1:
            a.broadcast(np.ones(int(a.i)))
        elif a.axes == 2:
            a.broadcast(np.ones((int(a.i), int(a.j))))
        else:
            a.broadcast(np.ones((int(a.i), int(a.j), int(a.k))))


@pytest.mark.parametrize("scalar", [False, True])
@pytest.mark.parametrize("engine", ENGINES)
def test_a_part_must_be_one_value_or_one_for_each_neighbour(engine, scalar, monkeypatch):
    # Compiled code must refuse by itself, or it would read beyond the array.
    monkeypatch.setattr("netsim.engine.compiled.watched.WatchedEngine", lambda *given: CompiledEngine(*given[:3]))
    problem, network = netsim.averaging(np.eye(4, 2)), netsim.Network(graphs.complete(4))
    fitting = [(), (3,)] if scalar else [(2,), (3, 2)]
    for shape in [(), (0,), (1,), (2,), (3,), (6,), (1, 2), (2, 2), (2, 3), (3, 1), (3, 2), (3, 3), (3, 1, 2)]:
        if shape in fitting:
            run = netsim.simulate(Shaped(shape, scalar), problem, network, messages=3, engine=engine)
            assert run.summary()["floats_sent"] == (3 if scalar else 6)
        else:
            with pytest.raises(netsim.InputError, match="one part for each"):
                netsim.simulate(Shaped(shape, scalar), problem, network, messages=3, engine=engine)


def rules_of(protocol, record=0, watched=True, **links):
    plan = Plan(protocol, small_problem(3), netsim.Network(graphs.ring(3), **links), 0)
    slots = {unit.slot for unit in units.units_of(plan, plan.build(record, False, watched))}
    return {slot.removeprefix("rules.") for slot in slots if slot.startswith("rules.")}


@pytest.mark.filterwarnings("ignore:dapd is outside its theory")
def test_a_run_compiles_only_the_rules_that_it_can_call():
    plain = rules_of(protocols.DAPD())
    assert plain == {"post", "transmit", "gradient", "bill"}
    assert rules_of(protocols.DAPD(), watched=False) - plain == {"deliver_early"}
    assert rules_of(protocols.DAPD(), record=1, noise=0.1) - plain == {"log", "distort"}
    assert rules_of(protocols.DAPD(), compute=0.1) - plain == {"departure", "keep_busy"}
    assert rules_of(protocols.DGD(), drop=0.1) - plain == {"resume", "park", "time_out"}


def test_calling_a_rule_that_was_left_out_is_an_error_and_no_crash(monkeypatch):
    usual = units.rules_apart
    monkeypatch.setattr(units, "rules_apart", lambda w: {r: on and r.__name__ != "log" for r, on in usual(w).items()})
    with pytest.raises(RuntimeError, match="not compiled for this run"):
        netsim.simulate(protocols.DAPD(), small_problem(3), netsim.Network(graphs.ring(3)), rounds=1, engine="compiled")


@pytest.mark.filterwarnings("ignore:dapd is outside its theory")
@pytest.mark.parametrize(
    ("protocol", "batch", "is_compiled"),
    [(protocols.DAPD(), None, False), (protocols.DAPD(), 2, True), (protocols.GTSAGA(), None, True)],
)
def test_the_gradient_on_some_rows_is_compiled_only_if_it_can_be_taken(protocol, batch, is_compiled):
    plan = Plan(protocol, netsim.logistic(classes(), 3, l2=0.1, batch=batch), netsim.Network(graphs.ring(3)), 0)
    slots = {unit.slot for unit in units.units_of(plan, plan.build(0, False))}
    assert ("cost.sampled_gradient" in slots) == is_compiled


@pytest.mark.parametrize("metrics", [{}, {"first": lambda seen: seen.x[0, 0]}], ids=["plain", "with a metric"])
def test_a_study_compiles_ahead_just_what_its_runs_call(metrics, monkeypatch):
    asked = []

    def noting(plan, world):
        asked.append(units.units_of(plan, world))
        return asked[-1]

    for module in ("netsim.studies.running.preparation", "netsim.simulation.choice"):
        monkeypatch.setattr(f"{module}.units_of", noting)
    network = netsim.Network(graphs.ring(3))
    netsim.sweep(protocols.DAPD(), small_problem(3), network, seeds=1, rounds=2, engine="compiled", metrics=metrics)
    ahead, in_the_run = asked
    assert ahead == in_the_run


class HalfWay(netsim.Protocol):
    def setup(self, lab):
        return {"heard": lab.inbox()}

    @staticmethod
    def on_wake(a):
        a.send(0.5, a.x)


def test_there_is_no_neighbour_between_two_others():
    with pytest.raises(netsim.InputError, match="not there"):
        netsim.simulate(HalfWay(), small_problem(3), netsim.Network(graphs.ring(3)), rounds=1, engine="simpy")


class Wide(netsim.Protocol):
    def setup(self, lab):
        return {"same": lab.inbox(), "own": lab.inbox(), "table": lab.link_vectors()}

    @staticmethod
    def on_wake(a):
        if a.id == 0:
            a.x = np.arange(1.0, len(a.x) + 1)
            for j in range(a.degree):
                a.table[j] = (j + 1) * a.x
            a.broadcast(a.x, a.table)
        else:
            a.x = a.same[0] + 10 * a.own[0]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("leaves", "length"), [(1, 8200), (3, 8191), (3, 8192), (8, 8223), (9, 8200)])
def test_long_vectors_arrive_whole(engine, leaves, length):
    problem = netsim.averaging(np.eye(leaves + 1, length))
    network = netsim.Network(graphs.star(leaves + 1), delay=0.01, clock=netsim.Scripted(range(leaves + 1)))
    run = netsim.simulate(Wide(), problem, network, engine=engine, tol=0)
    np.testing.assert_array_equal(run.x[1:], np.outer(1 + 10 * np.arange(1, leaves + 1), np.arange(1, length + 1)))
