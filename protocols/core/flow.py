"""The linear flow that a DADAO agent follows between its events, solved in closed form."""

import math

from netsim import Agent
from netsim.arrays import Floats

Six = tuple[Floats, Floats, Floats, Floats, Floats, Floats]


def flowed(a: Agent, seconds: float, state: Six) -> Six:
    """(x, x̃, y, ỹ, z, z̃) so much later. With c = q / 4, and time counted in mean waits for a gradient,

        x' = c (x̃ - x) / 2        y' = c (ỹ - y)                  z' = c (z̃ - z)
        x̃' = c (x - x̃) / 2        ỹ' = -(y + z + ν x̃) / 8c        z̃' = c (z - z̃) / 2

    The pairs (x, x̃) and (z, z̃) each close in on a mean. They drive (y, ỹ), which is a damped oscillator.
    """
    x, x_t, y, y_t, z, z_t = state
    t, c = seconds * a.rate, a.q / 4
    x_mean, z_mean = (x + x_t) / 2, (z + 2 * z_t) / 3
    dx, dz, rest, gain = x - x_mean, z - z_mean, z_mean + a.nu * x_mean, 1 / (1 + 6 * c * c)
    u, v = y + rest - a.nu * dx + gain * dz, y_t + rest - gain / 2 * dz  # what is left of (y, ỹ) once undriven

    frequency, fade = math.sqrt(1 / 8 - c * c / 4), math.exp(-c * t / 2)
    cos, sin = fade * math.cos(frequency * t), fade * math.sin(frequency * t) / frequency
    dx, dz = fade * fade * dx, fade * fade * fade * dz
    y = (cos - sin * c / 2) * u + sin * c * v - rest + a.nu * dx - gain * dz
    y_t = (cos + sin * c / 2) * v - sin / (8 * c) * u - rest + gain / 2 * dz
    return x_mean + dx, x_mean - dx, y, y_t, z_mean + dz, z_mean - dz / 2


def catch_up(a: Agent) -> None:
    """Bring the agent's vectors from its last event to the present."""
    a.x, a.x_t, a.y, a.y_t, a.z, a.z_t = flowed(a, a.now - a.then, (a.x, a.x_t, a.y, a.y_t, a.z, a.z_t))
    a.then = a.now
