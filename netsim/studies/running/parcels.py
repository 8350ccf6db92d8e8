"""Getting trials to other processes. Each problem and network travels once, as a parcel that workers keep."""

import contextlib
import dataclasses
import pickle
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

from netsim.errors import InputError
from netsim.studies.running.trials import ALONE, PARTS, Keys, Trial, attempt, execute, lab_digest
from netsim.studies.storing.outcome import Outcome
from netsim.support.fingerprint import identify
from netsim.support.origin import file_of, origin_of

# In a worker: the parcels that have arrived, as bytes until they are first needed.
received: dict[str, Any] = {}


@dataclass(frozen=True)
class Order:
    """A trial whose protocol, problem, network and metrics are the names of parcels."""

    trial: Trial
    lab: str

    @property
    def needs(self) -> list[str]:
        return [getattr(self.trial, part) for part in _parts(self.trial)]


def _parts(trial: Trial) -> list[str]:
    return [part for part in PARTS if part != "metrics" or trial.metrics]


class _Parcel(NamedTuple):
    """A part, and the user's modules that it imports as it runs.

    If their code could not be sent, a worker reads it from its own files, and must arrive at `digest`.
    """

    part: Any
    imports: dict[str, ModuleType]
    digest: str = ""


class Packer:
    """The sending side, for one study."""

    def __init__(self, keys: Keys) -> None:
        self.parcels: dict[str, bytes] = {}
        self._keys, self._study = keys, uuid.uuid4().hex

    def order(self, trial: Trial) -> Order:
        names: dict[str, Any] = {}
        for name in _parts(trial):
            part = getattr(trial, name)
            names[name] = parcel = f"{self._study}-{self._keys.of_part(part)}"
            if parcel not in self.parcels:
                self.parcels[parcel] = self._pack(name, part)
        return Order(dataclasses.replace(trial, **names), lab_digest())

    def _pack(self, name: str, part: Any) -> bytes:
        imports = {module.__name__: module for module in self._keys.imports[self._keys.of_part(part)]}
        with contextlib.suppress(Exception):
            return _dumps(_Parcel(part, imports), _own_modules())
        try:
            return _dumps(_Parcel(part, {}, identify(part).digest), [])
        except Exception as error:
            raise InputError(f"The {name} cannot be sent to other processes ({error}). Use jobs=1.") from None


def _own_modules() -> list[ModuleType]:
    """The user's modules. Their code is sent along: a worker may lack the file, or find it edited since."""
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType) and vars(module).get("__name__") == name
        if (file := file_of(module)).endswith(".py") and origin_of(file) == "user"
    ]


def _dumps(part: Any, by_value: Iterable[ModuleType]) -> bytes:
    import cloudpickle

    already = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as registered:
        for module in by_value:
            if module.__name__ not in already and module.__name__ in sys.modules:
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(part)


def fulfil(order: Order, parcels: Mapping[str, bytes] | None = None) -> Outcome:
    """Run an order in a worker, which keeps any parcels that come with it."""
    received.update(parcels or {})
    if not received.keys() >= set(order.needs):
        raise LookupError("The worker has lost its data.")
    with attempt() as unpacking:
        if order.lab != lab_digest():
            raise InputError("A worker has another version of netsim. Install the same one everywhere, and restart.")
        opened = {part: _opened(part, name) for part, name in zip(_parts(order.trial), order.needs, strict=True)}
    if unpacking.error:
        return unpacking
    with _importable({name: module for parcel in opened.values() for name, module in parcel.imports.items()}):
        return execute(dataclasses.replace(order.trial, **{name: parcel.part for name, parcel in opened.items()}))


def _opened(what: str, name: str) -> _Parcel:
    if isinstance(received[name], bytes):
        parcel = pickle.loads(received[name])
        if parcel.digest and parcel.digest != identify(parcel.part).digest:
            raise InputError(
                f"The {what}'s code cannot be sent to other processes, and the files that a worker reads do not "
                "give the same code and values as this process has. Use jobs=1."
            )
        received[name] = parcel
    return received[name]


@contextlib.contextmanager
def _importable(modules: dict[str, ModuleType]) -> Iterator[None]:
    """Let `import` find the modules that were sent, for the length of one trial."""
    with ALONE:
        before = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(before)
