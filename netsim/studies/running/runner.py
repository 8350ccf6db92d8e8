"""Getting the outcomes of many trials: from the folder, from this process, or from workers."""

import dataclasses
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from netsim.errors import InputError, one_of, warn, whole
from netsim.simulation.choice import ENGINES
from netsim.simulation.interrupts import deferred_interrupt
from netsim.studies.running.local import LocalPool, cores
from netsim.studies.running.parcels import Packer
from netsim.studies.running.preparation import Engines
from netsim.studies.running.trials import Keys, Progress, Trial, attempt, execute
from netsim.studies.storing.folder import Folder
from netsim.studies.storing.outcome import Outcome
from netsim.support.files import PathLike
from netsim.support.fingerprint import REMEDY

# Workers take a second or two to start. Left to choose, a study times itself briefly to see if they will pay.
_TRIAL_SECONDS, _WORTH_WORKERS_SECONDS = 0.3, 4.0


class _WorthWorkers(BaseException):
    """Breaks off the run under way. It is no `Exception`, so that it is not taken for the run's failure."""


class Runner:
    """Serves one study, which may ask for several batches of trials. Use it in a `with` block.

    Attributes:
        span: The stretch of the study's progress that the next batch covers.
        interrupted: Whether Ctrl-C was pressed. From then on nothing more is run.
    """

    def __init__(
        self, engine: str, out: PathLike | None, jobs: int | None, client: Any, progress: Progress | None
    ) -> None:
        if jobs is not None and client is not None:
            raise InputError("Give either jobs (this machine) or a cluster, not both.")
        self.engine = one_of("engine", engine, ENGINES)
        self.folder = None if out is None else Folder(out)
        self.keys, self.span, self.interrupted = Keys(), (0.0, 1.0), False
        self._jobs = None if jobs is None else whole("jobs", jobs)
        self._client, self._progress, self._reached = client, progress, 0.0
        self._engines, self._said = Engines(), set[str]()
        self._doubts: dict[str, list[str]] = {}
        self._packer: Packer | None = None
        self._pool: Any = None

    def __enter__(self) -> "Runner":
        if self.folder:
            self.folder.open()
        if self._client is not None:
            try:
                from netsim.studies.running.cluster import ClusterPool
            except ImportError:
                raise InputError("A cluster needs Dask. Install it: pip install 'netsim-lab[cluster]'.") from None
            self._pool = ClusterPool(self._client)
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.close()

    def run(
        self, trials: Sequence[Trial], keep: Callable[[Outcome], Any] = lambda outcome: outcome, quiet: bool = False
    ) -> list[Any]:
        """What `keep` makes of each trial's outcome, or None for those that Ctrl-C cut off.

        `quiet` holds back the runs' warnings, as for pilots that are meant to overstep.
        """
        keys = [self.keys.of(trial) for trial in trials]
        if self.folder:
            self.say(f"These runs are stored but never reused: {doubt}. {REMEDY}" for doubt in self.keys.doubts)
        distinct = dict(zip(keys, trials, strict=True))
        kept: dict[str, Any] = {}

        def advance(within: float = 0.0) -> None:
            self._advance((len(kept) + within) / len(distinct))

        try:
            for key, outcome in self._outcomes(distinct, advance):
                kept[key] = keep(outcome)
                if not quiet:
                    self.say(outcome.warnings)
                advance()
        except KeyboardInterrupt:
            self.interrupted = True
        return [kept.get(key) for key in keys]

    def say(self, messages: Iterable[str]) -> None:
        """Pass warnings on, but only the first of those that differ in their numbers alone."""
        for message in messages:
            if (kind := re.sub(r"\d[\d.,]*(e[-+]?\d+)?", "#", message)) not in self._said:
                self._said.add(kind)
                warn(message)

    def _advance(self, fraction: float) -> None:
        if self._progress:
            start, end = self.span
            self._reached = max(self._reached, start + fraction * (end - start))
            self._progress(self._reached)

    def _outcomes(self, trials: dict[str, Trial], advance: Progress) -> Iterator[tuple[str, Outcome]]:
        missing = {}
        for key, trial in trials.items():
            if self.folder and (stored := self.folder.finished(key, "The run is done again.")):
                yield key, stored
            else:
                missing[key] = trial
        if self.interrupted:
            return
        verdicts: dict[Any, tuple[str, Outcome]] = {}
        ready, notes = {}, {}
        for key, trial in missing.items():
            setting = id(trial.protocol), id(trial.problem), id(trial.network), repr(trial.limits)
            if setting not in verdicts:
                verdicts[setting] = self._prepare(trial)
            engine, preparation = verdicts[setting]
            if preparation.error:
                yield key, self._store(key, preparation)
            else:
                ready[key], notes[key] = dataclasses.replace(trial, engine=engine), preparation.warnings
        for key, outcome in self._execute(ready, advance):
            outcome.warnings = list(dict.fromkeys(notes[key] + outcome.warnings))
            yield key, self._store(key, outcome)

    def _prepare(self, trial: Trial) -> tuple[str, Outcome]:
        doubts, engine = self.solve(trial), ""
        with attempt() as preparation:
            engine = self._engines.choose(trial.afresh())
        preparation.warnings[:0] = doubts
        return engine, preparation

    def solve(self, trial: Trial) -> list[str]:
        """Find the optimum, if any, and return the doubts about it. They are raised once but bear on every run."""
        with attempt() as solving:
            _ = trial.problem.reference
        self.say(solving.warnings)
        return self._doubts.setdefault(self.keys.of_part(trial.problem), solving.warnings)

    def _store(self, key: str, outcome: Outcome) -> Outcome:
        if outcome.run:
            outcome.run.config["study"] = {"key": key, "warnings": outcome.warnings}
        if self.folder:
            self.folder.put(key, outcome)
        return outcome

    def _execute(self, trials: dict[str, Trial], advance: Progress) -> Iterator[tuple[str, Outcome]]:
        left = dict(trials)
        if not self._pool and (self._jobs in (None, 1) or len(left) < 2):
            yield from self._here(left, advance)
        if not left:
            return
        self._packer = self._packer or Packer(self.keys)
        try:
            orders = {key: self._packer.order(trial) for key, trial in left.items()}
        except InputError as refusal:
            if self._jobs or self._client is not None:
                raise
            self.say([f"{str(refusal).removesuffix(' Use jobs=1.')} The study runs on one core."])
            self._jobs = 1
            yield from self._here(left, advance)
            return
        self._pool = self._pool or LocalPool(self._jobs or cores())
        yield from self._pool.run(orders, self._packer.parcels)

    def _here(self, left: dict[str, Trial], advance: Progress) -> Iterator[tuple[str, Outcome]]:
        """Run trials in this process, and take them out of `left`. Stop early if workers would be quicker."""
        began, total = time.perf_counter(), len(left)
        may_hand_over = self._jobs is None and total > 1

        def watch(within: float) -> None:
            if asked.is_set():
                raise KeyboardInterrupt
            advance(within)
            spent, done = time.perf_counter() - began, total - len(left) + within
            long = spent > _TRIAL_SECONDS and spent * (len(left) - 1) > _WORTH_WORKERS_SECONDS * done
            if may_hand_over and long and within < 0.5 and cores() > 1:
                raise _WorthWorkers

        for key in list(left):
            # Left to `simulate`, a Ctrl-C in the last moment of a run would be lost.
            with deferred_interrupt() as asked:
                try:
                    outcome = execute(left[key], watch)
                except _WorthWorkers:
                    return
            del left[key]
            yield key, outcome
            if asked.is_set():
                raise KeyboardInterrupt
