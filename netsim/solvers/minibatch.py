"""PADMM+ on batches of rows, each with its own copy of x, all tied to their mean."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netsim.arrays import Floats
from netsim.errors import whole
from netsim.solvers.composite import Composite, form_of
from netsim.solvers.form import Form
from netsim.solvers.solver import Iterate, Random, Solver, extrapolated, kappa, refuse, refuse_h
from netsim.support import memory

_MARGIN = 0.99  # as in PDAPDS, whose step this is


@dataclass(frozen=True)
class _Minibatch(Solver):
    batches: int = 10
    inertia: float = 0.3
    relaxation: float = 1.0
    precondition: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        whole("batches", self.batches)


class _Batches:
    def __init__(self, solver: _Minibatch, form: Form, random: Random) -> None:
        refuse_h(solver, form)
        f, self.g, self.count = form.f, form.g, int(solver.batches)
        if self.count > f.y.size:
            refuse(solver, f"{self.count} batches of {f.y.size} rows", "Use fewer batches, or forward-backward.")
        memory.require(80 * self.count * form.dimension, f"{self.count:,} copies of x", "Use fewer batches.")
        self.parts = [f.share(rows, self.count) for rows in np.array_split(random.permutation(f.y.size), self.count)]
        metric = self.g.levelled(f.metric(solver.precondition))
        factors = np.array([part.factor(metric) for part in self.parts])
        self.s = f.conditioning(metric) * (factors.mean() or 1.0) * metric
        self.t = _MARGIN / (self.s + kappa(solver.inertia) * np.outer(factors, metric))
        self.start = np.tile(form.start()[0], (self.count, 1)), np.zeros(self.t.shape)

    def step(self, n: int, w: Floats, u: Floats, mean_w: Floats, mean_u: Floats) -> tuple[Floats, Floats]:
        """Batch n's new copy of x and its dual, from their extrapolations w and u."""
        dual = u - mean_u + self.s * (w - mean_w)
        return self.g.prox(w - self.t[n] * (self.parts[n].gradient(w) + 2 * dual - u), self.t[n] / self.count), dual


@dataclass(frozen=True)
class MinibatchPADMMPlus(_Minibatch):
    """Every batch steps in every epoch. It takes f + g, without h.

    Args:
        batches: How many parts the shuffled rows are cut into.
        inertia: How far to extrapolate, below 1/3.
        relaxation: The share of each step that is taken.
        precondition: Whether to use one step per coordinate.
    """

    name = "minibatch-padmm+"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Iterate]:
        batches = _Batches(self, form_of(problem), random)

        def step(w: Floats, u: Floats) -> tuple[Floats, ...]:
            means = w.mean(axis=0), u.mean(axis=0)
            return tuple(np.stack([batches.step(n, w[n], u[n], *means) for n in range(batches.count)], axis=1))

        for x, _ in extrapolated(step, batches.start, self.inertia, self.relaxation):
            yield x.mean(axis=0), np.zeros(0)


@dataclass(frozen=True)
class PSMPDS(_Minibatch):
    """`MinibatchPADMMPlus` with one random batch per iteration. Each batch extrapolates from its last two values."""

    name = "psmpds"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Iterate]:
        batches = _Batches(self, form_of(problem), random)
        now = np.stack(batches.start, axis=1)  # for each batch, its x and its dual
        ahead, means = now.copy(), now.mean(axis=0)
        while True:
            yield now[:, 0].mean(axis=0), np.zeros(0)
            for n in random.integers(batches.count, size=batches.count):
                new = ahead[n] + self.relaxation * (np.array(batches.step(n, *ahead[n], *means)) - ahead[n])
                beyond = new + self.inertia * (new - now[n])
                means += (beyond - ahead[n]) / batches.count
                now[n], ahead[n] = new, beyond
