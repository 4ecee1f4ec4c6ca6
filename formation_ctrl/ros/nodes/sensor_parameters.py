"""A scenario's rangefinders and tags as node parameters, which cannot nest."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from formation_ctrl.errors import InputError
from formation_ctrl.estimation.mount import AXES
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.scenario.model import Rangefinder, Scenario
from formation_ctrl.scenario.vehicle_interface import VehicleInterface

GUARD_SENSOR_SPECS = (
    Spec("rangefinders", str, (), "each lidar or depth camera, in JSON; none: scan and obstacles"),
    Spec("one_world", bool, True, "a cloud in map or world is in the frame of the odometry"),
    Spec("sighted", str, (), "the team, if only a camera shows it; none: nearby does"),
)


def guard_sensor_parameters(scenario: Scenario, agent: int) -> dict[str, Any]:
    """The values for `GUARD_SENSOR_SPECS`."""
    name = scenario.names[agent]
    sensors = [
        replace(each, topic=each.topic.replace("{a}", name))
        for each in scenario.sensor.rangefinders
    ]
    return {
        "rangefinders": [json.dumps(asdict(each)) for each in sensors],
        "one_world": all(map(_is_in_common_frame, scenario.interfaces[agent : agent + 1])),
        "sighted": list(scenario.names) * scenario.sensor.alone,
    }


def detector_parameters(scenario: Scenario, agent: int) -> dict[str, Any]:
    """Those of this agent's detector node."""
    name, detector = scenario.names[agent], scenario.sensor.detector
    assert detector is not None
    # Not when the file is read: simulations and saved runs have no use for a detector.
    key = "camera_frame" if detector.source == "tf" else "topic"
    if "{a}" not in getattr(detector, key) and (key != "topic" or detector.topic.startswith("/")):
        raise InputError(
            f"{scenario.source}: sensor.detector.{key}: is the same for every vehicle, so each "
            "would take the others' tags for its own; put {a} in it, and set each driver to match"
        )
    return {
        "source": detector.source,
        "topic": detector.topic.replace("{a}", name),
        "camera_frame": detector.camera_frame.replace("{a}", name),
        "team": list(scenario.names),
        "tags": [tag.label.replace("{a}", name) for tag in detector.tags],
        "carriers": [tag.carrier for tag in detector.tags],
        "offsets": [value for tag in detector.tags for value in tag.offset],
        "range": scenario.sensor.range,
        "mount": list(detector.mount),
        "optical": detector.optical,
        "y_up": detector.y_up,
    }


def read_rangefinders(values: Mapping[str, Any]) -> Sequence[Rangefinder]:
    """The rangefinders in a guard's parameters."""
    try:
        sensors = [Rangefinder(**json.loads(text)) for text in values["rangefinders"]]
    except (TypeError, ValueError) as error:
        raise InputError(f"parameter rangefinders: {error}") from None
    for each in sensors:
        if each.kind not in ("scan", "cloud") or each.axes not in ("", *AXES):
            raise InputError(f"parameter rangefinders: {each.topic} has unknown axes or kind")
        if len(each.mount) not in (0, 6):
            raise InputError("parameter rangefinders: a mount needs x, y, z, roll, pitch and yaw")
    return sensors


def _is_in_common_frame(link: VehicleInterface) -> bool:
    return not (link.use_gps or any(link.origin)) and link.pose_axes == VehicleInterface.pose_axes
