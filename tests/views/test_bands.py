"""Median curves over seeds."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import netsim
from netsim.views.bands import median_curve, plot_runs
from netsim.views.curves import plot_trace


def fake(status, end, rate):
    x = np.linspace(0, end, 11)
    return netsim.Run(status, "", None, None, {}, {}, {"trace": {"time": x, "gap": np.exp(-rate * x)}})


def test_the_median_curve_is_the_middle_run():
    x, *curves = median_curve([fake("budget", end, rate) for end, rate in [(9, 2), (8, 3), (10, 1)]], "time", "gap")
    assert x[-1] == 8
    np.testing.assert_allclose(curves, np.exp(-np.outer([3, 2, 1], x)))


def test_runs_that_end_early_stay_in_the_median():
    runs = [fake("converged", 2, 8), fake("converged", 8, 2), fake("diverged", 1, -40)]
    x, low, median, high = median_curve(runs, "time", "gap")
    np.testing.assert_allclose(median, np.exp(-2 * x))
    assert x[-1] == 8 and low[-1] == pytest.approx(math.exp(-16)) and np.isinf(high[x > 1]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [1e-16, 1e-8, 1.0])
@pytest.mark.parametrize("ripple", [0, 2e-16])
def test_a_constant_gap_is_drawn_without_a_warning(level, ripple):
    trace = {"time": np.arange(2.0), "gap": np.array([level, level * (1 + ripple)])}
    run, (left, right) = netsim.Run("budget", "", None, None, {}, {}, {"trace": trace}), Figure().subplots(2)
    plot_runs({("p", "n"): [run, run]}, {("p", "n"): 0}, "time", "gap", left, None, {})
    plot_trace(trace, "time", "gap", right, "p")
    for low, high in (left.get_ylim(), right.get_ylim()):
        assert level / 100 < low < level / 2 and 2 * level < high < 100 * level
