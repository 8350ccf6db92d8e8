"""The local update of the methods with a decaying step."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim import Agent, Delay, Protocol, Setup
from netsim.arrays import Floats, Values
from netsim.errors import InputError, number, warn

_TRIED = 10  # steps of a user's function, before the run. It may be a table that ends with the budget


def next_step(a: Agent) -> float:
    """step / k^decay, at the agent's k-th gradient, within the bounds that `debiased` explains."""
    a.k += 1
    if hasattr(a, "step_lag"):
        return scheduled_step(a, a.step_lag)
    step, shrink = a.step, a.k**a.decay
    if a.pace > 0:
        step = step * ((1 + a.pace * a.now) / (1 + a.k)) ** (1 - a.decay)
    return min(step / shrink, max(a.longest / shrink, a.stable))


def scheduled_step(a: Agent, lag: float) -> float:
    """The user's k-th step. An agent that computes `lag` times less often than the mean stands in for so many."""
    if a.pace > 0:
        lag = lag * (1 + a.pace * a.now) / (1 + a.k)
    plain = a.step_at(int(a.k))
    step = lag * a.step_at(max(int(lag * a.k + 0.5), 1)) / a.step_say
    if not (0 <= step < math.inf and 0 <= plain < math.inf):
        raise InputError("The function given as step returned a negative, infinite or NaN step. Check it for large k.")
    return min(step, max(2 * plain, a.stable))


def descent(a: Agent) -> Floats:
    """Where a proximal gradient step on f_n + g_n leads from x."""
    size = next_step(a)
    return a.prox(a.x - size * a.gradient(a.x), size)


@dataclass(frozen=True)
class DecayingStep(Protocol):
    step: float | Callable[[int], float] | None = None
    decay: float = 0.75

    limit = "slow"

    def __post_init__(self) -> None:
        number("decay", self.decay, 0)
        if callable(self.step):
            _check_function(self.step)
            if self.decay not in (0, type(self).decay):
                raise InputError(f"step is a function of k, so decay = {self.decay:g} would be ignored. Leave it out.")
        elif self.step is not None:
            number("step", self.step, 0, strict=True)

    def tunable(self, lab: Setup) -> dict[str, float]:
        return {} if callable(self.step) else {"step": float(self.step or self.default_step(lab))}

    def default_step(self, lab: Setup) -> float:
        return lab.problem.grace**self.decay / lab.problem.lipschitz.max()

    def descent_variables(self, lab: Setup) -> dict[str, Any]:
        """What `descent` needs."""
        L = lab.problem.lipschitz.max()
        shared = {"k": 0, "pace": 0, "step_say": 1, "longest": np.inf, "stable": 1 / L}
        if callable(self.step):
            return shared | {"step": self.step(1), "decay": 0, "step_at": self.step, "step_lag": 1}
        step = self.step or self.default_step(lab)
        if lab.problem.moving and self.decay:
            warn("These costs move, and a step that decays falls ever further behind them. Give decay=0.")
        elif lab.problem.convex and not lab.problem.moving and not 0.5 < self.decay <= 1:
            unstable = f", and a step above 2/L = {2 / L:.4g} may diverge" if step > 2 / L else ""
            warn(
                f"decay = {self.decay:g} is outside the proven range 0.5 < decay <= 1: "
                f"the run may stop short of the optimum{unstable}."
            )
        return shared | {"step": step, "decay": self.decay}

    def debiased(self, lab: Setup, rates: Floats, say: Values = 1.0, *, paced: bool = False) -> dict[str, Any]:
        """The same, with steps that make all costs weigh alike, given each agent's gradients per second and its say.

        Where that more than doubles a step, it is held to the stable 1 / L until it has decayed so far. If `paced`,
        the rates are only a forecast, and an agent that finds itself behind lengthens its steps to match.
        """
        variables = self.descent_variables(lab)
        if not rates.all():
            return variables
        if callable(self.step):
            return variables | {"step_lag": rates.mean() / rates, "step_say": say, "pace": rates if paced else 0}
        plain = variables["step"]
        step = plain * (rates.mean() / rates) ** (1 - self.decay) / say
        return variables | {"step": step, "longest": 2 * plain, "pace": rates if paced else 0}


def _check_function(step: Callable[[int], float]) -> None:
    sizes: list[float] = []
    for k in range(1, _TRIED + 1):
        try:
            size = step(k)
        except Exception as error:
            if sizes and isinstance(error, LookupError):
                break
            raise InputError(
                f"step({k}) fails with {type(error).__name__}: {error}. Give a function of the count k = 1, 2, ..., "
                "such as lambda k: 5 / (k + 100)."
            ) from error
        sizes.append(number(f"step({k})", size, 0))
    if not any(sizes):
        raise InputError(f"step(k) is 0 for k = 1 to {_TRIED}, so the run would not move. Return positive steps.")


def received_rates(lab: Setup, sent_per_link: Floats) -> Floats:
    """How many messages reach each agent per second."""
    return np.bincount(lab.target, sent_per_link * lab.delivery, lab.agents).astype(float)


def gradients_take_time(lab: Setup) -> bool:
    return isinstance(lab.network.compute, Delay) or bool(np.any(lab.network.compute))
