"""SMART-CD: Alacaoglu, Tran-Dinh, Fercoq and Cevher (2017)."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.errors import InputError, number, whole
from netsim.solvers.composite import Composite, form_of
from netsim.solvers.form import Form
from netsim.solvers.matrices import block_norms, positive
from netsim.solvers.solver import Iterate, Random, Solver, refuse, refuse_opaque

_FIRST_PERIOD, _GROWTH = 10, 1.15
_BETA_RANGE = 1e3  # how far restarts may move beta from its first value


@dataclass(frozen=True)
class SMARTCD(Solver):
    """Accelerated coordinate descent on a smoothed h, with the smoothing driven to zero.

    Each group of g must lie within one block. The schedule is the paper's constrained one if h is a constraint, and its
    Lipschitz one if not. With g = 0 the steps are those of the paper's section 3.5, unless `restart` is "auto".

    Args:
        beta: The first smoothing parameter. By default set from f's curvature and the columns of M.
        sampling: From 0 to 1. A block is drawn in proportion to its Lipschitz constant to this power.
        restart: A number of epochs for the paper's restart, or None for none. "auto" restarts from the output and not
            from z, at a period that grows, and each time rebalances a `beta` that was not given.
    """

    beta: float | None = None
    sampling: float = 0.0
    restart: int | str | None = "auto"

    name = "smart-cd"

    def __post_init__(self) -> None:
        super().__post_init__()
        number("sampling", self.sampling, 0, 1)
        if self.restart not in ("auto", None):
            if isinstance(self.restart, bool | str):
                raise InputError(f'restart must be a number of epochs, "auto" or None, not {self.restart!r:.40}.')
            whole("restart", self.restart)

    def iterate(self, problem: Composite, random: Random) -> Iterator[Iterate]:
        form = form_of(problem)
        refuse_opaque(self, form)
        g, blocks = form.g, form.blocks
        if g.joint is not None and not np.array_equal(g.levelled(blocks.astype(float)), blocks):
            refuse(self, f"g = {g.name} across blocks", "Give Composite blocks= that hold whole groups, or use pd-cd.")
        # Section 3.5 divides beta by the number of blocks within one epoch, which "auto" would take for an imbalance.
        run = _Run(form, self.beta, self.sampling, not g.terms and self.restart != "auto", random)
        yield run.output(), run.state.centre
        for period in self._periods():
            origin = run.output()
            for _ in period:
                run.sweep(run.draw())
                yield run.output(), run.dual
            centre = run.dual()
            if self.restart == "auto":
                if self.beta is None:
                    run.rebalance(run.output() - origin, centre - run.state.centre)
                run.restart(run.output(), centre)
            else:
                run.restart(run.state.z, centre)

    def _periods(self) -> Iterator[range]:
        if self.restart == "auto":
            return (range(round(_FIRST_PERIOD * _GROWTH**count)) for count in itertools.count())
        return itertools.repeat(range(int(self.restart or 2**62)))


class _Run:
    def __init__(self, form: Form, beta: float | None, sampling: float, without_g: bool, random: Random) -> None:
        from netsim.solvers.loops import smart_cd, tables

        self.form, self.sampling, self.without_g, self.random = form, sampling, without_g, random
        self.curvature = form.f.block_lipschitz(form.blocks)
        self.squares = block_norms(form.M, form.blocks)
        self.beta = self.first_beta = beta or 3 * (self.squares.mean() or 1) / form.stiffness(self.curvature.mean())
        sizes = {"z u new": form.dimension, "residual Au": form.f.y.size, "Mz Mu centre y": form.h.size}
        vectors: dict[str, Any] = {name: np.zeros(size) for names, size in sizes.items() for name in names.split()}
        blocks = np.zeros((len(self.squares), 3))
        self.state = smart_cd.State(form.h.constrains, blocks, np.zeros(4), **vectors, **tables.stamps(form))
        self.sweep = tables.sweeper(smart_cd, form, self.state)
        self.restart(*form.start())

    def restart(self, x: Floats, centre: Floats) -> None:
        from netsim.solvers.loops.tables import residual

        form, s = self.form, self.state
        stiffness = positive(self.curvature + self.squares / self.beta)
        self.chances = stiffness**self.sampling / np.sum(stiffness**self.sampling)
        tau = 1.0 if self.without_g else self.chances.min()
        s.blocks[:, 0], s.blocks[:, 1] = np.where(self.squares > 0, self.curvature, stiffness), self.squares
        s.blocks[:, 2] = self.chances if self.without_g else tau
        s.z[:], s.residual[:], s.Mz[:], s.centre[:] = x, residual(form.f, x), form.M @ x, centre
        # While u is zero c is only a scale, and 1 serves even where the paper's 1 - tau_0 is zero.
        s.u[:], s.Au[:], s.Mu[:], s.schedule[:] = 0.0, 0.0, 0.0, (tau, self.beta, 1.0, 1.0)

    def rebalance(self, primal_move: Floats, dual_move: Floats) -> None:
        """The error bound has |M_i|² dx_i² / beta + beta |dy|². Go halfway to the beta that suited the last period."""
        primal, dual = np.sqrt(self.squares[self.form.blocks] @ primal_move**2), np.linalg.norm(dual_move)
        if primal > 0 and dual > 0:
            factor = np.clip(np.sqrt(primal / dual / self.beta), 0.1, 10)
            self.beta = np.clip(factor * self.beta, self.first_beta / _BETA_RANGE, self.first_beta * _BETA_RANGE)

    def draw(self) -> Ints:
        """One epoch's blocks. Shuffled counts are independent draws, at a constant cost each."""
        count = len(self.chances)
        if not self.sampling:
            return self.random.integers(count, size=count)
        return self.random.permutation(np.repeat(np.arange(count), self.random.multinomial(count, self.chances)))

    def output(self) -> Floats:
        return self.state.z + self.state.schedule[3] * self.state.u

    def dual(self) -> Floats:
        s = self.state
        _, beta, _, c = s.schedule
        return self.form.h.dual_prox(s.centre + (s.Mz + c * s.Mu) / beta, 1 / beta)
