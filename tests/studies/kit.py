"""What the tests of studies share."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pandas.testing import assert_frame_equal

import graphs
import netsim
import protocols

SAMPLES = Path(__file__).parent / "samples"


def mean_of(agents):
    return netsim.averaging(np.arange(agents) ** 2)


def ring(n=4, delay=0.0):
    return netsim.Network(graphs.ring(n), delay=delay)


def same(one, other):
    """Bit for bit, but for the time that the runs took."""
    assert_frame_equal(one.drop(columns="wall_seconds"), other.drop(columns="wall_seconds"), check_exact=True)


@dataclass(frozen=True)
class Troubled(protocols.DAPD):
    """DAPD whose set-up, in any process but `home`, meets with `trouble`: always, or only while `once` is absent."""

    trouble: str = ""
    home: int = 0
    once: str = ""

    def setup(self, lab):
        if os.getpid() != self.home and not (self.once and os.path.exists(self.once)):
            if self.once:
                Path(self.once).touch()
            if self.trouble == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            if self.trouble == "raise":
                raise ZeroDivisionError("as planned")
            if self.trouble == "forget":
                netsim.studies.running.parcels.received.clear()
        return super().setup(lab)
