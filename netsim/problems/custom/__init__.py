"""Problems made of the user's own Python functions."""

from netsim.problems.custom.builder import custom
from netsim.problems.custom.costs import Cost
from netsim.problems.custom.problem import Custom

__all__ = ["Cost", "Custom", "custom"]
