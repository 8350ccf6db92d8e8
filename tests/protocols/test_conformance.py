"""`check_protocol` passes our protocols, and fails those that are broken on purpose, each for its own fault."""

import re

import numpy as np
import pytest

import netsim
import protocols
from scenarios.cli.protocol import known_protocols

KNOWN = known_protocols()
EXACT = [name for name, kind in KNOWN.items() if kind.limit == "exact"]
SLOWED_BY_DELAY = ("asy-sonata", "dadao", "pairwise-gossip", "push-sum", "robust-push-sum")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow if name in SLOWED_BY_DELAY else ()) for name in EXACT]
)
def test_exact_protocols_conform_on_simpy(name):
    found = netsim.check_protocol(KNOWN[name](), compiled=False)
    assert all(found[case].startswith("reached 1e-08") for case in ("ideal", *KNOWN[name].tolerates))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in ("relaxed-admm", "dgd") else pytest.mark.slow) for name in KNOWN]
)
def test_every_protocol_conforms_on_both_engines(name):
    assert netsim.check_protocol(KNOWN[name]())["engines"].startswith("equal counts")


class Unseeded(protocols.PairwiseGossip):
    tolerates = ()

    @staticmethod
    def on_wake(a):
        a.send(np.random.default_rng().integers(a.degree), a.x)


class FreeGradients(protocols.RelaxedADMM):
    tolerates = ()
    problems = []

    def setup(self, lab):
        self.problems.append(lab.problem)
        return super().setup(lab)

    @staticmethod
    def on_wake(a):
        FreeGradients.problems[-1].local.gradient(a.id, a.x)
        protocols.RelaxedADMM.on_wake(a)


class Oracle(netsim.Protocol):
    def setup(self, lab):
        return {"x": lab.vectors(lab.problem.optimum.x)}

    @staticmethod
    def on_wake(a):
        pass


class ClaimsLoss(protocols.PushSum):
    tolerates = ("delay", "loss", "duplicates")


class ClaimsDirected(protocols.Metropolis):
    directed = True

    def setup(self, lab):
        return {"x": lab.problem.values, "x_j": lab.inbox()}

    @staticmethod
    def on_round_end(a):
        a.x = a.x + a.sum(a.x_j - a.x) / 6


class WrongProx(protocols.PGEXTRA):
    @staticmethod
    def on_round_end(a):
        protocols.PGEXTRA.on_round_end(a)
        a.x = a.prox(a.x, a.step)


class MissingIsZero(protocols.DAPD):
    tolerates = ("loss",)

    @staticmethod
    def on_wake(a):
        protocols.DAPD.on_wake(a)
        a.x_j = 0


class ClaimsAmnesia(protocols.EXTRA):
    tolerates = ("amnesia",)


class Biased(protocols.ABG):
    tolerates = ()

    def setup(self, lab):
        return super().setup(lab) | {"step": np.array([1, 0.1, 0.1, 0.1, 0.1, 0.1])}


class Typo(protocols.DGD):
    @staticmethod
    def on_round(a):
        a.broadcast(a.yy)


def failed(protocol, **options):
    with pytest.raises(AssertionError) as error:
        netsim.check_protocol(protocol, **{"compiled": False, "rounds": 200} | options)
    return dict(re.findall(r"^- ([a-z ]+): (.*)", str(error.value), re.MULTILINE))


@pytest.mark.parametrize(
    ("protocol", "checks", "reason"),
    [
        (Unseeded(), ["same seed"], "two runs differ"),
        (FreeGradients(), ["counts"], "through the agent"),
        (Oracle(), ["counts"], "no gradient"),
        (ClaimsLoss(), ["loss", "duplicates"], "not reached"),
        (ClaimsDirected(), ["directed"], "not reached"),
        (WrongProx(), ["proximal"], "not reached"),
        (MissingIsZero(), ["ideal", "loss"], "not reached"),
        (ClaimsAmnesia(), ["amnesia"], "not reached"),
        (Biased(), ["ideal", "proximal"], "not near|stopped closing in"),
        (Typo(), ["same seed"], "AttributeError"),
    ],
    ids=lambda value: type(value).__name__ if isinstance(value, netsim.Protocol) else "",
)
def test_a_broken_protocol_fails_just_the_checks_that_it_breaks(protocol, checks, reason):
    failures = failed(protocol)
    assert list(failures) == checks
    assert all(re.search(reason, text) for text in failures.values())


class HastyPairs(netsim.Protocol):
    """It offers again while replies are on their way, which short delays forgive."""

    averaging = True
    tolerates = ("delay", "stragglers")

    def setup(self, lab):
        return {"x": lab.problem.values, "received": lab.inbox()}

    @staticmethod
    def on_wake(a):
        a.send(a.pick(a.degree), a.x)

    @staticmethod
    def on_message(a, j):
        delta = (a.received[j] - a.x) / 2
        a.x = a.x + delta
        a.reply(j, delta)

    @staticmethod
    def on_reply(a, j):
        a.x = a.x - a.received[j]


class HastyPWG(HastyPairs):
    averaging, limit, tolerates = False, "slow", ("delay",)

    def setup(self, lab):
        rates = 1 + np.bincount(lab.target, 1 / lab.degree[lab.source])
        return {"step": (rates.mean() / rates) ** 0.25 / lab.problem.lipschitz.max(), "k": 0, "received": lab.inbox()}

    @staticmethod
    def on_wake(a):
        HastyPairs.on_wake(descended(a))

    @staticmethod
    def on_message(a, j):
        HastyPairs.on_message(descended(a), j)


class ABGByClocks(netsim.Protocol):
    """It takes an agent's say to be its clock's rate, and lengthens a slow agent's steps without bound."""

    limit, tolerates = "slow", ("loss", "stragglers")

    def setup(self, lab):
        heard = np.bincount(lab.target, lab.rates[lab.source] * lab.delivery)
        boost = (heard.mean() / heard) ** 0.25 * lab.rates.mean() / lab.rates
        return {"step": boost / lab.problem.lipschitz.max(), "k": 0, "x_j": lab.inbox()}

    @staticmethod
    def on_wake(a):
        a.broadcast(a.x)

    @staticmethod
    def on_message(a, j):
        a.x = (a.x + a.x_j[j]) / 2
        descended(a)


def descended(a):
    a.k += 1
    a.x = a.x - a.step / a.k**0.75 * a.gradient(a.x)
    return a


@pytest.mark.parametrize(
    ("protocol", "hardships"),
    [
        (HastyPairs(), {"delay": "constant delay of 20"}),
        pytest.param(HastyPWG(), {"delay": "constant delay of 20"}, marks=pytest.mark.slow),
        pytest.param(ABGByClocks(), {"loss": "loss one way", "stragglers": "100 times apart"}, marks=pytest.mark.slow),
    ],
    ids=["pairs", "pwg", "abg"],
)
def test_a_protocol_that_survives_only_mild_conditions_fails(protocol, hardships):
    failures = failed(protocol, rounds=1000)
    assert list(failures) == list(hardships)
    assert all(words in failures[check] for check, words in hardships.items())


def test_a_step_that_is_too_large_fails():
    assert "diverged" in failed(protocols.EXTRA(step=100))["ideal"]


def test_a_constant_step_is_approximate_and_not_slow():
    class Constant(protocols.ADPSGD):
        tolerates = ()

    assert "stopped closing in" in failed(Constant(step=0.15, decay=0), rounds=3000)["ideal"]
    Constant.limit = "approximate"
    assert "ideal" in netsim.check_protocol(Constant(step=0.1, decay=0), compiled=False, rounds=300)


def test_engines_that_disagree_fail(monkeypatch):
    class Miscompiled(protocols.Metropolis):
        @staticmethod
        def on_round_end(a):
            a.x = a.mix(a.weights / 2, a.x, a.x_j)

    def simulate(protocol, *world, engine, **limits):
        """The compiler declines what it knows to differ, so a faulty one has to be staged."""
        return netsim.simulate(Miscompiled() if engine == "compiled" else protocol, *world, engine="simpy", **limits)

    monkeypatch.setattr("netsim.conformance.simulate", simulate)
    failures = failed(protocols.Metropolis(), compiled=True)
    assert list(failures) == ["engines"] and "differ" in failures["engines"]


def test_a_class_is_not_a_protocol():
    with pytest.raises(netsim.InputError, match="with brackets"):
        netsim.check_protocol(protocols.DAPD)


def test_handlers_that_only_simpy_runs_are_told_how_to_pass():
    class Interpreted(protocols.PairwiseGossip):
        tolerates = ()

        @staticmethod
        def on_wake(a):
            protocols.PairwiseGossip.on_wake(a)

    assert "compiled=False" in failed(Interpreted(), compiled=True)["engines"]
    assert "engines" not in netsim.check_protocol(Interpreted(), compiled=False)


class ClaimsPrivate(protocols.ExactDiffusion):
    private_terms = True


class ClaimsAnyRows(protocols.Metropolis):
    needs_weights, directed = "row stochastic", False


class IgnoresWeights(protocols.Metropolis):
    def setup(self, lab):
        return super().setup(lab) | {"weights": lab.per_link(lab.metropolis)}

    needs_weights = "symmetric"
    directed = False


@pytest.mark.parametrize(
    ("protocol", "check"),
    [(ClaimsPrivate(), "private terms"), (ClaimsAnyRows(), "weights"), (IgnoresWeights(), "weights")],
    ids=lambda value: type(value).__name__ if isinstance(value, netsim.Protocol) else "",
)
def test_a_false_claim_about_the_inputs_fails(protocol, check):
    assert list(failed(protocol)) == [check]


def test_a_false_claim_about_schedules_fails():
    class Stale(protocols.Metropolis):
        schedules = True

        def setup(self, lab):
            return super().setup(lab) | {"weights": lab.per_link(lab.weights.reshape(len(lab.source), -1).max(axis=1))}

    assert list(failed(Stale())) == ["schedule"]


def test_a_protocol_that_assumes_a_start_of_zero_warns():
    class FromZero(protocols.ExactDiffusion):
        def setup(self, lab):
            return super().setup(lab) | {"psi": lab.vectors()}

    with pytest.warns(netsim.NetsimWarning, match="its own start"):
        assert netsim.check_protocol(FromZero(), compiled=False, rounds=100)["start"].startswith("failed")


class OnTimers(netsim.Protocol):
    """Push-sum that never uses the agent's clock."""

    averaging, directed, tolerates = True, True, ("stragglers",)
    setup = protocols.PushSum.setup
    on_message = staticmethod(protocols.PushSum.on_message)

    @staticmethod
    def on_start(a):
        a.set_timer(a.uniform())

    @staticmethod
    def on_timer(a, tag):
        protocols.PushSum.on_wake(a)
        a.set_timer(2 * a.uniform())


class Terse(protocols.ExactDiffusion):
    """Exact diffusion in which an agent stays silent in every other round."""

    @staticmethod
    def on_round(a):
        if a.round % 2:
            protocols.ExactDiffusion.on_round(a)
        else:
            a.stay_silent()

    @staticmethod
    def on_round_end(a):
        if a.heard().all():
            protocols.ExactDiffusion.on_round_end(a)


@pytest.mark.parametrize("protocol", [OnTimers(), Terse()], ids=["timers", "silence"])
def test_timers_and_silence_conform(protocol):
    assert netsim.check_protocol(protocol, compiled=False)["ideal"].startswith("reached")
