"""The term g of a problem, from the user's prox and penalty."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError
from netsim.problems.custom.costs import like
from netsim.problems.regularizer import term_of
from netsim.problems.terms import Term


@dataclass(frozen=True)
class UserTerm(Term):
    operator: Callable[[Floats, float], Floats]
    penalty: Callable[[Floats], float] | None

    separable = False

    def value(self, x: Floats) -> float:
        return float(self.penalty(x.copy())) if self.penalty else 0.0

    def prox(self, v: Floats, step: Values) -> Floats:
        return like(v, self.operator(v.copy(), step), "prox")

    def project(self, v: Floats) -> Floats:
        return self.prox(v, 0.0)


def term_from(prox: Any, penalty: Any, constraint: Any, agents: int, dimension: int) -> Term:
    if penalty and not prox:
        raise InputError("A penalty needs its prox too. Pass prox=.")
    if not prox:
        return term_of(np.zeros(dimension), constraint)
    term, probe = UserTerm(prox, penalty), np.random.default_rng(0).standard_normal(dimension)
    if not penalty and not np.allclose(term.prox(probe, 1.0), term.project(probe)):
        raise InputError("This prox is not a projection, so F needs the term's value too. Pass penalty=.")
    return term
