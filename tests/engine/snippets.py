"""Running lines of NumPy as a handler, on awkward values, by each engine alone.

A snippet leaves its result in `r`. It has vectors v and u, a matrix m, NumPy floats s and t, Python floats f and g,
Python ints i and j, and an array of ints k.
"""

import linecache
import math
import textwrap
import warnings
from dataclasses import dataclass

import numpy as np

import graphs
import netsim
from netsim.engine.compiled.declining import Stopped
from netsim.engine.compiled.engine import CompiledEngine
from netsim.engine.compiled.units import units_of
from netsim.engine.fields import LIMITS, put
from netsim.engine.plan import Plan
from netsim.engine.simpy_engine import SimPyEngine

NAN, INF = math.nan, math.inf
SQUARE = [[4.0, 1, 0.5], [1, 3, -1], [0.5, -1, 5]]
PLAIN = {"v": [0.3, -1.7, 2.5], "u": [1.5, 0.25, -4], "m": SQUARE, "numbers": [0.7, 1.5, 2, 1], "k": [2, 0, 1]}
VALUES = [
    PLAIN | changes
    for changes in (
        {},
        {"numbers": [-2.5, 0.5, -3, 2], "m": [[1.0, 2, 3], [-4, 5, 6]], "k": [-1, 1, 1]},
        {"v": [0, 0, 0], "u": [1, 0, 1], "m": np.zeros((3, 3)), "numbers": [0, 0, 0, 0], "k": [0, 0, 0]},
        {"v": [1, NAN, -1], "u": [NAN, 2, 0], "m": np.diag([1, NAN, 2]), "numbers": [NAN, 1, 1, -1]},
        {"v": [NAN, 2, 1], "numbers": [1, NAN, 7, 0]},
        {"v": [INF, -INF, 1], "u": [INF, 2, -INF], "numbers": [INF, -2, 5, 70]},
        {"v": [800, -800, 1e10], "numbers": [1e200, 800, 2**52, 2**20], "k": [0, 3, 1]},
        {"u": [1.5, 2], "m": [[1.0, 2], [3, 4], [5, 7]], "numbers": [-8, 0, -7, 63], "k": [-4, 1]},
        {"u": [2.0], "m": [[1.0, 2, 3]], "numbers": [2.5, -1, 3, 40], "k": [1]},
        {"v": [2, 1, 1, 2] * 10, "u": np.arange(40), "numbers": [0, -1, 0, -2]},
    )
]

_HEAD = """\
def on_wake(a):
    v, u, m, s, t, k = a.v, a.u, a.m, a.numbers[0], a.numbers[1], a.k.astype(np.int64)
    f, g, i, j = float(s), float(t), int(a.numbers[2]), int(a.numbers[3])
"""


def keep(a, array):
    a.shape[0], a.shape[1] = array.ndim, array.size
    for axis in range(array.ndim):
        a.shape[2 + axis] = array.shape[axis]
    for place, number in enumerate(array.flatten()):
        a.result[place % len(a.result)] += number


def doubled(v):
    v *= 2
    return v


@dataclass(frozen=True)
class Trying(netsim.Protocol):
    values: dict
    snippet: int

    def setup(self, lab):
        rows = self.values | {"result": np.zeros(50), "shape": np.zeros(5)}
        return {name: np.array([row], float) for name, row in rows.items()} | {"snippet": self.snippet}


def protocol_of(snippets):
    """One handler for them all, since compiling is slow."""
    source = _HEAD
    for number, snippet in enumerate(snippets):
        name = f"r{number}"  # each result has its own type
        body = snippet if "r = " in snippet else f"r = {snippet}"
        body = f"{body}\nkeep(a, np.asarray({name}))".replace("r = ", f"{name} = ")
        source += f"    if a.snippet == {number}:\n{textwrap.indent(body, ' ' * 8)}\n"
    file = f"snippets_{abs(hash(source))}.py"
    linecache.cache[file] = (len(source), None, source.splitlines(True), file)
    space = {"np": np, "math": math, "keep": keep, "doubled": doubled, "__name__": "snippets"}
    exec(compile(source, file, "exec"), space)
    return type("Snippets", (Trying,), {"on_wake": staticmethod(space["on_wake"])})


_PROBLEM, _ALONE = netsim.averaging([1.0]), netsim.Network(graphs.path(1), clock=netsim.Scripted([0]))


def set_up(protocol):
    plan = Plan(protocol, _PROBLEM, _ALONE, 0)
    world = plan.build(0, False)
    for limit in LIMITS:
        put(world, limit, INF)
    return plan, world


def outcome(protocol, units=None):
    """The variables after one wake-up, or the error. With `units` it is compiled, and has no help from SimPy."""
    plan, world = set_up(protocol)
    engine = CompiledEngine(plan, world, units) if units else SimPyEngine(plan, world)
    try:
        with warnings.catch_warnings(action="ignore"):
            engine.begin()
            engine.advance(1)
    except Exception as error:
        return error
    return {name: place.within(world.state.memory)[0] for name, place in plan.layout.places.items()}


def differences(snippets, values=VALUES):
    """Yield (kind, snippet, values, Python's outcome, the compiled one) wherever the two are not alike.

    The kind is "wrong" if compiled code gave a result that Python does not, "stopped" if a guard stopped what Python
    can do, and "raised" if something else did.
    """
    kind = protocol_of(snippets)
    units = units_of(*set_up(kind(PLAIN, 0)))
    for number, snippet in enumerate(snippets):
        for given in values:
            python, compiled = outcome(kind(given, number)), outcome(kind(given, number), units)
            if isinstance(compiled, Exception):
                if not isinstance(python, Exception):
                    yield "stopped" if isinstance(compiled, Stopped) else "raised", snippet, given, python, compiled
            elif isinstance(python, Exception) or not all(_alike(python[name], compiled[name]) for name in python):
                yield "wrong", snippet, given, python, compiled


def _alike(a, b):
    size = np.abs(a).max(initial=1, where=np.isfinite(a))
    return np.allclose(a, b, rtol=1e-9, atol=1e-12 * size, equal_nan=True)
