"""A small neural classifier."""


def mlp() -> None:
    """A small neural classifier."""
