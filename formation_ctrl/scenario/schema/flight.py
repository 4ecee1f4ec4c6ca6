"""The `control`, `leader` and `safety` sections."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import hypot, inf

import numpy as np

from formation_ctrl.control.configuration import Gains
from formation_ctrl.control.settings import DEFAULT_GAIN, HEADINGS, Settings
from formation_ctrl.planning.assignment import MAX_ASSIGNED
from formation_ctrl.planning.shape import Shape, tightest_pair
from formation_ctrl.scenario.model import Leader, Safety, Sensor, Step, usual_speed
from formation_ctrl.scenario.schema.fields import Field, point_rows
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.schema.mission import read_waypoints

_CAMERA_TIMEOUT, _CAMERA_PATIENCE = 1.0, 5.0  # s; a look all round takes four
_CLEARANCE = 0.25  # m


def read_settings(section: Field, law: str, shape: Shape, sensor: Sensor) -> Settings:
    """Read the `control` section, but for what depends on the vehicles and the leader."""
    section.only(*KEYS["control"])
    default = Settings()
    rate = section["rate"].number(default.rate, least=0.1, most=10_000)
    if sensor.is_directed:
        default = replace(default, timeout=_CAMERA_TIMEOUT, patience=_CAMERA_PATIENCE)
    timeout = section["timeout"].number(
        max(default.timeout, 2.5 / min(rate, sensor.rate)), positive=True
    )
    if timeout <= 1 / rate:
        raise section["timeout"].error(
            f"is within one period of {1 / rate:g} s, so measurements would go stale between "
            f"two steps; write {2.5 / rate:g} or more"
        )
    return Settings(
        law=law,
        orientation=shape.orientation,
        dimensions=shape.dimensions,
        rate=rate,
        max_speed=section["max_speed"].number(default.max_speed, positive=True),
        timeout=timeout,
        patience=section["patience"].number(max(default.patience, 2 * timeout), least=timeout),
        view=sensor.field_of_view[0] if sensor.is_directed else 0.0,
    )


def read_gains(section: Field, index: Mapping[str, int]) -> Gains:
    """Read the gains in the `control` section."""
    gain = section["gain"].number(DEFAULT_GAIN, positive=True)
    by_agent: dict[int, tuple[float, ...]] = {}
    for agent, entry in section["gains"].by_agent(index).items():
        listed = entry.entries("") if entry.is_list else [entry] * 3
        if not 1 <= len(listed) <= 3:
            raise entry.error(f"has {len(listed)} gains; write [μ, ν, λ], or one number for all")
        by_agent[agent] = tuple(value.number(positive=True) for value in listed)
    motion = section["motion_gain"]
    return Gains(gain, by_agent, motion.number(least=0) if motion else None)


def read_leader(section: Field, settings: Settings, mission: Sequence[Step]) -> Leader:
    """Read the `leader` section."""
    has_mission, goes = bool(mission), any(step.waypoints for step in mission)
    if isinstance(section.value, str):
        raise section.error("this section says how the leader moves; name it in formation.leader")
    section.only(*KEYS["leader"])
    if section["velocity"] and section["waypoints"]:
        raise section.error("has both velocity and waypoints; keep one")
    if has_mission and (stray := section["velocity"] or section["waypoints"]):
        raise stray.error("the mission steers the leader; remove this, and use the step go")
    points = read_waypoints(section["waypoints"], settings) if section["waypoints"] else ()
    if points or goes or (has_mission and (section["speed"] or section["acceleration"])):
        speed = section["speed"].number(usual_speed(settings), positive=True)
        acceleration = section["acceleration"].number(Leader.acceleration, positive=True)
        leader = Leader(waypoints=points, speed=speed, acceleration=acceleration)
    elif stray := section["speed"] or section["acceleration"]:
        raise stray.error("goes with waypoints only, or with a mission; remove it")
    else:
        velocity = section["velocity"].point() if section["velocity"] else (0.0, 0.0, 0.0)
        if settings.planar and velocity[2]:
            raise section["velocity"].error("climbs, but dimensions is 2; write 0 for z")
        leader = Leader(velocity=velocity, speed=hypot(*velocity))
    if leader.speed >= settings.max_speed:
        raise section["velocity" if any(leader.velocity) else "speed"].error(
            f"at {leader.speed:g} m/s no follower could catch up; go slower, or raise "
            f"control.max_speed above {settings.max_speed:g}"
        )
    return leader


def read_heading(field: Field, settings: Settings, mission: Sequence[Step]) -> str:
    """Read `leader.heading`. A mission that turns sets its team to turn."""
    turns = any(step.action == "turn_deg" for step in mission)
    heading = field.choice(HEADINGS, "steered" if turns else "hold")
    if heading == "hold" and turns:
        raise field.error("the mission has turn_deg; write steered, or remove this")
    if heading != "hold" and settings.orientation != "level":
        raise field.error("a team that turns needs formation.orientation: level; write that")
    if heading != "hold" and settings.law != "normalized":
        raise field.error("a team that turns needs control.law: normalized; write that")
    return heading


def read_safety(section: Field, has_obstacles: bool, shape: Shape) -> Safety:
    """Read the `safety` section."""
    section.only(*KEYS["safety"])
    low, high = (-inf, -inf, -inf), (inf, inf, inf)
    if fence := section["fence"]:
        corners = fence.entries("[[x, y, z], [x, y, z]]")
        if len(corners) != 2:
            raise fence.error(f"has {len(corners)} corners; write [[x, y, z], [x, y, z]]")
        low, high = point_rows(corners)
        if len(corners[0].value) == 2:
            low, high = (low[0], low[1], -inf), (high[0], high[1], inf)
        if low[0] >= high[0] or low[1] >= high[1] or low[2] > high[2]:
            raise fence.error("encloses nothing; write the least corner first, the greatest second")
    floor = section["floor"].number(-inf)
    if floor > high[2]:
        raise section["floor"].error(f"is above the fence's top at {high[2]:g}; lower it")
    reaction, acceleration = section["reaction_time"], section["acceleration"]
    separation, vertical = (
        section["separation"].number(0.0, least=0),
        section["vertical_separation"],
    )
    if vertical and not separation:
        raise vertical.error("goes with safety.separation, which is the level one; add that")
    if vertical and not shape.upright:
        raise vertical.error("needs agents that know which way is up; use orientation: level")
    return Safety(
        separation=separation,
        squash=separation / vertical.number(positive=True) if vertical else 1.0,
        low=(low[0], low[1], max(low[2], floor)),
        high=high,
        assign=section["assign"].flag(False),
        reaction_time=reaction.number(positive=True) if reaction else None,
        clearance=section["clearance"].number(_CLEARANCE * has_obstacles, least=0),
        acceleration=acceleration.number(least=0) if acceleration else None,
        battery=section["battery"].number(Safety.battery, least=0, most=1),
        terrain=section["terrain"].number(Safety.terrain, least=0),
    )


def check_shape_fits(shape: Shape, safety: Safety, blamed: Field) -> None:
    """Refuse a shape that the guards could never let form."""
    if safety.separation > 0:
        gap, first, second = tightest_pair(shape.points, safety.squash)
        if gap < safety.separation * (1 - 1e-6):
            gap = float(np.linalg.norm(shape.points[first] - shape.points[second]))
            tall = f" and vertical_separation {safety.separation / safety.squash:g} allow"
            raise blamed.error(
                f"{shape.names[first]} and {shape.names[second]} are {gap:.7g} m apart in the "
                f"shape, closer than safety.separation {safety.separation:g}"
                f"{tall * (safety.squash != 1)}; raise formation.scale or lower the separation"
            )
    sizes, rooms = np.ptp(shape.points, axis=0), np.subtract(safety.high, safety.low)
    # A shape that may turn can lie along a diagonal of the fence.
    turning = {"free": 3, "level": 2, "fixed": 0}[shape.orientation]
    rooms[:turning] = np.linalg.norm(rooms[:turning])
    for axis in np.flatnonzero(sizes > rooms + 1e-6)[:1]:
        raise blamed.error(
            f"the shape spans {sizes[axis]:.4g} m along {'xyz'[axis]}, and safety.fence leaves "
            f"{rooms[axis]:.4g} m; lower formation.scale or widen the fence"
        )
    if safety.assign and len(shape.names) > MAX_ASSIGNED:
        raise blamed.error(f"safety.assign takes {MAX_ASSIGNED:,} agents at most; turn it off")
