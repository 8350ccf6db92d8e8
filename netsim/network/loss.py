"""Losses that come in bursts."""

from dataclasses import dataclass

from netsim.arrays import Values
from netsim.network.model import Model, check


@dataclass(frozen=True)
class GilbertElliott(Model):
    """A link that is good or bad, and may change state before each message.

    It turns bad with probability `to_bad` and good with `to_good`, and starts in its stationary
    distribution. With the default losses, a burst lasts 1 / to_good messages on average and the share
    lost is to_bad / (to_bad + to_good).
    """

    to_bad: Values
    to_good: Values
    good_loss: Values = 0.0
    bad_loss: Values = 1.0

    def __post_init__(self) -> None:
        check(self, "to_good", 0, 1, strict=True)
        for name in ("to_bad", "good_loss", "bad_loss"):
            check(self, name, 0, 1)
