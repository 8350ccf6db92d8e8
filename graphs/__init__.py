"""Topologies, as plain networkx graphs."""

from graphs.builders import (
    barbell,
    complete,
    erdos_renyi,
    exponential,
    geometric,
    grid,
    hypercube,
    one_peer_exponential,
    path,
    random_regular,
    ring,
    scale_free,
    small_world,
    star,
    torus,
    tree,
)
from graphs.facts import largest_component, spectral_gap
from graphs.geography import geographic_delays
from graphs.latency import read_latency
from graphs.reading import read

__all__ = [
    "barbell",
    "complete",
    "erdos_renyi",
    "exponential",
    "geographic_delays",
    "geometric",
    "grid",
    "hypercube",
    "largest_component",
    "one_peer_exponential",
    "path",
    "random_regular",
    "read",
    "read_latency",
    "ring",
    "scale_free",
    "small_world",
    "spectral_gap",
    "star",
    "torus",
    "tree",
]
