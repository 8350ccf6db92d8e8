"""Clocks and links against their theory, with fixed seeds."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import graphs
import netsim
import protocols
from netsim.streams import Random
from tests.helpers import ENGINES, small_problem

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")


def run(graph=None, time=20_000, engine="compiled", **conditions):
    graph = graph or graphs.path(2)
    network = netsim.Network(graph, **conditions)
    return netsim.simulate(
        protocols.DAPD(), small_problem(len(graph)), network, time=time, engine=engine, record=400_000
    )


def events(result, kind, agent=0):
    return result.events[(result.events["kind"] == kind) & (result.events["agent"] == agent)]


def fits(sample, distribution):
    return len(sample) > 1000 and stats.kstest(sample, distribution.cdf).pvalue > 1e-3


def test_streams_are_uniform_and_unrelated():
    random, draws = Random(), []
    for key, purpose, counter in itertools.product((0, 1), (0, 1), range(5000)):
        random.seek(key, purpose, counter)
        draws.append([random.uniform(), random.uniform()])
    streams = np.array(draws).reshape(4, 5000, 2).transpose(0, 2, 1).reshape(8, 5000)
    assert fits(streams.ravel(), stats.uniform())
    with_lags = np.vstack([streams[:, 1:], streams[:, :-1]])
    assert np.abs(np.corrcoef(with_lags) - np.eye(16)).max() < 4 / math.sqrt(5000)


@pytest.mark.parametrize(
    ("delay", "theory"),
    [
        (netsim.Uniform(0.1, 0.7), stats.uniform(0.1, 0.6)),
        (netsim.Exponential(0.4), stats.expon(scale=0.4)),
        (netsim.LogNormal(0.4, 0.8), stats.lognorm(0.8, scale=0.4 * math.exp(-0.32))),
        (netsim.Pareto(0.4, 3), stats.pareto(3, scale=0.4 * 2 / 3)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_delays_have_their_distribution_and_mean(delay, theory):
    sent = events(run(delay=delay), "send")
    assert fits(sent["end"] - sent["start"], theory)
    assert theory.mean() == pytest.approx(0.4) == delay.expected()


def test_each_link_has_its_own_delay_however_it_is_given():
    graph = graphs.path(3)
    graph.edges[0, 1]["lag"], graph.edges[1, 2]["lag"] = 1, 2
    matrix = np.array([[0, 1, 9], [1, 0, 2], [9, 2, 0]])
    for form in ("lag", [1, 2], {(1, 0): 1, (1, 2): 2}, matrix):
        for delay in (form, netsim.Constant(form)):
            sent = run(graph, 20, delay=delay).events.query("kind == 'send'")
            np.testing.assert_allclose(sent["end"] - sent["start"], matrix[sent["agent"], sent["peer"]])


def test_poisson_clocks_have_their_rates_and_stragglers_are_slower():
    result = run(clock=netsim.Poisson([3, 1]), stragglers=netsim.Stragglers(agents=[1], slowdown=5))
    assert fits(np.diff(events(result, "wake", 0)["time"]), stats.expon(scale=1 / 3))
    assert fits(np.diff(events(result, "wake", 1)["time"]), stats.expon(scale=5))


def test_a_fraction_of_the_agents_straggle():
    result = run(graphs.ring(30), 100, clock=netsim.Periodic(), stragglers=netsim.Stragglers(0.1, 10))
    assert result.per_agent["wakeups"].value_counts().to_dict() == {100: 27, 10: 3}


def test_jitter_does_not_accumulate_and_drift_does():
    times = events(run(clock=netsim.Periodic(2, drift=[0.01, 0], jitter=0.25)), "wake")["time"]
    assert fits(times / 2.02 - np.arange(1, len(times) + 1), stats.uniform(-0.25, 0.5))
    periods = 1000 / run(graphs.ring(50), 1000, clock=netsim.Periodic(drift=0.2)).per_agent["wakeups"]
    assert 0.79 < periods.min() < 0.85 and 1.15 < periods.max() < 1.21


def test_subsets_wake_each_agent_with_its_probability():
    result = run(clock=netsim.Subsets(0.3))
    first, second = (set(events(result, "wake", n)["time"]) for n in (0, 1))
    assert len(first) == pytest.approx(6000, rel=0.03)
    assert len(first & second) == pytest.approx(1800, rel=0.07)


def bursts(result):
    lost = np.zeros(result.per_link["sent"][0] + 1, bool)
    lost[events(result, "lose")["stamp"]] = True
    return lost.mean(), np.mean([len(list(burst)) for is_lost, burst in itertools.groupby(lost) if is_lost])


def test_losses_are_independent_or_come_in_bursts():
    assert bursts(run(drop=0.2)) == pytest.approx((0.2, 1 / 0.8), rel=0.04)
    assert bursts(run(time=50_000, drop=netsim.GilbertElliott(0.05, 0.2))) == pytest.approx((0.2, 5), rel=0.06)
    leaky = netsim.GilbertElliott(0.1, 0.3, good_loss=0.1, bad_loss=0.5)
    assert bursts(run(drop=leaky))[0] == pytest.approx(0.2, rel=0.05)


@pytest.mark.parametrize("limit", ["bandwidth", "uplink"])
def test_a_link_is_an_m_d_1_queue(limit):
    service = 0.6  # of a 64-byte message, at one arrival per second
    sent = events(run(time=60_000, **{limit: 64 / service}), "send")
    wait = (sent["start"] - sent["time"]).mean() - service
    assert wait == pytest.approx(service**2 / (2 * (1 - service)), rel=0.05)


def test_a_high_degree_costs_time_on_the_uplink():
    sent = events(run(graphs.star(5), 1, clock=netsim.Scripted([0]), uplink=64, bandwidth=128), "send")
    assert sent["end"].tolist() == [2.5, 3.5, 4.5, 5.5]


def test_duplicates_are_sent_counted_and_discarded():
    totals = run(duplicate=0.25).summary()
    assert totals["duplicated"] == pytest.approx(0.25 * totals["gradients"], rel=0.03)
    assert totals["messages"]["sent"] == totals["gradients"] + totals["duplicated"]
    assert totals["stale"] == totals["duplicated"]


def test_churn_has_its_mean_times():
    result = run(faults=[netsim.Churn(up=8, down=2)])
    crashes, returns = (events(result, kind)["time"].to_numpy() for kind in ("crash", "recover"))
    assert fits(returns - crashes[: len(returns)], stats.expon(scale=2))
    assert fits(crashes[1:] - returns[: len(crashes) - 1], stats.expon(scale=8))


@dataclass(frozen=True)
class Weibull(netsim.Delay):
    scale: float
    shape: float

    def sample(self, random):
        return self.scale * random.exponential() ** (1 / self.shape)


@dataclass(frozen=True)
class Slowing(netsim.Clock):
    pace: float

    def tick(self, count, last, random):
        return last + self.pace * count


@pytest.mark.parametrize("engine", ENGINES)
def test_a_users_own_delay_and_clock(engine):
    sent = events(run(time=1500, engine=engine, delay=Weibull(2, 1.5)), "send")
    assert fits(sent["end"] - sent["start"], stats.weibull_min(1.5, scale=2))
    assert events(run(time=20, engine=engine, clock=Slowing([1, 2])), "wake", 1)["time"].tolist() == [2, 6, 12, 20]


@dataclass(frozen=True)
class Echo(netsim.Protocol):
    """Each agent sends one fixed vector; x is the last that it received."""

    def setup(self, lab):
        return {"own": lab.problem.values, "heard": lab.inbox()}

    @staticmethod
    def on_wake(a):
        a.broadcast(a.own)

    @staticmethod
    def on_message(a, j):
        a.x = a.heard[j]


VECTOR = np.array([0.3, -2.0, 1.0, 0.1, -0.7])


def received(**conditions):
    network = netsim.Network(graphs.path(2), clock=netsim.Periodic([1, 1e9]), **conditions)
    simulation = netsim.Simulation(Echo(), netsim.averaging([VECTOR, VECTOR]), network)
    seen = [simulation.step() and simulation.step() and simulation.x[1] for _ in range(1500)]
    totals = simulation.run(time=1500).summary()
    return np.array(seen), totals["floats_sent"] / 1500, totals["bytes_sent"] / 1500


def test_top_k_sends_the_largest_entries_and_their_indices():
    seen, floats, size = received(compress=netsim.TopK(3))
    assert (seen == [0, -2, 1, 0, -0.7]).all()
    assert (floats, size) == (3, 3 * 8 + 2)  # three indices of three bits


def test_random_k_keeps_each_entry_equally_often():
    seen, _, size = received(compress=netsim.RandomK(2))
    assert ((seen != 0).sum(axis=1) == 2).all() and size == 17
    np.testing.assert_allclose(seen.mean(axis=0), 0.4 * VECTOR, rtol=0.1)


def test_quantization_is_unbiased():
    seen, _, size = received(compress=netsim.Quantize(2))
    np.testing.assert_allclose(np.unique(seen.round(12)), [-2, -2 / 3, 2 / 3, 2])
    np.testing.assert_allclose(seen.mean(axis=0), VECTOR, atol=0.05)
    assert size == 8 + 2  # the scale, and five entries of two bits


def test_channel_noise_is_gaussian():
    assert fits((received(noise=0.1)[0] - VECTOR).ravel(), stats.norm(scale=0.1))


@dataclass(frozen=True)
class RareErlang(netsim.Delay):
    stages: int

    def sample(self, random):
        total = 0.0
        if random.uniform() < 0.0005:
            for _ in range(self.stages):
                total += random.exponential()
        return total


class Shifted(netsim.Exponential):
    def sample(self, random):
        return 5 + self.mean * random.exponential()


@pytest.mark.parametrize("engine", ENGINES)
def test_a_users_delay_is_drawn_however_rare_and_its_ints_stay_ints(engine):
    sent = run(time=4000, engine=engine, delay=RareErlang(400)).events.query("kind == 'send' and end > start")
    assert len(sent) > 0
    np.testing.assert_allclose(sent["end"] - sent["start"], 400, rtol=0.2)


def test_a_subclass_that_draws_otherwise_does_not_inherit_the_mean():
    network = netsim.Network(graphs.path(2), delay=Shifted(0), drop=1e-12)
    totals = netsim.simulate(protocols.DGD(), small_problem(2), network, rounds=10).summary()
    assert totals["time"] > 50 and totals["resent"] == 0
