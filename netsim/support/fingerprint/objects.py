"""What an object consists of.

In general that is what it would hand to `pickle`, though nothing is pickled or rebuilt here. The exceptions are
things that cannot be pickled but can be read, and things whose pickled state holds caches or lacks something.
"""

import contextlib
import copyreg
import enum
import functools
import hashlib
import operator
import sys
import threading
import types
import weakref
from collections.abc import Callable, Collection
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from netsim.support.fingerprint.code import global_generator, source_of
from netsim.support.origin import file_of, is_library, origin_of

_CACHES = ("_cache", "__networkx_cache__")  # in the objects of libraries
_TORCH_HOOKS = ("_forward_hooks", "_forward_pre_hooks", "_backward_", "_state_dict_", "_load_state_dict_")

# Types that are told by some of their attributes.
_ATTRIBUTES: dict[type, tuple[str, ...]] = {
    types.MethodType: ("__func__", "__self__"),
    types.BuiltinMethodType: ("__name__", "__self__"),
    types.GetSetDescriptorType: ("__name__",),
    types.MemberDescriptorType: ("__name__",),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    property: ("fget", "fset", "fdel"),
    functools.cached_property: ("func",),
    type(functools.cache(abs)): ("__wrapped__",),
    np.vectorize: ("pyfunc", "otypes", "excluded", "signature"),
    type(threading.Lock()): (),
    type(threading.RLock()): (),
}
# The same for libraries that may not have been imported, by the name of the type.
_ATTRIBUTES_BY_NAME = {
    "CPUDispatcher": ("py_func", "targetoptions"),
    "UFuncDispatcher": ("py_func", "targetoptions"),
    "DUFunc": ("_dispatcher",),
    "SuperLU": ("L", "U", "perm_r", "perm_c"),
}
# Views, and how to get what they show.
_VIEWS: dict[type, Callable[[Any], Any]] = {
    types.MappingProxyType: dict,
    type({}.keys()): list,
    type({}.values()): list,
    type({}.items()): list,
    memoryview: np.asarray,
    np.memmap: np.asarray,
    weakref.ref: lambda reference: reference(),
}


def parts_of(thing: Any, left_out: Collection[str] = ()) -> list[Any]:
    """The parts, without the attributes in `left_out`. Raises if the object keeps its state to itself."""
    kind = type(thing)
    if kind is np.ndarray:
        return _array_parts(thing)
    if kind in _VIEWS:
        return [kind, _VIEWS[kind](thing)]
    # SciPy's distributions hold NumPy's global generator whether or not they ever draw.
    if shared := global_generator(thing) or ("stream" if thing is sys.stdout or thing is sys.stderr else ""):
        return [shared]
    owner: Any = thing.__self__ if kind in (types.MethodType, types.BuiltinMethodType) else None
    if global_generator(owner):
        return [thing.__name__, owner.get_state(legacy=False) if hasattr(owner, "get_state") else owner.getstate()]

    # What a user's subclass of a library's type adds is read as well, unless it says itself what its state is.
    base = next(base for base in kind.__mro__ if origin_of(file_of(base)) in ("library", "installed"))
    hooks = ("__reduce_ex__", "__reduce__", "__getstate__")
    extended = base not in (kind, object) and all(getattr(kind, hook) is getattr(base, hook) for hook in hooks)
    if (parts := _special_parts(thing, base)) is None:
        parts = _reduced(thing, left_out)
    return [kind, *parts, _tidy(object.__getstate__(thing), kind, left_out) if extended else None]


def _special_parts(thing: Any, base: type) -> list[Any] | None:
    library = base.__module__.partition(".")[0] if is_library(base) else None
    if library and (names := _ATTRIBUTES.get(base, _ATTRIBUTES_BY_NAME.get(base.__name__))) is not None:
        return [getattr(thing, name) for name in names]
    if isinstance(thing, enum.Enum):
        return [thing.name, thing.value, {name: value for name, value in vars(thing).items() if name[0] != "_"}]
    if isinstance(thing, set | frozenset):
        return [set(thing)]
    if isinstance(thing, np.ma.MaskedArray):
        return [np.asarray(thing), np.ma.getmaskarray(thing), thing is np.ma.masked or thing.fill_value]
    if isinstance(thing, np.ndarray | np.generic):
        return [np.asarray(thing), None if library and type(thing) is base else getattr(thing, "__dict__", None)]
    if sparse.issparse(thing):
        rows = sparse.csr_array(thing, copy=True)
        rows.sum_duplicates()  # which using the matrix may do in place
        return [rows.shape, rows.data, rows.indices.astype(np.int64), rows.indptr.astype(np.int64)]
    if isinstance(thing, nx.Graph):
        return [*_graph_parts(thing), _attached(thing)]
    if library == "pandas" and hasattr(base, "to_numpy") and hasattr(base, "ndim"):
        return [*_pandas_parts(thing), _attached(thing)]
    if (torch := sys.modules.get("torch")) and isinstance(thing, torch.Tensor | torch.nn.Module):
        return _torch_parts(thing, torch)
    return None


def _attached(thing: Any) -> dict[str, Any]:
    """The attributes that the user has hung on a library's object."""
    public = sorted(name for name in getattr(thing, "__dict__", ()) if name[0] != "_" and name != "frozen")
    return {name: getattr(thing, name) for name in public if not hasattr(type(thing), name)}


def _pandas_parts(thing: Any) -> list[Any]:
    """Equal frames may be laid out in other blocks, and looking a label up leaves traces in an index."""
    about = [getattr(thing, name) for name in ("index", "attrs", "names", "name", "freq") if hasattr(type(thing), name)]
    if thing.ndim == 2:
        return [*about, thing.columns, [column for _, column in thing.items()]]
    is_plain = isinstance(thing.dtype, np.dtype)
    return [*about, thing.dtype, np.asarray(thing.to_numpy(None if is_plain else object))]


def _torch_parts(thing: Any, torch: Any) -> list[Any] | None:
    """A pickled tensor holds its address in memory, and a module files its hooks under numbers from a global count."""
    if isinstance(thing, torch.jit.ScriptModule):  # its code is not in its attributes
        return None
    if isinstance(thing, torch.nn.Module):
        first: dict[int, str] = {}  # tied parameters differ from equal ones
        ties = [first.setdefault(id(p), name) for name, p in thing.named_parameters(remove_duplicate=False)]
        tables = {name: part for name, part in vars(thing).items() if isinstance(part, dict) and "_hooks" in name}
        hooks = {name: list(table.values()) for name, table in tables.items() if name.startswith(_TORCH_HOOKS)}
        return [vars(thing) | hooks, ties]
    numbers = thing.detach().cpu().to_dense().contiguous().reshape(-1).view(torch.uint8).numpy()
    return [str(thing.dtype), tuple(thing.shape), thing.requires_grad, numbers, vars(thing)]


def _graph_parts(graph: nx.Graph) -> list[Any]:
    place = {node: place for place, node in enumerate(graph)}
    ends = [(place[node], place[other]) for node, near in graph.adjacency() for other in near]
    on_edges = [data or None for _, near in graph.adjacency() for data in near.values()]
    return [graph.graph, {node: data or None for node, data in graph.nodes(data=True)}, np.array(ends), on_edges]


def _array_parts(array: np.ndarray) -> list[Any]:
    content: Any
    if array.dtype.names:  # the bytes between fields are arbitrary
        content = [array[name] for name in array.dtype.names]
    elif array.dtype.hasobject:
        content = array.ravel().tolist()
    elif array.dtype.char in "gG":  # and so are those after a long double
        content = [str(number) for number in array.flat]
    else:
        content = hashlib.sha256(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data).hexdigest()
    return [str(array.dtype), array.shape, content]


def _reduced(thing: Any, left_out: Collection[str]) -> list[Any]:
    kind = type(thing)
    reducer = copyreg.dispatch_table.get(kind)
    reduced: Any = reducer(thing) if reducer else thing.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced, source_of(_holder(thing, reduced)), None if is_library(kind) else object.__getstate__(thing)]
    arguments: Any
    make, arguments, state, items, pairs = [*reduced, None, None, None][:5]
    if make is copyreg.__newobj__:  # type: ignore[attr-defined]
        make, arguments = None, arguments[1:]
    return [make, arguments, _tidy(state, kind, left_out), list(items or ()), list(pairs or ())]


def _holder(thing: Any, name: str) -> types.ModuleType:
    """The module that has `thing` under this name. Without one the name says nothing, as with `np.frompyfunc`."""
    likely = (getattr(thing, "__module__", ""), type(thing).__module__, "scipy.special._ufuncs", "builtins")
    for module in (sys.modules[each] for each in likely if each in sys.modules):
        with contextlib.suppress(AttributeError):
            if operator.attrgetter(name)(module) is thing:
                return module
    raise LookupError(name)


def _tidy(state: Any, kind: type, left_out: Collection[str]) -> Any:
    """Attributes in a fixed order and without caches. With slots, the state is a pair of such mappings."""
    if type(state) is tuple:
        return tuple(_tidy(part, kind, left_out) for part in state)
    if type(state) is not dict or not all(type(name) is str for name in state):
        return state
    ordered = state if kind.__getstate__ is not object.__getstate__ and not is_library(kind) else sorted(state)
    return {name: state[name] for name in ordered if name not in left_out and not _is_cache(kind, name)} or None


def _is_cache(kind: type, name: str) -> bool:
    if name in _CACHES:
        return any(is_library(base) for base in kind.__mro__ if base.__module__.startswith(("pandas", "networkx")))
    return isinstance(getattr(kind, name, None), functools.cached_property)
