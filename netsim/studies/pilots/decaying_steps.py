"""What is special about methods with a decaying step: they need tuning, and rarely reach a small tolerance."""

import dataclasses
import math
from collections.abc import Iterable

from netsim.protocol import Protocol, parameters_of

_GRADIENTS_PER_AGENT = 2000
_FIRST_POWERS = range(4)


def decays(protocol: Protocol) -> bool:
    return dataclasses.is_dataclass(protocol) and {"step", "decay"} <= parameters_of(protocol).keys()


def lacks_step(protocol: Protocol) -> bool:
    return decays(protocol) and parameters_of(protocol)["step"] is None


def first_powers() -> range:
    """Which powers of ten times the theoretical step, 1 / max L_n, to try first. The best is seldom below it."""
    return _FIRST_POWERS


def default_budget(agents: int, rivals: Iterable[float] = ()) -> int:
    """2,000 gradients per agent, doubled until no rival needed more to converge."""
    least = _GRADIENTS_PER_AGENT * agents
    return least * 2 ** math.ceil(math.log2(max([least, *rivals]) / least))
