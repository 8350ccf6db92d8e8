import math
import signal

import numpy as np
import pytest

import graphs
import netsim
import protocols
from netsim.engine.compiled import units
from netsim.studies import summarize
from netsim.studies.running import runner
from tests.helpers import small_problem
from tests.studies.kit import Troubled, mean_of, ring, same


def test_each_row_is_what_simulate_gives():
    table = netsim.sweep(
        {"dapd": lambda rho: protocols.DAPD(rho=rho), "pwg": protocols.PWG()},
        lambda agents, l2: small_problem(agents, l2=l2),
        lambda n, delay: ring(n, delay),
        over={"rho": np.array([5.0, 50.0]), "l2": [0.3], "n": [3, 5], "delay": {"slow": netsim.Exponential(0.2)}},
        seeds=[7, 2],
        gradients=60,
    )
    assert list(table.columns[:9]) == ["protocol", "problem", "network", "rho", "l2", "n", "delay", "seed", "status"]
    assert len(table.drop_duplicates(["protocol", "rho", "n", "seed"])) == len(table) == 16
    assert set(table["delay"]) == {"slow"} and set(table["network"]) == {"ring:3", "ring:5"}
    for row in table.itertuples():
        protocol = protocols.DAPD(rho=row.rho) if row.protocol == "dapd" else protocols.PWG()
        setting = protocol, small_problem(row.n, l2=0.3), ring(row.n, netsim.Exponential(0.2))
        alone = netsim.simulate(*setting, gradients=60, seed=row.seed).summary()
        assert (row.gap, row.time, row.messages) == (alone["gap"], alone["time"], alone["messages"]["sent"])


def test_things_are_built_solved_and_run_once(executed, monkeypatch):
    built, solved, minimize = [], [], netsim.problems.problem.minimize
    monkeypatch.setattr(netsim.problems.problem, "minimize", lambda p: solved.append(p) or minimize(p))
    table = netsim.sweep(
        {"dapd": lambda rho: protocols.DAPD(rho=rho), "pwg": protocols.PWG()},
        lambda size: built.append(size) or mean_of(size),
        [ring(3), ring(4), netsim.Network(graphs.path(4))],
        over={"rho": [1, 2]},
        seeds=2,
        gradients=10,
    )
    assert built == [3, 4] and len(solved) == 2
    assert (len(table), len(executed)) == (24, 18)  # PWG has no rho


def test_a_function_can_take_the_seed():
    network = lambda seed: netsim.Network(graphs.ring(3 + seed))  # noqa: E731
    table = netsim.sweep(protocols.DAPD(), mean_of, network, seeds=3, gradients=5)
    assert table["agents"].tolist() == [3, 4, 5] and summarize(table)["runs"].tolist() == [3]


def test_a_list_of_protocols_is_labelled_by_their_parameters():
    table = netsim.sweep([protocols.PWG(), protocols.PWG(step=2.0)], mean_of, ring(), seeds=1, gradients=5)
    assert table["protocol"].tolist() == ["pwg", "pwg:step=2"]


def test_a_failure_is_recorded_and_the_rest_go_on():
    with pytest.warns(netsim.NetsimWarning, match="2 of 4 runs failed.*protocol bad.*ZeroDivisionError: as planned"):
        table = netsim.sweep({"bad": Troubled(trouble="raise"), "good": protocols.DAPD()}, mean_of, ring(), seeds=2)
    assert table["status"].tolist() == ["failed", "failed", "converged", "converged"]
    assert summarize(table)[["failed", "converged"]].to_numpy().tolist() == [[2, 0], [0, 2]]


def test_a_warning_is_given_once_and_kept_with_each_run():
    with pytest.warns(netsim.NetsimWarning, match="proven range") as caught:
        table = netsim.sweep(lambda tau: protocols.DAPD(tau=tau), mean_of, ring(), {"tau": [1, 90, 99]}, 2, rounds=2)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert [text[:8] for text in table["warnings"][::2]] == ["", "tau = 90", "tau = 99"]


@pytest.mark.parametrize("moment", [0.3, 0.5])
def test_ctrl_c_stops_the_study_and_keeps_what_is_finished(tmp_path, executed, moment):
    def press(fraction):
        if fraction >= moment and not pressed:
            pressed.append(fraction)
            signal.raise_signal(signal.SIGINT)

    pressed, study = [], {"seeds": 4, "gradients": 300, "out": tmp_path}
    with pytest.warns(netsim.NetsimWarning, match="interrupted"):
        partial = netsim.sweep(protocols.DAPD(), mean_of, ring(), progress=press, **study)
    done = (partial["status"] == "budget").sum()
    assert done == math.floor(4 * moment) and (partial["status"] == "missing").sum() == 4 - done
    executed.clear()
    resumed = netsim.sweep(protocols.DAPD(), mean_of, ring(), **study)
    assert len(executed) == 4 - done
    same(resumed, netsim.sweep(protocols.DAPD(), mean_of, ring(), seeds=4, gradients=300))


def test_progress_rises_to_one():
    fractions = []
    netsim.compare([protocols.DAPD(), protocols.PWG()], mean_of, ring(), 2, gradients=90, progress=fractions.append)
    assert fractions == sorted(fractions) and fractions[0] < 0.2 and fractions[-1] == pytest.approx(1)


def test_the_engine_does_not_depend_on_the_cache(monkeypatch):
    monkeypatch.setattr(runner, "cores", lambda: 1)
    for seconds in (0, 1e9):
        for module in (units, netsim.simulation.choice):
            monkeypatch.setattr(module, "seconds_to_load", lambda *_, seconds=seconds: seconds)
        engines = [netsim.sweep(protocols.DAPD(), mean_of, ring(), seeds=1, gradients=g)["engine"][0] for g in (9, 1e5)]
        assert engines == ["simpy", "compiled"]


@pytest.mark.filterwarnings("ignore:Rounding bars")
def test_what_cannot_be_compiled_runs_on_simpy():
    costs = [netsim.Cost(lambda x, c=c: (x[0] - c) ** 2 / 2, lambda x, c=c: x - c, 1) for c in range(4)]
    setting = protocols.DAPD(), netsim.custom(costs, 1), ring()
    with pytest.warns(netsim.NetsimWarning, match="slower SimPy engine") as caught:
        table = netsim.sweep(*setting, seeds=2, tol=1e-200, gradients=4000, time=1e4, jobs=1)
    assert sum("SimPy" in str(said.message) for said in caught) == 1 and set(table["engine"]) == {"simpy"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"over": {"delay": [1]}}, "Nothing takes 'delay'"),
        ({"over": {"delay": 1}}, "must be a list"),
        ({"over": [1]}, "over must be a dict"),
        ({"over": {"gap": [1]}}, "already has a column 'gap'"),
        ({"networks": lambda dely: ring(), "over": {"delay": [1]}}, "Did you mean 'delay'"),
        ({"networks": ring, "over": {"n": [4, 4]}}, "Two of the values of 'n'"),
        ({"networks": ring, "over": {"n": []}}, "no values of 'n'"),
        ({"networks": lambda agents: ring(), "over": {"agents": [9]}}, "has 4 nodes"),
        ({"networks": graphs.ring(4)}, "Expected a network"),
        ({"networks": [ring(), ring(delay=1)]}, "dict by label"),
        ({"problems": mean_of(5)}, "split over 5 agents"),
        ({"protocols": []}, "no protocols"),
        ({"protocols": "dapd"}, "Expected a protocol"),
        ({"protocols": [lambda: protocols.DAPD()]}, "dict by label"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": [1, 1]}, "none twice"),
        ({"seeds": 1e9}, "too many"),
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": 2, "client": object()}, "not both"),
        ({"engine": "compild"}, "Did you mean 'compiled'"),
        ({"tol": -1}, "tol must be"),
    ],
)
def test_bad_input_is_refused_before_any_work(change, message, executed, tmp_path):
    arguments = {"protocols": protocols.DAPD(), "problems": mean_of, "networks": ring(), "out": tmp_path / "study"}
    with pytest.raises(netsim.InputError, match=message):
        netsim.sweep(**arguments | change)
    assert not executed and not list(tmp_path.iterdir())
