"""When a run ends, and under what name."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from netsim.engine.plan import Plan
from netsim.engine.rules.events import script_has_ended
from netsim.engine.world import World
from netsim.errors import number, whole
from netsim.results.yardstick import Yardstick
from netsim.simulation.remarks import has_decaying_step
from netsim.simulation.sampling import Marks
from netsim.simulation.stalls import AtRest, Watch

Verdict = tuple[str, str]  # a status and its reason

DEFAULT_TOL = 1e-8
_COSTS = ("gradients", "messages", "floats_sent", "time", "turns", "rows")


def default_turns(agents: int) -> int:
    """The budget of a run that has no other: 50,000 turns per agent, but from a million to 100 million."""
    return min(max(50_000 * agents, 10**6), 10**8)


@dataclass
class Limits:
    """The stopping rules that the user gave."""

    tol: float | None = None
    gradients: int | None = None
    time: float | None = None
    messages: int | None = None
    rounds: int | None = None

    def __post_init__(self) -> None:
        for name in ("gradients", "messages", "rounds"):
            if getattr(self, name) is not None:
                setattr(self, name, whole(name, getattr(self, name), 0))
        if self.time is not None:
            self.time = number("time", self.time, 0)
        if self.tol is not None:
            self.tol = number("tol", self.tol, 0)
        elif not self.budgets:
            self.tol = DEFAULT_TOL

    @cached_property
    def budgets(self) -> dict[str, float]:
        return {name: value for name, value in asdict(self).items() if value is not None and name != "tol"}


class Referee:
    """Watches one run. What it remembers is `state`, which a checkpoint keeps."""

    def __init__(self, plan: Plan, yardstick: Yardstick, at_rest: AtRest) -> None:
        self.limits, self.agents = Limits(), plan.topology.agents
        self._fan_out = 2 * max(1, int(plan.topology.degree.max()))
        # A decaying step may overshoot by any factor and still come back.
        self._blown_up = (math.inf, math.inf) if has_decaying_step(plan.protocol) else yardstick.blown_up
        # The work done when a budget was last drawn on, and how much had been spent then.
        self.state: dict[str, Any] = {"active_at": 0.0, "spent": 0.0, "last_short": None}
        self._watch = Watch(plan, yardstick, at_rest, self.state)

    def install(self, w: World, marks: Marks) -> None:
        """Tell the event loop where to pause."""
        budgets = self.limits.budgets
        rounds = budgets.get("rounds", math.inf)
        w.stop.turns = float(min(marks.turns, rounds * self.agents))
        w.stop.gradients = float(min(marks.gradients, budgets.get("gradients", math.inf)))
        w.stop.messages = float(min(marks.messages, budgets.get("messages", math.inf)))
        w.stop.time = float(budgets.get("time", math.inf))
        w.stop.last_round = float(rounds if w.rounds.on else math.inf)
        w.stop.idle = float(self._watch.patience)

    def _spent(self, w: World) -> dict[str, float]:
        spent = {
            "gradients": w.totals.gradients,
            "messages": w.totals.sent,
            "time": w.now,
            "rounds": w.totals.turns / self.agents,
        }
        return {name: spent[name] for name in self.limits.budgets}

    def fraction(self, w: World, row: dict[str, float]) -> float:
        """A guess at how much of the run is done, for progress bars."""
        shares = [spent / (self.limits.budgets[name] or 1) for name, spent in self._spent(w).items()]
        shares = shares or [w.totals.turns / default_turns(self.agents)]
        error = row["error"]
        if self.limits.tol and self.limits.tol < 1 and 0 < error < 1:
            shares.append(math.log(error) / math.log(self.limits.tol))
        return min(max(shares), 1.0)

    def on_errors(self, row: dict[str, float]) -> Verdict | None:
        if not (row["gap"] < self._blown_up[0] and row["consensus"] < self._blown_up[1]):
            return "diverged", "The estimates blew up. Use smaller steps."
        if self.limits.tol is not None and row["error"] <= self.limits.tol:
            return "converged", f"The gap and the consensus error are at or below {self.limits.tol:g}."
        return None

    def note_short(self, row: dict[str, float]) -> None:
        """Remember the latest measurement that was short of the tolerance."""
        self.state["last_short"] = row

    def resolution(self, row: dict[str, float]) -> float:
        """The largest share of any cost that was spent since then: the crossing lies in between."""
        before = self.state["last_short"] or row
        return max((1 - before[name] / row[name] for name in _COSTS if row[name]), default=0.0)

    def on_sample(self, w: World, row: dict[str, float]) -> Verdict | None:
        """End runs that would go on for ever."""
        # A token does its work between wake-ups.
        state, work = self.state, max(w.totals.turns, w.handlers.reactive * w.totals.sent / self._fan_out)
        if (spent := sum(self._spent(w).values())) != state["spent"]:
            state.update(spent=spent, active_at=work)
        if work - state["active_at"] >= default_turns(self.agents):
            return "budget", f"The default budget of {default_turns(self.agents):,} turns is spent."
        if not self.limits.budgets and self._watch.has_stopped(w, row):
            return "stalled", "The estimates have stopped moving, short of the tolerance."
        return None

    def on_pause(self, w: World, next_time: float, row: dict[str, float]) -> Verdict | None:
        for name, spent in self._spent(w).items():
            if name != "time" and spent >= self.limits.budgets[name]:
                return "budget", f"The budget of {self.limits.budgets[name]:,} {name} is spent."
        if script_has_ended(w):
            return "budget", "The script has ended."
        if next_time == math.inf:
            return "stalled", "No agent can act any more."
        if next_time > w.stop.time:
            w.now = max(w.now, w.stop.time)
            return "budget", f"The budget of {w.stop.time:g} simulated seconds is spent."
        if reason := self._watch.why_stuck(w, row):
            return "stalled", reason
        return None
