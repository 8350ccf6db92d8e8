"""Large files as people have them, for the cases that time the readers."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import graphs
import netsim


def _timed(write: Callable[[Path], None], read: Callable[[Path], object]) -> Callable[[], dict[str, float]]:
    folder = tempfile.TemporaryDirectory()
    write(Path(folder.name, "file"))

    def measure() -> dict[str, float]:
        began = time.process_time()
        found = read(Path(folder.name, "file"))  # noqa: F841  (freeing it is not reading)
        return {"s": time.process_time() - began}

    return measure


def edges(read: Callable[[Path], object] = graphs.read) -> Callable[[], dict[str, float]]:
    """A million, among 200,000 nodes, in the order of their first ends."""
    ends = np.unique(np.random.default_rng(0).integers(200_000, size=(1_000_000, 2)), axis=0)
    return _timed(lambda path: np.savetxt(path, ends, "%d"), read)


def mixed_rows(read: Callable[[Path], object] = netsim.load_data) -> Callable[[], dict[str, float]]:
    """Five columns of fractions, one with gaps, then two of whole numbers, three of categories, and a label."""
    random, rows = np.random.default_rng(0), 500_000
    columns = {f"x{n}": random.normal(size=rows).round(5) for n in range(5)}
    columns |= {f"n{n}": random.integers(1000, size=rows) for n in range(2)}
    columns |= {name: random.choice(["red", "light green", "blue"], rows) for name in ("a", "b", "c", "label")}
    columns["x0"][::50] = np.nan
    return _timed(lambda path: pd.DataFrame(columns).to_csv(path, index=False), read)
