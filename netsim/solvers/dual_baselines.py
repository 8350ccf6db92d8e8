"""The coordinate methods that the papers compare with on the SVM."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from netsim.arrays import Floats
from netsim.errors import InputError, warn
from netsim.problems.terms import Box, Equality
from netsim.solvers.composite import Composite, form_of
from netsim.solvers.form import Form
from netsim.solvers.matrices import positive
from netsim.solvers.pd_cd import descend
from netsim.solvers.solver import Iterate, Random, Solver, refuse, refuse_opaque
from netsim.solvers.support_vectors import SupportVectors


@dataclass(frozen=True)
class SDCA(Solver):
    """Stochastic dual coordinate ascent, for `svm`. It ignores the constraint that a bias brings, and then stalls."""

    name = "sdca"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Iterate]:
        form = form_of(problem)
        if not isinstance(problem, SupportVectors):
            refuse(self, "any problem but the SVM")
        if problem.bias:
            warn("sdca ignores the SVM's bias, so it stalls short of the optimum. pd-cd and smart-cd do not.")
        free, steps = form_of(Composite(problem.f, problem.g)), 1 / positive(form.f.diagonal)
        for epoch, (x, y) in enumerate(descend(free, random, steps, np.zeros(0), True)):
            yield x, y
            if problem.bias and epoch % 50 == 49:
                own, true = (problem.certify(x, bias).errors["gap"] for bias in (False, True))
                if own < true / 100:
                    return


@dataclass(frozen=True)
class RCD(Solver):
    """Descent on two random coordinates at a time, which keeps one linear equality exact. g is a `Box` or absent."""

    name = "rcd"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Iterate]:
        form = form_of(problem)
        refuse_opaque(self, form)
        f, g, h, size = form.f, form.g, form.h, form.dimension
        if h.size != 1 or not h.only(Equality):
            refuse(self, f"h = {h.name} on {h.size} rows: it needs one linear Equality")
        if not g.only(Box):
            refuse(self, f"g = {g.name}: it needs a Box or nothing")
        if form.blocks.max() + 1 < size:
            refuse(self, "blocks of coordinates")
        from netsim.solvers.loops import compiling, pairs, tables

        a, curvature = sparse.csr_array(form.M).toarray()[0], positive(f.diagonal)
        x = form.start()[0]
        x = g.project(-_multiplier(form, a, np.zeros(size), a) * a) if a @ x != h.lower[0] else x
        residual = tables.residual(f, x)
        sweep = compiling.bind(pairs.by_pairs, tables.cost(f), a, np.sqrt(curvature), g.lower, g.upper, x, residual)

        def dual() -> Floats:
            return np.array([_multiplier(form, a, x - f.gradient(x) / curvature, a / curvature)])

        while True:
            yield x, np.zeros(1) if isinstance(problem, SupportVectors) else dual
            sweep(random.integers(size, size=size + size % 2))


def _multiplier(form: Form, a: Floats, v: Floats, direction: Floats) -> float:
    """The y for which v - y * direction, projected on the box, meets the equality."""
    from scipy import optimize

    def excess(y: float) -> float:
        return a @ form.g.project(v - y * direction) - form.h.lower[0]

    for reach in 10.0 ** np.arange(-12, 100, 4):
        if excess(-reach) >= 0 >= excess(reach):
            return optimize.brentq(excess, -reach, reach, xtol=1e-20 * reach, maxiter=500, disp=False)
    raise InputError("No point of the box meets the equality, so the problem has no solution. Change one of them.")
