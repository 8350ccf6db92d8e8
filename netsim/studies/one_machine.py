"""The reference curves of a comparison: two methods on one machine that has all the data."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx

from netsim.engine.agent import Agent
from netsim.network.clocks import Periodic
from netsim.network.network import Network
from netsim.problems.pooled import Pooled
from netsim.protocol import Protocol, Setup, name_of
from netsim.simulation.limits import Limits, default_turns
from netsim.studies.running.trials import Trial

PLACE = "one machine"


@dataclass(frozen=True)
class GradientDescent(Protocol):
    """With a proximal step. `step` is by default one over the smoothness of the whole cost."""

    step: float | None = None

    name = "gradient descent"

    def setup(self, lab: Setup) -> dict[str, Any]:
        return {"step": self.step or 1 / lab.problem.lipschitz[0]}

    @staticmethod
    def on_wake(a: Agent) -> None:
        a.x = a.prox(a.x - a.step * a.gradient(a.x), a.step)


@dataclass(frozen=True)
class Nesterov(GradientDescent):
    """The momentum starts anew whenever it points uphill, so the method needs no estimate of the strong convexity."""

    name = "Nesterov's method"

    def setup(self, lab: Setup) -> dict[str, Any]:
        return super().setup(lab) | {"ahead": lab.vectors(lab.problem.start), "t": 1.0}

    @staticmethod
    def on_wake(a: Agent) -> None:
        x = a.prox(a.ahead - a.step * a.gradient(a.ahead), a.step)
        before = 1.0 if (a.ahead - x) @ (x - a.x) > 0 else a.t
        a.t = (1 + math.sqrt(1 + 4 * before**2)) / 2
        a.ahead = x + (before - 1) / a.t * (x - a.x)
        a.x = x


def places(rows: Mapping[Any, Sequence[Trial]]) -> dict[str, tuple[list[Any], Sequence[Trial]]]:
    """A label for each distinct problem, with the networks that it is on and a row of its trials.

    `rows` has one row of trials for each network. A row is cut to its first seed unless the problem changes by seed.
    """
    found: dict[tuple[int, ...], tuple[list[Any], Sequence[Trial]]] = {}
    for network, row in rows.items():
        problems = tuple(dict.fromkeys(id(trial.problem) for trial in row))
        found.setdefault(problems, ([], row[: len(problems)]))[0].append(network)
    if len(found) == 1:
        return dict.fromkeys([PLACE], *found.values())
    return {f"{PLACE}, for {', '.join(map(str, networks))}": (networks, row) for networks, row in found.values()}


def limits_beside(limits: Limits, agents: int, longest: int) -> Limits:
    """One iteration is a round, an epoch, and a gradient at each of the agents.

    A budget of time or messages means nothing on one machine, which then gets the gradients of the `longest` run.
    """
    in_rounds = {"gradients": (limits.gradients or 0) / agents, "rounds": limits.rounds, "epochs": limits.epochs}
    allowed = [in_rounds.get(name, longest / agents) or 0 for name in limits.budgets]
    return Limits(limits.tol, rounds=math.ceil(min(allowed, default=default_turns(agents) / agents)))


def trials_beside(row: Sequence[Trial], limits: Limits) -> dict[str, list[Trial]]:
    """Each method's trials on the problems of that row."""
    alone = Network(nx.empty_graph(1), clock=Periodic())
    pooled = [
        dataclasses.replace(t, problem=Pooled(t.problem), network=alone, limits=limits, engine="simpy", record=0)
        for t in row
    ]
    methods = GradientDescent(), Nesterov()
    return {name_of(method): [dataclasses.replace(trial, protocol=method) for trial in pooled] for method in methods}
