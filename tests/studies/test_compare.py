import json
import math

import pandas as pd
import pytest
from matplotlib import pyplot

import graphs
import netsim
import protocols
from netsim.studies.pilots import decaying_steps
from netsim.studies.pilots.contest import FIRST_PILOT_SEED
from tests.helpers import overriding, small_problem
from tests.studies.kit import Troubled, mean_of, ring

METHODS = {"<b>$d$": protocols.DAPD(), "pwg": protocols.PWG(), "fixed": protocols.PWG(step=2)}


@pytest.fixture(scope="module")
def result():
    networks = {"ring": ring(4, 0.2), "complete": netsim.Network(graphs.complete(5))}
    return netsim.compare(METHODS, lambda n: mean_of(n), networks, seeds=3, gradients=400, record=50, jobs=1)


def test_the_table_gives_the_cost_or_says_that_it_was_not_reached(result):
    table = result.table.set_index(["protocol", "network"])
    alone = [netsim.simulate(protocols.DAPD(), mean_of(4), ring(4, 0.2), seed=s).summary() for s in range(3)]
    row = table.loc["<b>$d$", "ring"]
    assert [row.gradients, row.gradients_high] == sorted(run["gradients"] for run in alone)[1:]
    assert row.gradients_low == min(run["gradients"] * (1 - run["resolution"]) for run in alone)
    assert (row.outcome, row.messages) == ("reached", 2 * row.gradients) and math.isnan(row.step)
    row = table.loc["fixed", "complete"]
    assert (row.outcome, row.gradients, row.budget, row.step, row.pilot_gradients) == ("not reached", math.inf, 3, 2, 0)
    assert "not reached" in str(result) and "pilot runs" in str(result) and "inf" not in str(result)
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_clocks_are_paired_and_only_the_first_seed_is_recorded(result):
    assert [len(run.events) for run in result.runs["pwg", "ring"]] == [50, 0, 0]
    one, other = (result.runs[label, "ring"][0].events.query("kind == 'wake'") for label in ("<b>$d$", "pwg"))
    assert len(one) > 5 and one["time"].tolist()[:5] == other["time"].tolist()[:5]


@pytest.mark.filterwarnings("ignore:.*overshot")
@pytest.mark.parametrize("first_powers", [range(4), range(-4, -2), range(5, 7)])
def test_the_pilots_find_the_best_power_of_ten(executed, monkeypatch, first_powers):
    monkeypatch.setattr(decaying_steps, "_FIRST_POWERS", first_powers)
    problem = small_problem(4)

    def error(step):
        run = netsim.simulate(protocols.ABG(step=step), problem, ring(), gradients=200, seed=FIRST_PILOT_SEED).summary()
        return math.inf if run["status"] == "diverged" else max(run["gap"], run["consensus"])

    row = netsim.compare(protocols.ABG(), problem, ring(), seeds=2, gradients=200).table.iloc[0]
    assert row.step == pytest.approx(min((10.0**k / problem.lipschitz.max() for k in range(-4, 5)), key=error))
    pilots = [trial for trial in executed if trial.seed == FIRST_PILOT_SEED]
    reruns = [netsim.simulate(t.protocol, problem, ring(), gradients=200, seed=t.seed) for t in pilots]
    assert len(pilots) == len(executed) - 2 and row.pilot_gradients == sum(r.summary()["gradients"] for r in reruns)


def test_the_default_budget_covers_what_the_rivals_needed(monkeypatch):
    monkeypatch.setattr(decaying_steps, "_GRADIENTS_PER_AGENT", 3)
    runs = netsim.compare([protocols.PWG(step=1), protocols.DAPD()], mean_of, ring(), seeds=2).runs
    needed = runs["dapd", "ring:4"][0].summary()["gradients"]
    assert 12 < needed <= runs["pwg:step=1", "ring:4"][1].config["limits"]["gradients"] < 2 * needed


def test_more_seeds_add_to_a_comparison_pilots_and_all(tmp_path, executed, monkeypatch):
    monkeypatch.setattr(netsim.views.style, "save_figure", lambda *_: None)
    netsim.compare(METHODS, mean_of, ring(), seeds=1, gradients=50, out=tmp_path)
    executed.clear()
    netsim.compare(METHODS, mean_of, ring(), seeds=2, gradients=50, out=tmp_path)
    assert [trial.seed for trial in executed] == [1, 1, 1]


def test_save_and_load(result, tmp_path):
    result.save(tmp_path)
    loaded = netsim.load_comparison(tmp_path)
    pd.testing.assert_frame_equal(loaded.table, result.table)
    assert str(loaded) == str(result) and loaded.runs["pwg", "ring"][0].events.equals(
        result.runs["pwg", "ring"][0].events
    )
    for ending, start in {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}.items():
        assert (tmp_path / f"comparison.{ending}").read_bytes().startswith(start)
    assert pd.read_csv(tmp_path / "table.csv")["outcome"].tolist() == result.table["outcome"].tolist()
    assert not pyplot.get_fignums()
    with pytest.raises(netsim.InputError, match="figure format"):
        result.save(tmp_path / "other", "jpg")


def test_the_report_has_the_table(result, tmp_path):
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "not reached" in page and "<b>$d$" not in page


def test_plots(result):
    panels = result.plot(x="time", y="consensus").figure.axes
    assert [panel.get_title() for panel in panels] == ["ring", "complete"]
    assert [len(panel.collections) for panel in panels] == [3, 3]
    assert panels[0].lines[0].get_ydata().min() > 1e-14  # not the exact agreement at the start
    assert len(result.plot(y="objective", ax=pyplot.subplots()[1]).get_legend().get_texts()) == 6
    for bad, message in [({"y": "gapp"}, "Did you mean 'gap'"), ({"ax": pyplot.subplots(3)[1]}, "one for each")]:
        with pytest.raises(netsim.InputError, match=message):
            result.plot(**bad)


def test_divergence_and_failure_are_shown():
    methods = {"bold": protocols.DAPD(tau=1e3), "broken": Troubled(trouble="raise"), "sound": protocols.DAPD()}
    with pytest.warns(netsim.NetsimWarning):
        result = netsim.compare(methods, mean_of, ring(), seeds=2)
    assert result.table["outcome"].tolist() == ["diverged", "failed", "reached"] and "as planned" in str(result)
    ax = result.plot()
    assert ax.get_ylim()[1] <= 1e3 and ax.lines[0].get_label() == "bold (2 of 2 diverged)"


def test_without_a_tolerance_the_table_gives_what_was_spent():
    row = netsim.compare(protocols.DAPD(), mean_of, ring(), 1, tol=None, gradients=500).table.iloc[0]
    assert (row.outcome, row.gradients, row.messages) == ("budget spent", 500, 1000)


def test_ctrl_c_among_the_pilots_keeps_the_other_runs():
    def press(fraction):
        if fraction > 0.4:
            raise KeyboardInterrupt

    with pytest.warns(netsim.NetsimWarning, match="interrupted"):
        result = netsim.compare([protocols.DAPD(), protocols.PWG()], mean_of, ring(), 2, gradients=400, progress=press)
    assert result.table["outcome"].tolist() == ["reached", "missing"] and result.table["step"].isna().all()


def test_a_misfit_is_refused_before_any_work(executed):
    networks = {"fine": ring(), "one-way": netsim.Network(graphs.ring(4, directed=True))}
    with pytest.raises(netsim.InputError, match="dapd on one-way: .*both ways"):
        netsim.compare(protocols.DAPD(), mean_of, networks)
    with pytest.raises(netsim.InputError, match="use sweep"):
        netsim.compare(protocols.DAPD(), [mean_of(4)], ring())
    assert not executed


SMALL = "compare", "--cost", "averaging", "--graph", "ring:4", "--gradients", 400, "--seeds", 2, "--jobs", 1


def test_the_command(command, tmp_path):
    more = "--protocol", "dapd", "--protocol", "pwg:step=2", "--graph", "complete:5", "--record", 9
    code, printed, _ = command(*SMALL, *more, "--out", tmp_path, "--json")
    rows = json.loads(printed, parse_constant=pytest.fail)["table"]
    assert code == 0 and [(row["protocol"], row["network"], row["gradients"] is None) for row in rows] == [
        ("dapd", "ring:4", False),
        ("dapd", "complete:5", False),
        ("pwg:step=2", "ring:4", True),
        ("pwg:step=2", "complete:5", True),
    ]
    saved = netsim.load_comparison(tmp_path)
    assert len(saved.runs["dapd", "ring:4"][0].events) == 9 and command(*SMALL, *more)[1] == f"{saved}\n"


@pytest.mark.parametrize(
    ("more", "code", "message"),
    [
        (("--protocol", "dapd:tau=1000"), 1, "proven range"),
        (("--protocol", "dpad"), 2, "Did you mean 'dapd'"),
        (("--protocol", "dapd:tau=1/2"), 2, "one per agent"),
        (("--graph", "ring:4"), 2, "given twice"),
        (("--seeds", 0), 2, "seeds must be"),
    ],
)
def test_the_exit_codes(command, more, code, message):
    found, _, errors = command(*(overriding(SMALL, *more) if "--seeds" in more else (*SMALL, *more)))
    assert found == code and message in errors and "Traceback" not in errors


@pytest.mark.slow
def test_the_demo_runs_twice_and_its_folder_opens(command, tmp_path):
    first = command("demo", "--out", tmp_path)
    saved = {file: file.stat().st_mtime_ns for file in tmp_path.glob("runs/*")}
    assert first[0] == 0 and "Warning" not in first[2] and command("demo", "--out", tmp_path)[:2] == first[:2]
    assert saved == {file: file.stat().st_mtime_ns for file in tmp_path.glob("runs/*")}
    assert str(netsim.load_comparison(tmp_path)) in first[1] and command("report", tmp_path)[0] == 0


def test_saving_again_mends_a_run_that_was_damaged_or_removed_since(tmp_path):
    problem = netsim.logistic(netsim.load_data("breast_cancer", standardize=True), 4, l2=0.1)
    result = netsim.compare(
        [protocols.DAPD()], problem, {"ring": netsim.Network(graphs.ring(4))}, seeds=2, gradients=40, out=tmp_path
    )
    damaged, removed = (tmp_path / "runs").glob("*.npz")
    damaged.write_bytes(bytes(damaged.stat().st_size))
    removed.unlink()
    with pytest.warns(netsim.NetsimWarning, match="written again"):
        result.save(tmp_path, formats=[])
    assert [netsim.load_run(path).summary()["gradients"] for path in (damaged, removed)] == [40, 40]
