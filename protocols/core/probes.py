"""What set-up can learn of the network's compressor by trying it on made-up vectors."""

import numpy as np

from netsim import Random, Setup
from netsim.arrays import Floats


def gaussian_probes(lab: Setup) -> Floats:
    return np.random.default_rng(0).standard_normal((max(2, 2000 // lab.dimension), lab.dimension))


def decoded(lab: Setup, probes: Floats, draw: int = 0) -> Floats:
    """Each row as the compressor leaves it."""
    result, random = probes.copy(), Random()
    random.seek(0, 0, draw)
    if lab.network.compress is not None:
        for vector in result:
            lab.network.compress.apply(vector, random)
    return result


def quality(lab: Setup) -> tuple[float, float]:
    """The factor that makes the compressor a contraction, and the share of |v|² then kept, on Gaussian probes."""
    probes = gaussian_probes(lab)
    result = decoded(lab, probes)
    shrink = min(np.sum(probes * result) / max(np.sum(result**2), 1e-300), 1.0)
    return shrink, 1 - np.sum((shrink * result - probes) ** 2) / np.sum(probes**2)


def is_random(lab: Setup) -> bool:
    probes = gaussian_probes(lab)
    return not np.array_equal(decoded(lab, probes), decoded(lab, probes, 1))


def shortening(lab: Setup, random: bool) -> float:
    """The length that is left of a vector along itself: on average if the compressor is random, and else at worst.

    Entries of equal size give the average without sampling error for `Quantize` and `RandomK`, and are the worst
    case for `TopK`. A single spike is the worst for a compressor that keeps signs.
    """
    probes = gaussian_probes(lab)
    kinds = [np.sign(probes)] if random else [np.sign(probes), probes, np.eye(1, lab.dimension)]
    return min(float(np.sum(each * decoded(lab, each)) / np.sum(each**2)) for each in kinds)
