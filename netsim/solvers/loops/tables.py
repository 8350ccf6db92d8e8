"""A problem as the plain arrays that the loops read. Indices are unsigned, which spares Numba a test on each use."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Ints, Matrix
from netsim.errors import InputError
from netsim.problems.terms import Ball, Consensus, GroupL21
from netsim.solvers.form import Form
from netsim.solvers.loops.compiling import bind
from netsim.solvers.matrices import members_of
from netsim.solvers.nonsmooth import Nonsmooth
from netsim.solvers.smooth import SmoothPart

SEPARABLE, NORM, BALL, CONSENSUS = range(4)
_KINDS: dict[type, int] = {GroupL21: NORM, Ball: BALL, Consensus: CONSENSUS}


class Columns(NamedTuple):
    """Column i is values[cuts[i]:cuts[i + 1]]. If `dense`, that is all of it and `rows` is empty."""

    dense: bool
    cuts: Any
    rows: Any
    values: Floats


class Cost(NamedTuple):
    A: Columns
    logistic: bool
    weight: float
    labels: Floats
    l2: Floats
    linear: Floats


class Groups(NamedTuple):
    """Group k is members[cuts[k]:cuts[k + 1]]."""

    members: Any
    cuts: Any


class Prox(NamedTuple):
    """`Nonsmooth`'s normal form. `shape` has a row (kink, left, right, lower, upper) per coordinate, or one for all."""

    kind: int
    shape: Floats
    group_of: Any
    groups: Groups
    weights: Floats


def unsigned(indices: Ints) -> Any:
    if indices.max(initial=0) >= 2**32:
        raise InputError("The coordinate methods take at most 4 billion nonzeros. Use a full-vector solver.")
    return indices.astype(np.uint32)


def columns(A: Matrix) -> Columns:
    if sparse.issparse(A):
        return Columns(False, unsigned(A.indptr), unsigned(A.indices), A.data)
    cuts = np.arange(A.shape[1] + 1) * A.shape[0]
    return Columns(True, unsigned(cuts), unsigned(cuts[:0]), A.ravel("F"))


def cost(f: SmoothPart) -> Cost:
    return Cost(columns(f.A), not f.quadratic, f.weight, f.y, f.l2, f.linear)


def residual(f: SmoothPart, x: Floats) -> Floats:
    """What the loops keep up to date in place of Ax. For least squares the targets are already taken off."""
    return f.A @ x - (f.y if f.quadratic else 0.0)


def groups(numbers: Ints) -> Groups:
    return Groups(*map(unsigned, members_of(numbers)))


def prox(term: Nonsmooth) -> Prox:
    shape = np.column_stack([term.kink, term.left, term.right, term.lower, term.upper])
    shape = shape[:1] if (shape == shape[:1]).all() else shape
    kind = SEPARABLE if term.joint is None else _KINDS[type(term.joint)]
    return Prox(kind, shape, unsigned(term.groups), groups(term.groups), term.group_weights)


def stamps(form: Form) -> dict[str, Any]:
    """The counters by which a loop works out each group's prox at most once per iteration."""
    sizes = {"x_seen": form.dimension, "y_seen": form.h.size}
    return {name: np.full(size, -1) for name, size in sizes.items()} | {"clock": np.zeros(1, dtype=np.int64)}


def sweeper(loops: ModuleType, form: Form, state: Any) -> Callable[[Ints], None]:
    """Whichever of a method's two loops suits the problem, as a function of the blocks drawn."""
    parts = cost(form.f), prox(form.g), prox(form.h), columns(sparse.csc_array(form.M)), state
    if form.g.joint is None and np.array_equal(form.blocks, np.arange(form.dimension)):
        return bind(loops.by_coordinates, *parts)
    return bind(loops.by_blocks, *parts, groups(form.blocks))
