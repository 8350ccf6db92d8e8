"""Fitting a linear model to rows that are spread over the agents."""

import copy
from functools import cached_property, partial
from typing import Any, TypedDict, Unpack

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Matrix
from netsim.data.dataset import Dataset
from netsim.data.holdings import hold
from netsim.errors import InputError, number, one_of, warn, whole
from netsim.problems.loss import Loss
from netsim.problems.newton import Hessian, solve_by_root
from netsim.problems.norms import column_squares, gram_range
from netsim.problems.problem import Problem
from netsim.problems.regularizer import Regularizer, term_of
from netsim.problems.scales import Scales
from netsim.problems.separation import margins, separable
from netsim.problems.shards import Shards
from netsim.problems.terms import Term
from netsim.support import memory

_ALWAYS_TESTED = 200  # weights


class Options(TypedDict, total=False):
    l2: float
    l1: float
    partition: str
    constraint: Term | None
    intercept: bool
    batch: int | None
    test: Dataset | None
    seed: int
    start: Any


def linear_model(loss: Loss, data: Dataset, agents: int, **options: Unpack[Options]) -> Problem:
    """The mean of a loss over the rows, with the options that `logistic` describes."""
    for name in options:
        one_of("option", name, Options.__annotations__)
    return LinearModel(loss, data, whole("agents", agents), **options)


class LinearModel(Problem):
    """Rows are stored in shard order, so that each agent's are contiguous."""

    local: Shards

    def __init__(
        self,
        loss: Loss,
        data: Dataset,
        agents: int,
        l2: float = 0.0,
        l1: float = 0.0,
        partition: Any = None,
        constraint: Term | None = None,
        intercept: bool = False,
        batch: int | None = None,
        test: Dataset | None = None,
        seed: int = 0,
        start: Any = None,
    ) -> None:
        l2, l1, seed = number("l2", l2, 0), number("l1", l1, 0), whole("seed", seed, 0)
        data, order, cuts, partition, test = hold(data, agents, partition, seed, test)
        classes = np.unique(data.y)
        targets = loss.encode(data.y, classes)
        self.agents, self.rows = agents, np.diff(cuts)
        self._loss, self._outputs = loss, len(classes) if loss.per_class else 1
        features = data.X.shape[1]
        self.dimension = (features + bool(intercept)) * self._outputs
        memory.require(8 * 30 * self.dimension, f"A model with {self.dimension:,} weights", "Use fewer features.")
        self._A, self._y = _design(data.X[order], features, intercept), targets[order]
        penalized = np.arange(self.dimension) < features * self._outputs
        self.l2, self.term = l2 * penalized, term_of(l1 * penalized, constraint)
        sampled = 0 if batch is None else whole("batch", batch)
        self.local = Shards(loss, self._A, self._y, cuts, l2 / agents * penalized, sampled)
        self._test = None if test is None else self._held_out(test, classes, features, intercept)
        self.description = {
            "cost": loss.name,
            "data": data.name,
            "rows": len(order),
            "features": features,
            "agents": agents,
            "l2": l2,
            "l1": l1,
            "partition": partition,
            "seed": seed,
        }
        extras = {
            "constraint": constraint,
            "intercept": intercept,
            "batch": batch,
            "test": test and test.name,
        }
        self.description |= {name: value for name, value in extras.items() if value}
        self.start_at(start)
        check_scales(data.X)

    def _held_out(self, test: Dataset, classes: np.ndarray, features: int, intercept: bool) -> tuple[Matrix, Floats]:
        if not self._loss.classifies:
            raise InputError("Held-out accuracy is for the logistic and softmax costs. Leave out the test data.")
        if strangers := set(test.y.tolist()) - set(classes.tolist()):
            raise InputError(f"The test data has the label {strangers.pop()!r}, which the training data lacks.")
        return _design(test.X, features, intercept), self._loss.encode(test.y, classes)

    @property
    def data(self) -> Any:
        return self._A, self._y, self._test

    def smooth(self, points: list[Floats]) -> list[float]:
        # Dense rows go in blocks, which stay in the cache from one point to the next.
        rows, totals = len(self._y), [0.0] * len(points)
        block = rows if sparse.issparse(self._A) else min(8192, 2**18 // self._A.shape[1] + 1)
        for start in range(0, rows, block):
            A, y = self._A if block >= rows else self._A[start : start + block], self._y[start : start + block]
            for k, x in enumerate(points):
                totals[k] += self._loss.total(self.local.predict(A, x), y)
        return [float(total / rows + self.l2 * x @ x / 2) for total, x in zip(totals, points, strict=True)]

    def gradient(self, x: Floats) -> Floats:
        slopes = self._loss.derivative(self.local.predict(self._A, x), self._y)
        return (self._A.T @ slopes).ravel() / len(self._y) + self.l2 * x

    def hessian(self, x: Floats) -> Hessian:
        z = self.local.predict(self._A, x)

        def times(v: Floats) -> Floats:
            bent = self._loss.hessian_times(z, self._y, self.local.predict(self._A, v))
            return (self._A.T @ bent).ravel() / len(self._y) + self.l2 * v

        return Hessian(times, partial(self._solve_hessian, z))

    def _solve_hessian(self, z: Floats, free: np.ndarray, target: Floats) -> Floats | None:
        rows, columns = len(self._y) * self._outputs, int(free.sum())
        ridged = self.l2.max() > 1e-8 * self._metric.max()  # then conjugate gradients do nearly as well
        height = rows + columns * bool(self.l2.any())
        if not columns or height * columns > 4e7 or height * columns * min(height, columns) > (2e7 if ridged else 3e9):
            return None
        features, classes = np.divmod(np.flatnonzero(free), self._outputs)
        A, scale = self._A[:, features], 1 / np.sqrt(self._metric[free])
        A = (A.toarray() if sparse.issparse(A) else A) * scale / np.sqrt(len(self._y))
        if self._outputs == 1:
            root = np.sqrt(self._loss.hessian_times(z, self._y, np.ones(rows)))[:, None] * A
        else:
            roots = self._loss.hessian_roots(z, classes)
            root = (roots * A[:, None, :]).reshape(rows, columns)
        if self.l2.any():
            root = np.vstack([root, np.diag(np.sqrt(self.l2[free]) * scale)])
        solution = np.zeros(self.dimension)
        solution[free] = scale * solve_by_root(root, scale * target[free])
        return solution

    def relaxed(self, multiplier: float) -> "LinearModel":
        """The model with (multiplier/2)|x|² in place of its Ball. Only what `minimize` reads is kept right."""
        term: Any = self.term
        model = copy.copy(self)
        model.l2, model._metric = self.l2 + multiplier, self._metric + multiplier
        model.term = Regularizer(term.l1.weight, None)
        return model

    def accuracy(self, x: Floats) -> float | None:
        if self._test is None:
            return None
        A, y = self._test
        return float(np.mean(self._loss.correct(self.local.predict(A, x), y)))

    def doubt(self, x: Floats) -> str | None:
        term = self.term
        if not (self._loss.classifies and isinstance(term, Regularizer)):
            return None
        # A penalty leaves only the intercept free, and that cannot favour one class without harming another.
        if self.l2.any() or term.shrinks or np.isfinite(term.radius):
            return None
        # The exact test is costly with many weights, so there it waits for a sign.
        z = self.local.predict(self._A, x)
        if self.dimension > _ALWAYS_TESTED and np.abs(z).max() < 10:
            return None
        may_grow = np.isinf(np.where(x > 0, term.upper, term.lower)[x != 0]).all()
        separated = (may_grow and self._classifies_all(z)) or self._separated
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
    def scales(self) -> Scales:
        return self._loss.own_scales(self._A, self._y, self.optimum.x, self.optimum.value)

    def _classifies_all(self, z: Floats) -> bool:
        return bool(np.ptp(z) and np.all(self._loss.correct(z, self._y)))

    @cached_property
    def _separated(self) -> bool | None:
        term: Any = self.term
        down, up = np.isinf(term.lower), np.isinf(term.upper)
        return bool((down | up).any()) and separable(margins(self._A, self._y, self._outputs), down, up)

    @property
    def _weight(self) -> float:
        return self._loss.curvature / len(self._y)

    def _per_agent(self, size: Any) -> Floats:
        found = np.array([size(self.local.rows_of(n)) if rows else np.nan for n, rows in enumerate(self.rows)])
        return np.where(self.rows > 0, found, np.nanmean(found))

    def _bounds(self, metric: Floats) -> Floats:
        """Each agent's smoothness in the norm of diag(metric)."""
        scale = 1 / np.sqrt(metric[:: self._outputs])
        tops = self._per_agent(lambda A: gram_range(A, scale)[1])
        bounds = self._weight * tops + (self.local.ridge / metric).max()
        return np.maximum(bounds, 1e-9 * bounds.max() or 1.0)  # steps divide by it

    @cached_property
    def lipschitz(self) -> Floats:  # type: ignore[override]
        return self._bounds(np.ones(self.dimension))

    @cached_property
    def row_lipschitz(self) -> Floats:  # type: ignore[override]
        longest = self._per_agent(lambda A: column_squares(A.T).max())
        return np.maximum(self._weight * self.rows * longest + self.local.ridge.max(), self.lipschitz)

    @cached_property
    def row_noise(self) -> Floats:  # type: ignore[override]
        ridge = self.local.ridge.max()
        tops = self._per_agent(lambda A: gram_range(sparse.diags_array(np.sqrt(column_squares(A.T))) @ A)[1])
        bends = np.maximum(self.lipschitz - ridge, 1e-9 * self.lipschitz)
        return np.clip(self._weight**2 * self.rows * tops / bends + ridge, self.lipschitz, self.row_lipschitz)

    @cached_property
    def _metric(self) -> Floats:
        metric = np.repeat(self._weight * column_squares(self._A), self._outputs) + self.l2
        return np.where(metric > 0, metric, metric.max() or 1.0)

    @cached_property
    def diagonal(self) -> tuple[Floats, Floats]:  # type: ignore[override]
        return self._metric, self._bounds(self._metric)

    @cached_property
    def _curvatures(self) -> list[tuple[float, float]]:
        found = []
        for metric in (np.ones(self.dimension), self._metric):
            least, greatest = gram_range(self._A, 1 / np.sqrt(metric[:: self._outputs]))
            ridge = self.l2 / metric
            smoothness = self._weight * greatest + ridge.max() or 1.0
            convexity = self._loss.flatness * self._weight * least + (ridge[ridge > 0].min() if ridge.any() else 0.0)
            found.append((float(max(convexity, (1e-7 if ridge.any() else 1e-4) * smoothness)), float(smoothness)))
        return found

    def curvature(self, scaled: bool = False) -> tuple[float, float]:
        return self._curvatures[scaled]


def _design(X: Matrix, features: int, intercept: bool) -> Matrix:
    """X at the model's width, laid out for one pass over its rows."""
    ones = np.ones((X.shape[0], 1))
    if not sparse.issparse(X):
        return np.ascontiguousarray(np.hstack([X, ones]) if intercept else X)
    X = sparse.csr_array(X, copy=True)
    X.resize(X.shape[0], features)
    X = sparse.hstack([X, sparse.csr_array(ones)], format="csr") if intercept else X
    return X.toarray() if X.nnz > 0.5 * X.shape[0] * X.shape[1] else X


def check_scales(X: Matrix) -> None:
    """Judge each feature by its entries that are not zero, so that rare features raise no alarm."""
    with np.errstate(over="ignore"):
        squares = column_squares(X)
    if not np.isfinite(squares).all():
        raise InputError("Some features are so large that their squares overflow. Rescale the data.")
    filled = np.asarray((X != 0).sum(axis=0)).ravel()
    sizes = np.sqrt(squares[filled > 0] / filled[filled > 0])
    # Standardizing sparse data itself spreads these sizes, since it scales up the rare features.
    if sizes.size and sizes.max() > (300 if sparse.issparse(X) else 50) * np.quantile(sizes, 0.1):
        warn(
            f"The features differ widely in scale, from {sizes.min():.3g} to {sizes.max():.3g}, which makes "
            "gradient methods very slow. Consider standardize=True (--standardize)."
        )
