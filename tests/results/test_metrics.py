"""The trace's columns of errors."""

import numpy as np
import pytest

import graphs
import netsim
import protocols
from netsim.results.metrics import METRICS
from netsim.results.metrics.metric import Metric

GIVEN = protocols.DAPD(), netsim.averaging([1.0, 2.0, 6.0]), netsim.Network(graphs.path(3))


def test_the_columns_keep_their_order():
    trace = "objective gap agent_objective agent_gap consensus distance error"
    assert trace in " ".join(netsim.simulate(*GIVEN, gradients=5, engine="simpy").trace)
    table = "proxes gap consensus distance objective agent_gap accuracy error"
    assert table in " ".join(netsim.sweep(*GIVEN, seeds=1, gradients=5, engine="simpy"))


def test_each_metric_follows_its_definition():
    run = netsim.simulate(*GIVEN, gradients=5, engine="simpy")
    x, last, objective = run.x.ravel(), run.summary(), GIVEN[1].objective
    expected = {
        "objective": objective(run.x.mean(axis=0)),
        "agent_objective": objective(run.x[0]),
        "gap": (x.mean() - 3) ** 2 / (GIVEN[1].start.item() - 3) ** 2,
        "agent_gap": (x[0] - 3) ** 2 / (GIVEN[1].start.item() - 3) ** 2,
        "consensus": x.var() / 9,
        "distance": np.mean((x - 3) ** 2) / 9,
    }
    assert {name: last[name] for name in expected} == pytest.approx(expected)


def test_a_checkpoint_goes_on_with_a_metric_that_it_lacks(tmp_path, monkeypatch):
    how = {"engine": "simpy", "checkpoint": tmp_path / "state.npz"}
    netsim.simulate(*GIVEN, gradients=5, **how)
    monkeypatch.setitem(METRICS, "largest", Metric("largest estimate", lambda s: s.x.max()))
    run = netsim.simulate(*GIVEN, gradients=20, **how)
    assert run.trace["largest"].isna().equals(run.trace["gradients"] <= 5)
    assert run.summary()["largest"] == run.x.max()
