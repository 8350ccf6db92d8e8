"""The full-vector methods that the papers compare with."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import whole
from netsim.problems.norms import column_squares
from netsim.problems.terms import Box
from netsim.solvers.composite import Composite, form_of
from netsim.solvers.form import Form
from netsim.solvers.matrices import squared_norm
from netsim.solvers.smooth import SmoothPart
from netsim.solvers.solver import MARGIN, Iterate, Random, Solver


@dataclass(frozen=True)
class FISTA(Solver):
    """Accelerated proximal gradient. With h, the prox of g + h∘M is found roughly, by the same method on its dual.

    Args:
        restart: Drop the momentum whenever it points uphill.
        inner: The most steps on the dual per epoch. They start from the last epoch's dual.
    """

    restart: bool = True
    inner: int = 20

    name = "fista"

    def __post_init__(self) -> None:
        whole("inner", self.inner)

    def iterate(self, problem: Composite, random: Random) -> Iterator[Iterate]:
        form = form_of(problem)
        tau = 1 / (form.f.lipschitz or form.stiffness(0.0))
        sigma = 1 / (tau * form.norm)
        x, y = form.start()
        ahead, age = x, 0
        while True:
            yield x, y
            new, y = self._prox(form, ahead - tau * form.f.gradient(ahead), y, tau, sigma)
            age = 0 if self.restart and (ahead - new) @ (new - x) > 0 else age + 1
            ahead, x = new + max(age - 1, 0) / (age + 2) * (new - x), new

    def _prox(self, form: Form, v: Floats, y: Floats, tau: float, sigma: float) -> tuple[Floats, Floats]:
        ahead, first = y, 0.0
        for age in range(int(self.inner) if y.size else 0):
            new = form.ascend(form.g.prox(v - tau * form.pull(ahead), tau), ahead, sigma)
            length = float(np.linalg.norm(new - ahead))
            ahead, y, first = new + age / (age + 3) * (new - y), new, first or length
            if length <= 1e-3 * first:
                break
        return form.g.prox(v - tau * form.pull(y), tau), y


@dataclass(frozen=True)
class ChambollePock(Solver):
    """The primal-dual hybrid gradient method. It takes no gradient: the loss gets a dual variable, as h does."""

    name = "chambolle-pock"

    def iterate(self, problem: Composite, random: Random) -> Iterator[Iterate]:
        form = form_of(problem)
        f, g = form.f, form.g
        rate = f.conditioning(np.ones(form.dimension))
        fit_step, curvature = rate * f.bend, rate * f.bend * squared_norm(f.A)
        coupling = form.stiffness(curvature or f.l2.max())
        sigma = coupling / form.norm
        tau = MARGIN / (curvature + coupling if form.h.size else curvature or coupling)
        # The ridge joins g's prox as far as that allows, which is all of it unless it varies within a group.
        stiffness = 1 / tau + g.levelled(f.l2)
        (x, y), slopes = form.start(), np.zeros(f.y.size)
        while True:
            yield x, y
            v = slopes / fit_step + f.A @ x
            new_slopes, new_y = fit_step * (v - _loss_prox(f, v, f.weight / fit_step)), form.ascend(x, y, sigma)
            pull = f.transposed @ (2 * new_slopes - slopes) + form.pull(2 * new_y - y) + f.linear + f.l2 * x
            x, y, slopes = g.prox(x - pull / stiffness, 1 / stiffness), new_y, new_slopes


def _loss_prox(f: SmoothPart, v: Floats, step: float) -> Floats:
    """Newton's method. From 0, where the logistic loss bends most, it converges monotonically."""
    z = np.zeros_like(v)
    for _ in range(1 if f.quadratic else 50):
        move = (z - v + step * f.loss.derivative(z, f.y)) / (1 + step * f.loss.hessian_times(z, f.y, np.ones_like(z)))
        z = z - move
        if np.abs(move).max(initial=0) < 1e-8:
            break
    return z


@dataclass(frozen=True)
class LBFGS(Solver):
    """SciPy's L-BFGS-B on the problem with g and h smoothed. An epoch is one evaluation.

    The smoothing is Moreau's. After each stage it is made finer and centred on the latest dual point, which removes its
    bias. A `Box` in g stays exact, as bounds.

    Args:
        memory: How many past steps shape the next.
    """

    memory: int = 10

    name = "l-bfgs"

    def __post_init__(self) -> None:
        whole("memory", self.memory)

    def run(self, problem: Composite, random: Random, watch: Callable[[Iterate], None]) -> None:
        from scipy import optimize

        form = form_of(problem)
        smoothed = _Smoothed(form, watch)
        watch(smoothed.accepted)
        for stage in range(10**9):
            steps = 30 * (stage + 1) if smoothed.rough else 10**9
            options = {"maxcor": int(self.memory), "maxiter": steps, "maxfun": 10**9, "ftol": 0.0, "gtol": 0.0}
            how: dict[str, Any] = {"bounds": smoothed.bounds(), "callback": smoothed.accept, "options": options}
            step = optimize.minimize(smoothed, np.zeros(form.dimension), jac=True, method="L-BFGS-B", **how).x
            if not smoothed.refine(step, 2.0 if stage < 10 else 1.0):
                return


class _Smoothed:
    """A function of the step from an anchor, in a unit of the problem's own.

    SciPy's line search tries steps of length 1, and cannot see a small fall in a large value.
    """

    def __init__(self, form: Form, watch: Callable[[Iterate], None]) -> None:
        self.form, self.watch = form, watch
        self.exact_g = form.g.only(Box)
        self.rough = not self.exact_g or form.h.size > 0
        self.own = form.stiffness(form.f.diagonal.mean())
        self.sigma = self.own / (column_squares(form.M).mean() or 1.0)
        self.v, self.y = np.zeros(form.dimension), np.zeros(form.h.size)
        self.settle(form.start()[0])
        self.accept(np.zeros(form.dimension))

    def settle(self, x: Floats) -> None:
        self.anchor, self.u, self.rise = x, self.form.M @ x, self.form.f.rise_from(x)
        self.unit = float(np.linalg.norm(self.evaluate(np.zeros_like(x))[1])) / self.own or 1.0

    def bounds(self) -> Any:
        from scipy import optimize

        g = self.form.g
        if not (self.exact_g and g.constrains):
            return None
        return optimize.Bounds((g.lower - self.anchor) / self.unit, (g.upper - self.anchor) / self.unit)

    def envelopes(self, move: Floats) -> tuple[float, Floats, Floats]:
        """The sum of the smoothed g and h, and the gradient of each."""
        form = self.form
        value, y = _envelope(form.h, self.u, form.M @ move, self.y, self.sigma)
        own_value, v = (0.0, self.v) if self.exact_g else _envelope(form.g, self.anchor, move, self.v, self.own)
        return value + own_value, v, y

    def evaluate(self, move: Floats) -> tuple[float, Floats]:
        (rise, gradient), (value, v, y) = self.rise(move), self.envelopes(move)
        return rise + value, gradient + v + self.form.pull(y)

    def __call__(self, step: Floats) -> tuple[float, Floats]:
        value, gradient = self.evaluate(self.unit * step)
        self.watch(self.accepted)
        return value / (self.own * self.unit**2), gradient / (self.own * self.unit)

    def accept(self, step: Floats) -> None:
        move = self.unit * step
        x = self.form.g.prox(self.anchor + move + self.v / self.own, 1 / self.own)
        self.accepted = x, self.envelopes(move)[2]

    def refine(self, step: Floats, factor: float) -> bool:
        """Move the anchor and the centres, and say whether any moved."""
        self.accept(step)
        x, (_, v, y) = self.anchor + self.unit * step, self.envelopes(self.unit * step)
        moved = not all(map(np.array_equal, (x, y, v), (self.anchor, self.y, self.v)))
        self.y, self.v, self.sigma, self.own = y, v, self.sigma * factor, self.own * factor
        self.settle(x)
        return moved


def _envelope(term: Any, u: Floats, move: Floats, centre: Floats, stiffness: float) -> tuple[float, Floats]:
    """The value and gradient at u + move of a term smoothed around a dual point."""
    point = term.prox(u + move + centre / stiffness, 1 / stiffness)
    miss = u - point + move
    return term.value(point) + (centre + stiffness * miss / 2) @ miss, centre + stiffness * miss
