"""A message's way from a handler's arrays into a slot of the pool, or straight into an inbox."""

from typing import Any

import numpy as np

from netsim.engine.records import NONE
from netsim.engine.rules.basics import allocate
from netsim.engine.rules.early import deliver_early
from netsim.engine.world import World
from netsim.errors import InputError

WRONG_PARTS = "A message must have one part for each lab.inbox() variable, in that order and of that size."


def send(w: World, n: int, first: int, end: int, kind: int, parts: Any) -> None:
    """Send to this range of neighbours. For the shortcut a message is posted first, which shows where to write it."""
    node, prepared, posts_first = w.nodes[n], prepare(w, n, parts), w.pool.shortcut
    for j in range(first, end):
        index = node.first_link + j
        link = w.links[index]
        if w.pool.delivers_early and deliver_early(w, index):
            pack(w, prepared, j, NONE, link.row)
            continue
        slot = allocate(w)
        if posts_first:
            w.rules.post(w, slot, index, kind)
        pack(w, prepared, j, slot, link.row if posts_first and link.written == link.stamp else NONE)
        if not posts_first:
            w.rules.post(w, slot, index, kind)


# The compiled engine has its own form of each function below, which does the same without temporaries.


def hand_over(w: World, n: int, first: int, end: int, kind: int, parts: Any) -> None:
    w.rules.send(w, n, first, end, kind, parts)


def prepare(w: World, n: int, parts: Any) -> Any:
    """Check the parts once. For each, give its variable, its width, its numbers, and whether it has rows."""
    prepared = []
    if len(parts) != w.state.parts:
        raise InputError(WRONG_PARTS)
    for index, given in enumerate(parts):
        part, variable = np.asarray(given, float), w.state.variables[index]
        single = (variable.width,) if variable.columns else ()
        has_rows = part.shape != single
        if has_rows and part.shape != (w.nodes[n].degree, *single):
            raise InputError(WRONG_PARTS)
        prepared.append((variable, variable.width, part.ravel().data, has_rows))
    return prepared


def pack(w: World, prepared: Any, j: int, slot: int, row: int) -> None:
    """Write the message for neighbour j in this row of the inbox or, with NONE, in its slot."""
    into = w.pool.payload if row < 0 else w.state.memory
    for variable, width, numbers, has_rows in prepared:
        at = slot * w.pool.width + variable.start if row < 0 else variable.offset + row * width
        into[at : at + width] = numbers[j * width : j * width + width] if has_rows else numbers
