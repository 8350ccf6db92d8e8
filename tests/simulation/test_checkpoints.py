"""A checkpoint continues its own run and no other."""

import shutil
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

import graphs
import netsim
from netsim.simulation import checkpoint
from netsim.simulation.legacy import replay
from netsim.support import files
from tests.helpers import ROOT
from tests.simulation.own_runs import Pull, own_run


@pytest.fixture
def file(tmp_path):
    return tmp_path / "state.npz"


def run(protocol, graph=None, **options):
    network = netsim.Network(graph or graphs.ring(4), delay=0.5)
    return netsim.simulate(protocol, netsim.averaging([1, 2, 4, 9]), network, engine="simpy", **options)


@dataclass(frozen=True)
class Holding(Pull):
    held: Any = None

    def setup(self, lab):
        return super().setup(lab) | {"share": self.held() if callable(self.held) else 0.1}


class Private(netsim.Protocol):
    def __init__(self, share):
        self._share = share

    def setup(self, lab):
        return Pull(self._share).setup(lab)

    on_wake = staticmethod(Pull.on_wake)


@pytest.mark.parametrize(
    "make",
    [Private, lambda c: Holding(held=lambda: c), lambda c: Holding(held=np.random.default_rng(int(10 * c)).random)],
)
def test_only_the_same_protocol_goes_on(file, make):
    run(make(0.1), time=3, checkpoint=file)
    with pytest.raises(netsim.InputError, match="another protocol"):
        run(make(0.4), time=6, checkpoint=file)
    np.testing.assert_array_equal(run(make(0.1), time=6, checkpoint=file).x, run(make(0.1), time=6).x)


def test_a_run_that_cannot_be_identified_says_so_at_once_and_does_not_go_on(file):
    protocol = Holding(held=(k for k in range(3)))
    with pytest.warns(netsim.NetsimWarning, match="cannot be continued.*type generator"):
        run(protocol, time=3, checkpoint=file)
    with pytest.raises(netsim.InputError, match="may be from another run.*__getstate__"):
        run(protocol, time=6, checkpoint=file)


def test_code_that_reads_files_may_know_the_name_of_the_checkpoint(file):
    steps = file.with_name("share.txt")
    protocol = Holding(held=lambda: file and np.loadtxt(steps))
    steps.write_text("0.1")
    run(protocol, time=3, checkpoint=file)
    np.testing.assert_array_equal(run(protocol, time=6, checkpoint=file).x, run(Pull(0.1), time=6).x)
    steps.write_text("0.2")
    with pytest.raises(netsim.InputError, match="another protocol"):
        run(protocol, time=9, checkpoint=file)


def rewrite(file, change):
    """Make it the checkpoint of a release in which the protocol had other variables."""
    meta, arrays = files.read_archive(file, checkpoint.KIND, checkpoint.VERSION)
    files.write_archive(file, checkpoint.KIND, checkpoint.VERSION, meta, change(arrays))


def test_a_protocol_may_have_gained_a_variable(file):
    run(Pull(), time=3, checkpoint=file)
    rewrite(file, lambda arrays: {name: a for name, a in arrays.items() if name != "variables/share"})
    np.testing.assert_array_equal(run(Pull(), time=6, checkpoint=file).x, run(Pull(), time=6).x)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda arrays: arrays | {"world/pool.width": 2}, "messages have 2 numbers, not 1"),
        (lambda arrays: {name.replace("x_j", "y_j"): a for name, a in arrays.items()}, "consist of y_j, not x_j"),
        (lambda arrays: arrays | {"variables/share": np.ones(1)}, r"'share' has shape \(1,\), not \(4,\)"),
        (lambda arrays: {}, "damaged"),
    ],
)
def test_numbers_that_meant_something_else_are_refused(file, change, message):
    run(Pull(), time=3, checkpoint=file)
    rewrite(file, change)
    with pytest.raises(netsim.InputError, match=message):
        run(Pull(), time=6, checkpoint=file)


@pytest.mark.parametrize("name", ["protocol", "costs", "delay"])
def test_format_1_goes_on_with_the_users_own_code_and_only_with_that(file, name):
    shutil.copy(ROOT / "tests" / "data" / f"checkpoint-1-own-{name}.npz", file)
    for other in ({"k": 1.01}, {"seed": 3}, {"record": 5}, {"faults": [netsim.Crash(0, at=8, until=9)]}):
        with pytest.raises(netsim.InputError, match="another protocol"):
            own_run(name, time=12, checkpoint=file, **other)
    fractions = []
    np.testing.assert_allclose(
        own_run(name, time=12, checkpoint=file, progress=fractions.append).x, own_run(name, time=12).x, atol=1e-12
    )
    assert min(fractions) >= 0.5


def test_of_a_long_run_in_format_1_the_beginning_is_checked(file, monkeypatch):
    monkeypatch.setattr(replay, "events_to_repeat", lambda w: 30)
    shutil.copy(ROOT / "tests" / "data" / "checkpoint-1-own-protocol.npz", file)
    with pytest.raises(netsim.InputError, match="another protocol"):
        own_run("protocol", k=1.01, time=12, checkpoint=file)
    with pytest.warns(netsim.NetsimWarning, match="first 30 events"):
        own_run("protocol", time=12, checkpoint=file)
