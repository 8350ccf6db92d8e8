"""A message's way from a handler's arrays into a slot of the pool, or straight into an inbox."""

from typing import Any

import numpy as np

from netsim.engine.records import NONE
from netsim.engine.rules.basics import allocate
from netsim.engine.world import World
from netsim.errors import InputError

WRONG_PARTS = "A message must have one part for each lab.inbox() variable, in that order and of that size."


def send(w: World, n: int, first: int, end: int, kind: int, parts: Any) -> None:
    """Send to this range of the agent's neighbours."""
    prepared, first_link, unwritten = prepare(w, n, parts), w.nodes[n].first_link, first
    while first < end:
        j = w.rules.deliver_early(w, n, first, end) if w.pool.delivers_early else first
        slot = slot_for(w, first_link + j, kind) if j < end else NONE
        first = j + (j < end)
        if slot != NONE or first == end:  # those that go straight to inboxes are written together
            write(w, n, prepared, unwritten, first, slot)
            unwritten = first
        if not w.pool.shortcut:
            w.rules.post(w, slot, first_link + j, kind)


def slot_for(w: World, index: int, kind: int) -> int:
    """Where to write a message on this link. For the shortcut it is posted first, which shows if the inbox will do."""
    slot, link = allocate(w), w.links[index]
    if not w.pool.shortcut:
        return slot
    w.rules.post(w, slot, index, kind)
    return NONE if link.written == link.stamp else slot


# The compiled engine has its own form of each function below, which does the same without temporaries.


def prepare(w: World, n: int, parts: Any) -> Any:
    """Check the parts once. For each, give its variable, its width, its numbers, and whether it has rows."""
    if len(parts) != w.state.parts:
        raise InputError(WRONG_PARTS)
    prepared: list[Any] = []
    for given in parts:
        part, variable = np.asarray(given, float), w.state.variables[len(prepared)]
        single = (variable.width,) if variable.columns else ()
        has_rows = part.shape != single
        if has_rows and part.shape != (w.nodes[n].degree, *single):
            raise InputError(WRONG_PARTS)
        prepared.append((variable, variable.width, (part if part.ndim == 1 else part.ravel()).data, has_rows))
    return prepared


def write(w: World, n: int, prepared: Any, first: int, end: int, slot: int) -> None:
    """Write into these neighbours' inboxes. The last one's message goes into `slot`, unless that is NONE."""
    if slot != NONE:
        end -= 1
        for variable, width, numbers, has_rows in prepared:
            at = slot * w.pool.width + variable.start
            w.pool.payload[at : at + width] = numbers[end * width : end * width + width] if has_rows else numbers
    memory, first_link = w.state.memory, w.nodes[n].first_link
    for j in range(first, end):
        row = w.links[first_link + j].row
        for variable, width, numbers, has_rows in prepared:
            at = variable.offset + row * width
            memory[at : at + width] = numbers[j * width : j * width + width] if has_rows else numbers
