"""The losses' derivatives, written over z."""

import math

from netsim.arrays import Floats
from netsim.support.lanes import exp, fma, load, repeat, store

FAST_MATH = {"reassoc", "contract"}  # sums may be vectorized


class Logistic:
    @staticmethod
    def derivative(z: Floats, y: Floats) -> Floats:
        whole = len(z) // 4 * 4
        for r in range(0, whole, 4):
            store(z, r, exp(fma(load(z, r), load(y, r), repeat(0.0))))
        for r in range(whole, len(z)):
            z[r] = math.exp(y[r] * z[r])
        # A huge margin makes the exponential infinite and the slope zero, as it should be.
        for r in range(len(z)):
            z[r] = -y[r] / (1 + z[r])
        return z


class Softmax:
    @staticmethod
    def derivative(z: Floats, y: Floats) -> Floats:
        for r in range(len(z)):
            top, norm = z[r, 0], 0.0
            for c in range(z.shape[1]):
                top = max(top, z[r, c])
            for c in range(z.shape[1]):
                z[r, c] = math.exp(z[r, c] - top)
                norm += z[r, c]
            z[r, int(y[r])] -= norm
            for c in range(z.shape[1]):
                z[r, c] *= 1 / norm
        return z
