"""Random streams.

A draw is a pure function of a key (one per agent or link), a purpose and a counter. The k-th message on a
link thus meets the same delay whatever else happens in the run, and there is no generator state to save.
"""

import math
import zlib
from typing import Any

import numpy as np

from netsim.arrays import Floats

CLOCK, COMPUTE, CHOICE, BATCH, DELAY, LOSS, DUPLICATE, COMPRESSION, NOISE, FAULT, COIN, ATTACK = range(12)

_MASK = 2**64 - 1


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A NumPy generator for one of set-up's choices, independent of those for other purposes."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def scramble(key: int, counter: Any, draw: Any) -> Any:
    """Hash three integers to a float strictly between 0 and 1, with SplitMix64's output function."""
    z = (((key + counter * 0x9E3779B97F4A7C15) & _MASK) + (draw * 0xD1B54A32D192ED03 & _MASK)) & _MASK
    z = ((z ^ (z >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & _MASK
    return (((z ^ (z >> 31)) >> 12) + 0.5) * 2.0**-52


class Random:
    """The source of randomness that a clock, a delay or a compressor is handed."""

    __slots__ = ("_counter", "_draw", "_key")

    _key: int
    _counter: int
    _draw: int

    def seek(self, key: int, purpose: int, counter: int) -> None:
        """Move to the start of a stream. The engine does so before it hands this to a model."""
        self._key = key
        self._counter = counter
        self._draw = purpose << 40

    def uniform(self) -> float:
        """Uniform between 0 and 1, both excluded."""
        self._draw += 1
        return scramble(self._key, self._counter, self._draw)

    def exponential(self) -> float:
        """Exponential with mean 1."""
        self._draw += 1
        return -math.log(scramble(self._key, self._counter, self._draw))

    def normal(self, size: int | None = None) -> Any:
        """Normal with mean 0 and variance 1: one number, or a vector of `size` of them."""
        return normal_of(self, size)

    def _normals(self, size: int) -> Floats:
        """What so many single draws give, all at once."""
        if size < 0:
            raise ValueError("The number of normal draws cannot be negative.")
        first, self._draw = self._draw + 1, self._draw + 2 * size
        uniform = scramble(self._key, self._counter, np.arange(first, self._draw + 1, dtype=np.uint64))
        return np.sqrt(-2 * np.log(uniform[::2])) * np.cos(2 * np.pi * uniform[1::2])


class ManyCounters(Random):
    """Its `uniform` and `exponential` give arrays: what `Random` gives at each of a range of counters."""

    def __init__(self, key: int, purpose: int, first: int, count: int) -> None:
        counters: Any = np.arange(first, first + count, dtype=np.uint64)
        self.seek(key, purpose, counters)

    def exponential(self) -> Any:
        uniform: Any = self.uniform()
        return -np.fromiter(map(math.log, uniform.tolist()), float)  # NumPy's log may differ in the last bit


def one_normal(random: Random) -> float:
    return math.sqrt(2 * random.exponential()) * math.cos(2 * math.pi * random.uniform())


def normal_of(random: Random, size: int | None) -> Any:
    """The compiled engine has its own form, which draws one by one."""
    return one_normal(random) if size is None else random._normals(size)
