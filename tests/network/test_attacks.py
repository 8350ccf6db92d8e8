"""Attackers, against the matrix form of what they do."""

import numpy as np
import pytest

import graphs
import netsim
import protocols
from tests.helpers import ENGINES

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
VALUES = np.random.default_rng(0).standard_normal((5, 3))


def attacked(*faults, engine="simpy", rounds=3, values=VALUES, checkpoint=None, **conditions):
    network = netsim.Network(graphs.complete(len(values)), faults=faults, **conditions)
    problem = netsim.averaging(values)
    return netsim.simulate(
        protocols.Metropolis(), problem, network, rounds=rounds, engine=engine, checkpoint=checkpoint
    )


def by_matrices(lies, rounds=3):
    x = VALUES
    for _ in range(rounds):
        x = np.array([[lies[j](x, n) if j in lies and j != n else x[j] for j in range(5)] for n in range(5)]).mean(1)
    return x


def mirror(vector, scene):
    return scene.x[scene.honest].mean(axis=0) - scene.x[scene.receiver] + scene.sender + scene.part


@pytest.mark.parametrize("engine", ENGINES)
def test_each_attacker_sends_what_its_attack_makes(engine):
    faults = (
        netsim.Byzantine([0], netsim.SignFlip(2)),
        netsim.Byzantine([1], mirror),
        netsim.Byzantine([4], lambda v: v**2),
    )
    lies = {0: lambda x, n: -2 * x[0], 1: lambda x, n: x[2:4].mean(axis=0) - x[n] + 1, 4: lambda x, n: x[4] ** 2}
    run = attacked(*faults, engine=engine, clock=netsim.Periodic(1), delay=0.5)
    assert run.x == pytest.approx(by_matrices(lies), abs=1e-13) and run.summary()["engine"] == engine


def test_noise_is_normal_and_new_for_each_receiver():
    fault, values = netsim.Byzantine([0], netsim.GaussianNoise(6)), np.zeros((3, 4000))
    simpy, compiled = (attacked(fault, engine=engine, rounds=1, values=values).x for engine in ENGINES)
    assert simpy.std(axis=1) == pytest.approx([0, 2, 2], abs=0.08) and abs(np.corrcoef(simpy[1:])[0, 1]) < 0.05
    assert compiled == pytest.approx(simpy, abs=1e-12)


def test_a_resend_repeats_the_lie_and_a_checkpoint_continues(tmp_path):
    fault = netsim.Byzantine([0, 3], netsim.GaussianNoise())
    attacked(fault, rounds=4, drop=0.4, checkpoint=tmp_path / "c.npz")
    continued = attacked(fault, rounds=9, drop=0.4, checkpoint=tmp_path / "c.npz")
    assert np.array_equal(continued.x, attacked(fault, rounds=9).x)
    with pytest.raises(netsim.InputError, match="from a run with another"):
        attacked(netsim.Byzantine([0, 3], lambda v: -v), rounds=9, drop=0.4, checkpoint=tmp_path / "c.npz")


def test_an_attack_cannot_reach_into_an_agent():
    def meddle(vector, scene):
        scene.x[1] = 0
        return vector

    with pytest.raises(ValueError, match="read-only"):
        attacked(netsim.Byzantine([0], meddle))
    with pytest.raises(netsim.InputError, match="cannot be compiled"):
        attacked(netsim.Byzantine([0], meddle), engine="compiled")


@pytest.mark.parametrize(
    "faults, cause",
    [
        (lambda: [netsim.Byzantine(0)], "list of nodes"),
        (lambda: [netsim.Byzantine([7])], "no node 7"),
        (lambda: [netsim.Byzantine(range(5))], "at least one honest"),
        (lambda: [netsim.Byzantine([0, 1]), netsim.Byzantine([1])], "Node 1 is in two"),
        (lambda: [netsim.Byzantine([0], netsim.SignFlip)], "An attack must be"),
        (lambda: [netsim.Byzantine([0], "flip")], "An attack must be"),
        (lambda: [netsim.Byzantine([0], lambda a, b, c: a)], "An attack must be"),
        (lambda: [netsim.Byzantine([0], lambda v: None)], "An attack returned None"),
        (lambda: [netsim.Byzantine([0], lambda v: v[:1])], "the shape of its vector"),
    ],
)
def test_mistakes_are_named(faults, cause):
    with pytest.raises(netsim.InputError, match=cause):
        attacked(*faults())
