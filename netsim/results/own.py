"""The user's metrics: what they see, and what becomes of their errors."""

import math
import numbers
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.problems.problem import Problem


class Variables(Mapping[str, Floats]):
    """A protocol's variables. Each is copied when it is read, so a metric may keep it and cannot change the run."""

    def __init__(self, live: Mapping[str, Floats]) -> None:
        self._live = live

    def __getitem__(self, name: str) -> Floats:
        return frozen(self._live[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._live)

    def __len__(self) -> int:
        return len(self._live)


@dataclass(frozen=True)
class Readout:
    """The snapshot that a user's metric gets.

    Attributes:
        x: Every agent's estimate, one row each.
        mean: The mean estimate of the honest agents that have not left for good.
        time: In simulated seconds.
        problem: That of the moment.
        variables: The protocol's, by name.
        honest: Whether each agent is no attacker.
    """

    x: Floats
    mean: Floats
    time: float
    problem: Problem
    variables: Variables
    honest: np.ndarray


def frozen(values: np.ndarray) -> np.ndarray:
    copy = values.copy()
    copy.flags.writeable = False
    return copy


def evaluate(function: Callable[[Readout], Any], readout: Readout) -> tuple[float, str | None]:
    """The metric's value, or NaN and what went wrong."""
    try:
        value = function(readout)
        if hasattr(value, "item") and math.prod(value.shape) == 1:  # of NumPy, PyTorch or JAX
            value = value.item()
        if isinstance(value, numbers.Real):
            return float(value), None
        what = f"an array of shape {tuple(value.shape)}" if hasattr(value, "shape") else f"{value!r:.60}"
        return math.nan, f"it returned {what}, not one number"
    except (Exception, SystemExit) as error:
        own = traceback.extract_tb(error.__traceback__)[1:2]
        where = "".join(f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in own)
        return math.nan, f"{type(error).__name__}: {str(error).rstrip('.'):.200}{where}"
