"""GT-SAGA: Xin, Khan and Kar (2020)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim import Agent, Setup
from protocols.core.steps import MARGIN
from protocols.core.tracking import Tracking, mix_and_descend, track

_NOISE = 0.38  # rows of equal length, the worst case, diverge once step times the noise is about 0.5


@dataclass(frozen=True)
class GTSAGA(Tracking):
    """Gradient tracking with SAGA: exact from one row per round, at the price of a stored gradient for each row.

    Each row's gradient counts as one gradient, so compare it with others by the trace's `rows`. It ignores the
    problem's `batch`.

    Args:
        step: By default that of `GradientTracking`, with each L_n raised to allow for the noise of one row.
        lazy: As in `GradientTracking`.
    """

    name = "gt-saga"
    directed = True
    tolerates = ("minibatches",)

    def setup(self, lab: Setup) -> dict[str, Any]:
        variables = self.tracking_variables(lab)
        table = np.broadcast_to(0.0, (lab.agents, lab.problem.rows.max(), lab.dimension))
        return variables | {"table": table, "mean": lab.vectors(), "x_j": lab.inbox(), "y_j": lab.inbox()}

    def largest_step(self, lab: Setup, bound: float) -> float:
        """Allow for the noise of drawing one row, whose variance is about L times the L of a typical row.

        Each agent's own noise acts like more curvature. Their mean takes SAGA's step with a batch of N rows.
        """
        L, of_row = lab.problem.lipschitz, lab.problem.row_lipschitz
        # Rows that are all alike make noise too, since the stored gradients are of different ages.
        variance = L * np.maximum(lab.problem.row_noise - L, 0.75 * L * (lab.problem.rows > 1))
        own = 1 / np.max(np.hypot(L / (MARGIN * bound), np.sqrt(variance) / _NOISE))
        return float(min(own, lab.agents / (3 * of_row.max())))

    @staticmethod
    def on_round(a: Agent) -> None:
        if a.rows == 0:
            track(a, a.gradient(a.x))
        elif a.round == 1:
            for row in range(a.rows):
                a.table[row] = a.row_gradient(a.x, row)
            a.mean = a.sum(a.table) / a.rows
            track(a, a.mean)
        else:
            row = a.pick(a.rows)
            gradient = a.row_gradient(a.x, row)
            change = gradient - a.table[row]
            track(a, change + a.mean)
            a.table[row] = gradient
            a.mean = a.mean + change / a.rows
        a.broadcast(a.x, a.y)

    @staticmethod
    def on_round_end(a: Agent) -> None:
        mix_and_descend(a)
