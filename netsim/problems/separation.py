"""Whether a linear model has no minimizer, because the weights can grow for ever and harm no row."""

import time
from functools import cached_property

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Matrix
from netsim.problems.shards import Shards

_ALWAYS_TESTED = 200  # weights
_ZERO = 1e-9  # a margin, when each feature and each weight is at most 1
_ROUNDS, _SECONDS = 50, 20.0


class Separation:
    """It remembers the outcome of its costly test."""

    def __init__(self, shards: Shards) -> None:
        self._shards = shards
        self._found: dict[bytes, bool | None] = {}

    def doubt(self, x: Floats, lower: Floats, upper: Floats) -> str | None:
        """`Problem.doubt`, for a cost with no penalty and these bounds on x."""
        shards, down, up = self._shards, np.isinf(lower), np.isinf(upper)
        if not (shards.loss.per_class or self._ways.any()) or not (down | up).any():
            return None
        # The exact test is costly with many weights, so there it waits for a sign.
        z = shards.predict(shards.A, x)
        if len(x) > _ALWAYS_TESTED and np.abs(z).max() < 10:
            return None
        gains = shards.loss.correct(z, shards.y) if shards.loss.per_class else (z > 0) == (self._ways > 0)
        all_gain = np.ptp(z) and gains.all() and (shards.loss.per_class or self._ways.all())
        separated = bool(all_gain and np.where(x > 0, up, down)[x != 0].all()) or self._separable(down, up)
        if separated is None:
            return (
                "Without l2 or l1 this cost may have no minimizer, and the test for separable rows did not finish. "
                "Set l2 above 0."
            )
        if separated:
            return (
                "Without l2 or l1 this cost has no minimizer: some rows can be separated perfectly, so "
                "the weights grow without end and the gap cannot be trusted. Set l2 above 0."
            )
        return None

    @cached_property
    def _ways(self) -> Floats:
        """For each row, the sign of z towards which its loss falls for ever, or 0 if it has a best prediction."""
        loss, y = self._shards.loss, self._shards.y
        ways = np.zeros(len(y))
        with np.errstate(all="ignore"):
            for way in (-1.0, 1.0):
                here, far, end = (-way * loss.derivative(np.full(len(y), way * z), y) for z in (0, 30, 1e100))
                ways[(far > 0) & (far < 1e-3 * here) & ~(end < 0)] = way
        return ways

    def _separable(self, down: np.ndarray, up: np.ndarray) -> bool | None:
        shards, bounds = self._shards, np.append(down, up).tobytes()
        if bounds not in self._found:
            labels = shards.y if shards.loss.per_class else self._ways
            self._found[bounds] = separable(margins(shards.A, labels, shards.outputs), down, up)
        return self._found[bounds]


def margins(A: Matrix, labels: Floats, outputs: int) -> Matrix:
    """The map from x to each row's lead of its own class over each other class.

    With one output the labels are signs, and a row with the label 0 may move neither way.
    """
    if outputs == 1:
        rows = np.append(np.arange(len(labels)), np.flatnonzero(labels == 0))
        signs = np.append(np.where(labels == 0, 1.0, labels), -np.ones(len(rows) - len(labels)))
        return sparse.csr_array((signs, (np.arange(len(rows)), rows)), shape=(len(rows), len(labels))) @ A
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
