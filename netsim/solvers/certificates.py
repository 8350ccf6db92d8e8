"""How far a point is from optimal, judged without knowing the optimum.

Each error is divided by a size that a change of units or of origin cannot inflate. So neither |x| nor anything's size
at the start may serve alone: both grow with a mere offset in the data.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from netsim.arrays import Floats
from netsim.problems.newton import conjugate_gradient
from netsim.problems.norms import column_squares
from netsim.solvers.form import Form
from netsim.solvers.matrices import positive, scale_rows

EPSILON = float(np.finfo(float).eps)
RECENT = 3  # the samples over which the objective's change is taken
_NO_SIZE, _NO_ERROR = 500, 20  # the roundings within which each counts as zero
_MISFITS = 4  # about how far the first force exceeds the last misfit, where the data has no offset
_UNMOVED = 1e-9  # times the force: within this, the start is the answer, and only the force gives a scale
_SLACK = 100  # how many times the constraints' slack a length may be
_RUNAWAY = 1e6  # times the size of the start and of the first force


class Certificate(NamedTuple):
    """The answer that a pair of iterates stands for, and the errors that `tol` is compared with."""

    x: Floats
    dual: Floats
    objective: float | None
    errors: dict[str, float]
    rounding: float = EPSILON  # about how large an error rounding alone would cause
    hidden: Callable[[], float] = lambda: 0.0  # one more error, too costly to work out before the others are small


Certifier = Callable[[Floats, Floats], Certificate]


def certifier_for(form: Form) -> Certifier:
    """The duality gap where any iterate gives a finite one, and the optimality conditions elsewhere."""
    f, g = form.f, form.g
    ridged = f.l2.all() and np.array_equal(g.levelled(f.l2), f.l2)
    normed = g.radii is not None and not f.l2.any() and not f.linear.any()
    finite = not (form.h.constrains or form.h.opaque or g.opaque)  # a user's prox may hide a constraint
    return _Gap(form) if (ridged or normed) and finite else _Conditions(form)


class Start:
    """The size of something at the start. That spans two samples, as x begins at zero."""

    def __init__(self) -> None:
        self.size, self.samples = 0.0, 0

    def __call__(self, size: float) -> float:
        if self.samples < 2 or not self.size:
            self.size, self.samples = max(self.size, float(size)), self.samples + 1
        return self.size


class Ratios:
    """One sample's relative errors, and how much of them may be rounding."""

    def __init__(self, may_vanish: bool = True) -> None:
        self.errors: dict[str, float] = {}
        self.rounding, self.may_vanish = EPSILON, may_vanish

    def add(self, name: str, error: float, size: float, noise: float) -> None:
        """`noise` is the rounding in the error and in the size. The largest ratio of each name is kept."""
        if self.may_vanish and size <= _NO_SIZE * noise and error <= _NO_ERROR * noise:
            size = noise / EPSILON  # an exact fit: only the numbers that cancel in it give a scale
        if size := size or error:
            error, self.rounding = error / size, max(self.rounding, float(noise / size))
        self.errors[name] = float(np.maximum(error, self.errors.get(name, 0.0)))


class _Base:
    """Lengths are taken in diag(metric) and forces in its inverse, so both are square roots of an objective."""

    def __init__(self, form: Form) -> None:
        self.form = form
        f, curvature = form.f, form.f.diagonal
        shape = form.row_shape(positive(curvature))  # so that each row of M counts, whatever its unit
        squares = column_squares(scale_rows(form.M, np.sqrt(shape)))
        share = np.mean(squares / positive(curvature)) * positive(curvature).mean()
        factor = form.stiffness(curvature.mean()) / (share or 1.0)
        self.sigma, self.metric = factor * shape, form.g.levelled(positive(curvature + factor * squares))
        self.root, self.start = np.sqrt(self.metric), form.start()[0]
        self.targets = np.sqrt(f.weight) * norm(f.y) if f.quadratic else 0.0
        self.travelled = 0.0

    def matched(self, u: Floats, y: Floats) -> tuple[Floats, Floats]:
        """A point near u = Mx, and a subgradient of h there that is near y. At an optimum they are u and y."""
        point = self.form.h.prox(u + y / self.sigma, 1 / self.sigma)
        return point, y + self.sigma * (u - point)

    def noise(self, x: Floats) -> float:
        """The rounding in a length. Where x tends to zero, it is that of the longest move that x has made."""
        self.travelled = max(self.travelled, float(norm(self.root * (x - self.start))))
        return EPSILON * float(max(norm(self.root * x), self.targets, self.travelled))


class _Gap(_Base):
    """Fenchel's dual at the loss's slopes and y. A conjugate at a subgradient s at z is s·z minus the value at z."""

    def __call__(self, x: Floats, y: Floats) -> Certificate:
        form = self.form
        f, g, h = form.f, form.g, form.h
        x = g.project(x)
        z, u = f.A @ x, form.M @ x
        point, y = self.matched(u, y)
        fit, slopes = f.fit(z), f.slopes(z)
        rest = fit + g.value(x) + h.value(u)
        primal = size = rest + f.rest(x)
        pull = f.transposed @ slopes + form.pull(y)
        if f.l2.all():
            # Term by term, since the primal and the dual may share a large constant, which the size leaves out too.
            best = g.prox(-(pull + f.linear) / f.l2, 1 / f.l2)
            gap = (pull + f.linear + f.l2 * (x + best) / 2) @ (x - best) + g.value(x) - g.value(best)
            gap += h.value(u) - h.value(point) - y @ (u - point)
            size = min(abs(primal), rest + np.sum((f.l2 * x + f.linear) ** 2 / f.l2) / 2)
        else:
            # Shrink the dual point until it is feasible. The dual is concave, and at least 0 at the origin.
            dual = fit - slopes @ z + h.value(point) - y @ point
            gap = primal - dual / max(1.0, (np.sqrt(np.bincount(g.groups, pull * pull)) / g.radii).max())
        ratios, noise = Ratios(), self.noise(x)
        ratios.add("gap", gap, size, noise * (np.sqrt(size) + noise))
        return Certificate(x, y, primal, ratios.errors, ratios.rounding)


class _Conditions(_Base):
    """The residuals of 0 ∈ ∇f(x) + ∂g(x) + Mᵀy and of y ∈ ∂h(Mx), and what each may cost the objective."""

    def __init__(self, form: Form) -> None:
        super().__init__(form)
        self.first_force, self.curved = Start(), form.f.diagonal.any()
        self.objectives: list[float] = []

    def __call__(self, x: Floats, y: Floats) -> Certificate:
        form, metric, root = self.form, self.metric, self.root
        f, g, h = form.f, form.g, form.h
        x = g.project(x)
        z, u = f.A @ x, form.M @ x
        point, y = self.matched(u, y)
        fit, gradient, pull = f.fit(z), f.gradient(x, z), form.pull(y)
        slope = gradient + pull
        ahead = g.prox(x - slope / metric, 1 / metric)
        move, miss, noise = x - ahead, u - point, self.noise(x)
        force = self._force(fit, gradient, pull, metric * move - slope)
        residual, violation = float(norm(root * move)), float(norm(np.sqrt(self.sigma) * miss))
        length = self._length(force, x, point, max(residual, violation))
        noise = max(noise, EPSILON * force) if self.curved else noise
        work, blur = force * length, noise * max(force, length)
        objective = fit + f.rest(x) + g.value(x) + h.value(u)

        # An x that runs away drowns every force in its rounding, and that is no exact fit.
        may_vanish = bool(noise <= _RUNAWAY * EPSILON * max(self.first_force.size, float(norm(root * self.start))))
        ratios = Ratios(may_vanish)
        ratios.add("residual", residual, length if self.curved else force, noise)
        ratios.add("residual", slope @ move + g.value(x) - g.value(ahead), work, blur)
        if y.size:
            ratios.add("feasibility", violation, length, noise)
            ratios.add("feasibility", abs(h.value(u) - h.value(point) - y @ miss), work, blur)
        if not h.constrains:
            # On an ill-conditioned problem the residual is small well before the end.
            self.objectives.append(objective)
            ratios.add("change", np.ptp(self.objectives[-RECENT - 1 :]), abs(objective), noise * (force + noise))

        def hidden() -> float:
            probe = Ratios(may_vanish)
            probe.add("fall", self._fall(x, z, ahead, slope, metric * move), work, blur)
            return probe.errors["fall"]

        return Certificate(x, y, objective, ratios.errors, ratios.rounding, hidden)

    def _force(self, fit: float, *terms: Floats) -> float:
        """The largest of the terms that must cancel. If all vanish, the misfit of the rows cancels within ∇f."""
        largest = max(float(norm(term / self.root)) for term in terms)
        floor = self.first_force(largest)
        if self.curved:  # then the first force grows with the distance from the start
            floor = min(floor, 0.0 if self.form.f.linear.any() else _MISFITS * np.sqrt(2 * fit))
        return max(largest, floor)

    def _length(self, force: float, x: Floats, point: Floats, error: float) -> float:
        """How far the force would push x against f's curvature. Without any, the bounds and kinks set the scale.

        A constraint may hold back a force of any size, so this is at most how far x lies from its start or its bounds.
        """
        g, h = self.form.g, self.form.h
        room = float(np.hypot(norm(self.root * g.room(x)), norm(np.sqrt(self.sigma) * h.room(point))))
        if not self.curved:
            return min(room, self.travelled or room)
        reach = max(room, float(norm(self.root * (x - self.start))), error)
        length = min(force, reach) if reach > _UNMOVED * force else force
        # If one constraint pulls all of x far away, only the slack in the others shows the problem's own scale.
        return max(room, length / _RUNAWAY) if h.constrains and 0 < _SLACK * room < length else length

    def _fall(self, x: Floats, z: Floats, ahead: Floats, slope: Floats, residual: Floats) -> float:
        """How far the augmented Lagrangian falls along a rough Newton step.

        Features with a large common offset make a valley so narrow that no gradient shows how far it descends.
        """
        form = self.form
        f, g, M = form.f, form.g, form.M
        free = (ahead > g.lower) & (ahead < g.upper) & ((ahead != g.kink) | (g.left == g.right))

        def bend(v: Floats) -> Floats:
            own = f.weight * (f.transposed @ f.loss.hessian_times(z, f.y, f.A @ v)) + f.l2 * v
            return own + form.pull(self.sigma * (M @ v))

        step = conjugate_gradient(lambda v: free * bend(v), -residual * free, 1 / self.metric, 20, 1e-12, 1e-20)
        falls = []
        for share in 0.25 ** np.arange(6):
            move = g.project(x + share * step) - x
            falls.append(g.value(x) - g.value(x + move) - float((slope + bend(move) / 2) @ move))
        return max(falls)
