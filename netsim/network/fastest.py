"""The symmetric weights that mix fastest: those that minimize the spectral norm of W - 11ᵀ/N.

L. Xiao and S. Boyd, "Fast linear iterations for distributed averaging", Systems & Control Letters 53, 2004.
"""

import functools

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from netsim.arrays import Floats, Ints
from netsim.errors import InputError
from netsim.support.threads import one_thread

MOST_NODES, MOST_EDGES = 500, 5000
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
        if nodes[each] > MOST_NODES or edges.shape[1] > MOST_EDGES:
            raise InputError(
                f'The "optimal" weights are found for up to {MOST_NODES} nodes and {MOST_EDGES:,} edges, and this '
                f'graph has {nodes[each]:,} and {edges.shape[1]:,}. Use "metropolis", or give a matrix of your own.'
            )
        weights[inside] = _solved(edges.astype(np.int64).tobytes())[edge_of.ravel()]
    return weights


@functools.lru_cache(maxsize=64)  # a sweep makes many networks on one graph
def _solved(edges: bytes) -> Floats:
    with one_thread():
        return _interior_point(*np.frombuffer(edges, dtype=np.int64).reshape(2, -1))


def _interior_point(u: Ints, v: Ints) -> Floats:
    """Minimize s subject to S = sI ± (L(w) - I + 11ᵀ/N) ⪰ 0, where W = I - L(w), over y = (w, s).

    This is Mehrotra's predictor and corrector. The two S, and their multipliers X, are stacked.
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
    return y[:-1]
