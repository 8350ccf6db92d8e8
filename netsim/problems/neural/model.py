"""A model with its loss, and the agents' costs when each holds some of its rows."""

from typing import Any

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.problems.local import LocalCosts
from netsim.problems.problem import DOUBLE

# The most rows that go through a model at once. Block k of b has every b-th row, so each is a fair sample.
BLOCK = 1024


class Model:
    """A function of the weights x and of rows A, with a loss against their targets y.

    Attributes:
        description: What a problem's description says of it.
        classes: The label that each output stands for, or None if the targets are not classes.
        obstacle: Why it cannot be compiled, if it cannot.
        precision: The relative rounding of its arithmetic.
    """

    description: dict[str, Any]
    classes: list[Any] | None
    obstacle = ""
    precision = DOUBLE

    def initial_weights(self, seed: int) -> Floats:
        raise NotImplementedError

    def targets(self, labels: np.ndarray) -> Floats:
        """Class numbers, or else the labels themselves."""
        return (labels if self.classes is None else np.searchsorted(self.classes, labels)).astype(float)

    def loss(self, x: Floats, A: Floats, y: Floats) -> float:
        """The mean over the rows."""
        raise NotImplementedError

    def add_gradient(self, x: Floats, A: Floats, y: Floats, weight: float, total: Floats) -> None:
        """Add `weight` times the gradient of `loss` to `total`."""
        raise NotImplementedError

    def add_training_gradient(self, x: Floats, A: Floats, y: Floats, weight: float, total: Floats) -> None:
        """The same with the noise of training, such as dropout. It too depends on its arguments alone."""
        self.add_gradient(x, A, y, weight, total)

    def outputs(self, x: Floats, A: Floats) -> Floats:
        """One row for each of A's."""
        raise NotImplementedError

    def choices(self, outputs: Floats) -> Ints:
        """The class number that each row of outputs predicts."""
        return outputs.argmax(axis=1)


class Batches(LocalCosts):
    """Agent n has the rows of A and y from cuts[n] to cuts[n + 1], and the penalty ridge * |x|² / 2."""

    def __init__(self, model: Model, A: Floats, y: Floats, cuts: Ints, ridge: float, batch: int, size: int) -> None:
        self.model, self.A, self.y, self.cuts, self.ridge, self.batch = model, A, y, cuts, ridge, batch
        self.entries, self.obstacle = len(y) * size, model.obstacle

    def gradient(self, agent: int, x: Floats) -> Floats:
        return self.sampled_gradient(agent, x, np.arange(self.cuts[agent + 1] - self.cuts[agent]))

    def sampled_gradient(self, agent: int, x: Floats, rows: Ints) -> Floats:
        first, share = self.cuts[agent], (self.cuts[agent + 1] - self.cuts[agent]) / len(self.y)
        total, blocks = self.ridge * x, (len(rows) + BLOCK - 1) // BLOCK
        for k in range(blocks):
            block = first + rows[k::blocks]
            self.model.add_training_gradient(x, self.A[block], self.y[block], share * len(block) / len(rows), total)
        return total


def blocks_of(rows: int) -> list[slice]:
    count = -(-rows // BLOCK)
    return [slice(k, None, count) for k in range(count)]
