"""Candidate settings of one protocol, their pilot runs, and how those are scored."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from netsim.protocol import Protocol
from netsim.simulation.limits import Limits
from netsim.studies.pilots.judging import Results, broke, judged, mark_laggards
from netsim.studies.running.runner import Runner
from netsim.studies.running.trials import Trial

# Pilots use seeds from here on, so that no reported run is one that a parameter was chosen on.
FIRST_PILOT_SEED = 10**12

Score = tuple[int, int, int, float, float]


class Entry(NamedTuple):
    """A pilot to be run."""

    place: int  # of its candidate
    seed: int  # counted from the first pilot seed
    share: float = 1.0  # of the budget


class Pilot(NamedTuple):
    place: int
    share: float
    seed: int
    key: str
    results: Results


@dataclass
class Contest:
    """Settings that compete at equal limits.

    Attributes:
        candidates: The protocol as given comes first.
        grounds: Trials whose problems and networks the pilots' seeds take in turn.
        cost: The count by which pilots that reach the tolerance are ranked.
        aim: A metric by whose last value all pilots are ranked instead.
        best: The winner's place, once there is one.
    """

    candidates: list[Protocol]
    grounds: Sequence[Trial]
    limits: Limits
    cost: str
    aim: str | None = None
    pilots: list[Pilot] = field(default_factory=list)
    best: int | None = None

    def trial(self, entry: Entry) -> Trial:
        budgets = {n: b * entry.share for n, b in self.limits.budgets.items()}
        budgets = {
            name: budget if name in ("time", "epochs") else math.ceil(budget) for name, budget in budgets.items()
        }
        return dataclasses.replace(
            self.grounds[entry.seed % len(self.grounds)],
            protocol=self.candidates[entry.place],
            limits=dataclasses.replace(self.limits, **budgets),  # type: ignore[arg-type]
            seed=FIRST_PILOT_SEED + entry.seed,
            record=0,
        )

    def results(self, place: int, share: float = 1.0) -> list[Results]:
        """In the order of the seeds."""
        return [pilot.results for pilot in self.pilots if (pilot.place, pilot.share) == (place, share)]

    def score(self, runs: list[Results]) -> Score:
        """Less is better: the runs that broke, those that lag, those that fell short, then how far or else the cost."""
        broken = sum(map(broke, runs))
        if lagging := [run["fall"] for run in runs if run.get("lags")]:
            return broken, len(lagging), 0, -sum(lagging), 0
        short = [run["miss"] for run in runs if not broke(run) and (self.aim or run["status"] != "converged")]
        if broken or short:
            return broken, 0, len(short), sum(short), 0
        # Messages settle a tie, as between protocols that take no gradients.
        return 0, 0, 0, sum(run[self.cost] for run in runs), sum(run["messages"] for run in runs)

    def spent(self, cost: str) -> Any:
        return sum({pilot.key: pilot.results.get(cost, 0) for pilot in self.pilots}.values())


def run_pilots(runner: Runner, entries: Sequence[tuple[Contest, Entry]]) -> None:
    """Run them side by side, and give each contest its own. They share one aim. After Ctrl-C none gets any."""
    trials = [contest.trial(entry) for contest, entry in entries]
    results = runner.run(trials, keep=lambda outcome: judged(outcome, entries[0][0].aim), quiet=True)
    if not runner.interrupted:
        for (contest, entry), trial, found in zip(entries, trials, results, strict=True):
            contest.pilots.append(Pilot(entry.place, entry.share, trial.seed, runner.keys.of(trial), found))
            mark_laggards([p.results for p in contest.pilots if (p.share, p.seed) == (entry.share, trial.seed)])
