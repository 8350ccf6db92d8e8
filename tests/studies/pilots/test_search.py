"""The search, on made-up results whose best setting is known."""

import math
from dataclasses import dataclass

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import protocols
from netsim.errors import number
from netsim.simulation.limits import Limits
from netsim.studies.pilots.candidates import Scales
from netsim.studies.pilots.contest import Pilot
from netsim.studies.pilots.search import FULL, Search
from netsim.studies.running.trials import Trial
from tests.studies.kit import mean_of, ring

GROUND = mean_of(3), ring(3), Limits(1e-8, 100), 0
quick = settings(max_examples=25, deadline=None, derandomize=True)


@dataclass(frozen=True)
class One(protocols.Metropolis):
    a: float = 1.0


@dataclass(frozen=True)
class Two(One):
    b: float = 1.0


def search_on(protocol, cost):
    """`cost` takes a candidate and a seed, and is infinite for a run that diverges."""
    trial = Trial(protocol, *GROUND)
    search = Search(Scales(trial), [trial], trial.limits, "gradients", FULL)
    for batch in search.batches():
        for place, seed, share in batch:
            spent = cost(search.candidates[place], seed)
            results = {"status": "converged" if spent < math.inf else "diverged", "gradients": spent, "messages": 0}
            search.pilots.append(Pilot(place, share, seed, f"{place} {seed}", results))
    assert len({pilot.key for pilot in search.pilots}) == len(search.pilots) == 36
    return search.candidates[search.best]


@quick
@given(st.floats(-6, 6))
def test_it_finds_a_minimum_many_powers_of_ten_away(power):
    winner = search_on(One(), lambda p, _: 1 + abs(math.log10(p.a) - power))
    assert abs(math.log10(winner.a) - power) <= math.log10(1.08)


@quick
@given(st.floats(-2, 2), st.floats(-2, 2))
def test_it_finds_two_parameters(first, second):
    def cost(p, _):
        return 1 + math.hypot(math.log10(p.a) - first, math.log10(p.b) - second)

    assert cost(search_on(Two(), cost), 0) < 1 + math.log10(1.5)


@quick
@given(st.floats(-5, 3))
def test_it_keeps_its_distance_from_a_cliff_even_if_the_default_is_beyond_it(power):
    cliff = 10**power
    winner = search_on(One(), lambda p, _: 1 / p.a if p.a < cliff else math.inf)
    assert 1.15 < cliff / winner.a < 1.34 or winner == One()
    assert cliff / 1.34 < winner.a < cliff


@quick
@given(st.floats(1, 3))
def test_a_cliff_that_the_first_seed_puts_too_far_is_found_by_the_others(power):
    cliffs = 10**power * np.array([1.6, 1.1, 1.0, 1.2])
    winner = search_on(One(), lambda p, seed: 1 / p.a if p.a < cliffs[seed] else math.inf)
    assert 1.15 < cliffs.min() / winner.a < 2.5


@quick
@given(st.integers(0, 2**32))
def test_on_noise_the_winner_is_no_worse_than_the_default(entropy):
    def cost(p, seed):
        draw = np.random.default_rng([entropy, seed, hash((p.a, p.b)) % 2**32]).random()
        return draw if draw < 0.9 else math.inf

    winner = search_on(Two(), cost)
    assert sum(cost(winner, seed) for seed in range(4)) <= sum(cost(Two(), seed) for seed in range(4))


def test_a_parameter_without_effect_keeps_its_default():
    assert search_on(Two(), lambda p, _: 1 + abs(math.log10(p.b) - 1)) == Two(b=10)


@dataclass(frozen=True)
class Bounded(One):
    def __post_init__(self):
        number("a", self.a, 0.7, 1.4)


def test_values_that_the_protocol_refuses_are_skipped():
    trial = Trial(Bounded(), *GROUND)
    scales = Scales(trial)
    assert scales.at((1,)) is None and scales.at((1 / 8,)) == Bounded(10 ** (1 / 8))
