"""The nearest point of an intersection of convex sets, or the proof that it is empty.

Each set that the current point breaks gives a plane that cuts the point off. The next point is the nearest within all
those planes, by nonnegative least squares (Lawson and Hanson's least distance programming). That ends after a few
turns for flat sets, and with their curvature it is Newton's method for balls. The planes enclose the intersection, so
if they leave no room, there is none.
"""

from typing import NamedTuple

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, warn
from netsim.problems.sums.sets import EPSILON, Balls, Cut, Unknown
from netsim.problems.sums.total import Total

_PATIENCE = 150  # turns, after which any feasible point near the current one will do
_TURNS = 300
_IDLE_CUTS = 64  # that are kept though they hold nothing back
_PARALLEL = 1e-11  # the angle below which two planes never meet


class _Outcome(NamedTuple):
    """`culprits` are agents whose sets have no common point. `bend` sums multipliers times curvatures."""

    x: Floats
    feasible: bool
    bend: float = 0.0
    culprits: tuple[int, ...] = ()


class Intersection:
    """That of all the sets of a `Total`. An empty one is refused.

    Attributes:
        only_point: The point at which a ball touches the other sets, if it does no more than that.
    """

    def __init__(self, total: Total) -> None:
        self._total = total
        self.only_point: Floats | None = None
        self._known = [sets for sets in total.families if not isinstance(sets, Unknown)]
        self._unknown = next((sets for sets in total.families if isinstance(sets, Unknown)), None)
        if total.whole is not None:
            return
        origin = self._search(np.zeros(total.dimension))
        if origin.culprits:
            raise InputError(self._refusal(origin.culprits))
        if not origin.feasible:
            warn(
                "No point was found that meets all the agents' constraints, though there may be one. The objective "
                "and the gap cannot be trusted. Check that each set is convex, and that the sets overlap."
            )
        self.only_point = self._point_of_contact(origin.x)

    def project(self, v: Floats) -> Floats:
        if self._total.whole is not None:
            return self._total.whole.project(v)
        if not np.isfinite(v).all():
            return v
        return self._search(v).x if self.only_point is None else self.only_point

    def _refusal(self, culprits: tuple[int, ...]) -> str:
        names = [*map(str, culprits[:10]), *[f"{len(culprits) - 10} more"] * (len(culprits) > 10)]
        who = f"agents {', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else f"agent {names[0]}"
        is_own = self._unknown is not None and np.isin(culprits, self._unknown.agents).any()
        return (
            f"The agents' constraints have no point in common: the intersection is empty. Those of {who} already "
            f"exclude each other. Loosen one of them{', and check that your own sets are convex' * bool(is_own)}."
        )

    def _point_of_contact(self, origin: Floats) -> Floats | None:
        """Where a ball only touches the rest, rounding leaves a patch of √ε across, on which F would seem to vary."""
        for balls in (sets for sets in self._known if isinstance(sets, Balls)):
            tightest = balls.gaps(origin[None]).argmax(axis=1)
            normal, radius = balls.normals(origin, tightest)[0][0], balls.radii[tightest[0]]
            along = np.random.default_rng(0).standard_normal(len(origin))
            along -= normal * (normal @ along)
            ends = [self._search(origin + reach * along / (np.linalg.norm(along) or 1)) for reach in (radius, -radius)]
            if min(end.bend for end in ends) ** 2 * EPSILON * (np.linalg.norm(origin) / radius + 1) > 3e-4:
                return (ends[0].x + ends[1].x) / 2
        return None

    def _search(self, v: Floats) -> _Outcome:
        x, bend, settled = v, 0.0, True
        cuts: list[Cut] = []
        suspects: Unknown | None = None
        # Sets with no interior may miss each other by a rounding, and users' projections may be rougher than that.
        slack, loosest = 4 * EPSILON, 1e-11 if self._unknown is None else 1e-7
        for turn in range(_TURNS):
            broken = _broken([cut for sets in (*self._known, suspects) if sets for cut in sets.cuts(x)], x, v, slack)
            if settled and not broken and self._unknown is not None and suspects is not self._unknown:
                broken = _broken(self._unknown.cuts(x), x, v, slack)
                suspects = _suspects(self._unknown, suspects, broken)
            if settled and not broken:
                return _Outcome(self._total.simple.project(x), True, bend)
            cuts += broken
            target = x if turn >= _PATIENCE else x + (v - x) / (1 + bend)
            normals, offsets, margins = _stacked(cuts, x, v)
            if not np.isfinite(margins).all():
                break
            room = offsets - normals @ target
            step, weights = _least_distance(normals, room, slack / 2 * margins)
            while step is None and slack < loosest:
                slack *= 8
                step, weights = _least_distance(normals, room, slack / 2 * margins)
            if step is None:
                agents = {int(n) for k in np.flatnonzero(weights > 1e-9 * weights.max()) for n in cuts[k].agents}
                return _Outcome(x, False, culprits=tuple(sorted(agents)))
            x, moved = target + step, np.linalg.norm(target + step - x)
            before, bend = bend, min((1 + bend) * float(weights @ [cut.curvature for cut in cuts]), 1 / EPSILON)
            travel, grain = np.linalg.norm(x - v), slack * np.linalg.norm(x)
            settled = turn >= _PATIENCE or abs(bend - before) / (1 + bend) * moved <= 1e-10 * travel + grain
            cuts = [cut for k, cut in enumerate(cuts) if weights[k] > 0 or k >= len(cuts) - _IDLE_CUTS]
            if slack < loosest and (moved <= slack * travel + grain or turn >= _PATIENCE):
                slack *= 1.5  # only rounding is in the way
        return _Outcome(x, False)


def _suspects(everyone: Unknown, known: Unknown | None, cuts: list[Cut]) -> Unknown | None:
    """The unknown sets that have been in the way. The rest are asked again only when these are content."""
    if len(everyone.agents) <= 4:
        return everyone
    agents = [*(cut.agents[0] for cut in cuts), *(known.agents if known else ())]
    return everyone.among(np.flatnonzero(np.isin(everyone.agents, agents))) if agents else None


def _stacked(cuts: list[Cut], x: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """The normals, the offsets, and the size of the numbers that are rounded in testing x against each."""
    normals, offsets = np.array([cut.normal for cut in cuts]), np.array([cut.offset for cut in cuts])
    sizes = np.abs(normals) @ np.abs(x) + np.abs(offsets) + [cut.size for cut in cuts]
    return normals, offsets, sizes + np.linalg.norm(x - v)


def _broken(cuts: list[Cut], x: Floats, v: Floats, slack: float) -> list[Cut]:
    if not cuts:
        return []
    normals, offsets, margins = _stacked(cuts, x, v)
    return [cuts[k] for k in np.flatnonzero(normals @ x - offsets > slack * margins)]


def _least_distance(normals: Floats, room: Floats, spare: Floats) -> tuple[Floats | None, Floats]:
    """The shortest step with normals @ step <= room + spare, and its multipliers.

    If there is none, those weights combine the inequalities into a false one, or are zero if nothing is proved.
    """
    from scipy.optimize import nnls

    room, nothing = room + spare, np.zeros(len(room))
    if not (unit := -room.min(initial=0.0)) > 0:
        return np.zeros(normals.shape[1]), nothing
    lengths = np.hypot(1, room / unit)
    columns, goal = np.vstack([normals.T, room / unit]) / -lengths, np.zeros(normals.shape[1] + 1)
    goal[-1] = 1.0
    try:
        weights, left = nnls(columns, goal, maxiter=30 * len(room))
    except RuntimeError:
        return None, nothing
    if left < _PARALLEL * max((weights / lengths).sum(), 1.0):
        return None, weights
    # The step follows from the weights too, but loses digits that way where the planes meet at a sharp angle.
    step = np.linalg.lstsq(normals[weights > 0], room[weights > 0], rcond=EPSILON)[0]
    if (normals @ step - room > spare + 8 * EPSILON * np.linalg.norm(step)).any():
        return None, nothing
    return step, weights / lengths * unit / left**2
