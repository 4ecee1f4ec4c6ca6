"""Looking at a team's vehicles before it is engaged."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rclpy.duration import Infinite
from rclpy.parameter import Parameter
from rclpy.qos import LivelinessPolicy, QoSCompatibility, qos_check_compatible

from formation_ctrl.analysis.columns import aligned
from formation_ctrl.errors import naming
from formation_ctrl.planning.assignment import attitude_from_head
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.switching import next_plan
from formation_ctrl.ros.client.samples import PoseSamples
from formation_ctrl.ros.node import listening_qos, sending_qos
from formation_ctrl.ros.remote import ANSWER_TIME, Remote
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

_NODES = ("agent", "bridge")
_WATCH = 1.5  # s
_ONE_PLACE = 0.15  # m
_LEAST_POSES_PER_TIMEOUT = 2.0
_SLACK = 0.05  # m by which a place may lie outside, for noise in the poses


@dataclass
class Row:
    """One vehicle. Each failure and warning ends with its cure."""

    name: str
    rate: float = 0.0  # Hz
    age: float | None = None  # s
    listeners: int = 0
    position: Array | None = None
    place: Array | None = None  # where it would be in the shape
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def preflight(remote: Remote, scenario: Scenario) -> tuple[list[Row], Plan | None]:
    """A row per vehicle, and the plan from where they are, if that is known. Sends nothing."""
    node, links, timeout = remote.node, scenario.interfaces, scenario.settings.timeout
    expected = {f"/{name}/{kind}" for name in scenario.names for kind in _NODES}
    remote.wait_until(lambda: expected <= remote.nodes(), ANSWER_TIME / 2)
    _take_the_bridges_clock(remote, [n for n in expected & remote.nodes() if n.endswith("/bridge")])
    poses = [PoseSamples(node, link, timeout) for link in links]

    def all_found() -> bool:
        return all(
            pose.input.received
            and node.count_subscribers(pose.stack.interface.command_topic)
            and (pose.input.earth.centred is not None or not pose.stack.interface.use_gps)
            for pose in poses
        )

    remote.wait_until(all_found, ANSWER_TIME / 2)
    before, started = [len(pose.times) for pose in poses], node.now()
    remote.wait(_WATCH)
    now, datum = node.now(), poses[0].input.earth.centred
    rows = []
    for name, pose, counted in zip(scenario.names, poses, before, strict=True):
        if datum is not None:
            pose.input.origin = pose.input.earth.seen_from(datum)
        row = Row(
            name,
            (len(pose.times) - counted) / max(now - started, 1e-9),
            position=pose.position(now),
        )
        row.age = now - pose.times[-1] if len(pose.times) else None
        _check_pose(row, pose, node, timeout)
        _check_command(row, pose.stack.interface, node)
        rows.append(row)
        pose.stack.close()
    running = remote.nodes()
    for row in rows:
        if absent := [kind for kind in _NODES if f"/{row.name}/{kind}" not in running]:
            row.warnings.append(f"no {' or '.join(absent)} is running; launch the scenario first")
    _check_spacing(rows, scenario.safety.separation)
    return rows, _check_places(rows, scenario)


def table(rows: list[Row]) -> str:
    def point(value: Array | None) -> str:
        return "-" if value is None else " ".join(f"{part:6.2f}" for part in value)

    cells = [("vehicle", "pose", "age", "listeners", "position (m)", "its place (m)", "result")]
    for row in rows:
        age = "-" if row.age is None else f"{1000 * row.age:.0f} ms"
        result = "FAIL" if row.failures else "ok"
        rate, listeners = f"{row.rate:.0f} Hz", str(row.listeners)
        cells.append(
            (row.name, rate, age, listeners, point(row.position), point(row.place), result)
        )
    lines = [aligned(cells)]
    lines += [f"FAIL {row.name}: {text}" for row in rows for text in row.failures]
    lines += [f"warning {row.name}: {text}" for row in rows for text in row.warnings]
    return "\n".join(lines)


def _take_the_bridges_clock(remote: Remote, bridges: list[str]) -> None:
    """On the wall clock, a simulation that runs slowly would look like a backlog."""
    answers = remote.get_parameters(bridges[:1], ["use_sim_time"])
    if any(values["use_sim_time"] for values in answers.values()):
        remote.node.set_parameters([Parameter("use_sim_time", value=True)])
        remote.node.simulated_time = True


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


def _check_pose(row: Row, pose: PoseSamples, node: Any, timeout: float) -> None:
    link, least_rate = pose.stack.interface, _LEAST_POSES_PER_TIMEOUT / timeout
    topic = link.pose_topic
    if not pose.input.received:
        ends = node.get_publishers_info_by_topic(topic)
        fault = "has no publisher; start the vehicle's stack, or correct vehicles.pose_topic"
        if ends:
            fault = _mismatch(ends, link.pose_type, "pose_type", publishing=False)
        row.failures.append(f"{topic} {fault or 'is silent; check the link and the estimator'}")
    elif row.age is None or row.age > timeout:
        row.failures.append(
            f"{topic} is stale: it stopped, repeats an old stamp, lags or is not finite; check "
            "the tracking and the link"
        )
    elif row.rate < least_rate:
        row.failures.append(
            f"{topic} comes at {row.rate:.1f} Hz; raise that to {least_rate:g} Hz or more, or "
            "raise control.timeout"
        )
    elif pose.input.origin is None:
        missing = (
            link.gps_topic if pose.input.earth.centred is None else "the first vehicle's GPS topic"
        )
        row.failures.append(f"no fix on {missing}; wait for one, or give vehicles.origins")
    elif not pose.has_attitude and link.command_frame != "world":
        row.failures.append(
            f"{topic} has no orientation; track a body of several markers, or use "
            "vehicles.command_frame: world"
        )


def _check_command(row: Row, link: VehicleInterface, node: Any) -> None:
    topic = link.command_topic
    ends = node.get_subscriptions_info_by_topic(topic)
    row.listeners = len(ends)
    if not ends:
        row.failures.append(
            f"nothing listens to {topic}; start the vehicle's stack, or correct "
            "vehicles.command_topic"
        )
    elif fault := _mismatch(ends, link.command_type, "command_type", publishing=True):
        row.failures.append(f"{topic} {fault}")


def _check_spacing(rows: list[Row], separation: float) -> None:
    located = [(row, row.position) for row in rows if row.position is not None]
    for row, position in located:
        gaps = [(float(np.linalg.norm(p - position)), o.name) for o, p in located if o is not row]
        gap, other = min(gaps, default=(np.inf, ""))
        if gap < _ONE_PLACE:
            row.failures.append(
                f"seems to be in one place with {other}; if each counts from its own origin, give "
                "vehicles.origins or origins: gps"
            )
        elif gap < separation:
            row.warnings.append(f"is {gap:.2f} m from {other}, within the separation; move it")


def _check_places(rows: list[Row], scenario: Scenario) -> Plan | None:
    if any(row.position is None for row in rows):
        return None
    positions, safety = np.array([row.position for row in rows]), scenario.safety
    setup = set_up(scenario, simulated=False)
    plan = setup.plan
    if safety.assign:
        with naming(scenario.source):
            plan = next_plan(scenario.shape, plan.order, setup.compasses, positions)
    drawn = plan.points - plan.points[plan.leader]
    places = positions[plan.leader] + drawn @ attitude_from_head(plan, positions).T
    leader, flying = plan.names[plan.leader], scenario.shape.dimensions == 3
    for row, place in zip(rows, places, strict=True):
        row.place = place
        for axis in range(scenario.shape.dimensions):
            below, above = safety.low[axis] - place[axis], place[axis] - safety.high[axis]
            if max(below, above) > _SLACK:
                wall = "under the floor" if axis == 2 and below > 0 else "outside the fence"
                shift = f"{below if below > 0 else -above:+.2f} m along {'xyz'[axis]}"
                row.failures.append(
                    f"its place is {wall}; move the leader {leader} by {shift}, or shrink the shape"
                )
        if flying and safety.low[2] == -np.inf and place[2] < 0:
            row.warnings.append(
                f"its place is below z = 0, and no safety.floor is set; raise the leader {leader}"
            )
    return plan
