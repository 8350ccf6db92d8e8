"""What is done to data of any format: holding rows out, merging classes and standardizing."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Matrix
from netsim.data.columns import TRUTHS
from netsim.data.dataset import Dataset
from netsim.data.reading import cells
from netsim.errors import InputError, one_of
from netsim.streams import generator
from netsim.support import memory


def held_out(labels: np.ndarray, fraction: float, seed: int) -> np.ndarray:
    """Mark a random `fraction` of the rows, spread evenly over the labels so that each class keeps its share."""
    rows, count = len(labels), round(fraction * len(labels))
    if not 0 < count < rows:
        raise InputError(f"Holding out {fraction:g} of {rows} rows leaves one part empty. Give a share such as 0.2.")
    random = generator(seed, "held out")
    shuffled = random.permutation(rows)
    by_label = shuffled[np.argsort(labels[shuffled], kind="stable")]
    chosen = np.zeros(rows, dtype=bool)
    chosen[by_label[(np.arange(count) * rows + random.integers(rows)) // count]] = True
    return chosen


def match_width(train: Dataset, test: Dataset) -> None:
    """Sparse files show only the features that they use, so they may differ in width. Dense ones may not."""
    width = train.X.shape[1]
    if sparse.issparse(test.X) and sparse.issparse(train.X):
        test.X.resize(len(test.y), width)
    elif test.X.shape[1] != width:
        raise InputError(f"{test.name} has {test.X.shape[1]} features and {train.name} has {width}. Make them agree.")
    elif train.features and test.features and train.features != test.features:
        raise InputError(f"{test.name} and {train.name} name their features differently. Put them in one order.")


def set_against_rest(parts: list[Dataset], positive: Sequence[Any]) -> None:
    """Relabel the `positive` classes +1 and the others -1."""
    classes = np.unique(parts[0].y)
    chosen = [_find_class(wanted, classes) for wanted in positive]
    if not 0 < len(set(chosen)) < len(classes):
        raise InputError("positive must name some of the classes, and leave at least one for the other side.")
    for part in parts:
        # Otherwise another spelling of the positive class would pass for the rest.
        if strangers := set(part.y.tolist()) - set(classes.tolist()):
            raise InputError(f"{part.name} has the label {min(strangers)!r}, which the training data lacks.")
        part.y = np.where(np.isin(part.y, chosen), 1.0, -1.0)


def _find_class(wanted: Any, classes: np.ndarray) -> Any:
    text = str(wanted).strip()
    if classes.dtype.kind == "U":
        return one_of("class", text, classes.tolist())
    number = TRUTHS.get(text.lower(), cells.value(text, "."))
    if number is None or number not in classes:
        listed = ", ".join(f"{label:g}" for label in classes[:20]) + (", ..." if len(classes) > 20 else "")
        raise InputError(f"No row has the label {text!r}. Choose the positive class from: {listed}.")
    return number


def standardize_features(parts: list[Dataset]) -> None:
    """Give the first part's features unit variance, and zero mean if it is dense; treat the rest the same."""
    X = parts[0].X
    memory.require(80 * X.shape[1], f"Standardizing {X.shape[1]:,} features", "Renumber the features.")
    mean, deviation = _moments(X)
    deviation[deviation == 0] = 1
    scaling = hashlib.sha256(np.append(mean, deviation).data).hexdigest()
    for part in parts:
        part.provenance = replace(part.provenance, scaling=scaling)
        if not sparse.issparse(X):
            part.X = ((part.X.toarray() if sparse.issparse(part.X) else part.X) - mean) / deviation
        elif sparse.issparse(part.X):
            part.X.data /= deviation[part.X.indices]
        else:
            part.X /= deviation


def _moments(X: Matrix) -> tuple[Floats, Floats]:
    """Columns are first scaled into [-1, 1]: no square overflows, and a constant one has exactly no deviation."""
    rows, width = X.shape
    if not sparse.issparse(X):
        size = np.abs(X).max(axis=0)
        unit = X / np.where(size > 0, size, 1)
        return size * unit.mean(axis=0), size * unit.std(axis=0)
    size = np.zeros(width)
    np.maximum.at(size, X.indices, np.abs(X.data))
    unit = X.data / np.where(size > 0, size, 1)[X.indices]
    mean = np.bincount(X.indices, unit, width) / rows
    zeros = rows - np.bincount(X.indices, minlength=width)
    squares = np.bincount(X.indices, (unit - mean[X.indices]) ** 2, width) + zeros * mean**2
    return size * mean, size * np.sqrt(squares / rows)
