"""The optimum, the projection and the violation of a sum of private terms."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim import Ball, Box, HalfSpace, InputError, NetsimWarning
from netsim.problems.sums import private_sum
from tests.problems.sums.examples import (
    KINDS,
    Deviation,
    Disc,
    Distance,
    Plane,
    Tax,
    by_cvxpy,
    regression,
    sets_around,
)

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:The features differ")

SOME_SETS = st.lists(st.sampled_from(KINDS), min_size=2, max_size=6)
AXIS, ACROSS, PLACE = np.array([0.6, 0.8, 0]), np.array([0.8, -0.6, 0]), np.array([1.0, -2.0, 0.5])


def assert_optimal(problem, rival):
    """CVXPY's point is the less exact, so it must be near and no better."""
    best = problem.optimum
    assert -1e-12 < problem.objective(rival) / best.value - 1 < 1e-7
    np.testing.assert_allclose(best.x, rival, atol=1e-4)


@settings(max_examples=8)
@given(st.integers(0, 999), SOME_SETS, st.booleans())
def test_the_optimum_is_cvxpys(seed, kinds, unscaled):
    random = np.random.default_rng(seed)
    data, fit = regression(5, scales=10 ** random.uniform(-1, 2, 5) if unscaled else 1, seed=seed)
    sets = [*sets_around(random.standard_normal(5), kinds, random), None, None, None]
    anchor = random.standard_normal(5)
    penalties = [*[None] * len(kinds), Distance(anchor, 2), Deviation(-anchor, 0.5), Tax(-5)]
    l1 = [0] * (len(sets) - 1) + [0.3]
    problem = netsim.least_squares(data, len(sets), l1=l1, constraint=sets, penalty=penalties)
    assert_optimal(problem, by_cvxpy(fit, 5, sets + penalties, 0.3))


@pytest.mark.parametrize("size", [6, pytest.param(450, marks=pytest.mark.slow)])
@pytest.mark.parametrize("shared", [False, True])
def test_the_optimum_on_planes_solves_the_linear_system(size, shared):
    data, _ = regression(size, rows=3 * size, scales=np.geomspace(0.01, 100, size) if size < 9 else 1)
    normals, X = np.random.default_rng(1).standard_normal((1 if shared else 2, size)), data.X
    halves = [HalfSpace(normals[-1], 1), HalfSpace(-3 * normals[-1], -3)]
    sets = Plane(normals[0], 1.0) if shared else [Plane(normals[0], 1.0), *halves]
    system = np.block([[X.T @ X, normals.T], [normals, np.zeros((len(normals),) * 2)]])
    exact = np.linalg.solve(system, [*X.T @ data.y, *np.ones(len(normals))])[:size]
    np.testing.assert_allclose(netsim.least_squares(data, 3, constraint=sets).optimum.x, exact, rtol=0, atol=1e-8)


def test_an_offset_in_the_data_does_not_stall_the_search():
    data, fit = regression(6, offset=1e3)
    sets = [Ball(5, center=0.3), HalfSpace([1, -1, 0, 0, 2, 0], 0), Box(-3, 3)]
    assert_optimal(netsim.least_squares(data, 3, constraint=sets), by_cvxpy(fit, 6, sets))


def test_costs_with_no_hessian_and_many_idle_sets():
    random = np.random.default_rng(0)
    sets, targets = sets_around(PLACE, [Disc] * 40, random), random.standard_normal((40, 3)) + 9
    expected = by_cvxpy(lambda x: cp.sum_squares(x - targets.mean(axis=0)), 3, sets)
    assert_optimal(netsim.averaging(targets, constraint=sets), expected)


def test_boxes_and_balls_about_zero_add_up_to_the_shared_term():
    data, _ = regression(3)
    for sets, one in [([Box(-1, 3), Box(-2, 1)], Box(-1, 1)), ([Ball(3), Ball(2)], Ball(2))]:
        private = netsim.least_squares(data, 2, l1=[0.25, 0.5], constraint=sets)
        assert (private.optimum.x == netsim.least_squares(data, 2, l1=0.75, constraint=one).optimum.x).all()


@pytest.mark.parametrize("other", [Ball(2, center=PLACE - 2 * AXIS), HalfSpace(AXIS, AXIS @ PLACE)], ids=repr)
def test_sets_that_only_touch_have_that_point_for_optimum(other):
    problem = netsim.least_squares(regression(3)[0], 2, constraint=[Ball(1, center=PLACE + AXIS), other])
    # A point at d along the tangent misses the ball by d²/2, which rounding hides up to d = √(2 eps) = 2e-8.
    np.testing.assert_allclose(problem.optimum.x, PLACE, rtol=0, atol=2 * np.sqrt(2 * np.finfo(float).eps))
    assert problem.objective(np.ones(3)) == problem.optimum.value


@pytest.mark.parametrize("kind", [Disc, lambda center, radius: Ball(radius, center=center)])
def test_the_optimum_in_a_thin_lens_is_on_its_rim(kind):
    rim = 1e-3
    sets = [kind(PLACE + side * np.sqrt(1 - rim**2) * AXIS, 1.0) for side in (1, -1)]
    best = netsim.averaging([PLACE + ACROSS, PLACE + AXIS], constraint=sets).optimum.x
    np.testing.assert_allclose(best, PLACE + rim * ACROSS, rtol=0, atol=1e-8)


@pytest.mark.slow
def test_an_optimum_that_is_not_reached_gets_a_warning():
    problem = netsim.least_squares(regression(3)[0], 2, constraint=[Disc(PLACE + AXIS, 1), Disc(PLACE - AXIS, 1)])
    with pytest.warns(NetsimWarning, match="inexact.*do more than touch"):
        np.testing.assert_allclose(problem.optimum.x, PLACE, atol=1e-5)


def test_separable_rows_get_a_warning_unless_the_sets_bound_the_weights():
    data = netsim.Dataset([[1, 0], [-1, 0], [2, 1]], [1, -1, 1])
    bounded = netsim.logistic(data, 2, constraint=[HalfSpace([0, 1], 1), Disc(np.zeros(2), 3)])
    assert np.linalg.norm(bounded.optimum.x) == pytest.approx(3)
    with pytest.warns(NetsimWarning, match="do not bound x.*no minimizer"):
        assert netsim.logistic(data, 2, constraint=[HalfSpace([0, 1], 1), None]).optimum.value < 1e-9


@settings(max_examples=20)
@given(st.integers(0, 999), SOME_SETS, st.sampled_from([1e-6, 1, 1e6]))
def test_the_projection_is_cvxpys_and_a_common_point_is_never_refused(seed, kinds, distance):
    random = np.random.default_rng(seed)
    inside, direction = random.standard_normal((2, 4))
    sets, v = sets_around(inside, kinds, random), inside + distance * direction
    term = private_sum(sets, 4)
    nearest = term.project(v)
    assert max(np.linalg.norm(each.project(nearest.copy()) - nearest) for each in sets) < 1e-12 * (1 + distance)
    assert (v - nearest) @ (inside - nearest) <= 1e-9 * (1 + distance) ** 2
    if distance == 1:
        np.testing.assert_allclose(nearest, by_cvxpy(lambda x: cp.sum_squares(x - v), 4, sets), atol=1e-4)
    for _ in range(7):
        term.project(random.standard_normal(4))
    assert (term.project(v) == nearest).all()


def test_the_prox_of_the_whole_sum():
    terms = [Ball(2, center=PLACE), Distance(AXIS, 1), Deviation(ACROSS, 0.3), HalfSpace(AXIS, -1)]
    expected = by_cvxpy(lambda x: cp.sum_squares(x - 3), 3, terms)
    np.testing.assert_allclose(private_sum(terms, 3).prox(np.full(3, 3.0), 0.5), expected, atol=1e-5)


def test_planes_that_meet_far_away_are_not_refused():
    term = private_sum([HalfSpace(AXIS, -1), HalfSpace(1e-8 * ACROSS - AXIS, 0)], 3)
    assert term.project(np.zeros(3)) @ ACROSS == pytest.approx(-1e8, rel=1e-5)


CORNERS = [Ball(1, center=1.1 * (np.cos(turn) * AXIS + np.sin(turn) * ACROSS)) for turn in (0, 2.1, 4.2)]


@pytest.mark.parametrize(
    ("sets", "who"),
    [
        ([Box(0, 1), None, Box([0, 2, 0], 3)], r"Agent 2 needs x\[1\] >= 2, and agent 0 needs x\[1\] <= 1"),
        ([Box(-9, 9), Ball(1), Ball(1, center=(2 + 1e-8) * AXIS)], "agents 1 and 2 "),
        ([HalfSpace(AXIS, -1), Ball(9), HalfSpace(-3 * AXIS, 2.99999)], "agents 0 and 2 "),
        ([Box(0.6, 1), Ball(1), None], "agents 0 and 1 "),
        ([Plane(AXIS, 0), None, Plane(AXIS, 1e-3)], "agents 0 and 2 .*convex"),
        ([Tax(1), Disc(-AXIS, 1), None], "agents 0 and 1 "),
        (CORNERS, "agents 0, 1 and 2 "),
    ],
)
def test_an_empty_intersection_is_refused_with_the_agents_at_fault(sets, who):
    with pytest.raises(InputError, match=f"intersection is empty.*{who}"):
        netsim.least_squares(regression(3)[0], 3, constraint=sets)


def test_an_empty_intersection_is_refused_without_a_reference_optimum_too():
    with pytest.raises(InputError, match="intersection is empty"):
        netsim.least_squares(regression(3)[0], 3, constraint=CORNERS, penalty=netsim.Saturating(0.1))


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 40), st.sampled_from([1e-3, 1]))
def test_the_violation_is_the_worst_of_all_pairs(seed, agents, spread):
    random = np.random.default_rng(seed)
    sets = sets_around(PLACE, random.choice(KINDS[: 1 + seed % 5], agents), random)
    points = PLACE + 0.1 * AXIS + spread * random.standard_normal((agents, 3))
    worst = max(np.linalg.norm(each.project(x.copy()) - x) for each in sets for x in points)
    assert private_sum(sets, 3).violation(points) == pytest.approx(worst, abs=1e-13)


def test_with_many_of_the_users_sets_the_violation_finds_a_stray_agent():
    sets = sets_around(PLACE, [Disc] * 100, np.random.default_rng(0))
    points = np.tile(PLACE, (100, 1))
    points[77] += AXIS
    worst = max(np.linalg.norm(each.project(points[77]) - points[77]) for each in sets)
    assert private_sum(sets, 3).violation(points) == pytest.approx(worst)
