"""What the methods with a server share: finding it, and rounds that go down to some clients and come back up."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from netsim import Agent, Protocol, Setup
from netsim.arrays import Floats, Ints
from netsim.declarations import conditions_in
from netsim.errors import InputError, number, warn, whole
from netsim.protocol import name_of
from protocols.core.mixing import ignore_weights


@dataclass(frozen=True)
class WithServer(Protocol):
    server: Hashable | None = field(default=None, kw_only=True)

    has_server: ClassVar[bool] = True
    schedules: ClassVar[bool | None] = False

    def find_server(self, lab: Setup) -> int:
        """The given node, or else the first that is linked to all others. One that holds no data comes first."""
        topology = lab.network.wiring.topology
        hubs = np.flatnonzero(lab.degree == lab.agents - 1)
        if not len(hubs):
            raise InputError(
                f"{name_of(self)} needs a server that is linked to every other agent, and this graph has no such "
                f"node. Use graphs.star({lab.agents}) (--graph star:{lab.agents}), or a protocol without a server."
            )
        found = int(hubs[np.argmax(lab.problem.rows[hubs] == 0)])
        if self.server is not None and topology.agent(self.server) not in hubs:
            raise InputError(
                f"Node {self.server!r} cannot be the server, since it is not linked to every other agent. Leave "
                f"`server` out, or name a node that is, such as {topology.labels[found]!r}."
            )
        return found if self.server is None else topology.agent(self.server)

    def server_variables(self, lab: Setup) -> dict[str, Any]:
        """`server` is its number among the agents, and `hub` its number among a client's neighbours."""
        ignore_weights(self, lab)
        server = self.find_server(lab)
        return {"server": server, "hub": np.bincount(lab.source, lab.target < server, lab.agents)}


@dataclass(frozen=True)
class Federated(WithServer):
    """An iteration takes two rounds: the model goes down to a sample of the clients, and their changes come up."""

    local_steps: int = 10
    participation: float = 1.0
    server_step: float = 1.0

    def __post_init__(self) -> None:
        whole("local_steps", self.local_steps, 1)
        number("participation", self.participation, 0, 1, strict=True)
        number("server_step", self.server_step, 0, strict=True)

    def sample_size(self, lab: Setup) -> int:
        return min(max(int(self.participation * (lab.agents - 1) + 0.5), 1), lab.agents - 1)

    def chances(self, lab: Setup) -> Floats:
        """Each agent's chance to take part in an iteration. The server always does."""
        is_server = np.arange(lab.agents) == self.find_server(lab)
        return np.where(is_server, 1, self.sample_size(lab) / max(lab.agents - 1, 1))

    def federated_variables(self, lab: Setup, shares: Floats) -> dict[str, Any]:
        """Dividing an agent's share by its chance makes the expected change that of full participation."""
        sampled, weights = self.sample_size(lab), self.server_step * shares / self.chances(lab)
        if sampled < lab.agents - 1 and {"stragglers", "churn"} & set(conditions_in(lab)):
            warn(
                f"In rounds the server of {name_of(self)} also waits for the notices of slow or absent clients that "
                "it did not sample, so the time is overstated. Compare by rounds or messages, or model slow clients "
                "with the network's `compute`, which only the sampled ones spend."
            )
        counts = {"local_steps": self.local_steps, "sampled": sampled, "size": sizes(lab)}
        averaging = {"weight": weights, "weights": lab.per_link(weights[lab.target]), "change": lab.vectors()}
        return self.server_variables(lab) | counts | averaging


def holders(lab: Setup) -> int:
    """How many agents hold data."""
    return int(np.count_nonzero(lab.problem.rows))


def sizes(lab: Setup) -> Floats:
    """Each shard's size over the mean one. Dividing f_n by it gives a small shard's rows the step of a large one's."""
    rows = lab.problem.rows
    return np.where(rows > 0, rows * holders(lab) / rows.sum(), 1)


def goes_down(a: Agent) -> bool:
    return a.round % 2 == 1


def sample(a: Agent) -> Ints:
    """The neighbours that it calls on, drawn without replacement. A client calls on none."""
    count = int(a.sampled) if a.id == a.server else 0
    order = np.arange(a.degree)
    if count < a.degree:
        for i in range(count):
            j = i + a.pick(a.degree - i)
            order[i], order[j] = order[j], order[i]
    return order[:count]


def takes_part(a: Agent) -> bool:
    """Whether it is the server, or has just heard from it."""
    return a.id == a.server or a.heard()[int(a.hub)]


def gather(a: Agent, weights: Floats, rows: Floats) -> Floats:
    """The weighted sum of the rows that came in this round."""
    total = np.zeros(len(a.x))
    for j in np.flatnonzero(a.heard()):
        total += weights[j] * rows[j]
    return total
