"""Sums of proximal terms: those that one agent holds, and those of all the agents.

`options` reads a builder's options. `own` makes a user's term safe to call, `combined` has the exact prox of one
agent's sum, and `private` is what the engines call. The rest works on the `total` of all agents' terms, on one
machine: `sets` measures distances, `intersection` projects, and `multipliers` minimizes.
"""

from netsim.problems.sums.options import described, private_sum, term_of

__all__ = ["described", "private_sum", "term_of"]
