"""Every run ends, and says how."""

import json
import os
import signal

import numpy as np
import pytest

import graphs
import netsim
import protocols
from netsim.simulation import limits
from tests.helpers import ENGINES, classes, small_problem

pytestmark = pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
both_engines = pytest.mark.parametrize("engine", ENGINES)
RING = graphs.ring(5)
CORE = [protocols.DAPD, protocols.DADMMPlus, protocols.PDAPDS, protocols.DGD, protocols.ABG, protocols.PWG]


def run(protocol=None, problem=None, links=None, **options):
    network = netsim.Network(RING, **links or {})
    return netsim.simulate(protocol or protocols.DAPD(), problem or small_problem(5), network, **options)


@both_engines
def test_the_first_limit_ends_the_run(engine):
    everything = {"tol": 1e-30, "gradients": 1000, "time": 1000, "messages": 1000, "rounds": 1000, "engine": engine}
    assert run(**everything | {"gradients": 33}).summary()["gradients"] == 33
    assert run(**everything | {"time": 7.5}).summary()["time"] == 7.5
    assert run(**everything | {"messages": 40}).summary()["messages"]["sent"] == 40
    assert run(**everything | {"rounds": 4}).summary()["gradients"] == 20
    reached = run(**everything | {"tol": 1e-3})
    assert reached.status == "converged"
    assert (reached.trace[["gap", "consensus"]].max(axis=1) <= 1e-3).tolist().index(True) == len(reached.trace) - 1


def test_with_no_limit_the_tolerance_is_1e_8():
    assert run().config["limits"]["tol"] == 1e-8


@both_engines
@pytest.mark.parametrize("protocol", [protocols.DAPD(tau=1e4, rho=1e4), protocols.DGD(step=1e9, decay=0)], ids=repr)
def test_a_blow_up_ends_as_diverged(protocol, engine):
    problem = netsim.least_squares(classes(), 5, l1=0.01)
    with pytest.warns(netsim.NetsimWarning, match="proven range"):
        result = run(protocol, problem, engine=engine)
    assert result.status == "diverged"
    json.dumps(result.summary(), allow_nan=False)


def test_a_cost_that_turns_nan_ends_as_diverged():
    broken = []
    cost = netsim.Cost(lambda x: (x[0] - 1) ** 2, lambda x: 2 * (x - 1) + (np.nan if broken else 0), 2)
    problem = netsim.custom([cost] * 5, 1)
    assert problem.optimum.x == pytest.approx(1)
    broken.append(True)
    result = run(problem=problem, gradients=100)
    assert (result.status, result.summary()["gap"]) == ("diverged", None)


@pytest.mark.parametrize("budget", [{}, {"gradients": 10**4}, {"rounds": 100}])
@pytest.mark.parametrize("protocol", CORE)
def test_a_network_that_loses_everything_ends(protocol, budget):
    result = run(protocol(), links={"drop": 1}, engine="compiled", **budget)
    assert result.status in ("stalled", "budget")
    assert result.summary()["messages"]["delivered"] == 0


@pytest.mark.parametrize(
    "links",
    [{"faults": [netsim.Crash(0, 3)]}, {"delay": 1e15}, {"drop": 1, "faults": [netsim.Churn(5, 1)]}],
    ids=["gone", "endless delay", "churn"],
)
def test_rounds_that_cannot_go_on_stall(links):
    assert run(protocols.DADMMPlus(), links=links, gradients=10**4, engine="compiled").status == "stalled"


def test_a_long_outage_or_a_very_slow_agent_is_not_a_stall():
    outage = {"faults": [netsim.Partition([0, 1], 1, 50_000)]}
    for protocol in (protocols.DAPD(), protocols.DADMMPlus()):
        assert run(protocol, links=outage, engine="compiled").status == "converged"
    assert run(links={"clock": netsim.Poisson([1, 1, 1, 1, 5e-4])}, engine="compiled").status == "converged"


def test_the_default_budget_ends_only_what_no_other_would(monkeypatch):
    monkeypatch.setattr(limits, "default_turns", lambda agents: 500)
    assert "default budget" in run(protocols.DGD(), engine="compiled").reason
    assert run(protocols.DGD(), gradients=3000, engine="compiled").summary()["gradients"] == 3000
    alone = netsim.simulate(protocols.DAPD(), small_problem(1), netsim.Network(graphs.path(1)), messages=5)
    assert "default budget" in alone.reason


@both_engines
def test_progress_is_told_of_a_short_run_along_the_way_and_of_its_end_once(engine):
    for gradients in range(100, 145, 5):  # so that the last burst takes each place between two reports
        fractions = []
        run(gradients=gradients, engine=engine, progress=fractions.append)
        assert fractions == sorted(set(fractions)) and fractions[0] < 0.2 and fractions[-1] == 1


@both_engines
def test_ctrl_c_keeps_what_was_computed(engine):
    calls = []

    def press_ctrl_c(fraction):
        calls.append(fraction)
        assert len(calls) < 100, "the run ignored Ctrl-C"
        if len(calls) == 30:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.warns(netsim.NetsimWarning, match="interrupted"):
        stopped = run(gradients=10**12, engine=engine, progress=press_ctrl_c)
    assert stopped.status == "interrupted" and calls == sorted(calls)
    np.testing.assert_array_equal(stopped.x, run(gradients=stopped.summary()["gradients"], engine=engine).x)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("protocol", CORE)
def test_one_agent_works(protocol):
    result = netsim.simulate(protocol(), small_problem(1), netsim.Network(graphs.path(1)), tol=1e-4, engine="compiled")
    assert (result.status, result.summary()["messages"]["sent"]) == ("converged", 0)


def test_shards_with_one_class_work():
    assert run(problem=small_problem(5, partition="sorted")).status == "converged"


@both_engines
def test_a_growing_backlog_is_refused(engine):
    with pytest.raises(netsim.InputError, match="limit of 300"):
        run(links={"bandwidth": 1, "backlog": 300}, time=10**6, engine=engine)


def test_a_run_too_large_for_memory_is_refused_with_the_estimate(monkeypatch):
    monkeypatch.setattr(netsim.support.memory, "available", lambda: 10**9)
    problem, network = netsim.averaging(np.ones((100, 20_000))), netsim.Network(graphs.complete(100))
    with pytest.raises(netsim.InputError, match=r"9,900 links .* about 1\.6 GB .* fewer agents"):
        netsim.simulate(protocols.DAPD(), problem, network)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "compild"}, "Did you mean 'compiled'"),
        ({"gradients": -1}, "whole number"),
        ({"gradients": 2.5}, "whole number"),
        ({"tol": float("nan")}, "tol must be"),
        ({"time": float("inf")}, "finite"),
        ({"seed": -1}, "seed"),
        ({"protocol": protocols.DAPD}, r"DAPD\(\), with brackets"),
        ({"problem": small_problem(4)}, "agents=len"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(netsim.InputError, match=message):
        run(**options)


def test_a_checkpoint_of_another_run_is_refused_and_kept(tmp_path):
    file = tmp_path / "state.npz"
    run(gradients=10, checkpoint=file)
    saved = file.read_bytes()
    others = [{"seed": 1}, {"links": {"drop": 0.1}}, {"protocol": protocols.DAPD(rho=3)}]
    for other in [*others, {"problem": netsim.logistic(classes(50, seed=1), 5, l2=0.1)}]:
        with pytest.raises(netsim.InputError, match="another protocol, problem"):
            run(gradients=20, checkpoint=file, **other)
    assert file.read_bytes() == saved


def test_a_checkpoint_spares_the_work_and_suits_either_engine(tmp_path):
    file, fractions = tmp_path / "state.npz", []
    run(gradients=90, checkpoint=file, engine="simpy", links={"delay": 2.0})
    continued = run(gradients=100, checkpoint=file, engine="compiled", links={"delay": 2.0}, progress=fractions.append)
    assert min(fractions) >= 0.9
    np.testing.assert_allclose(continued.x, run(gradients=100, links={"delay": 2.0}).x, atol=1e-12)


@pytest.mark.parametrize(
    ("protocol", "links"),
    [
        (protocols.DAPD(), {"delay": [0.01, 0.01, 2000, 0.01, 0.01]}),
        (protocols.DAPD(), {"drop": netsim.GilbertElliott(1e-4, 5e-4)}),
        (protocols.DADMMPlus(), {"clock": netsim.Periodic(1), "delay": 2, "timeout": 0.001, "drop": 0.01}),
    ],
    ids=["one slow link", "long bursts", "hasty resends"],
)
def test_a_slow_network_is_not_a_stall(protocol, links):
    network = netsim.Network(graphs.path(6), **links)
    result = netsim.simulate(protocol, netsim.averaging(range(6)), network, tol=1e-2, seed=1, engine="compiled")
    assert result.status == "converged"


def test_a_run_whose_time_ends_before_any_work_says_so():
    network = netsim.Network(graphs.ring(3), clock=netsim.Periodic(50))
    with pytest.warns(netsim.NetsimWarning, match="No agent had acted by time 10"):
        netsim.simulate(protocols.DAPD(), netsim.averaging([1, 2, 4]), network, time=10, engine="simpy")
