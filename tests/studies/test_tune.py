from dataclasses import dataclass

import numpy as np
import pytest

import netsim
import protocols
from netsim.studies.pilots.contest import FIRST_PILOT_SEED
from tests.studies.kit import mean_of, ring

PROBLEM, NETWORK = mean_of(4), ring()
RHOS = np.geomspace(0.1, 300, 11).tolist()


def test_halving_finds_what_a_full_search_does_for_less():
    tuned = netsim.tune(protocols.DAPD(rho=0.01), PROBLEM, NETWORK, {"rho": RHOS}, gradients=450, tol=1e-8, jobs=1)
    seeds = [FIRST_PILOT_SEED, FIRST_PILOT_SEED + 1]
    method = lambda rho: protocols.DAPD(rho=rho)  # noqa: E731
    full = netsim.sweep(method, PROBLEM, NETWORK, {"rho": RHOS}, seeds, gradients=450, tol=1e-8, jobs=1)
    assert tuned.parameters == {"rho": full.groupby("rho")["gradients"].sum().idxmin()} == {"rho": tuned.protocol.rho}
    assert set(tuned.table["seed"]) == set(seeds)
    assert tuned.table.groupby("share")["rho"].nunique().tolist() == [12, 5, 3]
    assert tuned.cost["gradients"] == tuned.table["gradients"].sum() < full["gradients"].sum()
    assert f"{tuned.cost['gradients']:,} gradients" in repr(tuned)


def test_the_protocol_as_given_wins_if_nothing_beats_it_and_losers_do_not_warn():
    tuned = netsim.tune(protocols.DAPD(), PROBLEM, NETWORK, {"tau": [0.01, 1e3], "rho": [1e3]}, seeds=1)
    assert tuned.protocol == protocols.DAPD() and "diverged" in set(tuned.table["status"])
    first, crawling = tuned.table.iloc[0], tuned.table.query("tau == 0.01").iloc[-1]
    assert crawling["gradients"] == 2 * first["gradients"]


def test_the_winner_does_warn():
    with pytest.warns(netsim.NetsimWarning, match="decay = 0 is outside"):
        netsim.tune(protocols.DGD(step=1e-3), PROBLEM, NETWORK, {"decay": [0]}, seeds=1, gradients=40)


def test_a_decaying_step_needs_no_grid(tmp_path, executed):
    for _ in range(2):
        tuned = netsim.tune(protocols.PWG(), PROBLEM, NETWORK, seeds=1, gradients=90, out=tmp_path)
    errors = tuned.table[["gap", "consensus"]].max(axis=1)
    assert tuned.table["step"].nunique() >= 8 and len(executed) == tuned.cost["runs"]
    assert errors[tuned.table["step"] == tuned.protocol.step].item() == errors.min() < errors[0]


def test_without_a_grid_the_search_starts_from_a_value_that_was_given():
    tuned = netsim.tune(protocols.DAPD(rho=1e3), PROBLEM, NETWORK, seeds=1, gradients=200, engine="simpy", jobs=1)
    run = netsim.simulate(tuned.protocol, PROBLEM, NETWORK, tol=1e-8, gradients=400)
    assert tuned.parameters["rho"] < 1e3 / 30 and run.status == "converged"


@dataclass(frozen=True)
class Chatty(protocols.DAPD):
    """Saying everything many times beats a lossy link."""

    repeats: int = 1

    def setup(self, lab):
        return super().setup(lab) | {"repeats": self.repeats}

    @staticmethod
    def on_wake(a):
        protocols.DAPD.on_wake(a)
        for _ in range(int(a.repeats) - 1):
            a.broadcast(a.x, a.lam)


def test_the_cost_decides_among_those_that_converge():
    lossy = netsim.Network(NETWORK.graph, drop=0.8)

    def best(cost):
        return netsim.tune(Chatty(), PROBLEM, lossy, {"repeats": [30]}, 1, cost=cost).parameters

    assert (best("gradients"), best("messages")) == ({"repeats": 30}, {"repeats": 1})


@dataclass(frozen=True)
class Bare(protocols.Metropolis):
    sweeps: int = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"over": None, "protocol": Bare()}, "Say what to try"),
        ({"over": {"roh": [1]}}, "Did you mean 'rho'"),
        ({"over": {"rho": [-1]}}, "rho must be"),
        ({"cost": "gap"}, "Unknown cost"),
        ({"protocol": protocols.DAPD(tau=1e3), "over": {"tau": [1e4]}}, "No candidate ran to the end"),
    ],
)
def test_bad_input(change, message):
    arguments = {"protocol": protocols.DAPD(), "problem": PROBLEM, "network": NETWORK, "over": {"rho": [1]}}
    with pytest.raises(netsim.InputError, match=message):
        netsim.tune(**arguments | change, gradients=200)
