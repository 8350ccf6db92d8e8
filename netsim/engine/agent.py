"""One agent's view of the world: all that a handler can see and do."""

from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Floats, Values
from netsim.engine.records import DATA, REPLY
from netsim.engine.rules.basics import allocate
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

    def gradient(self, x: Floats) -> Floats:
        """The gradient of its own f_n at x, or a minibatch estimate if the problem has a `batch`."""
        w = self._world
        return w.rules.gradient(w, self.id, like_x(w, x))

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
        if not w.cost.has_prox:
            return like_x(w, v)
        w.nodes[self.id].proxes += 1
        w.totals.proxes += 1
        return w.cost.apply_prox(w, self.id, like_x(w, v), as_steps(step / w.cost.sharers))

    def sum(self, rows: Floats) -> Floats:
        """The sum of the rows of a matrix, such as one with a row per neighbour."""
        return sum_rows(rows)

    def mix(self, weights: Floats, own: Floats, theirs: Floats) -> Floats:
        """own + sum_j weights[j] * (theirs[j] - own): a weighted average with the neighbours' vectors."""
        return mix_rows(weights, own, theirs)

    def send(self, j: int, *parts: Values) -> None:
        """Send a copy of `parts`, one for each inbox variable, to neighbour j."""
        w = self._world
        link = outgoing(w, self.id, j)
        w.rules.post(w, pack(self, prepare(self, parts), j), link, DATA)

    def reply(self, j: int, *parts: Values) -> None:
        """Like `send`, but neighbour j handles it in `on_reply`."""
        w = self._world
        link = outgoing(w, self.id, j)
        w.rules.post(w, pack(self, prepare(self, parts), j), link, REPLY)

    def broadcast(self, *parts: Values) -> None:
        """Send to every neighbour. Of a part with one row per neighbour, each gets its own row."""
        w = self._world
        node, prepared = w.nodes[self.id], prepare(self, parts)
        for j in range(node.degree):
            w.rules.post(w, pack(self, prepared, j), node.first_link + j, DATA)

    def compress(self, v: Floats) -> Floats:
        """A copy of v as the network's compressor leaves it, for protocols that declare `compresses`."""
        w = self._world
        result = like_x(w, v).copy()
        if w.compression.on:
            node = w.nodes[self.id]
            node.choices += 1
            w.random.seek(node.key, COMPRESSION, node.choices)
            w.compression.apply(w, 0, result)
        return result

    def uniform(self) -> float:
        """A number between 0 and 1 from the agent's own random stream."""
        w = self._world
        node = w.nodes[self.id]
        node.choices += 1
        w.random.seek(node.key, CHOICE, node.choices)
        return w.random.uniform()

    def pick(self, count: int) -> int:
        """One of 0, ..., count - 1 at random, such as a neighbour or a row."""
        return int(self.uniform() * count)

    def coin(self, k: int) -> float:
        """Number k of a uniform random sequence that all agents share, as if they had agreed on a seed."""
        w = self._world
        w.random.seek(w.handlers.coin_key, COIN, int(k))
        return w.random.uniform()


def outgoing(w: World, n: int, j: int) -> int:
    node = w.nodes[n]
    if not 0 <= j < node.degree:
        raise InputError("A handler sent to a neighbour that is not there. j runs from 0 to a.degree - 1.")
    return node.first_link + j


# The compiled engine has its own form of each function below, which does the same without temporaries.

WRONG_LENGTH = "A handler passed an array where a vector of the length of x is needed."
WRONG_PARTS = "A message must have one part for each lab.inbox() variable, in that order and of that size."


def like_x(w: World, vector: Floats) -> Floats:
    if getattr(vector, "shape", None) != (w.state.dimension,):
        raise InputError(WRONG_LENGTH)
    return vector


def as_steps(step: Values) -> Values:
    return step


def sum_rows(rows: Floats) -> Floats:
    return np.add.reduce(rows)


def mix_rows(weights: Floats, own: Floats, theirs: Floats) -> Floats:
    return own + weights @ (theirs - own)


def prepare(a: Agent, parts: tuple[Values, ...]) -> Any:
    """Check the parts once. For each, give its place in a message, its numbers, and the stride between rows."""
    w = a._world
    if len(parts) != w.state.parts:
        raise InputError(WRONG_PARTS)
    prepared = []
    for part, variable in zip(parts, w.state.variables, strict=False):
        part = np.asarray(part, dtype=float)
        single = (variable.width,) if variable.columns else ()
        if part.shape != single and part.shape != (a.degree, *single):
            raise InputError(WRONG_PARTS)
        stride = variable.width * (part.ndim - len(single))
        prepared.append((variable.start, variable.width, part.ravel().data, stride))
    return prepared


def pack(a: Agent, prepared: Any, j: int) -> int:
    """Write the message for neighbour j in a new slot."""
    w = a._world
    slot = allocate(w)
    payload, first = w.pool.payload, slot * w.pool.width
    for start, width, numbers, stride in prepared:
        at = first + start
        payload[at : at + width] = numbers[j * stride : j * stride + width]
    return slot
