"""A lab for asynchronous decentralized optimization. Only the names in `__all__` are public."""

import importlib
from typing import TYPE_CHECKING, Any

from netsim import errors
from netsim.data.dataset import Dataset
from netsim.data.loading import load_data
from netsim.engine.agent import Agent
from netsim.errors import InputError, NetsimWarning
from netsim.network.clocks import Clock, Periodic, Poisson, Scripted, Subsets
from netsim.network.compression import Compressor, Quantize, RandomK, TopK
from netsim.network.delays import Constant, Delay, Exponential, LogNormal, Pareto, Uniform
from netsim.network.faults import Churn, Crash, Flapping, LinkFailure, Partition, Stragglers, Switching
from netsim.network.loss import GilbertElliott
from netsim.network.network import Network
from netsim.problems.averaging import averaging
from netsim.problems.custom import Cost, custom
from netsim.problems.losses.logistic import logistic
from netsim.problems.losses.softmax import softmax
from netsim.problems.losses.squared import least_squares
from netsim.problems.problem import Problem
from netsim.problems.terms import Ball, Box
from netsim.protocol import Protocol, Setup
from netsim.results.run import Run, load_run
from netsim.simulation.simulation import Simulation, simulate
from netsim.streams import Random
from netsim.support import origin
from netsim.views.progress import progress_bar

if TYPE_CHECKING:
    from netsim import pictures, solvers, studies
    from netsim.conformance import check_protocol
    from netsim.studies import Comparison, compare, load_comparison, sweep, tune

__all__ = [
    # Problems
    "Ball",
    "Box",
    "Cost",
    "Dataset",
    "Problem",
    "averaging",
    "custom",
    "least_squares",
    "load_data",
    "logistic",
    "softmax",
    # Networks
    "Churn",
    "Constant",
    "Crash",
    "Exponential",
    "Flapping",
    "GilbertElliott",
    "LinkFailure",
    "LogNormal",
    "Network",
    "Pareto",
    "Partition",
    "Periodic",
    "Poisson",
    "Quantize",
    "RandomK",
    "Scripted",
    "Stragglers",
    "Subsets",
    "Switching",
    "TopK",
    "Uniform",
    # Runs
    "Run",
    "Simulation",
    "load_run",
    "progress_bar",
    "simulate",
    # Studies
    "Comparison",
    "compare",
    "load_comparison",
    "sweep",
    "tune",
    # Subpackages, each with its own `__all__`
    "pictures",
    "solvers",
    "studies",
    # Your own protocols and models
    "Agent",
    "Clock",
    "Compressor",
    "Delay",
    "Protocol",
    "Random",
    "Setup",
    "check_protocol",
    # Errors
    "InputError",
    "NetsimWarning",
]

for _clash in origin.clashes():
    errors.warn(_clash)


def __getattr__(name: str) -> Any:
    """Import on first use what a plain run does not need."""
    if name not in __all__:
        raise AttributeError(f"module 'netsim' has no attribute {name!r}")
    if name in ("pictures", "solvers", "studies"):
        return importlib.import_module(f"netsim.{name}")
    return getattr(
        importlib.import_module("netsim.conformance" if name == "check_protocol" else "netsim.studies"), name
    )


def __dir__() -> list[str]:
    return __all__
