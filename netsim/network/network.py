"""A graph together with how its agents and links behave."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError, in_range, number, whole
from netsim.network.clocks import Clock, Poisson
from netsim.network.compression import Compressor
from netsim.network.delays import Constant, Delay
from netsim.network.faults import Fault, Outage, Stragglers
from netsim.network.loss import GilbertElliott
from netsim.network.topology import Topology


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """The world in which a protocol runs. `Network(graph)` has unit-rate Poisson clocks and perfect links.

    A per-agent value is a number, a sequence in node order or a dict by node. A per-link value is a
    number, a sequence in edge order, a dict by edge, an N x N matrix or the name of an edge attribute.
    The parameters of clocks and delays take these forms too.

    Args:
        graph: Any connected networkx graph. Agent n is its n-th node. The network keeps a copy.
        clock: When agents wake up.
        delay: Seconds that a message travels: a `Delay` or a per-link value.
        drop: The chance that a message is lost, per link, or a `GilbertElliott` model.
        compute: Seconds that a gradient takes: a `Delay` or a per-agent value.
        stragglers: Agents that run slower.
        bandwidth: Bytes per second, per link. Messages queue for it.
        uplink: Bytes per second, per agent, shared by all that it sends.
        fifo: Whether each link delivers in the order of sending.
        duplicate: The chance, per link, that a message is sent twice.
        compress: The encoding of each vector in a message.
        noise: The standard deviation of Gaussian noise added to each number in a message.
        faults: Crashes, link failures, partitions and changes of topology.
        timeout: Seconds until a protocol in rounds sends an unacknowledged message again, per link.
            The default is two mean round trips, and at least half the sender's mean wake-up period.
        backlog: The most messages that may be in flight or waiting before the run is refused. The default
            is a million, or as many as fill 1 GB if that is fewer, but at least 20 per link.

    Example:
        >>> import graphs, netsim
        >>> netsim.Network(graphs.ring(5), delay=netsim.Exponential(0.1), drop=0.05)
        Network(5 agents, 5 edges, delay=Exponential(mean=0.1), drop=0.05)
    """

    graph: nx.Graph
    _: KW_ONLY
    clock: Clock = Poisson(1.0)
    delay: Delay | Values = 0.0
    drop: GilbertElliott | Values = 0.0
    compute: Delay | Values = 0.0
    stragglers: Stragglers | None = None
    bandwidth: Values = math.inf
    uplink: Values = math.inf
    fifo: bool = False
    duplicate: Values = 0.0
    compress: Compressor | None = None
    noise: float = 0.0
    faults: Sequence[Fault] = ()
    timeout: Values = None
    backlog: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.graph, nx.Graph) and not nx.is_frozen(self.graph):
            object.__setattr__(self, "graph", nx.freeze(self.graph.copy()))
        listed = isinstance(self.faults, list | tuple)
        object.__setattr__(self, "faults", tuple(self.faults) if listed else (self.faults,))
        _expect("clock", self.clock, Clock, "netsim.Poisson(1.0)")
        _expect("stragglers", self.stragglers, Stragglers | None, "netsim.Stragglers(0.1, 10)")
        _expect("compress", self.compress, Compressor | None, "netsim.TopK(5)")
        for fault in self.faults:
            _expect("Each fault", fault, Fault, "netsim.Crash(0, at=10, until=20)")
        number("noise", self.noise, 0)
        if self.backlog is not None:
            whole("backlog", self.backlog)
        self._topology.check_usable()
        self.clock._parameters(self._topology, 0)
        self._slowdowns(0)
        for part in ("_links", "_uplinks", "_delay", "_compute", "_outages"):
            getattr(self, part)  # so that bad values are refused now

    def __repr__(self) -> str:
        changed = "".join(f", {name}={value!r:.200}" for name, value in self._settings().items())
        return f"Network({self._topology.agents} agents, {self._topology.edges} edges{changed})"

    def _repr_html_(self) -> str:
        from netsim.views.network import network_html

        return network_html(self.graph, self._topology, {"clock": self.clock} | self._settings())

    def _settings(self) -> dict[str, Any]:
        """The arguments that differ from their defaults."""
        values = {name: getattr(self, name) for name in self.__dataclass_fields__ if name != "graph"}
        return {name: value for name, value in values.items() if repr(value) != repr(getattr(Network, name))}

    @cached_property
    def _topology(self) -> Topology:
        return Topology(self.graph)

    @cached_property
    def _delay(self) -> tuple[Delay, dict[str, Floats]]:
        return _durations("delay", self.delay, self._topology.per_link)

    @cached_property
    def _compute(self) -> tuple[Delay, dict[str, Floats]]:
        return _durations("compute", self.compute, self._topology.per_agent)

    @cached_property
    def _links(self) -> dict[str, Floats]:
        """Each link's chances and speed."""
        spread = self._topology.per_link
        loss = self.drop
        if not isinstance(loss, GilbertElliott):
            loss = GilbertElliott(0, 1)
        columns = loss._columns(spread)
        loss._check_columns(columns)
        if loss is not self.drop:
            columns["good_loss"] = in_range("drop", spread("drop", self.drop), 0, 1)
        columns["duplicate"] = in_range("duplicate", spread("duplicate", self.duplicate), 0, 1)
        columns["bandwidth"] = _speeds("bandwidth", spread("bandwidth", self.bandwidth))
        if self.timeout is not None:
            columns["timeout"] = in_range("timeout", spread("timeout", self.timeout), 0, strict=True)
        return columns

    @cached_property
    def _uplinks(self) -> Floats:
        return _speeds("uplink", self._topology.per_agent("uplink", self.uplink))

    @cached_property
    def _outages(self) -> list[Outage]:
        return [outage for fault in self.faults for outage in fault._outages(self._topology)]

    @property
    def _loss(self) -> Floats:
        """The share of its messages that each link loses in the long run, faults aside."""
        links = self._links
        bad = links["to_bad"] / (links["to_bad"] + links["to_good"])
        return bad * links["bad_loss"] + (1 - bad) * links["good_loss"]

    def _slowdowns(self, seed: int) -> Floats:
        if self.stragglers is None:
            return np.ones(self._topology.agents)
        return self.stragglers._slowdowns(self._topology, seed)


def _expect(name: str, value: Any, kind: Any, example: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be something like {example}, not {value!r:.80}.")


def _speeds(name: str, values: Floats) -> Floats:
    return in_range(name, values, 0, strict=True, finite=False)


def _durations(name: str, given: Any, spread: Any) -> tuple[Delay, dict[str, Floats]]:
    if not isinstance(given, Delay):
        return Constant(0.0), {"value": in_range(name, spread(name, 0.0 if given is None else given), 0)}
    columns = given._columns(spread)
    given._check_columns(columns)
    return given, columns
