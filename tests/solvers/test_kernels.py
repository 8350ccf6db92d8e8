"""The compiled loops' own forms of the losses and the terms, against the NumPy ones."""

import numba
import numpy as np
import pytest
from scipy import sparse

from netsim import solvers as s
from netsim.problems.terms import Term
from netsim.solvers.composite import form_of
from netsim.solvers.loops import pieces, tables

random = np.random.default_rng(0)
weights, low, labels = random.random(6), -random.random(6), np.array([2, 0, 0, 1, 2, 2])
TERMS = [
    *(s.L1(0.5), s.L1(weights), s.Hinge(weights), s.Box(low, weights), s.Box(upper=0.5), s.Equality(low)),
    *(s.Ball(1.5), s.GroupL21(labels, weights[:3]), s.GroupL21(2), s.Consensus(labels)),
    *([s.L1(weights), other] for other in (s.Box(0.1, 2), s.Ball(1.5), s.GroupL21(labels, 0.5))),
    [s.Hinge(weights), s.Box(low, 1.5)],
]

# The pieces are made to be inlined, and cannot be called from Python.
prox_one = numba.njit(lambda term, i, v, step: pieces.prox_one(term, i, v, step))
prox_group = numba.njit(lambda term, group, v, step: pieces.prox_group(term, group, v, step))
partial = numba.njit(lambda f, i, x, residual, factor, more: pieces.partial(f, i, x, residual, factor, more))


def test_every_exported_term_is_compared():
    exported = (getattr(s, name) for name in s.__all__)
    terms = {kind for kind in exported if isinstance(kind, type) and issubclass(kind, Term)}
    assert terms - {Term} <= set(map(type, TERMS))


@pytest.mark.parametrize("term", TERMS, ids=lambda term: repr(term)[:12])
def test_the_prox(term):
    table = tables.prox(form_of(s.Composite(s.Smooth(l2=np.ones(6)), term)).g)
    for size in (0.0, 0.3, 1.0, 30.0):
        for step in (0.01, 1.0, 20.0):
            expected = v = size * np.random.default_rng(1).standard_normal(6)
            for part in term if isinstance(term, list) else [term]:
                expected = part.prox(expected, step)
            found = np.array([prox_one(table, i, v[i], step) for i in range(6)])
            if table.kind != tables.SEPARABLE:
                found = v.copy()
                for group in range(len(table.weights)):
                    prox_group(table, group, found, step)
            assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("loss", ["least-squares", "logistic"])
@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_the_partial_derivatives(loss, store):
    random = np.random.default_rng(1)
    A = random.standard_normal((12, 6)) * (random.random((12, 6)) < 0.3)
    f = s.Smooth(store(A), random.choice([-1.0, 1.0], 12), loss=loss, weight=0.3, l2=weights, linear=low)
    f = form_of(s.Composite(f)).f
    cost, (x, u) = tables.cost(f), random.standard_normal((2, 6))
    assert cost.A.dense == (store is np.array)
    for point, factor in ((x, 0.0), (x, 0.7), (1e4 * x, 0.0)):
        at, residual = point + factor * u, tables.residual(f, point)
        found = [partial(cost, i, at[i], residual, factor, A @ u) for i in range(6)]
        assert found == pytest.approx(f.gradient(at), rel=1e-12, abs=1e-12)
