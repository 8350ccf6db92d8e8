"""Judging runs from a given start, with attackers, without a reference, and while the optimum moves."""

import math

import numpy as np
import pandas as pd
import pytest

import graphs
import netsim
import protocols
from netsim.simulation import sampling

RING = netsim.Network(graphs.ring(4))
CENTRES = np.array([[0.1, 0.4], [0.2, -0.3], [0.5, 0.1], [0.3, 0.2]])


def simulate(problem, network=RING, protocol=None, **how):
    return netsim.simulate(protocol or protocols.DAPD(), problem, network, engine="simpy", **how)


def bowls(centres=CENTRES, **options):
    costs = [netsim.Cost(lambda x, c=c: np.sum((x - c) ** 2) / 2, lambda x, c=c: x - c, 1) for c in centres]
    return netsim.custom(costs, 2, **options)


def wells(shift=0.0, unit=1.0, **options):
    """Each cost is flat far from its centre."""

    def cost(centre):
        def off(x):
            return (x - shift) / unit - centre

        value, slope = lambda x: np.sum(1 - 1 / (1 + off(x) ** 2)), lambda x: 2 * off(x) / (1 + off(x) ** 2) ** 2 / unit
        return netsim.Cost(value, slope, 2 / unit**2)

    return netsim.custom([cost(centre) for centre in CENTRES], 2, convex=False, **options)


def circling(speed=1.0, centres=CENTRES):
    def where(t):
        return np.array([math.cos(speed * t + math.pi / 2), math.sin(speed * t)])

    def cost(c):
        return netsim.Cost(lambda x, t: np.sum((x - c - where(t)) ** 2) / 2, lambda x, t: x - c - where(t), 1)

    return netsim.custom([cost(c) for c in centres], 2, moving=True, optimum=lambda t: centres.mean(axis=0) + where(t))


def fit(**options):
    """The same F as `bowls`, but for a factor."""
    return netsim.least_squares(netsim.Dataset(np.tile(np.eye(2), (4, 1)), CENTRES.ravel()), 4, **options)


@pytest.mark.parametrize("build", [bowls, fit])
def test_a_far_start_does_not_flatter(build):
    run = simulate(build(start=[1e5, -1e5]), tol=1e-6)
    best = CENTRES.mean(axis=0)
    assert run.trace["gap"][0] == 1 and run.status == "converged"
    assert np.sum((run.x.mean(axis=0) - best) ** 2) <= 1e-6 * best @ best


def test_a_start_at_the_optimum_is_said_to_be_one():
    with pytest.warns(netsim.NetsimWarning, match="start already meets"):
        assert simulate(bowls(start=CENTRES.mean(axis=0))).summary()["turns"] == 0
    # Here only their mean is right.
    run = simulate(bowls(start=CENTRES))
    assert run.status == "converged" and run.trace["gap"].abs().max() < 10
    np.testing.assert_allclose(run.x, np.tile(CENTRES.mean(axis=0), (4, 1)), atol=1e-4)


def test_a_near_start_is_held_to_its_own_gap():
    problem = bowls(start=CENTRES.mean(axis=0) + 1e-4)
    run = simulate(problem, tol=1e-4)
    assert run.trace["gap"][0] == 1 and np.abs(run.x.mean(axis=0) - problem.optimum.x).max() < 2e-6
    with pytest.warns(netsim.NetsimWarning, match="already near the optimum"):
        assert simulate(fit(start=CENTRES.mean(axis=0) + 1e-6), tol=1e-4, gradients=150).status == "budget"


def test_small_numbers_round_an_optimum_at_zero_do_not_flatter():
    run = simulate(bowls(np.zeros((4, 2)), start=1e-6 * (CENTRES - CENTRES.mean(axis=0))), tol=1e-6)
    assert run.status == "converged" and np.abs(run.x).max() < 1e-8


class Alone(netsim.Protocol):
    """Agent 0 blows up, and the others stay where they are."""

    def setup(self, lab):
        return {}

    @staticmethod
    def on_wake(a):
        if a.id == 0:
            a.x = 1e100 * (a.x + 1)


def test_attackers_are_left_out(tmp_path):
    problem = bowls(start=CENTRES + 1)
    network = netsim.Network(graphs.ring(4), faults=[netsim.Byzantine([0])])
    run = simulate(problem, network, Alone(), time=9, metrics=["worst_gap", {"theirs": lambda s: s.x[~s.honest].max()}])
    last, honest = run.summary(), CENTRES[1:] + 1
    assert run.status == "budget" and last["theirs"] is None and last["gap"] == 1
    assert last["agent_objective"] == problem.objective(honest[0])
    assert last["consensus"] == pytest.approx(honest.var(axis=0).sum() / np.sum(problem.optimum.x**2))
    run.save(tmp_path)
    run = netsim.load_run(tmp_path)
    assert run.honest.tolist() == run.per_agent["honest"].tolist() == [False, True, True, True]
    assert "1 of 4 agents" in run._repr_html_()
    assert netsim.pictures.space_time(run).get_yticklabels()[0].get_text() == "0 (attacker)"
    assert netsim.pictures.traffic(run).get_legend().get_texts()[0].get_text() == "attacker"
    assert netsim.pictures.paths(run, problem).get_xlim()[1] < 3


def test_without_a_reference_the_gradient_norm_is_judged(tmp_path):
    problem = wells()
    run = simulate(problem, tol=1e-5, metrics=["worst_gap"])
    first, last = (np.linalg.norm(problem.gradient(x)) for x in ([0, 0], run.x.mean(axis=0)))
    assert run.status == "converged" and last <= 1e-5 * first and run.summary()["consensus"] <= 1e-5
    assert run.trace["gradient_norm"].iloc[[0, -1]].tolist() == pytest.approx([first, last])
    assert (
        run.trace[["gap", "agent_gap", "worst_gap", "distance"]].isna().all(axis=None)
        and run.events["error"].isna().all()
    )
    run.save(tmp_path)
    run = netsim.load_run(tmp_path)
    assert run.summary()["optimum"] is None and np.isnan(run.x_star).all()
    assert "nan" not in repr(run) + run._repr_html_() + netsim.Simulation(protocols.DAPD(), problem, RING).step()
    assert [line.get_label() for line in run.plot().lines] == ["gradient norm", "consensus error"]
    assert "optimum" not in [line.get_label() for line in netsim.pictures.paths(run, problem).lines]
    for refused in (lambda: run.plot(y="gap"), lambda: simulate(problem, tol={"gap": 1e-3})):
        with pytest.raises(netsim.InputError, match="gradient_norm"):
            refused()
    with pytest.raises(netsim.InputError, match="something else"):
        netsim.pictures.paths(run, wells(shift=0.2))


def test_the_error_without_a_reference_has_no_origin_and_no_unit():
    plain = simulate(wells(), gradients=60).trace
    moved = simulate(wells(shift=500.0, unit=0.01, start=[500, 500]), gradients=60).trace
    np.testing.assert_allclose(moved[["error", "consensus"]], plain[["error", "consensus"]], rtol=1e-6, atol=1e-12)


def test_a_given_optimum_gives_gaps_but_is_not_judged_by():
    run = simulate(wells(optimum=simulate(wells(), tol=1e-9).x.mean(axis=0)), tol=1e-4)
    assert "gradient norm" in run.reason and run.trace["gap"][0] == 1 and run.summary()["distance"] < 1e-4


@pytest.mark.filterwarnings("ignore:decay = 0")
def test_runs_without_a_reference_diverge_and_stall():
    assert simulate(bowls(convex=False), protocol=protocols.DGD(step=5, decay=0)).status == "diverged"
    assert simulate(wells(), protocol=protocols.DGD(step=0.1, decay=0)).status == "stalled"


@pytest.mark.filterwarnings("ignore:.*outside its theory")
def test_a_blow_up_is_not_always_blamed_on_the_steps():
    slope = netsim.Cost(lambda x: x.sum() - x @ x / 2, lambda x: 1 - x, 1)
    assert "no lower bound" in simulate(netsim.custom([slope] * 4, 2, convex=False)).reason
    network = netsim.Network(graphs.ring(4), faults=[netsim.Byzantine([0], netsim.SignFlip(1e30))])
    assert "attackers" in simulate(bowls(), network, gradients=100).reason


def test_a_start_on_a_maximum_is_remarked_on():
    hill = netsim.Cost(lambda x: np.cos(x).sum(), lambda x: -np.sin(x), 1)
    with pytest.warns(netsim.NetsimWarning, match="saddle or a maximum"):
        simulate(netsim.custom([hill] * 4, 1, convex=False))


def test_agents_outside_each_others_sets_have_not_converged():
    """F is taken at the projection, and that of the unconstrained optimum is x* here."""
    problem = fit(constraint=[netsim.Box(1, 2), None, None, None], start=CENTRES.mean(axis=0))
    still = type(
        "Still", (Alone,), {"on_wake": staticmethod(lambda a: None), "proximal": True, "private_terms": True}
    )()
    last = simulate(problem, protocol=still, tol=1e-3, rounds=1).summary()
    assert last["status"] == "budget" and abs(last["gap"]) < 1e-9 and last["consensus"] == 0 and last["error"] > 0.5


def test_a_moving_optimum_is_that_of_the_moment():
    problem, seen = circling(), []
    run = simulate(problem, time=20, metrics={"keep": lambda s: seen.append((s.time, s.x)) or 0})
    size = np.sum(CENTRES.mean(axis=0) ** 2)
    best = [CENTRES.mean(axis=0) + [-math.sin(t), math.sin(t)] for t, _ in seen]
    misses = np.array([x - at for (_, x), at in zip(seen, best, strict=True)])
    np.testing.assert_allclose(run.trace["distance"], np.square(misses).sum(axis=2).mean(axis=1) / size)
    np.testing.assert_allclose(run.trace["gap"], np.square(misses.mean(axis=1)).sum(axis=1) / size)
    np.testing.assert_allclose(run.x_star, best[-1])
    assert run.events["error"].isna().all()
    assert netsim.pictures.paths(run, problem).lines[-1].get_label() == "optimum at 20 s"


def test_an_optimum_that_starts_at_zero_but_for_rounding_sets_no_unit():
    run = simulate(circling(centres=np.zeros((4, 2))), time=5)
    assert run.status == "budget" and run.trace["gap"].max() < 100


def test_a_moving_problem_never_converges_in_silence():
    with pytest.raises(netsim.InputError, match="Give it a budget"):
        simulate(circling(), tol=1e-3)
    with pytest.warns(netsim.NetsimWarning, match="not applied"):
        assert simulate(circling(0.01), tol=0.5, time=20).status == "budget"
    with pytest.warns(netsim.NetsimWarning, match="need not last"):
        assert simulate(circling(0.01), tol={"error": 0.5}, time=20).status == "converged"


def test_samples_of_a_moving_problem_are_even_bounded_and_out_of_step(monkeypatch, tmp_path):
    monkeypatch.setattr(sampling, "_MOST_ROWS", 60)
    network = netsim.Network(graphs.ring(4), clock=netsim.Periodic(1))
    trace = simulate(circling(), network, rounds=300).trace
    assert 30 < len(trace) <= 61
    assert np.histogram(trace["rounds"], 3)[0].min() >= len(trace) / 5
    assert np.bincount(trace["rounds"].astype(int) % 4, minlength=4).min() >= len(trace) / 10
    simulate(circling(), network, gradients=500, checkpoint=tmp_path / "c.npz")
    continued = simulate(circling(), network, rounds=300, checkpoint=tmp_path / "c.npz")
    pd.testing.assert_frame_equal(continued.trace, trace)
