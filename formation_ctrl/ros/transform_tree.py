"""Composing the transforms of /tf and /tf_static into one body's pose. Needs no ROS."""

from typing import Any, NamedTuple

import numpy as np

from formation_ctrl.estimation.frames import rotation_of
from formation_ctrl.estimation.mount import Mount
from formation_ctrl.vector import Array

_OLDEST_LINK = 2.0  # s by which a slow transform, such as map to odom, may trail the body's own


class _Link(NamedTuple):
    parent: str
    stamp: float | None  # s; None for a static transform
    transform: Any  # a geometry_msgs/Transform, converted only if it is needed


class TransformTree:
    """The latest transform of each frame, from which the pose of `body` in `frame` is composed.

    The pose is as new as the moving transform nearest to the body. The others are taken as they
    last were, without interpolation.
    """

    def __init__(self, frame: str = "", body: str = "") -> None:
        self._frame, self._body = frame.lstrip("/"), body.lstrip("/")
        self._links: dict[str, _Link] = {}
        self._used: _Link | None = None

    def add(self, parent: str, child: str, stamp: float | None, transform: Any) -> None:
        """Note the pose of `child` in `parent`. `stamp` is in s, or None if it never changes."""
        self._links[child.lstrip("/")] = _Link(parent.lstrip("/"), stamp, transform)

    def new_pose(self) -> tuple[float, Array, Array | None] | None:
        """The stamp, position and rotation, if the frames are joined and the body has news."""
        down, up = self._ancestors(self._body), self._ancestors(self._frame)
        common = next((name for name in down if name in up), None)
        if common is None:
            return None
        to_body, to_frame = ([self._links[n] for n in c[: c.index(common)]] for c in (down, up))
        moving = [link for link in (*to_body, *reversed(to_frame)) if link.stamp is not None]
        if not moving or moving[0] is self._used:
            return None
        self._used = moving[0]
        stamps = [link.stamp or 0.0 for link in moving]
        if stamps[0] - min(stamps) > _OLDEST_LINK:
            return None
        (position, attitude), (origin, axes) = _composed(to_body), _composed(to_frame)
        position, attitude = (position - origin) @ axes, axes.T @ attitude
        return stamps[0], position, attitude if np.isfinite(attitude).all() else None

    def in_root(self, frame: str) -> tuple[str, Mount]:
        """The last frame up the tree from `frame`, which may be itself, and its pose in that."""
        *children, root = self._ancestors(frame.lstrip("/"))
        return root, Mount(*_composed([self._links[name] for name in children]))

    def _ancestors(self, name: str) -> list[str]:
        chain = [name]
        while (link := self._links.get(chain[-1])) and link.parent not in chain:
            chain.append(link.parent)
        return chain


def _composed(links: list[_Link]) -> tuple[Array, Array]:
    """The first link's child in the last one's parent. An unknown rotation spreads as NaN."""
    position, attitude = np.zeros(3), np.eye(3)
    for link in links:
        shift, rotation = link.transform.translation, rotation_of(link.transform.rotation)
        rotation = np.full((3, 3), np.nan) if rotation is None else rotation
        position = rotation @ position if position.any() else position
        position, attitude = np.add(position, [shift.x, shift.y, shift.z]), rotation @ attitude
    return position, attitude
