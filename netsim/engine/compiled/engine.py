"""The compiled engine, as the simulation sees it."""

import math
import operator

import numpy as np

from netsim.engine.compiled.compiler import load
from netsim.engine.compiled.shapes import cells_of
from netsim.engine.compiled.structs import WORLD
from netsim.engine.compiled.units import Unit, idle_slots
from netsim.engine.fields import DTYPES, SCALARS, get, owner_of, put
from netsim.engine.plan import Plan
from netsim.engine.world import World


class _Scalars:
    """The world's ints, or its floats, and the cells that mirror them."""

    def __init__(self, w: World, kind: type, cells: np.ndarray) -> None:
        paths = [path for path in SCALARS if SCALARS[path] is kind]
        self._world, self._cells = w, cells.view(np.float64 if kind is float else np.int64)
        self._read, self._owners = operator.attrgetter(*paths), [owner_of(w, path) for path in paths]
        self._places = np.array([WORLD.cell_of(path) for path in paths])

    def copy_in(self) -> None:
        self._cells[self._places] = self._read(self._world)

    def copy_out(self) -> None:
        for (owner, name), value in zip(self._owners, self._cells[self._places].tolist(), strict=True):
            setattr(owner, name, value)


class CompiledEngine:
    """Compiled code works on the world's own arrays. Only the scalars are copied in and out."""

    name = "compiled"

    def __init__(self, plan: Plan, world: World, units: list[Unit]) -> None:
        entries = {unit.slot: load(unit) for unit in units}
        self.world = world
        self._advance, nothing = entries.pop("advance"), entries.pop("nothing")
        self._cells = np.zeros(WORLD.size, np.int64)
        self._address = self._cells.ctypes.data
        for path, address in (dict.fromkeys(idle_slots(), nothing) | entries).items():
            self._cells[WORLD.cell_of(path)] = address
        self._scalars = [_Scalars(world, kind, self._cells) for kind in (int, float)]
        self._held: list[np.ndarray] = []
        for part, shape in {unit.part: unit.shape for unit in units if unit.shape}.items():
            put(world, f"cost.{part}", cells_of(getattr(plan.problem, part), shape, self._held))
        self.thaw()

    def begin(self) -> None:
        self.advance(-1)

    def advance(self, events: int) -> None:
        for scalars in self._scalars:
            scalars.copy_in()
        try:
            self._advance(self._address, events)
        finally:
            for scalars in self._scalars:
                scalars.copy_out()

    def next_time(self) -> float:
        queue = self.world.queue
        return float(queue.events["time"][0]) if queue.pending else math.inf  # type: ignore[call-overload]

    def freeze(self) -> None:
        """The world is always at rest."""

    def thaw(self) -> None:
        """Take up the world's arrays, which may have been replaced."""
        for path, kind in DTYPES.items():
            array = np.ascontiguousarray(get(self.world, path), dtype=kind)
            put(self.world, path, array)
            cell = WORLD.cell_of(path)
            self._cells[cell : cell + 2] = array.ctypes.data, len(array)
