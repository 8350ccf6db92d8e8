"""The settings that a search may try: a protocol's tunable parameters, each times a power of ten."""

import dataclasses
import math
from typing import Any

from netsim.engine.plan import Plan
from netsim.errors import InputError
from netsim.protocol import Protocol, name_of, parameters_of
from netsim.studies.pilots import decaying_steps
from netsim.studies.running.trials import Trial, attempt
from netsim.support.threads import one_thread

Point = tuple[float, ...]  # for each parameter that is searched, its power of ten


def given_parameters(protocol: Any) -> dict[str, Any]:
    """Those that the user has set. A value equal to the class's default cannot be told from that default."""
    given = {}
    for field in dataclasses.fields(protocol) if dataclasses.is_dataclass(protocol) else ():
        if field.init:
            default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
            value = getattr(protocol, field.name)
            if not (value == default if isinstance(value, int | float) else repr(value) == repr(default)):
                given[field.name] = value
    return given


class Scales:
    """Turns points into protocols.

    Attributes:
        names: The parameters that are searched, most important first. At first, all that can be.
    """

    def __init__(self, trial: Trial) -> None:
        self.protocol: Any = trial.protocol
        self.declared: dict[str, float] = {}
        self._theoretical: dict[str, float] = {}
        # Set-up's warnings are left to the runs, and so is its failure: then there is nothing to tune.
        with attempt() as self.reading, one_thread():
            if decaying_steps.lacks_step(self.protocol):
                self._theoretical = {"step": 1 / float(trial.problem.lipschitz.max())}
            self._lab = Plan(trial.afresh().protocol, trial.problem, trial.network, 0).lab
            if dataclasses.is_dataclass(self.protocol):
                self.declared = dict(self.protocol.tunable(self._lab))
        if decaying_steps.decays(self.protocol) and type(self.protocol).tunable is Protocol.tunable:
            self.declared.pop("decay", None)  # an exponent, whose range theory fixes
        # A function, such as a schedule of steps, is the user's to choose.
        self.declared = {n: v for n, v in self.declared.items() if not callable(getattr(self.protocol, n, None))}
        self.centres = self._theoretical | {n: v for n, v in self.declared.items() if n not in self._theoretical}
        self.names = list(self.centres)
        for name, value in self.centres.items():
            if name not in parameters_of(self.protocol) or not _is_positive(value):
                raise InputError(
                    f"{name_of(self.protocol)}.tunable gave {name!r}: {value!r:.40}. It must return a positive number "
                    f"for each of some parameters, which are: {', '.join(parameters_of(self.protocol))}."
                )

    @property
    def opening(self) -> list[Point]:
        """The first parameter over several powers of ten, so that a flat stretch does not end the search."""
        powers = decaying_steps.first_powers() if self.names[0] in self._theoretical else (0, -1, 1, -2, 2)
        return [(power, *[0] * (len(self.names) - 1)) for power in powers]

    @property
    def centred(self) -> bool:
        """Whether the point of zeros is the protocol as given. A decaying step may have a default of its own."""
        return all(math.isclose(self.declared.get(name, 0), step) for name, step in self._theoretical.items())

    def at(self, point: Point) -> Any:
        """The protocol at this point, or None if it refuses the values.

        A parameter at zero is left alone, and each is scaled from its default given those before it. So one that
        set-up derives from another goes on following it.
        """
        with attempt(), one_thread():
            protocol = self.protocol
            for name, power in zip(self.names, point, strict=True):
                if power or name in self._theoretical:
                    centres = self.centres if protocol is self.protocol else protocol.tunable(self._lab)
                    protocol = dataclasses.replace(protocol, **{name: float(centres[name]) * 10.0**power})
            return protocol
        return None

    def changes(self, protocol: Any) -> dict[str, float]:
        """The values in which one of its protocols differs from the one given."""
        values = {name: getattr(protocol, name) for name in self.names}
        return {name: value for name, value in values.items() if value is not getattr(self.protocol, name)}


def _is_positive(value: Any) -> bool:
    try:
        return 0 < float(value) < math.inf
    except (TypeError, ValueError):
        return False
