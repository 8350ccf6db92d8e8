"""Fitting a linear model to rows that are spread over the agents."""

import copy
import math
from collections.abc import Sequence
from functools import cache, cached_property, partial
from typing import Any, TypedDict, Unpack

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Matrix
from netsim.data.dataset import Dataset
from netsim.data.holdings import Data, hold
from netsim.errors import InputError, number, one_of, warn, whole
from netsim.problems import probing
from netsim.problems.loss import Loss, is_for_classes, name_of
from netsim.problems.newton import Hessian
from netsim.problems.norms import column_squares
from netsim.problems.optimum import Optimum
from netsim.problems.penalties import Penalized, Penalty
from netsim.problems.problem import Problem
from netsim.problems.regularizer import Regularizer
from netsim.problems.scales import Scales
from netsim.problems.separation import Separation
from netsim.problems.shards import Shards
from netsim.problems.smoothness import Smoothness, curvature_near
from netsim.problems.sums import described, term_of
from netsim.problems.terms import Term
from netsim.support import memory
from netsim.support.origin import is_ours

_OVERSHOOT = 2.0  # room in the curvature of a loss that has no bound, for predictions that go too far


class Options(TypedDict, total=False):
    l2: float
    l1: float | Sequence[float | None]
    partition: Any
    constraint: Term | Sequence[Term | None] | None
    intercept: bool
    batch: int | None
    test: Data | None
    seed: int
    start: Any
    penalty: Penalty | Term | Sequence[Term | None] | None
    convex: bool | None


def linear_model(loss: Loss, data: Data, agents: int, **options: Unpack[Options]) -> Problem:
    """mean loss(a·x, y) + (l2/2)|x|² + l1|x|₁, for any `Loss`. It takes the data and the options of `logistic`.

    Examples:
        >>> import netsim
        >>> data = netsim.load_data("diabetes", standardize=True)
        >>> netsim.linear_model(netsim.Huber(delta=50), data, 8, l2=0.1, intercept=True).dimension
        11
    """
    for name in options:
        one_of("option", name, Options.__annotations__)
    if not isinstance(loss, Loss):
        raise InputError(f"The loss must be an instance of a netsim.Loss, such as netsim.Huber(), not {loss!r:.60}.")
    given: dict[str, Any] = dict(options)
    convex = given.pop("convex", None)
    model = LinearModel(loss, data, whole("agents", agents), **given)
    model.vet(convex)
    return model


class LinearModel(Problem):
    """Rows are stored in shard order, so that each agent's are contiguous. An intercept is the last of x."""

    def __init__(
        self,
        loss: Loss,
        data: Data,
        agents: int,
        l2: float = 0.0,
        l1: Any = 0.0,
        partition: Any = None,
        constraint: Any = None,
        intercept: bool = False,
        batch: int | None = None,
        test: Data | None = None,
        seed: int = 0,
        start: Any = None,
        penalty: Any = None,
    ) -> None:
        l2, seed = number("l2", l2, 0), whole("seed", seed, 0)
        data, order, cuts, partition, test = hold(data, agents, partition, seed, test)
        self._loss = loss = copy.copy(loss)  # so that the caller may go on to change theirs
        self.penalty = _smooth_part(penalty)
        classes, features = np.unique(data.y), data.X.shape[1]
        outputs = len(classes) if loss.per_class else 1
        self.agents, self.rows = agents, np.diff(cuts)
        self.dimension, self._covered = (features + bool(intercept)) * outputs, features * outputs
        memory.require(8 * 30 * self.dimension, f"A model with {self.dimension:,} weights", "Use fewer features.")
        X = data.X[order] if sparse.issparse(data.X) else data.X.take(order, axis=0)  # which is thrice as fast
        self._A, self._y = _design(X, intercept), loss.encode(data.y, classes)[order]
        penalized = np.arange(self.dimension) < self._covered
        self.l2 = l2 * penalized
        self.term = term_of(l1, constraint, None if self.penalty else penalty, agents=agents, penalized=penalized)
        sampled = 0 if batch is None else whole("batch", batch)
        self.local = self.shards = Shards(loss, self._A, self._y, cuts, l2 / agents * penalized, sampled)
        if self.penalty:
            self.local = Penalized(self.shards, self.penalty, self._covered, agents)
        self._test = None if test is None else self._held_out(test, classes, intercept)
        self.description = {
            "cost": name_of(loss),
            "data": data.name,
            "rows": len(order),
            "features": features,
            "agents": agents,
            "l2": l2,
            "l1": described(l1),
            "partition": partition,
            "seed": seed,
        }
        # These objects are part of a run's key, code and all.
        extras = {
            "constraint": described(constraint),
            "intercept": intercept,
            "batch": batch,
            "test": test and test.name,
            "loss": (vars(loss) or not is_ours(type(loss))) and loss,
            "penalty": self.penalty or described(penalty),
        }
        self.description |= {name: value for name, value in extras.items() if value}
        self.start_at(start)
        check_scales(data.X)

    def vet(self, declared: Any) -> None:
        """Try out a user's loss and penalty, and settle whether F is convex, given the option of that name."""
        if declared not in (None, True, False):
            raise InputError(f"convex must be True or False, not {declared!r:.60}.")
        z = self.shards.predict(self._A, np.atleast_2d(self.start)[0])
        checks: list[tuple[Any, Any]] = [(self._loss, partial(probing.check_loss, self._loss, z, self._y))]
        checks += [(self.penalty, partial(probing.check_penalty, self.penalty, self._covered))] if self.penalty else []
        convex = all(part.convex for part, _ in checks)
        for part, seems_convex in checks:
            is_tested = is_ours(type(part)) and hasattr(part, "curvature")
            if not is_tested and not seems_convex() and convex and declared is None:
                convex = False
                warn(
                    f"{type(part).__name__} is not convex, since its slope falls between two points, so no reference "
                    "optimum is sought. Say so with convex = False in the class."
                )
        self.convex = convex if declared is None else bool(declared)
        if not (self.convex and convex):
            self.description["convex"] = self.convex

    def _held_out(self, test: Dataset, classes: np.ndarray, intercept: bool) -> tuple[Matrix, Floats]:
        if not is_for_classes(self._loss) and (self._loss.classifies is not None or len(classes) != 2):
            raise InputError("Held-out accuracy is for costs for classes, such as logistic. Leave out the test data.")
        if strangers := set(test.y.tolist()) - set(classes.tolist()):
            raise InputError(f"The test data has the label {strangers.pop()!r}, which the training data lacks.")
        return _design(test.X, intercept), self._loss.encode(test.y, classes)

    @property
    def data(self) -> Any:
        return self._A, self._y, self._test

    def _blocks(self) -> list[tuple[Matrix, Floats]]:
        """The rows and their targets. Dense ones go in blocks, which stay in the cache from one use to the next."""
        size = min(8192, 2**18 // self._A.shape[1] + 1)
        if size >= len(self._y) or sparse.issparse(self._A):
            return [(self._A, self._y)]
        return [(self._A[at : at + size], self._y[at : at + size]) for at in range(0, len(self._y), size)]

    def smooth(self, points: list[Floats]) -> list[float]:
        rows, totals, penalty = len(self._y), [0.0] * len(points), self.penalty
        for A, y in self._blocks():
            for k, x in enumerate(points):
                totals[k] += self._loss.total(self.shards.predict(A, x), y)
        return [
            total / rows + float(x.dot(self.l2 * x)) / 2 + (float(penalty.value(x[: self._covered])) if penalty else 0)
            for total, x in zip(totals, points, strict=True)
        ]

    def smooth_gradient(self, x: Floats) -> Floats:
        total: Any = sum(A.T @ self._loss.derivative(self.shards.predict(A, x), y) for A, y in self._blocks())
        gradient = total.ravel() / len(self._y) + self.l2 * x
        if self.penalty:
            gradient[: self._covered] += self.penalty.gradient(x[: self._covered])
        return gradient

    def hessian(self, x: Floats) -> Hessian | None:
        loss, penalty, covered, predict = self._loss, self.penalty, self._covered, self.shards.predict
        if not loss.convex or (loss.per_class and type(loss).hessian_roots is Loss.hessian_roots):
            return None

        @cache
        def bends() -> list[tuple[Matrix, Any]]:
            """Each block, and what the loss's curvature makes of a change in its predictions."""
            each = [(A, partial(loss.hessian_times, predict(A, x), y)) for A, y in self._blocks()]
            return [
                (A, bend if loss.per_class else partial(np.multiply, bend(np.ones(A.shape[0])))) for A, bend in each
            ]

        def times(v: Floats) -> Floats:
            total: Any = sum(A.T @ bend(predict(A, v)) for A, bend in bends())
            product = total.ravel() / len(self._y) + self.l2 * v
            if penalty and v[:covered].any():
                w, u = x[:covered], v[:covered]
                step = 1e-6 * (np.abs(w).max() or 1.0) / np.abs(u).max()
                product[:covered] += (penalty.gradient(w + step * u) - penalty.gradient(w - step * u)) / (2 * step)
            return product

        solve = partial(self.shards.solve_hessian, x, self.l2, self._metric)
        return Hessian(times, (lambda free, target: None) if penalty else solve)

    def relaxed(self, multiplier: float) -> "LinearModel":
        """The model with (multiplier/2)|x|² in place of its Ball. Only what `minimize` reads is kept right."""
        term: Any = self.term
        model = copy.copy(self)
        model.l2, model._metric = self.l2 + multiplier, self._metric + multiplier
        model.term = Regularizer(term.l1.weight, None)
        return model

    @cached_property
    def optimum(self) -> Optimum:
        if math.isfinite(self._loss.curvature):
            return super().optimum
        # Then the steps rest on the optimum. The search makes do with a guess, since it shortens its own as needed.
        model, bend = copy.copy(self), _OVERSHOOT * float(curvature_near(self.shards, [self.origin]).max())
        model._smoothness = self._smoothness_with(bend, self._loss.flatness)
        return super(LinearModel, model).optimum

    def accuracy(self, x: Floats) -> float | None:
        if self._test is None:
            return None
        loss, (A, y) = self._loss, self._test
        z = self.shards.predict(A, x)
        if is_for_classes(loss):
            return float(np.mean(loss.correct(z, y)))
        # Of two labels that are taken as numbers, z stands for the one with the lower loss.
        low, high = np.full(len(y), self._y.min()), np.full(len(y), self._y.max())
        return float(np.mean((loss.value(z, high) < loss.value(z, low)) == (y == high)))

    def doubt(self, x: Floats) -> str | None:
        term = getattr(self.term, "whole", self.term)
        # A penalty leaves only the intercept free, and that cannot favour one class without harming another.
        if not isinstance(term, Regularizer) or self.penalty or self.l2.any() or term.shrinks or term.radius < math.inf:
            return None
        return self._separation.doubt(x, term.lower, term.upper)

    @cached_property
    def _separation(self) -> Separation:
        return Separation(self.shards)

    @cached_property
    def scales(self) -> Scales:
        return self._loss.own_scales(self._A, self._y, self.optimum.x, self.optimum.value)

    def start_at(self, start: Any) -> None:
        for resting_on_it in ("_smoothness", "_metric"):
            vars(self).pop(resting_on_it, None)
        super().start_at(start)

    @cached_property
    def _smoothness(self) -> Smoothness:
        if math.isfinite(self._loss.curvature):
            return self._smoothness_with(self._loss.curvature, self._loss.flatness)
        usual = curvature_near(self.shards, [self.origin, *([self.optimum.x] if self.convex else [])])
        bend = float(usual.max())
        if self.given_start is not None:
            far = float(curvature_near(self.shards, np.atleast_2d(self.given_start)).max())
            if not far < 100 * bend:
                warn(
                    f"The loss bends {far / bend:.3g} times as sharply at this start as near the fit, so the default "
                    "steps are that much shorter and the run will be slow. Start nearer to zero."
                )
            bend = max(bend, min(far, 1e100))
        return self._smoothness_with(_OVERSHOOT * bend, float(usual.mean()) / (_OVERSHOOT * bend))

    def _smoothness_with(self, bend: float, flatness: float) -> Smoothness:
        penalty = (np.arange(self.dimension) < self._covered) * (self.penalty.curvature if self.penalty else 0.0)
        return Smoothness(self.shards, bend, flatness, self.l2, penalty)

    @cached_property
    def _metric(self) -> Floats:
        return self._smoothness.metric

    @property
    def lipschitz(self) -> Floats:
        return self._smoothness.lipschitz

    @property
    def row_lipschitz(self) -> Floats:
        return self._smoothness.row_lipschitz

    @property
    def row_noise(self) -> Floats:
        return self._smoothness.row_noise

    @property
    def diagonal(self) -> tuple[Floats, Floats]:
        return self._smoothness.diagonal

    @property
    def diagonal_metric(self) -> Floats:
        return self._smoothness.metric

    def curvature(self, scaled: bool = False) -> tuple[float, float]:
        return self._smoothness.curvatures[scaled]


def _smooth_part(penalty: Any) -> Penalty | None:
    """The `penalty` option, unless it is a proximal term or a list of them."""
    if isinstance(penalty, type):
        raise InputError(f"penalty must be an instance, as in {penalty.__name__}(...), not the class itself.")
    if isinstance(penalty, list | tuple) and any(isinstance(each, Penalty) for each in penalty):
        raise InputError("All agents share one smooth Penalty. Give just one, or a list of proximal netsim.Terms.")
    return copy.copy(penalty) if isinstance(penalty, Penalty) else None


def _design(X: Matrix, intercept: bool) -> Matrix:
    """X with the intercept's column, laid out for one pass over its rows."""
    ones = np.ones((X.shape[0], 1))
    if not sparse.issparse(X):
        return np.ascontiguousarray(np.hstack([X, ones]) if intercept else X)
    X = sparse.csr_array(X, copy=True)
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
