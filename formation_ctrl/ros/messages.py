"""Standard messages to and from plain values."""

from collections.abc import Iterator, Sequence
from typing import Any

from geometry_msgs.msg import Transform, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.limits import MAX_COORDINATE
from formation_ctrl.ros.names import WORLD_FRAME, own_frame
from formation_ctrl.vector import Array, Vec


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def read_vector(field: Any) -> Vec | None:
    """The x, y and z of a message, or None if they are not finite or absurdly large."""
    x, y, z = field.x, field.y, field.z
    return Vec(x, y, z) if abs(x) + abs(y) + abs(z) <= 3 * MAX_COORDINATE else None


def write_vector(field: Any, values: Sequence[float] | Array) -> None:
    field.x, field.y, field.z = float(values[0]), float(values[1]), float(values[2])


def write_command(message: TwistStamped, agent: str, velocity: Vec | None) -> None:
    """None is an order to stop. Being zero in every frame, it names none.

    That tells it from a leader's wish to stay put, which a guard may overrule.
    """
    message.header.frame_id = "" if velocity is None else own_frame(agent)
    values = (0.0, 0.0, 0.0) if velocity is None else (velocity.x, velocity.y, velocity.z)
    write_vector(message.twist.linear, values)


def read_command(message: TwistStamped) -> Vec | None:
    """The velocity, or None for an order to stop. A velocity that is not finite is one too."""
    velocity = read_vector(message.twist.linear)
    if velocity is None or not (message.header.frame_id or velocity.norm()):
        return None
    return velocity


def odometry(stamp: Any, agent: str, position: Array, attitude: Array, velocity: Array) -> Odometry:
    """`attitude` is that of the agent's own frame as w, x, y, z; `velocity` is in that frame."""
    message = Odometry()
    message.header.stamp, message.header.frame_id = stamp, WORLD_FRAME
    message.child_frame_id = own_frame(agent)
    write_vector(message.pose.pose.position, position)
    orientation = message.pose.pose.orientation
    orientation.w, orientation.x, orientation.y, orientation.z = map(float, attitude)
    write_vector(message.twist.twist.linear, velocity)
    return message


def sightings(
    stamp: Any, names: Sequence[str], positions: Array, velocities: Array | None = None
) -> MultiDOFJointState:
    """Named positions in the world frame: the one standard message that holds a list of them."""
    message = MultiDOFJointState()
    message.header.stamp, message.header.frame_id = stamp, WORLD_FRAME
    message.joint_names = list(names)
    for position in positions.tolist():
        message.transforms.append(Transform())
        write_vector(message.transforms[-1].translation, position)
    for velocity in [] if velocities is None else velocities.tolist():
        message.twist.append(Twist())
        write_vector(message.twist[-1].linear, velocity)
    return message


def read_sightings(message: MultiDOFJointState) -> Iterator[tuple[str, Vec, Vec | None]]:
    """Each name with a finite position, and its velocity if that is given."""
    twists = message.twist
    for at, (name, transform) in enumerate(
        zip(message.joint_names, message.transforms, strict=False)
    ):
        if (position := read_vector(transform.translation)) is not None:
            yield name, position, read_vector(twists[at].linear) if at < len(twists) else None
