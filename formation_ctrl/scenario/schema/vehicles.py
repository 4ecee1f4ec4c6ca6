"""The `vehicles` section."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from formation_ctrl.errors import InputError
from formation_ctrl.registry import plugin_names
from formation_ctrl.scenario.schema.fields import Field
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.vehicle_interface import (
    TEAM_POSE_TOPICS,
    VehicleInterface,
    axes_matrix,
    choices_of,
    stack_class,
)

_TOPICS = ("pose_topic", "command_topic", "gps_topic")
_NAMES = ("frame_id", "body", "pose_frame")
_PX4_NAMESPACE = "/px4_{id}"
_WORLD_COMMANDS = ("FullState", "TrajectorySetpoint")
_TOPIC = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)+")


def read_interfaces(
    section: Field, index: Mapping[str, int], notes: list[str]
) -> tuple[VehicleInterface, ...]:
    """One interface per agent, in the order of `index`; none if there is no such section."""
    if not section:
        return ()
    section.only(*KEYS["vehicles"])
    profile = section["profile"].choice(plugin_names("stacks"), "generic")
    try:
        stack = stack_class(profile)
    except InputError as error:
        raise section["profile"].error(str(error)) from None
    common = replace(stack.defaults, profile=profile)
    if section["autopilot"] and profile != "mavros":
        raise section["autopilot"].error("belongs to profile: mavros only; remove it")
    if section["autopilot"].choice(("px4", "ardupilot"), "px4") == "ardupilot":
        common = replace(common, idle="silent")  # in GUIDED, even a zero aborts a take-off
    if section["namespace"] and profile != "px4":
        raise section["namespace"].error("belongs to profile: px4 only; give the topics instead")
    origins = section["origins"]
    if not origins and stack.own_origins and not _is_tracked(section["pose_type"]):
        notes.append(
            f"vehicles.origins is absent, so all {profile} vehicles are taken to share one origin; "
            "unless they do, give origins or gps"
        )
    if origins.is_list:
        raise origins.error("is a list; write {name: [x, y, z], ...}, or gps")
    use_gps = bool(origins) and not origins.is_mapping and bool(origins.choice(["gps"], ""))
    places = origins.by_agent(index) if origins.is_mapping else {}
    if origins.is_mapping and (rest := [n for n, agent in index.items() if agent not in places]):
        notes.append(
            f"{origins.where}: none is given for {', '.join(rest)}, whose positions are taken to "
            "count from [0, 0, 0]; unless they do, list everyone"
        )
    ids = _ids(section["ids"], index)
    overrides = {
        key: section[key].by_agent(index) if section[key].is_mapping else None
        for key in ("namespace", "pose_axes", *_NAMES, *_TOPICS, *choices_of(common))
    }

    interfaces = []
    for name, agent in index.items():
        own = {
            key: section[key] if by_agent is None else by_agent.get(agent, section[key][name])
            for key, by_agent in overrides.items()
        }
        interface = _interface(own, common, name, ids[agent])
        if use_gps and not interface.gps_topic:
            raise origins.error("gps needs a NavSatFix topic; add vehicles.gps_topic")
        origin = _origin(places[agent]) if agent in places else common.origin
        kind = "own" if use_gps or agent in places else "shared" if stack.own_origins else "tracked"
        kind = "tracked" if interface.pose_type in TEAM_POSE_TOPICS else kind
        interfaces.append(replace(interface, use_gps=use_gps, origin=origin, origin_kind=kind))
    sources = {(each.pose_topic, each.body) for each in interfaces}
    if len(sources) < len(interfaces):
        key = "body" if all(each.body for each in interfaces) else "pose_topic"
        key = "namespace" if section["namespace"] and not section[key] else key
        raise section[key].error("is the same for two vehicles; put {a} or {id} in it")
    for key in _TOPICS[1:] if use_gps else ["command_topic"]:
        if len({getattr(interface, key) for interface in interfaces}) < len(interfaces):
            raise section[key].error("is the same for two vehicles; put {a} or {id} in it")
    return tuple(interfaces)


def _is_tracked(pose_type: Field) -> bool:
    """Whether everyone's pose comes from one tracker, and so in one frame."""
    return str(pose_type.value).lower() in map(str.lower, TEAM_POSE_TOPICS)


def _interface(
    own: Mapping[str, Field], defaults: VehicleInterface, name: str, number: str
) -> VehicleInterface:
    """One vehicle's entries over its stack's defaults, with `{a}` and `{id}` filled in."""
    defaults = _implied(own, defaults)
    values: dict[str, Any] = {
        key: own[key].choice(options, getattr(defaults, key))
        for key, options in choices_of(defaults).items()
    }
    for key in (*_NAMES, *_TOPICS):
        template = own[key].text() if own[key] else getattr(defaults, key)
        cause = own[key]
        if own["namespace"] and not own[key] and template.startswith(_PX4_NAMESPACE):
            cause, prefix = own["namespace"], own["namespace"].text().strip("/")
            template = template.replace(_PX4_NAMESPACE, prefix and f"/{prefix}")
        values[key] = template.replace("{a}", name).replace("{id}", number)
        if key in _TOPICS and (own[key] or template) and not _TOPIC.fullmatch(values[key]):
            raise cause.error(
                f"{values[key]!r} is not a full ROS topic name; start it with / and use only "
                "letters, digits, _, {a} and {id}"
            )
    if values["pose_type"] in TEAM_POSE_TOPICS:
        values["body"] = values["body"].removesuffix(".0") or name
    elif own["body"]:
        raise own["body"].error(
            f"picks one vehicle out of {', '.join(TEAM_POSE_TOPICS)}; set pose_type, or remove it"
        )
    if own["pose_frame"] and values["pose_type"] != "TFMessage":
        raise own["pose_frame"].error("belongs to pose_type: TFMessage only; remove it")
    if values["command_type"] in _WORLD_COMMANDS and values["command_frame"] != "world":
        raise own["command_frame"].error(f"a {values['command_type']} is in the world frame")
    if defaults.profile == "px4" and values["command_type"] != defaults.command_type:
        raise own["command_type"].error("PX4 takes a TrajectorySetpoint only; remove it")
    if defaults.profile == "generic" and values["command_type"] == "VelocityWorld":
        values["profile"] = "crazyswarm2"  # only a Crazyflie takes it, and that needs its checks
    return replace(defaults, **values, pose_axes=_axes(own["pose_axes"], defaults.pose_axes))


def _implied(own: Mapping[str, Field], defaults: VehicleInterface) -> VehicleInterface:
    """The defaults that go with the message types and topics that were chosen."""
    choices = choices_of(defaults)
    pose_type = own["pose_type"].choice(choices["pose_type"], defaults.pose_type)
    if pose_type != defaults.pose_type and pose_type in TEAM_POSE_TOPICS:
        defaults = replace(defaults, pose_topic=TEAM_POSE_TOPICS[pose_type])
    if defaults.profile == "crazyswarm2":
        # On /tf the drone's own name in `world` is its on-board estimate, and this the tracker's.
        if pose_type == "TFMessage" and not (own["body"] or own["pose_frame"]):
            defaults = replace(defaults, body="{a}_mocap", pose_frame="mocap")
        topic = own["command_topic"].text() if own["command_topic"] else ""
        implied = "VelocityWorld" if topic.endswith("/cmd_velocity_world") else "FullState"
        if own["command_type"].choice(choices["command_type"], implied) != "FullState":
            topic = "/{a}/cmd_velocity_world"
            defaults = replace(defaults, command_type="VelocityWorld", command_topic=topic)
    return defaults


def _axes(field: Field, default: str) -> str:
    if not field:
        return default
    words = field.entries("[x, -z, y]") if field.is_list else [field]
    text = " ".join(word.text() for word in words)
    try:
        axes_matrix(text)
    except InputError as error:
        raise field.error(str(error)) from None
    return text


def _ids(field: Field, index: Mapping[str, int]) -> list[str]:
    if not field:
        return [str(agent + 1) for agent in range(len(index))]
    owners: dict[str, Field] = {}
    for entry in field.for_everyone(index):
        text = entry.text().removesuffix(".0")
        if not re.fullmatch(r"\w+", text, re.ASCII):
            raise entry.error(f"{text!r} cannot be part of a topic; use letters, digits and _")
        if owners.setdefault(text, entry) is not entry:
            raise entry.error(f"repeats {owners[text].key}; give every vehicle its own id")
    return list(owners)


def _origin(field: Field) -> tuple[float, float, float, float]:
    values = [entry.number() for entry in field.entries("[x, y, z] or [x, y, z, yaw]")]
    if not 2 <= len(values) <= 4:
        raise field.error(f"has {len(values)} numbers; write [x, y, z] or [x, y, z, yaw]")
    x, y, z, yaw = [*values, 0.0, 0.0][:4]
    if abs(yaw) > 7:
        raise field.error(f"a yaw of {yaw:g} is more than a turn; write it in radians")
    return x, y, z, yaw
