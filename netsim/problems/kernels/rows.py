"""Products with one row a of the `Shards`: its prediction z[r] = a·x, and total += slopes[r] a."""

from typing import Any

import numpy as np

from netsim.arrays import Floats

FAST_MATH = {"reassoc", "contract"}  # sums may be vectorized
_ONE, _TWO = np.uint64(1), np.uint64(2)


def predict_dense(shards: Any, row: int, x: Floats, z: Floats, r: int) -> None:
    a, product = shards.A[row], 0.0
    for i in range(len(x)):
        product += a[i] * x[i]
    z[r] = product


def add_dense(shards: Any, row: int, slopes: Floats, r: int, total: Floats) -> None:
    a, slope = shards.A[row], slopes[r]
    for i in range(len(total)):
        total[i] += slope * a[i]


# Indices are unsigned, which spares the test for a negative one. Sparse rows are short, and a loop that LLVM has
# vectorized or unrolled spends its time on the remainder, so these take two entries at a time by hand.


def predict_sparse(shards: Any, row: int, x: Floats, z: Floats, r: int) -> None:
    A = shards.packed
    values, columns, k, end = A.values, A.columns, np.uint64(A.starts[row]), np.uint64(A.starts[row + 1])
    even = odd = 0.0
    if A.only_ones:
        while k + _ONE < end:
            even += x[np.uint64(columns[k])]
            odd += x[np.uint64(columns[k + _ONE])]
            k += _TWO
        z[r] = even + odd + (x[np.uint64(columns[k])] if k < end else 0.0)
        return
    while k + _ONE < end:
        even += values[k] * x[np.uint64(columns[k])]
        odd += values[k + _ONE] * x[np.uint64(columns[k + _ONE])]
        k += _TWO
    z[r] = even + odd + (values[k] * x[np.uint64(columns[k])] if k < end else 0.0)


def add_sparse(shards: Any, row: int, slopes: Floats, r: int, total: Floats) -> None:
    A, slope = shards.packed, slopes[r]
    values, columns, k, end = A.values, A.columns, np.uint64(A.starts[row]), np.uint64(A.starts[row + 1])
    if A.only_ones:
        while k + _ONE < end:
            total[np.uint64(columns[k])] += slope
            total[np.uint64(columns[k + _ONE])] += slope
            k += _TWO
        if k < end:
            total[np.uint64(columns[k])] += slope
        return
    while k < end:
        total[np.uint64(columns[k])] += slope * values[k]
        k += _ONE


# The same with a column of z for each class, where x and the total have a row for each feature.


def predict_dense_classes(shards: Any, row: int, x: Floats, z: Floats, r: int) -> None:
    for i in range(shards.A.shape[1]):
        value, first = shards.A[row, i], np.uint64(i * z.shape[1])
        for c in range(z.shape[1]):
            z[r, c] += value * x[first + np.uint64(c)]


def add_dense_classes(shards: Any, row: int, slopes: Floats, r: int, total: Floats) -> None:
    for i in range(shards.A.shape[1]):
        value, first = shards.A[row, i], np.uint64(i * slopes.shape[1])
        for c in range(slopes.shape[1]):
            total[first + np.uint64(c)] += value * slopes[r, c]


def predict_sparse_classes(shards: Any, row: int, x: Floats, z: Floats, r: int) -> None:
    A = shards.packed
    for k in range(A.starts[row], A.starts[row + 1]):
        value, first = A.values[k], np.uint64(A.columns[k] * z.shape[1])
        for c in range(z.shape[1]):
            z[r, c] += value * x[first + np.uint64(c)]


def add_sparse_classes(shards: Any, row: int, slopes: Floats, r: int, total: Floats) -> None:
    A = shards.packed
    for k in range(A.starts[row], A.starts[row + 1]):
        value, first = A.values[k], np.uint64(A.columns[k] * slopes.shape[1])
        for c in range(slopes.shape[1]):
            total[first + np.uint64(c)] += value * slopes[r, c]
