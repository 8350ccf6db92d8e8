import json
from collections import Counter
from dataclasses import dataclass

import pandas as pd
import pytest

import graphs
import netsim
import protocols
from netsim.studies.pilots.contest import FIRST_PILOT_SEED
from tests.helpers import small_problem
from tests.studies.kit import SAMPLES, mean_of, ring

PAIR = netsim.Network(graphs.path(2))
QUICK = {"tune": True, "engine": "simpy", "jobs": 1}


@dataclass(frozen=True)
class Pull(netsim.Protocol):
    """Two agents close in on their mean by the factor 1 - 2 * weight a round. So 1/2 is best, and 1 is the edge."""

    weight: float = 0.004

    averaging = True

    def setup(self, lab):
        return {"w": self.weight, "x": lab.vectors([[0], [1]]), "theirs": lab.inbox()}

    @staticmethod
    def on_round(a):
        a.broadcast(a.x)

    @staticmethod
    def on_round_end(a):
        a.x = a.x + a.w * (a.theirs[0] - a.x)


def pilots(trials):
    return [trial for trial in trials if trial.seed >= FIRST_PILOT_SEED]


@pytest.mark.parametrize("limits", [{"messages": 40}, {"time": 30}, {"rounds": 4, "tol": None}])
def test_a_protocol_of_ones_own_is_tuned_to_its_known_best(limits):
    result = netsim.compare(Pull(), mean_of(2), PAIR, 2, **QUICK, **limits)
    row, weight = result.table.iloc[0], result.runs["Pull", "path:2"][1].config["protocol"]["weight"]
    assert weight == pytest.approx(0.5, rel=0.08) and row.outcome == ("budget spent" if "tol" in limits else "reached")
    assert (row.tuned, row.setting, row.pilots) == (True, f"tuned: weight={weight:.4g}", 36)


@dataclass(frozen=True)
class Two(Pull):
    other: float = 1.0


def test_every_row_says_how_it_was_set_and_all_get_the_same_pilots(executed, tmp_path):
    methods = [protocols.DAPD(), protocols.PWG(), Two(other=2), Pull(0.25), protocols.Metropolis()]
    result = netsim.compare(methods, mean_of(2), PAIR, 2, messages=30, **QUICK)
    table = result.table
    assert list(Counter(type(trial.protocol) for trial in pilots(executed)).values()) == [36] * 3
    assert {trial.limits.messages for trial in executed} == {30} and len(executed) == 3 * 36 + 5 * 2
    assert {trial.protocol.other for trial in executed if isinstance(trial.protocol, Two)} == {2}
    assert table["tuned"].tolist() == [True] * 3 + [False] * 2 and table["pilots"].tolist() == [36] * 3 + [0] * 2
    assert table["setting"][2].startswith("tuned: weight=") and table["setting"][2].endswith("; other=2 as given")
    assert table["setting"][3:].tolist() == ["nothing to tune; weight=0.25 as given", "nothing to tune"]

    again = [t for t in pilots(executed) if isinstance(t.protocol, protocols.DAPD)]
    again = [netsim.simulate(t.protocol, t.problem, PAIR, tol=1e-8, messages=30, seed=t.seed).summary() for t in again]
    assert table["pilot_gradients"][0] == sum(run["gradients"] for run in again)
    assert table["pilot_messages"][0] == sum(run["messages"]["sent"] for run in again)

    result.save(tmp_path, formats=())
    result.report(tmp_path / "report.html")
    pd.testing.assert_frame_equal(netsim.load_comparison(tmp_path).table, table)
    assert "36 pilot runs of up to 30 messages" in str(result) == str(netsim.load_comparison(tmp_path))
    files = [(tmp_path / name).read_text() for name in ("table.csv", "report.html")]
    assert all(setting in form for setting in table["setting"] for form in (str(result), result._repr_html_(), *files))


@dataclass(frozen=True)
class Leaning(Pull):
    """With a delay of 1.5 its weight counts 2.5 times, so the edge falls from 1 to 0.4."""

    def setup(self, lab):
        return super().setup(lab) | {"w": self.weight * (1 + lab.delay.max())}


def test_a_winner_that_diverges_on_a_reported_seed_gives_way_and_the_row_says_so():
    def network(seed):
        return netsim.Network(graphs.path(2), delay=1.5 * (seed == 4))

    result = netsim.compare(Leaning(), mean_of(2), network, 5, messages=600, **QUICK)
    row, weight = result.table.iloc[0], next(iter(result.runs.values()))[0].config["protocol"]["weight"]
    assert row.outcome == "reached" and 0.1 < weight < 0.4
    assert row.setting.startswith(f"tuned: weight={weight:.4g}, after weight=0.5") and "diverged" in row.setting


def test_without_tune_the_table_says_that_only_decaying_steps_were_tuned():
    result = netsim.compare(
        [protocols.DAPD(), protocols.PWG(), protocols.PWG(2)], small_problem(4), ring(), 1, gradients=40
    )
    step = result.table["step"][1]
    assert result.table["setting"].tolist() == ["not tuned", f"tuned: step={step:.4g}", "not tuned; step=2 as given"]
    assert result.table["tuned"].tolist() == [False, True, False] and "tune=True" in str(result)


def test_an_earlier_comparison_says_what_was_tuned():
    result = netsim.load_comparison(SAMPLES / "comparison-1")
    assert result.table["tuned"].tolist() == [False, True] and result.table["pilots"].isna().tolist() == [False, True]
    assert f"tuned: step={result.table['step'][1]:.4g}" in str(result) and "200 gradients" in str(result)


def test_without_a_budget_all_pilots_get_one_that_covers_the_slowest_default(executed, monkeypatch):
    monkeypatch.setattr(netsim.studies.pilots.decaying_steps, "_GRADIENTS_PER_AGENT", 2)
    methods = [protocols.DAPD(), protocols.DADMMPlus()]
    needed = max(netsim.simulate(method, mean_of(2), PAIR, tol=1e-3).summary()["gradients"] for method in methods)
    netsim.compare(methods, mean_of(2), PAIR, 1, tol=1e-3, **QUICK)
    (budget,) = {trial.limits.gradients for trial in pilots(executed)}
    assert needed <= budget < 2 * needed and len(pilots(executed)) == 72


def test_ctrl_c_claims_no_tuning_and_the_next_call_goes_on(executed, tmp_path, monkeypatch):
    monkeypatch.setattr(netsim.Comparison, "save", lambda *_: None)

    def press(_):
        if len(pilots(executed)) == 20:
            raise KeyboardInterrupt

    def compare(**more):
        return netsim.compare([Pull(), Pull(0.25)], mean_of(2), PAIR, 2, messages=40, **QUICK, **more).table

    with pytest.warns(netsim.NetsimWarning, match="interrupted"):
        row = compare(out=tmp_path, progress=press).iloc[0]
    assert (row.outcome, row.tuned, row.setting) == ("missing", False, "not tuned")
    resumed = compare(out=tmp_path)
    assert len(pilots(executed)) <= 37  # the one that was cut off may be done twice
    pd.testing.assert_frame_equal(resumed, compare())


@dataclass(frozen=True)
class Mistaken(Pull):
    def tunable(self, lab):
        return {"wieght": 1.0}


class Plain(netsim.Protocol):
    on_wake = staticmethod(lambda a: None)

    def __init__(self):
        self.weight = 0.5


@dataclass(frozen=True)
class Buggy(Pull):
    def tunable(self, lab):
        return {"weight": 1 / 0}


def test_a_row_that_cannot_be_tuned_says_why():
    table = netsim.compare([Plain(), Buggy()], mean_of(2), PAIR, 1, time=3, **QUICK).table
    assert "not a dataclass" in table["setting"][0] and "ZeroDivisionError" in table["setting"][1]
    assert not table["tuned"].any()


def test_bad_input_is_refused_before_any_work(executed):
    with pytest.raises(netsim.InputError, match="tunable gave 'wieght'.*weight"):
        netsim.compare([protocols.Metropolis(), Mistaken()], mean_of(2), PAIR, tune=True)
    with pytest.raises(netsim.InputError, match="True or False"):
        netsim.compare(Pull(), mean_of(2), PAIR, tune={"weight": [1]})
    assert not executed


def test_the_command(command):
    flags = "--cost", "averaging", "--graph", "path:2", "--gradients", 30, "--seeds", 1, "--jobs", 1
    code, printed, _ = command("compare", "--protocol", "dapd", *flags, "--tune", "--json")
    (row,) = json.loads(printed)["table"]
    assert code == 0 and row["tuned"] is True and row["pilots"] == 36 and "rho" in row["setting"]


@pytest.mark.slow
def test_workers_choose_the_same():
    one, two = (netsim.compare(Pull(), mean_of(2), PAIR, 2, tune=True, messages=40, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_tuned_steps_hold_on_many_other_seeds():
    methods = [protocols.ASYSONATA(), protocols.GradientTracking()]
    table = netsim.compare(methods, small_problem(5), ring(5, 0.5), 20, tune=True, gradients=20_000, jobs=1).table
    assert table["outcome"].tolist() == ["reached"] * 2
