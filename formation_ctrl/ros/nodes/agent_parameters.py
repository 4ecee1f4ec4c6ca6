"""An agent's parameters, to and from its part of the plan."""

import re
from collections.abc import Mapping
from dataclasses import fields
from math import hypot, inf, pi
from typing import Any

from formation_ctrl.control.settings import (
    DEFAULT_GAIN,
    HEADINGS,
    SHALLOW,
    SPACING,
    AgentConfig,
    Settings,
)
from formation_ctrl.dynamics import KEYS, Dynamics, of_vehicle
from formation_ctrl.errors import InputError
from formation_ctrl.planning.shape import ORIENTATIONS
from formation_ctrl.ros.parameters import Spec, triples

_DEFAULT = Settings()
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)

RATE = Spec("rate", float, _DEFAULT.rate, "commands per second", positive=True)
TIMEOUT = Spec("timeout", float, _DEFAULT.timeout, "s until an input is stale", positive=True)
MAX_SPEED = Spec("max_speed", float, _DEFAULT.max_speed, "m/s, on the norm", positive=True)
DIMENSIONS = Spec("dimensions", int, 3, "2 for ground robots", choices=(2, 3))
ORIENTATION = Spec(
    "orientation", str, _DEFAULT.orientation, "how the shape may lie", choices=ORIENTATIONS
)
DYNAMICS = Spec("dynamics", float, (), f"its vehicle's {', '.join(KEYS)}", least=0, unbounded=True)
FRAME = Spec("frame", str, "heading", "the agent's frame", choices=("world", "heading", "body"))
MORPH_TIME = Spec("morph_time", float, 0.0, "s over which new places are taken", least=0, live=True)

AGENT_SPECS = (
    Spec("neighbors", str, (), "out-neighbours, three at most; none for the leader", live=True),
    Spec("stand_ins", str, (), "who may replace a silent neighbour", live=True),
    Spec("offsets", float, (), "m; x, y, z from here to each neighbour and stand-in", live=True),
    Spec("rank", int, -1, "position in the order; -1: right after its list", least=-1, live=True),
    Spec("ranks", int, (), "the same for its list; none: 0, 1, 2, ...", least=0, live=True),
    Spec("gains", float, (DEFAULT_GAIN,) * 3, "mu, nu, lambda", positive=True, live=True),
    Spec("depth", int, SHALLOW, "of the team's graph", least=1, live=True),
    Spec(
        "spacing", float, SPACING, "m between the shape's nearest places", positive=True, live=True
    ),
    Spec("to_leader", float, (0.0,) * 3, "m from here to the leader's place", live=True),
    Spec(
        "radius", float, 0.0, "m, level, from the leader to the furthest place", least=0, live=True
    ),
    MORPH_TIME,
    Spec("motion_gain", float, -1.0, "1/s to learn the team's velocity; -1: automatic", live=True),
    Spec("hold", bool, False, "command zero while the plan is being changed", live=True),
    Spec("velocity", float, (0.0,) * 3, "m/s in its own frame, as the planned leader", live=True),
    Spec("compass", bool, False, "its frame is aligned with the shape's"),
    Spec("guarded", bool, False, "it has a guard node, which a switch must update too"),
    Spec("piloted", bool, False, "its pilot node waits for the team, so a switch must update it"),
    Spec("approach_speed", float, 0.0, "m/s to its place, looking all round; 0: at once", least=0),
    Spec(
        "sight",
        float,
        (inf, pi, 0.0),
        "for a switch to plan with: its sensor's range, its view up, and a body's radius",
        unbounded=True,
    ),
    Spec("monitor", str, "", "the node that measures it, which a switch must update too"),
    Spec("start_enabled", bool, True, "fly without waiting for a call of enable"),
    Spec("law", str, _DEFAULT.law, "normalized, paper, or an installed plug-in"),
    Spec("patience", float, _DEFAULT.patience, "s until a neighbour is replaced", positive=True),
    Spec(
        "lag", float, _DEFAULT.lag, "s that its vehicle takes to follow, without dynamics", least=0
    ),
    Spec("delay", float, _DEFAULT.delay, "s by which every measurement is late", least=0),
    Spec("moving", bool, False, "the leader is known to move, so hold the heading from the start"),
    Spec(
        "feed_forward", bool, False, "add what the neighbours are seen to do; needs lag and delay"
    ),
    Spec("detours", bool, False, "neighbours may swerve round obstacles, so drop none in haste"),
    Spec("overshoots", bool, False, "its vehicle is a multirotor, and no plain lag"),
    Spec("ramp", float, 0.0, "m/s² at which it speeds up as the leader; 0: at once", least=0),
    Spec("gentle_start", bool, False, "fly the first half metre slowly, while a bridge checks it"),
    Spec("view", float, 0.0, "rad across, of a camera; 0 for any other sensor", least=0),
    Spec("heading", str, _DEFAULT.heading, "whether the team turns", choices=HEADINGS),
    Spec(
        "weakest_speed", float, inf, "m/s that every vehicle can fly", positive=True, unbounded=True
    ),
    Spec("acceleration", float, _DEFAULT.acceleration, "m/s² in a turn or a morph", positive=True),
    DYNAMICS,
    ORIENTATION,
    DIMENSIONS,
    RATE,
    MAX_SPEED,
    TIMEOUT,
)


def read_settings(values: Mapping[str, Any]) -> Settings:
    """The team's settings from an agent's parameters."""
    return Settings(**{field.name: values[field.name] for field in fields(Settings)})


def read_dynamics(values: Mapping[str, Any]) -> Dynamics | None:
    """The vehicle's description in a node's parameters, if there is one."""
    if not (listed := values["dynamics"]):
        return None
    if len(listed) != len(KEYS) or inf in listed[:2] or 0 in listed[2:]:
        raise InputError(f"parameter dynamics: needs {', '.join(KEYS)}; only a limit may be inf")
    return Dynamics(*listed)


def dynamics_parameters(team: Dynamics, agent: int) -> dict[str, Any]:
    """The value for `DYNAMICS` of one of the team's vehicles."""
    own = of_vehicle(team, agent)
    return {"dynamics": [float(getattr(own, key)) for key in KEYS]}


def read_config(values: Mapping[str, Any], agent: str) -> AgentConfig:
    """The configuration in an agent's parameters. Refuses a set that does not hang together."""
    known = values["neighbors"] + values["stand_ins"]
    ranks = values["ranks"] or tuple(range(len(known)))
    rank = values["rank"] if values["rank"] >= 0 else max(ranks, default=-1) + 1
    offsets = triples(values, "offsets", len(known))
    for faulty, fault in (
        (len(values["neighbors"]) > 3, "neighbors: has more than three names"),
        (len({*known, agent}) <= len(known), "neighbors: names an agent twice, or this one"),
        (not all(map(_NAME.fullmatch, known)), "neighbors: has a name that ROS does not allow"),
        (bool(rank) != bool(values["neighbors"]), "rank: 0 goes with no neighbors, and only 0"),
        (len(ranks) != len(known), "ranks: needs one for each neighbour and stand-in"),
        (max(ranks, default=-1) >= rank, "ranks: must be below rank, or there may be a cycle"),
        (len({*offsets, (0, 0, 0)}) <= len(known), "offsets: puts two agents in one place"),
    ):
        if faulty:
            raise InputError(f"parameter {fault}")
    return AgentConfig(
        rank=rank,
        neighbors=values["neighbors"],
        stand_ins=values["stand_ins"],
        offsets=offsets,
        ranks=ranks,
        gains=triples(values, "gains", 1)[0],
        motion_gain=values["motion_gain"] if values["motion_gain"] >= 0 else None,
        depth=values["depth"],
        spacing=values["spacing"],
        compass=values["compass"],
        to_leader=triples(values, "to_leader", 1)[0],
        radius=values["radius"] or max((hypot(x, y) for x, y, _ in offsets), default=0.0),
    )


def plan_parameters(config: AgentConfig, morph_time: float = 0.0) -> dict[str, Any]:
    """The parameters that change with the shape."""
    return {
        "neighbors": list(config.neighbors),
        "stand_ins": list(config.stand_ins),
        "offsets": [value for offset in config.offsets for value in offset],
        "rank": config.rank,
        "ranks": list(config.ranks),
        "depth": config.depth,
        "spacing": config.spacing,
        "to_leader": list(config.to_leader),
        "radius": config.radius,
        "morph_time": morph_time,
    }
