"""What a loss is: a function of a linear model's predictions z and the targets y, row by row."""

import numpy as np

from netsim.arrays import Floats, Ints, Matrix
from netsim.errors import InputError
from netsim.problems.scales import Scales


class Loss:
    """A new one needs `name`, `curvature`, `value` and `derivative`. Both engines run that `derivative`.

    Attributes:
        name: What descriptions call it.
        curvature: A bound on the second derivative.
        flatness: The share of that bound which is usually left near a good fit. It guides the default steps.
        classifies: Whether the targets are classes. Then it also needs `encode` and `correct`.
        per_class: Whether z has a column for each class. Then it also needs `hessian_times` and `hessian_roots`.
    """

    name: str
    curvature: float
    flatness = 0.1
    classifies = False
    per_class = False

    @staticmethod
    def value(z: Floats, y: Floats) -> Floats:
        """Each row's loss."""
        raise NotImplementedError

    @staticmethod
    def derivative(z: Floats, y: Floats) -> Floats:
        """Each row's derivative in z."""
        raise NotImplementedError

    def total(self, z: Floats, y: Floats) -> float:
        return float(np.add.reduce(self.value(z, y)))

    def hessian_times(self, z: Floats, y: Floats, direction: Floats) -> Floats:
        """The second derivative in z, times `direction`. Only the search for the reference optimum needs it."""
        step = 1e-6 * (np.abs(z - y) + 1e-3 * np.abs(z)) + 1e-100
        above, below = z + step, z - step
        return (self.derivative(above, y) - self.derivative(below, y)) / (above - below) * direction

    def hessian_roots(self, z: Floats, classes: Ints) -> Floats:
        """With `per_class`, these columns of each row's matrix R, such that RᵀR is its second derivative."""
        raise NotImplementedError

    def encode(self, labels: np.ndarray, classes: np.ndarray) -> Floats:
        """The targets for `labels`, given the sorted distinct labels of the training data."""
        if labels.dtype.kind not in "biuf":
            raise InputError(
                f"{self.name.replace('-', ' ').capitalize()} needs numbers as targets, not labels such as "
                f"{str(labels[0])!r}. Choose another label column, or a cost for classes."
            )
        return labels.astype(float)

    def correct(self, z: Floats, y: Floats) -> np.ndarray:
        """Which rows are classified rightly."""
        raise NotImplementedError

    def own_scales(self, A: Matrix, y: Floats, x_star: Floats, f_star: float) -> Scales:
        """`Problem.scales`, for a loss whose targets have an origin that can move."""
        return Scales()
