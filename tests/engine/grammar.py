"""A small grammar of NumPy, for Hypothesis. Its sentences are snippets that compile, though they may raise."""

from hypothesis import strategies as st

_FORMS = {
    "int": [
        *("({int} + {int})", "({int} - {int})", "({int} * {int})", "({int} // {int})", "({int} % {int})"),
        *("({int} << {int})", "({int} >> {int})", "({int} & {int})", "int({number})", "len({vector})"),
        *("min({int}, {int})", "abs({int})", "np.argmax({vector})", "({int} if {test} else {int})"),
    ],
    "number": [
        *("({number} + {int})", "({number} - {number})", "({number} * {number})", "({number} / {number})"),
        *("({int} / {int})", "({number} // {number})", "({number} % {number})", "({number} ** {int})"),
        *("max({number}, {number})", "min({number}, {number})", "abs({number})", "math.sqrt({number})"),
        *("math.exp({number})", "np.log({number})", "{vector}[{int}]", "{matrix}[{int}, {int}]", "{vector}.sum()"),
        *("{vector}.max()", "({number} if {test} else {number})", "np.sign({number})"),
    ],
    "test": [
        *("({number} < {number})", "({int} == {int})", "(not {test})", "({test} and {test})", "{mask}.any()"),
        "({number} <= {int} < {number})",
    ],
    "mask": ["({vector} > {number})", "({vector} <= {vector})", "(~{mask})", "({mask} & {mask})", "np.isnan({vector})"],
    "vector": [
        *("({vector} + {vector})", "({vector} - {number})", "({int} * {vector})", "({vector} / {vector})"),
        *("({vector} * {mask})", "({vector} ** 2)", "({vector} ** {int})", "({vector} % {number})", "(-{vector})"),
        *("np.maximum({vector}, {number})", "np.sqrt({vector})", "np.sign({vector})", "np.abs({vector})"),
        *("{vector}[::-1]", "{vector}[{int}:]", "{vector}[:{int}]", "{vector}[k]", "{vector}[{mask}]"),
        *("{matrix}[{int}]", "{matrix}[:, {int}]", "a.sum({matrix})", "doubled({vector})", "{vector}.copy()"),
    ],
    "matrix": ["({matrix} - {vector})", "({matrix} * {number})", "({matrix} * {vector}[:, None])", "{matrix}.T"],
    "place": ["v[1:]", "v[:-1]", "v[::-1]", "v[{int}:]", "m[{int}]", "m[:, {int}]", "u[:]"],
    "statement": [
        *("{place} = {vector}", "{place} += {vector}", "{place} *= {number}", "v -= {vector}", "m *= {vector}"),
        *("m -= {matrix}", "v[{int}] = {number}", "v[{mask}] = {number}", "v[k] = {vector}", "a.v = {vector}"),
        *("a.m = {matrix}", "np.subtract({vector}, {vector}, {place})", "v[{int}], u[0] = u[0], {number}"),
        *("for _ in range({int} % 3):\n    v += {vector}", "if {test}:\n    u *= {number}"),
    ],
    "ending": ["r = {int}", "r = {number}", "r = {vector}", "r = {matrix}", "if {test}:\n    r = {number}"],
}
_WORDS = {
    "int": ["i", "j", "k[0]", "1", "2", "(-1)"],
    "number": ["f", "g", "s", "t", "0.5"],
    "test": ["(f > 0)", "(i < j)"],
    "mask": ["(v > 0)", "(u < 1)"],
    "vector": ["v", "u", "m[0]"],
    "matrix": ["m"],
}


def _phrase(draw, kind, depth):
    if kind in _WORDS and (depth <= 0 or not draw(st.integers(0, 3))):
        return draw(st.sampled_from(_WORDS[kind]))
    text, *rest = draw(st.sampled_from(_FORMS[kind])).split("{")
    for piece in rest:
        inner, after = piece.split("}")
        text += _phrase(draw, inner, depth - 1) + after
    return text


@st.composite
def snippets(draw):
    return f"{_phrase(draw, 'statement', 2)}\n{_phrase(draw, 'ending', 3)}"
