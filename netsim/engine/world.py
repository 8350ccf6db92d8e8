"""The whole state of a run, in groups by job: numbers, flat arrays, tables of records, and functions to call.

The annotations are the layout, from which `fields` derives what the engines and checkpoints need. Flags are ints.
A `table` has a model's parameters, one row per agent or link, or one row for all. `changing` names the arrays that
events write to, and `indexed` the calls whose first argument after the world picks one of several functions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.engine.records import Event, Extra, Failure, Link, Message, Node, Variable
from netsim.network.network import Network
from netsim.streams import Random


@dataclass(slots=True, init=False)
class Totals:
    turns: int  # wake-ups handled, or rounds completed by one agent
    gradients: int
    rows_read: int
    proxes: int
    sent: int
    delivered: int
    dropped: int
    in_flight: int
    stale: int
    resent: int
    acks: int
    notices: int  # of silence in a round, with their resends and acknowledgements. They are in no other count
    duplicated: int
    floats_sent: int
    bytes_sent: int


@dataclass(slots=True, init=False)
class Queue:
    """Pending events, as a heap. The SimPy engine keeps its own while it runs."""

    events: list[Event]
    pending: int
    scheduled: int
    before_turn: int  # how many had been scheduled when the last turn began
    idle: float  # grows with events that lead nowhere, and is reset by every turn
    look_ahead: Callable[["World", int], None]  # the compiled engine's
    enqueue: Any  # SimPy's

    changing = ("events",)


@dataclass(slots=True, init=False)
class Stop:
    """Where the event loop hands control back."""

    turns: float
    gradients: float
    rows: float
    messages: float
    time: float
    idle: float
    round: float
    last_round: float  # no agent starts a later one


@dataclass(slots=True, init=False)
class State:
    """The protocol's variables: the parts of a message first, then x."""

    variables: list[Variable]
    memory: Floats
    initial_memory: Floats
    parts: int
    dimension: int
    link_of_row: Ints  # of the inbox

    changing = ("memory",)


@dataclass(slots=True, init=False)
class Pool:
    """The messages. Slot s has its numbers at payload[s * width:]."""

    messages: list[Message]
    payload: Floats
    width: int
    message_floats: int  # what one is billed
    message_bytes: int
    first_free: int
    free: int
    reserve: int  # free slots that one event may need
    shortcut: int  # numbers may go straight to an inbox that nothing reads before they are due
    delivers_early: int  # and such a message may do without a slot and an event

    changing = ("messages", "payload")


@dataclass(slots=True, init=False)
class Log:
    """The first events of the run."""

    entries: Floats
    room: int
    count: int
    optimum: Floats  # only to log each agent's error

    changing = ("entries",)


@dataclass(slots=True, init=False)
class Handlers:
    on_wake: Callable[["World", int, int], None]
    on_message: Callable[["World", int, int], None]
    on_reply: Callable[["World", int, int], None]
    on_round: Callable[["World", int, int], None]
    on_round_end: Callable[["World", int, int], None]
    on_start: Callable[["World", int, int], None]
    on_timer: Callable[["World", int, int], None]
    functions: Callable[["World", int, float], float]  # that set-up returned as variables
    reactive: int  # whether there is an on_message
    starts: int
    timed: int
    coin_key: int

    indexed = ("functions",)


@dataclass(slots=True, init=False)
class Cost:
    """The problem, as something to call."""

    exact_gradient: Callable[["World", int, Floats], Floats]
    sampled_gradient: Callable[["World", int, Floats, Ints], Floats]
    apply_prox: Callable[["World", int, Floats, Floats], Floats]
    prefetch: Callable[["World", int, int], None]
    batch: int
    has_prox: int
    sharers: int  # of the term that `apply_prox` knows: N, or 1 if each agent has its own
    # Compiled, the objects that those are methods of. The rules never look inside.
    local: Ints
    term: Ints


@dataclass(slots=True, init=False)
class Rules:
    """Those that `rules.apart` lists."""

    deliver_early: Callable[["World", int, int, int], int]
    post: Callable[["World", int, int, int], None]
    transmit: Callable[["World", int], float]
    delay_of: Callable[["World", int, int], float]
    departure: Callable[["World", int], float]
    gradient: Callable[["World", int, Floats], Floats]
    estimate: Callable[["World", int, Floats], Floats]
    prox: Callable[["World", int, Floats, Floats], Floats]
    bill: Callable[["World", int, int], None]
    keep_busy: Callable[["World", int, int], None]
    start: Callable[["World", int], None]
    ring: Callable[["World", int, int], None]
    resume: Callable[["World", int], None]
    park: Callable[["World", int], None]
    time_out: Callable[["World", int], None]
    distort: Callable[["World", int], None]
    plan: Callable[["World", int, int, float], None]
    toggle: Callable[["World", int, int], None]
    log: Callable[["World", int, int, int, int, float, float], None]


@dataclass(slots=True, init=False)
class Rounds:
    on: int
    reliable: int  # messages are acknowledged, and sent again
    leading: int
    cycle: int  # the rounds in the network's schedule, if it has one
    schedule: Ints  # for each link, whether it is in use in each of those


@dataclass(slots=True, init=False)
class Clocks:
    table: Floats
    draw: Callable[["World", int, int, float], float]
    instants: float  # per second, on whose grid times lie when clocks are regular
    simultaneous: int
    scripted: int
    script: Floats
    script_start: Ints


@dataclass(slots=True, init=False)
class Durations:
    """Of gradients, by agent, or of messages, by link."""

    on: int
    table: Floats
    draw: Callable[["World", int], float]


@dataclass(slots=True, init=False)
class Faults:
    failures: list[Failure]
    gone: Ints  # per agent: down for good
    pending: int
    disturbed: int  # the user may break or mend things at any time

    changing = ("failures", "gone")


@dataclass(slots=True, init=False)
class Compression:
    on: int
    by_links: int  # and not by the handlers
    table: Floats
    apply: Callable[["World", int, Floats], None]


@dataclass(slots=True, init=False)
class Attacks:
    on: int
    of_agent: Ints  # the number of its attack, or NONE
    honest: Ints  # the bytes of a mask
    table: Floats
    start: Ints  # of each attack's parameters in the table
    apply: Callable[["World", int, int, int, Floats], Floats]

    indexed = ("apply",)


class LinkBehaviour:
    """A group that fills itself in from the network's parameters. Its rule is in `rules.sending`."""

    __slots__ = ()

    def set_up(self, network: Network) -> None:
        raise NotImplementedError


@dataclass(slots=True, init=False)
class Loss(LinkBehaviour):
    on: int
    bursty: int

    def set_up(self, network: Network) -> None:
        self.on, self.bursty = bool(network.wiring.loss.any()), bool(network.wiring.bad_share.any())


@dataclass(slots=True, init=False)
class Duplication(LinkBehaviour):
    on: int

    def set_up(self, network: Network) -> None:
        self.on = bool(network.wiring.links["duplicate"].any())


@dataclass(slots=True, init=False)
class Bandwidth(LinkBehaviour):
    on: int

    def set_up(self, network: Network) -> None:
        wiring = network.wiring
        self.on = bool(np.isfinite(wiring.links["bandwidth"]).any() or np.isfinite(wiring.uplinks).any())


@dataclass(slots=True, init=False)
class Fifo(LinkBehaviour):
    on: int

    def set_up(self, network: Network) -> None:
        self.on = bool(network.fifo)


@dataclass(slots=True, init=False)
class Noise(LinkBehaviour):
    size: float

    def set_up(self, network: Network) -> None:
        self.size = float(network.noise)


@dataclass(slots=True, init=False)
class World:
    now: float
    random: Random
    nodes: list[Node]
    links: list[Link]
    extras: list[Extra]

    # The engine's own books.
    totals: Totals
    queue: Queue
    stop: Stop
    pool: Pool
    log: Log
    rules: Rules

    # The protocol and the problem.
    state: State
    handlers: Handlers
    rounds: Rounds
    cost: Cost

    # The agents and their links.
    clocks: Clocks
    compute: Durations
    faults: Faults
    attacks: Attacks
    delay: Durations
    compression: Compression
    loss: Loss
    duplication: Duplication
    bandwidth: Bandwidth
    fifo: Fifo
    noise: Noise

    changing = ("nodes", "links", "extras")
