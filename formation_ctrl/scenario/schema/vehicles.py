"""The `vehicles` section."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from formation_ctrl.errors import InputError
from formation_ctrl.registry import plugin_names
from formation_ctrl.scenario.schema.fields import Field
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.vehicle_interface import VehicleInterface, choices_of, stack_class

_TOPICS = ("pose_topic", "command_topic", "gps_topic")
_TOPIC = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)+")


def read_interfaces(
    section: Field, index: Mapping[str, int], notes: list[str]
) -> tuple[VehicleInterface, ...]:
    if not section:
        return ()
    section.only(*KEYS["vehicles"])
    profile = section["profile"].choice(plugin_names("stacks"), "generic")
    try:
        stack = stack_class(profile)
    except InputError as error:
        raise section["profile"].error(str(error)) from None
    common = replace(stack.defaults, profile=profile)
    choices = choices_of(common)
    if section["autopilot"] and profile != "mavros":
        raise section["autopilot"].error("belongs to profile: mavros only; remove it")
    if section["autopilot"].choice(("px4", "ardupilot"), "px4") == "ardupilot":
        common = replace(common, idle="silent")  # in GUIDED, even a zero aborts a take-off
    origins = section["origins"]
    if not origins and stack.own_origins:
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
        for key in ("frame_id", *_TOPICS, *choices)
    }

    interfaces = []
    for name, agent in index.items():
        own = {
            key: section[key] if by_agent is None else by_agent.get(agent, section[key][name])
            for key, by_agent in overrides.items()
        }
        values: dict[str, Any] = {
            key: own[key].choice(choices[key], getattr(common, key)) for key in choices
        }
        for key in ("frame_id", *_TOPICS):
            template = own[key].text() if own[key] else getattr(common, key)
            values[key] = template.replace("{a}", name).replace("{id}", ids[agent])
            if key in _TOPICS and (own[key] or template) and not _TOPIC.fullmatch(values[key]):
                raise own[key].error(
                    f"{values[key]!r} is not a full ROS topic name; start it with / and use only "
                    "letters, digits, _, {a} and {id}"
                )
        if use_gps and not values["gps_topic"]:
            raise origins.error("gps needs a NavSatFix topic; add vehicles.gps_topic")
        origin = _origin(places[agent]) if agent in places else common.origin
        interfaces.append(replace(common, **values, use_gps=use_gps, origin=origin))
    for key in _TOPICS if use_gps else _TOPICS[:2]:
        if len({getattr(interface, key) for interface in interfaces}) < len(interfaces):
            raise section[key].error("is the same for two vehicles; put {a} or {id} in it")
    return tuple(interfaces)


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
