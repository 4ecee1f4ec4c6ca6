"""Random numbers for a batch of flights."""

from collections.abc import Sequence
from zlib import crc32

import numpy as np

from formation_ctrl.vector import Array

_ROWS_AT_ONCE = 512  # vehicles × steps for each seed


class Draws:
    """Numbers for one team of `size` per seed, that depend on the seed, purpose and step alone.

    So a flight is the same whatever else is in its batch, and whatever else it draws.
    """

    def __init__(self, seeds: Sequence[int], size: int) -> None:
        self._seeds, self._size = seeds, size
        self._steps = max(_ROWS_AT_ONCE // size, 1)
        self._blocks: dict[tuple[str, str, int], tuple[int, Array]] = {}

    def normal(self, purpose: str, step: int, width: int) -> Array:
        """(N, width) from the standard normal distribution."""
        return self._draw("standard_normal", purpose, step, width)

    def uniform(self, purpose: str, step: int, width: int) -> Array:
        """(N, width) from the uniform distribution on [0, 1)."""
        return self._draw("random", purpose, step, width)

    def _draw(self, method: str, purpose: str, step: int, width: int) -> Array:
        key, (number, row) = (method, purpose, width), divmod(step, self._steps)
        if key not in self._blocks or self._blocks[key][0] != number:
            label, shape = crc32(repr(key).encode()), (self._steps, self._size, width)
            generators = (np.random.default_rng([seed, label, number]) for seed in self._seeds)
            block = np.concatenate([getattr(rng, method)(shape) for rng in generators], axis=1)
            self._blocks[key] = number, block
        return self._blocks[key][1][row]
