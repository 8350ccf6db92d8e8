"""Finding out by trial what a PyTorch loss takes and what it returns."""

import copy
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import nn

from netsim.arrays import Floats, Ints
from netsim.errors import InputError, warn

_BINARY = (
    nn.BCELoss,
    nn.BCEWithLogitsLoss,
    nn.functional.binary_cross_entropy,
    nn.functional.binary_cross_entropy_with_logits,
)


class Criterion:
    """The user's loss as a mean over rows, given what the module puts out for some rows, and all the labels.

    Attributes:
        classes: The label that each output stands for, or the two that a single output tells apart, or None.
        numbered: Whether the loss gets class numbers, and not the labels themselves.
    """

    def __init__(self, function: Callable[..., Any], outputs: Any, labels: np.ndarray) -> None:
        if isinstance(function, type) or not callable(function):
            raise InputError(
                f"loss must be a function of outputs and targets, such as torch.nn.CrossEntropyLoss(), not "
                f"{function!r:.60}."
            )
        self.function = copy.deepcopy(function) if isinstance(function, nn.Module) else function
        scores, distinct = scores_in(outputs), np.unique(labels)
        self._single, self._sums, self._threshold = scores[0].numel() == 1, False, 0.0
        self._dtype = scores.dtype
        self._shape: tuple[int, ...] = (-1,)
        self.classes: list[Any] | None = None
        self.numbered = False
        is_text = distinct.dtype.kind == "U"
        if self._single:
            self._read_single(scores, distinct)
        elif len(distinct) <= (width := scores[0].numel()) and (is_text or not (distinct.astype(float) % 1).any()):
            # Labels that already number the outputs keep their meaning, even if some are absent.
            are_numbers = not is_text and distinct[0] >= 0 and distinct[-1] < width
            self.classes = list(range(width)) if are_numbers else distinct.tolist()
            self.numbered, self._dtype = True, torch.int64
        if is_text and self.classes is None:
            raise InputError(
                f"The labels are {len(distinct)} classes, and the module has {scores[0].numel()} outputs for each row. "
                "Give it one for each class."
            )

    def _read_single(self, scores: torch.Tensor, distinct: np.ndarray) -> None:
        """With one output for each row the targets are floats, in the shape that pairs each with its own row."""
        if self._is_binary() and len(distinct) > 2 and not (_is_share(distinct[0]) and _is_share(distinct[-1])):
            raise InputError(
                f"Binary cross-entropy needs two classes, and the labels have {len(distinct)}. Choose one with "
                "load_data(positive=...), or use CrossEntropyLoss with an output for each class."
            )
        column = (-1, *scores.shape[1:])
        pair = torch.tensor([0.2, 0.9], dtype=scores.dtype).reshape(column)

        def value(outputs: torch.Tensor, *targets: float) -> float:
            try:
                with warnings.catch_warnings(action="ignore"):
                    return self.mean(outputs, np.array(targets)).item()
            except Exception:  # the loss does not take these
                return np.nan

        def merits(shape: tuple[int, ...]) -> list[Any]:
            """A wrong shape would broadcast, comparing every output with every target whatever their order."""
            self._shape = shape
            both, apart = value(pair, 0, 1), value(pair[[0, 0]], 0, 0) + value(pair[[1, 1]], 1, 1)
            return [np.isfinite(both), not np.isclose(both, value(pair, 1, 0)), np.isclose(2 * both, apart)]

        self._shape = max((column, (-1,), (-1, 1)), key=merits)
        if len(distinct) == 2:
            self.classes, self.numbered = distinct.tolist(), distinct.dtype.kind == "U" or self._is_binary()
            # Probabilities and fitted labels are undecided half way between the targets, and logits at zero.
            low, high = (0.0, 1.0) if self.numbered else distinct.astype(float)
            middle = torch.full_like(pair, (low + high) / 2)
            is_even = np.isclose(value(middle, low, low), value(middle, high, high), rtol=1e-4)
            self._threshold = (low + high) / 2 if is_even or np.isnan(value(pair - 1, low, high)) else 0.0

    def _is_binary(self) -> bool:
        function = getattr(self.function, "func", self.function)  # within a partial
        return isinstance(function, _BINARY[:2]) or function in _BINARY[2:]

    def read_reduction(self, outputs: Any, y: Floats) -> None:
        """Tell a sum from a mean by giving the loss each row twice."""
        rows, y = np.arange(len(y)), y[::-1]  # other rows' targets, since a trained module may have no loss on its own

        def total(picked: Ints) -> float:
            return self.mean(_rows_of(outputs, picked), y[picked]).item() * len(picked)

        once, twice = total(rows), total(np.tile(rows, 2))
        if not np.isfinite(once):
            raise InputError(f"The loss is {once} at the module's weights. Check it, and that the labels suit it.")
        self._sums = abs(twice - 4 * once) < abs(twice - 2 * once)
        parts = [total(part) for part in np.array_split(np.argsort(y), min(len(y), 3))]
        if abs(sum(parts) - total(rows)) > 1e-4 * np.abs(parts).sum():
            warn(
                "The loss is not a plain mean or sum of one loss for each row, so the agents' costs do not add up to F "
                'and their minibatch gradients are biased. With class weights or ignore_index, pass reduction="sum".'
            )

    def mean(self, outputs: Any, y: Floats) -> torch.Tensor:
        try:
            value = self.function(outputs, torch.tensor(y.reshape(self._shape), dtype=self._dtype))
        except (RuntimeError, ValueError):
            if scores_in(outputs).isfinite().all():
                raise
            value = scores_in(outputs) * np.nan  # some losses refuse the outputs of a run that has diverged
        if value.ndim:
            value = value.mean()
        return value / len(y) if self._sums else value

    def choices(self, scores: Floats) -> Ints:
        scores = scores.reshape(len(scores), -1)
        return (scores[:, 0] > self._threshold).astype(np.int64) if self._single else scores.argmax(axis=1)


def scores_in(outputs: Any) -> torch.Tensor:
    """Of several things that a module returns, the first is taken for its prediction."""
    if isinstance(outputs, torch.Tensor):
        return outputs
    return scores_in(next(iter(outputs.values() if isinstance(outputs, dict) else outputs)))


def _rows_of(outputs: Any, rows: Ints) -> Any:
    if isinstance(outputs, dict):
        return type(outputs)(**{name: _rows_of(part, rows) for name, part in outputs.items()})
    if isinstance(outputs, tuple | list):
        return getattr(outputs, "_make", type(outputs))(_rows_of(part, rows) for part in outputs)
    return outputs[rows] if getattr(outputs, "ndim", 0) else outputs


def _is_share(label: Any) -> bool:
    return not isinstance(label, str) and 0 <= label <= 1
