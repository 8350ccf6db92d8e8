"""The result of one solve."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Floats
from netsim.support import files
from netsim.support.files import PathLike
from netsim.views.curves import plot_trace

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_KIND, _VERSION = "netsim solution", 1
_ERRORS = ("gap", "residual", "feasibility")


@dataclass(eq=False, repr=False)
class Solution:
    """What `solve` returns.

    Attributes:
        status: "converged", "budget", "diverged", "stalled" or "interrupted".
        reason: The same in a sentence.
        x: The last point, which meets g's constraints. For the SVM, the weights and then the bias.
        dual: One multiplier per row of M. For the SVM, one per row of the data.
    """

    status: str
    reason: str
    x: Floats
    dual: Floats
    _facts: dict[str, Any]
    _trace: dict[str, np.ndarray]

    @property
    def objective(self) -> float:
        """The objective at `x`. A `FixedPoint` has none, and gives NaN."""
        return float(self._trace.get("objective", [np.nan])[-1])

    @property
    def epochs(self) -> int:
        """Passes over the data. One is a full-vector step, or as many random updates as there are blocks."""
        return int(self._trace["epochs"][-1])

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """One row per sample: `epochs`, `seconds`, `objective`, and either `gap` or `residual` and `feasibility`."""
        import pandas as pd

        return pd.DataFrame(self._trace)

    def summary(self) -> dict[str, Any]:
        """The outcome and the trace's last row, as `netsim solve --json` prints them. What is not finite is None."""
        last = {name: column[-1].item() if np.isfinite(column[-1]) else None for name, column in self._trace.items()}
        return {"status": self.status, "reason": self.reason, "solver": self._facts["solver"]} | last | self._facts

    def plot(self, x: str = "epochs", y: Any = None, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Draw the trace's column `y`, or several, against its column `x`. By default `y` is the certificate."""
        errors = [name for name in _ERRORS if name in self._trace]
        return plot_trace(self._trace, x, errors if y is None else y, ax, label or self._facts["solver"])

    def save(self, path: PathLike) -> None:
        """Write solution.npz, summary.json and trace.csv in a folder, or only the first if `path` ends in .npz."""
        path, summary = Path(path), self.summary()
        arrays = {"x": self.x, "dual": self.dual} | {f"trace/{name}": column for name, column in self._trace.items()}
        files.write_archive(path if path.suffix == ".npz" else path / "solution.npz", _KIND, _VERSION, summary, arrays)
        if path.suffix != ".npz":
            extract = {"format": f"{_KIND} summary", "version": _VERSION, **summary}
            files.write_text(path / "summary.json", files.to_json(extract) + "\n")
            files.write_text(path / "trace.csv", self.trace.to_csv(index=False))

    def __repr__(self) -> str:
        errors = " and ".join(f"{name} {self._trace[name][-1]:.2g}" for name in _ERRORS if name in self._trace)
        return f"Solution({self._facts['solver']}, {self.status}: {errors} after {self.epochs:,} epochs)"
