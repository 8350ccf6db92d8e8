"""Runs with private terms, on both engines."""

import numpy as np
import pytest

import graphs
import netsim
import protocols
from netsim import Ball, Box, HalfSpace
from tests.problems.sums.examples import Deviation, Disc, Distance, Plane, by_cvxpy, regression, sets_around

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

DATA, FIT = regression(4, rows=60)
RING, INSIDE = netsim.Network(graphs.ring(5)), np.array([0.5, -0.3, 0.2, 1.0])
SETS = [Box(-1, 1.2), None, Ball(1.5, center=INSIDE), HalfSpace([1, 1, 1, 1], 0.5), Ball(1.8)]
L1 = [0.1, 0.3, 0.2, 0.1, 0]
PRIVATE = netsim.least_squares(DATA, 5, l1=L1, constraint=SETS)
METHODS = [protocols.DAPD(), protocols.DADMMPlus(), protocols.PDAPDS(), protocols.PGEXTRA(), protocols.NIDS()]


@pytest.mark.parametrize(
    ("protocol", "engine"),
    [
        pytest.param(method, engine, id=f"{type(method).__name__}-{engine}", marks=[pytest.mark.slow] * bool(k or fast))
        for k, method in enumerate(METHODS)
        for fast, engine in enumerate(["simpy", "compiled"])
    ],
)
def test_a_protocol_reaches_cvxpys_optimum(protocol, engine):
    run = netsim.simulate(protocol, PRIVATE, RING, tol=1e-11, engine=engine)
    assert run.status == "converged" and run.summary()["engine"] == engine
    np.testing.assert_allclose(run.x - by_cvxpy(FIT, 4, SETS, sum(L1)), 0, atol=1e-4)
    worst = max(np.linalg.norm(each.project(x) - x) for each in filter(None, SETS) for x in run.x)
    assert run.trace["violation"].iloc[-1] == pytest.approx(worst, abs=1e-13)


def test_only_private_constraints_have_a_violation():
    for options in ({"constraint": Box(0, 1)}, {"l1": L1}, {"penalty": [Distance(INSIDE, 1)] * 5}):
        run = netsim.simulate(protocols.DAPD(), netsim.least_squares(DATA, 5, **options), RING, rounds=1)
        assert "violation" not in run.trace


def test_agents_that_agree_outside_the_sets_have_not_converged():
    """Their projection is the optimum, so neither the gap nor the consensus error shows anything."""
    problem = netsim.averaging(np.full((5, 1), 3.0), constraint=[Box(0, 1), *[None] * 4], start=[3.0])
    run = netsim.simulate(protocols.DAPD(), problem, RING, tol=1e-8)
    assert run.trace.loc[0, ["gap", "consensus", "violation"]].tolist() == [0, 0, 2]
    assert run.status == "converged" and np.abs(run.x - 1).max() < 1e-3


def test_a_continued_run_is_measured_as_an_unbroken_one(tmp_path):
    def run(rounds, **options):
        problem = netsim.least_squares(DATA, 5, l1=L1, constraint=SETS)
        return netsim.simulate(protocols.DAPD(), problem, RING, rounds=rounds, engine="simpy", **options).trace

    run(3, checkpoint=tmp_path / "run.npz")
    assert run(6, checkpoint=tmp_path / "run.npz").iloc[-1].equals(run(6).iloc[-1])


@pytest.mark.slow
def test_a_mix_of_users_classes_is_compiled():
    sets = [*sets_around(INSIDE, [Plane, Disc, Disc, Box], np.random.default_rng(0)), HalfSpace(1, 2)]
    penalties = [None, None, None, Deviation(INSIDE, 0.3), Distance(-INSIDE, 1)]
    problem = netsim.least_squares(DATA, 5, l1=[0, 0, 0, 0.2, 0], constraint=sets, penalty=penalties)
    slow, fast = (netsim.simulate(protocols.DAPD(), problem, RING, rounds=30, engine=e) for e in ("simpy", "compiled"))
    np.testing.assert_allclose(fast.x, slow.x, rtol=0, atol=1e-11)
    run = netsim.simulate(protocols.DAPD(), problem, RING, tol=1e-12, engine="compiled")
    assert (run.status, run.summary()["engine"]) == ("converged", "compiled")
    np.testing.assert_allclose(run.x - by_cvxpy(FIT, 4, sets + penalties, 0.2), 0, atol=1e-4)


@pytest.mark.slow
def test_thousands_of_agents_each_get_their_own_term():
    random, network = np.random.default_rng(0), netsim.Network(graphs.torus(40, 50))
    sets = sets_around(INSIDE, random.choice([Box, Ball, HalfSpace], 2000), random)
    problem = netsim.least_squares(regression(4, rows=4000)[0], 2000, l1=random.random(2000) / 2000, constraint=sets)
    slow, fast = (
        netsim.simulate(protocols.DAPD(), problem, network, rounds=2, engine=engine).x
        for engine in ("simpy", "compiled")
    )
    np.testing.assert_allclose(fast, slow, rtol=0, atol=1e-11)


def test_too_many_classes_are_declined():
    sets = [type(f"Disc{n}", (Disc,), {})(INSIDE, 1.0) for n in range(40)]
    problem = netsim.least_squares(DATA, 40, constraint=sets)
    with pytest.raises(netsim.InputError, match="40 classes"):
        netsim.simulate(protocols.DAPD(), problem, netsim.Network(graphs.ring(40)), rounds=1, engine="compiled")
