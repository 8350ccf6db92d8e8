"""The usual proximal term in one loop."""

import math
from typing import Any

import numpy as np

from netsim.arrays import Floats

FAST_MATH = {"reassoc", "contract"}  # sums may be vectorized


class Regularizer:
    def prox(self: Any, v: Floats, steps: Floats) -> Floats:
        result, squares = np.empty(len(v)), 0.0
        l1, lower, upper, each = self.l1.weight, self.lower, self.upper, len(steps) > 1
        for i in range(len(v)):
            threshold = (steps[i] if each else steps[0]) * l1[i]
            shrunk = v[i] - min(max(v[i], -threshold), threshold)
            # Written so that NaN passes through, for the recorder to see.
            result[i] = lower[i] if shrunk < lower[i] else upper[i] if shrunk > upper[i] else shrunk
            squares += result[i] * result[i]
        if squares > self.radius**2:
            for i in range(len(v)):
                result[i] *= self.radius / math.sqrt(squares)
        return result
