"""What differences tell of a function: its gradient, and how fast that changes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from netsim.arrays import Floats

Value = Callable[[Floats], float]
Gradient = Callable[[Floats], Floats]


def size_of(x: Floats) -> float:
    """That of a typical coordinate, or 1 at zero."""
    return float(np.sqrt(np.mean(x * x))) or 1.0


def slopes(value: Value, x: Floats, precision: float) -> Floats:
    """The gradient by central differences, which keeps two thirds of the value's digits."""
    gradient, height, share = np.full(len(x), np.nan), value(x), precision ** (1 / 3)
    for i in range(len(x)):
        step, ahead, behind = share * max(abs(x[i]), 1), x.copy(), x.copy()
        for _ in range(6):  # shorter steps near the edge of the domain, and where the value bends sharply
            ahead[i], behind[i] = x[i] + step, x[i] - step
            above, below = value(ahead), value(behind)
            gradient[i], step = (above - below) / (2 * step), step / 10
            gentle = abs(above - 2 * height + below) <= 30 * share**2 * abs(height)
            if np.isfinite(gradient[i]) and (gentle or step < share * abs(x[i])):
                break
    return gradient


def steepest_bend(gradient: Gradient, x: Floats, iterations: int) -> float:
    """The norm of the Hessian near x by power iteration, or 0 if it cannot be told.

    A step must change the gradient enough to pass over rounding and the kinks of a ReLU, and yet stay near x.
    """
    direction, at_x = np.random.default_rng(0).standard_normal(len(x)), gradient(x)
    reach, shortest = 0.01 * size_of(x) * np.sqrt(len(x)), 1e-4 * np.linalg.norm(x) or 1e-8
    slope, bend, growing = np.linalg.norm(at_x), 0.0, False
    for _ in range(iterations):
        change = gradient(x + reach / np.linalg.norm(direction) * direction) - at_x
        length = float(np.linalg.norm(change))
        if not np.isfinite(length):
            reach /= 10
        elif length <= 1e-5 * slope:
            reach, growing = reach * 10, True
        elif length > slope / 4 and reach > 10 * shortest and not growing:
            direction, bend, reach = change, length / reach, reach / 10
        elif abs(length / reach - bend) < 1e-3 * bend:
            break
        else:
            direction, bend = change, length / reach
    return bend


def steepest_bend_within(value: Value, x: Floats, directions: Floats, precision: float) -> float:
    """The same from values alone, which is affordable only within the span of a few directions."""
    size = size_of(x)
    basis = size * np.linalg.qr(directions.T)[0]
    gradient = partial(slopes, lambda z: value(x + basis @ z), precision=precision)
    return steepest_bend(gradient, np.zeros(basis.shape[1]), 20) / size**2
