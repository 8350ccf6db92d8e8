"""What the options mean, and the prox of one agent's terms."""

import cvxpy as cp
import numpy as np
import pytest

import netsim
from netsim import Ball, Box, HalfSpace, InputError, Term, solvers
from netsim.problems.sums import term_of
from netsim.results.collect import describe, inputs_of
from netsim.support.fingerprint import identify
from tests.problems.sums.examples import Deviation, Disc, Distance, Plane, Tax, by_cvxpy, regression

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

DATA, FIT = regression(3)
POINT, ANCHOR = np.array([2.0, -1.5, 0.1]), np.array([0.3, 0.4, -0.2])
OFF_CENTRE, BELOW = Ball(0.7, center=[1, 0.2, -0.5]), HalfSpace([2, -1, 0.5], -1)


def problem(agents=3, **options):
    return netsim.least_squares(DATA, agents, **options)


@pytest.mark.parametrize(
    ("l1", "constraint", "penalty"),
    [
        (0.6, OFF_CENTRE, None),
        (0.6, BELOW, None),
        (0.6, HalfSpace(1, -2), Deviation(ANCHOR, 0.4)),
        (0.6, Box(-0.2, [1, 1, 0]), Deviation(ANCHOR, 2)),
        (0.6, None, Tax(-0.4)),
        (0, Ball(0.5), Distance(ANCHOR, 1.5)),
        (0, BELOW, Distance(ANCHOR, 0.5)),
        (0, Plane(ANCHOR, 1.0), None),
    ],
)
def test_the_prox_of_a_combination_is_exact(l1, constraint, penalty):
    term, point = term_of(l1, constraint, penalty, agents=1, penalized=np.ones(3, bool)), POINT.copy()
    expected = by_cvxpy(lambda x: cp.sum_squares(x - POINT) / (2 * 0.8), 3, [constraint, penalty], l1)
    np.testing.assert_allclose(term.prox(point, 0.8), expected, atol=1e-5)
    assert (point == POINT).all()


def test_the_multiplier_is_found_to_rounding():
    term = term_of(1.0, HalfSpace([1, 1, 1], -0.25), agents=1, penalized=np.ones(3, bool))
    np.testing.assert_allclose(term.prox(np.array([3.0, -1.0, 1.0]), 1.0), [0.875, -1.125, 0], rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    "options",
    [
        {"l1": 0.1, "constraint": [None, Disc(ANCHOR, 1), None]},
        {"l1": [0, 0.1, 0], "penalty": Distance(ANCHOR, 1)},
        {"constraint": Box(0, 1), "penalty": [None, Distance(ANCHOR, 1), None]},
        {"constraint": [None, Plane(ANCHOR, 0), None], "penalty": Deviation(ANCHOR, 1)},
        {"constraint": [None, BELOW, None], "penalty": Tax(0)},
    ],
)
def test_a_combination_with_no_known_prox_is_refused(options):
    with pytest.raises(InputError, match=r"Agent 1: .*write their sum as one Term"):
        problem(**options)


def test_a_list_is_summed_and_one_value_is_shared():
    shared = problem(l1=0.9, penalty=Deviation(ANCHOR, 0.6), constraint=Box(-1, 1))
    boxes, parts = [Box(-1, 5), None, Box(-5, 1)], [Deviation(ANCHOR, 0.6), None, None]
    for private in (
        problem(l1=[0.5, 0, 0.4], penalty=Deviation(ANCHOR, 0.6), constraint=Box(-1, 1)),
        problem(l1=0.9, penalty=parts, constraint=boxes),
    ):
        assert private.objective(POINT) == pytest.approx(shared.objective(POINT), rel=1e-14)
        np.testing.assert_allclose(private.optimum.x, shared.optimum.x, atol=1e-11)
    own = problem(l1=0.9, constraint=boxes).term.own_prox
    np.testing.assert_allclose([own(n, POINT, 1.0) for n in range(3)], [[1.7, -1, 0], [1.7, -1.2, 0], [1, -1.2, 0]])


def test_penalties_leave_the_intercept_alone():
    data = netsim.Dataset(DATA.X, DATA.y + 50)
    x = netsim.least_squares(data, 2, intercept=True, l1=[1e3, 0], penalty=[None, Distance(0 * ANCHOR, 9)]).optimum.x
    np.testing.assert_allclose(x, [0, 0, 0, data.y.mean()], atol=1e-10)


def test_agents_start_in_their_own_sets_and_know_no_other():
    private = problem(constraint=[Box(1, 2), None, HalfSpace([-1, 0, 0], -1.5)])
    np.testing.assert_allclose(private.start, [[1, 1, 1], [0, 0, 0], [1.5, 0, 0]])
    np.testing.assert_allclose(private.origin, [1.5, 1, 1])


def test_a_key_reads_every_entry_and_not_the_kind_of_list():
    def key(**options):
        return identify(inputs_of(problem(20, **options)), across_releases=True).digest

    weights, balls = np.linspace(0, 1, 20), [Ball(1)] * 19
    assert key(l1=weights) == key(l1=list(weights)) == key(l1=tuple(weights.tolist())) != key(l1=weights[::-1])
    lasts = Ball(1), Ball(1, center=0.1), Disc(ANCHOR, 1), Disc(-ANCHOR, 1), None
    assert len({key(constraint=[*balls, last]) for last in lasts} | {key(constraint=Ball(1))}) == 6
    assert len(repr(problem(20, constraint=[*balls, None]))) < 300


def test_a_ball_about_zero_is_described_as_it_was_before_it_had_a_centre():
    assert (describe(Ball(2)), repr(Ball(2))) == ({"type": "Ball", "radius": 2}, "Ball(radius=2)")
    assert describe(Ball(2, center=[1, 0]))["center"] == [1, 0]


def test_a_class_is_separable_only_if_it_says_so():
    class Rounded(Box):
        def project(self, v):
            return Ball(1).project(v)

    class Renamed(Deviation):
        pass

    assert Renamed.separable and not Rounded.separable and not Plane.separable
    assert problem(constraint=[Box(0, 1), None, None], penalty=Deviation(ANCHOR, 1)).separable
    for joint in (Plane(ANCHOR, 0), BELOW, Ball(1), Rounded()):
        private = problem(constraint=[None, joint, None])
        assert not private.separable and not problem(constraint=joint).separable
        with pytest.raises(InputError, match="must be one number"):
            private.term.own_prox(1, POINT, np.array([1.0, 2, 3]))


def written(**members):
    return type("Mine", (Term,), members)()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraint": [Box(0, 1), None]}, "2 entries for 3 agents"),
        ({"l1": [0.1, -1, 0]}, r"l1\[1\] must be at least 0"),
        ({"l1": np.ones((3, 3))}, r"l1\[0\] must be one number"),
        ({"constraint": [None, None, (0, 1)]}, r"constraint\[2\] must be a netsim.Box"),
        ({"constraint": Plane}, "Call the class"),
        ({"constraint": [None, HalfSpace([1, 2], 0), None]}, r"Agent 1: The normal has shape \(2,\)"),
        ({"constraint": Ball(1, center=[0, 0])}, r"center has shape \(2,\)"),
        ({"constraint": Plane(np.ones(2), 0)}, "Plane failed on a vector of 3 numbers"),
        ({"constraint": written(project=lambda _, v: v[:2])}, "must return 3 numbers"),
        ({"constraint": written(project=lambda _, v: v / 2)}, "moves a point that it has just projected"),
        ({"constraint": written(project=lambda _, v: v / np.linalg.norm(v), separable=True)}, "says that it is separ"),
        ({"penalty": written(value=lambda _, x: x @ x)}, "has no prox"),
        ({"penalty": written(prox=lambda _, v, step: v / (1 + step))}, "needs the term's value too"),
        ({"penalty": written(value=lambda _, x: x @ x, prox=lambda _, v, step: v / (1 + step))}, "does not match"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(InputError, match=message):
        problem(**options)


@pytest.mark.parametrize("term", [OFF_CENTRE, BELOW], ids=repr)
def test_the_solvers_take_the_new_sets_or_refuse_them(term):
    fit = solvers.Smooth(DATA.X, DATA.y, weight=1 / len(DATA.y))
    found = solvers.solve(solvers.FISTA(), solvers.Composite(fit, term), tol=1e-10).x
    np.testing.assert_allclose(found, by_cvxpy(FIT, 3, [term]), atol=1e-5)
    with pytest.raises(InputError, match="full-vector"):
        solvers.solve(solvers.PDCD(), solvers.Composite(fit, term))
    with pytest.raises(InputError, match="no simple prox"):
        solvers.Composite(fit, [solvers.L1(), term])
