"""When agents wake up."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError, whole
from netsim.network.model import Model, check, columns_of
from netsim.network.topology import Topology
from netsim.streams import Random, generator


class Clock(Model):
    """The base of clocks. Yours is a frozen dataclass of numbers with a `tick` method."""

    @property
    def simultaneous(self) -> bool:
        """Whether agents that wake at one instant all act on what they knew before it."""
        return False

    def tick(self, count: int, last: float, random: Random) -> float:
        """The time of wake-up number `count`, from 1, given the time of the one before."""
        raise NotImplementedError

    def mean_rate(self) -> Values:
        """Wake-ups per second in the long run. Without this method it is estimated from draws."""
        return None

    def columns_on(self, topology: Topology, seed: int) -> dict[str, Floats]:
        """Each parameter's value for every agent."""
        return columns_of(self, topology.per_agent)


@dataclass(frozen=True)
class Poisson(Clock):
    """Independent exponential waits, at `rate` wake-ups per second."""

    rate: Values = 1.0

    def __post_init__(self) -> None:
        check(self, "rate", strict=True)

    def tick(self, count: int, last: float, random: Random) -> float:
        return last + random.exponential() / self.rate

    def mean_rate(self) -> Values:
        return self.rate


@dataclass(frozen=True)
class Periodic(Clock):
    """Wake-up k comes at (k + jitter * U) * period * (1 + drift), with U uniform on (-1, 1).

    Given one number as `drift`, each agent draws its own from (-drift, drift), once. Given one per agent,
    each has exactly that. `jitter` is at most 0.5 and does not accumulate.
    """

    period: Values = 1.0
    drift: Values = 0.0
    jitter: Values = 0.0

    def __post_init__(self) -> None:
        check(self, "period", strict=True)
        check(self, "drift", -0.99, 0.99)
        check(self, "jitter", 0, 0.5)

    def tick(self, count: int, last: float, random: Random) -> float:
        return (count + self.jitter * (2 * random.uniform() - 1)) * self.period * (1 + self.drift)

    def mean_rate(self) -> Values:
        return 1 / (self.period * (1 + self.drift))

    def columns_on(self, topology: Topology, seed: int) -> dict[str, Floats]:
        columns = super().columns_on(topology, seed)
        if np.isscalar(self.drift):
            columns["drift"] = columns["drift"] * generator(seed, "drift").uniform(-1, 1, topology.agents)
        return columns


@dataclass(frozen=True)
class Subsets(Clock):
    """Every `period`, each agent wakes with `probability`, and none sees what the others send just then."""

    probability: Values
    period: Values = 1.0

    simultaneous = True

    def __post_init__(self) -> None:
        check(self, "probability", 0, 1, strict=True)
        check(self, "period", strict=True)

    def tick(self, count: int, last: float, random: Random) -> float:
        missed = 0.0 if self.probability == 1 else random.exponential() // -math.log1p(-self.probability)
        return (round(last / self.period) + missed + 1) * self.period

    def mean_rate(self) -> Values:
        return self.probability / self.period


@dataclass(frozen=True)
class Scripted(Clock):
    """Wakes the agents with these numbers, one per second. The run ends when their messages are handled.

    An entry that is itself a list wakes those agents together, as `Subsets` does.
    """

    order: Sequence[int | Sequence[int]]

    def __post_init__(self) -> None:
        if not isinstance(self.order, Iterable):
            raise InputError("Scripted takes a list of agent numbers, such as Scripted([3, 0, 2]).")
        groups = [tuple(entry) if isinstance(entry, Iterable) else (entry,) for entry in self.order]
        order = tuple(tuple(whole("An agent in a script", n, 0) for n in group) for group in groups)
        object.__setattr__(self, "order", order)

    @property
    def simultaneous(self) -> bool:
        return any(np.size(group) > 1 for group in self.order)

    def columns_on(self, topology: Topology, seed: int) -> dict[str, Floats]:
        self.times(topology.agents)
        return {}

    def times(self, agents: int) -> list[list[float]]:
        """Each agent's wake-ups."""
        times: list[list[float]] = [[] for _ in range(agents)]
        for second, group in enumerate(self.order, 1):
            for n in np.unique(group).tolist():
                if n >= agents:
                    raise InputError(f"The script wakes agent {n}, but agents are numbered 0 to {agents - 1}.")
                times[n].append(second)
        return times
