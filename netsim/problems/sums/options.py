"""From the options `l1`, `constraint` and `penalty` to the term g."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.errors import InputError, number
from netsim.problems.sums.combined import combined
from netsim.problems.sums.private import Private
from netsim.problems.terms import Term


class PerAgent:
    """A list in a description. Its text is short, and a fingerprint reads all of it."""

    def __init__(self, values: Sequence[Any]) -> None:
        self.values = tuple(map(described, values))

    def __repr__(self) -> str:
        text = repr(list(self.values[:9]))
        return text if len(self.values) < 9 and len(text) < 200 else f"one for each of {len(self.values):,} agents"


def described(option: Any) -> Any:
    """What a problem's description holds of an option that `term_of` has accepted."""
    return PerAgent(list(option)) if _is_list(option) else option if isinstance(option, Term | None) else float(option)


def term_of(l1: Any, constraint: Any, penalty: Any = None, *, agents: int, penalized: np.ndarray) -> Term:
    """g. A list has each agent's own term, and of one value each agent bears 1/N.

    `penalized` marks the first coordinates, which l1 and `penalty` cover. A constraint covers all.
    """
    options = {"l1": l1, "constraint": constraint, "penalty": penalty}
    if not any(map(_is_list, options.values())):
        weight, *terms = (_checked(name, value) for name, value in options.items())
        return combined(weight, *((term, 1.0) for term in terms), penalized=penalized)
    made: dict[Any, Term] = {}
    terms = []
    columns = [_per_agent(name, option, agents) for name, option in options.items()]
    for agent, ((weight, share), constraint, penalty) in enumerate(zip(*columns, strict=True)):
        if (key := (weight, id(constraint[0]), id(penalty[0]))) not in made:
            try:
                made[key] = combined((weight or 0.0) * share, constraint, penalty, penalized=penalized)
            except InputError as error:
                raise InputError(f"Agent {agent}: {error}") from error.__cause__
        terms.append(made[key])
    return Private(terms, len(penalized))


def private_sum(terms: Sequence[Term | None], dimension: int) -> Term:
    """The sum of the agents' own terms."""
    return term_of(0.0, list(terms), agents=len(terms), penalized=np.ones(dimension, dtype=bool))


def _is_list(option: Any) -> bool:
    return isinstance(option, list | tuple | range) or getattr(option, "ndim", 0) > 0


def _per_agent(name: str, option: Any, agents: int) -> list[tuple[Any, float]]:
    """Each agent's value, and the share of it that the agent bears."""
    if not _is_list(option):
        return [(_checked(name, option), 1 / agents)] * agents
    if len(option) != agents:
        raise InputError(
            f"{name} has {len(option)} entries for {agents} agents. Give one value for all, or a list with one per "
            f"agent, and {'0' if name == 'l1' else 'None'} for an agent that has none."
        )
    return [(None if value is None else _checked(name, value, f"[{agent}]"), 1.0) for agent, value in enumerate(option)]


def _checked(name: str, value: Any, place: str = "") -> Any:
    if name == "l1":
        return number(name + place, value, 0)
    if not isinstance(value, Term | None):
        known = "a netsim.Box, a netsim.Ball, a netsim.HalfSpace or another" if name == "constraint" else "a"
        hint = " Call the class, to make one." if isinstance(value, type) else ""
        raise InputError(f"{name}{place} must be {known} netsim.Term, not {value!r:.80}.{hint}")
    return value
