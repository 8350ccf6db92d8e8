"""Looking for proof that a user's cost is not convex: two points between which its slope falls."""

from collections.abc import Iterable, Iterator

import numpy as np

from netsim.arrays import Floats
from netsim.problems.custom.differences import Gradient
from netsim.problems.terms import Term

_RADII = 10.0 ** np.arange(-3, 2.1, 0.5)
_POWER_STEPS = 40


def is_refuted(
    gradient: Gradient,
    lipschitz: float,
    term: Term,
    centre: Floats,
    reach: float,
    noise: float,
    seed: int,
    thorough: bool,
) -> bool:
    """Try feasible points on a line through `centre` and, if `thorough`, along the flattest direction there."""
    with np.errstate(all="ignore"):
        paths: list[Iterable[Floats]] = [_along_a_line(centre, reach, seed)]
        if thorough:
            flattest = _flattest_direction(lambda x: gradient(term.project(x)), lipschitz, centre, reach / 100)
            paths.append((centre - flattest, centre, centre + flattest))
        return any(_slope_falls(gradient, lipschitz, map(term.project, path), noise) for path in paths)


def _along_a_line(centre: Floats, reach: float, seed: int) -> Iterator[Floats]:
    """Points on a random line through `centre`, in order, from far below `reach` to far beyond it."""
    direction = np.random.default_rng(seed).standard_normal(len(centre))
    direction *= reach / np.linalg.norm(direction)
    for distance in (*-_RADII[::-1], 0, *_RADII):
        yield centre + distance * direction


def _flattest_direction(gradient: Gradient, lipschitz: float, centre: Floats, reach: float) -> Floats:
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


def _slope_falls(gradient: Gradient, lipschitz: float, points: Iterable[Floats], noise: float) -> bool:
    """Whether it does so between two successive points, by more than its relative `noise` can explain."""
    path = np.array(list(points))
    slopes = np.array([gradient(x) for x in path])
    steps, sizes = np.diff(path, axis=0), 1e-6 * np.abs(slopes) + 1e-12 * lipschitz * np.abs(path)
    sizes += 30 * noise * (np.abs(slopes).max(axis=1) + lipschitz * np.abs(path).max(axis=1))[:, None]
    rises = np.sum(np.diff(slopes, axis=0) * steps, axis=1)
    doubt = np.sum((sizes[1:] + sizes[:-1] + 1e-9 * lipschitz * np.abs(steps)) * np.abs(steps), axis=1)
    return bool(np.any(rises < -doubt))
