"""DADAO: Nabli and Oyallon (2023)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsim import Agent, Setup
from netsim.errors import number, warn
from protocols.core.accelerated import Accelerated
from protocols.core.exchanges import (
    Links,
    answer,
    connectivity,
    exchange_variables,
    gradient_seconds,
    is_new_answer,
    is_new_offer,
    offer,
    plan_offer,
)
from protocols.core.flow import catch_up, flowed
from protocols.core.mixing import ignore_weights

# How many other exchanges may fall within one, on average: about two thirds of what was measured to be stable.
_OVERLAP_AS_PUBLISHED, _OVERLAP_AT_TWICE_THE_GOSSIP = 0.1, 1.5
_LAG = 3  # how many times fewer gradients than `rate` the slowest agent may take


@dataclass(frozen=True)
class DADAO(Accelerated):
    """Decoupled accelerated decentralized asynchronous optimization: gradients and exchanges have their own clocks.

    Args:
        step: The paper's γ, below 0.75 / max L_n. By default 0.25 / max L_n, as in the paper.
        mu: The strong convexity of an f_n. By default an estimate for an average agent. A wrong value costs speed,
            and does not move the limit.
        rate: Each agent's gradients per second, which sets the pace of everything. An agent with a faster clock
            skips wake-ups. By default the median clock's rate, or less if exchanges would overlap too much or
            the slowest agent would fall too far behind.
        gossip: Multiplies the paper's rate of exchanges. By default 1, or 2 if links are slow or unreliable.
    """

    rate: float | None = None
    gossip: float | None = None

    name = "dadao"
    tolerates = ("delay", "loss", "duplicates", "stragglers")
    usual_step, stable_step = 0.25, 0.75

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("rate", "gossip"):
            if getattr(self, name) is not None:
                number(name, getattr(self, name), 0, strict=True)

    def pace(self, lab: Setup, links: Links, per_edge: float) -> tuple[float, float]:
        """The gossip, and the highest rate that is safe with it."""
        from scipy.optimize import brentq  # slow to import

        work = gradient_seconds(lab)
        keeps_up = _LAG * float(np.min(1 / (work + 1 / lab.rates)))
        most = min(float(np.median(lab.rates)), keeps_up)

        def overlap(rate: float) -> float:
            return rate * per_edge * links.overlap(lab, rate)

        gossip = self.gossip or (2 if links.unreliable or overlap(most) > _OVERLAP_AS_PUBLISHED else 1)
        allowed = (_OVERLAP_AT_TWICE_THE_GOSSIP if gossip >= 2 else _OVERLAP_AS_PUBLISHED) / gossip
        return gossip, most if overlap(most) <= allowed else brentq(lambda rate: overlap(rate) - allowed, 0, most)

    def setup(self, lab: Setup) -> dict[str, Any]:
        ignore_weights(self, lab)
        L, mu = self.constants(lab)
        links, (gap, resistance) = Links.of(lab), connectivity(lab)
        per_edge = math.sqrt(resistance / gap)  # the paper's √(2 χ₁ χ₂) over the number of edges
        gossip, safe = self.pace(lab, links, per_edge)
        rate, q = self.rate or safe, math.sqrt(mu / 2 / L)
        if rate > 1.001 * safe:
            warn(f"rate = {rate:.4g} outruns a clock or a link, so the run may diverge. Up to {safe:.4g} is safe.")
        if gossip < (least := 1 + links.unreliable):
            warn(f"gossip = {gossip:.4g} is too little for this network, so the run may diverge. {least} is safe.")
        constants = {"L": L, "nu": mu / 2, "q": q, "beta": 2 / (gap * gossip * per_edge * q)}
        timing = {"rate": rate, "chance": rate / lab.rates, "then": 0}
        x, y = lab.problem.start, -mu / 2 * lab.problem.start  # with this y the flow is at rest, wherever the start is
        vectors = {name: lab.vectors(at) for name, at in {"x_t": x, "y": y, "y_t": y, "z": 0, "z_t": 0}.items()}
        return constants | timing | vectors | exchange_variables(lab, links, gossip * per_edge * rate)

    def tunable(self, lab: Setup) -> dict[str, float]:
        """Where the network holds the rate back, that matters most."""
        gap, resistance = connectivity(lab)
        safe = self.pace(lab, Links.of(lab), math.sqrt(resistance / gap))[1]
        return ({"rate": self.rate or safe} if safe < 0.9 * lab.rates.max() else {}) | super().tunable(lab)

    @staticmethod
    def on_start(a: Agent) -> None:
        a.then = a.now
        for j in range(a.degree):
            plan_offer(a, j)

    @staticmethod
    def on_wake(a: Agent) -> None:
        if a.uniform() < a.chance:
            catch_up(a)
            g = a.gradient(a.x) - a.nu * a.x - a.y_t
            a.x = a.x - g / (4 * a.L)
            a.x_t = a.x_t - g / (4 * a.q * a.L)
            a.y_t = a.y_t + (1 + a.q / 4) * g

    @staticmethod
    def on_timer(a: Agent, tag: int) -> None:
        catch_up(a)
        offer(a, tag, a.y + a.z)

    @staticmethod
    def on_message(a: Agent, j: int) -> None:
        if is_new_offer(a, j):
            catch_up(a)
            a.m[j] = a.y + a.z - a.received[j]
            a.z = a.z - a.m[j] / 2
            a.z_t = a.z_t - a.beta * a.m[j]
        answer(a, j)

    @staticmethod
    def on_reply(a: Agent, j: int) -> None:
        if is_new_answer(a, j):  # the flow is linear, so this is as if both ends had jumped at the same instant
            catch_up(a)
            m, zero = a.received[j], 0 * a.x
            _, _, y, y_t, z, z_t = flowed(a, a.now - a.stamp[j], (zero, zero, zero, zero, m / 2, a.beta * m))
            a.y, a.y_t, a.z, a.z_t = a.y + y, a.y_t + y_t, a.z + z, a.z_t + z_t
