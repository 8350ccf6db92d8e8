"""What each picture draws, read back from its axes."""

import io
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot, rc_context
from matplotlib.figure import Figure
from PIL import Image

import graphs
import netsim
import protocols
from netsim import pictures
from netsim.pictures.ages import uses
from netsim.pictures.animation import Scene
from netsim.views.history import drawing_of, read_history

VALUES = np.array([[1.0, 0], [2, 5], [6, 1]])
PROBLEM = netsim.averaging(VALUES)


def simulate(protocol=None, graph=None, time=10, record=50_000, **conditions):
    network = netsim.Network(graph or graphs.path(3), **conditions)
    return netsim.simulate(protocol or protocols.DAPD(), PROBLEM, network, time=time, record=record, engine="simpy")


def labelled(ax, label):
    (artist,) = (artist for artist in ax.get_children() if artist.get_label() == label)
    return np.array(artist.get_segments()) if hasattr(artist, "get_segments") else artist.get_xydata()


def ages(run):
    return np.array(list(uses(run, read_history(run))))


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def scripted():
    """Agent 0 wakes at 1 s, agent 2 at 2 s and agent 1 at 3 s. The link from 1 to 2 is down by then."""
    faults = [netsim.LinkFailure((1, 2), 2.9), netsim.Crash(0, 1.8, 2.4)]
    return simulate(clock=netsim.Scripted([0, 2, 1]), delay=0.5, compute=0.25, faults=faults)


def test_space_time_draws_the_script(scripted, ax):
    assert pictures.space_time(scripted, ax=ax) is ax
    assert labelled(ax, "wake-up").tolist() == [[1, 0], [2, 2], [3, 1]]
    assert labelled(ax, "busy")[:, :, 0].tolist() == [[1, 1.25], [2, 2.25], [3, 3.25]]
    assert labelled(ax, "message").tolist() == [[[1.25, 0], [1.75, 1]], [[2.25, 2], [2.75, 1]], [[3.25, 1], [3.75, 0]]]
    assert labelled(ax, "lost").tolist() == [[3.5, 1.5]]
    np.testing.assert_allclose(labelled(ax, "crashed"), [[[1.8, 0], [2.4, 0]]])


def test_space_time_shows_the_chosen_agents_and_times(scripted, ax):
    pictures.space_time(scripted, start=1.9, end=2.8, agents=[2, 1], ax=ax)
    assert ax.get_xlim() == (1.9, 2.8) and [label.get_text() for label in ax.get_yticklabels()] == ["2", "1"]
    assert labelled(ax, "message").tolist() == [[[2.25, 0], [2.75, 1]]] and "2 of 3 agents" in ax.get_title()


def test_space_time_shows_a_round_waiting_for_its_messages(ax):
    pictures.space_time(simulate(protocols.DADMMPlus(), time=1.9, clock=netsim.Periodic(1), delay=0.5), ax=ax)
    assert labelled(ax, "waiting for neighbours")[:, :, 0].tolist() == [[1, 1.5]] * 3


def test_paths_run_from_each_start_to_each_estimate(ax):
    run = simulate(protocols.PairwiseGossip())
    pictures.paths(run, PROBLEM, ax=ax)
    for n in range(3):
        np.testing.assert_array_equal(labelled(ax, str(n))[[0, -1]], [VALUES[n], run.x[n]])
    np.testing.assert_allclose(labelled(ax, "optimum"), [VALUES.mean(axis=0)])
    # The contours of an average are circles round the mean.
    ring = ax.collections[0].get_paths()[1].vertices
    assert np.ptp(np.hypot(*(ring - VALUES.mean(axis=0)).T)) < 0.01


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
def test_paths_that_blow_up_leave_the_picture(ax):
    run = simulate(protocols.DAPD(tau=1e4), time=100)
    assert run.status == "diverged" and np.abs(pictures.paths(run, PROBLEM, ax=ax).axis()).max() < 1e3


def test_traffic_colours_the_half_of_each_link_next_to_its_sender(ax):
    run = simulate(clock=netsim.Scripted([0, 0, 0, 1]), record=0)
    lines = pictures.traffic(run, ax=ax).collections[0]
    places = drawing_of(run).places
    assert lines.get_array().tolist() == [3, 1, 1, 0]
    np.testing.assert_allclose(lines.get_segments()[0][[0, -1]], [places[0], places[:2].mean(axis=0)])


def test_staleness_follows_the_closed_forms():
    """With Poisson clocks what gets through is Poisson too, so its age is the delay plus an exponential."""
    age, _ = ages(simulate(time=1500, delay=0.7, drop=0.5)).T
    assert age.mean() == pytest.approx(0.7 + 1 / 0.5, rel=0.08)
    _, behind = ages(simulate(time=1500, drop=0.4)).T
    assert np.bincount(behind.astype(int))[:3] / len(behind) == pytest.approx([0.6, 0.24, 0.096], abs=0.03)


@pytest.mark.parametrize("protocol", [protocols.DADMMPlus(), protocols.ABG(debias=False)])
def test_a_message_used_on_arrival_is_as_old_as_its_delay(protocol):
    used = ages(simulate(protocol, clock=netsim.Periodic(1), delay=0.25, time=5.5))
    assert used.tolist() == [[0.25, 0]] * 20


def test_an_agent_that_forgets_is_back_to_its_first_inbox():
    run = simulate(clock=netsim.Scripted([1, 0, 0]), faults=netsim.Crash(0, 2.2, 2.4, forget=True))
    assert ages(run)[2:].tolist() == [[1, 0], [3, 1]]


def test_the_histogram_holds_every_use(scripted, ax):
    pictures.staleness(scripted, label="_mine", ax=ax)
    heights, edges, _ = ax.patches[-1].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)
    assert ax.get_legend().get_texts()[0].get_text().endswith("_mine, mean 1.5")  # ages 1, 2, 2 and 1


def test_the_scene_follows_the_script(scripted, ax):
    drawing = drawing_of(scripted)
    scene = Scene(ax, scripted, read_history(scripted), drawing, np.linspace(0, 3.75, 76))
    scene.show(1.35)
    np.testing.assert_allclose(scene.flying.get_xydata(), [[0.8, 0.2] @ drawing.places[:2]])
    assert scene.errors[0] != 1 and scene.errors[1:] == pytest.approx(1)
    scene.show(2.0)
    np.testing.assert_allclose(scene.crashed.get_xydata(), drawing.places[:1])
    scene.show(3.6)
    np.testing.assert_allclose(scene.lost.get_xydata(), [drawing.places[1:].mean(axis=0)])
    assert scene.cut == {(1, 2), (2, 1)} and not scene.down.any()


def test_the_gif_has_its_frames_and_opens_no_window(scripted, tmp_path):
    figures = pyplot.get_fignums()
    pictures.animate(scripted, tmp_path / "run.gif", frames=4)
    with Image.open(tmp_path / "run.gif") as gif:
        assert (gif.format, gif.n_frames) == ("GIF", 4)
    assert pyplot.get_fignums() == figures


@pytest.mark.parametrize("picture", ["space_time", "paths", "traffic", "animate"])
def test_names_are_drawn_as_they_are(picture, ax, tmp_path):
    run = simulate(graph=nx.path_graph(["</script><b>x", "$a_b$", r"_$\frac$"]), time=2)
    more = {"paths": {"problem": PROBLEM}, "animate": {"path": tmp_path / "a.gif", "frames": 2}}.get(picture, {})
    getattr(pictures, picture)(run, **more, ax=ax)
    svg = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    shown = [text.text.strip("\u200b") for text in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")]
    assert set(run.per_agent["node"]) <= set(shown)


def test_bad_input_is_named(scripted, tmp_path):
    line = netsim.averaging([1, 2, 3])
    flat = netsim.simulate(protocols.DAPD(), line, netsim.Network(graphs.path(3)), time=2, record=50, engine="simpy")
    refusals = {
        "record=5000": lambda: pictures.space_time(simulate(record=0)),
        "needs one run": lambda: pictures.traffic([scripted]),
        "events end at 3.75 s": lambda: pictures.space_time(scripted, start=9),
        "end must be above 2": lambda: pictures.space_time(scripted, start=2, end=1),
        "Unknown node '7'": lambda: pictures.space_time(scripted, agents=[7]),
        "list of nodes": lambda: pictures.space_time(scripted, agents=2),
        "two features": lambda: pictures.paths(flat, line),
        "problem that this run solved": lambda: pictures.paths(scripted, netsim.averaging(2 * VALUES)),
        "Did you mean 'dropped'": lambda: pictures.traffic(scripted, "droped"),
        "Unknown unit": lambda: pictures.staleness(scripted, "hours"),
        "ends in .gif": lambda: pictures.animate(scripted, tmp_path / "a.mp4"),
        "frames must be": lambda: pictures.animate(scripted, tmp_path / "a.gif", frames=10**6),
    }
    for message, call in refusals.items():
        with pytest.raises(netsim.InputError, match=message):
            call()
    assert not list(tmp_path.iterdir())
