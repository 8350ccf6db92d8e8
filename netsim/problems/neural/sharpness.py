"""How sharply a model's loss bends near its start, which guides the protocols' default steps."""

import numpy as np

from netsim.arrays import Floats
from netsim.problems.neural.model import Batches, Model
from netsim.support.threads import one_thread

# They fix the work, whatever the number of agents and of rows.
_AGENTS, _ROWS, _ITERATIONS = 8, 64, 8
_GROWTH = 2.0  # training leads to sharper places than the start


def sharpness(local: Batches, start: Floats, batch: int) -> float:
    """An estimate of the curvature of the mean loss over `batch` rows of one agent."""
    random, counts = np.random.default_rng(0), np.diff(local.cuts)
    starts, found = np.broadcast_to(start, (len(counts), start.shape[-1])), []
    with one_thread(), np.errstate(all="ignore"):
        for n in np.resize(random.permutation(np.flatnonzero(counts)), _AGENTS):
            rows = local.cuts[n] + random.choice(counts[n], min(batch, counts[n], _ROWS), replace=False)
            found.append(_largest_curvature(local.model, starts[n], local.A[rows], local.y[rows], random))
    # A classifier's loss has a bounded slope, so it survives a step that is too long for its sharpest minibatch.
    estimate = _GROWTH * (np.max(found) if local.model.classes is None else np.median(found))
    return float(estimate) if 0 < estimate < np.inf else 1.0


def _largest_curvature(model: Model, x: Floats, A: Floats, y: Floats, random: np.random.Generator) -> float:
    """By the power method on differences of gradients, over a length that spans kinks and float32's rounding."""
    length, slope = 0.02 * max(float(np.linalg.norm(x)), 1.0), np.zeros(len(x))
    model.add_gradient(x, A, y, 1.0, slope)
    change = random.standard_normal(len(x))
    for _ in range(_ITERATIONS):
        point, change = x + length / np.linalg.norm(change) * change, -slope
        model.add_gradient(point, A, y, 1.0, change)
        if not change.any():
            break
    return float(np.linalg.norm(change) / length)
