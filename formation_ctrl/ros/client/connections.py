"""Why a vehicle's pose does not come, or its command would not be heard."""

from typing import Any

import numpy as np
from rclpy.duration import Infinite
from rclpy.qos import LivelinessPolicy, QoSCompatibility, qos_check_compatible

from formation_ctrl.ros.client.samples import PoseSamples
from formation_ctrl.ros.node import listening_qos, sending_qos
from formation_ctrl.ros.pose_sources import bodies_in, pose_class
from formation_ctrl.ros.remote import Remote
from formation_ctrl.scenario.vehicle_interface import TEAM_POSE_TOPICS, VehicleInterface

_LEAST_POSES_PER_TIMEOUT = 2.0
_MOST_NAMES = 12
_OFF_PACE, _FAR_OFF_PACE = 1.15, 2.0  # ratios of two clocks' paces


def pose_fault(remote: Remote, pose: PoseSamples, rate: float, age: float, timeout: float) -> str:
    """What is wrong with poses that come at `rate` Hz, the last `age` s ago, or ""."""
    interface, least_rate = pose.stack.interface, _LEAST_POSES_PER_TIMEOUT / timeout
    topic = interface.pose_topic
    if not pose.input.received:
        return f"{topic} {_why_silent(remote, interface)}"
    if age > timeout:
        return (
            f"{topic} is stale: it stopped, repeats an old stamp, lags or is not finite; check "
            f"the tracking and the network{pose.stack.clock_cure and '; '}{pose.stack.clock_cure}"
        )
    if rate < least_rate:
        return (
            f"{topic} comes at {rate:.1f} Hz; raise that to {least_rate:g} Hz or more, or raise "
            "control.timeout"
        )
    if pose.input.origin is None:
        if pose.input.earth.centred is None:
            return f"no fix on {interface.gps_topic}; wait for one, or give vehicles.origins"
        return (
            "no fix on the first vehicle's GPS topic, and the frame starts at its origin; wait for "
            "one, list another vehicle first, or give vehicles.origins"
        )
    if pose.attitude is None and interface.command_frame != "world":
        return (
            f"{topic} has no orientation; track a body of several markers, or use "
            "vehicles.command_frame: world"
        )
    return ""


def orientation_warning(pose: PoseSamples) -> str:
    """On /tf, a tracker gives a single marker the identity, which passes for an orientation."""
    interface = pose.stack.interface
    if interface.pose_type != "TFMessage" or interface.command_frame == "world":
        return ""
    if pose.attitude is None or not np.array_equal(pose.attitude, pose.input.axes):
        return ""
    return (
        "its orientation is exactly the identity; if it has a single marker, use "
        "vehicles.command_frame: world"
    )


def command_fault(node: Any, interface: VehicleInterface) -> str:
    """Why no subscriber would get the vehicle's commands, or ""."""
    topic = interface.command_topic
    if not (ends := node.get_subscriptions_info_by_topic(topic)):
        return (
            f"nothing listens to {topic}; start the vehicle's stack, or correct "
            "vehicles.command_topic"
        )
    fault = _mismatch(ends, interface.command_type, "command_type", publishing=True)
    return fault and f"{topic} {fault}"


def clock_advice(node: Any, pace: float | None) -> tuple[str, bool]:
    """What to say of a vehicle's clock that runs at `pace` times ours, and if that bars flying."""
    if pace is None or pace <= 0 or node.simulated_time:
        return "", False
    ratio = max(pace, 1 / pace)
    clocks = [name for name, types in node.get_topic_names_and_types() if _is_clock(types)]
    clocks = sorted(filter(node.count_publishers, clocks), key=len)
    if ratio < _OFF_PACE or not (clocks or ratio > _FAR_OFF_PACE):
        return "", False
    cure = "start the team with --use-sim-time, or use_sim_time:=true"
    if "/clock" not in clocks:
        source = f"relay {clocks[0]} to" if clocks else "if it is simulated, publish its time on"
        cure = f"{source} /clock, and {cure}"
    return f"its clock runs at {pace:.2g} of real time; {cure}", ratio > _FAR_OFF_PACE


def _is_clock(types: list[str]) -> bool:
    return "rosgraph_msgs/msg/Clock" in types


def _why_silent(remote: Remote, interface: VehicleInterface) -> str:
    if not (ends := remote.node.get_publishers_info_by_topic(interface.pose_topic)):
        return "has no publisher; start the vehicle's stack, or correct vehicles.pose_topic"
    if fault := _mismatch(ends, interface.pose_type, "pose_type", publishing=False):
        return fault
    if interface.pose_type in TEAM_POSE_TOPICS and (heard := _names_heard(remote, interface)):
        wanted, keys = repr(interface.body), "vehicles.body"
        if interface.pose_type == "TFMessage":
            wanted, keys = f"{wanted} in {interface.pose_frame!r}", f"{keys} or pose_frame"
        others = ", ".join(heard[:_MOST_NAMES]) + (", ..." if heard[_MOST_NAMES:] else "")
        return f"has no {wanted}, but {others}; check that it is tracked, or correct {keys}"
    return "is silent; check the network and the estimator"


def _names_heard(remote: Remote, interface: VehicleInterface) -> list[str]:
    heard: set[str] = set()

    def note(message: Any) -> None:
        if interface.pose_type == "TFMessage":
            heard.update(f"{t.child_frame_id} in {t.header.frame_id}" for t in message.transforms)
        else:
            heard.update(bodies_in(message))

    kind = pose_class(interface.pose_type)
    subscription = remote.node.add_subscription(kind, interface.pose_topic, note, 100)
    remote.wait_until(lambda: heard, 2.0)
    remote.wait(0.2)
    remote.node.destroy_subscription(subscription)
    return sorted(heard)


def _mismatch(ends: list[Any], wanted: str, key: str, publishing: bool) -> str:
    """Why none of the other side's `ends` would connect to ours, or "" if one would."""
    typed = [end for end in ends if end.topic_type.rpartition("/")[2] == wanted]
    if not typed:
        return f"carries {ends[0].topic_type}, not {wanted}; correct vehicles.{key}"
    # Discovery reports defaults spelt out, and the check takes those for demands unless ours are.
    ours, reason = sending_qos() if publishing else listening_qos(), ""
    ours.deadline = ours.liveliness_lease_duration = Infinite
    ours.liveliness = LivelinessPolicy.AUTOMATIC
    for end in typed:
        pair = (ours, end.qos_profile) if publishing else (end.qos_profile, ours)
        verdict, reason = qos_check_compatible(*pair)
        if verdict != QoSCompatibility.ERROR:
            return ""
    return (
        f"has a QoS mismatch ({reason.replace('ERROR: ', '').rstrip(';')}); make the vehicle's "
        "end volatile, with no deadline or liveliness demand"
    )
