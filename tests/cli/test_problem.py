"""The flags that describe a problem build the one that Python's options do."""

import numpy as np
import pytest

import netsim
from netsim.results.collect import inputs_of
from netsim.support.fingerprint import fingerprint
from scenarios.cli.data import DataOptions
from scenarios.cli.problem import ProblemOptions

ROWS = "a,b,y,ward\n1,0.5,0,10\n2,-1,1,2\n0,1.5,1,10\n-1,2,0,7\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "all.csv": ROWS,
        "one.txt": "1\n2\n3\n",
        "each.csv": "1,2,3\n4,5,6\n",
        "bad.txt": "1 b\n2 3",
    }.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "each.de").write_text("1,0;2;3\n4;5;6,0\n")
    np.save("each.npy", [[1, 2, 3], [4, 5, 6]])


def made(agents, **flags):
    return ProblemOptions(**flags).maker(DataOptions("all.csv"))(agents)


@pytest.mark.parametrize(
    ("flags", "loss", "options"),
    [
        ({"cost": "huber:delta=2", "penalty": "saturating:0.1"}, netsim.Huber(2), {"penalty": netsim.Saturating(0.1)}),
        ({"cost": "poisson", "partition": "site:ward"}, netsim.PoissonLoss(), {"partition": "site:ward"}),
        ({"cost": "huber", "l1": "0.1/0/0.2"}, netsim.Huber(), {"l1": [0.1, 0, 0.2]}),
        (
            {"cost": "huber", "constraint": "box:-1,+inf+none+ball:1e+1"},
            netsim.Huber(),
            {"constraint": [netsim.Box(-1, np.inf), None, netsim.Ball(10.0)]},
        ),
    ],
)
def test_flags_match_options(flags, loss, options):
    wanted = netsim.linear_model(loss, netsim.load_data("all.csv"), 3, **options)
    assert fingerprint(inputs_of(made(3, **flags))) == fingerprint(inputs_of(wanted))


def test_each_site_has_a_file_or_none():
    problem = ProblemOptions(l2=1).maker(DataOptions(site=["none", "all.csv", "all.csv"]))(3)
    assert problem.rows.tolist() == [0, 4, 4]


def test_the_start_is_numbers_or_random_or_in_a_file():
    each = [[1, 2, 3], [4, 5, 6]]
    wanted = {"-0.5": [-0.5] * 3, "1/2/3": each[0], "one.txt": each[0]}
    for spec, start in (wanted | dict.fromkeys(["each.csv", "each.de", "each.npy"], each)).items():
        assert made(2, l2=1, start=spec).start.tolist() == start
    unit, wide = (made(2, l2=1, start=spec).start for spec in ("normal", "normal:3"))
    assert len(np.unique(unit)) == 6 and wide.tolist() == (3 * unit).tolist()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--start bad.txt", "line 1, column '2': 'b' is not a number"),
        ("--start one.txt", "Give one vector of length 30"),
        ("--start normal:-1", "at least 0"),
        ("--cost huber:width=1", "Choose from: delta"),
        ("--cost logistic:1", "It takes: none"),
        ("--penalty saturated", "Did you mean 'saturating'"),
        ("--partition site:ward", "has no named columns"),
        ("--data all.csv --partition site:ward", "3 sites"),
        ("--data all.csv --site all.csv", "not both"),
    ],
)
def test_bad_flags_are_refused_with_their_cause(command, flags, message):
    code, _, error = command("run", "--graph", "ring:4", *flags.split())
    assert code == 2 and message in " ".join(error.split())
