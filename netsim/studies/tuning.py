"""Choosing a protocol's parameters by pilot runs."""

import dataclasses
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from netsim.engine.plan import check_fit
from netsim.errors import InputError, one_of, whole
from netsim.network.network import Network
from netsim.problems.problem import Problem
from netsim.protocol import Protocol, handlers_of, name_of, parameters_of
from netsim.simulation.limits import DEFAULT_TOL, Limits
from netsim.studies import grid
from netsim.studies.pilots import decaying_steps
from netsim.studies.pilots.candidates import Scales, given_parameters
from netsim.studies.pilots.contest import FIRST_PILOT_SEED, Contest, Pilot, broke
from netsim.studies.pilots.halving import halve
from netsim.studies.pilots.search import FULL, Search, run_searches
from netsim.studies.running.runner import Runner
from netsim.studies.running.trials import Progress, Trial
from netsim.studies.storing import tables
from netsim.support.files import PathLike

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """What `tune` returns.

    Attributes:
        protocol: The winner, ready to run.
        parameters: Its values of the parameters that were tuned. None is a default that was kept.
        table: One row for each pilot run, as from `sweep`, with the `share` of the budget that it had.
        cost: The `runs`, `gradients`, `messages` and `wall_seconds` of all the pilots together.
    """

    protocol: Protocol
    parameters: dict[str, Any]
    table: "pd.DataFrame"
    cost: dict[str, float]

    def __repr__(self) -> str:
        chosen = ", ".join(f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v!r}" for k, v in self.parameters.items())
        return (
            f"Tuning({name_of(self.protocol)}: {chosen}; found with {self.cost['runs']:,} pilot runs, "
            f"{self.cost['gradients']:,} gradients and {self.cost['messages']:,} messages)"
        )


def tune(
    protocol: Protocol,
    problem: Problem,
    network: Network,
    over: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    *,
    cost: str = "gradients",
    tol: float | None = DEFAULT_TOL,
    gradients: int | None = None,
    time: float | None = None,
    messages: int | None = None,
    rounds: int | None = None,
    engine: str = "auto",
    out: PathLike | None = None,
    jobs: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Tuning:
    """Find the parameters that reach the tolerance most cheaply, or else come nearest.

    Without `over`, this is the search of `compare(tune=True)`, over the parameters that `protocol.tunable` names.
    With it, all combinations get a ninth of the budget, the best third of them a third, and the best third of
    those all of it. Either way the protocol as given stays in to the end, so the winner is no worse on the pilots'
    seeds. Those start at 10**12, apart from any that you report. Other arguments are as in `sweep`.

    Args:
        protocol: Its other parameters are kept. Without `over`, so are those that you gave, unless that leaves
            none to tune: then the search starts from them.
        problem: What to tune on.
        network: Where to tune.
        over: The values to try for each parameter.
        seeds: With `over`, how many pilots each candidate gets at each budget, by default 2. Without it, how
            many each finalist gets, by default 4.
        cost: What to save: "gradients", "messages", "floats_sent", "time" or another count.
        tol: It holds beside a budget too. With None, candidates are ranked by their last errors.
        gradients: The full budget of a pilot, as are `time`, `messages` and `rounds`. With none of them it
            is twice what the protocol as given needs, or 2,000 per agent if that does not reach `tol`.

    Example:
        >>> import graphs, netsim, protocols
        >>> problem, network = netsim.averaging(range(5)), netsim.Network(graphs.ring(5))
        >>> netsim.tune(protocols.DAPD(rho=1000), problem, network, {"rho": [0.1, 10]}, gradients=900).parameters
        {'rho': 10}
    """
    limits = Limits(tol, gradients, time, messages, rounds)
    seeds = (2 if over else FULL.seeds) if seeds is None else whole("seeds", seeds)
    one_of("cost", cost, tables.COSTS)
    handlers_of(protocol)
    check_fit(problem, network)
    if not hasattr(protocol, "__dataclass_fields__"):
        raise InputError(f"To be tuned, {name_of(protocol)} must be a dataclass of its parameters.")
    runner = Runner(engine, out, jobs, client, progress)
    ground = Trial(protocol, problem, network, limits, FIRST_PILOT_SEED, runner.engine)
    if over:
        labels, candidates = _grid(protocol, over)
        contest = Contest(candidates, [ground], limits, cost)
    else:
        runner.solve(ground)
        contest = Search(_scales(ground), [ground], limits, cost, FULL._replace(seeds=seeds))
    with runner:
        sizing: list[Pilot] = []
        if not limits.budgets:
            runner.span = 0.0, 0.1
            contest.limits, sizing = _budget(runner, ground)
            runner.span = 0.1, 1.0
        if isinstance(contest, Search):
            run_searches(runner, [contest])
            labels = [{name: getattr(each, name) for name in contest.scales.names} for each in contest.candidates]
        else:
            halve(runner, contest, seeds)
    if contest.best is None:
        raise KeyboardInterrupt  # half a search has no winner; `out` has kept its pilots
    contest.pilots[:0] = sizing
    table = tables.tabulate(
        (labels[place] | {"share": share, "seed": seed}, key, results)
        for place, share, seed, key, results in contest.pilots
    )
    winner, final = contest.candidates[contest.best], contest.results(contest.best)
    if all(map(broke, final)):
        raise InputError(f"No candidate ran to the end. Try other values. The best one: {final[0]['reason']}")
    runner.say(filter(None, (results["warnings"] for results in final)))
    if over:  # a search is bound to try values that set-up refuses
        tables.warn_of_gaps(table, saved=out is not None)
    spent = {name: contest.spent(name) for name in ("gradients", "messages", "wall_seconds")}
    parameters = {name: getattr(winner, name) for name in labels[0]}
    return Tuning(winner, parameters, table, {"runs": table["key"].nunique(), **spent})


def _scales(ground: Trial) -> Scales:
    scales, given = Scales(ground), given_parameters(ground.protocol)
    if not scales.names:
        known = ", ".join(parameters_of(ground.protocol))
        remedy = f" Say what to try, as in over={{name: [values]}}. The parameters are: {known}." if known else ""
        raise InputError(scales.reading.error or f"{name_of(ground.protocol)} has nothing to tune by scaling.{remedy}")
    scales.names = [name for name in scales.names if name not in given] or scales.names
    return scales


def _grid(protocol: Any, over: Any) -> tuple[list[dict[str, Any]], list[Protocol]]:
    """The protocol as given comes first."""
    known = parameters_of(protocol)
    axes = grid.axes_from(over)
    for name in axes:
        one_of(f"parameter of {name_of(protocol)}", name, known)
    given = {name: next(iter(axis)) for name, axis in grid.axes_from({n: [known[n]] for n in axes}).items()}
    labels = [dict(zip(axes, choice, strict=True)) for choice in itertools.product(*axes.values())]
    labels = [choice for choice in labels if choice != given]
    values = [{name: axes[name][label] for name, label in choice.items()} for choice in labels]
    return [given, *labels], [protocol, *(dataclasses.replace(protocol, **choice) for choice in values)]


def _budget(runner: Runner, ground: Trial) -> tuple[Limits, list[Pilot]]:
    """Twice the gradients that the protocol as given needs. That run is a pilot too, and is billed."""
    fallback = Limits(ground.limits.tol, decaying_steps.default_budget(ground.problem.agents))
    if decaying_steps.decays(ground.protocol):
        return fallback, []
    results = runner.run([ground], keep=tables.results_of, quiet=True)[0] or tables.results_of(None)
    needed = results["gradients"] if results["status"] == "converged" else 0
    limits = Limits(ground.limits.tol, 2 * needed) if needed else fallback
    return limits, [Pilot(0, float("inf"), ground.seed, runner.keys.of(ground), results)]
