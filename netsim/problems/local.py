"""The agents' own smooth costs, which are all that an engine knows of a problem besides its proximal term."""

from netsim.arrays import Floats, Ints


class LocalCosts:
    """Its methods are plain NumPy on its attributes, and both engines run them.

    Attributes:
        batch: Rows per stochastic gradient; 0 for exact gradients.
        noisy: Whether `gradient` draws random numbers of its own. Then only a handler may call it.
        entries: How many numbers one gradient of every agent reads.
        obstacle: Why it cannot be compiled, if that is known without trying.
    """

    batch = 0
    noisy = False
    entries: int
    obstacle = ""

    def gradient(self, agent: int, x: Floats) -> Floats:
        """The gradient of f_n."""
        raise NotImplementedError

    def sampled_gradient(self, agent: int, x: Floats, rows: Ints) -> Floats:
        """The same, as estimated from these rows of the agent's own."""
        return self.gradient(agent, x)

    def prefetch(self, agent: int, rows: int) -> None:
        """A hint, in a very large compiled run, that a gradient over so many rows will soon be needed."""

    def at(self, time: float) -> "LocalCosts":
        """The costs of that moment. An engine asks only if the problem is `moving`."""
        return self
