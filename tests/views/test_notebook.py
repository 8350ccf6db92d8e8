"""Runs and networks in a notebook."""

from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import graphs
import netsim
import protocols

HOSTILE = "</script><b>x"


def parsed(html):
    return ElementTree.fromstring(f"<div>{html}</div>")


def facts(html):
    return {name.text: value.text for name, value in parsed(html).iter("tr")}


def test_a_run_shows_its_outcome_and_its_curves():
    graph = graphs.ring(4)
    graph.name = HOSTILE
    run = netsim.simulate(protocols.DAPD(), netsim.averaging([1, 2, 3, 4]), netsim.Network(graph), engine="simpy")
    html = run._repr_html_()
    assert facts(html)["gradients"] == f"{run.summary()['gradients']:,}"
    assert facts(html)["status"].startswith("converged")
    assert HOSTILE in "".join(parsed(html).itertext())
    gap, _ = parsed(html).iter("polyline")
    heights = [float(point.split(",")[1]) for point in gap.get("points").split()]
    assert np.corrcoef(heights, np.log(run.trace["gap"].clip(1e-16)))[0, 1] < -0.9999


@pytest.mark.filterwarnings("ignore::netsim.NetsimWarning")
@pytest.mark.parametrize(("tau", "gradients", "status"), [(None, 0, "budget"), (1e300, 100, "diverged")])
def test_a_run_that_never_began_or_blew_up_still_shows(tau, gradients, status):
    problem, network = netsim.averaging([1, 2, 3]), netsim.Network(graphs.ring(3))
    html = netsim.simulate(protocols.DAPD(tau), problem, network, gradients=gradients, engine="simpy")._repr_html_()
    assert facts(html)["status"].startswith(status) and "nan" not in html


def test_a_network_shows_its_settings_and_a_small_graph():
    html = netsim.Network(nx.path_graph([HOSTILE, "b", "c"]), faults=netsim.Crash(HOSTILE, 1), drop=0.1)._repr_html_()
    assert facts(html)["drop"] == "0.1" and HOSTILE in facts(html)["faults"]
    links, nodes = (path.get("d").count("M") for path in parsed(html).iter("path"))
    assert (links, nodes) == (2, 3)
    large = netsim.Network(graphs.ring(2000), clock=netsim.Poisson(list(range(1, 2001))))._repr_html_()
    assert facts(large)["agents"] == "2,000" and len(large) < 1000
