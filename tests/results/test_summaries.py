import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsim
from netsim.results.summaries import STATUSES, spread
from netsim.studies import plot_heat_map, plot_scaling, summarize


def table_of(runs, **labels):
    rows = [
        {**labels, "seed": seed, "status": status, "gradients": cost, "gap": cost, "tol": 1e-8}
        for seed, (status, cost) in enumerate(runs)
    ]
    return pd.DataFrame(rows)


@given(st.lists(st.tuples(st.sampled_from(STATUSES), st.integers(1, 99)), min_size=1, max_size=20))
def test_no_run_is_dropped(runs):
    row = summarize(table_of(runs, protocol="p")).iloc[0]
    assert row["runs"] == sum(row[status] for status in STATUSES) == len(runs)
    costs = [cost if status == "converged" else math.inf for status, cost in runs if status != "missing"]
    if costs:
        assert row["low"] <= row["median"] == np.median(costs) <= row["high"]
    else:
        assert math.isnan(row["median"])


def test_an_error_counts_as_it_is_unless_the_run_broke():
    row = summarize(table_of([("budget", 3), ("converged", 1), ("diverged", 2)]), "gap").iloc[0]
    assert (row["low"], row["median"], row["high"]) == (1, 3, math.inf)


@pytest.mark.parametrize("seeds", [2, 5, 8, 30])
def test_the_interval_has_the_confidence_that_it_claims(seeds):
    low, _, high = spread(np.random.default_rng(0).lognormal(size=(seeds, 20_000)))
    claimed = summarize(table_of([("converged", 1)] * seeds))["confidence"][0]
    assert np.mean((low < 1) & (high > 1)) == pytest.approx(claimed, abs=0.01)
    assert claimed >= 0.9 or seeds < 5


@pytest.fixture
def table():
    def runs(family, n):
        statuses = {("$a$", 8): ["converged", "converged", "budget"], ("$a$", 16): ["diverged"] * 3}
        return [(s, n * len(family) + i) for i, s in enumerate(statuses.get((family, n), ["converged"] * 3))]

    parts = [table_of(runs(f, n), network=f"{f}:{n}", family=f, n=n) for f in ("$a$", "b") for n in (16, 4, 8)]
    return pd.concat(parts, ignore_index=True)


def test_a_scaling_plot_marks_what_fell_short(table):
    ax = plot_scaling(table, "n")
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    np.testing.assert_array_equal(lines[r"\$a\$"], [[4, 13], [8, 25], [16, math.nan]])
    np.testing.assert_array_equal(lines["b"], [[4, 5], [8, 9], [16, 17]])
    assert [list(line.get_xdata()) for line in ax.lines if line.get_markerfacecolor() == "white"] == [[8]]
    assert [list(line.get_xdata()) for line in ax.lines if line.get_marker() == "x"] == [[16], []]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_a_heat_map_says_how_runs_ended(table):
    ax = plot_heat_map(table, "n", "family")
    np.testing.assert_array_equal(ax.images[0].get_array().filled(-1), [[13, 25, -1], [5, 9, 17]])
    captions = {text.get_position(): text.get_text() for text in ax.texts}
    assert (captions[2, 0], captions[1, 0], captions[0, 1]) == ("diverged", "25\n2 of 3", "5")


def test_figures_of_a_sweep_in_which_nothing_converged(table):
    table["status"] = "budget"
    for ax in (plot_scaling(table, "n"), plot_heat_map(table, "n", "family")):
        ax.figure.canvas.draw()
    assert {text.get_text() for text in ax.texts} == {"budget"}


def test_figures_do_not_average_over_a_hidden_axis(table):
    both = pd.concat([table, table], keys=[0.1, 0.2], names=["delay"]).reset_index(level=0)
    with pytest.raises(netsim.InputError, match="also varies in 'delay'"):
        plot_heat_map(both, "n", "family")
    with pytest.raises(netsim.InputError, match="also varies in 'delay'"):
        plot_scaling(both, "n", by="family")
    assert "delay = 0.2, b" in [line.get_label() for line in plot_scaling(both, "n").lines]


def test_bad_input(table):
    with pytest.raises(netsim.InputError, match="Did you mean 'gradients'"):
        summarize(table, "gradient")
    with pytest.raises(netsim.InputError, match="table that netsim.sweep returns"):
        summarize(table[["n"]])
    with pytest.raises(netsim.InputError, match="numeric column"):
        plot_scaling(table, "family")
