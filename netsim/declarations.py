"""What a protocol declares that it needs and tolerates, held against the problem and the network of a run."""

from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from netsim.errors import InputError, one_of, warn
from netsim.network.clocks import Scripted
from netsim.problems.averaging import Averaging
from netsim.protocol import Protocol, Setup, name_of
from netsim.support.fingerprint import is_library, names_in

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
_UNEQUAL_RATES = 1.5  # drift, and rates estimated from draws, stay below this ratio


class Declarations(NamedTuple):
    """A protocol's class attributes, with what is implied filled in."""

    rounds: bool
    averaging: bool
    proximal: bool
    directed: bool
    tolerates: tuple[str, ...]
    limit: str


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
        proximal = _names_prox([getattr(kind, name) for name in dir(kind) if name.startswith("on_")])
    return Declarations(
        rounds,
        bool(kind.averaging),
        bool(proximal),
        bool(kind.directed),
        tuple(name for name in CONDITIONS if name in tolerated),
        one_of(f"limit in {kind.__name__}:", kind.limit, LIMITS),
    )


def _names_prox(pending: list[Any]) -> bool:
    """Whether these functions, or any of the user's that they name, mention `prox`."""
    seen = set()
    while pending:
        function = pending.pop()
        function = getattr(function, "py_func", None) or getattr(function, "__func__", function)
        if not isinstance(function, FunctionType) or is_library(function) or function in seen:
            continue
        seen.add(function)
        names = names_in(function.__code__)
        if "prox" in names:
            return True
        used = [function.__globals__.get(name) for name in names]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        holders = [value for value in used if isinstance(value, ModuleType | type) and not is_library(value)]
        pending += used + [getattr(holder, name, None) for holder in holders for name in names]
    return False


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
        "minibatches": 0 < problem.local.batch < np.max(problem.rows),
    }
    return [name for name in CONDITIONS if present[name]]


def vet(protocol: Protocol, lab: Setup) -> None:
    """Refuse a problem or a network that the protocol cannot run, and warn of one outside its theory."""
    name, kind = name_of(protocol), type(protocol)
    declared = declarations_of(kind)
    others = "`netsim list` shows the protocols that do."
    if lab.network.wiring.topology.directed and not declared.directed:
        raise InputError(
            f"{name} needs links that go both ways, and this graph is directed. Make it undirected, or use a "
            f"protocol that declares `directed = True`: {others}"
        )
    if declared.averaging and not isinstance(lab.problem, Averaging):
        raise InputError(
            f"{name} only averages, and cannot minimize this cost. Give it netsim.averaging(values) (--cost averaging)."
        )
    if not lab.problem.term.absent and not declared.proximal:
        raise InputError(
            f"{name} takes no proximal step, so it would ignore this problem's l1 term or constraint. Leave that "
            f"out, or use a protocol that calls a.prox or declares `proximal = True`: {others}"
        )
    if kind.tolerates is not None and (outside := [c for c in conditions_in(lab) if c not in declared.tolerates]):
        warn(
            f"{name} is outside its theory with {' and '.join(CONDITIONS[c] for c in outside)}, so it may diverge "
            f"or settle at the wrong point. It tolerates: {', '.join(declared.tolerates) or 'ideal links only'}."
        )
