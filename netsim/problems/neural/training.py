"""Training a neural model on rows that are spread over the agents."""

import copy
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
from netsim.problems.penalties import Penalized, Penalty
from netsim.problems.probing import check_penalty
from netsim.problems.problem import Problem
from netsim.problems.sums import described, term_of
from netsim.support import memory

_GRACE = 50  # a classifier survives long first steps, and without them a decaying step leaves it untrained


class Options(TypedDict, total=False):
    l2: float
    l1: Any
    partition: Any
    constraint: Any
    penalty: Any
    test: Dataset | None
    seed: int
    start: Any


class Training(Problem):
    """F is the model's mean loss over all rows, plus (l2/2)|x|², any smooth penalty, and g."""

    convex = False

    def __init__(
        self, model_for: Callable[[Floats, np.ndarray], Model], data: Any, agents: int, batch: Any, options: Options
    ) -> None:
        for name in options:
            one_of("option", name, Options.__annotations__)
        self.agents, seed = whole("agents", agents), whole("seed", options.get("seed", 0), 0)
        self._l2 = number("l2", options.get("l2", 0.0), 0)
        sampled = 0 if batch is None else whole("batch", batch)
        held = hold(data, self.agents, options.get("partition"), seed, options.get("test"))
        A, labels = _dense(held.data.X[held.order]), held.data.y[held.order]
        self.model = model = model_for(A, labels)
        weights = model.initial_weights(seed)
        self.dimension, self.rows, self.precision = len(weights), np.diff(held.cuts), model.precision
        y, ridge = model.targets(labels), self._l2 / self.agents
        self.local = self._batches = Batches(model, A, y, held.cuts, ridge, sampled, self.dimension)
        self.grace = 1 if model.classes is None else _GRACE
        self._test = None if held.test is None else self._held_out(held.test)
        self.description = model.description | {
            "data": held.data.name,
            "rows": len(A),
            "features": A.shape[1],
            "weights": self.dimension,
            "agents": self.agents,
            "l2": self._l2,
            "partition": held.partition,
            "seed": seed,
        }
        self._penalize(options.get("l1", 0.0), options.get("constraint"), options.get("penalty"))
        extras = {"batch": sampled, "test": held.test and held.test.name}
        self.description |= {name: value for name, value in extras.items() if value}
        # Zero is no place to start from: there the gradient of every hidden unit vanishes.
        self.given_start = self.term.project(weights)
        self.start_at(options.get("start"))
        check_scales(A)

    def _penalize(self, l1: Any, constraint: Any, penalty: Any) -> None:
        """A smooth penalty joins the agents' costs, and all else makes up g."""
        self._penalty = copy.copy(penalty) if isinstance(penalty, Penalty) else None
        if self._penalty:
            check_penalty(self._penalty, self.dimension)
            self.local = Penalized(self._batches, self._penalty, self.dimension, self.agents)
            self.local.obstacle, penalty = self._batches.obstacle, None
        self.term = term_of(l1, constraint, penalty, agents=self.agents, penalized=np.ones(self.dimension, dtype=bool))
        terms = {
            "l1": described(l1),
            "constraint": described(constraint),
            "penalty": self._penalty or described(penalty),
        }
        self.description |= {name: term for name, term in terms.items() if term}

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
        A, width = _dense(X), self._batches.A.shape[1]
        if A.ndim != 2 or A.shape[1] != width or not len(A):
            raise InputError(f"X has shape {A.shape}. Give a table of rows with {width} features each.")
        return self.model.outputs(np.ascontiguousarray(self.as_point("x", x)), A)

    def accuracy(self, x: Floats) -> float | None:
        if self._test is None:
            return None
        A, y = self._test
        return float(np.mean(self.model.choices(self.outputs(x, A)) == y))

    def smooth(self, points: list[Floats]) -> list[float]:
        A, y = self._batches.A, self._batches.y
        return [
            float(sum(self.model.loss(x, A[k], y[k]) * len(y[k]) for k in blocks_of(len(y))) / len(y))
            + float(self._l2 * x @ x / 2 + (self._penalty.value(x) if self._penalty else 0))
            for x in points
        ]

    def smooth_gradient(self, x: Floats) -> Floats:
        A, y, total = self._batches.A, self._batches.y, self._l2 * x
        for k in blocks_of(len(y)):
            self.model.add_gradient(x, A[k], y[k], len(y[k]) / len(y), total)
        return total + self._penalty.gradient(x) if self._penalty else total

    @property
    def data(self) -> Any:
        return self._batches.A, self._batches.y, self._test

    @cached_property
    def lipschitz(self) -> Floats:  # type: ignore[override]
        """No constant bounds a neural network's curvature. This is an estimate, from minibatches at the start."""
        return self._shares_of(sharpness(self._batches, self.start, self.local.batch or len(self._batches.y)))

    @cached_property
    def row_lipschitz(self) -> Floats:  # type: ignore[override]
        return np.maximum(self._shares_of(sharpness(self._batches, self.start, 1)), self.lipschitz)

    def _shares_of(self, curvature: float) -> Floats:
        """An agent with no rows gets the others' mean, since a tight bound would give it huge steps."""
        rows = np.where(self.rows > 0, self.rows, self.rows[self.rows > 0].mean())
        shared = self._l2 + (self._penalty.curvature if self._penalty else 0)
        return rows / self.rows.sum() * curvature + shared / self.agents


def _dense(X: Matrix) -> Floats:
    if not sparse.issparse(X):
        return np.ascontiguousarray(X, dtype=float)
    remedy = "Reduce the features first, for example with sklearn.decomposition.TruncatedSVD."
    memory.require(8 * X.shape[0] * X.shape[1], "A neural network takes dense rows, and so this data", remedy)
    return X.toarray()
