"""Looking at a team's vehicles before it is engaged."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from math import inf

import numpy as np
from rclpy.parameter import Parameter

from formation_ctrl.analysis.columns import aligned
from formation_ctrl.errors import naming
from formation_ctrl.estimation import plausibility
from formation_ctrl.fit import best_fit
from formation_ctrl.planning.assignment import attitude_from_head
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.switching import next_plan
from formation_ctrl.ros.client import connections
from formation_ctrl.ros.client.flight_state import (
    Reports,
    flown_plan,
    have_switched,
    running_twice,
    same_places,
)
from formation_ctrl.ros.client.samples import PoseSamples
from formation_ctrl.ros.remote import ANSWER_TIME, Remote, TeamError
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

_NODES = ("agent", "bridge")
_WATCH, _LONGEST_WATCH = 1.5, 15.0  # s on the wall clock
_SLACK = 0.05  # m by which a place may lie outside, for noise in the poses


@dataclass
class Row:
    """One vehicle. Each failure, doubt and warning ends with its cure."""

    name: str
    rate: float = 0.0  # Hz
    age: float = inf  # s
    listeners: int = 0
    position: Array | None = None
    place: Array | None = None  # where it would be in the shape
    failures: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # failed plausibility checks
    warnings: list[str] = field(default_factory=list)


@dataclass
class Preflight:
    """What the checks found, and what `engage` would do."""

    rows: list[Row]
    flying: list[str]  # agents that are engaged and well, and are left as they are
    plan: Plan | None = None  # None if a position is unknown
    notes: list[str] = field(default_factory=list)

    def passed(self, force: bool = False) -> bool:
        """Whether the team may be engaged. `force` overrules the plausibility checks only."""
        return not any(row.failures or (row.doubts and not force) for row in self.rows)

    def table(self, force: bool = False) -> str:
        """A line for each vehicle, then one for each finding."""

        def point(value: Array | None) -> str:
            return "-" if value is None else " ".join(f"{part:6.2f}" for part in value)

        rows, doubt = self.rows, "overruled" if force else "FAIL"
        cells = [("vehicle", "pose", "age", "listeners", "position (m)", "its place (m)", "result")]
        for row in rows:
            age = "-" if row.age == inf else f"{1000 * row.age:.0f} ms"
            result = "FAIL" if row.failures else doubt if row.doubts else "ok"
            rate, listeners = f"{row.rate:.0f} Hz", str(row.listeners)
            cells.append(
                (row.name, rate, age, listeners, point(row.position), point(row.place), result)
            )
        lines = [aligned(cells)]
        lines += [f"{doubt} {row.name}: {text}" for row in rows for text in row.doubts]
        lines += [f"FAIL {row.name}: {text}" for row in rows for text in row.failures]
        lines += [f"warning {row.name}: {text}" for row in rows for text in row.warnings]
        if not self.passed(force) and self.passed(force=True):
            lines.append("If the vehicles really are where the table says, use engage --force.")
        return "\n".join(lines)


def preflight(remote: Remote, scenario: Scenario) -> Preflight:
    """Check every vehicle, and plan from where they are. Sends them nothing."""
    expected = {f"/{name}/{kind}" for name in scenario.names for kind in _NODES}
    remote.wait_until(lambda: expected <= remote.nodes(), ANSWER_TIME / 2)
    _take_the_bridges_clock(remote, [n for n in expected & remote.nodes() if n.endswith("/bridge")])
    reports, timeout = Reports(remote, scenario.names), scenario.settings.timeout
    poses = [PoseSamples(remote.node, interface, timeout) for interface in scenario.interfaces]
    try:
        rows = _watch(remote, scenario.names, poses, timeout)
        running = expected & remote.nodes()
        unheard = reports.wait_for(running)
        result = Preflight(rows, reports.flying())
        _check_plausibility(result, poses, scenario)
        for row, pose in zip(rows, poses, strict=True):
            _check_connections(remote, row, pose, timeout)
    finally:
        for pose in poses:
            pose.stack.close()
    _check_nodes(rows, running, unheard, running_twice(remote, scenario.names))
    if all(row.position is not None for row in rows):
        result.plan = _plan(remote, result, scenario, reports.engaged())
        _check_places(result, result.plan, scenario)
    return result


def _take_the_bridges_clock(remote: Remote, bridges: list[str]) -> None:
    """Rates and ages are to be judged as the bridges will judge them."""
    answers = remote.get_parameters(bridges[:1], ["use_sim_time"])
    if any(values["use_sim_time"] for values in answers.values()):
        remote.node.set_parameters([Parameter("use_sim_time", value=True)])
        remote.node.simulated_time = True
        if not remote.wait_until(remote.node.now, ANSWER_TIME):
            raise TeamError(
                "the team follows /clock, which is silent; start the simulator, or start the team "
                "without --use-sim-time"
            )


def _watch(
    remote: Remote, team: Sequence[str], poses: Sequence[PoseSamples], timeout: float
) -> list[Row]:
    """Listen for a while. Returns each vehicle's rate, age and position."""
    node = remote.node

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
    # A slow simulation needs longer to show its rate.
    remote.wait_until(lambda: node.now() - started >= min(timeout, _WATCH), _LONGEST_WATCH)
    now, datum = node.now(), poses[0].input.earth.centred
    rows = []
    for name, pose, counted in zip(team, poses, before, strict=True):
        if datum is not None:
            pose.input.origin = pose.input.earth.seen_from(datum)
        rate = (len(pose.times) - counted) / max(now - started, 1e-9)
        age = now - pose.times[-1] if pose.times else inf
        listeners = node.count_subscribers(pose.stack.interface.command_topic)
        rows.append(Row(name, rate, age, listeners, pose.position(now)))
    return rows


def _check_connections(remote: Remote, row: Row, pose: PoseSamples, timeout: float) -> None:
    stack = pose.stack
    advice, bars = connections.clock_advice(remote.node, pose.pace())
    # A clock that is far off makes good poses look slow or stale.
    fault = advice if bars else connections.pose_fault(remote, pose, row.rate, row.age, timeout)
    faults = [fault, connections.command_fault(remote.node, stack.interface)]
    row.failures += filter(None, faults if any(faults) else [stack.check()])
    row.warnings += filter(None, ["" if bars else advice, connections.orientation_warning(pose)])
    if stack.optional_package and find_spec(stack.optional_package) is None:
        row.warnings.append(
            f"{stack.optional_package} is not installed, so the stack's mode is neither read nor "
            "set; source its workspace, or see to the mode yourself"
        )


def _check_nodes(
    rows: list[Row], running: Collection[str], unheard: Sequence[str], twice: Sequence[str]
) -> None:
    for row in rows:
        own = f"/{row.name}/"
        if absent := [kind for kind in _NODES if own + kind not in running]:
            row.warnings.append(f"no {' or '.join(absent)} is running; launch the scenario first")
        if silent := [node for node in unheard if node.startswith(own)]:
            row.failures.append(f"no report from {', '.join(silent)}; start it again")
        if doubled := [node for node in twice if node.startswith(own)]:
            row.failures.append(
                f"two copies run of {', '.join(doubled)}; release the team, and end one launch"
            )


def _check_plausibility(
    result: Preflight, poses: Sequence[PoseSamples], scenario: Scenario
) -> None:
    located = [agent for agent, row in enumerate(result.rows) if row.position is not None]
    if len(located) < 2:
        return
    rows, poses = [result.rows[a] for a in located], [poses[a] for a in located]
    shape = replace(scenario.shape, points=scenario.shape.points[located])
    positions = np.array([row.position for row in rows])
    origins = np.array([pose.input.origin for pose in poses])
    attitudes, drones = [pose.attitude for pose in poses], shape.dimensions == 3
    unseen = plausibility.placeholders(
        [np.array(pose.positions) for pose in poses],
        [attitude is not None for attitude in attitudes],
        one_frame=drones and not np.ptp(origins, axis=0).any(),
    )
    findings = unseen + plausibility.wrong_units(positions, shape.points)
    findings += plausibility.forgotten_origins(positions, origins, shape.points, shape.orientation)
    findings += plausibility.not_upright(attitudes)
    if not result.flying:  # a team in flight has proved its axes, and may be in any shape
        findings += plausibility.wrong_up_axis(
            positions, shape.points, shape.orientation, shape.dimensions
        )
    if drones:
        findings += plausibility.below_ground(positions[:, 2], scenario.safety.low[2])
    for agent, text in findings:
        if rows[agent].name not in result.flying:
            rows[agent].doubts.append(text.format(*(row.name for row in rows)))
    for row, position in zip(rows, positions, strict=True):
        gaps = np.linalg.norm(positions - position, axis=1).tolist()
        gap, other = min((g, o.name) for g, o in zip(gaps, rows, strict=True) if o is not row)
        if gap < scenario.safety.separation and not row.doubts:
            row.warnings.append(f"is {gap:.2f} m from {other}, within the separation; move it")


def _plan(remote: Remote, result: Preflight, scenario: Scenario, engaged: Sequence[str]) -> Plan:
    """The file's plan, unless part of the team is in flight: that keeps the one that it has."""
    setup = set_up(scenario, simulated=False)
    if engaged:
        plan = flown_plan(remote, scenario.shape, setup.plan, result.flying)
        if not same_places(plan, setup.plan):
            joining = [name for name in scenario.names if name not in result.flying]
            result.notes.append(
                "the team is in flight, with places from a switch or an assignment, and keeps them"
                + (f"; {', '.join(joining)} will join in that shape" if joining else "")
                + ". To go back to this file's shape, switch to it"
            )
        return plan
    if not scenario.safety.assign:
        running = [name for name in scenario.names if f"/{name}/agent" in remote.nodes()]
        if have_switched(remote, setup.plan, running):
            result.notes.append(
                "the agents hold another shape, as after a switch; nobody is in flight with it, so "
                "engage gives them this file's"
            )
        return setup.plan
    positions = np.array([row.position for row in result.rows])
    with naming(scenario.source):
        return next_plan(scenario.shape, setup.plan.order, setup.compasses, positions)


def _places(plan: Plan, positions: Array, flying: Sequence[str]) -> Array:
    if len(flying) >= 3 and plan.names[plan.leader] in flying:
        settled = np.array([[name in flying] for name in plan.names])
        return best_fit(plan.points, np.where(settled, positions, np.nan), plan.orientation)
    drawn = plan.points - plan.points[plan.leader]
    return positions[plan.leader] + drawn @ attitude_from_head(plan, positions).T


def _check_places(result: Preflight, plan: Plan, scenario: Scenario) -> None:
    positions, safety = np.array([row.position for row in result.rows]), scenario.safety
    leader, drones = plan.names[plan.leader], scenario.shape.dimensions == 3
    for row, place in zip(result.rows, _places(plan, positions, result.flying), strict=True):
        row.place = place
        if row.name in result.flying:
            continue
        for axis in range(scenario.shape.dimensions):
            below, above = safety.low[axis] - place[axis], place[axis] - safety.high[axis]
            if max(below, above) > _SLACK:
                wall = "under the floor" if axis == 2 and below > 0 else "outside the fence"
                shift = f"{below if below > 0 else -above:+.2f} m along {'xyz'[axis]}"
                row.failures.append(
                    f"its place is {wall}; move the leader {leader} by {shift}, or shrink the shape"
                )
        if drones and safety.low[2] == -np.inf and place[2] < 0:
            row.warnings.append(
                f"its place is below z = 0, and no safety.floor is set; raise the leader {leader}"
            )
