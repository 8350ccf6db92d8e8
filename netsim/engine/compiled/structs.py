"""Numba's picture of the world, of a model's parameters and of an agent's view.

A struct is a pointer to 8-byte cells that Python owns, and may hold others. Its arrays are made on the spot from an
address and their lengths, with no owner, so compiled code never counts references to them.
"""

import functools
import typing
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import intrinsic, models, register_model
from numba.np import arrayobj
from numba.np.numpy_support import as_dtype

from netsim.arrays import Floats, Ints
from netsim.engine.fields import INDEXED
from netsim.engine.records import FUNCTION, OF_AGENT, OF_LINK, Node, Variable, dtype_of, fields_of
from netsim.engine.world import World
from netsim.streams import Random

CELL = ir.IntType(64)

# Division by zero gives infinity, as in NumPy. Python never calls these functions, so they need no wrappers.
OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_calls: dict[str, dict[str, Any]] = {}  # apart from the types, which Numba stores in its cache


class Struct(types.Type):
    """`fields` maps each name to its first cell and its type. `calls` has Numba's template for each method."""

    def __init__(self, name: str, hints: dict[str, Any], calls: dict[str, Any] | None = None) -> None:
        super().__init__(name)
        self.fields: dict[str, tuple[int, Any]] = {}
        self.size = 0
        for field, kind in hints.items():
            self.fields[field] = (self.size, kind)
            self.size += kind.size if isinstance(kind, Struct) else 1 + getattr(kind, "ndim", 0)
        _calls[name] = calls or {}

    def cell_of(self, path: str) -> int:
        name, _, rest = path.partition(".")
        cell, kind = self.fields[name]
        return cell + (kind.cell_of(rest) if rest else 0)


class RandomStruct(Struct):
    pass


class AgentView(types.Type):
    """The world and an agent's number. `variables` has each one's name, scope and number of axes.

    Functions come last, each with its number in place of the axes.
    """

    def __init__(self, variables: tuple[tuple[str, int, int], ...]) -> None:
        self.variables = variables
        super().__init__(f"Agent({', '.join(f'{name}:{scope}{axes}' for name, scope, axes in variables)})")

    def type_of(self, name: str) -> Any:
        for known, scope, axes in self.variables:
            if known == name:
                if scope == FUNCTION:
                    return types.BoundFunction(_function_call(axes), self)
                axes -= scope == OF_AGENT
                return types.Array(types.float64, axes, "C") if axes else types.float64
        return None


@register_model(Struct)
@register_model(RandomStruct)
class StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, CELL.as_pointer())


@register_model(AgentView)
class _AgentModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("_world", WORLD), ("id", types.int64)])


_PLAIN = {
    int: types.int64,
    float: types.float64,
    Floats: types.float64[::1],
    Ints: types.int64[::1],
    None: types.none,
    type(None): types.none,
}


def signature_of(hints: tuple[Any, ...]) -> Any:
    """That of a function which the world calls, from its `Callable` annotation."""
    return _PLAIN[hints[-1]](WORLD, *map(_PLAIN.get, hints[1:-1]))


@functools.cache
def _struct_of(group: type) -> Struct:
    hints = fields_of(group)
    calls = {name: hint for name, hint in hints.items() if typing.get_origin(hint) is Callable}
    kinds = {name: types.int64 if name in calls else _type_of(hint) for name, hint in hints.items()}
    templates = {name: _address_call(f"{group.__name__}.{name}", hint.__args__) for name, hint in calls.items()}
    return (RandomStruct if group is Random else Struct)(group.__name__, kinds, templates)


def _type_of(hint: Any) -> Any:
    if typing.get_origin(hint) is list:
        return numba.from_dtype(dtype_of(hint.__args__[0]))[::1]
    return _PLAIN[hint] if hint in _PLAIN else _struct_of(hint)


def _address_call(title: str, hints: tuple[Any, ...]) -> Any:
    """Make `group.name(w, ...)` call the address in that cell, passing exceptions on."""

    class Call(templates.AbstractTemplate):
        key = title

        def generic(self, args: Any, kws: Any) -> Any:
            return signature_of(hints).replace(recvr=self.this)

    @imputils.lower_builtin(title, Struct, types.VarArg(types.Any))
    def call(context: Any, builder: Any, called: Any, args: Any) -> Any:
        signature, address = signature_of(hints), read(context, builder, called.args[0], args[0], title.split(".")[1])
        if title.lower() in INDEXED:
            address = builder.load(_cell(context, builder, builder.inttoptr(address, CELL.as_pointer()), args[2]))
        kind = context.call_conv.get_function_type(signature.return_type, signature.args)
        status, result = context.call_conv.call_function(
            builder, builder.inttoptr(address, kind.as_pointer()), signature.return_type, signature.args, args[1:]
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return Call


WORLD = _struct_of(World)


def _call_function(w: World, index: int, k: float) -> float:
    return w.handlers.functions(w, index, k)


@functools.cache
def _function_call(index: int) -> Any:
    """Make `a.name(k)` call the function with this number."""

    class Call(templates.AbstractTemplate):
        key = f"Agent.function{index}"

        def generic(self, args: Any, kws: Any) -> Any:
            return templates.signature(types.float64, types.float64, recvr=self.this)

    @imputils.lower_builtin(Call.key, AgentView, types.float64)
    def call(context: Any, builder: Any, called: Any, args: Any) -> Any:
        signature = types.float64(WORLD, types.int64, types.float64)
        world = builder.extract_value(args[0], 0)
        return context.compile_internal(builder, _call_function, signature, [world, CELL(index), args[1]])

    return Call


def _cell(context: Any, builder: Any, cells: Any, index: Any, kind: Any = types.int64) -> Any:
    pointer = builder.gep(cells, [CELL(index) if isinstance(index, int) else index], inbounds=True)
    return builder.bitcast(pointer, context.get_value_type(kind).as_pointer())


def array_at(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """A contiguous array with no owner. Nearly every line of the rules makes one, so it takes few instructions."""
    place, array = context.data_model_manager[kind].get_field_position, context.get_constant_null(kind)
    size, count = CELL(as_dtype(kind.dtype).itemsize), CELL(1)
    for axis in reversed(range(kind.ndim)):
        array = builder.insert_value(array, shape[axis], [place("shape"), axis])
        array = builder.insert_value(array, builder.mul(count, size), [place("strides"), axis])
        count = builder.mul(count, shape[axis])
    data = builder.inttoptr(address, context.get_data_type(kind.dtype).as_pointer())
    for name, value in {"data": data, "nitems": count, "itemsize": size}.items():
        array = builder.insert_value(array, value, place(name))
    return array


def read(context: Any, builder: Any, struct: Struct, cells: Any, name: str) -> Any:
    index, kind = struct.fields[name]
    if isinstance(kind, Struct):
        return _cell(context, builder, cells, index)
    if not isinstance(kind, types.Array):
        cell = builder.load(_cell(context, builder, cells, index, types.int64 if kind == types.boolean else kind))
        return builder.trunc(cell, ir.IntType(1)) if kind == types.boolean else cell
    address, *shape = (builder.load(_cell(context, builder, cells, index + k)) for k in range(1 + kind.ndim))
    return array_at(context, builder, kind, address, shape)


@templates.infer_getattr
class _StructFields(templates.AttributeTemplate):
    key = Struct

    def generic_resolve(self, struct: Struct, name: str) -> Any:
        if name in _calls[struct.name]:
            return types.BoundFunction(_calls[struct.name][name], struct)
        return struct.fields[name][1] if name in struct.fields else None


imputils.lower_getattr_generic(Struct)(read)


@imputils.lower_setattr_generic(Struct)
def _write(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    index, kind = signature.args[0].fields[name]
    builder.store(
        context.cast(builder, args[1], signature.args[1], kind), _cell(context, builder, args[0], index, kind)
    )


def _record_field(context: Any, builder: Any, cells: Any, table: str, record: type, row: Any, name: str) -> Any:
    fields = list(fields_of(record))
    start = builder.load(_cell(context, builder, cells, WORLD.cell_of(table), WORLD))
    index = builder.add(builder.mul(row, CELL(len(fields))), CELL(fields.index(name)))
    return builder.load(_cell(context, builder, start, index))


def locate(context: Any, builder: Any, view: AgentView, agent: Any, name: str) -> tuple[Any, list[Any]]:
    """The address and the shape of an agent's own part of a variable."""
    cells, n = builder.extract_value(agent, 0), builder.extract_value(agent, 1)
    index, (_, scope, axes) = next((i, v) for i, v in enumerate(view.variables) if v[0] == name)
    offset, width, columns = (
        _record_field(context, builder, cells, "state.variables", Variable, CELL(index), field)
        for field in ("offset", "width", "columns")
    )
    shape = [[], [width], [builder.udiv(width, columns) if axes == 3 else None, columns]][axes - 1]
    first = n
    if scope != OF_AGENT:
        span = ("first_link", "degree") if scope == OF_LINK else ("first_row", "in_degree")
        first, count = (_record_field(context, builder, cells, "nodes", Node, n, field) for field in span)
        shape = [count, *shape]
    memory = builder.load(_cell(context, builder, cells, WORLD.cell_of("state.memory")))
    return builder.add(memory, builder.mul(builder.add(offset, builder.mul(first, width)), CELL(8))), shape


@templates.infer_getattr
class _AgentVariables(templates.AttributeTemplate):
    key = AgentView

    def generic_resolve(self, view: AgentView, name: str) -> Any:
        return {"_world": WORLD, "id": types.int64}.get(name) or view.type_of(name)


@imputils.lower_getattr_generic(AgentView)
def read_variable(context: Any, builder: Any, view: AgentView, agent: Any, name: str) -> Any:
    if name in ("_world", "id"):
        return builder.extract_value(agent, int(name == "id"))
    address, shape = locate(context, builder, view, agent, name)
    if shape:
        return array_at(context, builder, view.type_of(name), address, shape)
    return builder.load(builder.inttoptr(address, ir.DoubleType().as_pointer()))


def agent_maker(view: AgentView) -> Any:
    """An intrinsic (w, n) -> agent n's view."""

    @intrinsic
    def make(_: Any, w: Any, n: Any) -> Any:
        return view(WORLD, types.int64), lambda c, builder, s, args: cgutils.make_anonymous_struct(builder, args)

    return make


def parameter_maker(columns: tuple[tuple[str, bool], ...]) -> Any:
    """An intrinsic (table, row) -> that row as a struct. A table of one row serves every row."""
    names = {name: types.int64 if whole else types.float64 for name, whole in columns}
    struct = Struct(f"Parameters({names})", names)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table = arrayobj.make_array(signature.args[0])(context, builder, args[0])
        shared = builder.icmp_signed("<=", table.nitems, CELL(max(len(names), 1)))
        start = builder.select(shared, CELL(0), builder.mul(args[1], CELL(len(names))))
        return builder.bitcast(builder.gep(table.data, [start]), CELL.as_pointer())

    @intrinsic
    def make(_: Any, table: Any, row: Any) -> Any:
        return struct(table, types.int64), generate

    return make


@intrinsic
def world_at(_: Any, address: Any) -> Any:
    return WORLD(types.int64), lambda c, builder, s, args: builder.inttoptr(args[0], CELL.as_pointer())
