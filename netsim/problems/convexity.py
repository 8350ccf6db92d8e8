"""Looking for proof that a user's cost is not convex: two points between which its slope falls."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from netsim.arrays import Floats

Gradient = Callable[[Floats], Floats]

_RADII = 10.0 ** np.arange(-3, 2.1, 0.5)
_POWER_STEPS = 40


def along_a_line(centre: Floats, reach: float, seed: int) -> Iterator[Floats]:
    """Points on a random line through `centre`, in order, from far below `reach` to far beyond it."""
    direction = np.random.default_rng(seed).standard_normal(len(centre))
    direction *= reach / np.linalg.norm(direction)
    for distance in (*-_RADII[::-1], 0, *_RADII):
        yield centre + distance * direction


def flattest_direction(gradient: Gradient, lipschitz: float, centre: Floats, reach: float) -> Floats:
    """A step of length `reach`, by power iteration. A random one would miss a saddle's one way down."""
    step, at_centre = np.random.default_rng(0).standard_normal(len(centre)), gradient(centre)
    seen = 0.0
    for _ in range(_POWER_STEPS):
        step *= reach / np.linalg.norm(step)
        change = gradient(centre + step) - at_centre
        seen = max(seen, float(np.linalg.norm(change)) / reach)  # the declared constant may be far too large
        flatter = step - change / (min(lipschitz, 2 * seen) or lipschitz)
        if not np.linalg.norm(flatter) > 1e-6 * reach:
            return step
        step = flatter
    return step * reach / np.linalg.norm(step)


def slope_falls(gradient: Gradient, lipschitz: float, points: Iterable[Floats]) -> bool:
    """Whether it does so between two successive points, by more than rounding can explain."""
    path = np.array(list(points))
    slopes = np.array([gradient(x) for x in path])
    steps, sizes = np.diff(path, axis=0), 1e-6 * np.abs(slopes) + 1e-12 * lipschitz * np.abs(path)
    rises = np.sum(np.diff(slopes, axis=0) * steps, axis=1)
    noise = np.sum((sizes[1:] + sizes[:-1] + 1e-9 * lipschitz * np.abs(steps)) * np.abs(steps), axis=1)
    return bool(np.any(rises < -noise))
