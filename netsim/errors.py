"""Errors and warnings, and the checks that raise them."""

import difflib
import math
import numbers
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from netsim.arrays import Floats

# The folders of the lab's own code.
LAB = [Path(__file__).resolve().parents[1] / name for name in ("netsim", "protocols", "graphs")]


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause and the remedy."""


class NetsimWarning(UserWarning):
    """The work goes on, but its result may not mean what the user expects."""


def warn(message: str) -> None:
    """Warn at the user's line, not at ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and (_is_ours(frame) or _is_importing(frame)):
        frame, level = frame.f_back, level + (not _is_importing(frame))  # `warnings` does not count those
    warnings.warn(message, NetsimWarning, stacklevel=level)


def _is_ours(frame: FrameType) -> bool:
    return any(map(Path(frame.f_globals.get("__file__") or "/").resolve().is_relative_to, LAB))


def _is_importing(frame: FrameType) -> bool:
    return frame.f_code.co_filename.startswith("<frozen importlib._bootstrap")


def one_of(kind: str, name: Any, known: Iterable[str]) -> str:
    """Return `name` if it is known; otherwise refuse it and suggest the nearest."""
    choices = list(known)
    if isinstance(name, str) and name in choices:
        return name
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices) or 'none'}.")


def in_range(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    strict: bool = False,
    finite: bool = True,
) -> Floats:
    """Return `value` as floats, refusing any outside [low, high], or (low, high] when `strict`."""
    try:
        if value is None or isinstance(value, str | bool) or np.iscomplexobj(value):
            raise TypeError
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {value!r:.80}.") from None
    good = (values > low if strict else values >= low) & (values <= high)
    if finite:
        good &= np.isfinite(values)
    if not good.all():
        bounds = [f"{'above' if strict else 'at least'} {low:g}"] if low > -math.inf else []
        bounds += [f"at most {high:g}"] if high < math.inf else ["finite"] if finite else []
        raise InputError(f"{name} must be {' and '.join(bounds) or 'a number'}, not {values[~good][0]:g}.")
    return values


def number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    strict: bool = False,
    finite: bool = True,
) -> float:
    """Like `in_range`, for one number."""
    values = in_range(name, value, low, high, strict=strict, finite=finite)
    if values.ndim:
        raise InputError(f"{name} must be one number, not {values.size} of them.")
    return float(values)


def whole(name: str, value: Any, low: int = 1) -> int:
    """Return `value` as an int. Floats such as 1e6 are welcome."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value) or value % 1 or value < low:
        raise InputError(f"{name} must be a whole number, at least {low}, not {value!r:.80}.")
    return int(value)  # type: ignore[call-overload]
