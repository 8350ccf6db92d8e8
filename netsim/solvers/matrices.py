"""What the solvers need of a matrix, dense or sparse."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse

from netsim.arrays import Floats, Ints, Matrix
from netsim.errors import InputError
from netsim.problems.norms import column_squares, gram_range
from netsim.support import memory

_SMALL_BLOCK, _DIRECT_UP_TO = 8, 600


def by_columns(name: str, given: Any) -> Matrix:
    """A checked copy in which each column is contiguous. A vector is one row."""
    try:
        if np.iscomplexobj(given):
            raise TypeError("it is complex")
        if sparse.issparse(given):
            A = sparse.csc_array(given.reshape(1, -1) if given.ndim == 1 else given, dtype=float, copy=True)
            A.sum_duplicates()
            A.eliminate_zeros()
        else:
            A = np.array(given, dtype=float, order="F", ndmin=2)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array or a sparse matrix of real numbers ({error}).") from None
    if A.ndim != 2 or not A.shape[1]:
        raise InputError(f"{name} must have rows and columns, but its shape is {A.shape}.")
    entries = A.data if sparse.issparse(A) else A.ravel("K")
    with np.errstate(over="ignore"):
        if not np.isfinite(entries @ entries):
            raise InputError(f"{name} holds NaN, infinity or numbers whose squares overflow. Clean or rescale it.")
    return A.toarray(order="F") if sparse.issparse(A) and 0 < 0.5 * A.shape[0] * A.shape[1] < A.nnz else A


def scale_rows(A: Matrix, factors: Floats) -> Matrix:
    return sparse.diags_array(factors) @ A if sparse.issparse(A) else factors[:, None] * A


def squared_norm(A: Matrix, scale: Floats | None = None) -> float:
    """The squared spectral norm of A with its columns multiplied by `scale`; for a large A, up to 1% more."""
    return spectrum(A, scale)[1]


def spectrum(A: Matrix, scale: Floats | None = None) -> tuple[float, float]:
    """Like `gram_range`, but quick where the top eigenvalues cluster, as those of differences do."""
    if not A.size or not column_squares(A).any():
        return 0.0, 0.0
    if min(A.shape) <= _DIRECT_UP_TO:
        return gram_range(A, scale)
    from scipy.sparse.linalg import LinearOperator, eigsh

    size, factors = A.shape[1], 1.0 if scale is None else scale
    product = LinearOperator((size, size), lambda v: factors * (A.T @ (A @ (factors * v))), dtype=float)
    # ARPACK's tolerance is relative only for eigenvalues that are not tiny.
    start, unit = np.random.default_rng(0).standard_normal(size), (column_squares(A) * factors**2).max()
    return 0.0, 1.01 * unit * float(eigsh(product / unit, 1, v0=start, tol=2e-3)[0][0])


def members_of(numbers: Ints) -> tuple[Ints, Ints]:
    """Return (members, cuts), such that group i is members[cuts[i]:cuts[i + 1]]."""
    return np.argsort(numbers, kind="stable"), np.append(0, np.cumsum(np.bincount(numbers)))


def group_maximum(values: Floats, numbers: Ints) -> Floats:
    largest = np.full(numbers.max() + 1, -np.inf)
    np.maximum.at(largest, numbers, values)
    return largest


def block_norms(A: Matrix, blocks: Ints) -> Floats:
    """The squared spectral norm of each block of columns."""
    members, cuts = members_of(blocks)
    sizes, norms = np.diff(cuts), np.bincount(blocks, column_squares(A)).astype(float)
    for size in np.unique(sizes[sizes > 1]) if A.shape[0] else ():
        alike = np.flatnonzero(sizes == size)
        columns = members[cuts[alike, None] + np.arange(size)]
        if size > _SMALL_BLOCK:
            norms[alike] = [squared_norm(A[:, block]) for block in columns]
            continue
        # There may be very many small blocks, so their Gram matrices are formed together.
        slices = [A[:, column] for column in columns.T]
        grams = np.array([[(left * right).sum(axis=0) for left in slices] for right in slices])
        norms[alike] = np.linalg.eigvalsh(grams.T)[:, -1]
    return norms


def positive(values: Floats) -> Floats:
    """Curvatures that can be divided by. Where there is none any step is safe, so take a typical one."""
    return np.where(values > 0, values, values[values > 0].mean() if values.any() else 1.0)


def normal_inverse(parts: list[Matrix], diagonal: Floats) -> Callable[[Floats], Floats]:
    """Factorize BᵀB + diag(diagonal), where B is the parts stacked, on whichever side of B is smaller."""
    parts = [part for part in parts if part.shape[0]]
    if not parts:
        return lambda v: v / diagonal
    B = sparse.vstack(list(map(sparse.csr_array, parts))) if any(map(sparse.issparse, parts)) else np.vstack(parts)
    if B.shape[0] >= B.shape[1]:
        return _factorize(B, diagonal)
    inner, transposed = _factorize(scale_rows(B.T, diagonal**-0.5), np.ones(B.shape[0])), B.T
    return lambda v: (v - transposed @ inner(B @ (v / diagonal))) / diagonal


def _factorize(B: Matrix, diagonal: Floats) -> Callable[[Floats], Floats]:
    size = B.shape[1]
    products = np.square((B != 0).sum(axis=1), dtype=float).sum()
    remedy = "Use a solver that factorizes nothing, such as pd-cd or vu-condat."
    memory.require(40 * min(size**2, products), f"Factorizing a matrix of order {size:,}", remedy)
    gram = B.T @ B
    if sparse.issparse(gram) and gram.nnz < 0.05 * size**2:
        from scipy.sparse.linalg import splu

        return splu(sparse.csc_array(gram + sparse.diags_array(diagonal)), "MMD_AT_PLUS_A", 0.0).solve
    factor = linalg.cho_factor((gram.toarray() if sparse.issparse(gram) else gram) + np.diag(diagonal))
    return lambda v: linalg.cho_solve(factor, v, check_finite=False)
