"""A PyTorch module as a cost."""


def from_torch() -> None:
    """A PyTorch module as a cost."""
