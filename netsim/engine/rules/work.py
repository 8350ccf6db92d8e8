"""An agent's gradients and proxes, and what they cost."""

import math

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.engine.rules.basics import snap
from netsim.engine.world import World
from netsim.errors import InputError
from netsim.streams import BATCH, COMPUTE


def gradient(w: World, n: int, x: Floats) -> Floats:
    rows = w.nodes[n].rows
    if 0 < w.cost.batch < rows:
        return w.rules.estimate(w, n, x)
    w.rules.bill(w, n, rows)
    return w.cost.exact_gradient(w, n, x)


def estimate(w: World, n: int, x: Floats) -> Floats:
    """The gradient on a minibatch."""
    node = w.nodes[n]
    w.random.seek(node.key, BATCH, node.gradients)
    rows = draw_rows(w, w.cost.batch, node.rows)
    w.rules.bill(w, n, w.cost.batch)
    return w.cost.sampled_gradient(w, n, x, rows)


def prox(w: World, n: int, v: Floats, steps: Floats) -> Floats:
    w.nodes[n].proxes += 1
    w.totals.proxes += 1
    return w.cost.apply_prox(w, n, v, steps / w.cost.sharers)


def draw_rows(w: World, count: int, among: int) -> Ints:
    rows = np.empty(count, np.int64)
    for i in range(count):
        rows[i] = int(w.random.uniform() * among)
    return rows


def bill(w: World, n: int, rows: int) -> None:
    """Count a gradient over `rows` rows, and keep the agent busy in proportion."""
    node = w.nodes[n]
    node.gradients += 1
    node.rows_read += rows
    w.totals.gradients += 1
    w.totals.rows_read += rows
    if w.compute.on:
        w.rules.keep_busy(w, n, rows)


def keep_busy(w: World, n: int, rows: int) -> None:
    node = w.nodes[n]
    w.random.seek(node.key, COMPUTE, node.gradients)
    duration = w.compute.draw(w, n) * node.slowdown * (rows / max(node.rows, 1))
    if not 0 <= duration < math.inf:
        raise InputError("The compute model gave a negative, infinite or NaN duration. Check its sample().")
    node.busy_until = snap(w, max(w.now, node.busy_until) + duration)
