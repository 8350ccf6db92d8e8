"""Studies with the user's own metrics, tolerances, schedules and costs."""

import math

import numpy as np
import pandas as pd
import pytest

import graphs
import netsim
import protocols
from netsim.studies import load_study, plot_scaling, summarize
from netsim.studies.pilots.contest import FIRST_PILOT_SEED
from tests.helpers import classes
from tests.studies.kit import mean_of, ring, same

HERE = {"engine": "simpy", "jobs": 1}


def miss_of(agent):
    return {"miss": lambda s: abs(s.x[agent, 0] - 3.5)}


def test_a_metric_is_a_column_a_tolerance_and_an_axis_also_after_loading(tmp_path):
    how = {"metrics": miss_of(0), "tol": {"miss": 1e-3}, "rounds": 200}
    result = netsim.compare(protocols.NIDS(), mean_of, ring(), 3, **how, **HERE)
    alone = pd.DataFrame(
        netsim.simulate(protocols.NIDS(), mean_of(4), ring(), seed=s, **how).summary() for s in range(3)
    )
    for name in ("miss", "rounds", "epochs"):
        assert result.table[name][0] == alone[name].median()
    result.save(tmp_path, formats=())
    loaded = netsim.load_comparison(tmp_path)
    assert str(loaded) == str(result) and "Cost to reach miss of at most 0.001" in str(loaded)
    ax = loaded.plot(x="rounds")
    assert (ax.get_ylabel(), ax.get_yscale(), ax.lines[-1].get_ydata()[0]) == ("miss", "log", 1e-3)
    assert ax.lines[0].get_ydata()[0] == pytest.approx(3.5)


def test_a_metric_is_part_of_the_key(tmp_path, executed):
    def study(agent):
        return netsim.sweep(protocols.DAPD(), mean_of, ring(), seeds=1, rounds=3, metrics=miss_of(agent), out=tmp_path)

    first, again, other = study(0), study(0), study(1)
    assert len(executed) == 2 and first["miss"][0] == again["miss"][0] != other["miss"][0]
    same(load_study(tmp_path), other)


@pytest.mark.slow
def test_lambdas_reach_the_workers():
    how = {"seeds": 2, "rounds": 3, "metrics": miss_of(2), "engine": "simpy"}
    same(*(netsim.sweep(protocols.DAPD(), mean_of, ring(), jobs=jobs, **how) for jobs in (1, 2)))


def test_a_metric_that_fails_is_named_and_loses_no_run():
    with pytest.warns(netsim.NetsimWarning, match="oops"):
        result = netsim.compare(protocols.DAPD(), mean_of, ring(), 2, metrics={"oops": lambda s: s.x[99, 0]}, **HERE)
    assert result.table["outcome"][0] == "reached" and math.isnan(result.table["oops"][0])
    assert "The metric oops failed or was not finite in 2 of 2" in str(result)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_a_run_that_diverged_counts_as_the_worst_in_a_metric():
    over, metrics = {"tau": [0.1, 1e3]}, {"one": lambda s: 1.0}
    table = netsim.sweep(lambda tau: protocols.DAPD(tau=tau), mean_of, ring(), over, 1, rounds=99, metrics=metrics)
    assert summarize(table, "one")["median"].tolist() == [1, math.inf]
    assert plot_scaling(table, "tau", "one").get_yscale() == "linear"


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"metrics": {"median": lambda s: 0}}, "already has a column 'median'"),
        ({"tol": {"gapp": 1}}, "Did you mean 'gap'"),
        ({"aim": "acuracy"}, "Did you mean 'accuracy'"),
        ({"aim": "accuracy"}, "test="),
    ],
)
def test_bad_measures_are_refused_before_any_work(executed, how, message):
    for study in (netsim.compare, netsim.tune):
        with pytest.raises(netsim.InputError, match=message):
            study(protocols.DAPD(), mean_of(4), ring(), **how)
    assert not executed


def test_an_axis_may_still_be_called_rounds():
    table = netsim.sweep(lambda rounds: protocols.DAPD(rho=rounds), mean_of, ring(), {"rounds": [7]}, 1, gradients=4)
    assert table["rounds"].tolist() == [7]


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.parametrize(("aim", "sign"), [("accuracy", -1), ("objective", 1), ("size", 1)])
def test_tuning_aims_at_a_metric(aim, sign):
    problem = netsim.logistic(classes(), 4, l2=0.01, test=classes())
    how, steps = {"tol": None, "rounds": 6, "metrics": {"size": lambda s: np.abs(s.x).max()}}, [1e-3, 3e3]
    tuned = netsim.tune(protocols.DGD(step=1.0), problem, ring(), {"step": steps}, 1, aim=aim, **how, **HERE)

    def value(protocol):
        return sign * netsim.simulate(protocol, problem, ring(), seed=FIRST_PILOT_SEED, **how).summary()[aim]

    values = [value(protocols.DGD(step=step)) for step in (1.0, *steps)]
    assert value(tuned.protocol) == min(values) < max(values)


def test_accuracy_is_in_the_table_when_there_is_test_data():
    problem = netsim.logistic(classes(), 4, l2=0.1, test=classes())
    result = netsim.compare(protocols.DAPD(), problem, ring(), 1, tol=None, epochs=3, **HERE)
    (run,) = result.runs["dapd", "ring:4"]
    assert result.table["accuracy"][0] == problem.accuracy(run.x.mean(axis=0))
    assert {"accuracy", "epochs"} <= set(str(result).splitlines()[2].split())


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_schedules_are_named_and_left_alone(tmp_path):
    methods = [protocols.DGD(step=lambda k, a=a: a / (k + 10)) for a in (1, 2)]
    result = netsim.compare(methods, mean_of, ring(), 1, tune=True, rounds=5, **HERE)
    assert result.table["protocol"].tolist() == ["dgd:step=1/(k+10)", "dgd:step=2/(k+10)"]
    assert result.table["setting"][1] == "nothing to tune; step=2/(k+10) as given" and not result.table["pilots"].any()
    alone = netsim.simulate(methods[1], mean_of(4), ring(), rounds=5)
    np.testing.assert_array_equal(result.runs["dgd:step=2/(k+10)", "ring:4"][0].x, alone.x)
    result.save(tmp_path, formats=())
    assert str(netsim.load_comparison(tmp_path)) == str(result)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_functions_and_arrays_can_be_the_values_of_an_axis():
    steps = [eval("lambda k: 0.1"), eval("lambda k: 0.2")]  # as at a prompt, where there is no source
    over = {"step": steps, "W": [np.eye(4) / 5 + 0.2, np.eye(4) / 2 + 0.125]}
    given = (lambda step: protocols.DGD(step=step)), mean_of, lambda W: netsim.Network(graphs.complete(4), weights=W)
    table = netsim.sweep(*given, over, 1, rounds=3, **HERE)
    assert table[["step", "W"]].values.tolist()[1] == ["function #1", "array 4x4 #2"] and table["consensus"].is_unique
    tuned = netsim.tune(protocols.DGD(step=steps[0]), mean_of(4), ring(), {"step": steps[1:]}, 1, rounds=3, **HERE)
    assert tuned.table["step"].nunique() == 2


def test_a_protocol_that_one_network_refuses_costs_no_other_run(tmp_path):
    networks = {"ring": ring(), "one-way": netsim.Network(graphs.ring(4, directed=True))}
    methods = [protocols.DAPD(), protocols.PushDIGing()]
    with pytest.warns(netsim.NetsimWarning, match="dapd on one-way"):
        result = netsim.compare(methods, mean_of, networks, 1, tol=1e-2, **HERE)
    assert result.table["outcome"].tolist() == ["reached", "refused", "reached", "reached"] and "both ways" in str(
        result
    )
    result.save(tmp_path, formats=())
    assert str(netsim.load_comparison(tmp_path)) == str(result)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_a_nonconvex_problem_is_tuned_and_drawn_by_its_gradient():
    # The start is near a maximum, so the gradient must grow before it can fall.
    wells = [netsim.Cost(lambda x: float(x[0] ** 4 / 4 - x[0] ** 2 / 2), lambda x: x**3 - x, lipschitz=5.0)] * 3
    problem = netsim.custom(wells, 1, start=[1e-3], convex=False)
    result = netsim.compare(protocols.DGD(decay=0), problem, ring(3), 1, tol=None, rounds=36, **HERE)
    assert result.table["objective"][0] == pytest.approx(-0.75, abs=1e-2) and result.table["gap"].isna().all()
    assert "gap" not in str(result) and "gradient" in result.plot().get_ylabel()
    with pytest.raises(netsim.InputError, match="no reference optimum"):
        result.plot(y="gap")


def test_a_moving_optimum_is_never_said_to_be_reached():
    drift = netsim.Cost(lambda x, t: float((x[0] - t) ** 2 / 2), lambda x, t: x - t, lipschitz=1.0)
    problem = netsim.custom([drift] * 3, 1, moving=True, optimum=lambda t: np.array([t]))
    result = netsim.compare(protocols.NIDS(), problem, ring(3), 1, time=10, **HERE)
    assert result.tol is None and result.table["outcome"][0] == "budget spent" and "The costs move" in str(result)
    trace = result.runs["nids", "ring:3"][0].trace
    assert result.table["mean_distance"][0] == pytest.approx(trace["distance"][trace["time"] >= 5].mean())
    with pytest.raises(netsim.InputError, match="budget"):
        netsim.compare(protocols.NIDS(), problem, ring(3))


@pytest.mark.slow
def test_the_flags(command, tmp_path):
    given = (
        "compare",
        "--cost",
        "averaging",
        "--graph",
        "ring:4",
        "--protocol",
        "nids",
        "--seeds",
        1,
        "--engine",
        "simpy",
    )
    more = "--tol", "worst_gap=1e-3", "--show", "rounds", "--show", "gradient_norm", "--plot-x", "rounds"
    code, printed, _ = command(*given, *more, "--table", "latex", "--out", tmp_path)
    assert code == 0 and printed == netsim.load_comparison(tmp_path).to_latex(["rounds", "gradient_norm"])
    assert "<!-- rounds -->" in (tmp_path / "comparison.svg").read_text()
    code, _, errors = command(*given, "--plot-y", "gapp")
    assert code == 2 and "Did you mean 'gap'" in errors
