"""Many runs at once: compare, sweep and tune, and the summaries and figures of a sweep's table."""

from netsim.results.summaries import summarize
from netsim.studies.comparing import compare
from netsim.studies.storing.comparison import Comparison, load_comparison
from netsim.studies.sweeping import load_study, sweep
from netsim.studies.tuning import Tuning, tune
from netsim.views.summary import to_latex, to_markdown
from netsim.views.sweep import plot_heat_map, plot_scaling

__all__ = [
    "Comparison",
    "Tuning",
    "compare",
    "load_comparison",
    "load_study",
    "plot_heat_map",
    "plot_scaling",
    "summarize",
    "sweep",
    "to_latex",
    "to_markdown",
    "tune",
]
