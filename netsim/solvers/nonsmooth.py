"""g or h: a sum of proximal terms whose prox is known."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.arrays import Floats, Ints, Values
from netsim.errors import InputError
from netsim.problems.terms import L1, Ball, Box, Consensus, Equality, GroupL21, Hinge, Term, group_numbers
from netsim.solvers.matrices import group_maximum
from netsim.solvers.smooth import spread

_TERMS = (L1, Hinge, GroupL21, Box, Ball, Equality, Consensus)
# The prox of each of these sums is the first term's, then the second's.
_PAIRS = ((L1, Box), (Hinge, Box), (L1, Ball), (L1, GroupL21))


def _built_in(term: Term) -> bool:
    """A subclass is not, since it may mean something else. Nor is a ball off centre, which the compiled loops lack."""
    return type(term) in _TERMS and not (isinstance(term, Ball) and np.any(term.center))


def listed(name: str, given: Any) -> list[Term]:
    """The terms of g or h, in the order in which their proxes apply."""
    terms = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    for term in terms:
        if not isinstance(term, Term):
            known = ", ".join(kind.__name__ for kind in _TERMS)
            raise InputError(f"{name} must be a term ({known}, or another Term) or a list of two, not {term!r:.60}.")
        if type(term).prox is Term.prox and type(term).value is not Term.value:
            raise InputError(f"In {name}, {type(term).__name__} has a value but no prox. Give it prox(v, step).")
    terms.sort(key=lambda term: _TERMS.index(type(term)) if _built_in(term) else len(_TERMS))
    if len(terms) > 1 and (tuple(map(type, terms)) not in _PAIRS or not all(map(_built_in, terms))):
        pairs = ", ".join(f"{first.__name__} + {second.__name__}" for first, second in _PAIRS)
        raise InputError(
            f"{name} = {' + '.join(type(term).__name__ for term in terms)} has no simple prox. "
            f"Put one term in g and one in h. The sums that work are {pairs}, with any Ball about zero."
        )
    return copy.deepcopy(terms)


def size_of(terms: list[Term]) -> int:
    """The number of coordinates that the terms speak of, or 0 if they suit any."""
    terms = list(filter(_built_in, terms))
    names = ("lower", "upper", "target", "groups")
    parts = [getattr(term, name, 0) for term in terms for name in names]
    parts += [term.weight for term in terms if isinstance(term, L1 | Hinge)]
    return max((np.size(part) for part in parts if np.ndim(part)), default=0)


class Nonsmooth:
    """The terms, and the same in one normal form that the compiled loops read.

    In that form each coordinate has the slope `left` below its `kink` and `right` above, and lies between `lower` and
    `upper`. `joint` is a term that ties the coordinates of each of the `groups` together.

    A user's own term is `opaque`: it has no normal form, and is known only by its methods.
    """

    def __init__(self, name: str, terms: list[Term], size: int) -> None:
        self.terms, self.size = terms, size
        self.name = " + ".join(type(term).__name__ for term in terms) or "0"
        self.kink, self.left, self.right = np.zeros((3, size))
        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        self.opaque = not all(map(_built_in, terms))
        self.joint = next((term for term in terms if not term.separable), None)
        self.groups: Ints = np.arange(size)
        self.group_weights = np.zeros(0)
        self.constrains = any(type(term).project is not Term.project for term in terms)
        for term in terms:
            self._read(term, f"In {name}, {type(term).__name__}'s", "coordinate" if name == "g" else "row of M")

    def _read(self, term: Term, its: str, each: str) -> None:
        match term:
            case _ if self.opaque:
                self.groups = self.groups if self.joint is None else np.zeros(self.size, dtype=np.int64)
            case L1():
                self.right = spread(f"{its} weight", term.weight, self.size, each)
                self.left = -self.right
            case Hinge():
                self.kink, self.left = np.ones(self.size), -spread(f"{its} weight", term.weight, self.size, each)
            case Box():
                self.lower = spread(f"{its} lower bound", term.lower, self.size, each)
                self.upper = spread(f"{its} upper bound", term.upper, self.size, each)
            case Equality():
                self.lower = self.upper = spread(f"{its} target", term.target, self.size, each)
            case Ball():
                self.groups, self.group_weights = np.zeros(self.size, dtype=np.int64), np.full(1, float(term.radius))
            case GroupL21() | Consensus():
                self.groups = group_numbers(f"{its} groups", term.groups, self.size)
                weight = getattr(term, "weight", 0.0)
                self.group_weights = spread(f"{its} weight", weight, self.groups.max() + 1, "group")

    def only(self, *kinds: type) -> bool:
        return not self.opaque and all(type(term) in kinds for term in self.terms)

    def value(self, x: Floats) -> float:
        return sum(term.value(x) for term in self.terms)

    def prox(self, v: Floats, step: Values) -> Floats:
        if self.opaque:
            return self._own(self.terms[0].prox, v, step if self.joint is None else float(np.max(step)))
        for term in self.terms:
            v = term.prox(v, step)
        return v

    def _own(self, method: Callable[..., Floats], v: Floats, *step: Values) -> Floats:
        """A user's method, which may change its argument or return anything."""
        image = np.array(method(v.copy(), *step), dtype=float)
        if image.shape != v.shape:
            raise InputError(f"{self.name}'s prox and project must return {v.size} numbers, not shape {image.shape}.")
        return image

    def dual_prox(self, v: Floats, step: Values) -> Floats:
        """The prox of the conjugate, by Moreau's identity."""
        return v - step * self.prox(v / step, 1 / step) if self.size else v

    def project(self, v: Floats) -> Floats:
        if self.opaque:
            return self._own(self.terms[0].project, v)
        for term in self.terms:
            v = term.project(v)
        return v

    def levelled(self, stiffness: Floats) -> Floats:
        """Inverse steps, raised until they are equal within each group, as the prox needs."""
        return stiffness if self.joint is None else group_maximum(stiffness, self.groups)[self.groups]

    @property
    def kinked(self) -> np.ndarray:
        """The coordinates in which the kink is a real one: a corner, or the centre of a ball or of a group's norm."""
        return (self.left != self.right) | (not self.opaque and type(self.joint) in (Ball, GroupL21))

    def nearest(self, v: Floats) -> Floats:
        """A minimizer, which keeps what it can of v."""
        return self.project(np.where(self.kinked, self.kink, v))

    def room(self, v: Floats) -> Floats:
        """Each coordinate's distance from the farthest of its bounds and its kink, or 0 if it has none."""
        distances = np.abs([self.lower - v, self.upper - v, self.kinked * (self.kink - v)])
        return np.where(np.isfinite(distances), distances, 0.0).max(axis=0)

    @property
    def steepness(self) -> float:
        """A Lipschitz constant, leaving constraints aside."""
        joint = np.linalg.norm(self.group_weights) if type(self.joint) is GroupL21 else 0.0
        return float(np.linalg.norm(self.left) + joint)

    @property
    def radii(self) -> Floats | None:
        """If this is a norm, the largest length that a subgradient may have in each group."""
        if len(self.terms) != 1 or not self.only(L1, GroupL21):
            return None
        radii = self.right if self.joint is None else self.group_weights
        return radii if radii.all() else None
