"""Many convex sets of one kind: their distances from points, and the planes that cut points off from them."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netsim.arrays import Floats, Ints
from netsim.problems.sums.own import probes
from netsim.problems.terms import Term

EPSILON = float(np.finfo(float).eps)
_CUTS = 32  # at a time, from one family
_BOUNDS = 200  # the same for boxes, if there are not many more coordinates than that
_CALLS = 1024  # of users' projections, for one violation
_ALL: Any = slice(None)


class Cut(NamedTuple):
    """normal·x <= offset holds throughout the set that these agents allow.

    Attributes:
        size: That of the numbers, besides x, whose rounding is in the offset.
        curvature: That of the set's boundary, where it is known.
    """

    normal: Floats
    offset: float
    agents: Sequence[int]
    size: float = 0.0
    curvature: float = 0.0


class Sets:
    """`agents` has a holder of each set."""

    agents: Ints

    def gaps(self, points: Floats, which: Any = _ALL) -> Floats:
        """For each point and set, their distance. Within the set it is minus the depth, or zero if that is unknown."""
        raise NotImplementedError

    def cuts(self, x: Floats) -> list[Cut]:
        """Some that x breaks, the worst among them, unless it lies in all the sets."""
        raise NotImplementedError


def worst_of(gaps: Floats, most: int = _CUTS) -> Ints:
    """The places of the largest that are above zero."""
    broken = np.flatnonzero(gaps > 0)
    return broken if len(broken) <= most else broken[np.argsort(-gaps[broken], kind="stable")[:most]]


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


class Boxes(Sets):
    def __init__(self, agents: Sequence[int], lower: Sequence[Floats], upper: Sequence[Floats]) -> None:
        self.agents, self.lower, self.upper = np.array(agents), np.array(lower), np.array(upper)

    def gaps(self, points: Floats, which: Any = _ALL) -> Floats:
        beyond = np.maximum(self.lower[which] - points[:, None], points[:, None] - self.upper[which])
        return _lengths(np.maximum(beyond, 0)) + np.minimum(beyond.max(axis=2), 0)

    @cached_property
    def _tightest(self) -> tuple[Floats, Floats, Ints, Ints]:
        lower, upper = self.lower, self.upper
        return lower.max(axis=0), upper.min(axis=0), self.agents[lower.argmax(0)], self.agents[upper.argmin(0)]

    def cuts(self, x: Floats) -> list[Cut]:
        lower, upper, of_lower, of_upper = self._tightest
        nearest = np.minimum(np.maximum(x, lower), upper)
        beyond = x - nearest
        agents = np.where(beyond > 0, of_upper, of_lower)
        cuts = []
        for i in worst_of(np.abs(beyond), _BOUNDS if len(x) <= 2 * _BOUNDS else _CUTS):
            normal = np.zeros(len(x))
            normal[i] = np.sign(beyond[i])
            cuts.append(Cut(normal, normal[i] * nearest[i], [agents[i]]))
        if np.count_nonzero(beyond) > len(cuts):  # too many to take one by one
            normal = beyond / np.linalg.norm(beyond)
            cuts.append(Cut(normal, float(normal @ nearest), np.unique(agents[beyond != 0]).tolist()))
        return cuts


class Sides(Sets):
    """Sets that each lie on one side of a smooth boundary."""

    def normals(self, x: Floats, which: Any = _ALL) -> tuple[Floats, Floats]:
        """The gradients of their gaps at x, and the curvatures across those."""
        raise NotImplementedError


class HalfSpaces(Sides):
    def __init__(self, agents: Sequence[int], normals: Sequence[Floats], offsets: Sequence[float]) -> None:
        self.agents, self._normals, self._offsets = np.array(agents), np.array(normals), np.array(offsets)

    def gaps(self, points: Floats, which: Any = _ALL) -> Floats:
        return points @ self._normals[which].T - self._offsets[which]

    def normals(self, x: Floats, which: Any = _ALL) -> tuple[Floats, Floats]:
        return self._normals[which], np.zeros_like(self._offsets[which])

    def cuts(self, x: Floats) -> list[Cut]:
        return [Cut(self._normals[k], self._offsets[k], [self.agents[k]]) for k in worst_of(self.gaps(x[None])[0])]


class Balls(Sides):
    def __init__(self, agents: Sequence[int], centers: Sequence[Floats], radii: Sequence[float]) -> None:
        self.agents, self.centers, self.radii = np.array(agents), np.array(centers), np.array(radii)

    def gaps(self, points: Floats, which: Any = _ALL) -> Floats:
        return _lengths(points[:, None] - self.centers[which]) - self.radii[which]

    def normals(self, x: Floats, which: Any = _ALL) -> tuple[Floats, Floats]:
        offsets = x - self.centers[which]
        lengths = np.maximum(_lengths(offsets), EPSILON * self.radii[which])
        return offsets / lengths[:, None], 1 / lengths

    def cuts(self, x: Floats) -> list[Cut]:
        which = worst_of(self.gaps(x[None])[0])
        centers, radii = self.centers[which], self.radii[which]
        return [
            Cut(normal, normal @ center + radius, [agent], np.abs(normal) @ np.abs(center) + radius, curvature)
            for normal, curvature, center, radius, agent in zip(
                *self.normals(x, which), centers, radii, self.agents[which], strict=True
            )
        ]


class Unknown(Sets):
    """Sets that are known only by their projections, each of which is a call of Python."""

    def __init__(self, agents: Sequence[int], terms: Sequence[Term]) -> None:
        self.agents, self._terms = np.array(agents), terms

    def gaps(self, points: Floats, which: Any = _ALL) -> Floats:
        terms = [self._terms[k] for k in np.arange(len(self._terms))[which]]
        return np.array([_lengths(np.array([term.project(x) for term in terms]) - x) for x in points])

    def cuts(self, x: Floats) -> list[Cut]:
        nearest = np.array([term.project(x) for term in self._terms])
        gaps, size = _lengths(x - nearest), float(np.linalg.norm(x))
        return [self._cut(k, x, nearest[k], gaps[k], size + gaps[k]) for k in worst_of(gaps - 2 * EPSILON * size)]

    def _cut(self, k: int, x: Floats, nearest: Floats, gap: float, size: float) -> Cut:
        """Rounding tilts a short normal. A point further along it gives a truer one, if not so far as to miss x."""
        term, safe = self._terms[k], min(gap * (gap / (4 * EPSILON * size)) ** 2, size)
        normal, foot = (x - nearest) / gap, nearest
        for reach in (reach for reach in (size, safe) if reach > 10 * gap):
            further = term.project(far := nearest + reach * normal)
            if (far - further) @ (x - further) > gap / 2 * (length := np.linalg.norm(far - further)):
                normal, foot = (far - further) / length, further
                break
        return Cut(normal, float(normal @ foot), [self.agents[k]], 2 * size, 1 / (_radius(term, x, size) + gap))

    def among(self, which: Ints) -> "Unknown":
        return Unknown(self.agents[which].tolist(), [self._terms[k] for k in which])


def _radius(term: Term, x: Floats, size: float) -> float:
    """That of the set if it seems to be a ball, or else infinity. It only guides the search."""
    far = x + 100 * size * probes(len(x))
    nearest = np.array([term.project(point) for point in far])
    if not (lengths := _lengths(far - nearest)).all():
        return math.inf
    chord, turn = np.diff(nearest, axis=0)[0], np.diff((far - nearest) / lengths[:, None], axis=0)[0]
    radius = float(np.linalg.norm(chord) / (np.linalg.norm(turn) + 1e-300))
    return radius if np.linalg.norm(chord - radius * turn) < 1e-6 * np.linalg.norm(chord) else math.inf


def worst_distance(families: Sequence[Sets], points: Floats) -> float:
    """The largest distance of any point from any set.

    It is at most the mean's gap plus the point's distance from the mean, which rules most pairs out. Of many unknown
    sets and many points, only the likeliest are tried.
    """
    if not np.isfinite(points).all():
        return math.nan
    mean, worst = np.add.reduce(points) / len(points), 0.0
    spreads = _lengths(points - mean)
    order = np.argsort(-spreads, kind="stable")
    for sets in families:
        central = sets.gaps(mean[None])[0]
        tried, worst = order, max(worst, central.max())  # a distance is convex, so some point is as far as the mean
        if isinstance(sets, Unknown) and len(points) * len(central) > _CALLS:
            farthest = sets.gaps(points[order[:1]])[0]
            which = np.argsort(-np.maximum(central, farthest), kind="stable")[: math.isqrt(_CALLS)]
            sets, central, tried = sets.among(which), central[which], order[: _CALLS // len(which)]
        done = 0
        while done < len(tried) and len(which := np.flatnonzero(central + spreads[tried[done]] > worst)):
            count = max(1, min(3 * done, 2**18 // (len(which) * len(mean))))
            worst = max(worst, sets.gaps(points[tried[done : done + count]], which).max())
            done += count
    return float(worst)
