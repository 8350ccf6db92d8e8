"""What is refused, what warns, and what a protocol that declares nothing may do."""

import dataclasses
import types

import networkx as nx
import numpy as np
import pytest

import graphs
import netsim
import protocols
from netsim.declarations import CONDITIONS, declarations_of
from scenarios.cli.protocol import known_protocols
from tests.helpers import small_problem

KNOWN = known_protocols()
MEETS = [
    ("delay", {"delay": 0.1}),
    ("delay", {"compute": netsim.Exponential(0.1)}),
    ("delay", {"bandwidth": 1e4}),
    ("delay", {"uplink": 1e4}),
    ("delay", {"clock": netsim.Subsets(0.5)}),
    ("loss", {"drop": 0.1}),
    ("loss", {"drop": netsim.GilbertElliott(0.1, 0.5)}),
    ("duplicates", {"duplicate": 0.1}),
    ("stragglers", {"stragglers": netsim.Stragglers()}),
    ("churn", {"faults": [netsim.Flapping(5, 1)]}),
    ("amnesia", {"faults": [netsim.Crash(0, 1, 2, forget=True)]}),
    ("compression", {"compress": netsim.TopK(1)}),
    ("noise", {"noise": 0.1}),
    ("minibatches", {"batch": 2}),
]


def run(protocol, directed=False, problem=None, batch=None, l1=0, **conditions):
    graph = graphs.ring(4, directed) if directed or not protocol.has_server else graphs.star(4)
    network = netsim.Network(graph, **conditions)
    problem = problem or small_problem(4, l1=l1, batch=batch)
    return netsim.simulate(protocol, problem, network, rounds=3, engine="simpy")


def smooth_step(a):
    a.x = a.x - a.gradient(a.x)


def proximal_step(a):
    a.x = a.prox(a.x - a.gradient(a.x), 1.0)


def protocol_with(handler=smooth_step, **declared):
    return type("Mine", (netsim.Protocol,), {"on_wake": staticmethod(handler), **declared})()


@pytest.mark.parametrize(("condition", "options"), MEETS)
def test_only_what_is_not_tolerated_warns(condition, options):
    others = tuple(name for name in CONDITIONS if name != condition)
    with pytest.warns(netsim.NetsimWarning, match=f"Mine is outside its theory with {CONDITIONS[condition]}, so"):
        run(protocol_with(tolerates=others), **options)
    run(protocol_with(tolerates=(condition, "churn")), **options)
    run(protocol_with(), **options)


@pytest.mark.parametrize("name", KNOWN)
def test_ours_refuse_exactly_what_they_do_not_declare(name):
    kind, values = KNOWN[name], netsim.averaging([1, 2, 3, 4])
    declared = declarations_of(kind)
    assert kind.tolerates is not None
    trials = [(declared.directed, {"directed": True, "problem": values}, "both ways")]
    trials += [(not declared.averaging, {}, "only averages")]
    trials += [(declared.proximal, {"l1": 0.01}, "only averages|would ignore")]
    for allowed, options, message in trials:
        if allowed:
            assert bool(run(kind(), **options).summary()["proxes"]) == ("l1" in options)
        else:
            with pytest.raises(netsim.InputError, match=message):
                run(kind(), **options)


def test_a_prox_is_refused_only_if_it_would_be_ignored():
    with pytest.raises(netsim.InputError, match="would ignore"):
        run(protocol_with(), l1=0.01)
    module = types.ModuleType("helpers")
    module.step = proximal_step

    class Tools:
        step = staticmethod(proximal_step)

    for handler in (proximal_step, lambda a: proximal_step(a), lambda a: module.step(a), lambda a: Tools.step(a)):
        assert run(protocol_with(handler), l1=0.01).summary()["proxes"] == 12


def test_a_subclass_that_drops_the_prox_does_not_inherit_the_claim():
    class Dropped(protocols.DAPD):
        on_wake = staticmethod(smooth_step)

    with pytest.raises(netsim.InputError, match="would ignore"):
        run(Dropped(), l1=0.01)


@pytest.mark.parametrize(
    ("declared", "message"),
    [({"tolerates": "delay"}, "tuple"), ({"tolerates": ("los",)}, "mean 'loss'"), ({"limit": "exakt"}, "mean 'exact'")],
)
def test_a_misspelt_declaration_is_refused(declared, message):
    with pytest.raises(netsim.InputError, match=message):
        run(protocol_with(**declared))


@pytest.mark.parametrize(
    ("protocol", "options", "message"),
    [
        (protocols.EXTRA(1e3), {}, "Keep it below"),
        (protocols.GradientTracking(1e3), {}, "Keep it below"),
        (protocols.PushPull(1e3), {}, "Keep it below"),
        (protocols.NIDS([1, 1, 1e3, 1]), {}, "agent 2"),
        (protocols.LinearizedADMM(damping=1e-6), {}, "safe range"),
        (protocols.RelaxedADMM(relaxation=1), {}, "relaxation < 1"),
        (protocols.ABG(), {"clock": netsim.Periodic()}, "clocks other than Poisson"),
        (protocols.ABG(), {"compute": [1, 0, 0, 0]}, "gradients that take time"),
        (protocols.ABG(), {"uplink": [1, 9, 9, 9]}, "a shared uplink"),
        (protocols.ABG(), {"drop": netsim.GilbertElliott([0.1, 0.2, 0.3, 0.4], 0.1)}, "losses in bursts"),
        (protocols.ABG(), {"clock": netsim.Poisson([1, 1, 1e-3, 1])}, "agent 2 has less than"),
        (protocols.ABG(), {"drop": [1, 1, 0, 0]}, "Agent 0 hears nobody"),
        (protocols.ASYSONATA(), {"delay": 20}, "20 wake-ups"),
    ],
)
def test_settings_outside_the_theory_warn(protocol, options, message):
    with pytest.warns(netsim.NetsimWarning, match=message):
        run(protocol, **options)


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("value", [-1, float("nan"), "large"])
def test_bad_parameters_are_refused(name, value):
    for field in dataclasses.fields(KNOWN[name]):
        if not isinstance(field.default, bool) and field.name != "server":  # any label may name a node
            with pytest.raises(netsim.InputError):
                KNOWN[name](**{field.name: value})


def test_a_local_solve_that_would_never_end_is_refused():
    with pytest.raises(netsim.InputError, match="Raise rho"):
        run(protocols.ADMM(rho=1e-30))


class Mixes(netsim.Protocol):
    def setup(self, lab):
        return {"weights": lab.per_link(lab.metropolis), "x_j": lab.inbox()}

    @staticmethod
    def on_round(a):
        a.broadcast(a.x)

    @staticmethod
    def on_round_end(a):
        a.x = a.mix(a.weights, a.x, a.x_j)


class MixesAsTold(Mixes):
    def setup(self, lab):
        return super().setup(lab) | {"weights": lab.per_sender(lab.weights)}


class Listens(Mixes):
    @staticmethod
    def on_round_end(a):
        a.x = a.mix(a.weights * a.heard(), a.x, a.x_j)


class StubbornDGD(protocols.DGD):
    def setup(self, lab):
        return super().setup(lab) | {"weights": lab.per_link(lab.metropolis)}


HALVES = [nx.Graph([(0, 1), (2, 3)]), nx.Graph([(1, 2), (3, 0)])]


@pytest.mark.parametrize("kind", [Mixes, StubbornDGD])
def test_a_protocol_that_ignores_the_weights_or_the_schedule_is_told(kind):
    with pytest.warns(netsim.NetsimWarning, match="Use lab.weights"):
        run(kind(), weights="lazy")
    with pytest.warns(netsim.NetsimWarning, match="may mix old messages"):
        run(kind(), schedule=HALVES)


def test_a_protocol_that_heeds_them_is_not():
    run(MixesAsTold(), weights="lazy", schedule=HALVES)
    run(Listens(), schedule=HALVES)
    run(type("Meant", (Mixes,), {"schedules": True})(), schedule=HALVES)


def test_weights_that_only_push_are_refused_to_whoever_mixes():
    W = (nx.to_numpy_array(graphs.ring(4)) + np.eye(4)) * [[1], [2], [3], [4]]
    with pytest.raises(netsim.InputError, match="needs row stochastic weights"):
        run(MixesAsTold(), weights=W / W.sum(axis=0))


def test_a_subclass_inherits_what_is_allowed_only_if_it_changes_nothing():
    same, changed = declarations_of(type("Renamed", (protocols.DGD,), {})), declarations_of(StubbornDGD)
    assert same == declarations_of(protocols.DGD)
    assert (changed.private_terms, changed.schedules, changed.directed) == (None, None, False)


def test_a_parameter_is_no_declaration():
    @dataclasses.dataclass(frozen=True)
    class Mine(netsim.Protocol):
        private_terms: bool = False
        needs_weights: str = "my own"
        schedules = ("warm-up", "cosine")
        on_round = staticmethod(proximal_step)

    assert declarations_of(Mine)[-3:] == (None, None, None)


def test_a_subclass_with_its_own_way_over_one_way_links_is_warned_and_not_refused():
    class PlainMean(protocols.DGD):
        directed = True

        @staticmethod
        def on_round_end(a):
            a.x = (a.y + a.sum(a.y_j)) / (a.in_degree + 1)

    setting = small_problem(3), netsim.Network(nx.DiGraph([(0, 1), (1, 2), (2, 0), (0, 2)]))
    with pytest.raises(netsim.InputError, match="doubly stochastic"):
        netsim.simulate(protocols.DGD(), *setting, rounds=2)
    with pytest.warns(netsim.NetsimWarning, match="doubly stochastic"):
        netsim.simulate(PlainMean(), *setting, rounds=2, engine="simpy")
