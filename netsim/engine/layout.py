"""Laying a protocol's variables out in the world's one block of memory."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Floats
from netsim.engine.agent import RESERVED
from netsim.engine.records import OF_AGENT, OF_INBOX, OF_LINK, OF_SENDER, Variable, table
from netsim.engine.world import World
from netsim.errors import InputError, one_of
from netsim.protocol import Declared, Setup

_SCOPES = {"agent": OF_AGENT, "link": OF_LINK, "inbox": OF_INBOX, "sender": OF_SENDER}


class Place(NamedTuple):
    """Where a variable lives. `shape` starts with the number of agents or links."""

    scope: int
    offset: int
    shape: tuple[int, ...]

    def within(self, memory: Floats) -> Floats:
        return np.asarray(memory)[self.offset : self.offset + math.prod(self.shape)].reshape(self.shape)


class Layout:
    """The parts of a message come first, in order, then x, then the rest. `functions` take no memory."""

    def __init__(self, lab: Setup, variables: Mapping[str, Any]) -> None:
        if not isinstance(variables, Mapping):
            raise InputError(f"A protocol's setup must return a dict of variables, not {variables!r:.60}.")
        given = {"x": lab.vectors(lab.problem.start), **variables}
        for name in given:
            if not isinstance(name, str) or name.startswith("_") or name in RESERVED:
                raise InputError(f"A variable cannot be called {name!r}, which the agent's view needs. Rename it.")
        self.functions = {name: value for name, value in given.items() if callable(value) and name != "x"}
        declared = {name: _declare(lab, name, value) for name, value in given.items() if name not in self.functions}
        if declared["x"].scope != "agent" or declared["x"].initial.shape != (lab.agents, lab.dimension):
            raise InputError("The variable x must have one row per agent. Make it with lab.vectors(...).")
        own = [name for name, variable in declared.items() if variable.scope == "agent"]
        for name, variable in declared.items():
            if variable.like:
                initial = declared[one_of("variable to start an inbox from:", variable.like, own)].initial
                if initial.shape != variable.initial.shape:
                    raise InputError(f"The inbox {name!r} has another shape than {variable.like!r}. Check `scalar=`.")
                declared[name] = Declared("inbox", initial)
        self._declared = dict(sorted(declared.items(), key=lambda item: item[1].scope != "inbox"))
        self.places: dict[str, Place] = {}
        self.size = 0
        for name, variable in self._declared.items():
            rows = lab.agents if variable.scope == "agent" else len(lab.source)
            self.places[name] = Place(_SCOPES[variable.scope], self.size, (rows, *variable.initial.shape[1:]))
            self.size += math.prod(self.places[name].shape)
        self.parts = [place for place in self.places.values() if place.scope == OF_INBOX]
        self.width = sum(math.prod(part.shape[1:]) for part in self.parts)

    def install(self, w: World, senders: np.ndarray) -> None:
        """Allocate and fill the memory. `senders` has the sender of each row of the inbox."""
        w.state.memory = np.zeros(self.size)
        for name, place in self.places.items():
            variable = self._declared.pop(name)
            if variable.scope == "inbox":
                np.take(variable.initial, senders, axis=0, out=place.within(w.state.memory), mode="clip")
            else:
                place.within(w.state.memory)[...] = variable.initial
        places = self.places.values()
        widths = np.array([math.prod(place.shape[1:]) for place in places])
        w.state.variables = table(
            Variable,
            len(places),
            scope=[place.scope for place in places],
            offset=[place.offset for place in places],
            width=widths,
            columns=[place.shape[-1] if len(place.shape) > 1 else 0 for place in places],
            start=np.cumsum(widths) - widths,
        )
        w.state.parts, w.pool.width = len(self.parts), self.width


def _declare(lab: Setup, name: str, value: Any) -> Declared:
    if not isinstance(value, Declared):
        try:
            if value is None:
                raise TypeError
            value = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"The variable {name!r} must be a number, an array or a function, not {value!r:.60}."
            ) from None
        value = Declared("agent", value if value.ndim else np.broadcast_to(value, lab.agents))
    per_link = value.scope in ("link", "sender")
    rows, shape = len(lab.source) if per_link else lab.agents, value.initial.shape
    if shape[0] != rows or len(shape) > (3 if value.scope == "agent" else 2) or 0 in shape[1:]:
        raise InputError(
            f"The variable {name!r} has shape {shape}. Its first axis must have one entry per "
            f"{'link' if per_link else 'agent'} ({rows}); for a vector like x, use lab.vectors(...)."
        )
    return value
