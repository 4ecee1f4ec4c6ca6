"""Putting names beside points, clear of each other and of the lines between them."""

import numpy as np

from formation_ctrl.vector import Array

_ANGLES = np.radians([45, 135, -45, -135, 90, 0, 180, -90])  # in order of preference
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_PROBES = np.linspace(0, 1, 4, endpoint=False)[:, None, None, None]  # along each piece of a line
_HIDING = 100  # the cost of covering a name or a point, in probes


def place_labels(spots: Array, halves: Array, radius: float, lines: Array, size: Array) -> Array:
    """The offset from each of `spots` to the centre of its label, whose half-size is in `halves`.

    `lines` is (L, points, 2), and `size` that of the area to stay in. A spot may be NaN.
    """
    probes = (lines[:, :-1] + _PROBES * np.diff(lines, axis=1)).reshape(-1, 2)
    offsets = np.full_like(spots, np.nan)
    for index, (spot, half) in enumerate(zip(spots, halves, strict=True)):
        options = _DIRECTIONS * (radius + 1.0) + np.sign(_DIRECTIONS.round(6)) * half
        centres = (spot + options)[:, None]
        others = np.delete(spots, index, axis=0)
        hidden = (
            _within(centres, others, half + radius)
            + _within(centres, spots + offsets, half + halves)
            + (1 - _within(centres, size / 2, size / 2 - half))
        )
        # A name is easily taken for that of another point near it.
        crowding = _within(centres, others, half + 3 * radius)
        costs = _HIDING * (hidden + 0.1 * crowding) + _within(centres, probes, half + 1.0)
        offsets[index] = options[costs.argmin()]
    return offsets


def _within(centres: Array, points: Array, reach: Array) -> Array:
    return (np.abs(centres - points) < reach).all(axis=2).sum(axis=1)
