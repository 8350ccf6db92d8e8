"""Whether a cost for classes has no minimizer, because the weights can grow for ever and harm no row."""

import time

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Matrix

_ZERO = 1e-9  # a margin, when each feature and each weight is at most 1
_ROUNDS, _SECONDS = 50, 20.0


def margins(A: Matrix, labels: Floats, outputs: int) -> Matrix:
    """The map from x to each row's lead of its own class over each other class."""
    if outputs == 1:
        return sparse.diags_array(labels) @ A
    A, own, classes = sparse.csr_array(A), labels.astype(int), np.eye(outputs)
    blocks = []
    for turn in range(1, outputs):
        signs = classes[own] - classes[(own + turn) % outputs]
        blocks.append(sparse.hstack([sparse.diags_array(column) @ A for column in signs.T], format="csr"))
    by_feature = np.arange(A.shape[1] * outputs).reshape(outputs, -1).T.ravel()
    return sparse.vstack(blocks, format="csr")[:, by_feature]


def separable(M: Matrix, down: np.ndarray, up: np.ndarray) -> bool | None:
    """Whether some direction raises a margin and lowers none; None if that took too long to find out.

    `down` and `up` mark the coordinates that may fall and rise without end. The linear program maximizes the sum of the
    margins. It takes in rows only as its answers break them, so it stays small however many there are.
    """
    from scipy import optimize

    low, high = (np.ravel(end.toarray() if sparse.issparse(end) else end) for end in (M.min(axis=0), M.max(axis=0)))
    if (up & (low >= 0) & (high > 0)).any() or (down & (high <= 0) & (low < 0)).any():
        return True  # one feature suffices, as is usual in sparse data
    sizes = np.maximum(high, -low)
    M = M @ sparse.diags_array(1 / np.where(sizes > 0, sizes, 1.0))
    gain, bounds = np.ravel(M.sum(axis=0)), np.column_stack([-1.0 * down, 1.0 * up])
    deadline = time.monotonic() + _SECONDS
    taken = np.zeros(M.shape[0], dtype=bool)
    taken[:: max(M.shape[0] // (3 * M.shape[1]), 1)] = True
    for _ in range(_ROUNDS):
        rows = M[np.flatnonzero(taken)]
        options = {"primal_feasibility_tolerance": 1e-10, "time_limit": max(deadline - time.monotonic(), 0.0)}
        found = optimize.linprog(-gain, -rows, np.zeros(rows.shape[0]), bounds=bounds, options=options)
        if not found.success:
            break
        leads = M @ found.x
        if leads.max() <= _ZERO:
            return False
        broken = leads < -1e-7 * leads.max()
        if not (broken & ~taken).any():
            return not broken.any()
        taken[np.argsort(np.where(taken, np.inf, leads))[: 2 * M.shape[1] + 20]] = True
    return None
