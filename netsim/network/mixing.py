"""The weights with which agents average."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from netsim.arrays import Floats
from netsim.errors import InputError, one_of
from netsim.network import stochastic
from netsim.network.topology import Topology
from netsim.network.weights import RULES, from_links, own_copy

NEEDS = ("symmetric", "doubly stochastic", "row stochastic", "column stochastic")


class Mixing:
    """W[n, j] is the weight that agent n gives to what it hears from j.

    In every round the rows sum to 1, or else in every round the columns do.

    Attributes:
        chosen: Whether the user chose them. If not, they are Metropolis weights.
        given: The user's weights, in a form that shares nothing with what the user holds.
        sent: W off its diagonal, one entry per link, sorted by sender and then by receiver. With a schedule
            there is a column for each round of the cycle.
    """

    def __init__(self, topology: Topology, weights: Any = None, schedule: np.ndarray | None = None) -> None:
        self._topology, self._by_rows = topology, True
        self.chosen = weights is not None
        self.given = own_copy(weights, topology) if self.chosen else "metropolis"
        used = np.ones((topology.links, 1), dtype=bool) if schedule is None else schedule
        is_rule = isinstance(self.given, str) and self.given in RULES
        self._columns = self._by_rule(used) if is_rule else self._from_matrices(used)
        self.sent: Floats = self._columns[:, 0] if schedule is None else self._columns
        if not is_rule:
            stochastic.check_mixes(self.matrices, topology.labels)

    @cached_property
    def heard(self) -> Floats:
        """`sent`, sorted by receiver and then by sender."""
        return self.sent[np.argsort(self._topology.target, kind="stable")]

    @cached_property
    def matrices(self) -> list[sparse.csr_array]:
        """W for each round of the cycle."""
        source, target, size = self._topology.source, self._topology.target, self._topology.agents
        rows, columns = np.append(target, np.arange(size)), np.append(source, np.arange(size))
        found = []
        for weights in self._columns.T:
            entries = np.append(weights, 1 - np.bincount(target if self._by_rows else source, weights, size))
            there = np.abs(entries) > 1e-14  # so that rounding does not make a diagonal of 0 negative
            found.append(sparse.csr_array((entries[there], (rows[there], columns[there])), shape=(size, size)))
        return found

    def lacks(self, need: str) -> str:
        """Why the weights are not as one of `NEEDS` says, such as "column 3 sums to 1.2". Empty if they are."""
        topology = self._topology
        if one_of("need of weights:", need, NEEDS) != "symmetric":
            lines = [line for line in ("row", "column") if need.startswith((line, "doubly"))]
            wrong = (stochastic.wrong_sum(self.matrices, line, topology.labels, 1e-10) for line in lines)
            return next(filter(None, wrong), "")
        back = np.where(topology.reverse[:, None] < 0, 0.0, self._columns[topology.reverse])
        for k, link in np.argwhere((self._columns != back).T)[:1]:
            n, j = topology.labels[topology.target[link]], topology.labels[topology.source[link]]
            when = f" in round {k + 1}" * (back.shape[1] > 1)
            return f"W[{n!r}, {j!r}] is {self._columns[link, k]:.6g} and W[{j!r}, {n!r}] is {back[link, k]:.6g}{when}"
        return ""

    def _by_rule(self, used: np.ndarray) -> Floats:
        columns = np.zeros(used.shape)
        for k, on in enumerate(used.T):
            columns[on, k] = RULES[self.given](self._topology.target[on], self._topology.source[on])
        return columns

    def _from_matrices(self, used: np.ndarray) -> Floats:
        """One matrix serves a whole schedule: the weight of a link that is not in use stays with the agent."""
        topology, given = self._topology, self.given
        if not isinstance(given, tuple):
            matrices = [from_links(given, topology) if isinstance(given, str) else given]
            heard = [stochastic.on_links(matrices[0], np.ones(topology.links, dtype=bool), "weights", topology)]
        elif len(given) == used.shape[1]:
            matrices = list(given)
            heard = [
                stochastic.on_links(W, used[:, k], f"The matrix of round {k + 1}", topology)
                for k, W in enumerate(given)
            ]
        else:
            raise InputError(
                f"weights has {len(given)} matrices. Give one, or give a schedule with one graph for each of them."
            )
        row, column = (
            stochastic.wrong_sum(matrices, line, topology.labels, stochastic.ROUNDING) for line in ("row", "column")
        )
        if row and column:
            raise InputError(
                f"The weights are not stochastic: {row}, and {column}. Make every row sum to 1, with the agent's own "
                "weight on the diagonal, or every column for push-sum."
            )
        self._by_rows = not row
        return np.column_stack([stochastic.without_rounding(each, topology) for each in heard]) * used
