"""The compiled form of `primal_dual.descend`: one pass over the neighbours' vectors, with no temporaries."""

import numpy as np

from netsim.arrays import Floats, Values


def descend(x: Floats, lam: Floats, x_j: Floats, nu: Floats, gradient: Floats, s: Values, t: Values) -> Floats:
    fits = (isinstance(s, float) or s.shape == lam.shape) and (isinstance(t, float) or t.shape == x.shape)
    if not (fits and lam.shape == x_j.shape == nu.shape == (len(lam), len(x))):
        raise ValueError("The variables of a primal-dual step do not have the shapes that its setup gives them.")
    found = np.zeros(len(x))
    for j in range(len(lam)):
        for i in range(len(x)):
            pull = nu[j, i] + (s if isinstance(s, float) else s[j, i]) * (x_j[j, i] - x[i])
            lam[j, i] = (lam[j, i] - pull) / 2
            found[i] += pull
    for i in range(len(x)):
        found[i] = x[i] - (t if isinstance(t, float) else t[i]) * (gradient[i] - found[i])
    return found
