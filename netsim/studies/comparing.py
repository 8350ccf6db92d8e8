"""A sweep over protocols, networks and seeds, with fair budgets and tuned baselines."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from netsim.errors import InputError, whole
from netsim.protocol import parameters_of
from netsim.results.run import DEFAULT_RECORD
from netsim.results.summaries import cost_under
from netsim.simulation.limits import DEFAULT_TOL, Limits
from netsim.studies import grid, one_machine
from netsim.studies.pilots import decaying_steps
from netsim.studies.pilots.candidates import Scales, given_parameters
from netsim.studies.pilots.search import FULL, ROUGH, Search, run_searches
from netsim.studies.running.measuring import checked_metrics, default_aim, default_tol
from netsim.studies.running.preparation import set_up
from netsim.studies.running.runner import Runner
from netsim.studies.running.trials import Progress, Trial, attempt
from netsim.studies.storing import tables
from netsim.studies.storing.comparison import Cell, Comparison, rows_of
from netsim.studies.sweeping import trial_at
from netsim.support.files import PathLike
from netsim.views import comparison as wording

Trials = dict[tuple[Any, Any], list[Trial]]  # by protocol and network, one for each seed
Span = tuple[float, float]


def compare(
    protocols: Any,
    problem: Any,
    networks: Any,
    seeds: int | Iterable[int] = 5,
    *,
    tune: bool = False,
    aim: str | None = None,
    references: bool = False,
    tol: float | dict[str, float] | None = DEFAULT_TOL,
    gradients: int | None = None,
    time: float | None = None,
    messages: int | None = None,
    rounds: int | None = None,
    epochs: float | None = None,
    metrics: Any = None,
    engine: str = "auto",
    record: int = DEFAULT_RECORD,
    out: PathLike | None = None,
    jobs: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each protocol on each network, and find what it costs to reach the tolerance.

    For one seed all protocols meet the same clocks. A method with a decaying step and no `step` given gets
    the best of 1 / max L_n times powers of ten, from pilot runs on another seed. The others run as given
    unless `tune` is set. The table says which rows were tuned, and to what. Other arguments are as in `sweep`.

    Args:
        protocols: A list, or a dict by label.
        problem: A problem, or a function that makes one from the number of agents.
        networks: One network, or a dict by label.
        seeds: How many, from 0, or which.
        tune: Give every protocol 36 pilot runs on each network, with equal limits and on seeds that are not
            reported, to choose the parameters that its `tunable` names. Those that you gave stay as given.
        aim: A metric, such as "accuracy" or "objective". Pilot runs then seek the best last value of it.
        references: Add gradient descent and Nesterov's method on one machine that has all the data, as rows of the
            table and as grey curves. One of their iterations counts as a round, and as a gradient at every agent.
        tol: The gap and consensus error to reach. It holds beside a budget too, unless it is None. A dict
            gives a bound for each of some metrics instead. Costs that move have no default.
        gradients: A budget for each run, as are `time`, `messages`, `rounds` and `epochs`. With none, methods
            with a decaying step get 2,000 gradients per agent, doubled until that covers what the others
            needed, untuned, on the first seed. So do all pilots.
        record: Log this many events in the runs of the first seed, for the report to replay.
        out: A folder that keeps each finished run, and in the end all that `Comparison.save` writes.

    Examples:
        >>> import graphs, netsim, protocols
        >>> problem, network = netsim.averaging([1, 2, 6]), netsim.Network(graphs.path(3))
        >>> result = netsim.compare([protocols.DAPD(), protocols.PWG()], problem, network, 3, gradients=300)
        >>> result.table[["protocol", "outcome"]].values.tolist()
        [['dapd', 'reached'], ['pwg', 'not reached']]
    """
    record = whole("record", record, 0)
    runner, listed = Runner(engine, out, jobs, client, progress), grid.seeds_from(seeds)
    if isinstance(problem, dict | list | tuple):
        raise InputError("compare takes one problem, or a function of the number of agents. For several use sweep.")
    if tune not in (True, False):
        raise InputError(f"tune must be True or False, not {tune!r:.80}. For values of your own, use netsim.tune.")
    points = grid.points(protocols, problem, networks, None, listed)
    problems = [point.problem for point in points]
    if references not in (True, False):
        raise InputError(f"references must be True or False, not {references!r:.80}.")
    if references and any(problem.moving for problem in problems):
        raise InputError("One machine has no clock here, so it cannot follow costs that move. Leave out references.")
    limits = Limits(default_tol(tol, problems), gradients, time, messages, rounds, epochs)
    aim = default_aim(aim, limits.tol, problems)
    metrics = checked_metrics(metrics, limits, problems, aim=aim)
    trials: Trials = {}
    for point in points:
        labels = point.labels["protocol"], point.labels["network"]
        trials.setdefault(labels, []).append(trial_at(point, limits, metrics, engine, record, listed[0]))
    cells = {labels: Cell(*labels) for labels in trials}
    with runner:
        for labels, reason in _misfits(runner, trials).items():
            cells[labels].refuse(reason, [runner.keys.of(trial) for trial in trials.pop(labels)])
        share = 0.9 if references else 1.0
        _run_rows(runner, cells, trials, limits, tune, aim, (0.0, share))
        beside = _references(runner, cells, trials, limits, tune, aim) if references else []
    comparison = Comparison([*cells.values(), *beside], listed, limits.tol, aim, list(metrics))
    if runner.folder:
        comparison._save_in(runner.folder, runner.folder.has)  # the runner has just read or written each
    tables.warn_of_gaps(rows_of([*cells.values(), *beside], listed), saved=out is not None)
    return comparison


def _run_rows(
    runner: Runner, cells: dict[Any, Cell], trials: Trials, limits: Limits, tune: bool, aim: str | None, span: Span
) -> None:
    """Fill the cells, tuning first where that is due. `span` is the stretch of the progress that this covers."""
    scales = {labels: found for labels in trials if (found := _to_search(trials[labels][0], cells[labels], tune))}
    # These wait for a budget or for their parameters.
    later = {k: group for k, group in trials.items() if k in scales or decaying_steps.decays(group[0].protocol)}
    first = {labels: group for labels, group in trials.items() if labels not in later}
    unsearched = [labels for labels in later if labels not in scales]
    effort, cost = FULL if tune else ROUGH, cost_under(limits.budgets)
    total = sum(map(len, trials.values())) + len(scales) * effort.pilots
    runner.span = span[0], span[0]

    def allot(runs: int) -> None:
        runner.span = runner.span[1], runner.span[1] + runs / total * (span[1] - span[0])

    allot(sum(map(len, first.values())))
    _fill(runner, cells, first)
    allowed = dict.fromkeys(later, limits) if limits.budgets else _budgets(runner, cells, later)
    for labels, group in later.items():
        if decaying_steps.decays(group[0].protocol):
            later[labels] = [dataclasses.replace(trial, limits=allowed[labels]) for trial in group]
    searches = {k: Search(scales[k], later[k], allowed[k], cost, effort, aim) for k in scales}
    allot(len(scales) * effort.pilots)
    run_searches(runner, list(searches.values()))
    allot(sum(len(later[labels]) for labels in unsearched))
    _fill(runner, cells, {labels: later[labels] for labels in unsearched})
    runner.span = runner.span[1], span[1]
    _run_winners(runner, cells, searches)


def _references(
    runner: Runner, cells: dict[Any, Cell], trials: Trials, limits: Limits, tune: bool, aim: str | None
) -> list[Cell]:
    """The rows of one machine with all the data, tuned if the others are."""
    found: list[Cell] = []
    places, start = one_machine.places({network: row for (_, network), row in trials.items()}), runner.span[1]
    for done, (place, (networks, row)) in enumerate(places.items()):
        agents = row[0].problem.agents
        runs = [tables.results_of(o) for k, c in cells.items() if k[1] in networks for o in c.outcomes.values()]
        allowed = one_machine.limits_beside(limits, agents, max(run.get("gradients", 0) for run in runs))
        rows = {(name, place): group for name, group in one_machine.trials_beside(row, allowed).items()}
        own = {labels: Cell(*labels, beside=networks, agents=agents) for labels in rows}
        span = tuple(start + (1 - start) * (done + end) / len(places) for end in (0, 1))
        _run_rows(runner, own, rows, allowed, tune, aim, (span[0], span[1]))
        found += own.values()
    return found


def _misfits(runner: Runner, trials: Trials) -> dict[Any, str]:
    """Why each row that is refused cannot run. A protocol or a network that is left with no row is a mistake."""
    refusals = {}
    for labels, group in trials.items():
        runner.solve(group[0])
        with attempt():  # any other error is the run's own failure, and is recorded as one
            try:
                set_up(group[0])
            except InputError as error:
                refusals[labels] = f"{labels[0]} on {labels[1]}: {error}"
    protocols, networks = ({labels[side] for labels in trials if labels not in refusals} for side in (0, 1))
    for (protocol, network), reason in refusals.items():
        if protocol not in protocols or network not in networks:
            raise InputError(reason)
    return refusals


def _fill(runner: Runner, cells: dict[Any, Cell], trials: Trials, quiet: bool = False) -> None:
    outcomes = iter(runner.run([trial for group in trials.values() for trial in group], quiet=quiet))
    for labels, group in trials.items():
        cells[labels].outcomes = {runner.keys.of(trial): next(outcomes) for trial in group}
        if decaying_steps.decays(group[0].protocol) and not decaying_steps.lacks_step(group[0].protocol):
            step = parameters_of(group[0].protocol)["step"]
            cells[labels].step = None if callable(step) else step


def _to_search(trial: Trial, cell: Cell, tune: bool) -> Scales | None:
    """What is to be tuned in this row, if anything. Until that is done, the cell says that it is not tuned."""
    given = given_parameters(trial.protocol)
    cell.setting = wording.setting(wording.UNTUNED, given)
    if not tune and not decaying_steps.lacks_step(trial.protocol):
        return None
    scales = Scales(trial)
    scales.names = [name for name in scales.names if name not in given] if tune else scales.names[:1]
    if not scales.names:
        why = "nothing to tune"
        if scales.reading.error:
            why = f"not tuned, after an error ({scales.reading.error})"
        elif parameters_of(trial.protocol) and not dataclasses.is_dataclass(trial.protocol):
            why = "not tuned, since it is not a dataclass"
        cell.setting = wording.setting(why, given)
    return scales if scales.names else None


def _budgets(runner: Runner, cells: dict[Any, Cell], later: Trials) -> dict[Any, Limits]:
    """For each row, one budget for its network: enough for each method that converges there as it was given.

    It goes by the first seed alone, so that adding seeds leaves the finished runs valid.
    """
    firsts = {labels: tables.results_of(next(iter(c.outcomes.values()), None)) for labels, c in cells.items()}
    untried = {labels: group[0] for labels, group in later.items() if not decaying_steps.decays(group[0].protocol)}
    runner.span = runner.span[1], runner.span[1]
    for labels, found in zip(untried, runner.run(list(untried.values()), tables.results_of, quiet=True), strict=True):
        firsts[labels] = found or firsts[labels]
        cells[labels].bill(firsts[labels].get("gradients", 0), firsts[labels].get("messages", 0))
    budgets = {}
    for labels, (trial, *_) in later.items():
        rivals = [run["gradients"] for k, run in firsts.items() if k[1] == labels[1] and run["status"] == "converged"]
        budgets[labels] = Limits(trial.limits.tol, decaying_steps.default_budget(trial.problem.agents, rivals))
    return budgets


def _run_winners(runner: Runner, cells: dict[Any, Cell], searches: dict[Any, Search]) -> None:
    """The reported seeds have one say in tuning: a winner that diverges on any gives way, and its runs are billed."""
    for labels, search in searches.items():
        cells[labels].bill(search.spent("gradients"), search.spent("messages"))
    pending = list(searches)
    while pending:
        _fill(runner, cells, {labels: _adopt(searches[labels], cells[labels]) for labels in pending}, quiet=True)
        runs = {labels: [tables.results_of(o) for o in cells[labels].outcomes.values()] for labels in pending}
        pending = [
            k for k in pending if any(run["status"] == "diverged" for run in runs[k]) and searches[k].step_back()
        ]
        for labels in pending:
            cells[labels].bill(*(sum(run.get(name, 0) for run in runs[labels]) for name in ("gradients", "messages")))
    for labels in searches:
        runner.say(text for outcome in cells[labels].outcomes.values() if outcome for text in outcome.warnings)


def _adopt(search: Search, cell: Cell) -> list[Trial]:
    """Record a search in its cell, and return the row's trials with the winner's values."""
    if search.best is None:
        return list(search.grounds)
    scales = search.scales
    changes = scales.changes(search.candidates[search.best])
    kept = {name: scales.declared.get(name) for name in scales.names if name not in changes}
    cell.tuned, cell.pilots, cell.pilot_budget = True, len(search.pilots), search.limits.budgets
    withdrawn = [scales.changes(search.candidates[place]) for place in search.withdrawn]
    cell.setting = wording.setting(wording.choice(changes, kept, withdrawn), given_parameters(scales.protocol))
    if decaying_steps.decays(scales.protocol):
        cell.step = kept.get("step")
    return [dataclasses.replace(t, protocol=dataclasses.replace(t.protocol, **changes)) for t in search.grounds]  # type: ignore[type-var]
