"""What clocks, delays and compressors have in common."""

import dataclasses
import math
from collections.abc import Callable, Mapping

from netsim.arrays import Floats, Values
from netsim.errors import in_range

# Turns a named parameter into one value per agent or link.
Spread = Callable[[str, Values], Floats]


class Model:
    """A dataclass of parameters, each one number or one per agent or link, with a method that draws.

    Inside that method `self` holds plain numbers: those of the agent or link that it draws for.
    """


def columns_of(model: Model, spread: Spread) -> dict[str, Floats]:
    names = [f.name for f in dataclasses.fields(model)] if dataclasses.is_dataclass(model) else vars(model)
    return {name: spread(f"{type(model).__name__}'s {name}", getattr(model, name)) for name in names}


def checked_columns(model: Model, spread: Spread) -> dict[str, Floats]:
    """The same, checked again now that the names of edge attributes have become numbers."""
    columns = columns_of(model, spread)
    if dataclasses.is_dataclass(model):
        dataclasses.replace(model, **columns)
    return columns


def check(model: Model, name: str, low: float = 0, high: float = math.inf, *, strict: bool = False) -> None:
    """Check a parameter as far as one can without the graph."""
    values = getattr(model, name)
    if not isinstance(values, str):
        values = list(values.values()) if isinstance(values, Mapping) else values
        in_range(f"{type(model).__name__}'s {name}", values, low, high, strict=strict)
