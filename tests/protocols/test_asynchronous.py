"""The asynchronous methods against their papers' updates, under a scripted clock, and what they conserve."""

import numpy as np
import pytest

import graphs
import netsim
import protocols
from tests.protocols import matrices as m
from tests.protocols.matrices import DEGREE, LINKS, ZERO, C, N, R, grad, shrink

ORDER = np.random.default_rng(0).integers(N, size=30).tolist()
CLOCK = netsim.Scripted(ORDER)
STEP, RHO, L1 = 0.2, 0.4, 0.2


def pairs(links=LINKS):
    """Each waking agent, and the neighbour that it picks."""
    own = [iter(row) for row in m.draws(len(ORDER))[0]]
    return [(n, np.flatnonzero(links[n])[int(next(own[n]) * links[n].sum())]) for n in ORDER]


class Descent:
    def __init__(self):
        self.x, self.k = ZERO.copy(), np.zeros(N)

    def step(self, n):
        self.k[n] += 1
        return STEP / self.k[n] ** 0.75

    def descend(self, n):
        step = self.step(n)
        self.x[n] = shrink(self.x[n] - step * grad(self.x)[n], step, L1)


def test_abg():
    state = Descent()
    for n in ORDER:
        for j in np.flatnonzero(LINKS[n]):
            state.x[j] = (state.x[j] + state.x[n]) / 2
            state.descend(j)
    m.assert_equal(m.simulate(protocols.ABG(STEP, debias=False), l1=L1, clock=CLOCK), state.x)


def test_pwg():
    state = Descent()
    for n, j in pairs():
        state.descend(n)
        state.descend(j)
        state.x[[n, j]] = state.x[[n, j]].mean(axis=0)
    m.assert_equal(m.simulate(protocols.PWG(STEP, debias=False), l1=L1, clock=CLOCK), state.x)


def test_ad_psgd_takes_its_gradient_before_averaging_and_its_step_after():
    state = Descent()
    for n, j in pairs():
        gradient = grad(state.x)[n]
        state.x[[n, j]] = state.x[[n, j]].mean(axis=0)
        state.x[n] -= state.step(n) * gradient
    m.assert_equal(m.simulate(protocols.ADPSGD(STEP, debias=False), clock=CLOCK), state.x)


def test_edge_admm_in_its_primal_and_dual_variables():
    x, z, duals = ZERO.copy(), np.zeros((N, N, m.P)), np.zeros((N, N, m.P))
    for v, w in pairs():
        for n in (v, w):
            x[n] = m.argmin(n, RHO * DEGREE[n], (RHO * z[n] - duals[n]).sum(axis=0), L1)
        z[v, w] = z[w, v] = (x[v] + x[w]) / 2
        duals[v, w] += RHO * (x[v] - x[w]) / 2
        duals[w, v] = -duals[v, w]
    m.assert_equal(m.simulate(protocols.EdgeADMM(RHO, accuracy=1e-16), l1=L1, clock=CLOCK), x)


def test_relaxed_admm():
    x, z, alpha = ZERO.copy(), np.zeros((N, N, m.P)), 0.8
    for n in ORDER:
        x[n] = m.argmin(n, RHO * DEGREE[n], z[n].sum(axis=0), L1)
        for j in np.flatnonzero(LINKS[n]):
            z[j, n] = (1 - alpha) * z[j, n] - alpha * z[n, j] + 2 * alpha * RHO * x[n]
    m.assert_equal(m.simulate(protocols.RelaxedADMM(RHO, 1e-16, alpha), l1=L1, clock=CLOCK), x)


def test_asy_sonata_with_a_counter_and_a_buffer_on_each_link():
    x, v, z, g = (ZERO.copy() for _ in range(4))
    counters, buffers = np.zeros((2, N, N, m.P))
    for n in ORDER:
        v[n] = x[n] - STEP * z[n]
        x[n] = R[n] @ v
        half = z[n] + (counters[n] - buffers[n]).sum(axis=0) + grad(x)[n] - g[n]
        g[n], buffers[n], z[n] = grad(x)[n], counters[n], C[n, n] * half
        counters[:, n] += np.outer(C[:, n] * (np.arange(N) != n), half)
    m.assert_equal(m.simulate(protocols.ASYSONATA(STEP), m.ONE_WAY, clock=CLOCK), x)


def test_pairwise_gossip():
    x = m.SLOPES.copy()
    for n, j in pairs():
        x[[n, j]] = x[[n, j]].mean(axis=0)
    m.assert_equal(m.simulate(protocols.PairwiseGossip(), clock=CLOCK), x)


def test_push_sum():
    mass = np.column_stack([m.SLOPES, np.ones(N)])
    for n, j in pairs((m.HEARS - m.EYE).T):
        mass[n] /= 2
        mass[j] += mass[n]
    m.assert_equal(m.simulate(protocols.PushSum(), m.ONE_WAY, clock=CLOCK), mass[:, :-1] / mass[:, -1:])


def test_robust_push_sum_is_push_sum_with_mailboxes():
    x, mass, waiting = m.SLOPES.copy(), np.column_stack([m.SLOPES, np.ones(N)]), np.zeros((N, m.P + 1))
    for n in ORDER:
        total = mass[n] + waiting[n]
        x[n] = total[:-1] / total[-1]
        waiting += np.outer(C[:, n], total)
        mass[n], waiting[n] = C[n, n] * total, 0
    m.assert_equal(m.simulate(protocols.RobustPushSum(), m.ONE_WAY, clock=CLOCK), x)


def test_pwg_keeps_the_sum_under_long_delays():
    class Spread(protocols.PWG):
        def setup(self, lab):
            return super().setup(lab) | {"x": m.SLOPES, "step": 0}

    run = m.simulate(Spread(), clock=CLOCK, delay=netsim.Exponential(5))
    assert np.abs(run.x - m.SLOPES).max() > 0.01
    np.testing.assert_allclose(run.x.sum(axis=0), m.SLOPES.sum(axis=0), rtol=0, atol=1e-13)


def limit_of(protocol, values, graph, **conditions):
    network = netsim.Network(graph, **conditions)
    return netsim.simulate(protocol, netsim.averaging(values), network, rounds=1500, engine="simpy").x.mean()


@pytest.mark.filterwarnings("ignore:.*ended far from the optimum")
@pytest.mark.parametrize("kind", [protocols.ABG, protocols.PWG])
def test_debiasing_on_a_star(kind):
    values, star = [6.0, 0, 0, 0, 0, 0], graphs.star(6)
    assert limit_of(kind(debias=False), values, star) > 1.25
    assert limit_of(kind(), values, star) == pytest.approx(1, abs=0.08)


@pytest.mark.filterwarnings("ignore:.*ended far from the optimum")
@pytest.mark.parametrize("kind", [protocols.ABG, protocols.ADPSGD])
def test_debiasing_with_a_slow_clock(kind):
    setting = [0, 0, 0, 4.0], graphs.complete(4)
    clock = netsim.Poisson([1, 1, 1, 0.2])
    assert limit_of(kind(debias=False), *setting, clock=clock) < 0.85
    assert limit_of(kind(), *setting, clock=clock) == pytest.approx(1, abs=0.1)


def test_loss_misleads_push_sum_but_not_its_running_sums():
    setting = [0, 0, 0, 4.0], graphs.ring(4, directed=True)
    with pytest.warns(netsim.NetsimWarning, match="lost messages"):
        assert 0.01 < abs(limit_of(protocols.PushSum(), *setting, drop=0.6) - 1) < 3
    assert limit_of(protocols.RobustPushSum(), *setting, drop=0.6) == pytest.approx(1, abs=1e-9)


def test_running_sums_outlast_a_long_partition():
    cut = netsim.Partition([0], at=2, until=1300)
    assert limit_of(protocols.RobustPushSum(), [0, 0, 3.0], graphs.ring(3), faults=[cut]) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("protocol", [protocols.RelaxedADMM(), protocols.EdgeADMM(), protocols.ASYSONATA()], ids=repr)
def test_a_missing_message_is_not_read_as_zero(protocol):
    """Agents that hear nothing for a while, all at the optimum 5, do not drift towards 0."""
    problem = netsim.averaging([5.0, 5.0, 5.0])
    network = netsim.Network(graphs.ring(3), faults=[netsim.Partition([0], at=400)])
    run = netsim.simulate(protocol, problem, network, time=450, engine="simpy")
    assert run.summary()["messages"]["dropped"] > 20
    np.testing.assert_allclose(run.x, 5, atol=1e-6)
