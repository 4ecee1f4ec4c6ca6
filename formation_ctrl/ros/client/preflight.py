"""Looking at a team's vehicles before it is engaged."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from importlib.util import find_spec
from math import inf

import numpy as np

from formation_ctrl.errors import InputError, naming
from formation_ctrl.estimation import plausibility
from formation_ctrl.fit import best_fit
from formation_ctrl.planning.assignment import attitude_from_head
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.switching import next_plan
from formation_ctrl.ros.client import connections, readiness, sensors
from formation_ctrl.ros.client.clock import take_the_bridges_clock
from formation_ctrl.ros.client.findings import Preflight as Preflight
from formation_ctrl.ros.client.findings import Row
from formation_ctrl.ros.client.flight_state import (
    Reports,
    flown_plan,
    have_switched,
    running_twice,
    same_places,
)
from formation_ctrl.ros.client.samples import PoseSamples
from formation_ctrl.ros.pose_input import Datum
from formation_ctrl.ros.remote import ANSWER_TIME, Remote
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

_NODES = ("agent", "bridge")
_WATCH, _LONGEST_WATCH = 1.5, 15.0  # s on the wall clock
_SLACK = 0.05  # m by which a place may lie outside, for noise in the poses


def preflight(
    remote: Remote, scenario: Scenario, without: Collection[str] = (), on_ground: bool = False
) -> Preflight:
    """Check every vehicle but those in `without`, and plan from where they are. Sends nothing.

    `on_ground` checks for a flight that begins with a take-off: vehicles may be disarmed, and
    their places are not held against the floor and the fence.
    """
    team = present(scenario, without)
    expected = {f"/{name}/{kind}" for name in team for kind in _NODES}
    remote.wait_until(lambda: expected <= remote.nodes(), ANSWER_TIME / 2)
    take_the_bridges_clock(remote, [n for n in expected & remote.nodes() if n.endswith("/bridge")])
    reports, timeout = Reports(remote, scenario.names), scenario.settings.timeout
    datum = Datum(remote.node)
    everyone = [PoseSamples(remote.node, interface, timeout) for interface in scenario.interfaces]
    poses = [everyone[scenario.names.index(name)] for name in team]
    try:
        rows = _watch(remote, team, poses, timeout, datum, everyone[0])
        running = expected & remote.nodes()
        unheard = reports.wait_for(running)
        result = Preflight(rows, reports.flying(), without=sorted(without))
        for row, pose in zip(rows, poses, strict=True):
            _take_the_bridges_origin(row, pose, reports)
        _check_plausibility(result, poses, scenario)
        for row, pose in zip(rows, poses, strict=True):
            if _check_connections(remote, row, pose, timeout):
                word = reports.detail(row.name, "flight")
                row.failures += filter(
                    None, [readiness.state_fault(pose, scenario, word, on_ground)]
                )
                if on_ground:
                    readiness.height_findings(row, pose, scenario, word)
            _check_supplies(row, pose, scenario, datum, row.name in result.flying)
        sensors.check_sensors(remote, result, scenario, reports)
        _check_other_hands(remote, result, poses, reports.engaged())
    finally:
        for pose in everyone:
            pose.stack.close()
    _check_nodes(rows, running, unheard, running_twice(remote, team))
    if all(row.position is not None for row in rows):
        result.plan = _plan(remote, result, scenario, reports.engaged())
        _check_places(result, result.plan, scenario, on_ground)
    return result


def present(scenario: Scenario, without: Collection[str]) -> list[str]:
    """The team's other members. Raises InputError if `without` makes no sense."""
    if unknown := sorted(set(without) - set(scenario.names)):
        raise InputError(
            f"--without: {', '.join(unknown)} is not in the team, which has "
            f"{', '.join(scenario.names)}"
        )
    if not (team := [name for name in scenario.names if name not in without]):
        raise InputError("--without: leaves nobody to fly")
    return team


def _watch(
    remote: Remote,
    team: Sequence[str],
    poses: Sequence[PoseSamples],
    timeout: float,
    datum: Datum,
    first: PoseSamples,
) -> list[Row]:
    """Listen for a while. Returns each vehicle's rate, age and position.

    Unless a bridge publishes the `datum`, it is taken from the team's `first` vehicle.
    """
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
    if datum.centred is None:
        datum.centred, datum.error = first.input.earth.centred, first.input.earth.errors[1]
    now, rows = node.now(), []
    for name, pose, counted in zip(team, poses, before, strict=True):
        if datum.centred is not None and pose.stack.interface.use_gps:
            pose.input.origin = pose.input.earth.placed(datum.centred, datum.error)
        rate = (len(pose.times) - counted) / max(now - started, 1e-9)
        age = now - pose.times[-1] if pose.times else inf
        listeners = node.count_subscribers(pose.stack.interface.command_topic)
        rows.append(Row(name, rate, age, listeners, pose.position(now)))
    return rows


def _take_the_bridges_origin(row: Row, pose: PoseSamples, reports: Reports) -> None:
    """A bridge that has watched the vehicle knows how its origin has changed."""
    origin = np.array(reports.detail(row.name, "origin").split() or ["nan"], dtype=float)
    if row.position is not None and pose.input.origin is not None and np.isfinite(origin).all():
        if pose.stack.flight_state() == "ground":
            row.warnings += readiness.drift_warning(pose.input.origin[2] - origin[2])
        row.position, pose.input.origin = row.position - pose.input.origin + origin, origin
    if doubt := reports.detail(row.name, "doubt"):
        landing = reports.detail(row.name, "flight") == "landing"
        row.failures.append(f"its landing is not confirmed: {doubt}" if landing else doubt)


def _check_connections(remote: Remote, row: Row, pose: PoseSamples, timeout: float) -> bool:
    """Says whether the poses come and the commands would be heard."""
    stack = pose.stack
    advice, bars = connections.clock_advice(remote.node, pose.pace())
    advice += f"; {stack.clock_cure}" if advice and stack.clock_cure else ""
    # A clock that is far off makes good poses look slow or stale.
    fault = advice if bars else connections.pose_fault(remote, pose, row.rate, row.age, timeout)
    faults = [fault, connections.command_fault(remote.node, stack.interface)]
    row.failures += filter(None, faults)
    row.warnings += filter(None, ["" if bars else advice, connections.orientation_warning(pose)])
    if stack.optional_package and find_spec(stack.optional_package) is None:
        row.warnings.append(
            f"{stack.optional_package} is not installed, so the stack's mode is neither read nor "
            "set; source its workspace, or see to the mode yourself"
        )
    return not any(faults)


def _check_supplies(
    row: Row, pose: PoseSamples, scenario: Scenario, datum: Datum, flying: bool
) -> None:
    """The battery and the origin. What is wrong with one that flies keeps no other from joining."""
    safety, row.battery = scenario.safety, pose.stack.battery_state()
    if low := row.battery.refusal(safety.battery):
        (row.warnings if flying else row.failures).append(low)
    if pose.stack.interface.use_gps and datum.centred is not None and not flying:
        found = readiness.origin_findings(pose, datum.centred, datum.error, safety.separation)
        row.doubts += found[0]
        row.warnings += found[1]


def _check_other_hands(
    remote: Remote, result: Preflight, poses: Sequence[PoseSamples], engaged: Collection[str]
) -> None:
    """Other senders, and pilots whose vehicles an order for another would take."""
    rows = {row.name: row for row in result.rows}
    stacks = {name: pose.stack for name, pose in zip(rows, poses, strict=True)}
    silent = {name for name, stack in stacks.items() if stack.interface.idle == "silent"}
    for name, (text, heard) in readiness.rivals(remote, stacks, silent - set(engaged)).items():
        (rows[name].doubts if heard else rows[name].warnings).append(text)
    joining = [name for name in rows if name not in result.flying]
    if engaged and len(joining) > 1:
        for name in joining:
            if not rows[name].failures and (fault := stacks[name].in_other_hands()):
                rows[name].failures.append(f"{fault}; it is taken back only if it alone joins")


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
    located = [at for at, row in enumerate(result.rows) if row.position is not None]
    if len(located) < 2:
        return
    rows, poses = [result.rows[a] for a in located], [poses[a] for a in located]
    agents = [scenario.names.index(row.name) for row in rows]
    shape = replace(scenario.shape, points=scenario.shape.points[agents])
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
        gaps = np.linalg.norm((positions - position) * [1, 1, scenario.safety.squash], axis=1)
        other = min((at for at, each in enumerate(rows) if each is not row), key=gaps.item)
        if gaps[other] < scenario.safety.separation and not row.doubts:
            gap, name = np.linalg.norm(positions[other] - position), rows[other].name
            row.warnings.append(f"is {gap:.2f} m from {name}, within the separation; move it")


def _plan(remote: Remote, result: Preflight, scenario: Scenario, engaged: Sequence[str]) -> Plan:
    """The file's plan, unless part of the team is in flight: that keeps the one that it has."""
    setup = set_up(scenario, simulated=False)
    if engaged:
        plan = flown_plan(remote, scenario.shape, setup.plan, result.flying)
        if not same_places(plan, setup.plan):
            joining = [row.name for row in result.rows if row.name not in result.flying]
            result.notes.append(
                "the team is in flight, with places from a switch or an assignment, and keeps them"
                + (f"; {', '.join(joining)} will join in that shape" if joining else "")
                + ". To go back to this file's shape, switch to it"
            )
        return plan
    if not scenario.safety.assign:
        running = [row.name for row in result.rows if f"/{row.name}/agent" in remote.nodes()]
        if have_switched(remote, setup.plan, running):
            result.notes.append(
                "the agents hold another shape, as after a switch; nobody is in flight with it, so "
                "engage gives them this file's"
            )
        return setup.plan
    positions = _positions(result, scenario)
    with naming(scenario.source):
        return next_plan(scenario.shape, setup.plan.order, setup.compasses, positions)


def _positions(result: Preflight, scenario: Scenario) -> Array:
    """Everyone's, with NaN for those that are left out."""
    known = {row.name: row.position for row in result.rows}
    return np.array([known.get(name, np.full(3, np.nan)) for name in scenario.names])


def _places(plan: Plan, positions: Array, flying: Sequence[str]) -> Array:
    if len(flying) >= 3 and plan.names[plan.leader] in flying:
        settled = np.array([[name in flying] for name in plan.names])
        return best_fit(plan.points, np.where(settled, positions, np.nan), plan.orientation)
    if np.isnan(positions[list(plan.order[:2])]).any():  # those that would set place and heading
        return best_fit(plan.points, positions, plan.orientation)
    drawn = plan.points - plan.points[plan.leader]
    return positions[plan.leader] + drawn @ attitude_from_head(plan, positions).T


def _check_places(result: Preflight, plan: Plan, scenario: Scenario, on_ground: bool) -> None:
    places, safety = _places(plan, _positions(result, scenario), result.flying), scenario.safety
    leader, drones = plan.names[plan.leader], scenario.shape.dimensions == 3
    for row in result.rows:
        row.place = place = places[plan.names.index(row.name)]
        if on_ground or row.name in result.flying:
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
