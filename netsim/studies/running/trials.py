"""One run of a study: what determines it, and how it is done."""

import contextlib
import copy
import functools
import threading
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from importlib import resources
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from netsim.errors import InputError
from netsim.network.network import Network
from netsim.problems.custom import Custom
from netsim.problems.pooled import Pooled
from netsim.problems.problem import Problem
from netsim.protocol import Protocol
from netsim.results.collect import inputs_of
from netsim.simulation.limits import Limits
from netsim.simulation.simulation import simulate
from netsim.studies.storing.outcome import Outcome
from netsim.support.fingerprint import fingerprint, identify
from netsim.support.threads import one_thread

Progress = Callable[[float], None]

# Any other file of the lab, wherever it is moved or added, is taken to bear on a run's numbers.
_ONLY_FOR_SHOW = ("views", "pictures")

# What may hold a user's code or data. Each is identified once, and travels to a worker once.
PARTS = ("protocol", "problem", "network", "metrics")

# Warning filters and BLAS's threads belong to the process, so a worker with threads runs one trial at a time.
ALONE = threading.RLock()


@dataclass(frozen=True, eq=False)
class Trial:
    """The arguments of one call to `simulate`."""

    protocol: Protocol
    problem: Problem
    network: Network
    limits: Limits
    seed: int
    engine: str = "auto"
    record: int = 0
    metrics: Mapping[str, Any] = field(default_factory=dict)

    def afresh(self) -> "Trial":
        """The same with a copy of the protocol, so that a generator or a cache in it is as the key found it."""
        if all(isinstance(value, int | float | str | None) for value in vars(self.protocol).values()):
            return self
        # What its code names stays shared, since that code may test for it with `is`.
        shared = identify(type(self.protocol), np.random.mtrand._rand, across_releases=True).reached
        try:
            return replace(self, protocol=copy.deepcopy(self.protocol, shared))
        except Exception:  # it holds something like a lock
            return self


class Keys:
    """Names trials by all that determines them. Each thing is read once, so its name holds for the whole study.

    Attributes:
        doubts: Why parts could not be identified for certain. These have names that no other study will use.
        imports: For the name of each part, the user's modules that its code imports while it runs.
    """

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, str]] = {}
        self.doubts: list[str] = []
        self.imports: dict[str, tuple[ModuleType, ...]] = {}

    def of(self, trial: Trial) -> str:
        if id(trial) not in self._known:
            parts = [self.of_part(getattr(trial, part)) for part in PARTS]
            how = asdict(trial.limits), trial.seed, trial.engine, trial.record
            self._known[id(trial)] = trial, fingerprint(lab_digest(), parts, *how)
        return self._known[id(trial)][1]

    def of_part(self, part: Protocol | Problem | Network | Mapping[str, Any]) -> str:
        if id(part) not in self._known:
            identity = identify(*inputs_of(part)) if isinstance(part, Problem) else identify(part)
            name = fingerprint(identity.digest, _probe(part))
            if identity.doubt:
                kinds = {Problem: "problem", Network: "network", Protocol: "protocol", object: "set of metrics"}
                what = next(word for kind, word in kinds.items() if isinstance(part, kind))
                self.doubts.append(f"the {what} {identity.doubt}")
                name = uuid.uuid4().hex
            self.imports[name] = identity.imports
            self._known[id(part)] = part, name  # holding the part keeps its id from being reused
        return self._known[id(part)][1]


def _probe(problem: Any) -> Any:
    """A user's costs may draw on what no digest can see, such as a file, so their values count too."""
    values, problem = [], problem.split if isinstance(problem, Pooled) else problem
    if isinstance(problem, Custom):
        with attempt(), one_thread():
            for x in (problem.origin, np.random.default_rng(0).random(problem.dimension)):
                values.append(problem.objective(x))
    return values


@functools.cache
def lab_digest() -> str:
    """A digest of the simulator's source. A release that mends it must not pass off the old runs as its own."""
    root = Path(str(resources.files("netsim")))
    sources = (file for file in sorted(root.rglob("[!.]*.py")) if file.relative_to(root).parts[0] not in _ONLY_FOR_SHOW)
    return fingerprint([file.read_text("utf-8") for file in sources])


@contextlib.contextmanager
def attempt() -> Iterator[Outcome]:
    """Yield an outcome that takes the warnings of the block, and its error if it fails."""
    outcome = Outcome()
    with ALONE, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("ignore", ResourceWarning)
        try:
            yield outcome
        except (Exception, SystemExit) as error:
            outcome.error = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            outcome.traceback = traceback.format_exc()
    outcome.warnings = list(dict.fromkeys(str(warning.message) for warning in caught))


def execute(trial: Trial, progress: Progress | None = None) -> Outcome:
    with attempt() as outcome:
        how = {"seed": trial.seed, "engine": trial.engine, "record": trial.record, "progress": progress}
        how |= {"metrics": trial.metrics}
        outcome.run = simulate(trial.afresh().protocol, trial.problem, trial.network, **asdict(trial.limits), **how)  # type: ignore[arg-type]
    if outcome.run and outcome.run.status == "interrupted":
        raise KeyboardInterrupt
    return outcome
