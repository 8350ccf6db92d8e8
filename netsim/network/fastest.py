"""The symmetric weights that mix fastest: those that minimize the spectral norm of W - 11ᵀ/N.

L. Xiao and S. Boyd, "Fast linear iterations for distributed averaging", Systems & Control Letters 53, 2004.
"""

import functools

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netsim.arrays import Floats, Ints
from netsim.errors import InputError, warn
from netsim.support.threads import one_thread

_MOST_NODES, _MOST_DENSE_NODES = 500, 300
_FEW_EDGES = 3000
_NOTABLE = 1e-4
_SIGNS = np.array([1.0, -1.0])[:, None, None]


def fastest(receiver: Ints, sender: Ints) -> Floats:
    """The weight of each link. Each connected part of the graph gets its own best weights."""
    size = max(receiver.max(initial=0), sender.max(initial=0)) + 1
    links = sparse.csr_array((np.ones(len(sender)), (receiver, sender)), shape=(size, size))
    if (links != links.T).nnz:
        raise InputError('The "optimal" weights are symmetric, so every link must go both ways. Try "uniform".')
    part = csgraph.connected_components(links)[1][sender]
    nodes = np.bincount(part[np.unique(sender, return_index=True)[1]], minlength=size)
    weights = 1 / nodes[part]  # which average a complete part in one round
    for each in np.flatnonzero(np.bincount(part, minlength=size) < nodes * (nodes - 1)):
        inside = part == each
        ends = np.unique([receiver[inside], sender[inside]], return_inverse=True)[1].reshape(2, -1)
        edges, edge_of = np.unique(np.sort(ends, axis=0), axis=1, return_inverse=True)
        solved, excess = _solved(edges.astype(np.int64).tobytes())
        if excess > _NOTABLE:
            warn(f'The "optimal" weights were not found exactly: their norm may be {excess:.1g} above the least.')
        weights[inside] = solved[edge_of.ravel()]
    return weights


@functools.lru_cache(maxsize=64)  # a sweep makes many networks on one graph
def _solved(edges: bytes) -> tuple[Floats, float]:
    """The weight of each edge of a connected graph, and how far their norm may be above the least."""
    u, v = np.frombuffer(edges, dtype=np.int64).reshape(2, -1)
    size, few = v.max() + 1, len(u) <= _FEW_EDGES
    if size > (_MOST_NODES if few else _MOST_DENSE_NODES):
        raise InputError(
            f'The "optimal" weights are found for up to {_MOST_DENSE_NODES} nodes, or {_MOST_NODES} if there are at '
            f'most {_FEW_EDGES:,} edges. This graph has {size:,} nodes and {len(u):,} edges. Use "metropolis", or '
            "give a matrix of your own."
        )
    with one_thread():
        return _interior_point(u, v) if few else _splitting(u, v)


def _interior_point(u: Ints, v: Ints) -> tuple[Floats, float]:
    """Minimize s subject to S = sI ± (L(w) - I + 11ᵀ/N) ⪰ 0, where W = I - L(w), over y = (w, s).

    This is Mehrotra's predictor and corrector. The two S, and their multipliers X, are stacked. It takes about 15
    steps on any graph, but each costs the cube of the number of edges.
    """
    from scipy import linalg

    size, count = v.max() + 1, len(u)
    eye = np.eye(size)
    B = sparse.csr_array((np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), np.append(u, v))))

    def spread(y: Floats) -> Floats:
        return y[-1] * eye + _SIGNS * (B.T @ (B * y[:-1, None])).toarray()

    def gathered(M: Floats) -> Floats:  # the adjoint of spread
        D = M[0] - M[1]
        return np.append(D[u, u] + D[v, v] - D[u, v] - D[v, u], np.trace(M[0] + M[1]))

    def reach(M: Floats, change: Floats) -> float:
        least = min(
            linalg.eigh(d, m, eigvals_only=True, subset_by_index=(0, 0))[0] for m, d in zip(M, change, strict=True)
        )
        return 1 / max(1.0, -least / 0.95)

    cost = np.append(np.zeros(count), 1.0)
    y, X = 2 * cost, np.stack([eye, eye]) / (2 * size)
    for _ in range(60):
        S = spread(y) - _SIGNS * (eye - 1 / size)
        if (gap := np.vdot(X, S)) < 1e-10:
            break
        try:
            Z = np.linalg.inv(S)
            H = np.empty((count + 1, count + 1))
            H[:-1, :-1] = sum((B @ (B @ x).T) * (B @ (B @ z).T) for x, z in zip(X, Z, strict=True))
            H[-1] = H[:, -1] = gathered(X @ Z)
            factor = linalg.cho_factor(H.T, overwrite_a=True, check_finite=False)
            aim = np.zeros_like(X)
            for _ in ("predictor", "corrector"):
                dy = linalg.cho_solve(factor, gathered(aim) - cost, check_finite=False)
                dS = spread(dy)
                dX = aim - X - X @ dS @ Z
                dX = (dX + dX.transpose(0, 2, 1)) / 2
                along_X, along_S = reach(X, dX), reach(S, dS)
                centring = (np.vdot(X + along_X * dX, S + along_S * dS) / gap) ** 2
                aim = (centring * gap / (2 * size) * eye - dX @ dS) @ Z
        except linalg.LinAlgError:  # rounding allows no more
            break
        y, X = y + along_S * dy, X + along_X * dX
    return y[:-1], float(gap)


def _splitting(u: Ints, v: Ints) -> tuple[Floats, float]:
    """ADMM on M = W - 11ᵀ/N, with the multiplier U. The cost of a step does not grow with the number of edges."""
    size = v.max() + 1
    centring = np.eye(size) - 1 / size

    def laplacian(w: Floats) -> Floats:
        W = np.zeros((size, size))
        W[u, v] = W[v, u] = w
        return np.diag(W.sum(axis=1)) - W

    # With this, Woodbury's identity turns least squares over the edges into a product over the nodes.
    inverse = np.linalg.inv(np.abs(laplacian(np.ones(len(u)))) + 2 * np.eye(size))

    def nearest(M: Floats) -> tuple[Floats, Floats]:
        D = centring - M
        along = D[u, u] + D[v, v] - 2 * D[u, v]
        at = inverse @ (np.bincount(u, along, size) + np.bincount(v, along, size))
        w = (along - at[u] - at[v]) / 2
        return w, centring - laplacian(w)

    w, M = nearest(np.zeros((size, size)))
    U, step = np.zeros_like(M), 0.1 * size * np.linalg.norm(M, 2)
    for _ in range(40):
        Z = M + step * U
        for _ in range(50):
            values, vectors = np.linalg.eigh(2 * nearest(Z)[1] - Z)
            level = max(np.max((np.cumsum(np.sort(np.abs(values))[::-1]) - step) / np.arange(1, size + 1)), 0)
            Z += 1.7 * ((vectors * np.clip(values, -level, level)) @ vectors.T - nearest(Z)[1])
        last_M, last_U = M, U
        w, M = nearest(Z)
        U = (Z - M) / step
        excess = np.linalg.norm(M, 2) - abs(np.vdot(U, centring)) / np.linalg.norm(U, "nuc")
        if excess < 1e-7:
            break
        step = np.sqrt(step * np.linalg.norm(M - last_M) / np.linalg.norm(U - last_U))  # so that both move alike
    return w, float(excess)
