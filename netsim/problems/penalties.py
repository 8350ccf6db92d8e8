"""Smooth penalties."""


class Penalty:
    """The base of smooth penalties."""


class Saturating(Penalty):
    """weight * sum x² / (1 + x²)."""
