"""One agent's view of the world: all that a handler can see and do."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Floats, Ints, Values
from netsim.engine.records import DATA, NOTICE, REPLY, RING, TIMER
from netsim.engine.rules.basics import allocate, schedule, snap
from netsim.engine.rules.messages import send
from netsim.engine.rules.work import draw_rows
from netsim.engine.world import World
from netsim.errors import InputError
from netsim.streams import CHOICE, COIN, COMPRESSION


class Agent:
    """The `a` of a handler. Its attributes are `x` and the variables that the protocol's set-up returned.

    Assigning to a variable copies into it. Reading an array gives the agent's own storage, so write
    `old = a.x.copy()` to keep a value across an assignment. Neighbours are numbered from 0, in node
    order; on an undirected graph row j of the inbox and of a per-link variable belong to the same one.

    Attributes:
        id: The agent's number.
    """

    id: int
    _world: World

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

        def __setattr__(self, name: str, value: Any) -> None: ...

    @property
    def degree(self) -> int:
        """How many neighbours it sends to."""
        return self._world.nodes[self.id].degree

    @property
    def in_degree(self) -> int:
        """How many neighbours it hears from: the number of rows in its inbox."""
        return self._world.nodes[self.id].in_degree

    @property
    def rows(self) -> int:
        """How many rows of data it holds."""
        return self._world.nodes[self.id].rows

    @property
    def round(self) -> int:
        """The round that it is in, from 1, for a protocol in rounds."""
        return self._world.nodes[self.id].round

    @property
    def now(self) -> float:
        """The simulated time."""
        return self._world.now

    def gradient(self, x: Floats, rows: Ints | None = None) -> Floats:
        """The gradient of its own f_n at x, or a minibatch estimate if the problem has a `batch`.

        With `rows`, such as those from `minibatch`, it is the estimate from these rows of its own.
        """
        w = self._world
        if rows is None:
            return w.rules.gradient(w, self.id, like_x(w, x))
        return gradient_on(w, self.id, like_x(w, x), np.asarray(rows).astype(np.int64))

    def full_gradient(self, x: Floats) -> Floats:
        """The gradient from all its rows, even if the problem has a `batch`."""
        w = self._world
        w.rules.bill(w, self.id, w.nodes[self.id].rows)
        return w.cost.exact_gradient(w, self.id, like_x(w, x))

    def minibatch(self, size: int = 0) -> Ints:
        """Draw `size` of its rows with replacement, by default the problem's `batch`. With no more, it takes all."""
        w = self._world
        rows, count = w.nodes[self.id].rows, int(size) if size else w.cost.batch
        if count < 0:
            raise InputError("A minibatch needs a positive size.")
        if not 0 < count < rows:
            return np.arange(rows)
        seek_own(w, self.id, CHOICE)
        return draw_rows(w, count, rows)

    def row_gradient(self, x: Floats, row: int) -> Floats:
        """The gradient as estimated from one of its rows. The mean over its rows is the exact one."""
        w = self._world
        if not 0 <= row < w.nodes[self.id].rows:
            raise InputError("row_gradient needs a row from 0 to a.rows - 1.")
        w.rules.bill(w, self.id, 1)
        return w.cost.sampled_gradient(w, self.id, like_x(w, x), np.full(1, row, np.int64))

    def prox(self, v: Floats, step: Values) -> Floats:
        """The prox of step * g_n at v; v itself if there is no g. `step` may have one entry per coordinate."""
        w = self._world
        point = like_x(w, v)
        return w.rules.prox(w, self.id, point, as_array(step)) if w.cost.has_prox else point

    def sum(self, rows: Floats) -> Floats:
        """The sum of the rows of a matrix, such as one with a row per neighbour."""
        return sum_rows(rows)

    def mix(self, weights: Floats, own: Floats, theirs: Floats) -> Floats:
        """own + sum_j weights[j] * (theirs[j] - own): a weighted average with the neighbours' vectors.

        On a network with a schedule `weights` may have a column for each round of the cycle, as `lab.weights` does.
        """
        return mix_rows(of_this_round(self._world, self.id, weights), own, theirs)

    def send(self, j: int, *parts: Values) -> None:
        """Send a copy of `parts`, one for each inbox variable, to neighbour j."""
        send_to(self._world, self.id, j, DATA, parts)

    def reply(self, j: int, *parts: Values) -> None:
        """Like `send`, but neighbour j handles it in `on_reply`."""
        send_to(self._world, self.id, j, REPLY, parts)

    def broadcast(self, *parts: Values) -> None:
        """Send to every neighbour. Of a part with one row per neighbour, each gets its own row."""
        send(self._world, self.id, 0, self._world.nodes[self.id].degree, DATA, parts)

    def stay_silent(self) -> None:
        """In `on_round`, send nothing to the neighbours that it has not sent to yet. They get an empty notice."""
        w = self._world
        node = w.nodes[self.id]
        if not w.rounds.on:
            raise InputError("stay_silent is for protocols in rounds. In any other, just send nothing.")
        for link in range(node.first_link, node.first_link + node.degree):
            if w.links[link].stamp < node.round:
                w.rules.post(w, allocate(w), link, NOTICE)

    def heard(self) -> np.ndarray:
        """For each row of the inbox, whether a message came in the round that ended last. Other rows are older."""
        w = self._world
        node = w.nodes[self.id]
        if not w.rounds.on:
            raise InputError("heard is for protocols in rounds. In any other, note arrivals in on_message.")
        fresh = np.zeros(node.in_degree, np.bool_)
        for j in range(node.in_degree):
            fresh[j] = 0 < w.links[w.state.link_of_row[node.first_row + j]].latest == node.completed
        return fresh

    def set_timer(self, delay: float, tag: int = 0) -> None:
        """Have `on_timer(a, tag)` run once, `delay` seconds from now, or as soon after as the agent is free and up."""
        w = self._world
        if not w.handlers.timed:
            raise InputError("A handler set a timer, but the protocol has no on_timer(a, tag). Add one.")
        if not 0 <= delay < math.inf:
            raise InputError("A timer's delay must be a finite number of seconds, and not negative.")
        slot = allocate(w)
        timer = w.pool.messages[slot]
        timer.kind, timer.link, timer.stamp, timer.kept = TIMER, self.id, int(tag), w.nodes[self.id].life
        schedule(w, max(w.now, snap(w, w.now + float(delay))), RING, slot)

    def compress(self, v: Floats) -> Floats:
        """A copy of v as the network's compressor leaves it, for protocols that declare `compresses`."""
        w = self._world
        result = like_x(w, v).copy()
        if w.compression.on:
            seek_own(w, self.id, COMPRESSION)
            w.compression.apply(w, 0, result)
        return result

    def uniform(self) -> float:
        """A number between 0 and 1 from the agent's own random stream."""
        seek_own(self._world, self.id, CHOICE)
        return self._world.random.uniform()

    def normal(self, size: int | None = None) -> Any:
        """A standard normal number from the agent's own random stream, or a vector of `size` of them."""
        seek_own(self._world, self.id, CHOICE)
        return self._world.random.normal(size)

    def pick(self, count: int) -> int:
        """One of 0, ..., count - 1 at random, such as a neighbour or a row."""
        return int(self.uniform() * count)

    def coin(self, k: int) -> float:
        """Number k of a uniform random sequence that all agents share, as if they had agreed on a seed."""
        w = self._world
        w.random.seek(w.handlers.coin_key, COIN, int(k))
        return w.random.uniform()


# Those of the agent's members that a variable may not be named after. Any other gives way to a variable of its name,
# so that a new method breaks no protocol.
RESERVED = (
    *("id", "degree", "in_degree", "rows", "round", "now", "gradient", "row_gradient", "prox", "sum", "mix"),
    *("send", "reply", "broadcast", "compress", "uniform", "pick", "coin"),
)


def seek_own(w: World, n: int, purpose: int) -> None:
    node = w.nodes[n]
    node.choices += 1
    w.random.seek(node.key, purpose, node.choices)


def gradient_on(w: World, n: int, x: Floats, rows: Ints) -> Floats:
    held = w.nodes[n].rows
    fits = rows.ndim == 1 and (len(rows) > 0 or held == 0)
    for row in rows.flat:
        fits = fits and 0 <= int(row) < held
    if not fits:
        raise InputError("A gradient on some rows needs one or more numbers from 0 to a.rows - 1.")
    w.rules.bill(w, n, len(rows))
    return w.cost.sampled_gradient(w, n, x, rows) if held else w.cost.exact_gradient(w, n, x)


def send_to(w: World, n: int, j: int, kind: int, parts: Any) -> None:
    if not 0 <= j < w.nodes[n].degree or j != int(j):
        raise InputError("A handler sent to a neighbour that is not there. j runs from 0 to a.degree - 1.")
    send(w, n, int(j), int(j) + 1, kind, parts)


# The compiled engine has its own form of each function below, which does the same without temporaries.

WRONG_LENGTH = "A handler passed an array where a vector of the length of x is needed."


def like_x(w: World, vector: Floats) -> Floats:
    if getattr(vector, "shape", None) != (w.state.dimension,):
        raise InputError(WRONG_LENGTH)
    return vector


def as_array(values: Values) -> Values:
    return values


def sum_rows(rows: Floats) -> Floats:
    return np.add.reduce(rows)


def of_this_round(w: World, n: int, weights: Floats) -> Floats:
    return column_of_round(w, n, weights) if w.rounds.cycle and np.ndim(weights) == 2 else weights


def column_of_round(w: World, n: int, weights: Floats) -> Floats:
    if weights.shape[1] != w.rounds.cycle:
        raise InputError("mix needs one weight for each neighbour, or a column of them for each round of a schedule.")
    return weights[:, (w.nodes[n].round - 1) % w.rounds.cycle]


def mix_rows(weights: Floats, own: Floats, theirs: Floats) -> Floats:
    return own + weights @ (theirs - own)
