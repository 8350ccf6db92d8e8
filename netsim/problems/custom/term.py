"""The term g of a problem, from the user's prox, penalty and constraint."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError
from netsim.problems.custom.costs import like
from netsim.problems.sums import term_of
from netsim.problems.terms import Term


@dataclass(frozen=True)
class _Projection(Term):
    operator: Callable[[Floats, float], Floats]

    separable = False

    def prox(self, v: Floats, step: Values) -> Floats:
        return like(v, self.operator(v.copy(), step), "prox")

    def project(self, v: Floats) -> Floats:
        return self.prox(v, 0.0)


@dataclass(frozen=True)
class _Penalty(_Projection):
    penalty: Callable[[Floats], float]

    def value(self, x: Floats) -> float:
        return float(self.penalty(x.copy()))


def term_from(prox: Any, penalty: Any, constraint: Any, agents: int, dimension: int) -> Term:
    """An option that is a list must come as a tuple."""
    sets: Any
    penalties: Any
    if isinstance(prox, tuple) or isinstance(penalty, tuple):
        pairs = list(zip(_per_agent("prox", prox, agents), _per_agent("penalty", penalty, agents), strict=True))
        # Agents that share their functions share a term, which the reference optimum then takes only once.
        made: dict[Any, Term | None] = {}
        for agent, pair in enumerate(pairs):
            if (key := tuple(map(id, pair))) not in made:
                made[key] = _term(*pair, dimension, f"Agent {agent}: ")
        terms = [made[tuple(map(id, pair))] for pair in pairs]
        sets, penalties = zip(*(_sorted(term, constraint) for term in terms), strict=True)
    else:
        term = _term(prox, penalty, dimension, "")
        if isinstance(term, _Projection) and constraint is None:
            return term
        sets, penalties = _sorted(term, constraint)
    covered = np.ones(dimension, dtype=bool)
    return term_of(0.0, sets if constraint is None else constraint, penalties, agents=agents, penalized=covered)


def _per_agent(name: str, option: Any, agents: int) -> tuple[Any, ...]:
    if option is None:
        return (None,) * agents
    if not isinstance(option, tuple) or len(option) != agents:
        raise InputError(
            f"{name} must be a list with one entry for each of the {agents} agents, and None for an agent that has "
            "none. Or give one prox and one penalty for all."
        )
    return option


def _term(prox: Any, penalty: Any, dimension: int, who: str) -> Term | None:
    if prox is None and callable(penalty):
        raise InputError(f"{who}A penalty needs its prox too. Pass prox=.")
    for term, other in ((prox, penalty), (penalty, prox)):
        if isinstance(term, Term | None) and other is None:
            return term
    if any(isinstance(each, type) or not callable(each) for each in (prox, penalty or prox)):
        raise InputError(
            f"{who}Give prox and penalty as functions, or one of them as a term such as netsim.Box(0, 1) and the "
            f"other as None, not {prox!r:.60} and {penalty!r:.60}."
        )
    if penalty is not None:
        return _Penalty(prox, penalty)
    term, probe = _Projection(prox), np.random.default_rng(0).standard_normal(dimension)
    if not np.allclose(term.prox(probe, 1.0), term.project(probe)):
        raise InputError(f"{who}This prox is not a projection, so F needs the term's value too. Pass penalty=.")
    return term


def _sorted(term: Term | None, constraint: Any) -> tuple[Term | None, Term | None]:
    """As a constraint and a penalty. A set counts as the first, unless that place is taken."""
    return (term, None) if constraint is None and term and type(term).value is Term.value else (None, term)
