"""Figures follow the user's Matplotlib style, and leave it alone."""

import numpy as np
import pytest
from matplotlib import cycler, pyplot, rc_context, rcParams
from matplotlib.colors import to_hex
from PIL import Image

import netsim
import protocols
from netsim.studies import plot_heat_map, plot_scaling
from netsim.views import style
from tests.studies.kit import mean_of, ring

MINE = {
    "axes.prop_cycle": cycler(color=["#aa0000", "#00aa00"]),
    "lines.linewidth": 4,
    "figure.figsize": (7, 5),
    "figure.dpi": 40,
    "font.family": "serif",
    "legend.fontsize": 13,
}


@pytest.fixture(scope="module")
def result():
    methods = [protocols.DAPD(), protocols.DAPD(rho=3), protocols.NIDS()]
    return netsim.compare(methods, mean_of, {"a": ring(3), "b": ring(4)}, 1, gradients=30, engine="simpy", jobs=1)


@pytest.fixture(scope="module")
def figures(result):
    over = {"rho": [1, 3], "n": [3, 4]}
    table = netsim.sweep(
        lambda rho: protocols.DAPD(rho=rho), mean_of, lambda n: ring(n), over, 1, gradients=9, engine="simpy"
    )
    run = result.runs["dapd", "a"][0]
    return [run.plot, result.plot, lambda ax=None: plot_scaling(table, "n", ax=ax)], table


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def has_grid(ax):
    return ax.get_xgridlines()[0].get_visible()


def test_the_labs_look_is_the_default_and_changes_no_setting(figures):
    before = dict(rcParams)
    for draw in figures[0]:
        ax = draw()
        assert [line.get_color() for line in ax.lines[:2]] == list(style.COLOURS[:2])
        assert has_grid(ax) and not ax.spines["top"].get_visible()
    assert dict(rcParams) == before


def test_a_style_is_followed(figures):
    with rc_context(MINE):
        for draw in figures[0]:
            ax = draw()
            assert [(line.get_color(), line.get_linewidth()) for line in ax.lines[:2]] == [
                ("#aa0000", 4),
                ("#00aa00", 4),
            ]
            assert ax.figure.get_size_inches().tolist() == [7, 5] and ax.figure.dpi == 40
            assert not has_grid(ax) and ax.spines["top"].get_visible()
            assert ax.get_legend().get_texts()[0].get_fontsize() == 13


@pytest.mark.parametrize(
    "cycle", [MINE["axes.prop_cycle"], cycler(linestyle=["-", "--", ":", "-."] * 2) + cycler(marker=list("oooossss"))]
)
def test_curves_stay_distinct_under_a_short_or_colourless_cycle(result, cycle):
    with rc_context({"axes.prop_cycle": cycle}):
        lines = result.plot(ax=pyplot.subplots()[1]).lines[:6]
    assert len({(line.get_color(), line.get_linestyle(), line.get_marker()) for line in lines}) == 6


def test_given_axes_keep_their_frame_and_their_cycle(figures):
    for draw in figures[0]:
        ax = pyplot.subplots()[1]
        ax.set_prop_cycle(color=["navy", "teal", "gold"])
        assert draw(ax=ax).lines[0].get_color() == "navy" and not has_grid(ax) and ax.spines["top"].get_visible()


def test_subplots_have_the_labs_look_or_else_the_users():
    figure, panels = netsim.pictures.subplots(2, 3, figsize=(9, 4), sharey=True)
    assert panels.shape == (2, 3) and figure.get_size_inches().tolist() == [9, 4]
    assert all(has_grid(ax) and not ax.spines["top"].get_visible() for ax in panels.flat)
    assert panels[0, 0].get_shared_y_axes().joined(panels[0, 0], panels[1, 2])
    with rc_context(MINE):
        figure, ax = netsim.pictures.subplots()
        assert figure.get_size_inches().tolist() == [7, 5] and not has_grid(ax) and ax.spines["top"].get_visible()


def test_greys_turn_round_on_a_dark_background(figures):
    with pyplot.style.context("dark_background"), rc_context({"image.cmap": "magma"}):
        ax = plot_heat_map(figures[1], "n", "rho")
        assert to_hex(style.shade(ax, 0)) == "#ffffff" and np.allclose(style.shade(ax, 0.9), 0.1)
        assert ax.images[0].get_cmap().name == "magma"


def test_a_saved_figure_has_the_users_size(result, tmp_path):
    with rc_context(MINE | {"savefig.dpi": 30}):
        result.save(tmp_path, "png")
    assert Image.open(tmp_path / "comparison.png").size == (210, 150)


def test_text_stays_text_when_latex_sets_it():
    with rc_context({"text.usetex": True}):
        assert style.literal("a_b $5%") == r"a\_b \$5\%"
