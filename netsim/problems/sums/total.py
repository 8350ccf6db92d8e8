"""The agents' terms, taken apart and gathered by kind."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError
from netsim.problems.regularizer import Regularizer
from netsim.problems.sums.combined import Bounded, Clipped, InBall, WithL1
from netsim.problems.sums.sets import Balls, Boxes, HalfSpaces, Sets, Unknown
from netsim.problems.terms import Ball, Box, Term


class Total:
    """A sum of terms.

    Attributes:
        simple: All the l1 terms and boxes, as one term.
        sides: The half-spaces and the balls.
        others: Each term that is known only by its methods, with the number of agents that hold it.
        families: All the sets: the boxes, the sides, and those outside which one of the others is infinite.
        whole: The sum as one simple term, if it is one.
    """

    def __init__(self, terms: Sequence[Term], dimension: int) -> None:
        self.dimension, self._weights = dimension, np.zeros(dimension)
        self._members: dict[type, list[Any]] = {Boxes: [], HalfSpaces: [], Balls: [], Unknown: []}
        self.others: list[tuple[Term, int]] = []
        holders: dict[int, list[int]] = {}
        for agent, term in enumerate(terms):
            holders.setdefault(id(term), []).append(agent)
        for agents in holders.values():
            self._take(terms[agents[0]], agents[0], len(agents))
        found = {kind: kind(*zip(*members, strict=True)) for kind, members in self._members.items() if members}
        del self._members
        self.families: list[Sets] = list(found.values())
        self.sides = [found[kind] for kind in (HalfSpaces, Balls) if kind in found]
        self.simple = Regularizer(self._weights, _common(found[Boxes]) if Boxes in found else None)
        self.penalizes = self.simple.shrinks or any(getattr(term, "penalizes", True) for term, _ in self.others)
        self.whole = None if self.others or self.sides else self.simple
        if not self.others and list(found) == [Balls] and not found[Balls].centers.any():
            self.whole = Regularizer(self._weights, Ball(found[Balls].radii.min()))

    def _take(self, term: Any, agent: int, count: int) -> None:
        if isinstance(term, Regularizer):
            self._weights += count * term.l1.weight
            if term.boxed:
                self._members[Boxes].append((agent, term.lower, term.upper))
            if term.radius < math.inf:
                self._members[Balls].append((agent, np.zeros(self.dimension), term.radius))
        elif isinstance(term, WithL1 | Clipped | Bounded):
            self._take(term.inner, agent, count)
            if isinstance(term, WithL1):
                self._weights += count * term.weights
            elif isinstance(term, Clipped):
                self._take(term.limits, agent, count)
            elif isinstance(term, InBall):
                self._members[Balls].append((agent, term.center, term.radius))
            else:
                self._members[HalfSpaces].append((agent, term.normal, term.offset))  # type: ignore[attr-defined]
        else:
            self.others.append((term, count))
            if getattr(term, "restricts", True):
                self._members[Unknown].append((agent, term))

    def value(self, x: Floats) -> float:
        return self.simple.value(x) + sum(count * term.value(x) for term, count in self.others)


def _common(boxes: Boxes) -> Box:
    lower, upper = boxes.lower.max(axis=0), boxes.upper.min(axis=0)
    # Bounds that were meant to be equal may cross by a rounding.
    if (crossed := lower - upper > 4 * np.finfo(float).eps * np.abs(lower)).any():
        i = int(crossed.argmax())
        above, below = boxes.agents[boxes.lower[:, i].argmax()], boxes.agents[boxes.upper[:, i].argmin()]
        raise InputError(
            f"The agents' constraints have no point in common: the intersection is empty. Agent {above} needs "
            f"x[{i}] >= {lower[i]:.15g}, and agent {below} needs x[{i}] <= {upper[i]:.15g}. Loosen one of them."
        )
    return Box(np.minimum(lower, upper), upper)
