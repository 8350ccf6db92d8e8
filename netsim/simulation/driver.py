"""One run, from set-up to `Run`."""

import contextlib
import functools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict

import numpy as np

from netsim.engine import pool
from netsim.engine.plan import Plan
from netsim.errors import warn, whole
from netsim.results import collect
from netsim.results.columns import up_to_date
from netsim.results.frames import Frames
from netsim.results.landscape import landscape
from netsim.results.recorder import Recorder
from netsim.results.requests import Requests
from netsim.results.run import Columns, Run
from netsim.simulation import checkpoint as checkpoints
from netsim.simulation.choice import Preferred, make_engine
from netsim.simulation.interrupts import deferred_interrupt
from netsim.simulation.limits import Limits, Referee, Verdict
from netsim.simulation.remarks import remarks
from netsim.simulation.sampling import EvenGrid, Grid, Marks
from netsim.support.files import PathLike
from netsim.support.fingerprint import identify

Progress = Callable[[float], None] | None

_INTERRUPTED = ("interrupted", "The run was interrupted.")
_SECONDS_PER_BURST = 0.05
_BRIEF_SECONDS, _BRIEF_BURSTS_PER_REPORT = 0.005, 8
_SECONDS_PER_CHECKPOINT = 30.0


class Driver:
    """Runs an engine in bursts, and between them samples, judges, saves and makes room for messages."""

    def __init__(
        self,
        plan: Plan,
        engine: str,
        limits: Limits,
        requests: Requests,
        record: int,
        disturbed: bool,
        checkpoint: PathLike | None,
        interactive: bool = False,
    ) -> None:
        self.plan, self._record, self._checkpoint = plan, whole("record", record, 0), checkpoint
        has_own_metric = any(function is not None for function in requests.values())
        self.world = w = plan.build(self._record, disturbed, watched=interactive or has_own_metric or bool(checkpoint))
        self.recorder, self._grid = Recorder(plan, w, requests), (EvenGrid if plan.problem.moving else Grid)(plan)
        self.referee, self.x = Referee(plan, self.recorder, self._at_rest), self.recorder.x
        # The engines log each agent's distance from one fixed point, which says nothing if the optimum moves.
        self.log_unit = math.nan if plan.problem.moving else self.recorder.yardstick.square_unit
        self._start = collect.starting_states(self.x, w.log.optimum, self.log_unit)
        self._frames = Frames(w, self.log_unit)
        own = {name: function for name, function in requests.items() if function and checkpoint}
        self._digests = {name: identify(function, across_releases=True).digest for name, function in own.items()}
        self._seconds, self._has_crossed = 0.0, False
        saved = checkpoints.restore(checkpoint, self._key, plan, w, self.recorder, self._frames) if checkpoint else None
        if saved:
            self._seconds, self._has_crossed = saved["seconds"], saved.get("crossed", False)
            self.recorder.rows = [up_to_date(row) for row in self.recorder.rows]
            self._compare_metrics(saved.get("metrics", {}))
            self.referee.state.update(saved["referee"])
            engine = Preferred(saved["engine"]) if engine == "auto" else engine
        self.engine = make_engine(engine, plan, w, limits)
        self.set_limits(limits)
        if not saved:
            with self._timed():
                self._look()
                self.engine.begin()
            self._save()  # so that a path which cannot be written fails now

    def _compare_metrics(self, digests: dict[str, str]) -> None:
        """A checkpoint goes on with any metrics, but one name must not cover two functions in silence."""
        for name, digest in self._digests.items():
            if digests.get(name, digest) != digest:
                warn(
                    f"The metric {name!r} has changed since the checkpoint was written, so its samples up to time "
                    f"{self.world.now:.6g} come from the earlier function. To keep the two apart, rename it."
                )
        self._digests = digests | self._digests

    def set_limits(self, limits: Limits) -> None:
        w = self.world
        self.referee.limits = limits
        self._set_marks()
        # Agents that wait at the last round change the order of events, so checkpoints end before any does.
        w.stop.round = w.stop.last_round - 1 if self._checkpoint else math.inf

    def advance(self, events: int) -> Verdict | None:
        """Handle up to so many events, stopping at the next measurement."""
        w = self.world
        if w.pool.free < w.pool.reserve:
            with self._at_rest():
                pool.grow(w, self.plan.backlog)
        self.engine.advance(events)
        return self._look() if self._probe.reached(w) else None

    def on_pause(self) -> Verdict | None:
        return self.referee.on_pause(self.world, self.engine.next_time(), self.recorder.rows[-1])

    def run(self, progress: Progress = None, is_last: bool = False) -> Run:
        """After the last run the driver is of no use, since the variables' memory has gone to the result."""
        try:
            with self._timed():
                verdict = self._loop(progress)
            self._save()
        except KeyboardInterrupt:  # it may have struck in the middle of an event, so the state is not saved
            verdict = _INTERRUPTED
        if verdict is _INTERRUPTED:
            warn("The run was interrupted, and holds what was computed until then.")
        make_run, tables = self._result(verdict)
        self.engine.freeze()
        if is_last:
            del self.x, self.recorder, self.referee, self.engine, self.world.state.memory
        tables = collect.tables(self.plan, self.world, self.log_unit) | tables
        if not is_last:
            self.engine.thaw()
        return make_run(tables)

    def _loop(self, progress: Progress) -> Verdict:
        w, referee, rows = self.world, self.referee, self.recorder.rows
        # A run that goes on may have got worse since its last sample, so only the present state can end it.
        may_be_over = self._has_crossed or isinstance(referee.tol, dict) or referee.on_errors(rows[-1])
        verdict = referee.on_errors(self.recorder.measure(w)) if may_be_over else None
        burst, saved_at, unreported = 64, time.perf_counter(), 0
        with deferred_interrupt() as asked:
            while not (verdict := verdict or self.on_pause()):
                if asked.is_set():
                    return _INTERRUPTED
                if w.rounds.leading >= w.stop.round:
                    self._save()
                    self._checkpoint, w.stop.round = None, math.inf
                elif time.perf_counter() - saved_at > _SECONDS_PER_CHECKPOINT:
                    self._save()
                    saved_at = time.perf_counter()
                began = time.perf_counter()
                verdict = self.advance(burst)
                # Bursts are sized to keep Ctrl-C prompt. Where they end has no effect on the run.
                took = max(time.perf_counter() - began, 1e-6)
                burst = int(max(16, min(2 * burst, 2**18, burst * _SECONDS_PER_BURST / took)))
                unreported = (unreported + 1) % _BRIEF_BURSTS_PER_REPORT if took < _BRIEF_SECONDS else 0
                if progress and not unreported:
                    progress(referee.fraction(w, rows[-1]))
            if progress and unreported:
                progress(referee.fraction(w, rows[-1]))
        return verdict

    def _look(self) -> Verdict | None:
        """Measure the run, keep the row if it is on the grid, and judge."""
        w, referee = self.world, self.referee
        row = self.recorder.measure(w)
        verdict = referee.on_errors(row)
        self._has_crossed = verdict is not None
        if not verdict:
            referee.note_short(row)
        if self._sample.reached(w):
            self._grid.add(self.recorder.rows, row)
            self._frames.add(w, self.x, row)
            verdict = verdict or referee.on_sample(w, row)
        self._set_marks()
        return verdict

    def _set_marks(self) -> None:
        self._sample = self._probe = Marks(0)
        if rows := self.recorder.rows:
            self._sample = self._grid.next_sample(rows)
            self._probe = self._grid.next_probe(self._sample, rows, self.referee.tol, self.world)
        self.referee.install(self.world, self._probe)

    @contextlib.contextmanager
    def _timed(self) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self._seconds += time.perf_counter() - began

    @contextlib.contextmanager
    def _at_rest(self) -> Iterator[None]:
        self.engine.freeze()
        try:
            yield
        finally:
            self.engine.thaw()

    @functools.cached_property
    def _key(self) -> str:
        return checkpoints.key(self.plan, self._record)

    def _save(self) -> None:
        if self._checkpoint:
            meta = {"key": self._key, "engine": self.engine.name, "referee": self.referee.state}
            meta |= {"crossed": self._has_crossed, "seconds": self._seconds, "metrics": self._digests}
            with self._at_rest():
                checkpoints.save(self._checkpoint, self.plan, self.world, self.recorder, self._frames, meta)

    def _result(self, verdict: Verdict) -> tuple[Callable[[dict[str, Columns]], Run], dict[str, Columns]]:
        """All that needs the agents' variables: the run but for its tables, and some of those."""
        w, plan, recorder = self.world, self.plan, self.recorder
        # A last sample off the grid belongs to this result only, not to a run that goes on from here.
        with self._timed():
            last = recorder.present(w)
        off_grid = [] if last is recorder.rows[-1] else [last]
        if off_grid and verdict is not _INTERRUPTED:
            verdict = self.referee.on_errors(last) or verdict
        (status, reason), reference = verdict, recorder.latest.reference
        facts = {
            "resolution": self.referee.resolution(last) if status == "converged" else 0.0,
            "optimum": None if reference is None else reference.value,
            "optimum_residual": None if reference is None else reference.residual,
            **{name: getattr(w.totals, name) for name in ("resent", "acks", "duplicated")},
            "agents": plan.topology.agents,
            "edges": plan.topology.edges,
            "engine": self.engine.name,
            "wall_seconds": self._seconds,
        }
        with self._at_rest():
            notes = list(remarks(plan, w, recorder, last, status, self.referee.limits.tol))
        for note in notes:
            warn(note)
        tables = {"trace": recorder.trace(*off_grid), "start": self._start}
        tables["frames"] = self._frames.columns(w, self.x, last)
        starts = np.column_stack([self._start["x0"], self._start["x1"]])[plan.network.wiring.honest]
        tables["landscape"] = landscape(plan.problem, starts) if self._frames.room else {}
        config = collect.configuration(plan) | {"limits": asdict(self.referee.limits)}
        config |= {"metrics": list(recorder.requests)} if recorder.requests else {}
        x_star = np.full(plan.problem.dimension, math.nan) if reference is None else reference.x.copy()
        reason = " ".join([reason, *notes, *recorder.failures.values()])
        return functools.partial(Run, status, reason, self.x.copy(), x_star, config, facts), tables
