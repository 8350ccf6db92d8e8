"""The spectral gap of a connected graph, without an N x N matrix when N is large."""

import numpy as np
from scipy import sparse

_DENSE_UP_TO = 400


def normalized_gap(adjacency: sparse.csr_array) -> float:
    """The second smallest eigenvalue of I - D^(-1/2) A D^(-1/2), for a symmetric A; 1 for a single node."""
    size = adjacency.shape[0]
    if size == 1:
        return 1.0
    root = np.sqrt(adjacency.sum(axis=1))
    scale = sparse.diags_array(1 / root)
    laplacian = sparse.eye_array(size) - scale @ adjacency @ scale
    if size <= _DENSE_UP_TO:
        return float(np.linalg.eigvalsh(laplacian.toarray())[1])

    from scipy.sparse import csgraph, linalg

    null = root / np.linalg.norm(root)
    start = np.random.default_rng(0).standard_normal(size)
    # Lanczos is quick on well-connected graphs. Those with a long diameter have a tiny gap that it cannot
    # resolve, but also small separators, which make their factorization cheap.
    if csgraph.dijkstra(abs(adjacency), indices=0, unweighted=True).max() <= 40:
        deflated = linalg.LinearOperator((size, size), lambda v: laplacian @ v + 2 * null * (null @ v), dtype=float)
        return float(linalg.eigsh(deflated, 1, which="SA", v0=start, ncv=40, tol=1e-7)[0][0])
    grounded = linalg.splu(laplacian.tocsc()[1:, 1:], permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})

    def pseudo_inverse(v: np.ndarray) -> np.ndarray:
        solution = np.append(0.0, grounded.solve((v - null * (null @ v))[1:]))
        return solution - null * (null @ solution)

    inverse = linalg.LinearOperator((size, size), pseudo_inverse, dtype=float)
    return float(1 / linalg.eigsh(inverse, 1, v0=start, tol=1e-10)[0][0])
