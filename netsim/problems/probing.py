"""Trying a loss or a penalty at a few points, before any run rests on what it declares."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, number, warn
from netsim.problems.loss import Loss
from netsim.problems.penalties import Penalty

Curve = Callable[[Floats], Floats]

_ROWS = 200
_SHARES = np.array([-2, -1, -0.5, -0.1, 0, 0.1, 0.3, 0.6, 0.9, 1, 1.1, 1.5, 2, 3])[:, None]  # of the way to the best z
_DISTANCES = np.sort(np.outer([-1, 1], np.geomspace(1e-3, 100, 16)).ravel())[:, None]


class Descent(NamedTuple):
    """For each row, its best prediction, and the greatest curvature on the way there."""

    best: Floats
    curvature: Floats


def descend(derivative: Callable[[Floats, Floats], Floats], z: Floats, y: Floats) -> Descent:
    """Move each row's prediction downhill, in steps that double until one goes too far and are halved from then on."""
    with np.errstate(all="ignore"):
        slope = derivative(z, y)
        way = np.where(slope > 0, -1.0, 1.0)
        step, growth, most = 1e-4 + 1e-10 * (np.abs(z) + np.abs(y)), np.full(len(z), 2.0), np.zeros(len(z))
        for turn in range(120):
            ahead = z + way * step
            there = derivative(ahead, y)
            downhill, resolved = way * there < 0, step > 1e-11 * (np.abs(z) + np.abs(y))
            bend = (np.abs(there - slope) - 1e-14 * np.abs(slope)) / step
            most = np.where((downhill | (turn == 0)) & resolved, np.fmax(most, bend), most)
            z, slope = np.where(downhill, ahead, z), np.where(downhill, there, slope)
            growth = np.where(downhill, growth, 0.5)
            step = step * growth
            if not (resolved & (step < 1e15)).any():
                break
    return Descent(z, most)


def check_loss(loss: Loss, z: Floats, y: Floats) -> bool:
    """Hold a user's loss against itself, from the predictions z at the start. Return whether its slope only rose."""
    title = type(loss).__name__
    rows = np.argsort(y, kind="stable")[np.linspace(0, len(y) - 1, min(len(y), _ROWS)).astype(int)]
    z, y = z[rows], y[rows]
    value = _guarded(loss, "value", "z, y", lambda z: z.shape[:1])
    derivative = _guarded(loss, "derivative", "z, y", lambda z: z.shape)
    for function in (value, derivative):
        if not np.isfinite(all_rows := function(z, y)).all():
            raise InputError(f"{title} is not finite at the start. Mend it, or give a start at which it is.")
        if not np.allclose(function(z[-1:], y[-1:]), all_rows[-1:], atol=1e-12 * np.abs(all_rows).max()):
            raise InputError(f"{title} gives a row another result when it is alone. Do not sum or average over rows.")
    if loss.per_class:
        return _check_on_a_line(loss, lambda u: value(z + u, y).sum(), lambda u: derivative(z + u, y), z.shape)

    def each(function: Callable[..., Floats]) -> Curve:
        return lambda points: function(points.ravel(), np.tile(y, len(points))).reshape(points.shape)

    best, bends = descend(derivative, z, y)
    # A loss that falls for ever has no best prediction.
    passes = (best - z) * derivative(2 * best - z, y) > 0
    span = np.where(passes, best - z, np.where(best < z, -3.0, 3.0))
    points = np.vstack([z + _SHARES * span, z + span + _DISTANCES[5:-5]])
    if wrong := _mismatch(each(value), each(derivative), points):
        raise InputError(
            f"{title}.derivative is not that of its value: at z = {points[wrong.place]:.4g} and "
            f"y = {y[wrong.place[1]]:.4g} it gives {wrong.given:.4g}, and the value's slope is {wrong.found:.4g}. "
            "Correct one of them."
        )
    _check_curvature(loss, float(bends.max()))
    return _only_rise(each(derivative)(np.sort(np.vstack([z + _SHARES * span, z + span + _DISTANCES]), axis=0)))


def check_penalty(penalty: Penalty, size: int) -> bool:
    """The same for a penalty on so many weights."""
    value, gradient = _guarded(penalty, "value", "x", lambda x: ()), _guarded(penalty, "gradient", "x", np.shape)
    if not np.isfinite(np.append(gradient(np.zeros(size)), value(np.zeros(size)))).all():
        raise InputError(f"{type(penalty).__name__} is not finite at zero. A penalty must be smooth everywhere.")
    return _check_on_a_line(penalty, value, gradient, (size,))


def _check_on_a_line(thing: Any, value: Callable[[Floats], Any], gradient: Curve, shape: tuple[int, ...]) -> bool:
    way = np.random.default_rng(0).standard_normal(shape)
    values = np.vectorize(lambda t: value(t * way), [float])
    slopes = np.vectorize(lambda t: np.sum(gradient(t * way) * way), [float])
    with np.errstate(all="ignore"):
        if wrong := _mismatch(values, slopes, _DISTANCES[4:-4]):
            raise InputError(
                f"The gradient of {type(thing).__name__} is not that of its value: along a random line it gives the "
                f"slope {wrong.given:.4g}, where the value has {wrong.found:.4g}. Correct one of them."
            )
        changes = np.diff([gradient(t * way).ravel() for t in _DISTANCES.ravel()], axis=0)
        bends = np.linalg.norm(changes, axis=1) / (np.diff(_DISTANCES.ravel()) * np.linalg.norm(way))
        _check_curvature(thing, float(bends[np.isfinite(bends)].max(initial=0)), finite=True)
        return _only_rise(slopes(_DISTANCES))


def _guarded(thing: Any, method: str, arguments: str, shape: Callable[[Floats], Any]) -> Callable[..., Floats]:
    """A user's method, whose failures become errors that say what it should do."""
    title = f"{type(thing).__name__}.{method}"

    def call(*arrays: Floats) -> Floats:
        copies = [array.copy() for array in arrays]
        try:
            with np.errstate(all="ignore"):
                result = getattr(thing, method)(*copies)
        except NotImplementedError:
            raise InputError(f"{title}({arguments}) is missing. Define it.") from None
        except Exception as error:
            raise InputError(
                f"{title} failed with {error!r:.200}. It must take (self, {arguments}), or ({arguments}) as a "
                "staticmethod, and work on whole arrays: use np.where in place of `if`."
            ) from error
        if not all(np.array_equal(*pair, equal_nan=True) for pair in zip(arrays, copies, strict=True)):
            raise InputError(f"{title} changes its arguments. Compute a new array, with `a = a - b` and not `a -= b`.")
        wanted = shape(arrays[0])
        if not isinstance(result, np.ndarray if wanted else int | float | np.number | np.ndarray):
            raise InputError(f"{title} must return {'an array' if wanted else 'a number'}, not {result!r:.40}.")
        if np.shape(result) != wanted:
            raise InputError(f"{title} must return shape {wanted}, not {np.shape(result)}. Check what it sums over.")
        return np.asarray(result, dtype=float)

    return call


class _Mismatch(NamedTuple):
    place: tuple[Any, ...]
    given: float
    found: float


def _mismatch(value: Curve, slope: Curve, points: Floats) -> _Mismatch | None:
    """A point at which differences of two widths both contradict the slope. Each column holds one function's points."""
    with np.errstate(all="ignore"):
        given, wrong = slope(points), np.ones(points.shape, dtype=bool)
        # The way to the best prediction ends where the slope is zero, but its rounding is not.
        floor = 1e-6 * np.median(np.where(np.isfinite(given), np.abs(given), 0), axis=0)
        for width in (1e-4, 1e-6):
            step = width * (1 + 1e-3 * np.abs(points))
            above, below = points + step, points - step
            high, low = value(above), value(below)
            found = (high - low) / (above - below)
            bent = np.abs(slope(above) - given) + np.abs(slope(below) - given)  # which also forgives a kink
            rounding = 1e-14 * (np.abs(high) + np.abs(low)) / step
            wrong &= np.abs(found - given) > 1e-4 * np.abs(given) + bent + rounding + floor
    place = np.unravel_index(np.argmax(wrong), wrong.shape)
    return _Mismatch(place, given[place], found[place]) if wrong.any() else None


def _check_curvature(thing: Any, seen: float, finite: bool = False) -> None:
    title = type(thing).__name__
    if not hasattr(thing, "curvature") or callable(thing.curvature):
        raise InputError(
            f"{title} needs `curvature`: a number that bounds its second derivative, which reaches about {seen:.3g}."
        )
    declared = number(f"{title}.curvature", thing.curvature, 0, math.inf, strict=not finite, finite=finite)
    if seen > 1.01 * declared:
        warn(
            f"{title}.curvature is {declared:.4g}, but its second derivative reaches {seen:.4g}, so the default steps "
            "may be too long and the run may diverge. Raise it; or if the slope jumps, round off the kink."
        )


def _only_rise(slopes: Floats) -> bool:
    """Down each column, but for rounding and overflow."""
    with np.errstate(all="ignore"):
        finite = np.isfinite(slopes)
        sizes = np.where(finite, np.abs(slopes), 0)
        falls = -np.diff(slopes, axis=0) > 1e-6 * (sizes[1:] + sizes[:-1] + np.median(sizes, axis=0))
    return not (falls & finite[1:] & finite[:-1]).any()
