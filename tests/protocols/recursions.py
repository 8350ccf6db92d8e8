"""The accelerated, compressed, learning, defending and federated methods in matrix form, as their papers print them."""

import networkx as nx
import numpy as np
from numpy.polynomial.chebyshev import chebval

import netsim
import protocols
from tests.protocols import matrices as m
from tests.protocols.matrices import EYE, ZERO, N, W, grad, shrink

K, STEP, SPAN, MU, L1, BETA = 12, 0.2, 3, 0.05, 0.2, 0.6
STEPS = STEP / (1 + np.arange(3 * K) / SPAN)
TREE, WHOLE = nx.Graph([(0, 1), (1, 2), (2, 3), (2, 4)]), nx.complete_graph(N)
LAPLACIAN = EYE - W
VALUES, VECTORS = np.linalg.eigh(LAPLACIAN)
CHI = VALUES[-1] / VALUES[1]


def chebyshev(rounds):
    c2, c3 = (CHI + 1) / (CHI - 1), 2 * CHI / ((1 + CHI) * VALUES[-1])
    degree = [0] * rounds + [1]
    return VECTORS * chebval(c2 * (1 - c3 * VALUES), degree) / chebval(c2, degree) @ VECTORS.T


def primal_dual(mix, tau, theta_eta, iterations, L=1 / (4 * STEP)):
    x = x_f = y = ZERO
    eta = 1 / (4 * tau * L)
    for _ in range(iterations):
        x_g = tau * x + (1 - tau) * x_f
        g = grad(x_g) - MU * x_g
        y = y + theta_eta / eta * mix @ (x - eta * (g + y)) / (1 + eta * MU)
        new = (x - eta * (g + y)) / (1 + eta * MU)
        x, x_f = new, x_g + 2 * tau / (2 - tau) * (new - x)
    return x_f


def apapc():
    return primal_dual(LAPLACIAN, min(1, np.sqrt(CHI * MU * 4 * STEP) / 2), 1 / VALUES[-1], K)


def opapc():
    T = int(np.ceil(np.sqrt(CHI)))
    q = ((np.sqrt(CHI) - 1) / (np.sqrt(CHI) + 1)) ** T
    tau = min(1, (1 + q) * np.sqrt(MU * 4 * STEP) / (2 * (1 - q)))
    return primal_dual(EYE - chebyshev(T), tau, (1 + q**2) / (1 + q) ** 2, K // T)


def lead(gamma=0.4, alpha=0.3):
    x, d, h, h_w = -STEP * grad(ZERO), ZERO, ZERO, ZERO
    for _ in range(K):
        y = x - STEP * grad(x) - STEP * d
        sizes = np.abs(y - h)
        q = (y - h) * (sizes == sizes.max(axis=1, keepdims=True))
        y_hat, y_hat_w = h + q, h_w + W @ q
        h, h_w = (1 - alpha) * h + alpha * y_hat, (1 - alpha) * h_w + alpha * y_hat_w
        d = d + gamma / (2 * STEP) * (y_hat - y_hat_w)
        x = x - STEP * grad(x) - STEP * d
    return x


def dsgd(local=3):
    x = v = ZERO
    for steps in STEPS[: K * local].reshape(K, local):
        for step in steps:
            v = BETA * v + grad(x)
            x = shrink(x - step * (grad(x) + BETA * v), step / (1 - BETA), L1)
        x = W @ x
    return x


def relaysum():
    """No relaying here: each agent reads every model as it was so many rounds ago as agents lie between them."""
    lags = np.maximum(nx.floyd_warshall_numpy(TREE, range(N)).astype(int) - 1, 0)
    x, halves = ZERO, [ZERO] * N
    for step in STEPS[:K]:
        halves.append(x - step * grad(x))
        x = np.array([np.mean([halves[-1 - lags[i, j]][j] for j in range(N)], axis=0) for i in range(N)])
    return x


def clipped_gossip(radius=None):
    x = v = ZERO
    for step in STEPS[:K]:
        v = BETA * v + grad(x)
        y = x - step * v
        towards = y[None] - y[:, None]
        lengths = np.linalg.norm(towards, axis=2)
        radii = radius or np.sort(lengths * m.LINKS, axis=1)[:, [-2]]
        x = y + np.einsum("ij,ijp->ip", W * np.minimum(1, radii / (lengths + EYE)), towards)
    return x


def trimmed_mean():
    x = ZERO
    for step in STEPS[:K]:
        y = shrink(x - step * grad(x), step, L1)
        x = ZERO + (y.sum(axis=0) - y.max(axis=0) - y.min(axis=0)) / (N - 2)
    return x


def federated(steps, corrected, local=3, server_step=0.7):
    """Agent 2 is the server. The others still hold the model that it last sent."""
    x, c_own, c = ZERO[0], ZERO, ZERO[0]
    for step in steps[: K // 2]:
        sent = y = ZERO + x
        for _ in range(local):
            y = y - step * (grad(y) - c_own + c)
        if corrected:
            c_own = c_own - c + (x - y) / (local * step)
        x, c = x + server_step * (y - x).mean(axis=0), c_own.mean(axis=0)
    return np.where(EYE[:, [2]], x, sent)


FALLING, LOCAL = {"step": STEP, "span": SPAN}, {"local_steps": 3, "server_step": 0.7}
CASES = {
    "apapc": (protocols.APAPC(STEP, MU), apapc, {}),
    "opapc": (protocols.OPAPC(STEP, MU), opapc, {}),
    "chebyshev": (protocols.Chebyshev(), lambda: chebyshev(K) @ m.SLOPES, {}),
    "lead": (protocols.LEAD(STEP, 0.4, 0.3, 1), lead, {"compress": netsim.TopK(1)}),
    "dsgd": (protocols.DSGD(**FALLING, momentum=BETA, local_steps=3), dsgd, {"l1": L1}),
    "relaysum": (protocols.RelaySum(**FALLING), relaysum, {"graph": TREE}),
    "clipped-gossip": (protocols.ClippedGossip(**FALLING, momentum=BETA, attackers=1), clipped_gossip, {}),
    "clipped-gossip, fixed": (
        protocols.ClippedGossip(**FALLING, momentum=BETA, radius=0.05),
        lambda: clipped_gossip(0.05),
        {},
    ),
    "trimmed-mean": (protocols.TrimmedMean(**FALLING, attackers=1), trimmed_mean, {"graph": WHOLE, "l1": L1}),
    "fedavg": (protocols.FedAvg(**FALLING, **LOCAL), lambda: federated(STEPS, False), {}),
    "scaffold": (protocols.SCAFFOLD(STEP, **LOCAL), lambda: federated([STEP] * K, True), {}),
}
