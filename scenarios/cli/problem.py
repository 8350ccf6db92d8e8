"""The options that describe what to minimize, and when to stop."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option

from scenarios.cli import choices, specs
from scenarios.cli.data import DataOptions
from scenarios.cli.output import say

_FOR_CLASSES = ("logistic", "softmax")  # which have no minimizer if a plane parts the classes
_DEFAULT_L2 = 0.01


@dataclass
class ProblemOptions:
    cost: Annotated[str, Option(help="One of: {costs} (of seeded random values).")] = "logistic"
    l2: Annotated[
        float | None, Option("--l2", help=f"Ridge weight. Default 0, but {_DEFAULT_L2} for classes with no --l1.")
    ] = None
    l1: Annotated[float, Option("--l1", help="Lasso weight.")] = 0.0
    constraint: Annotated[str | None, Option(help="One of {constraints}.")] = None
    intercept: Annotated[bool, Option("--intercept", help="Fit an unpenalised constant.")] = False
    partition: Annotated[str, Option(help="One of {partitions}, as in dirichlet:0.3.")] = "iid"
    batch: Annotated[int | None, Option(help="Rows per stochastic gradient. Default: all the agent's.")] = None

    def maker(self, source: DataOptions) -> Callable[[int], Any]:
        """A function from the number of agents to the problem."""
        import numpy as np

        import netsim
        from netsim.errors import one_of

        if one_of("cost", self.cost, choices.names()["costs"]) == "averaging":
            if self != ProblemOptions(self.cost) or source != DataOptions():
                raise netsim.InputError("The averaging cost takes no data, penalty or constraint. Leave them out.")
            return lambda agents: netsim.averaging(1 + np.random.default_rng(0).standard_normal(agents))
        sets = choices.makers()["constraints"]
        constraint = specs.build("constraint", self.constraint, sets) if self.constraint else None
        data, test = source.load_with_test()
        l2 = self.l2 or 0.0
        if self.l2 is None and self.cost in _FOR_CLASSES and not self.l1 and not constraint:
            l2 = _DEFAULT_L2
            say(f"Using --l2 {l2}, because without a penalty this cost may have no minimizer.")
        build = choices.costs()[self.cost]
        options = {"l1": self.l1, "partition": self.partition, "intercept": self.intercept, "batch": self.batch}
        return lambda agents: build(data, agents, l2=l2, constraint=constraint, test=test, **options)


@dataclass
class LimitOptions:
    tol: Annotated[
        float | None,
        Option(help="Stop at this gap and consensus error. Default 1e-8; `run` drops that default if given a budget."),
    ] = None
    gradients: Annotated[float | None, Option(help="Stop after so many gradients.")] = None
    time: Annotated[float | None, Option(help="Stop at this simulated time.")] = None
    messages: Annotated[float | None, Option(help="Stop after so many messages.")] = None
    rounds: Annotated[float | None, Option(help="Stop after so many rounds.")] = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}
