"""Point clouds and laser scans, to and from arrays of points in metres."""

from math import ceil, gcd, pi, sqrt
from typing import Any

import numpy as np
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from formation_ctrl.errors import InputError
from formation_ctrl.ros.names import own_frame
from formation_ctrl.vector import Array

_FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}
_MOST_POINTS = 16_000  # of a depth image 90° across, that is one for each 0.6°
_USUAL_FACTORS = 2 * 3 * 5  # of an image's width or a lidar's rings, which a flat cloud hides
_TOO_SHORT = "has less data than its size says"


def cloud_message(stamp: Any, agent: str, points: Array) -> PointCloud2:
    """A cloud in the agent's frame, from the rows of `points` that are not NaN."""
    points = points[np.isfinite(points[:, 0])].astype("<f4")
    message = PointCloud2(height=1, width=len(points), point_step=12, row_step=12 * len(points))
    message.header.stamp, message.header.frame_id = stamp, own_frame(agent)
    message.fields = [
        PointField(name=axis, offset=4 * at, datatype=PointField.FLOAT32, count=1)
        for at, axis in enumerate("xyz")
    ]
    message.data.frombytes(points.tobytes())
    return message


def read_cloud(message: PointCloud2) -> Array:
    """The points, (M, 3), whatever else each has and however the rows are padded.

    Of a large cloud, it is an even sample.
    """
    if not message.width * message.height:
        return np.zeros((0, 3))
    fields, columns = {field.name: field for field in message.fields}, []
    shape, strides = (message.height, message.width), (message.row_step, message.point_step)
    if message.height * message.width * max(message.point_step, 1) > len(message.data):
        raise InputError(_TOO_SHORT)
    taken = np.divmod(_sample(message.height, message.width), message.width)
    for axis in "xyz":
        if axis not in fields or fields[axis].datatype not in _FLOATS:
            raise InputError(f"has no field {axis} of floats")
        kind = (">" if message.is_bigendian else "<") + _FLOATS[fields[axis].datatype]
        try:
            values = np.ndarray(shape, kind, message.data, fields[axis].offset, strides)
        except (TypeError, ValueError):
            raise InputError(_TOO_SHORT) from None
        columns.append(values[taken])
    return np.array(columns, dtype=float).T


def read_scan(message: LaserScan) -> Array:
    """The points, (M, 3). As REP 117 has it, a range of -inf is something too close to measure."""
    ranges = np.asarray(message.ranges, dtype=float)
    angles = message.angle_min + message.angle_increment * np.arange(len(ranges))
    ranges[ranges == -np.inf] = max(message.range_min, 0.01)
    valid = (ranges >= message.range_min) & (ranges <= message.range_max) & np.isfinite(ranges)
    valid &= np.isfinite(angles)
    ranges, angles = ranges[valid], angles[valid]
    return np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles), 0 * ranges])


def beam_gap(message: LaserScan | PointCloud2) -> float:
    """The angle in radians between two beams. A cloud's are taken to be spread all round."""
    if isinstance(message, LaserScan):
        return float(abs(message.angle_increment)) if len(message.ranges) > 1 else pi
    return sqrt(4 * pi / max(message.width * message.height, 1))


def _sample(height: int, width: int) -> Array:
    """Every n-th index. With n prime to the width, no column or lidar ring is left out."""
    stride = ceil(height * width / _MOST_POINTS)
    while gcd(stride, _USUAL_FACTORS * (width if height > 1 else 1)) > 1:
        stride += 1
    return np.arange(0, height * width, stride)
