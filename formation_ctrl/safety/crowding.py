"""Sorting a large team by how many vehicles each one sees, so that none pays for the most."""

from collections.abc import Iterator

import numpy as np

from formation_ctrl.vector import Array

_WORTHWHILE = 20_000  # places in all scans, from which sorting pays
_FEW = 2  # vehicles in the scans of the first group


def groups(scan: Array) -> Iterator[tuple[Array | slice, int]]:
    """The rows of each group in `scan`, (N, K, 3), and how many of its columns they use."""
    count, width = scan.shape[:2]
    if count * width < _WORTHWHILE or width <= _FEW:
        yield np.s_[:], width
        return
    crowded = np.isfinite(scan[:, _FEW:, 0]).any(axis=1)
    for flags, used in ((~crowded, _FEW), (crowded, width)):
        if flags.any():
            yield np.flatnonzero(flags), used


def part(values: Array, rows: Array | slice) -> Array:
    """These rows of an array. Vehicles lie side by side in memory, which NumPy is quickest on."""
    return values[rows] if isinstance(rows, slice) else values.T.take(rows, axis=-1).T
