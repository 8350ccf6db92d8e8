"""Successive halving over a grid: try every candidate briefly, and give the better ones more."""

import math

from netsim.studies.pilots.contest import Contest, Entry, run_pilots
from netsim.studies.running.runner import Runner

_FACTOR, _MOST_RUNGS = 3, 3


def halve(runner: Runner, contest: Contest, seeds: int) -> None:
    """Each rung has a third of the candidates and three times the budget. The first candidate is never dropped."""
    alive = list(range(len(contest.candidates)))
    rungs = min(_MOST_RUNGS, max(1, math.ceil(math.log(len(alive), _FACTOR) - 1e-9)))
    start, end = runner.span
    for rung in range(rungs):
        runner.span = start + (end - start) * rung / rungs, start + (end - start) * (rung + 1) / rungs
        share = float(_FACTOR) ** (rung + 1 - rungs)
        run_pilots(runner, [(contest, Entry(place, seed, share)) for place in alive for seed in range(seeds)])
        if runner.interrupted:
            return
        alive.sort(key=lambda place: contest.score(contest.results(place, share)))
        kept = [0, *alive[: math.ceil(len(alive) / _FACTOR)]]
        alive = [place for place in alive if place in kept]
    contest.best = alive[0]
