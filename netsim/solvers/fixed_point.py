"""The randomized Krasnosel'skii-Mann iteration."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from netsim.arrays import Floats, Values
from netsim.errors import InputError, in_range, number
from netsim.problems.terms import group_numbers
from netsim.solvers.admm import diagonal_steps, one_entry_per_row
from netsim.solvers.certificates import EPSILON, Certificate, Certifier, Start
from netsim.solvers.composite import Composite
from netsim.solvers.solver import Random, Solver, extrapolated
from netsim.solvers.splitting import primal_dual_step


class FixedPoint:
    """Find x = operator(x), for `RandomKM`. The residual is |operator(x) - x|, over its size at the start.

    Args:
        operator: An averaged map. One that is only nonexpansive needs a `relaxation` below 1.
        start: A vector.
        blocks: As in `Composite`.

    Example:
        >>> import numpy as np
        >>> from netsim import solvers
        >>> solvers.solve(solvers.RandomKM(), solvers.FixedPoint(np.cos, [0.0])).x.round(4).tolist()
        [0.7391]
    """

    def __init__(self, operator: Callable[[Floats], Values], start: Values, *, blocks: Values = 1) -> None:
        self._operator, self._x = operator, in_range("start", start).copy()
        if not callable(operator) or self._x.ndim != 1 or not self._x.size:
            raise InputError("FixedPoint takes a function and then a vector to start from.")
        self._blocks, self._entries = group_numbers("blocks", blocks, self._x.size), self._x.size

    def _apply(self, x: Floats) -> Floats:
        image = np.asarray(self._operator(x.copy()), dtype=float)
        if image.shape != x.shape:
            raise InputError(f"The operator must return {x.size} numbers, but its result has shape {image.shape}.")
        return image

    def _accuracy(self, x: Floats) -> None:
        return None

    def _certifier(self) -> Certifier:
        first = Start()

        def certify(x: Floats, y: Floats) -> Certificate:
            length = float(np.linalg.norm(self._apply(x) - x))
            size = max(length, first(length)) or 1.0
            return Certificate(x, y, None, {"residual": length / size}, EPSILON * float(np.linalg.norm(x)) / size)

        return certify


@dataclass(frozen=True)
class RandomKM(Solver):
    """Apply an operator, and keep the result only in a random subset of the blocks.

    The operator is a `FixedPoint`'s, or PADMM+'s on a `Composite` whose M has one entry per row. An epoch is one
    evaluation of all of it, so this shows how the iteration behaves and saves no work.

    Args:
        share: The chance that a block is updated.
        inertia: How far to extrapolate before each step, below 1/3.
        relaxation: The share of each step that is taken.
    """

    share: float = 0.5
    inertia: float = 0.0
    relaxation: float = 1.0

    name = "random-km"

    def __post_init__(self) -> None:
        super().__post_init__()
        number("share", self.share, 0, 1, strict=True)

    def _iterate(self, problem: Composite | FixedPoint, random: Random) -> Iterator[Any]:
        blocks = problem._blocks
        operator: Callable[..., tuple[Floats, Floats]]
        if isinstance(problem, FixedPoint):
            operator, start, dual_blocks = lambda x, y: (problem._apply(x), y), (problem._x, np.zeros(0)), blocks[:0]
        else:
            if not one_entry_per_row(problem._M):
                self._refuse("an M with several entries in a row, whose operator is not averaged block by block")
            operator, start = primal_dual_step(problem, *diagonal_steps(problem, self.inertia)), problem._start()
            dual_blocks = blocks[sparse.csr_array(problem._M != 0) @ np.arange(problem.dimension)]
        count = blocks.max() + 1

        def step(x: Floats, y: Floats) -> tuple[Floats, Floats]:
            chosen, (new_x, new_y) = random.random(count) < self.share, operator(x, y)
            return np.where(chosen[blocks], new_x, x), np.where(chosen[dual_blocks], new_y, y)

        return extrapolated(step, start, self.inertia, self.relaxation)
