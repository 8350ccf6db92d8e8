"""Each method in rounds against its recursion, in the form in which its paper prints it."""

import numpy as np
import pytest

import netsim
import protocols
from tests.protocols import matrices as m
from tests.protocols import recursions
from tests.protocols.matrices import DEGREE, EYE, LAZY, LINKS, ZERO, C, N, R, W, grad, shrink

K, STEP, RHO, L1 = 12, 0.2, 0.4, 0.2


def extra(l1):
    old, z = ZERO, W @ ZERO - STEP * grad(ZERO)
    for _ in range(K - 1):
        x = shrink(z, STEP, l1)
        z, old = W @ x + z - LAZY @ old - STEP * (grad(x) - grad(old)), x
    return shrink(z, STEP, l1)


def nids(step):
    step = np.broadcast_to(step, N)[:, None]
    mixing = EYE - step * (EYE - W) / (2 * step.max())
    old, z = ZERO, ZERO - step * grad(ZERO)
    for _ in range(K - 1):
        x = shrink(z, step, L1)
        z, old = z - x + mixing @ (2 * x - old - step * grad(x) + step * grad(old)), x
    return shrink(z, step, L1)


def exact_diffusion():
    old, x = ZERO, LAZY @ (ZERO - STEP * grad(ZERO))
    for _ in range(K - 1):
        old, x = x, LAZY @ (2 * x - old - STEP * (grad(x) - grad(old)))
    return x


def proximal_diffusion():
    x = dual = ZERO
    for _ in range(K):
        v = x - STEP * grad(x) - dual
        dual = dual + (EYE - LAZY) @ v
        x = shrink(LAZY @ v, STEP, L1)
    return x


def tracking(move, follow, iterations=K):
    x, y = ZERO, grad(ZERO)
    for _ in range(iterations):
        new = move(x, y)
        x, y = new, follow(y, grad(new) - grad(x))
    return x


def diging(M):
    return tracking(lambda x, y: M @ x - STEP * y, lambda y, change: M @ y + change)


def atc():
    return tracking(lambda x, y: W @ (x - STEP * y), lambda y, change: W @ (y + change), K // 2)


def push_pull():
    return tracking(lambda x, y: R @ (x - STEP * y), lambda y, change: C @ y + change)


def push_diging():
    x, u, v, y = ZERO, ZERO, np.ones((N, 1)), grad(ZERO)
    for _ in range(K):
        u, v = C @ (u - STEP * y), C @ v
        x, y = u / v, C @ y + grad(u / v) - grad(x)
    return x


def subgradient_push():
    x, y = ZERO, np.ones((N, 1))
    for t in range(1, K + 1):
        w, y = C @ x, C @ y
        x = w - STEP / t**0.75 * grad(w / y)
    return w / y


def proxskip(p=0.3):
    x = h = ZERO
    heads = m.draws(200)[1] < p
    for mixes in heads[: np.flatnonzero(heads)[K - 1] + 1]:
        local = x - STEP * (grad(x) - h)
        x = LAZY @ local if mixes else local
        h = h + p / STEP * (x - local)
    return x


def admm():
    """With a value z and a dual on each link, before they are eliminated."""
    x, z, duals = ZERO, np.zeros((N, N, m.P)), np.zeros((N, N, m.P))
    for _ in range(K):
        x = np.array([m.argmin(n, RHO * DEGREE[n], LINKS[n] @ (RHO * z[n] - duals[n]), L1) for n in range(N)])
        z = (x[:, None] + x[None]) / 2
        duals = duals + RHO * (x[:, None] - z)
    return x


def linearized_admm(damping=2.0, c=RHO / 2):
    x = phi = ZERO
    laplacian, t = np.diagflat(DEGREE) - LINKS, 1 / (2 * c * DEGREE + damping)
    for _ in range(K):
        x = shrink(x - t * (grad(x) + c * laplacian @ x + phi), t, L1)
        phi = phi + c * laplacian @ x
    return x


def dgd():
    x = ZERO
    for k in range(1, K + 1):
        x = W @ shrink(x - STEP / k**0.75 * grad(x), STEP / k**0.75, L1)
    return x


def choco(gamma=0.3):
    x = public = ZERO
    for k in range(1, K + 1):
        x = x - STEP / k**0.75 * grad(x)
        sizes = np.abs(x - public)
        public = public + (x - public) * (sizes == sizes.max(axis=1, keepdims=True))
        x = x + gamma * (W - EYE) @ public
    return x


def gt_saga():
    def of_rows(x):
        return (m.A * (np.einsum("nri,ni->nr", m.A, x) - m.B)[..., None] + m.L2 * x[:, None]) / N

    agents, x, table = np.arange(N), ZERO, of_rows(ZERO)
    y = g = table.mean(axis=1)
    for rows in (m.draws(K)[0] * m.ROWS).astype(int).T:
        x = LAZY @ x - STEP * y
        fresh = of_rows(x)[agents, rows]
        estimate = fresh - table[agents, rows] + table.mean(axis=1)
        y, g = LAZY @ y + estimate - g, estimate
        table[agents, rows] = fresh
    return x


STEPS = [0.2, 0.5, 0.1, 0.3, 0.4]
PROX, DIRECTED = {"l1": L1}, {"graph": m.ONE_WAY}
CASES = {
    "extra": (protocols.EXTRA(STEP), lambda: extra(0), {}),
    "pg-extra": (protocols.PGEXTRA(STEP), lambda: extra(L1), PROX),
    "nids": (protocols.NIDS(STEP), lambda: nids(STEP), PROX),
    "nids, own steps": (protocols.NIDS(STEPS), lambda: nids(STEPS), PROX),
    "exact-diffusion": (protocols.ExactDiffusion(STEP), exact_diffusion, {}),
    "exact-diffusion, l1": (protocols.ExactDiffusion(STEP), proximal_diffusion, PROX),
    "gradient-tracking": (protocols.GradientTracking(STEP), lambda: diging(W), {}),
    "gradient-tracking, lazy": (protocols.GradientTracking(STEP, lazy=True), lambda: diging(LAZY), {}),
    "atc-tracking": (protocols.ATCTracking(STEP), atc, {}),
    "proxskip": (protocols.ProxSkip(STEP, 0.3), proxskip, {}),
    "admm": (protocols.ADMM(RHO, accuracy=1e-16), admm, PROX),
    "linearized-admm": (protocols.LinearizedADMM(RHO, 2.0), linearized_admm, PROX),
    "subgradient-push": (protocols.SubgradientPush(STEP), subgradient_push, DIRECTED),
    "push-diging": (protocols.PushDIGing(STEP), push_diging, DIRECTED),
    "push-pull": (protocols.PushPull(STEP), push_pull, DIRECTED),
    "dgd": (protocols.DGD(STEP), dgd, PROX),
    "choco-sgd": (protocols.ChocoSGD(STEP, gossip=0.3), choco, {"compress": netsim.TopK(1)}),
    "gt-saga": (protocols.GTSAGA(STEP, lazy=True), gt_saga, {}),
    "metropolis": (protocols.Metropolis(), lambda: np.linalg.matrix_power(W, K) @ m.SLOPES, {}),
} | recursions.CASES
BAD_LINKS = {"delay": netsim.Exponential(2), "drop": 0.3, "duplicate": 0.2, "faults": [netsim.Churn(10, 2)]}


@pytest.mark.parametrize("case", CASES)
def test_iterates_equal_the_recursion_on_good_links_and_bad(case):
    protocol, recursion, options = CASES[case]
    x = recursion()
    m.assert_equal(m.simulate(protocol, rounds=K, **options), x)
    m.assert_equal(m.simulate(protocol, rounds=K, **options, **BAD_LINKS), x)


def test_every_method_in_rounds_has_its_recursion():
    in_rounds = {kind.name for kind in vars(protocols).values() if hasattr(kind, "on_round")}
    assert in_rounds - set(CASES) == {"dadmm+", "padmm+"}  # they are tested with their family


def test_local_work_is_counted():
    rough, fine = (m.simulate(protocols.ADMM(RHO, accuracy), l1=L1, rounds=K).summary() for accuracy in (1, 1e-6))
    assert rough["gradients"] == N * K
    assert fine["gradients"] == fine["proxes"] >= 14 * N * K
    assert m.simulate(protocols.GTSAGA(), rounds=K).summary()["rows"] == N * (m.ROWS + K - 1)
    local_steps = np.flatnonzero(m.draws(200)[1] < 0.3)[K - 1] + 1
    assert m.simulate(protocols.ProxSkip(STEP, 0.3), rounds=K).summary()["gradients"] == N * local_steps


def test_choco_is_billed_for_compressed_messages():
    facts = m.simulate(protocols.ChocoSGD(), rounds=K, compress=netsim.TopK(1)).summary()
    assert facts["floats_sent"] == facts["messages"]["sent"] == K * LINKS.sum()
