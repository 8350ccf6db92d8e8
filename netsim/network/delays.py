"""How long a message travels, or a gradient takes."""

import math
from dataclasses import dataclass

import numpy as np

from netsim.arrays import Values
from netsim.errors import InputError
from netsim.network.model import Model, check
from netsim.streams import Random


class Delay(Model):
    """The base of durations, in seconds. Yours is a frozen dataclass of numbers with a `sample` method."""

    def sample(self, random: Random) -> float:
        """One duration."""
        raise NotImplementedError

    def expected(self) -> Values:
        """The mean duration. Without this method it is estimated from draws."""
        return None


@dataclass(frozen=True)
class Constant(Delay):
    """Always `value`."""

    value: Values

    def __post_init__(self) -> None:
        check(self, "value")

    def sample(self, random: Random) -> float:
        return self.value

    def expected(self) -> Values:
        return self.value


@dataclass(frozen=True)
class Uniform(Delay):
    """Uniform between `low` and `high`."""

    low: Values
    high: Values

    def __post_init__(self) -> None:
        check(self, "low")
        check(self, "high")
        comparable = not isinstance(self.low, str | dict) and not isinstance(self.high, str | dict)
        if comparable and np.shape(self.low) == np.shape(self.high) and np.greater(self.low, self.high).any():
            raise InputError("Uniform's low is above its high. Swap them.")

    def sample(self, random: Random) -> float:
        return self.low + (self.high - self.low) * random.uniform()

    def expected(self) -> Values:
        return (self.low + self.high) / 2


@dataclass(frozen=True)
class Exponential(Delay):
    """Exponential with this `mean`."""

    mean: Values

    def __post_init__(self) -> None:
        check(self, "mean")

    def sample(self, random: Random) -> float:
        return self.mean * random.exponential()

    def expected(self) -> Values:
        return self.mean


@dataclass(frozen=True)
class LogNormal(Delay):
    """Log-normal with this `mean`; `sigma` is the standard deviation of its logarithm."""

    mean: Values
    sigma: Values = 0.5

    def __post_init__(self) -> None:
        check(self, "mean")
        check(self, "sigma", 0, 10)

    def sample(self, random: Random) -> float:
        return self.mean * math.exp(self.sigma * (random.normal() - self.sigma / 2))

    def expected(self) -> Values:
        return self.mean


@dataclass(frozen=True)
class Pareto(Delay):
    """Heavy-tailed with this `mean`. `shape` is above 1, and up to 2 the variance is infinite."""

    mean: Values
    shape: Values = 2.5

    def __post_init__(self) -> None:
        check(self, "mean")
        check(self, "shape", 1, strict=True)

    def sample(self, random: Random) -> float:
        return self.mean * (1 - 1 / self.shape) * math.exp(random.exponential() / self.shape)

    def expected(self) -> Values:
        return self.mean
