"""Standard messages to and from plain values."""

from collections.abc import Iterator, Sequence
from math import cos, sin
from typing import Any

from geometry_msgs.msg import Transform, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.control.command import STOP, Command
from formation_ctrl.limits import MAX_COORDINATE
from formation_ctrl.ros.names import WORLD_FRAME, own_frame
from formation_ctrl.vector import Array, Vec, entry

TWISTS = {f"geometry_msgs/msg/{kind.__name__}": kind for kind in (Twist, TwistStamped)}


def seconds(stamp: Any) -> float:
    """A stamp as one number."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def read_vector(field: Any) -> Vec | None:
    """The x, y and z of a message, or None if they are not finite or absurdly large."""
    x, y, z = field.x, field.y, field.z
    return Vec(x, y, z) if abs(x) + abs(y) + abs(z) <= 3 * MAX_COORDINATE else None


def write_vector(field: Any, values: Sequence[float] | Array) -> None:
    """Set the x, y and z of a message."""
    field.x, field.y, field.z = float(values[0]), float(values[1]), float(values[2])


def write_command(message: TwistStamped, agent: str, command: Command) -> None:
    """Write one vehicle's command. An order to stop, being zero in every frame, names none.

    That tells it from a leader's command to stay put, which a guard may overrule.
    """
    message.header.frame_id = own_frame(agent) if entry(command.go, 0) else ""
    velocity = entry(command.velocity, 0)
    write_vector(message.twist.linear, (velocity.x, velocity.y, velocity.z))
    message.twist.angular.z = float(entry(command.yaw_rate, 0))


def read_command(message: TwistStamped) -> Command:
    """The command in a message. One that is not finite is an order to stop."""
    velocity, turn = read_vector(message.twist.linear), read_vector(message.twist.angular)
    if velocity is None or turn is None:
        return STOP
    return Command(velocity, bool(message.header.frame_id or velocity.norm()), turn.z)


def odometry(stamp: Any, agent: str, position: Array, frame: Array, velocity: Array) -> Odometry:
    """`frame` turns the agent's own frame into the world's. `velocity` is in the world's."""
    from transforms3d.quaternions import mat2quat  # an agent does without it

    message = Odometry()
    message.header.stamp, message.header.frame_id = stamp, WORLD_FRAME
    message.child_frame_id = own_frame(agent)
    write_vector(message.pose.pose.position, position)
    orientation = message.pose.pose.orientation
    orientation.w, orientation.x, orientation.y, orientation.z = map(float, mat2quat(frame))
    write_vector(message.twist.twist.linear, velocity @ frame)
    return message


def sightings(
    stamp: Any,
    names: Sequence[str],
    positions: Array,
    velocities: Array | None = None,
    headings: Array | None = None,
) -> MultiDOFJointState:
    """Named positions in the world frame: the one standard message that holds a list of them."""
    message = MultiDOFJointState()
    message.header.stamp, message.header.frame_id = stamp, WORLD_FRAME
    message.joint_names = list(names)
    for position in positions.tolist():
        message.transforms.append(Transform())
        write_vector(message.transforms[-1].translation, position)
    for transform, yaw in zip(
        message.transforms, [] if headings is None else headings, strict=False
    ):
        transform.rotation.w, transform.rotation.z = cos(yaw / 2), sin(yaw / 2)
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
