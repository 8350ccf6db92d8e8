"""Clocks, delays and compressors as tables of parameters."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError
from netsim.streams import Random
from netsim.support.origin import is_ours

_DRAWS = 200


@dataclass
class Tabled:
    """A model's drawing method with its parameters: one row per agent or link, or one row for all."""

    model: Any
    method: str
    columns: dict[str, Floats]

    def __post_init__(self) -> None:
        self.function = getattr(type(self.model), self.method)
        self.shared = all((column == column[:1]).all() for column in self.columns.values())
        fields = getattr(self.model, "__dataclass_fields__", {})
        self.kinds = {
            name: int if name in fields and fields[name].type in (int, "int") else float for name in self.columns
        }
        for name, column in self.columns.items():
            if self.kinds[name] is int and (column % 1).any():
                raise InputError(f"{type(self.model).__name__}'s {name} is declared as an int, so it must be whole.")
        self.rows = np.zeros((1, 1))
        if self.columns and len(next(iter(self.columns.values()))):
            self.rows = np.column_stack([c[:1] if self.shared else c for c in self.columns.values()])

    @property
    def cells(self) -> Floats:
        """The rows end to end for compiled code, in which an int's cell holds that int's bits."""
        cells = self.rows.copy()
        for column, kind in zip(cells.T, self.kinds.values(), strict=False):
            if kind is int:
                column.view(np.int64)[...] = column.copy()
        return cells.ravel()

    def is_zero(self) -> bool:
        """Whether a delay is sure to be always zero. Of a user's model one cannot tell."""
        built_in = is_ours(type(self.model))
        mean = type(self.model).expected(SimpleNamespace(**self.columns)) if built_in else None
        return mean is not None and not np.any(mean)

    def objects(self) -> list[Any]:
        """For each row, what the method sees as `self`."""
        kind = type(self.model)
        made = [object.__new__(kind) for _ in self.rows]
        for instance, row in zip(made, self.rows.tolist(), strict=True):
            vars(instance).update({name: self.kinds[name](x) for name, x in zip(self.columns, row, strict=False)})
        return made

    def long_run(self, formula: str, size: int) -> Floats:
        """A clock's `mean_rate` or a delay's `expected`, from the model's formula or else from draws."""
        # A formula inherited from above the method that draws describes other draws.
        owner = next(kind for kind in type(self.model).__mro__ if {formula, self.method} & vars(kind).keys())
        known = vars(owner)[formula](SimpleNamespace(**self.columns)) if formula in vars(owner) else None
        if known is None:
            known = [self._estimate(instance) for instance in self.objects()]
        return np.broadcast_to(known, size)

    def _estimate(self, instance: Any) -> float:
        random, total = Random(), 0.0
        try:
            for count in range(1, _DRAWS + 1):
                random.seek(0, 0, count)
                total = (
                    instance.tick(count, total, random) if self.method == "tick" else total + instance.sample(random)
                )
        except NotImplementedError:
            raise InputError(f"{type(instance).__name__} needs a {self.method}() method.") from None
        if self.method == "tick" and not 0 < total < np.inf:
            raise InputError(f"{type(instance).__name__}'s tick() must return finite times that move forward.")
        return _DRAWS / total if self.method == "tick" else total / _DRAWS
