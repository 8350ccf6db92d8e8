"""Trying the user's functions before any run. A wrong gradient would mislead the reference optimum too."""

import inspect
import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError
from netsim.problems.custom.costs import Cost, ExactCosts, UserCosts
from netsim.problems.custom.differences import Value, size_of
from netsim.problems.problem import SINGLE
from netsim.problems.terms import Term

_LATER = 1.37  # a time at which moving costs have moved
_DRAWS = (16, 1000)  # of a random gradient: at first, and before it is refused


class Findings(NamedTuple):
    """Whether an agent's `gradient` and `batch_gradient` draw random numbers, and whether it computes in float32."""

    random: bool = False
    random_batches: bool = False
    single: bool = False


def examine(local: UserCosts, agent: int, start: Floats, term: Term) -> Findings:
    """Refuse a cost that cannot be used from `start`, or whose functions contradict each other."""
    cost = local.costs[agent]
    if cost is None:
        return Findings()
    _check_arguments(cost, agent, bool(local.when))
    with np.errstate(all="ignore"):
        _check_start(local, agent, start)
        found = [_Trial(each, agent, start, term).run() for each in (local, local.at(_LATER))[: 1 + len(local.when)]]
    return Findings(*map(any, zip(*found, strict=True)))


def _check_arguments(cost: Cost, agent: int, moving: bool) -> None:
    for name, more in (("value", []), ("gradient", []), ("batch_gradient", ["rows"])):
        arguments = ["x", *["t"] * moving, *more]
        try:
            signature = inspect.signature(getattr(cost, name), follow_wrapped=False)
        except (TypeError, ValueError):  # there is none, or it is written in C
            continue
        try:
            taken = [signature.parameters[each] for each in signature.bind(*arguments).arguments]
        except TypeError:
            taken = []
        # In `lambda x, c=c: ...` the time would silently take the place of c.
        if not taken or any(p.default not in (p.empty, None) and p.name not in ("t", "time") for p in _plain(taken)):
            raise InputError(
                f"Agent {agent}'s {name} must take the arguments ({', '.join(arguments)}), since the problem has "
                f"moving={moving}. It takes ({', '.join(signature.parameters)})."
            )


def _plain(parameters: list[inspect.Parameter]) -> list[inspect.Parameter]:
    """Those after x, with any default that is not None as True, since an array cannot be compared."""
    return [p if p.default is p.empty or p.default is None else p.replace(default=True) for p in parameters[1:]]


def _check_start(local: UserCosts, agent: int, start: Floats) -> None:
    remedy = "Check the dimension, or give a start= at which every cost is defined."
    try:
        finite = math.isfinite(local.value(agent, start)) & np.isfinite(local.gradient(agent, start)).all()
    except InputError:
        raise
    except (ArithmeticError, ValueError, IndexError) as error:
        raise InputError(f"Agent {agent}'s cost fails at the start ({error!r:.200}). {remedy}") from error
    if not finite:
        raise InputError(f"Agent {agent}'s cost or its gradient is not finite at the start. {remedy}")


class _Trial:
    """One cost, at a point near the start that has nothing special about it."""

    def __init__(self, local: UserCosts, agent: int, start: Floats, term: Term) -> None:
        self.local, self.agent, self.cost = local, agent, local.costs[agent]
        guarded = ExactCosts(local, guarded=True)
        self.value, self.gradient = partial(guarded.value, agent), partial(guarded.gradient, agent)
        shift, self.direction = np.random.default_rng(0).random((2, len(start))) + 0.1
        shift *= np.where(start == 0, size_of(start), start / 10)
        for share in (1, 1e-2, 1e-5, 0):
            self.x = term.project(start + share * shift)
            self.height = self.value(self.x)
            if math.isfinite(self.height):
                break

    def run(self) -> Findings:
        x, agent = self.x, self.agent
        if not math.isfinite(self.height):
            return Findings()
        if _varies(lambda: self.value(x)):
            raise InputError(
                f"Agent {agent}'s value differs between two calls at one point. Runs are measured by it, so it must "
                "be the whole cost, with no minibatch or dropout. Only the gradient may be random."
            )
        random = _varies(lambda: self.gradient(x))
        if self._contradiction(_DRAWS[0] if random else 1):
            # A gradient on one row of two may well have repeated itself.
            random = random or _varies(lambda: self.gradient(x), 50)
            if found := self._contradiction(_DRAWS[1] if random else 1):
                raise InputError(
                    f"Agent {agent}'s gradient is not that of its value: along one direction it gives the slope "
                    f"{found[0]:.6g}{' on average' * random}, and the values give {found[1]:.6g}. Correct one of them."
                )
        return Findings(random, self._check_batches(random), self._is_single(random))

    def _contradiction(self, draws: int) -> tuple[float, float] | None:
        """Along the gradient a wrong size shows best, and along a random direction a missing part."""
        directions = np.array([self.gradient(self.x), self.direction])
        gradients = directions[:1] if draws == 1 else (self.gradient(self.x) for _ in range(draws))
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        seen = np.array([(directions @ each, np.abs(directions) @ np.abs(each)) for each in gradients])
        slack = 1e-3 * seen[:, 1].mean(axis=0) + 6 * seen[:, 0].std(axis=0) / math.sqrt(draws)
        for direction, slope, within in zip(directions, seen[:, 0].mean(axis=0), slack, strict=True):
            if np.isfinite(slope) and (miss := _miss(self._secants(direction, slope), slope, within)):
                return slope, slope + miss
        return None

    def _secants(self, direction: Floats, slope: float) -> Iterator[tuple[float, float]]:
        """Over ever shorter steps: the slope by the values, and how much that differs between the two sides."""
        reach = size_of(self.x) * math.sqrt(len(self.x))
        # A change that single precision can show, however large the value.
        step = min(max(0.02 * reach, 0.01 * abs(self.height / slope) if slope else 0), 1e6 * reach)
        while step > 1e-9 * reach:
            ahead, behind = self.value(self.x + step * direction), self.value(self.x - step * direction)
            if ahead != behind or abs(slope) * step > 1e3 * SINGLE * abs(self.height):
                yield (ahead - behind) / (2 * step), abs(ahead - 2 * self.height + behind) / step
            step /= 4

    def _check_batches(self, random: bool) -> bool:
        """Return whether `batch_gradient` is random even on given rows."""
        if not (self.cost and self.cost.rows):
            return False
        parts = [part for part in np.array_split(np.arange(int(self.cost.rows)), 2) if len(part)]
        on = partial(self.local.sampled_gradient, self.agent, self.x)
        if _varies(lambda: on(parts[0])):
            return True
        shares = [len(part) / self.cost.rows * on(part) for part in parts]
        mean, whole = sum(shares), self.gradient(self.x)
        if not random and np.linalg.norm(mean - whole) > 1e-3 * np.linalg.norm(shares):
            raise InputError(
                f"Agent {self.agent}'s batch_gradient does not average to its gradient: over all {self.cost.rows} "
                f"rows it has the norm {np.linalg.norm(mean):.6g}, and the gradient {np.linalg.norm(whole):.6g}. "
                "Scale it as a mean over the rows given, and include any penalty."
            )
        return False

    def _is_single(self, random: bool) -> bool:
        """By the type of the results or, since they may have been converted, by whether a tiny step shows."""
        cost: Any = self.cost
        results = [function(self.x.copy(), *self.local.when) for function in (cost.value, cost.gradient)]
        if any(str(getattr(result, "dtype", "")).endswith(("float32", "float16")) for result in results):
            return True
        gradient = self.gradient(self.x)
        return _ignores_tiny_steps(self.value, self.x, gradient if gradient.any() and not random else self.direction)


def _varies(call: Callable[[], Any], calls: int = 4) -> bool:
    """By more than threads that add in another order can explain."""
    first = call()
    return any(np.linalg.norm(call() - first) > 1e-5 * np.linalg.norm(first) for _ in range(calls - 1))


def _miss(secants: Iterator[tuple[float, float]], slope: float, slack: float) -> float:
    """By how much the values contradict the slope, or 0.

    Long steps err through curvature and kinks, and short ones through rounding, so no one length suits every cost.
    But those errors change with the length, and that of a wrong gradient does not.
    """
    misses, steady = [], 0.0
    for secant, bend in secants:
        misses.append(secant - slope)
        last = np.array(misses[-3:])
        if len(last) > 1 and np.abs(last[-2:]).max() <= slack:
            return 0.0
        if not steady and len(last) == 3 and np.ptp(last) < abs(last[1]) / 4 and abs(last[1]) > max(slack, bend):
            steady = last[1]
    # A value that is partly in single precision is steadily wrong over short steps, and right over long ones.
    vindicated = any(np.abs(pair).max() < abs(steady) / 3 for pair in itertools.pairwise(misses))
    return 0.0 if vindicated else steady


def _ignores_tiny_steps(value: Value, x: Floats, direction: Floats) -> bool:
    """Whether the slope over a step that only double precision resolves is not that over a longer one."""
    step = 1e-3 * size_of(x) / size_of(direction) * direction
    height, rise = abs(value(x)), value(x + step) - value(x - step)
    if not rise:
        return False
    share = 1e-10 * height / abs(rise) + 1e-7
    tiny, short = ((value(x + s * step) - value(x - s * step)) / s for s in (share, min(1e4 * share, 1)))
    return bool(share < 1e-2 and abs(tiny - short) > 0.1 * abs(short))
