"""The options that describe what to minimize."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from typer import Option

from scenarios.cli import choices, specs, starts
from scenarios.cli.data import DataOptions
from scenarios.cli.output import say

_FOR_CLASSES = ("logistic", "softmax")  # which have no minimizer if a plane parts the classes
_DEFAULT_L2 = 0.01


@dataclass
class ProblemOptions:
    cost: Annotated[
        str, Option(help="One of: {costs} (of seeded random values). Some take parameters, as in huber:delta=2.")
    ] = "logistic"
    l2: Annotated[
        float | None, Option("--l2", help=f"Ridge weight. Default 0, but {_DEFAULT_L2} for classes with no --l1.")
    ] = None
    l1: Annotated[
        str | None, Option("--l1", metavar="WEIGHT", help="Lasso weight, or each agent's own, as in 0.1/0/0.2.")
    ] = None
    constraint: Annotated[
        str | None, Option(help="One of {constraints}; or each agent's own, as in box:0,1+none+ball:2.")
    ] = None
    penalty: Annotated[str | None, Option(help="A smooth penalty: {penalties}.")] = None
    intercept: Annotated[bool, Option("--intercept", help="Fit an unpenalised constant.")] = False
    partition: Annotated[
        str | None, Option(help="One of {partitions}, as in dirichlet:0.3, site:COLUMN or iid:3/2/1. Default: iid.")
    ] = None
    batch: Annotated[int | None, Option(help="Rows per stochastic gradient. Default: all the agent's.")] = None
    start: Annotated[str | None, Option(help=starts.HELP)] = None

    def maker(self, source: DataOptions) -> Callable[[int], Any]:
        """A function from the number of agents to the problem."""
        from netsim.errors import one_of

        name = one_of("cost", specs.split(self.cost)[0], choices.names()["costs"])
        build = self._averaging(source) if name == "averaging" else self._fitting(name, source)
        points = None if self.start is None else starts.reader(self.start)

        def make(agents: int) -> Any:
            problem = build(agents)
            if points:
                problem.start_at(points(agents, problem.dimension))
            return problem

        return make

    def _averaging(self, source: DataOptions) -> Callable[[int], Any]:
        import numpy as np

        import netsim

        if self != ProblemOptions("averaging", start=self.start) or source != DataOptions():
            raise netsim.InputError("The averaging cost takes no data, penalty or constraint. Leave them out.")
        return lambda agents: netsim.averaging(1 + np.random.default_rng(0).standard_normal(agents))

    def _fitting(self, name: str, source: DataOptions) -> Callable[[int], Any]:
        import netsim

        build: Callable[..., Any]
        if name in choices.row_losses():
            build = partial(netsim.linear_model, specs.build("cost", self.cost, choices.row_losses()))
        else:
            build = _with_parameters(choices.costs()[name], self.cost)
        options = {
            "l2": self.l2,
            "l1": specs.value_of(self.l1) or None,
            "constraint": _constraints(self.constraint) if self.constraint else None,
            "penalty": specs.build("penalty", self.penalty, choices.makers()["penalties"]) if self.penalty else None,
            "intercept": self.intercept or None,
            "partition": self.partition,
            "batch": self.batch,
        }
        kind, _, column = (self.partition or "").partition(":")
        data = source.load(column if kind == "site" else "")
        if name in _FOR_CLASSES and all(options[key] is None for key in ("l2", "l1", "constraint", "penalty")):
            options["l2"] = _DEFAULT_L2
            say(f"Using --l2 {_DEFAULT_L2}, because without a penalty this cost may have no minimizer.")
        given = {key: value for key, value in (options | {"test": data.test}).items() if value is not None}
        return partial(build, data, **given)


def _with_parameters(builder: Callable[..., Any], spec: str) -> Callable[..., Any]:
    """The builder with what the spec gives for its named parameters, such as a net's layers."""
    own = [each for each in inspect.signature(builder).parameters.values() if each.kind != each.VAR_KEYWORD][2:]

    def bind(*values: Any, **named: Any) -> Callable[..., Any]:
        return partial(builder, **inspect.Signature(own).bind(*values, **named).arguments)

    bind.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    return specs.call(bind, spec, *specs.split(spec)[1:])


def _constraints(text: str) -> Any:
    """One, or a list. A plus sign before a number is that number's."""
    sets = choices.makers()["constraints"]
    parts = re.split(r"\+(?=\s*[a-z])(?!inf)", text, flags=re.IGNORECASE)
    found = [None if specs.split(part)[0] == "none" else specs.build("constraint", part, sets) for part in parts]
    return found if len(found) > 1 else found[0]
