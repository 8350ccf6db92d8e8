"""What a protocol declares that it needs and tolerates, held against the problem and the network of a run."""

import dataclasses
from collections.abc import Iterable
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from netsim.errors import InputError, one_of, warn
from netsim.network.clocks import Scripted
from netsim.network.mixing import NEEDS
from netsim.problems.averaging import Averaging
from netsim.protocol import Protocol, Setup, name_of
from netsim.support.fingerprint import is_library, is_ours, names_in

# Each condition that a protocol may tolerate, and what a warning calls it.
CONDITIONS = {
    "delay": "messages that take time or cross",
    "loss": "lost messages",
    "duplicates": "duplicated messages",
    "stragglers": "unequal clocks",
    "churn": "agents or links that go down",
    "amnesia": "agents that restart without their memory",
    "compression": "compressed messages",
    "noise": "noisy messages",
    "minibatches": "minibatch gradients",
}
# The engine waits, resends and drops repeats, so these never change the iterates of a protocol in rounds.
HIDDEN_BY_ROUNDS = ("delay", "loss", "duplicates", "stragglers", "churn")
LIMITS = ("exact", "slow", "approximate")
_EITHER = "row or column stochastic"  # which every network's weights are
_OTHERS = "`netsim list` shows the protocols that do."
_UNEQUAL_RATES = 1.5  # drift, and rates estimated from draws, stay below this ratio


class Declarations(NamedTuple):
    """A protocol's class attributes, with what is implied filled in."""

    rounds: bool
    averaging: bool
    proximal: bool
    directed: bool
    tolerates: tuple[str, ...]
    limit: str
    has_server: bool
    private_terms: bool | None
    needs_weights: str | None
    schedules: bool | None


def declarations_of(kind: type[Protocol]) -> Declarations:
    rounds = getattr(kind, "on_round", None) is not None
    given = () if kind.tolerates is None else kind.tolerates
    if not isinstance(given, tuple | list | set | frozenset):
        raise InputError(f'{kind.__name__}.tolerates must be a tuple such as ("delay",), not {given!r:.80}.')
    tolerated = {one_of(f"condition in {kind.__name__}.tolerates:", name, CONDITIONS) for name in given}
    tolerated.update(HIDDEN_BY_ROUNDS if rounds else ())
    # A subclass may have replaced the handler that took the prox, so it does not inherit this claim.
    proximal = vars(kind).get("proximal")
    if proximal is None:
        proximal = "prox" in _named_in(_handlers(kind))
    if (need := _claim(kind, "needs_weights", str)) is not None:
        one_of(f"need in {kind.__name__}.needs_weights:", need, (*NEEDS, _EITHER))
    return Declarations(
        rounds,
        bool(kind.averaging),
        bool(proximal),
        # Mixing over one-way links takes care with the order of the weights, which a subclass may not have taken.
        bool(_claim(kind, "directed", bool) if need == "doubly stochastic" else kind.directed),
        tuple(name for name in CONDITIONS if name in tolerated),
        one_of(f"limit in {kind.__name__}:", kind.limit, LIMITS),
        kind.has_server is True,
        _claim(kind, "private_terms", bool) if proximal else False,
        need,
        _claim(kind, "schedules", bool) if rounds else False,
    )


def owns_need(kind: type[Protocol]) -> bool:
    """Whether `needs_weights` was said of this class as it is, and not of a base that a user has changed."""
    sayer = next(base for base in kind.__mro__ if "needs_weights" in vars(base) or is_ours(base))
    return not _differs(kind, sayer)


def _differs(kind: type, base: type) -> bool:
    behaviour = ["setup", *(name for name in dir(kind) if name.startswith("on_"))]
    return any(getattr(kind, name) is not getattr(base, name, None) for name in behaviour)


def _claim(kind: type[Protocol], name: str, of_type: type) -> Any:
    """A declaration, or None. What a class rules out holds for its subclasses, and what it allows may not.

    A parameter, or an attribute of another type, is the user's own and only happens to have the name.
    """
    owner = next((base for base in kind.__mro__ if name in vars(base)), kind)
    value = getattr(kind, name, None)
    is_parameter = dataclasses.is_dataclass(kind) and any(field.name == name for field in dataclasses.fields(kind))
    if is_parameter or not isinstance(value, of_type):
        return None
    return None if value is True and _differs(kind, owner) else value


def _handlers(kind: type[Protocol]) -> list[Any]:
    return [getattr(kind, name) for name in dir(kind) if name.startswith("on_")]


def _named_in(functions: Iterable[Any], classes: Iterable[type] = ()) -> set[str]:
    """The names in these functions, and in those that they name, libraries apart. `classes` may hold such methods."""
    pending, seen, found = list(functions), set(), set[str]()
    while pending:
        function = pending.pop()
        function = getattr(function, "py_func", None) or getattr(function, "__func__", function)
        if not isinstance(function, FunctionType) or is_library(function) or function in seen:
            continue
        seen.add(function)
        names = names_in(function.__code__)
        found.update(names)
        used = [function.__globals__.get(name) for name in names]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        holders = [value for value in used if isinstance(value, ModuleType | type) and not is_library(value)]
        pending += used + [getattr(holder, name, None) for holder in (*holders, *classes) for name in names]
    return found


def _weights_read(kind: type[Protocol]) -> str | None:
    """Which of `lab.weights` and `lab.metropolis` set-up names. A subclass's own choice comes before its base's."""
    for names in (_named_in([kind.setup]), _named_in([kind.setup], kind.__mro__)):
        if found := [name for name in ("weights", "metropolis") if name in names]:
            return found[0]
    return None


def conditions_in(lab: Setup) -> list[str]:
    """Those of `CONDITIONS` that this run meets."""
    network, problem = lab.network, lab.problem
    present = {
        "delay": lab.delay.any() or network.clock.simultaneous,
        "loss": network.wiring.loss.any(),
        "duplicates": network.wiring.links["duplicate"].any(),
        "stragglers": lab.rates.max() > _UNEQUAL_RATES * lab.rates.min() and not isinstance(network.clock, Scripted),
        "churn": network.wiring.outages,
        "amnesia": any(outage.forget for outage in network.wiring.outages),
        "compression": network.compress,
        "noise": network.noise,
        "minibatches": problem.local.noisy or 0 < problem.local.batch < np.max(problem.rows),
    }
    return [name for name in CONDITIONS if present[name]]


def vet(protocol: Protocol, lab: Setup) -> None:
    """Refuse a problem or a network that the protocol cannot run, and warn of one outside its theory."""
    name, kind = name_of(protocol), type(protocol)
    declared = declarations_of(kind)
    _vet_links(name, declared, lab)
    _vet_problem(name, declared, lab)
    _vet_weights(name, kind, declared, lab)
    if kind.tolerates is not None and (outside := [c for c in conditions_in(lab) if c not in declared.tolerates]):
        warn(
            f"{name} is outside its theory with {' and '.join(CONDITIONS[c] for c in outside)}, so it may diverge "
            f"or settle at the wrong point. It tolerates: {', '.join(declared.tolerates) or 'ideal links only'}."
        )


def _vet_links(name: str, declared: Declarations, lab: Setup) -> None:
    wiring = lab.network.wiring
    if wiring.schedule is not None and not declared.rounds:
        raise InputError(
            f"{name} is asynchronous, so it has no rounds for a schedule to follow. To change the graph with time, "
            "give faults=[netsim.Switching(...)] in place of the schedule."
        )
    if wiring.schedule is not None and declared.schedules is False:
        raise InputError(
            f"{name} needs the same graph in every round, and this network has a schedule. Leave that out, or use a "
            f"protocol that takes one, such as DGD or GradientTracking: {_OTHERS}"
        )
    if (wiring.topology.directed or wiring.directed) and not declared.directed:
        raise InputError(
            f"{name} needs links that go both ways, and this {'graph' if wiring.topology.directed else 'schedule'} is "
            f"directed. Make it undirected, or use a protocol that declares `directed = True`: {_OTHERS}"
        )


def _vet_problem(name: str, declared: Declarations, lab: Setup) -> None:
    problem = lab.problem
    if declared.averaging and not isinstance(problem, Averaging):
        raise InputError(
            f"{name} only averages, and cannot minimize this cost. Give it netsim.averaging(values) (--cost averaging)."
        )
    if declared.averaging and problem.given_start is not None and np.any(problem.given_start != problem.data):
        raise InputError(
            f"{name} averages the values that its agents start from, so it cannot start anywhere else. Leave `start` "
            "out, or use a protocol that takes gradients, such as NIDS."
        )
    if not problem.term.absent and not declared.proximal:
        raise InputError(
            f"{name} takes no proximal step, so it would ignore this problem's l1 term or constraint. Leave that "
            f"out, or use a protocol that calls a.prox or declares `proximal = True`: {_OTHERS}"
        )
    if problem.term.private and not problem.term.absent and declared.private_terms is False:
        raise InputError(
            f"{name} needs all agents to share one g, and with a private term at each it would settle at the wrong "
            f"point. Give one term for all, or use a protocol that takes private ones, such as DAPD, NIDS, PGEXTRA or "
            f"ADMM: {_OTHERS}"
        )


def _vet_weights(name: str, kind: type[Protocol], declared: Declarations, lab: Setup) -> None:
    wiring = lab.network.wiring
    mixing, scheduled = wiring.mixing, wiring.schedule is not None
    if not (mixing.chosen or scheduled or wiring.topology.directed):
        return  # Metropolis weights on two-way links meet every need
    read = _weights_read(kind)
    # `a.mix` gives the agent what is left of 1. A protocol that pushes has its own shares unless some are chosen.
    need = declared.needs_weights or ("row stochastic" if read == "weights" else None)
    applies = need != _EITHER and (mixing.chosen or read == "weights" or need != "column stochastic")
    if need and applies and (flaw := mixing.lacks(need)):
        remedy = (
            "Give such weights, or leave `weights` out."
            if mixing.chosen
            else "Give such `weights`, or links that go both ways, or use a protocol that pushes, such as PushPull."
        )
        whose = "this network" if mixing.chosen else "the default ones"
        message = f"{name} needs {need} weights, but in {whose} {flaw}. {remedy}"
        if mixing.chosen or scheduled or not declared.needs_weights or owns_need(kind):
            raise InputError(message)
        warn(message)  # a subclass that declares `directed` may have its own way to mix
    if mixing.chosen and read == "metropolis":
        warn(f"{name} mixes with lab.metropolis, so the network's weights have no effect on it. Use lab.weights.")
    follows = read == "weights" if read else "schedule" in _named_in([kind.setup], kind.__mro__)
    if scheduled and declared.schedules is None and not follows and "heard" not in _named_in(_handlers(kind)):
        warn(
            f"Under a schedule only some neighbours are heard in a round, and {name} may mix old messages from the "
            "others. Mix with lab.weights, or ask a.heard(), or declare `schedules = True` if that is as meant."
        )
