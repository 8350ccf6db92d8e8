"""A problem made of the user's own Python functions."""

import copy
from functools import cached_property, partial
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, in_range, number, warn
from netsim.problems.custom import checks, search
from netsim.problems.custom.convexity import is_refuted
from netsim.problems.custom.costs import ExactCosts, UserCosts
from netsim.problems.custom.differences import steepest_bend, steepest_bend_within
from netsim.problems.optimum import Optimum, minimize
from netsim.problems.problem import DOUBLE, SINGLE, Problem
from netsim.problems.scales import Scales, of_costs
from netsim.problems.sums import described
from netsim.problems.terms import Term
from netsim.support.threads import one_thread

_FEW = 100  # coordinates, up to which a gradient by differences is cheap
_MARGIN = 1.2  # on an estimated Lipschitz constant
_ROWS_TRIED, _DRAWS = 64, 12  # for such an estimate
_STATIONARY = 1e-4  # the residual of a given optimum


class Custom(Problem):
    """If the costs move, all that it says of them holds at time 0."""

    local: UserCosts

    def __init__(
        self, local: UserCosts, dimension: int, term: Term, start: Any, convex: bool, options: dict[str, Any]
    ) -> None:
        self.local, self.term, self.convex, self.moving = local, term, convex, bool(local.when)
        self.agents, self.dimension, self._options = len(local.costs), dimension, options
        self.rows = np.array([cost.rows or 1 if cost else 0 for cost in local.costs], dtype=np.int64)
        self._first: Custom | None = None  # of a moment: the moving problem
        self._latest: Custom | None = None  # of a moving problem: the moment that was last asked for
        self._known = options["optimum"] is not None
        self.description = {"cost": "custom", "agents": self.agents, "features": dimension}
        extras = {"moving": self.moving, "batch": local.batch, "optimum": self._known and "given"}
        extras |= {"constraint": described(options["constraint"])}
        self.description |= {name: value for name, value in extras.items() if value}
        self.description |= {} if convex else {"convex": False}
        self.start_at(start)
        with one_thread():
            self._examine()
        if self._known:
            options["optimum"] = options["optimum"] if self.moving else self._given()
            _ = self.optimum

    def _examine(self) -> None:
        origin, agents = self.origin, range(self.agents)
        starts = np.broadcast_to(self.start, (self.agents, self.dimension))
        found = [checks.examine(self.local, agent, origin, starts[agent], self.term) for agent in agents]
        random = frozenset(agent for agent in agents if found[agent].random)
        self.precision = SINGLE if any(each.single for each in found) else DOUBLE
        self._exact = ExactCosts(self.local, random, self.precision)
        self.local.noisy = any(each.random or each.random_batches for each in found)
        self.cheap_gradient = not random or self.dimension <= _FEW
        if random:
            _ = self.lipschitz  # an estimate draws random numbers, which must not happen during a run

    @property
    def exact(self) -> ExactCosts:
        return self._exact

    @property
    def origin(self) -> Floats:
        """The costs may be undefined at zero, so a given start takes its place."""
        if self.given_start is None:
            return super().origin
        return self.term.project(np.atleast_2d(self.given_start).mean(axis=0))

    def at(self, time: float) -> Problem:
        if not self.moving:
            return self
        when = (number("time", time),)
        moment = self._latest
        if moment is None or moment.local.when != when:
            moment = self._with(self.exact.at(*when))
            moment.moving, moment._first, moment._latest = False, self, None
            moment.description = self.description | {"moving": False, "time": when[0]}
            self._latest = moment
        return moment

    def _with(self, exact: ExactCosts) -> "Custom":
        """The same problem on other costs, with the same Lipschitz constants."""
        other = copy.copy(self)
        other.local, other._exact, other.lipschitz = exact.local, exact, self.lipschitz
        for name in ("optimum", "scales", "flaw"):
            vars(other).pop(name, None)
        return other

    @property
    def data(self) -> Any:
        """An option that is left out leaves no trace, so that checkpoints from before it existed keep their keys."""
        prox, penalty, *others = self._options.values()
        own = [] if prox is None and penalty is None else [prox, penalty]
        fields = ("value", "gradient", "lipschitz", "batch_gradient")
        costs = [c and tuple(getattr(c, name) for name in fields[: 4 if c.rows else 3]) for c in self.local.costs]
        return own + costs + ([others] if any(each is not None for each in others) else [])

    def smooth(self, points: list[Floats]) -> list[float]:
        return [sum(self.exact.value(agent, x) for agent in range(self.agents)) for x in points]

    # Lipschitz constants.

    @cached_property
    def lipschitz(self) -> Floats:  # type: ignore[override]
        with one_thread():
            found = np.array([c.lipschitz or self._estimate(n) if c else 0 for n, c in enumerate(self.local.costs)])
        return np.where(found > 0, found, 1e-9 * found.max() or 1.0).astype(float)  # steps divide by it

    def _estimate(self, agent: int) -> float:
        exact, origin = self.exact.leniently(), self.origin
        if agent not in exact.random:
            return _MARGIN * steepest_bend(partial(exact.probe, agent), origin, 30)
        # A few rows' gradients lie mostly along the directions in which the cost bends most.
        draws = np.array([self.local.gradient(agent, origin) for _ in range(_DRAWS)])
        return _MARGIN * steepest_bend_within(partial(exact.value, agent), origin, draws, self.precision)

    @cached_property
    def row_lipschitz(self) -> Floats:  # type: ignore[override]
        found, origin = self.lipschitz.copy(), self.origin
        for agent in np.flatnonzero(self.rows > 1).tolist() if not self.local.noisy else ():
            for row in np.unique(np.linspace(0, self.rows[agent] - 1, _ROWS_TRIED).astype(np.int64)):
                gradient = partial(self.local.sampled_gradient, agent, rows=np.array([row]))
                found[agent] = max(found[agent], _MARGIN * steepest_bend(gradient, origin, 8))
        return found

    # The reference optimum.

    @property
    def reference(self) -> Optimum | None:
        return self.optimum if self.convex or self._known else None

    @cached_property
    def optimum(self) -> Optimum:  # type: ignore[override]
        if not (self.convex or self._known):
            return super().optimum
        # A search may step outside the costs' domain, and must not draw the user's random numbers.
        trial: Any = self._with(self.exact.leniently())
        trial.local = trial.exact
        with one_thread(), np.errstate(all="ignore"):
            x = self._given() if self._known else self._found(trial)
            if x is None:
                return minimize(trial)
            x.flags.writeable = False
            step, unit = trial._step_and_unit(x) if self.cheap_gradient else (np.nan, 1.0)
            optimum = Optimum(x, self.objective(x), step / unit)
        if self._known and not np.isfinite(optimum.value):
            raise InputError("The costs are not finite at the given optimum. Correct it, or leave it out.")
        if self._known and step > _STATIONARY * unit + 100 * self._noise * (unit + np.linalg.norm(x)):
            warn(
                "The given optimum is not a stationary point of F: a proximal gradient step moves it. Gaps and "
                "distances are measured against it all the same. Correct it, or leave it out."
            )
        return optimum

    def _given(self) -> Floats:
        given = self._options["optimum"]
        given = given(*self.local.when) if callable(given) else given
        return self.as_point("optimum", in_range("optimum", given)).copy()

    def _found(self, trial: "Custom") -> Floats | None:
        """None leaves it to the usual search. A moment starts from time 0, so earlier questions change no answer."""
        if not self.cheap_gradient:
            warn(
                "The reference optimum is slow to find, since random gradients are replaced by differences of "
                "values. Give optimum= or convex=False, or an exact gradient with rows= and batch_gradient=."
            )
        rough = self._noise > DOUBLE
        if not (rough or self._first):
            return None
        start = self._first.optimum.x if self._first else self.origin
        x = search.leap(trial, start, self._noise, trial._reach(start))
        if rough and (x is None or not self._first):
            return search.settle(trial, self.origin if x is None else x, self._noise)
        return x

    @property
    def _noise(self) -> float:
        """The relative error of `gradient`."""
        return self.precision ** (2 / 3) if self.exact.random else self.precision

    def _reach(self, x: Floats) -> float:
        """How far the agents pull from x, as a step. It sizes a residual even where the start is optimal."""
        pulls = [self.exact.gradient(agent, x) for agent in range(self.agents)]
        return float(np.linalg.norm(pulls) / self.curvature()[1])

    def _step_and_unit(self, x: Floats) -> tuple[float, float]:
        """The two lengths whose ratio is the residual."""
        step, first = (float(np.linalg.norm(search.step_from(self, each))) for each in (x, self.origin))
        return step, max(first, self._reach(x), 1e-300)

    # How far its errors can be trusted.

    @cached_property
    def scales(self) -> Scales:
        if not self.convex or not self.cheap_gradient:
            return Scales()
        best, exact, agents = self.optimum.x, self.exact.leniently(), np.flatnonzero(self.rows).tolist()
        L = self.lipschitz[agents]
        with np.errstate(all="ignore"):
            gradients = np.array([exact.gradient(n, best) for n in agents])
            pulls = gradients - gradients.mean(axis=0)
            steps = np.array([self.term.project(best - step) for step in pulls / L[:, None]]) - best
            changes = np.array([exact.probe(n, best + s) for n, s in zip(agents, steps, strict=True)]) - gradients
            bends = np.sum(changes * steps, axis=1) / np.sum(steps * steps, axis=1)
        bends = np.where(bends > 0, bends, L)
        if self.given_start is None:
            first_gap = self.objective(self.origin) - self.optimum.value
        else:  # the start may be anywhere, so the gap at zero is taken to be that of a quadratic
            first_gap = float(bends.sum() * (best @ best) / 2)
        doubt = max(1e-12, 1e3 * self.optimum.residual, 100 * self._noise)
        return of_costs(pulls, bends, best, first_gap, doubt)

    @cached_property
    def flaw(self) -> str | None:
        if not self.convex or not self.cheap_gradient:
            return None
        best, exact = self.optimum.x, self.exact.leniently()
        reaches = {float(np.linalg.norm(best - self.origin)), float(np.sqrt(self.scales.square))} - {0.0} or {1.0}
        for n in np.flatnonzero(self.rows).tolist():
            gradient, L, thorough = partial(exact.probe, n), self.lipschitz[n], n not in exact.random
            if any(is_refuted(gradient, L, self.term, best, reach, self._noise, n, thorough) for reach in reaches):
                return (
                    f"Agent {n}'s cost is not convex: its slope falls between two points. The reference optimum "
                    "may then be a local minimum, a saddle or a maximum, so the gap and the status cannot be "
                    "trusted. Pass convex=False to netsim.custom, and runs are judged by the gradient's norm."
                )
        return None
