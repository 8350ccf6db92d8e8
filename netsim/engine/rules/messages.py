"""A message's way from a handler's arrays into a slot of the pool, or straight into an inbox."""

from typing import Any

import numpy as np

from netsim.engine.rules.basics import allocate
from netsim.engine.rules.early import deliver_early
from netsim.engine.world import World
from netsim.errors import InputError

WRONG_PARTS = "A message must have one part for each lab.inbox() variable, in that order and of that size."


def send(w: World, n: int, first: int, end: int, kind: int, parts: Any) -> None:
    """Send to this range of the agent's neighbours."""
    prepared, first_link = prepare(w, n, parts), w.nodes[n].first_link
    while first < end:
        j = deliver_early(w, n, first, end) if w.pool.delivers_early else first
        if j > first:
            write_inboxes(w, prepared, first_link, first, j)
        if j < end:
            send_in_slot(w, prepared, first_link, j, kind)
        first = j + 1


def send_in_slot(w: World, prepared: Any, first_link: int, j: int, kind: int) -> None:
    """For the shortcut a message is posted first, which shows where to write it."""
    slot, link = allocate(w), w.links[first_link + j]
    if w.pool.shortcut:
        w.rules.post(w, slot, first_link + j, kind)
    if w.pool.shortcut and link.written == link.stamp:
        write_inboxes(w, prepared, first_link, j, j + 1)
    else:
        write_slot(w, prepared, j, slot)
    if not w.pool.shortcut:
        w.rules.post(w, slot, first_link + j, kind)


# The compiled engine has its own form of each function below, which does the same without temporaries.


def hand_over(w: World, n: int, first: int, end: int, kind: int, parts: Any) -> None:
    w.rules.send(w, n, first, end, kind, parts)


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


def write_inboxes(w: World, prepared: Any, first_link: int, first: int, end: int) -> None:
    memory = w.state.memory
    for j in range(first, end):
        row = w.links[first_link + j].row
        for variable, width, numbers, has_rows in prepared:
            at = variable.offset + row * width
            memory[at : at + width] = numbers[j * width : j * width + width] if has_rows else numbers


def write_slot(w: World, prepared: Any, j: int, slot: int) -> None:
    for variable, width, numbers, has_rows in prepared:
        at = slot * w.pool.width + variable.start
        w.pool.payload[at : at + width] = numbers[j * width : j * width + width] if has_rows else numbers
