import array
import copy
import dataclasses
import enum
import functools
import hashlib
import importlib
import itertools
import os
import pickle
import random
import re
import sqlite3
import subprocess
import sys
import threading
from collections import Counter, OrderedDict, defaultdict, deque, namedtuple
from decimal import Decimal
from types import MappingProxyType, SimpleNamespace

import cloudpickle
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate, sparse, stats
from scipy.sparse.linalg import splu

import graphs
import netsim
import protocols
from netsim.support.fingerprint import fingerprint, identify, is_library, is_ours
from tests.helpers import ROOT, small_problem


class Slotted:
    __slots__ = ("value",)

    def __init__(self, value):
        self.value = value


def closure(value):
    return lambda: value


def tagged(base, tag, *arguments):
    thing = type("Tagged", (base,), {})
    thing = np.zeros(2).view(thing) if base is np.ndarray else thing(*arguments)
    thing.tag = tag
    return thing


def marked(thing, mark):
    thing.mark = mark
    return thing


def written(source, k, name="script"):
    scope = {"__name__": name, "np": np, "functools": functools, "dataclasses": dataclasses, "enum": enum}
    exec(source.replace("K", str(k)), scope)
    return scope["it"]


def ring_of_lists(k):
    first = [k]
    first.append([first])
    return first


THINGS = [
    lambda k: SimpleNamespace(loss=closure, c=k),
    lambda k: SimpleNamespace(table=np.where(np.arange(5000) == 2500, k, 0)),
    lambda k: namedtuple("Pair", ["lo hi", "hi lo"][k])(1, 2),
    lambda k: stats.norm(scale=1 + k),
    lambda k: deque([closure(k)]),
    lambda k: {"set": {k, "text"}},
    lambda k: [1, 1.0][k],
    lambda k: np.full(3, k).dot,
    lambda k: interpolate.CubicSpline([0, 1], [0, k]),
    Slotted,
    closure,
    ring_of_lists,
    *(lambda k, name=name: SimpleNamespace(**{name: abs, "step": k}) for name in ("func", "fget", "py_func")),
    # Generators
    random.Random,
    np.random.RandomState,
    np.random.default_rng,
    np.random.Philox,
    np.random.SeedSequence,
    lambda k: random.Random(k).random,
    lambda k: np.random.default_rng(k).normal,
    lambda k: stats.qmc.Halton(2, seed=k),
    lambda k: [random.Random(0)] * 2 if k else [random.Random(0), random.Random(0)],
    # Labels and types
    lambda k: pd.Series([1, 2], ["ab"[k], "ba"[k]]),
    lambda k: pd.Series([1, 2], name="ab"[k]),
    lambda k: pd.DataFrame({"ab"[k]: [1.0], "c": ["text"]}),
    lambda k: pd.DataFrame({"a": [1, 2]}, pd.MultiIndex.from_tuples([(0, "a"), (k, "b")])),
    lambda k: pd.Categorical(["a"], ["a", "bc"[k]]),
    lambda k: pd.date_range("2020", periods=3, tz=["UTC", "Asia/Tokyo"][k]),
    lambda k: np.ma.array([1, 2], mask=[k, 0]),
    lambda k: np.ma.array([1, 2], fill_value=k),
    lambda k: np.zeros(2, ["i8", "f8"][k]),
    lambda k: np.zeros(2, [("ab"[k], "i1"), ("c", "f8")]),
    lambda k: np.array([None] * 4).reshape([(4, 1), (1, 4)][k]),
    lambda k: np.array(["a long text, kept outside the array " + str(k)], np.dtypes.StringDType()),
    lambda k: np.longdouble(1) + k * np.finfo(np.longdouble).eps,
    lambda k: [np.float32, np.float64][k](0.5),
    lambda k: np.timedelta64(1, "sD"[k]),
    lambda k: np.dtype(["f4", "f8"][k]),
    lambda k: [sparse.csr_array, sparse.csr_matrix][k](np.eye(2)),
    lambda k: splu(sparse.csc_array(np.eye(2) + k)),
    lambda k: nx.Graph([(0, 1)], scale=k),
    lambda k: nx.MultiGraph([(0, 1, "ab"[k], {})]),
    lambda k: marked(nx.Graph(), k),
    lambda k: marked(pd.Series([1]), k),
    # Containers
    *(lambda k, base=base: tagged(base, k) for base in (list, dict, set, tuple, float, str, Counter, np.ndarray)),
    lambda k: tagged(defaultdict, k, int),
    lambda k: tagged(functools.partial, k, abs),
    lambda k: defaultdict([int, float][k]),
    lambda k: deque([], 1 + k),
    lambda k: OrderedDict.fromkeys(["ab", "ba"][k]),
    lambda k: MappingProxyType({"a": k}),
    lambda k: array.array("d", [k]),
    lambda k: re.compile("a" * 300 + str(k)),
    lambda k: iter([k]),
    Decimal,
    # Wrappers
    lambda k: np.vectorize(closure(k)),
    lambda k: functools.cache(closure(k)),
    lambda k: functools.singledispatch(closure(k)),
    lambda k: functools.wraps(np.sum)(closure(k)),
    lambda k: np.errstate(all="ignore")(closure(k)),
    lambda k: [np.log, np.emath.log][k],
]
SOURCES = [
    "class it:\n def __getitem__(self, i): return K",
    "class it:\n def __init__(self): self._step = K",
    "class it:\n __hidden = K",
    "class it:\n def __repr__(self): return 'K'",
    "class it:\n x = property(lambda self: 0, lambda self, value: K)",
    "class Meta(type):\n step = K\nclass it(metaclass=Meta): pass",
    "class it(enum.Enum):\n A = 5\n B = K\nit = it.A",
    "class it(enum.IntEnum):\n A = 0\n B = 1\nit = it(K)",
    "@dataclasses.dataclass\nclass it:\n x: list = dataclasses.field(default_factory=lambda: [K])",
    "@dataclasses.dataclass\nclass it:\n x: [int, float][K]",
    "def it(x=K): pass",
    "def it(*, x=K): pass",
    "def it(): return it.step\nit.step = K",
    "STEP = K\ndef it(): return [STEP for _ in 'a']",
    "A, B = object(), object()\nit = [lambda mode: mode is A, [A, B][K]]",
    "import types\nm = types.ModuleType('m')\nm.step = K\ndef it(name): return getattr(m, name)",
    "import types\nm = types.ModuleType('m')\nm.step = K\ndef it(module=m): return module.step",
]


@pytest.mark.parametrize("make", THINGS)
def test_equal_things_share_a_digest_and_others_do_not(make):
    assert fingerprint(make(0)) == fingerprint(make(0)) != fingerprint(make(1))
    assert not identify(make(1)).doubt


@pytest.mark.parametrize("source", SOURCES)
def test_code_counts_by_what_it_does_and_not_by_the_name_of_its_module(source):
    digests = [fingerprint(written(source, 0, name)) for name in ("__main__", "protocols", "statistics", "numpy")]
    assert len(set(digests)) == 1 and digests[0] != fingerprint(written(source, 1, "numpy"))


plain = st.recursive(
    st.none() | st.booleans() | st.integers(0, 2) | st.sampled_from(["", "end", "\0", "0x0", "list", b"", 1.0]),
    lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=4,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(plain, plain)
def test_plain_data_has_one_digest_for_each_spelling(one, other):
    assert (fingerprint(one) == fingerprint(other)) == (repr(one) == repr(other))
    assert fingerprint([one, one]) == fingerprint([one, copy.deepcopy(one)])


@pytest.mark.parametrize(
    "make",
    [
        lambda: (k for k in range(3)),
        lambda: hashlib.sha256(b"seed"),
        lambda: np.frompyfunc(abs, 1, 1),
        lambda: tagged(sqlite3.Connection, 0, ":memory:"),
        random.SystemRandom,
        threading.local,
        lambda: functools.reduce(lambda inner, _: [inner], range(5000), []),
        lambda: written("def it(name): return globals()[name]", 0),
        lambda: written("def it(text): return eval(text)", 0),
        lambda: written("import importlib\ndef it(name): return importlib.import_module(name)", 0),
        lambda: written("import sys\ndef it():\n sys.path.append('far')\n import not_on_the_path", 0),
    ],
)
def test_what_cannot_be_read_is_in_doubt_and_equals_nothing(make):
    thing = make()
    assert identify(thing).doubt and fingerprint(thing) != fingerprint(thing)


def test_an_object_may_say_what_it_is():
    source = "class it:\n def __init__(self): self.rows = (k for k in 'a')\n def __getstate__(self): return K"
    assert fingerprint(written(source, 1)()) == fingerprint(written(source, 1)()) != fingerprint(written(source, 2)())


def test_nothing_of_the_labs_is_in_doubt():
    kinds = [getattr(protocols, name)() for name in protocols.__all__]
    network = netsim.Network(graphs.ring(4), compress=netsim.TopK(1), faults=[netsim.Churn(9, 1)])
    assert identify(kinds, network, small_problem(4)).doubt == ""


def flags():
    return enum.Flag("Flags", "A B")


@pytest.mark.parametrize(
    ("make", "use"),
    [
        (lambda: functools.cache(closure(1)), lambda f: f()),
        (lambda: functools.singledispatch(lambda x: x), lambda f: f(1)),
        (lambda: np.vectorize(lambda x: x, otypes="d"), lambda f: f([1])),
        (lambda: written("class it:\n c = functools.cached_property(lambda self: 1)\nit = it()", 0), lambda o: o.c),
        (lambda: type("Mine", (), {})(), lambda o: (copy.copy(o), type(o).__annotations__)),
        (flags, lambda kind: kind.A | kind.B),
        (lambda: sparse.csr_array(([1.0, 2.0], [1, 0], [0, 2])), lambda matrix: matrix.sort_indices()),
        (lambda: np.ma.array([1.0]), repr),
        (lambda: stats.norm(), lambda law: (law.mean(), np.random.random())),  # noqa: NPY002
        (lambda: nx.path_graph(3), lambda graph: (graph.degree, graph.edges, nx.freeze(graph))),
        (lambda: pd.Series([1, 2], pd.date_range("2020", periods=2)), lambda s: (s["2020"], s.index.year, repr(s))),
        (lambda: pd.DataFrame({"a": [1.0]}).assign(b=2.0), lambda frame: (frame["a"], frame.T, frame.describe())),
        (lambda: netsim.logistic(netsim.Dataset(np.eye(4), [0, 1, 0, 1]), 2, l2=1), lambda p: (p.optimum, p.diagonal)),
    ],
)
def test_using_a_thing_does_not_change_it(make, use):
    thing = make()
    before = fingerprint(thing)
    use(thing)
    assert fingerprint(thing) == before


def test_a_global_counts_only_if_it_is_used():
    source = "step = K\ndef it(self): return self.step"
    assert fingerprint(written(source, 0)) == fingerprint(written(source, 1))


@pytest.mark.parametrize(("module", "name"), [(random, "random"), (np.random, "np.random")])
def test_a_draw_from_a_global_generator_depends_on_its_seed(module, name):
    def digests(body):
        function = written(f"import random\ndef it(): {body}", 0)
        return [(module.seed(seed), fingerprint(function))[1] for seed in (1, 1, 2)]

    first, again, other = digests(f"return {name}.random()")
    assert first == again != other
    assert len(set(digests(f"{name}.seed(5); return {name}.random()"))) == 1


def test_a_file_or_a_variable_of_the_environment_that_the_code_reads_counts(tmp_path, monkeypatch):
    reads = written("def it(path): return np.loadtxt(path)", 0), tmp_path / "steps.txt"
    asks = written("import os\ndef it(): return os.environ['MY_STEP']", 0)
    found = []
    for step in "112":
        reads[1].write_text(step)
        monkeypatch.setenv("MY_STEP", step)
        found.append((fingerprint(reads), fingerprint(asks)))
    assert all(first == again != other for first, again, other in zip(*found, strict=True))


@pytest.mark.parametrize("statement", ["import {0}", "import {0}.inner as m", "from {0}.inner import STEP"])
def test_a_module_imported_inside_a_function_counts_whether_or_not_it_was_loaded(tmp_path, monkeypatch, statement):
    name = f"settings_{tmp_path.name}"
    (tmp_path / name).mkdir()
    (tmp_path / name / "__init__.py").write_text("from . import inner")
    (tmp_path / name / "inner.py").write_text("STEP = 1")
    monkeypatch.syspath_prepend(tmp_path)
    function = written(f"def it():\n {statement.format(name)}\n import numpy.fft, math", 0)
    before = fingerprint(function)
    function()
    assert fingerprint(function) == before
    importlib.import_module(f"{name}.inner").STEP = 2
    assert fingerprint(function) != before


SCRIPT = """
import dataclasses, enum, functools, netsim, protocols
Mode = enum.Enum("Mode", "FAST SLOW")
NAMES = {"north", "south", "east", "west", Mode.FAST, Mode.SLOW, frozenset("abc")}

@dataclasses.dataclass(frozen=True)
class Mine(protocols.DAPD):
    sites: frozenset = frozenset(NAMES)
    rest: list = dataclasses.field(default_factory=list)

    def setup(self, lab):
        return super().setup(lab) if self.rest in NAMES or lab in {"up", "down", "left"} else {}

it = Mine()
"""


def test_a_script_has_one_digest_in_every_process():
    here = written(SCRIPT, 0, "__main__")
    show = "from netsim.support.fingerprint import fingerprint\nimport pickle, sys\n"
    show += f"print(fingerprint(pickle.load(sys.stdin.buffer)))\n{SCRIPT}\nprint(fingerprint(it))"
    env = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONHASHSEED": "7"}
    there = subprocess.run([sys.executable, "-c", show], input=cloudpickle.dumps(here), env=env, capture_output=True)
    assert there.stdout.decode().split() == [fingerprint(here)] * 2, there.stderr.decode()


def test_the_labs_parameters_count_across_releases_only_where_they_are_set():
    def digest(protocol):
        return identify(protocol, across_releases=True).digest

    older = pickle.loads(pickle.dumps(protocols.DAPD(rho=2)))
    del vars(older)["tau"]
    assert digest(older) == digest(protocols.DAPD(rho=2)) != digest(protocols.DAPD(rho=2, tau=1))


def test_code_is_told_by_its_file():
    assert all(map(is_ours, (netsim, protocols.DAPD, protocols.DAPD.on_wake, graphs.ring)))
    assert all(map(is_library, (np, np.sum, os.path.join, itertools, random.Random, int)))
    for name, source in itertools.product(("protocols", "graphs", "random"), ("def it(): pass", "class it: pass")):
        thing = written(source, 0, name)
        assert thing.__module__ == name and not is_ours(thing) and not is_library(thing)
