"""PD-CD: Fercoq and Bianchi (2019), and Bianchi and Fercoq (2016)."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Ints, Matrix
from netsim.errors import one_of, warn
from netsim.solvers.composite import Composite, form_of
from netsim.solvers.form import Form
from netsim.solvers.matrices import block_norms, positive, scale_rows
from netsim.solvers.solver import Iterate, Random, Solver, primal_step, refuse_opaque

_MUCH_WORK = 1e9  # numbers read in one epoch
_REFRESH = 20  # epochs between recomputing Ax and Mx, whose running sums gather rounding


@dataclass(frozen=True)
class PDCD(Solver):
    """Primal-dual coordinate descent: Vũ-Condat's step on one random block and the duals of the rows that it touches.

    It takes every built-in term. An iteration reads the columns of one block, and of any group of g that it meets.

    Args:
        duplicate: Give each block its own copy of those duals, which allows longer steps.
        steps: "big" uses each block's own Lipschitz constant, and "small" the whole gradient's.
        tau: One primal step for all blocks. By default each has 0.95 of its bound.
        sigma: One dual step for all rows. By default each row's is set from its length and f's curvature.
    """

    duplicate: bool = True
    steps: str = "big"
    tau: float | None = None
    sigma: float | None = None

    name = "pd-cd"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("step rule", self.steps, ("big", "small"))

    def iterate(self, problem: Composite, random: Random) -> Iterator[Iterate]:
        form = form_of(problem)
        refuse_opaque(self, form)
        _warn_of_wide_groups(form)
        copies, blocks = _Copies(form), form.blocks
        curvature = form.f.block_lipschitz(blocks)
        sigma = np.full(form.h.size, float(self.sigma)) if self.sigma else form.row_shape(np.ones(len(blocks)))
        load = copies.per_row if self.duplicate else np.maximum(2 * copies.per_row - 1, 0)
        coupling = block_norms(scale_rows(copies.M, np.sqrt(load * sigma)), blocks)
        if not self.sigma and coupling.any():
            factor = form.stiffness(curvature.mean()) / coupling.mean()
            sigma, coupling = factor * sigma, factor * coupling
        if self.steps == "small":
            curvature = np.full_like(curvature, max(form.f.lipschitz / 2, curvature.max()))
            coupling = coupling.max()
        stiffness = form.g.levelled(positive(curvature + coupling)[blocks])
        tau = np.full(len(blocks), primal_step(self, self.tau, stiffness), dtype=float)
        return descend(form, random, tau, sigma, bool(self.duplicate), copies)


def _warn_of_wide_groups(form: Form) -> None:
    """A group of g is worked out in full for each block that it meets."""
    groups, size = form.g.groups, form.dimension
    repeats = np.bincount(np.unique(groups * size + form.blocks) // size)[groups].mean()
    if repeats > 10 and repeats * form.entries > _MUCH_WORK:
        warn(
            f"g = {form.g.name} ties many blocks together, so one epoch of pd-cd costs {repeats:,.0f} passes over "
            "the data. Use fista, or blocks that hold whole groups."
        )


class _Copies:
    """There is one copy of a row's dual for each block that touches the row."""

    def __init__(self, form: Form) -> None:
        self.M: Matrix = sparse.csc_array(form.M)
        rows, size = self.M.indices, form.h.size
        owners: Ints = np.repeat(form.blocks, np.diff(self.M.indptr))
        _, self.firsts, self.of_entry = np.unique(owners * size + rows, return_index=True, return_inverse=True)
        self.per_row = np.bincount(rows[self.firsts], minlength=size)
        self.share = np.zeros(self.M.nnz)
        self.share[self.firsts] = 1 / self.per_row[rows[self.firsts]]


def descend(
    form: Form, random: Random, tau: Floats, sigma: Floats, duplicate: bool, copies: _Copies | None = None
) -> Iterator[Iterate]:
    from netsim.solvers.loops import pd_cd, tables

    copies, (x, y) = copies or _Copies(form), form.start()
    state = pd_cd.State(
        duplicate=duplicate,
        tau=tau,
        sigma=sigma,
        copy_of=tables.unsigned(copies.of_entry if duplicate else copies.M.indices),
        share=copies.share,
        x=x,
        y=y,
        copies=np.zeros(len(copies.firsts)) if duplicate else y,
        residual=tables.residual(form.f, x),
        Mx=copies.M @ x,
        x_bar=np.zeros(x.size),
        y_bar=np.zeros(y.size),
        **tables.stamps(form),
    )
    sweep, count = tables.sweeper(pd_cd, form, state), form.blocks.max() + 1
    for epoch in itertools.count(1):
        yield x, y
        sweep(random.integers(count, size=count))
        if not epoch % _REFRESH:
            state.residual[:], state.Mx[:] = tables.residual(form.f, x), copies.M @ x
