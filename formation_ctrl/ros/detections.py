"""The tags or objects in a detector's message."""

from collections.abc import Container
from typing import Any, NamedTuple

from formation_ctrl.estimation.frames import rotation_of
from formation_ctrl.ros.messages import read_vector, seconds
from formation_ctrl.vector import Array


class Detection(NamedTuple):
    """One tag, in metres in the camera's frame."""

    label: str
    position: Array
    rotation: Array | None
    stamp: Any


def read_transforms(message: Any, camera_frame: str) -> list[Detection]:
    """This camera's, from a TFMessage. Other vehicles' cameras see the same tags."""
    return [
        found
        for each in message.transforms
        if each.header.frame_id.lstrip("/") == camera_frame.lstrip("/")
        for found in _finite(
            each.child_frame_id,
            each.transform.translation,
            each.transform.rotation,
            each.header.stamp,
        )
    ]


def read_detections(message: Any, known: Container[str]) -> list[Detection]:
    """From a Detection3DArray. Each is named by its id if that is `known`, or else by its class."""
    found = []
    for each in message.detections:
        best = max(each.results, key=lambda result: result.hypothesis.score, default=None)
        label, pose = each.id, each.bbox.center
        if best and label not in known:
            label = best.hypothesis.class_id
        # depthai-ros gives the box in pixels, with no z, and the metres in the result.
        if best and not pose.position.z and (_is_set(best.pose.pose) or _is_flat(each.bbox)):
            pose = best.pose.pose
        stamp = each.header.stamp if seconds(each.header.stamp) else message.header.stamp
        found += _finite(label, pose.position, pose.orientation, stamp)
    return found


def _is_set(pose: Any) -> bool:
    return bool(pose.position.x or pose.position.y or pose.position.z)


def _is_flat(box: Any) -> bool:
    """Whether it is a rectangle in an image. Its result is zero where the depth is not known."""
    return bool(box.size.x > 100 * box.size.z)


def _finite(label: str, position: Any, quaternion: Any, stamp: Any) -> list[Detection]:
    if (point := read_vector(position)) is None:
        return []
    given = quaternion.x or quaternion.y or quaternion.z  # the default says nothing
    rotation = rotation_of(quaternion) if given else None
    return [Detection(label.lstrip("/"), point.array(), rotation, stamp)]
