"""What all solvers have in common."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NoReturn

import numpy as np

from netsim.arrays import Floats, Values
from netsim.errors import InputError, number, warn
from netsim.solvers.form import Form

# The primal and dual iterates. A dual that costs something comes as a function, called only if it is looked at.
Iterate = tuple[Floats, Floats | Callable[[], Floats]]
Random = np.random.Generator

# The share of a step's bound that is taken. At 0.99 the stiffest direction would ring for hundreds of epochs.
MARGIN = 0.95
_POSITIVE = ("tau", "sigma", "rho", "beta")


@dataclass(frozen=True)
class Solver:
    """A frozen dataclass of parameters. Parameters of the same name mean the same in every solver.

    `solve` calls `run`. A solver defines `iterate`, or `run` itself if a library owns its loop.
    """

    name: ClassVar[str]

    def __post_init__(self) -> None:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        for name in _POSITIVE:
            if given.get(name) is not None:
                number(name, given[name], 0, strict=True)
        inertia = number("inertia", given.get("inertia", 0), 0, 1)
        relaxation = number("relaxation", given.get("relaxation", 1), 0, 2, strict=True)
        if inertia >= 1 / 3 or relaxation > 1:
            warn("The safe range is inertia < 1/3 and relaxation <= 1. Outside it the solver may diverge.")

    def iterate(self, problem: Any, random: Random) -> Iterator[Iterate]:
        """Set up, yield the start, then yield after each epoch. Ending means that no more progress can be made."""
        raise NotImplementedError

    def run(self, problem: Any, random: Random, watch: Callable[[Iterate], None]) -> None:
        """Show `watch` each iterate. It stops the solver by raising."""
        for iterate in self.iterate(problem, random):
            watch(iterate)


def refuse(solver: Solver, what: str, remedy: str = "Use vu-condat, which takes every combination.") -> NoReturn:
    raise InputError(f"{solver.name} cannot take {what}. {remedy}")


def refuse_h(solver: Solver, form: Form) -> None:
    if form.h.size:
        refuse(solver, f"a term h(Mx), and this problem has h = {form.h.name}")


def refuse_opaque(solver: Solver, form: Form) -> None:
    for name, term in (("g", form.g), ("h", form.h)):
        if term.opaque:
            what = f"{name} = {term.name}: its loop knows only the built-in terms: no subclass, no Ball off centre"
            refuse(solver, what, "Use a full-vector solver, such as fista or vu-condat.")


def primal_step(solver: Solver, tau: float | None, stiffness: Values) -> Values:
    """The user's primal step, or else a share of its bound, 1/stiffness."""
    if tau is None:
        return MARGIN / stiffness
    if tau * np.max(stiffness) > 1 + 1e-12:
        warn(f"tau = {tau:.4g} is above its proven bound, {1 / np.max(stiffness):.4g}, so {solver.name} may diverge.")
    return tau


def kappa(inertia: float) -> float:
    """The share of f's Lipschitz constant that an inverse step must exceed: a half, and more with inertia."""
    return (1 + 2 * inertia) / (2 + 2 * inertia)


def extrapolated(
    step: Callable[..., tuple[Floats, ...]], start: tuple[Floats, ...], inertia: float, relaxation: float
) -> Iterator[tuple[Floats, ...]]:
    """The inertial Krasnosel'skii-Mann iteration: step from the extrapolated point, and go a share of the way."""
    now = ahead = start
    while True:
        yield now
        new = step(*ahead)
        if relaxation != 1:
            new = tuple(w + relaxation * (z - w) for z, w in zip(new, ahead, strict=True))
        ahead = tuple(z + inertia * (z - old) for z, old in zip(new, now, strict=True)) if inertia else new
        now = new
