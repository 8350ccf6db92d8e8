"""Agents and links that fail, on a script or at random. Each fault boils down to `Outage`s."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, number
from netsim.network.topology import Topology
from netsim.streams import generator


class Outage(NamedTuple):
    """An agent or a link that is up until `start`, then down and up in turn for these durations."""

    agent: int
    link: int
    start: float
    down: float
    up: float = math.inf
    random: bool = False  # the three durations are means of exponentials
    forget: bool = False
    both_ways: bool = True


class Fault:
    """The base of faults."""

    def outages(self, topology: Topology) -> Iterable[Outage]:
        raise NotImplementedError


def _check_window(at: float, until: float | None) -> None:
    number("A fault's start, `at`,", at, 0)
    if until is not None:
        number("A fault's end, `until`,", until, at, strict=True, finite=False)


def _length(at: float, until: float | None) -> float:
    return math.inf if until is None else until - at


@dataclass(frozen=True)
class Crash(Fault):
    """The node `agent` is down from `at` to `until`, or for good. With `forget` it restarts from scratch."""

    agent: Hashable
    at: float
    until: float | None = None
    forget: bool = False

    def __post_init__(self) -> None:
        _check_window(self.at, self.until)

    def outages(self, topology: Topology) -> Iterable[Outage]:
        yield Outage(topology.agent(self.agent), -1, self.at, _length(self.at, self.until), forget=self.forget)


@dataclass(frozen=True)
class LinkFailure(Fault):
    """The `link` (u, v) carries nothing either way from `at` to `until`, or for good."""

    link: tuple[Hashable, Hashable]
    at: float
    until: float | None = None

    def __post_init__(self) -> None:
        _check_window(self.at, self.until)
        if not isinstance(self.link, tuple | list) or len(self.link) != 2:
            raise InputError(f"LinkFailure's link must be a pair of nodes (u, v), not {self.link!r}.")

    def outages(self, topology: Topology) -> Iterable[Outage]:
        yield Outage(-1, topology.link(*self.link), self.at, _length(self.at, self.until))


@dataclass(frozen=True)
class Partition(Fault):
    """The nodes in `side` are cut off from the rest from `at` to `until`, or for good."""

    side: Iterable[Hashable]
    at: float
    until: float | None = None

    def __post_init__(self) -> None:
        _check_window(self.at, self.until)
        if not isinstance(self.side, Iterable):
            raise InputError(f"Partition's side must be a list of nodes, not {self.side!r}.")
        object.__setattr__(self, "side", tuple(self.side))

    def outages(self, topology: Topology) -> Iterable[Outage]:
        inside = np.zeros(topology.agents, dtype=bool)
        inside[[topology.agent(label) for label in self.side]] = True
        if inside.all() or not inside.any():
            raise InputError("Partition's side must hold some of the nodes, and not all of them.")
        for link in _edges(topology):
            if inside[topology.source[link]] != inside[topology.target[link]]:
                yield Outage(-1, link, self.at, _length(self.at, self.until))


@dataclass(frozen=True)
class _Alternating(Fault):
    up: float
    down: float

    def __post_init__(self) -> None:
        number(f"{type(self).__name__}'s up", self.up, 0, strict=True)
        number(f"{type(self).__name__}'s down", self.down, 0, strict=True)


@dataclass(frozen=True)
class Churn(_Alternating):
    """Every agent is up and down in turn, for exponential times with the means `up` and `down`."""

    forget: bool = False

    def outages(self, topology: Topology) -> Iterable[Outage]:
        for agent in range(topology.agents):
            yield Outage(agent, -1, self.up, self.down, self.up, random=True, forget=self.forget)


@dataclass(frozen=True)
class Flapping(_Alternating):
    """Every link is up and down in turn, for exponential times with the means `up` and `down`."""

    def outages(self, topology: Topology) -> Iterable[Outage]:
        for link in _edges(topology):
            yield Outage(-1, link, self.up, self.down, self.up, random=True)


@dataclass(frozen=True)
class Switching(Fault):
    """The topology cycles through `graphs`, each for `period` seconds. The network's graph is their union."""

    graphs: Sequence[nx.Graph]
    period: float

    def __post_init__(self) -> None:
        number("Switching's period", self.period, 0, strict=True)
        graphs = tuple(self.graphs) if isinstance(self.graphs, Iterable) else ()
        if not graphs or not all(isinstance(graph, nx.Graph) for graph in graphs):
            raise InputError("Switching takes a list of networkx graphs.")
        object.__setattr__(self, "graphs", graphs)

    def outages(self, topology: Topology) -> Iterable[Outage]:
        rest = (len(self.graphs) - 1) * self.period
        for turn, graph in enumerate(self.graphs):
            present = {topology.link(u, v) for u, v in nx.to_directed(graph).edges() if u != v}
            for link in sorted(set(range(topology.links)) - present):
                down = self.period if rest else math.inf
                yield Outage(-1, link, turn * self.period, down, rest, both_ways=not topology.directed)


def _edges(topology: Topology) -> list[int]:
    """One link of each pair of opposite ones."""
    return np.flatnonzero((topology.source < topology.target) | (topology.reverse < 0)).tolist()


@dataclass(frozen=True)
class Stragglers:
    """Agents whose clocks and computations run `slowdown` times slower.

    They are the nodes in `agents`, or else a `fraction` of all (rounded up), picked by the run's seed.
    """

    fraction: float = 0.1
    slowdown: float = 10.0
    agents: Sequence[Hashable] | None = None

    def __post_init__(self) -> None:
        number("Stragglers' fraction", self.fraction, 0, 1)
        number("Stragglers' slowdown", self.slowdown, 1)
        if self.agents is not None:
            if isinstance(self.agents, str) or not isinstance(self.agents, Iterable):
                raise InputError(f"Stragglers' agents must be a list of nodes, not {self.agents!r}.")
            object.__setattr__(self, "agents", tuple(self.agents))

    def slowdowns(self, topology: Topology, seed: int) -> Floats:
        if self.agents is None:
            count = math.ceil(round(self.fraction * topology.agents, 9))
            slow = generator(seed, "stragglers").permutation(topology.agents)[:count].tolist()
        else:
            slow = [topology.agent(label) for label in self.agents]
        slowdowns = np.ones(topology.agents)
        slowdowns[slow] = self.slowdown
        return slowdowns
