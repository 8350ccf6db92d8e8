"""Training a neural model on rows that are spread over the agents."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypedDict

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Ints, Matrix
from netsim.data.dataset import Dataset
from netsim.data.holdings import hold
from netsim.errors import InputError, number, one_of, whole
from netsim.problems.linear import check_scales
from netsim.problems.neural.model import Batches, Model, blocks_of
from netsim.problems.neural.sharpness import sharpness
from netsim.problems.problem import Problem
from netsim.problems.regularizer import term_of
from netsim.support import memory

_GRACE = 50  # a classifier survives long first steps, and without them a decaying step leaves it untrained


class Options(TypedDict, total=False):
    l2: float
    l1: Any
    partition: Any
    constraint: Any
    test: Dataset | None
    seed: int
    start: Any


class Training(Problem):
    """F is the model's mean loss over all rows, plus (l2/2)|x|² and g. Rows are stored in shard order."""

    convex = False
    local: Batches

    def __init__(
        self, model_for: Callable[[Floats, np.ndarray], Model], data: Any, agents: int, batch: Any, options: Options
    ) -> None:
        for name in options:
            one_of("option", name, Options.__annotations__)
        self.agents, seed = whole("agents", agents), whole("seed", options.get("seed", 0), 0)
        self._l2, l1 = number("l2", options.get("l2", 0.0), 0), number("l1", options.get("l1", 0.0), 0)
        sampled = 0 if batch is None else whole("batch", batch)
        held = hold(data, self.agents, options.get("partition"), seed, options.get("test"))
        A, labels = _dense(held.data.X[held.order]), held.data.y[held.order]
        self.model = model = model_for(A, labels)
        weights = model.initial_weights(seed)
        self.dimension, self.rows, self.precision = len(weights), np.diff(held.cuts), model.precision
        self.term = term_of(np.full(self.dimension, l1), options.get("constraint"))
        self.local = Batches(model, A, model.targets(labels), held.cuts, self._l2 / self.agents, sampled, len(weights))
        self.grace = 1 if model.classes is None else _GRACE
        self._test = held.test and self._held_out(held.test)
        self.description = model.description | {
            "data": held.data.name,
            "rows": len(A),
            "features": A.shape[1],
            "weights": self.dimension,
            "agents": self.agents,
            "l2": self._l2,
            "l1": l1,
            "partition": held.partition,
            "seed": seed,
        }
        extras = {"constraint": options.get("constraint"), "batch": sampled, "test": held.test and held.test.name}
        self.description |= {name: value for name, value in extras.items() if value}
        # Zero is no place to start from: there the gradient of every hidden unit vanishes.
        self.given_start = self.term.project(weights)
        self.start_at(options.get("start"))
        check_scales(A)

    def _held_out(self, test: Dataset) -> tuple[Floats, Ints]:
        if self.model.classes is None:
            raise InputError(
                "Held-out accuracy is for classifiers. Leave out the test data, and measure the held-out error with a "
                "metric of your own that calls problem.outputs(x, test.X)."
            )
        if strangers := set(test.y.tolist()) - set(self.model.classes):
            raise InputError(f"The test data has the label {strangers.pop()!r}, which the training data lacks.")
        return _dense(test.X), np.searchsorted(self.model.classes, test.y)

    def outputs(self, x: Floats, X: Any) -> Floats:
        """What the model with weights x gives for each row of X. A classifier gives a score for each class."""
        A, width = _dense(X), self.local.A.shape[1]
        if A.ndim != 2 or A.shape[1] != width or not len(A):
            raise InputError(f"X has shape {A.shape}. Give a table of rows with {width} features each.")
        return self.model.outputs(np.ascontiguousarray(self.as_point("x", x)), A)

    def accuracy(self, x: Floats) -> float | None:
        if self._test is None:
            return None
        A, y = self._test
        return float(np.mean(self.model.choices(self.outputs(x, A)) == y))

    def smooth(self, points: list[Floats]) -> list[float]:
        A, y = self.local.A, self.local.y
        return [
            float(sum(self.model.loss(x, A[k], y[k]) * len(y[k]) for k in blocks_of(len(y))) / len(y))
            + float(self._l2 * x @ x / 2)
            for x in points
        ]

    def smooth_gradient(self, x: Floats) -> Floats:
        A, y, total = self.local.A, self.local.y, self._l2 * x
        for k in blocks_of(len(y)):
            self.model.add_gradient(x, A[k], y[k], len(y[k]) / len(y), total)
        return total

    @property
    def data(self) -> Any:
        return self.local.A, self.local.y, self._test

    @cached_property
    def lipschitz(self) -> Floats:  # type: ignore[override]
        """No constant bounds a neural network's curvature. This is an estimate, from minibatches at the start."""
        return self._shares_of(sharpness(self.local, self.start, self.local.batch or len(self.local.y)))

    @cached_property
    def row_lipschitz(self) -> Floats:  # type: ignore[override]
        return np.maximum(self._shares_of(sharpness(self.local, self.start, 1)), self.lipschitz)

    def _shares_of(self, curvature: float) -> Floats:
        """An agent with no rows gets the others' mean, since a tight bound would give it huge steps."""
        rows = np.where(self.rows > 0, self.rows, self.rows[self.rows > 0].mean())
        return rows / self.rows.sum() * curvature + self.local.ridge


def _dense(X: Matrix) -> Floats:
    if not sparse.issparse(X):
        return np.ascontiguousarray(X, dtype=float)
    remedy = "Reduce the features first, for example with sklearn.decomposition.TruncatedSVD."
    memory.require(8 * X.shape[0] * X.shape[1], "A neural network takes dense rows, and so this data", remedy)
    return X.toarray()
