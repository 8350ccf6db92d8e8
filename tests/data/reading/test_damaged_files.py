"""However a file is mangled, the result is data or a clear refusal, never another exception."""

import contextlib
import functools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graphs
import netsim

SAMPLES = [
    "1 1:0.5 3:2\n-1 2:1e-3\n1\n",
    'title\nid,a,b,label\n1,2.5,"x y",yes\n2,,z,no\n3,4,z,no\n',
    "a;y\n1,5;0\n2;1\n",
    "# c\n0 1 2.5\n1 2 3\n2 3 1\n3 4 1\n",
    "a b {'w': 1}\nb c {}\n",
    ",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n",
    "0 1\n1 0\n",
    "id,lat,lon\n1,0,0\n2,1,1\n3,1,1\n",
    "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n2 1 3\n",
    "%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n",
    "graph [ node [ id 0 lat 1 lon 2 ] node [ id 1 ] edge [ source 0 target 1 ] ]",
    '{"nodes": [{"id": 0, "pos": [1, 2]}, {"id": 1}], "edges": [{"source": 0, "target": 1, "dist": 3}]}',
    '<graphml><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>',
]
PIECES = ["", *'\n\t ,;:"#%.-01a[]{}', "nan", "inf", "1e999", "9" * 30, "Total", "²", "\n\n,,\n"]
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), min_size=1, max_size=3)


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@settings(max_examples=150)
@given(st.sampled_from(SAMPLES), EDITS)
def test_no_reader_crashes(tmp_path, text, edits):
    for where, cut, piece in edits:
        start = int(where * len(text))
        text = text[:start] + piece + text[start + cut :]
    (file := tmp_path / "file").write_text(text, encoding="utf-8")
    refusal = functools.partial(contextlib.suppress, netsim.InputError)
    with refusal():
        assert np.isfinite(netsim.load_data(file, standardize=True, test=file).X.sum())
    for format in (None, "edges", "matrix", "positions"):
        with refusal():
            graph = graphs.read(file, format=format)
            assert len(graph) and not nx.number_of_selfloops(graph)
    with refusal():
        assert (graphs.read_latency(file, unit="s", round_trip=False, missing="route") >= 0).all()
