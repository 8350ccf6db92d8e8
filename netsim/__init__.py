"""A lab for asynchronous decentralized optimization. Only the names in `__all__` are public."""

import importlib
from typing import TYPE_CHECKING, Any

from netsim import errors
from netsim.data.dataset import Dataset
from netsim.data.loading import load_data
from netsim.engine.agent import Agent
from netsim.errors import InputError, NetsimWarning
from netsim.network.attacks import Byzantine, GaussianNoise, SignFlip
from netsim.network.clocks import Clock, Periodic, Poisson, Scripted, Subsets
from netsim.network.compression import Compressor, Quantize, RandomK, TopK
from netsim.network.delays import Constant, Delay, Exponential, LogNormal, Pareto, Uniform
from netsim.network.faults import Churn, Crash, Flapping, LinkFailure, Partition, Stragglers, Switching
from netsim.network.loss import GilbertElliott
from netsim.network.network import Network
from netsim.problems.averaging import averaging
from netsim.problems.custom import Cost, custom
from netsim.problems.linear import linear_model
from netsim.problems.loss import Loss
from netsim.problems.losses.huber import Huber
from netsim.problems.losses.logistic import logistic
from netsim.problems.losses.poisson import PoissonLoss
from netsim.problems.losses.softmax import softmax
from netsim.problems.losses.squared import least_squares
from netsim.problems.neural.mlp import mlp
from netsim.problems.neural.pytorch import from_torch
from netsim.problems.penalties import Penalty, Saturating
from netsim.problems.problem import Problem
from netsim.problems.terms import Ball, Box, HalfSpace, Term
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
    "HalfSpace",
    "Huber",
    "PoissonLoss",
    "Problem",
    "Saturating",
    "averaging",
    "custom",
    "from_torch",
    "least_squares",
    "linear_model",
    "load_data",
    "logistic",
    "mlp",
    "softmax",
    # Networks
    "Byzantine",
    "Churn",
    "Constant",
    "Crash",
    "Exponential",
    "Flapping",
    "GaussianNoise",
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
    "SignFlip",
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
    "Loss",
    "Penalty",
    "Protocol",
    "Random",
    "Setup",
    "Term",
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
