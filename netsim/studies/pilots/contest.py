"""Candidate settings of one protocol, their pilot runs, and how those are scored."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from netsim.protocol import Protocol
from netsim.simulation.limits import Limits
from netsim.studies.running.runner import Runner
from netsim.studies.running.trials import Trial
from netsim.studies.storing.tables import results_of

# Pilots use seeds from here on, so that no reported run is one that a parameter was chosen on.
FIRST_PILOT_SEED = 10**12

_FLOOR = 1e-14  # errors below this are rounding, and a setting must not win by them

Results = dict[str, Any]
Score = tuple[int, int, float, float]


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
        best: The winner's place, once there is one.
    """

    candidates: list[Protocol]
    grounds: Sequence[Trial]
    limits: Limits
    cost: str
    pilots: list[Pilot] = field(default_factory=list)
    best: int | None = None

    def trial(self, entry: Entry) -> Trial:
        budgets = {n: b * entry.share for n, b in self.limits.budgets.items()}
        budgets = {name: budget if name == "time" else math.ceil(budget) for name, budget in budgets.items()}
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
        """Less is better: first the runs that broke, then those that fell short, then their errors or else the cost."""
        broken = sum(map(broke, runs))
        short = [math.log(max(error(run), _FLOOR)) for run in runs if run["status"] in ("budget", "stalled")]
        if broken or short:
            return broken, len(short), sum(short), 0
        # Messages settle a tie, as between protocols that take no gradients.
        return 0, 0, sum(run[self.cost] for run in runs), sum(run["messages"] for run in runs)

    def spent(self, cost: str) -> Any:
        return sum({pilot.key: pilot.results.get(cost, 0) for pilot in self.pilots}.values())


def broke(run: Results) -> bool:
    return run["status"] in ("diverged", "failed")


def error(run: Results) -> float:
    """What the tolerance is held against."""
    return run.get("error", max(run.get("gap", math.inf), run.get("consensus", math.inf)))


def run_pilots(runner: Runner, entries: Sequence[tuple[Contest, Entry]]) -> None:
    """Run them side by side, and give each contest its own. After Ctrl-C none gets any."""
    trials = [contest.trial(entry) for contest, entry in entries]
    results = runner.run(trials, keep=results_of, quiet=True)
    if not runner.interrupted:
        for (contest, entry), trial, found in zip(entries, trials, results, strict=True):
            contest.pilots.append(Pilot(entry.place, entry.share, trial.seed, runner.keys.of(trial), found))
