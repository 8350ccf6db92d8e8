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
from netsim.problems.custom.differences import size_of
from netsim.problems.problem import DOUBLE, SINGLE
from netsim.problems.terms import Term

_LATER = 1.37  # a time at which moving costs have moved
_DRAWS = (24, 600)  # of a random gradient: for a suspicion, and for a refusal


class Findings(NamedTuple):
    """Whether an agent's `gradient` and `batch_gradient` draw random numbers, and whether it computes in float32."""

    random: bool = False
    random_batches: bool = False
    single: bool = False


def examine(local: UserCosts, agent: int, start: Floats, own_start: Floats, term: Term) -> Findings:
    """Refuse a cost that is undefined at the common start or the agent's own, or whose functions disagree."""
    cost = local.costs[agent]
    if cost is None:
        return Findings()
    _check_arguments(cost, agent, bool(local.when))
    with np.errstate(all="ignore"):
        for point in (start, own_start):
            _check_start(local, agent, point)
        found = [_Trial(each, agent, start, term).run() for each in (local, local.at(_LATER))[: 1 + len(local.when)]]
    return Findings(*map(any, zip(*found, strict=True)))


def _check_arguments(cost: Cost, agent: int, moving: bool) -> None:
    for name, more in (("value", []), ("gradient", []), ("batch_gradient", ["rows"])):
        arguments = ["x", *["t"] * moving, *more]
        try:
            signature = inspect.signature(getattr(cost, name), follow_wrapped=False)
        except (TypeError, ValueError):  # there is none, or it is written in C
            continue
        if not _takes(signature, arguments):
            raise InputError(
                f"Agent {agent}'s {name} must take the arguments ({', '.join(arguments)}), since the problem has "
                f"moving={moving}. It takes ({', '.join(signature.parameters)})."
            )


def _takes(signature: inspect.Signature, arguments: list[str]) -> bool:
    try:
        bound = signature.bind(*arguments).arguments
    except TypeError:
        return False
    # In `lambda x, c=c: ...` the time would silently take the place of c.
    timed = [signature.parameters[name] for name, argument in bound.items() if argument == "t"]
    return all(each.default is each.empty or each.name in ("t", "time") for each in timed)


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


class _Secant(NamedTuple):
    """The slope of the values over one step: how it misses the gradient's, and two errors that are its own."""

    miss: float
    bend: float
    rounding: float


class _Trial:
    """One cost, at a point near the start that has nothing special about it."""

    def __init__(self, local: UserCosts, agent: int, start: Floats, term: Term) -> None:
        self.local, self.agent, self.cost = local, agent, local.costs[agent]
        guarded = ExactCosts(local, guarded=True)
        self.value, self.gradient = partial(guarded.value, agent), partial(guarded.gradient, agent)
        self.start, self.term, self.precision = start, term, DOUBLE
        self._move(seed=0)

    def _move(self, seed: int) -> None:
        start = self.start
        shift, self.direction = np.random.default_rng(seed).random((2, len(start))) + 0.1
        shift *= np.where(start == 0, size_of(start), start / 10)
        for share in (1, 1e-2, 1e-5, 0):
            self.x = self.term.project(start + share * shift)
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
        self.precision = SINGLE if self._is_single(random) else DOUBLE
        random = random or (self.precision == DOUBLE and _varies(lambda: self.gradient(x), share=1e-12))
        if self._contradiction(_DRAWS[0] if random else 1, 2.5):
            # A gradient on one row of two may well have repeated itself.
            random = random or _varies(lambda: self.gradient(x), 50)
            self._move(seed=1)  # a ReLU's kinks may have lain so as to mislead, but hardly twice
            if found := self._contradiction(_DRAWS[1] if random else 1, 6):
                raise InputError(
                    f"Agent {agent}'s gradient is not that of its value: along one direction it gives the slope "
                    f"{found[0]:.6g}{' on average' * random}, and the values give {found[1]:.6g}. Correct one of them."
                )
        return Findings(random, self._check_batches(random), self.precision == SINGLE)

    def _contradiction(self, draws: int, deviations: float) -> tuple[float, float] | None:
        """Along the gradient a wrong size shows best, and along a random direction a missing part."""
        directions = np.array([sum(self.gradient(self.x) for _ in range(draws)), self.direction])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        gradients = (self.gradient(self.x) for _ in range(draws))
        seen = np.array([(directions @ each, np.abs(directions) @ np.abs(each)) for each in gradients])
        slack = 1e-3 * seen[:, 1].mean(axis=0) + deviations * seen[:, 0].std(axis=0) / math.sqrt(draws)
        for direction, slope, within in zip(directions, seen[:, 0].mean(axis=0), slack, strict=True):
            if np.isfinite(slope) and (miss := _steady_miss(self._secants(direction, slope), within)):
                return slope, slope + miss
        return None

    def _secants(self, direction: Floats, slope: float) -> Iterator[_Secant]:
        """Over ever shorter steps."""
        reach = size_of(self.x) * math.sqrt(len(self.x))
        # A change that single precision can show, however large the value.
        step = min(max(0.02 * reach, 0.01 * abs(self.height / slope) if slope else 0), 1e6 * reach)
        while step > 1e-9 * reach:
            ahead, behind = self.value(self.x + step * direction), self.value(self.x - step * direction)
            rounding = 4 * self.precision * (abs(self.height) + abs(slope) * size_of(self.x)) / step
            if ahead != behind or abs(slope) * step > 1e3 * SINGLE * abs(self.height):
                bend = abs(ahead - 2 * self.height + behind) / step
                yield _Secant((ahead - behind) / (2 * step) - slope, bend, rounding)
            step /= 4

    def _check_batches(self, random: bool) -> bool:
        """Return whether `batch_gradient` is random even on given rows."""
        if not (self.cost and self.cost.rows):
            return False
        parts = [part for part in np.array_split(np.arange(int(self.cost.rows)), 2) if len(part)]
        on = partial(self.local.sampled_gradient, self.agent, self.x)
        try:
            shares = [len(part) / self.cost.rows * on(part) for part in parts]
        except IndexError as error:
            raise InputError(
                f"Agent {self.agent}'s batch_gradient fails on the rows 0 to {self.cost.rows - 1} ({error!r:.200}). "
                "Check the Cost's rows."
            ) from error
        if _varies(lambda: on(parts[0]), 2):
            return True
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
        gradient, size = self.gradient(self.x), size_of(self.x)
        direction = np.sign(gradient) * self.direction

        def sides(step: float) -> Floats:
            return np.array([(self.value(self.x + s * direction) - self.height) / s for s in (step, -step)])

        slope = sides(1e-3 * size).mean() if random else gradient @ direction
        step = 1e-10 * (size + abs(np.divide(self.height, slope)))
        if not step < 1e-3 * size:
            return False
        tiny, longer = sides(step), sides(1e4 * step).mean()
        # The gradient may be wrong, and the longer step may bend. To agree with either is enough.
        agrees = any(abs(tiny.mean() - other) < 0.01 * abs(other) for other in (slope, longer))
        return bool(np.ptp(tiny) < 0.01 * abs(slope) and not agrees)


def _varies(call: Callable[[], Any], calls: int = 4, share: float = 1e-5) -> bool:
    """By more than threads that add in another order can explain."""
    first = call()
    return any(np.linalg.norm(call() - first) > share * np.linalg.norm(first) for _ in range(calls - 1))


def _steady_miss(secants: Iterator[_Secant], slack: float) -> float:
    """By how much the values contradict the gradient, or 0.

    Long steps err through curvature and kinks, and short ones through rounding, so no one length suits every cost.
    But those errors change with the length, and that of a wrong gradient does not.
    """
    seen, steady = [], 0.0
    for secant in secants:
        seen.append(secant)
        last = np.array([each.miss for each in seen[-3:]])
        if len(last) > 1 and np.abs(last[-2:]).max() <= slack:
            return 0.0
        if not steady and len(last) == 3 and abs(last[1]) > max(4 * np.ptp(last), slack, secant.bend, secant.rounding):
            steady = last[1]
    # A value that is partly in single precision is steadily wrong over short steps, and right over long ones.
    agree = [max(abs(each.miss), each.rounding) < abs(steady) / 3 for each in seen]
    return 0.0 if any(map(all, itertools.pairwise(agree))) else steady
