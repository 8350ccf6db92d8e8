"""The user's metrics, those that are computed on request, and tolerances on either."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphs
import netsim
import protocols
from netsim.simulation.goals import shortfall

VALUES = np.array([1.0, 2.0, 6.0, 3.0])
PROBLEM, RING = netsim.averaging(VALUES), netsim.Network(graphs.ring(4), delay=0.1)


def simulate(problem=PROBLEM, **how):
    protocol = protocols.DGD(step=0.5) if problem.local.batch else protocols.DAPD()
    return netsim.simulate(protocol, problem, RING, **{"engine": "simpy"} | how)


def classifier(**options):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 3))
    y = (X @ [1, -2, 0.5] + 0.3 * rng.normal(size=120) > 0).astype(float)
    return netsim.logistic(netsim.Dataset(X[:80], y[:80]), 4, l2=0.1, test=netsim.Dataset(X[80:], y[80:]), **options)


def miss(s):
    return abs(s.x[0, 0] - 3)


def test_a_metric_sees_the_run_and_changes_nothing():
    seen = []
    metrics = [miss, "worst_gap", {"clock": lambda s: seen.append(s) or s.time, "own x": lambda s: s.variables["x"][1]}]
    plain, run = simulate(gradients=60), simulate(gradients=60, metrics=metrics)
    pd.testing.assert_frame_equal(run.trace[list(plain.trace)], plain.trace, check_exact=True)
    assert run.trace["clock"].equals(run.trace["time"])
    assert (run.summary()["miss"], run.summary()["own x"]) == (abs(run.x[0, 0] - 3), run.x[1, 0])
    assert run.summary()["worst_gap"] == pytest.approx(np.max((run.x - 3) ** 2) / 9)
    assert not seen[0].x.any() and seen[-1].mean == run.x.mean() and seen[0].honest.all() and seen[0].problem is PROBLEM
    assert "worst_gap" not in plain.trace and "gradient_norm" not in run.trace


def test_both_engines_give_a_metric_the_same_state():
    how = {"epochs": 50.3, "metrics": {"sum": lambda s: sum(v.sum() for v in s.variables.values())}}
    np.testing.assert_allclose(simulate(engine="compiled", **how).trace["sum"], simulate(**how).trace["sum"])


def test_even_a_determined_metric_cannot_write():
    def meddle(s):
        for array in (s.x, s.mean, s.honest, *s.variables.values()):
            array.flags.writeable = True
            array[...] = 0
        return 0

    run = simulate(gradients=40, metrics=[meddle])
    assert np.array_equal(run.x, simulate(gradients=40).x) and run.honest.all()


def test_the_gradient_norm_is_that_of_the_mapping_if_there_is_a_g():
    run = simulate(classifier(), gradients=20, metrics=["gradient_norm"])
    mean, F = run.x.mean(axis=0), classifier().objective
    slopes = [(F(mean + step) - F(mean - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert run.summary()["gradient_norm"] == pytest.approx(np.linalg.norm(slopes), rel=1e-6)

    boxed = classifier(constraint=netsim.Box(-0.1, 0.1))
    run = simulate(boxed, tol={"gradient_norm": 1e-7})
    assert run.status == "converged" and np.linalg.norm(boxed.gradient(run.x.mean(axis=0))) > 0.1
    np.testing.assert_allclose(run.x.mean(axis=0), boxed.optimum.x, atol=1e-6)


def test_every_bound_must_be_met_and_accuracy_from_below():
    run = simulate(classifier(), tol={"accuracy": 0.85, "consensus": 1e-5, "time_left": -2}, metrics=[time_left])
    met = (run.trace["accuracy"] >= 0.85) & (run.trace["consensus"] <= 1e-5) & (run.trace["time"] >= 2)
    assert run.status == "converged" and met.tolist() == [False] * (len(met) - 1) + [True]
    assert "'accuracy' is at or above 0.85" in run.reason
    assert simulate(classifier(), tol={"accuracy": 1, "gap": 0.5}, gradients=80).status == "budget"


def time_left(s):
    return -s.time


@settings(derandomize=True, deadline=None, max_examples=40)
@given(*[st.floats(-1e3, 1e3, allow_subnormal=False) | st.just(0.0)] * 4)
def test_the_shortfall_is_positive_exactly_when_a_bound_is_missed(accuracy, least, own, most):
    tol = {"accuracy": least, "own": most}
    assert (shortfall(tol, {"accuracy": accuracy, "own": own}) <= 0) == (accuracy >= least and own <= most)
    assert shortfall(tol, {"accuracy": accuracy, "own": None}) == math.inf


def test_a_bound_that_holds_from_the_start_is_remarked_on():
    with pytest.warns(netsim.NetsimWarning, match="met at the start"):
        simulate(metrics={"score": lambda s: s.time}, tol={"score": 0.9})


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"metrics": {"gap": miss}}, "own columns"),
        ({"metrics": {"rounds": miss}}, "own columns"),
        ({"metrics": {"status": miss}}, "own columns"),
        ({"metrics": {"a\nb": miss}}, "line of text"),
        ({"metrics": {3: miss}}, "line of text"),
        ({"metrics": ["gradient_nrom"]}, "Did you mean 'gradient_norm'"),
        ({"metrics": [lambda s: 0]}, "has no name"),
        ({"metrics": {"a": 3}}, "function of one snapshot"),
        ({"metrics": {"a": lambda s, t: 0}}, "function of one snapshot"),
        ({"metrics": [miss, {"miss": time_left}]}, "Two metrics"),
        ({"metrics": 5}, "not a metric"),
        ({"metrics": [miss], "tol": {"mis": 1}}, "Did you mean 'miss'"),
        ({"tol": {"time": 1}}, "give a budget"),
        ({"tol": {}}, "empty"),
        ({"tol": {"gap": -1}}, "at least 0"),
        ({"tol": {"accuracy": 90}}, "at most 1"),
        ({"tol": {"accuracy": 0.9}}, "test="),
        ({"epochs": -1}, "at least 0"),
    ],
)
def test_mistakes_are_refused(how, cause):
    with pytest.raises(netsim.InputError, match=cause):
        simulate(**how)


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (lambda s: s.variables["none"], "KeyError: 'none'"),
        (lambda s: s.x, r"shape \(4, 1\)"),
        (lambda s: "0.5", "not one number"),
        (lambda s: None, "not one number"),
        (lambda s: s.x.fill(0), "read-only"),
    ],
)
def test_a_broken_metric_is_named_once_and_loses_no_run(broken, cause):
    with pytest.warns(netsim.NetsimWarning, match=f"'mine' failed.*{cause}") as caught:
        run = simulate(tol=1e-3, metrics={"mine": broken, "sound": miss})
    assert len(caught) == 1 and run.status == "converged" and "'mine'" in run.reason
    assert run.trace["mine"].isna().all() and run.trace["sound"].notna().all()


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_a_run_ends_when_its_only_rule_has_broken():
    late = {"metrics": {"mine": lambda s: math.sqrt(5 - s.time) + 1}, "tol": {"mine": 0.5}}
    run = simulate(**late)
    assert run.status == "stalled" and "'mine' has no value" in run.reason and run.summary()["time"] < 30
    assert run.trace["mine"].isna().equals(run.trace["time"] > 5)
    assert simulate(**late, time=40).status == "budget"
    # One that fails only at first still stops the run.
    assert simulate(metrics={"mine": lambda s: 1 / float(s.time)}, tol={"mine": 0.05}).status == "converged"


def test_a_checkpoint_goes_on_with_other_metrics(tmp_path):
    how = {"checkpoint": tmp_path / "state.npz"}
    simulate(gradients=12, metrics=[miss], **how)
    second = simulate(gradients=12, metrics=[time_left], **how)
    assert "miss" not in second.trace and second.summary()["time_left"] == -second.summary()["time"]
    ending = {"metrics": [miss], "tol": {"miss": 1e-4}}
    pd.testing.assert_frame_equal(simulate(**ending, **how).trace, simulate(**ending).trace)
    with pytest.warns(netsim.NetsimWarning, match="'miss' has changed"):
        simulate(gradients=200, metrics={"miss": time_left}, **how)


def test_a_simulation_takes_metrics_and_a_later_bound():
    simulation = netsim.Simulation(protocols.DAPD(), PROBLEM, RING, metrics=[miss])
    simulation.step()
    run = simulation.run(tol={"miss": 1e-2, "gradient_norm": 1e-3})
    assert run.status == "converged" and abs(run.x.mean() - 3) <= 1e-3 and run.trace["miss"][0] == 3


def test_rounds_and_epochs_are_columns_and_epochs_a_budget():
    run = simulate(classifier(batch=4), epochs=1.1)
    assert run.reason == "The budget of 1.1 epochs is spent."
    assert [run.summary()[name] for name in ("rows", "epochs", "rounds")] == [88, 1.1, run.per_agent["rounds"].mean()]


def test_an_earlier_file_gains_the_new_columns(tmp_path):
    run = simulate(classifier(batch=4), gradients=30)
    expected = run.trace.copy(), run.per_agent.copy()
    for table, names in {"trace": ("rounds", "epochs", "notices"), "agents": ("honest", "notices")}.items():
        for name in names:
            del run._tables[table][name]
    run.save(tmp_path / "old.npz")
    loaded = netsim.load_run(tmp_path / "old.npz")
    pd.testing.assert_frame_equal(loaded.trace, expected[0])
    pd.testing.assert_frame_equal(loaded.per_agent, expected[1], check_like=True)


def test_names_stay_text(tmp_path):
    names = ["=1+1", "$x_$", "</script><b>a/b", "_hidden"]
    simulate(gradients=100, metrics=dict.fromkeys(names, miss), tol={names[2]: 1e-9}).save(tmp_path)
    run = netsim.load_run(tmp_path)
    assert list(run.trace)[-4:] == names and json.loads((tmp_path / "summary.json").read_text())["=1+1"] > 0
    assert list(pd.read_csv(tmp_path / "trace.csv"))[-4:] == ["'=1+1", *names[1:]]
    run.report(tmp_path / "page.html")
    assert all("<b>a/b" not in page for page in (run._repr_html_(), (tmp_path / "page.html").read_text()))
    ax = run.plot("rounds", names)
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 4


def test_a_metric_gets_the_axis_that_suits_it():
    metrics = {"tiny": lambda s: 1e-30 * miss(s), "signed": lambda s: s.x[0, 0] - 3, "level": lambda s: 5 + miss(s)}
    run = simulate(gradients=100, metrics=metrics)
    assert [run.plot(y=name).get_yscale() for name in metrics] == ["log", "linear", "linear"]
    np.testing.assert_array_equal(run.plot(y="tiny").lines[0].get_ydata(), run.trace["tiny"])
