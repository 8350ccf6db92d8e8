"""Compiled code does what Python does, or stops. SimPy is not there to help in these tests."""

import re

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from netsim.engine.compiled import allowed
from netsim.engine.compiled.declining import CannotCompile
from tests.engine import grammar
from tests.engine.snippets import differences
from tests.engine.vocabulary import ALONG_AXES, VOCABULARY
from tests.helpers import ROOT


def wrong(snippets):
    return [found[1:] for found in differences(snippets) if found[0] == "wrong"]


def test_what_numba_alone_gets_wrong_comes_out_right():
    right = ["m -= m[0]\nr = 0", "2 * v + doubled(v)", "s / t"]
    assert not list(differences(right))


def test_what_python_refuses_is_an_error():
    mistakes = ["m *= u\nr = 0", "i % j", "f / g", "math.log(f)", "if f > 0:\n    r = 3.0", "v[k]"]
    assert not list(differences(mistakes))


def test_compiled_code_stops_where_64_bits_are_too_few():
    found = list(differences(["i << j", "i * i * i"]))
    assert {(kind, snippet) for kind, snippet, *_ in found} == {("stopped", "i << j"), ("stopped", "i * i * i")}
    assert all(np.abs(python["result"]).max() >= 2**63 for *_, python, _ in found)


@pytest.mark.parametrize(
    ("snippet", "remedy"),
    [
        ("np.random.normal()", "a.uniform"),
        ("len(range(s))", r"int\(\)"),
        ("(s > 0) + (t > 0)", "booleans"),
        ("(v > 0) + (u > 0)", "booleans"),
        ("k += 0.5; r = k", "compiled.md"),
        ("v //= 0.1; r = v", "v // "),
        ("k ** j", "base a float"),
        ("k << j", "power of 2"),
        ("v.astype(np.float32) * 0.1", "np.float64"),
        ("[n for n in {i, j}]", "an array or a tuple"),
        ("np.nansum(v)", "compiled.md"),
        ("round(f, 2)", "np.round"),
        ("a.send(s); r = 0", r"int\(\)"),
        ("del f; r = 0", "Leave it out"),
    ],
)
def test_the_rest_is_declined_with_its_line_and_a_remedy(snippet, remedy):
    with pytest.raises(CannotCompile, match=rf"snippets_\d+.py, line 5 \(`.*`\): .*{remedy}"):
        wrong([snippet])


def test_the_vocabulary_and_the_manual_have_all_that_is_allowed():
    words = set(re.findall(r"\w+", " ".join(VOCABULARY)))
    names = {function.__name__ for function in allowed.FUNCTIONS} | allowed.ARRAY_ATTRIBUTES | allowed.LIST_ATTRIBUTES
    assert names - words == {"print"}
    assert names <= set(re.findall(r"`(\w+)`", (ROOT / "docs" / "compiled.md").read_text()))


def generated(count, examples):
    """Hypothesis starts from the simplest example, and shrinking would compile hundreds of times."""

    @settings(max_examples=examples + 1, phases=[Phase.generate])
    @given(st.lists(grammar.snippets(), min_size=count, max_size=count))
    def agree(snippets):
        assert not wrong(list(dict.fromkeys(snippets)))

    agree()


def test_generated_handlers_agree():
    generated(4, 1)


@pytest.mark.slow
def test_many_generated_handlers_agree():
    generated(8, 2)


@pytest.mark.slow
def test_a_sample_of_the_vocabulary_agrees():
    assert not wrong([*VOCABULARY[::24], "a.v = v[::-1]\nr = 0", "m[i] = s\nr = 0", "np.median(v)"])


def test_sort_median_and_norm_take_an_axis():
    assert not list(differences(ALONG_AXES[:3]))


@pytest.mark.slow
def test_the_other_forms_with_an_axis_agree():
    assert not list(differences(ALONG_AXES[3:]))
