"""How sharply a linear model's costs bend, which is what the default steps rest on."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Matrix
from netsim.problems.norms import column_squares, gram_range
from netsim.problems.probing import descend
from netsim.problems.shards import Shards


def curvature_near(shards: Shards, points: Iterable[Floats]) -> Floats:
    """The most that each row's loss bends between its predictions at these points and its best prediction."""
    low, high = np.full(len(shards.y), np.inf), np.full(len(shards.y), -np.inf)
    for z in map(shards.A.dot, points):
        low, high = np.minimum(low, z), np.maximum(high, z)
    found = np.maximum(*(descend(shards.loss.derivative, z, shards.y).curvature for z in (low, high)))
    return found if found.any() else found + 1


class Smoothness:
    """The properties of `Problem` with the same names.

    Args:
        shards: The rows.
        bend: The bound on the loss's second derivative.
        flatness: The share of it that is left near a good fit.
        l2: Each coordinate's ridge in F.
        penalty: The same for the bound on a smooth penalty's second derivative.
    """

    def __init__(self, shards: Shards, bend: float, flatness: float, l2: Floats, penalty: Floats) -> None:
        self._shards, self._weight, self._flatness = shards, bend / len(shards.y), flatness
        self._l2, self._penalties = l2, l2 + penalty
        self._rows = np.diff(shards.cuts)
        self._own = shards.ridge + penalty / len(self._rows)

    def _per_agent(self, size: Callable[[Matrix], float]) -> Floats:
        """An agent with no rows gets the others' mean.

        Its own cost is nearly flat, so that is a bound too. A tight one would give it huge steps, and links too weak
        to relay anything.
        """
        found = np.array([size(self._shards.rows_of(n)) if rows else np.nan for n, rows in enumerate(self._rows)])
        return np.where(self._rows > 0, found, np.nanmean(found))

    def _bounds(self, metric: Floats) -> Floats:
        """Each agent's smoothness in the norm of diag(metric)."""
        scale = 1 / np.sqrt(metric[:: self._shards.outputs])
        bounds = self._weight * self._per_agent(lambda A: gram_range(A, scale)[1]) + (self._own / metric).max()
        return np.maximum(bounds, 1e-9 * bounds.max() or 1.0)  # steps divide by it

    @cached_property
    def lipschitz(self) -> Floats:
        return self._bounds(np.ones(len(self._l2)))

    @cached_property
    def row_lipschitz(self) -> Floats:
        longest = self._per_agent(lambda A: column_squares(A.T).max())
        return np.maximum(self._weight * self._rows * longest + self._own.max(), self.lipschitz)

    @cached_property
    def row_noise(self) -> Floats:
        tops = self._per_agent(lambda A: gram_range(sparse.diags_array(np.sqrt(column_squares(A.T))) @ A)[1])
        own = self._own.max()
        bends = np.maximum(self.lipschitz - own, 1e-9 * self.lipschitz)
        return np.clip(self._weight**2 * self._rows * tops / bends + own, self.lipschitz, self.row_lipschitz)

    @cached_property
    def metric(self) -> Floats:
        metric = np.repeat(self._weight * column_squares(self._shards.A), self._shards.outputs) + self._penalties
        return np.where(metric > 0, metric, metric.max() or 1.0)

    @cached_property
    def diagonal(self) -> tuple[Floats, Floats]:
        return self.metric, self._bounds(self.metric)

    @cached_property
    def curvatures(self) -> list[tuple[float, float]]:
        """Plain, then scaled."""
        found = []
        for metric in (np.ones(len(self._l2)), self.metric):
            least, greatest = gram_range(self._shards.A, 1 / np.sqrt(metric[:: self._shards.outputs]))
            # Like a loss, a penalty is taken to keep a tenth of its bound.
            ridge = (self._l2 + (self._penalties - self._l2) / 10) / metric
            smoothness = self._weight * greatest + (self._penalties / metric).max() or 1.0
            convexity = self._flatness * self._weight * least + (ridge[ridge > 0].min() if ridge.any() else 0.0)
            found.append((float(max(convexity, (1e-7 if ridge.any() else 1e-4) * smoothness)), float(smoothness)))
        return found
