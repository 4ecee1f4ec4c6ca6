"""From a scenario to the nodes that fly it, for the launch file and `run` alike. Needs no ROS."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from formation_ctrl.control.configuration import buffer_of, config_of, leader_headroom
from formation_ctrl.errors import InputError
from formation_ctrl.planning.plan import Plan
from formation_ctrl.ros import names
from formation_ctrl.ros.nodes.agent_parameters import dynamics_parameters, plan_parameters
from formation_ctrl.ros.nodes.safety_parameters import limit_parameters
from formation_ctrl.ros.nodes.sensor_parameters import detector_parameters, guard_sensor_parameters
from formation_ctrl.ros.stacks import vehicle_parameters
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.files.names import ros_name
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.scenario.schema.fields import suggestion
from formation_ctrl.sim.setup import Setup


@dataclass(frozen=True)
class NodeSpec:
    """One node to start. `kind` is its executable."""

    kind: str
    namespace: str
    name: str
    parameters: dict[str, Any]
    remappings: dict[str, str] = field(default_factory=dict)


def node_list(
    scenario: Scenario,
    setup: Setup,
    agents: str = "",
    *,
    agents_only: bool = False,
    record: Path | None = None,
    use_sim_time: bool = False,
) -> list[NodeSpec]:
    """The nodes of this host. `agents` has names with commas between; empty means everyone."""
    simulated = not scenario.interfaces
    if use_sim_time and simulated and not agents_only:
        raise InputError(
            "use_sim_time: the built-in simulator runs in real time and publishes no /clock; use "
            "it with a vehicles section, or with the agents only"
        )
    chosen = _chosen(scenario.names, agents)
    nodes, monitor = [], ""
    if not agents_only:
        # Several hosts with vehicles may each have a monitor, and node names must differ.
        name = "monitor" if simulated or not agents else f"monitor_{scenario.names[chosen[0]]}"
        nodes.append(_monitor(scenario, setup.plan, name, record))
        monitor = f"{names.TEAM_NAMESPACE}/{name}"
        if simulated:
            parameters = {"scenario": str(scenario.source.absolute())}
            nodes.append(NodeSpec("simulator", names.TEAM_NAMESPACE, "simulator", parameters))
            if scenario.mission:
                nodes.append(NodeSpec("mission", names.TEAM_NAMESPACE, "mission", dict(parameters)))
    buffer = buffer_of(setup.plan, scenario.safety.separation, scenario.safety.squash)
    for agent in sorted(chosen, key=setup.plan.ranks.__getitem__):
        nodes.append(_agent(scenario, setup, agent, monitor, agents_only))
        if scenario.safety.guarded:
            nodes.append(_guard(scenario, setup, agent, buffer))
        if _has_pilot(scenario, setup, agent, agents_only):
            nodes.append(_pilot(scenario, setup, agent))
        if scenario.sensor.detector and (agents_only or not simulated):
            nodes.append(_detector(scenario, agent))
        if not simulated and not agents_only:
            nodes.append(_bridge(scenario, setup, agent))
    for node in nodes:
        node.parameters["use_sim_time"] = use_sim_time
    return nodes


def monitor_plan_parameters(plan: Plan, team: Sequence[str]) -> dict[str, Any]:
    """The plan, listed in the order of `team`."""
    index = {name: agent for agent, name in enumerate(plan.names)}
    agents = [index[name] for name in team]
    return {
        "points": plan.points[agents].ravel().tolist(),
        "neighbors": [" ".join(plan.names[other] for other in plan.neighbors[a]) for a in agents],
        "ranks": [plan.ranks[agent] for agent in agents],
    }


def guard_plan_parameters(plan: Plan, agent: int, buffer: float) -> dict[str, Any]:
    """The parameters of a guard that change with the shape."""
    clearance = leader_headroom(plan) if agent == plan.leader else (0.0, 0.0)
    return {"cushion": buffer, "clearance": list(clearance)}


def pilot_plan_parameters(plan: Plan, agent: int) -> dict[str, Any]:
    """The parameters of the pilot of `agent` that change with the shape."""
    distances = np.linalg.norm(plan.points - plan.points[agent], axis=1)
    return {"team": list(plan.names), "distances": distances.tolist()}


def _chosen(team: Sequence[str], agents: str) -> list[int]:
    index = {name: agent for agent, name in enumerate(team)}
    wanted = [ros_name(name.strip()) for name in agents.split(",") if name.strip()]
    for name in wanted:
        if name not in index:
            raise InputError(f"agents: no agent is called {name!r}; {suggestion(name, index)}")
    return [index[name] for name in dict.fromkeys(wanted or team)]


def _settings(scenario: Scenario, *keys: str) -> dict[str, Any]:
    return {key: getattr(scenario.settings, key) for key in keys}


def _is_aligned(scenario: Scenario, setup: Setup, agent: int) -> bool:
    """Whether the agent's frame is the world's. That of a follower with a camera turns."""
    return agent in setup.compasses and (agent == setup.plan.leader or not scenario.settings.view)


def _frame(scenario: Scenario, setup: Setup, agent: int) -> str:
    own = "heading" if scenario.settings.upright else "body"
    return "world" if _is_aligned(scenario, setup, agent) else own


def _has_pilot(scenario: Scenario, setup: Setup, agent: int, alone: bool) -> bool:
    """Without waypoints it waits for a goal, unless it is not known to get any odometry."""
    return agent == setup.plan.leader and (bool(scenario.leader.waypoints) or not alone)


def _remappings(scenario: Scenario, agent: int) -> dict[str, str]:
    """Keep clear of the vehicle's own topics, so that only the bridge commands it."""
    if not scenario.interfaces:
        return {}
    remappings = {names.ODOMETRY: names.SPARE_ODOMETRY}
    own = f"/{scenario.names[agent]}/{names.COMMAND}"
    if any(link.command_topic == own for link in scenario.interfaces):
        remappings[names.COMMAND] = names.SPARE_COMMAND
    return remappings


def _agent(scenario: Scenario, setup: Setup, agent: int, monitor: str, alone: bool) -> NodeSpec:
    sensor = scenario.sensor
    real = scenario.interfaces or (alone and scenario.sensor.detector)
    config = config_of(setup.plan, agent, scenario.gains, setup.compasses)
    parameters = {
        **asdict(scenario.settings),
        **plan_parameters(config),
        **dynamics_parameters(scenario.agent_dynamics, agent),
        "gains": list(config.gains),
        "motion_gain": -1.0 if config.motion_gain is None else config.motion_gain,
        "compass": config.compass,
        "guarded": scenario.safety.guarded,
        "monitor": monitor,
        "sight": [sensor.range, sensor.field_of_view[1], sensor.body_radius],
        "approach_speed": scenario.approach_speed,
        "start_enabled": not real and not scenario.mission,
        "piloted": _has_pilot(scenario, setup, agent, alone) and scenario.shares_poses,
    }
    if agent == setup.plan.leader:
        parameters["velocity"] = list(scenario.leader.velocity)
    guarded = scenario.safety.guarded
    remappings = {names.COMMAND: names.NOMINAL_COMMAND} if guarded else _remappings(scenario, agent)
    return NodeSpec("agent", f"/{scenario.names[agent]}", "agent", parameters, remappings)


def _guard(scenario: Scenario, setup: Setup, agent: int, buffer: float) -> NodeSpec:
    limits = scenario.limits
    parameters = {
        **_settings(scenario, "dimensions", "rate", "timeout"),
        **dynamics_parameters(scenario.guard_dynamics, agent),
        "max_speed": limits.max_speed,
        "braking": limits.braking,
        **guard_plan_parameters(setup.plan, agent, buffer),
        **limit_parameters(limits, scenario.obstacles if scenario.shares_poses else Obstacles()),
        **guard_sensor_parameters(scenario, agent),
        "needs_cloud": bool(scenario.obstacles) and not scenario.shares_poses,
        "lag": limits.lag,
        "reaction_time": limits.reaction_time,
        "acceleration": limits.acceleration,
        "frame": _frame(scenario, setup, agent),
    }
    namespace = f"/{scenario.names[agent]}"
    return NodeSpec("guard", namespace, "guard", parameters, _remappings(scenario, agent))


def _pilot(scenario: Scenario, setup: Setup, agent: int) -> NodeSpec:
    route = scenario.route
    parameters = {
        **_settings(scenario, "dimensions", "timeout"),
        "waypoints": [value for point in scenario.leader.waypoints for value in point],
        "speed": route.speed,
        "acceleration": route.acceleration,
        "gain": route.gain,
        "frame": _frame(scenario, setup, agent),
        **dynamics_parameters(route.limits, agent),
    }
    if scenario.shares_poses:
        parameters |= pilot_plan_parameters(setup.plan, agent)
    namespace = f"/{scenario.names[agent]}"
    return NodeSpec("pilot", namespace, "pilot", parameters, _remappings(scenario, agent))


def _detector(scenario: Scenario, agent: int) -> NodeSpec:
    parameters = {**_settings(scenario, "timeout"), **detector_parameters(scenario, agent)}
    return NodeSpec("detector", f"/{scenario.names[agent]}", "detector", parameters)


def _bridge(scenario: Scenario, setup: Setup, agent: int) -> NodeSpec:
    link, safety = scenario.interfaces[agent], scenario.safety
    parameters = {
        **_settings(scenario, "dimensions", "rate", "max_speed", "timeout"),
        **vehicle_parameters(link),
        "input_topic": _remappings(scenario, agent).get(names.COMMAND, names.COMMAND),
        "team": list(scenario.names),
        "neighbors": [scenario.names[other] for other in setup.plan.neighbors[agent]],
        "compass": _is_aligned(scenario, setup, agent),
        "measures": scenario.sensor.poses,
        "guarded": safety.guarded,
        "reaction_time": scenario.bridge_settings.reaction_time,
        "tolerance": scenario.bridge_settings.tolerance,
        **dynamics_parameters(scenario.dynamics, agent),
        "reach": float(scenario.limits.reach) if scenario.scans_all_round else 0.0,
        "floor": float(safety.low[2]),
        "battery": safety.battery,
        "terrain": safety.terrain,
    }
    return NodeSpec("bridge", f"/{scenario.names[agent]}", "bridge", parameters)


def _monitor(scenario: Scenario, plan: Plan, name: str, record: Path | None) -> NodeSpec:
    parameters = {
        **_settings(scenario, "orientation", "timeout", "dimensions"),
        **limit_parameters(scenario.limits, scenario.obstacles),
        "sensor": scenario.sensor.kind,
        "view": [scenario.sensor.range, *scenario.sensor.field_of_view],
        "bridged": bool(scenario.interfaces),
        **monitor_plan_parameters(plan, plan.names),
        "names": list(scenario.names),
        "tolerance": scenario.simulation.tolerance,
        "record": str(record or ""),
    }
    return NodeSpec("monitor", names.TEAM_NAMESPACE, name, parameters)
