"""The compiled engine, as the simulation sees it."""

import itertools
import math
import operator
import struct
from collections.abc import Iterator

import numpy as np

from netsim.engine.compiled.compiler import load
from netsim.engine.compiled.shapes import cells_of
from netsim.engine.compiled.structs import WORLD
from netsim.engine.compiled.units import Unit, stand_ins
from netsim.engine.fields import DTYPES, INDEXED, SCALARS, get, owner_of, put
from netsim.engine.plan import Plan
from netsim.engine.world import World


class _Scalars:
    """The world's numbers, and the cells that mirror them. This is done at every sample, so only changes are copied."""

    def __init__(self, w: World, cells: np.ndarray) -> None:
        paths = sorted(SCALARS, key=WORLD.cell_of)
        codes = {WORLD.cell_of(path): "d" if SCALARS[path] is float else "q" for path in paths}
        self._layout = struct.Struct("".join(codes.get(cell, "8x") for cell in range(len(cells))))
        self._world, self._cells, self._read = w, cells.data.cast("B"), operator.attrgetter(*paths)
        self._places = [(self._cells.cast(code), cell) for cell, code in codes.items()]  # type: ignore[call-overload]
        self._owners = [owner_of(w, path) for path in paths]
        self._known = self._layout.unpack(self._cells)

    def copy_in(self) -> None:
        before, self._known = self._known, self._read(self._world)
        for index in self._changed(before):
            cells, cell = self._places[index]
            cells[cell] = self._known[index]

    def copy_out(self) -> None:
        before, self._known = self._known, self._layout.unpack(self._cells)
        for index in self._changed(before):
            setattr(*self._owners[index], self._known[index])  # type: ignore[call-arg]

    def _changed(self, before: tuple[float, ...]) -> Iterator[int]:
        return itertools.compress(itertools.count(), map(operator.ne, before, self._known))


class CompiledEngine:
    """Compiled code works on the world's own arrays. Only the scalars are copied in and out."""

    name = "compiled"

    def __init__(self, plan: Plan, world: World, units: list[Unit]) -> None:
        entries = {unit.slot: load(unit) for unit in units}
        self._held = [np.array([load(unit) for unit in units if unit.slot == slot], np.int64) for slot in INDEXED]
        entries |= {slot: addresses.ctypes.data for slot, addresses in zip(INDEXED, self._held, strict=True)}
        self.world = world
        self._advance = entries["advance"]
        self._cells = np.zeros(WORLD.size, np.int64)
        self._address = self._cells.ctypes.data
        for slot, stand_in in stand_ins().items():
            self._cells[WORLD.cell_of(slot)] = entries.get(slot, entries[stand_in])
        self._scalars = _Scalars(world, self._cells)
        for part, shape in {unit.part: unit.shape for unit in units if unit.shape}.items():
            put(world, f"cost.{part}", cells_of(getattr(plan.problem, part), shape, self._held))
        self.thaw()

    def begin(self) -> None:
        self.advance(-1)

    def advance(self, events: int) -> None:
        self._scalars.copy_in()
        try:
            self._advance(self._address, events)
        finally:
            self._scalars.copy_out()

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
