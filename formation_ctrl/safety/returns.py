"""Telling obstacles from the other returns of a range sensor: its own body, the floor, speckles.

Points are (M, 3), in metres from the vehicle's centre.
"""

import numpy as np

from formation_ctrl.safety.limits import MARGIN, Limits
from formation_ctrl.vector import Array

_SECTORS, _TIERS = 72, (-0.8, -0.15, 0.15, 0.8)  # the tiers part at these angles above level
_SHELLS = 64  # of range, out to the guard's sight

_BODY_SHARE = 2 / 3  # of the clearance; what turns up in there is its own, as a propeller is
_VOXELS = 8  # from the centre to the clearance
_SIDE = 2 * _VOXELS + 6  # with a border
_STRIDES = np.array([_SIDE**2, _SIDE, 1])
_LEARNING = 1.0  # s from a sensor's first message, in which it shows the body
_FORGETTING = 2.0  # s for which a voxel is empty, after which it is no part of the body

_FLOOR_NOISE, _TILT_ERROR = 0.05, 0.03  # m, and rad in the attitude and the mount

_THINNEST = 0.02  # m; the width of an obstacle that must not pass for a speckle
_POINTS_PER_WITNESS = 2000  # the denser a cloud, the more of its speckles meet by chance


class OwnBody:
    """Whatever is within `radius` of the centre, and a mask of what sticks out beyond that.

    The mask is background subtraction: it holds what was within the clearance from the start, and
    has stayed in its place on the body ever since. A wall leaves the mask when the vehicle moves.
    Without a `radius`, one is guessed, and what is seen to enter that remains an obstacle.
    """

    def __init__(self, limits: Limits, radius: float, now: float) -> None:
        self._sure, self._radius = radius, radius or _BODY_SHARE * limits.clearance
        self._clearance, self._reach = limits.clearance, limits.clearance + 2 * MARGIN
        self._learns_until = now + _LEARNING
        self._masked_until, self._entered_until = np.full((2, _SIDE**3), -np.inf)

    def holds(self, points: Array, now: float) -> Array:
        """Whether each of these points, in the body's axes, is on the vehicle itself."""
        ranges = np.sqrt(np.einsum("mc,mc->m", points, points))
        own = ranges <= self._sure
        near = np.flatnonzero(~own & (ranges < self._reach))
        voxels = (points[near] * (_VOXELS / self._reach) + _SIDE / 2).astype(int) @ _STRIDES
        touched = _around(voxels, 1)
        if now > self._learns_until:
            touched = touched[self._masked_until[touched] > now]
        self._masked_until[touched] = now + _FORGETTING
        masked = self._masked_until[voxels] > now
        inner = (ranges[near] <= self._radius) & (masked | (self._entered_until[voxels] < now))
        entering = voxels[~inner & (ranges[near] < self._clearance)]
        self._entered_until[_around(entering, 2)] = now + _FORGETTING
        own[near] = masked | inner
        return own


def _around(voxels: Array, steps: int) -> Array:
    shifts = (np.indices((2 * steps + 1,) * 3).reshape(3, -1).T - steps) @ _STRIDES
    return (np.unique(voxels)[:, None] + shifts).ravel()


def on_floor(points: Array, height: float, sensor_height: float, depth: float) -> Array:
    """Whether each point, in level axes, is on a floor `height` metres under the centre.

    The floor may lie up to `depth` lower than is thought. What is level with the sensor, which is
    `sensor_height` above the centre, is never floor: a ground robot's scan shows walls.
    """
    slack = _FLOOR_NOISE + _TILT_ERROR * np.hypot(points[:, 0], points[:, 1])
    z = points[:, 2]
    return (z < np.minimum(slack - height, sensor_height - slack)) & (z > -height - depth - slack)


class Speckles:
    """Outlier removal by counting neighbours, on a grid of directions and ranges.

    A lone point is kept if the beams are so far apart there that it may be a thin pole, and the
    message before had a point near it too.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._before = np.zeros((0, 3))

    def thinned_without(self, points: Array, beams: int, beam_gap: float, dt: float) -> Array:
        """The `thinned` points that are no speckles.

        They come from `beams` that are `beam_gap` radians apart, `dt` seconds after the last ones.
        """
        sight = self._limits.sight
        if beam_gap >= 2 * np.pi / _SECTORS:  # as on a Crazyflie, each beam is a sensor of its own
            return thinned(points, sight)
        points, ranges = _in_sight(points, sight)
        witnesses = max(2, beams // _POINTS_PER_WITNESS)
        solid = _crowding(points, ranges / sight) >= witnesses
        doubtful = ~solid & (ranges * beam_gap > _THINNEST / 2) & (witnesses == 2)
        kept, lone = thinned(points[solid], sight), thinned(points[doubtful], sight)
        gaps = np.linalg.norm(lone[:, None] - self._before, axis=2).min(axis=1, initial=np.inf)
        self._before = np.vstack([kept, lone])
        # It may have flown, and turned by a sector.
        reach = self._limits.max_speed * dt + np.linalg.norm(lone, axis=1) * 2 * np.pi / _SECTORS
        return np.vstack([kept, lone[gaps <= reach]])


def thinned(points: Array, sight: float) -> Array:
    """Of a dense cloud, the nearest point within `sight` in each small solid angle."""
    points, ranges = _in_sight(points, sight)
    sectors, tiers = _directions(points)
    order = ranges.argsort()
    cells = (sectors * (len(_TIERS) + 1) + tiers).astype(np.int16)[order]
    return points[order[np.unique(cells, return_index=True)[1]]]


def _in_sight(points: Array, sight: float) -> tuple[Array, Array]:
    ranges = np.sqrt(np.einsum("mc,mc->m", points, points))
    seen = (ranges > 0) & (ranges <= sight)
    return points.compress(seen, axis=0), ranges[seen]


def _directions(points: Array) -> tuple[Array, Array]:
    x, y, z = points.T
    sectors = (np.arctan2(y, x) * (_SECTORS / (2 * np.pi)) + _SECTORS).astype(int) % _SECTORS
    level = np.sqrt(x * x + y * y)
    return sectors, np.sum([z > level * slope for slope in np.tan(_TIERS)], axis=0)


def _crowding(points: Array, shares: Array) -> Array:
    """For each point, at its share of the sight, how many are in its cell or beside it."""
    shape = len(_TIERS) + 1, _SECTORS, _SHELLS + 2  # the last shell stays empty, for the roll
    sectors, tiers = _directions(points)
    cells = np.ravel_multi_index((tiers, sectors, (shares * _SHELLS).astype(int)), shape)
    counts = np.bincount(cells, minlength=int(np.prod(shape))).reshape(shape)
    for axis in (1, 2):
        counts = counts + np.roll(counts, 1, axis) + np.roll(counts, -1, axis)
    return counts.ravel()[cells]
