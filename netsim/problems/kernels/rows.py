"""Products with one row of a matrix: its prediction z[r] = a·x, and total += slopes[r] a."""

from typing import Any

import numpy as np

from netsim.arrays import Floats

FAST_MATH = {"reassoc", "contract"}  # sums may be vectorized


def predict_dense(A: Floats, row: int, x: Floats, z: Floats, r: int) -> None:
    a, product = A[row], 0.0
    for i in range(len(x)):
        product += a[i] * x[i]
    z[r] = product


def add_dense(A: Floats, row: int, slopes: Floats, r: int, total: Floats) -> None:
    a, slope = A[row], slopes[r]
    for i in range(len(total)):
        total[i] += slope * a[i]


def predict_sparse(A: Any, row: int, x: Floats, z: Floats, r: int) -> None:
    values, columns, product = A.data[A.indptr[row] : A.indptr[row + 1]], A.indices[A.indptr[row] :], 0.0
    for k in range(len(values)):
        product += values[k] * x[np.uint64(columns[k])]  # unsigned, so no check for a negative index
    z[r] = product


def add_sparse(A: Any, row: int, slopes: Floats, r: int, total: Floats) -> None:
    values, columns, slope = A.data[A.indptr[row] : A.indptr[row + 1]], A.indices[A.indptr[row] :], slopes[r]
    for k in range(len(values)):
        total[np.uint64(columns[k])] += slope * values[k]


# The same with a column of z for each class, where x and the total have a row for each feature.


def predict_dense_classes(A: Floats, row: int, x: Floats, z: Floats, r: int) -> None:
    for i in range(A.shape[1]):
        value, first = A[row, i], np.uint64(i * z.shape[1])
        for c in range(z.shape[1]):
            z[r, c] += value * x[first + np.uint64(c)]


def add_dense_classes(A: Floats, row: int, slopes: Floats, r: int, total: Floats) -> None:
    for i in range(A.shape[1]):
        value, first = A[row, i], np.uint64(i * slopes.shape[1])
        for c in range(slopes.shape[1]):
            total[first + np.uint64(c)] += value * slopes[r, c]


def predict_sparse_classes(A: Any, row: int, x: Floats, z: Floats, r: int) -> None:
    for k in range(A.indptr[row], A.indptr[row + 1]):
        value, first = A.data[k], np.uint64(A.indices[k] * z.shape[1])
        for c in range(z.shape[1]):
            z[r, c] += value * x[first + np.uint64(c)]


def add_sparse_classes(A: Any, row: int, slopes: Floats, r: int, total: Floats) -> None:
    for k in range(A.indptr[row], A.indptr[row + 1]):
        value, first = A.data[k], np.uint64(A.indices[k] * slopes.shape[1])
        for c in range(slopes.shape[1]):
            total[first + np.uint64(c)] += value * slopes[r, c]
