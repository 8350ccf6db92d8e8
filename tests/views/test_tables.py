"""Tables in LaTeX and Markdown."""

import html
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

import netsim
import protocols
from netsim.studies import summarize, to_latex, to_markdown
from netsim.views.tables import Account, Column, as_latex, as_markdown
from tests.studies.kit import mean_of, ring

texts = st.text("ab1 \n\\`*_[](){}<>|&$%#~^!-+.;", min_size=1, max_size=12).filter(str.strip)
quick = settings(max_examples=150, deadline=None, derandomize=True)


def rendered(markdown):
    """The cells of each row, and the paragraphs, as a reader sees them. Any markup inside them is an error."""
    page = MarkdownIt().enable(["table", "strikethrough"]).render(markdown)
    rows = [re.findall(r"<t[hd](?: [^>]*)?>(.*)</t[hd]>", row) for row in page.split("<tr>")[1:]]
    parts = [*rows, re.findall("<p>(.*)</p>", page)]
    assert not any("<" in text for part in parts for text in part)
    return [[html.unescape(text) for text in part] for part in parts]


@quick
@given(texts)
def test_text_stays_text_in_markdown(text):
    plain = " ".join(text.split())
    account = Account("Title", [Column(text, [text]), Column("n", ["1"], True)], [text], [])
    assert rendered(as_markdown(account)) == [[plain, "n"], [plain, "1"], ["Title", plain]]


@quick
@given(texts)
def test_no_special_character_reaches_latex(text):
    source = as_latex(Account("", [Column("name", [text]), Column("n", ["1"], True)], [], []))
    row = source.split("\\midrule\n")[1].split(" \\\\\n\\bottomrule")[0]
    assert re.sub(r"\\text[a-z]+\{\}|\\[&%$#_{}]|\{[][*]?\}|[ab1 ()!+.;-]", "", row) == "&"


def test_numbers_are_typeset():
    source = as_latex(Account("", [Column("n", ["1.5e-08", "1,200-never", "-", "-0.5 to -1.0e+03"], True)], [], []))
    for text in (r"$1.5{\times}10^{-8}$", "1,200--never", r" -- \\", r"$-$0.5 to $-1.0{\times}10^{3}$"):
        assert text in source


def test_a_comparison_says_the_same_in_each_form(tmp_path):
    methods = {"a_b|&": protocols.DAPD(), "pwg": protocols.PWG()}
    result = netsim.compare(methods, mean_of, ring(3), 2, gradients=200, tol=1e-5, engine="simpy", jobs=1)
    title, _, *lines = str(result).splitlines()
    *rows, paragraphs = rendered(result.to_markdown())
    assert [list(filter(None, row)) for row in rows] == [re.split(r"  +", line) for line in lines[:3]]
    assert paragraphs[: len(lines) - 3] == [title, *lines[4:]] and "not reached" in rows[2]
    source = result.to_latex()
    assert r"a\_b\textbar{}\&$^{(1)}$" in source and f"$^{{(2)}}${result.table['setting'][1]}." in source
    assert rows[1][4].replace("-", "--") in source and lines[4] in source
    assert rendered(result.to_markdown("rounds"))[0] == [
        "protocol",
        "network",
        "outcome",
        "rounds",
        "interval",
        "setting",
    ]
    mine = result.to_latex(caption="$x$", label="tab:x")
    assert r"\caption{$x$}\label{tab:x}" in mine and title in mine
    result.save(tmp_path, formats=())
    assert (tmp_path / "table.tex").read_text() == source == netsim.load_comparison(tmp_path).to_latex()


def test_a_sweep_has_a_row_for_each_setting():
    table = netsim.sweep(
        lambda rho: protocols.DAPD(rho=rho), mean_of, ring(3), {"rho": [0.01, 5]}, 3, tol=1e-2, gradients=60
    )
    head, slow, fast, notes = rendered(to_markdown(table, ["gradients", "gap"]))
    assert head == ["rho", "outcome", "gradients", "interval", "gap", "interval"]
    assert slow[:4] == ["0.01", "not reached", "-", ""] and float(fast[2]) == summarize(table)["median"][1]
    assert "median of 3 seeds" in notes[0] and "protocol dapd" in notes[1] and r"\toprule" in to_latex(table)
    with pytest.raises(netsim.InputError, match="also varies in 'rho'"):
        to_latex(table, by="protocol")


def test_a_tuning_lists_its_candidates_and_its_winner():
    tuned = netsim.tune(protocols.DAPD(), mean_of(3), ring(3), {"rho": [0.01, 5]}, gradients=60)
    *rows, notes = rendered(tuned.to_markdown())
    assert [row[0] for row in rows] == ["rho", "default", "0.01", "5"]
    assert notes[1].startswith("Tuning dapd to save gradients chose rho=") and "6 pilot runs" in tuned.to_latex()
