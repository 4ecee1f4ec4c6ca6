"""The `sensor` section."""

from collections.abc import Mapping
from dataclasses import asdict
from math import radians

from formation_ctrl.scenario.model import CameraErrors, Detector, Sensor
from formation_ctrl.scenario.schema.fields import Field
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.schema.plugins import load_named, read_plugin_name

_CAMERA = Sensor("camera", False, 8.0, (radians(90), radians(60)), 15.0, 0.1)
_CAMERA_KEYS = ("body_radius", *asdict(CameraErrors()))
_SHARES = ("range_bias", "outliers", "missed")


def read_sensor(
    section: Field, index: Mapping[str, int], has_vehicles: bool, upright: bool
) -> Sensor:
    """Read the section. With `vehicles`, the default is that they report their poses."""
    section.only(*KEYS["sensor"])
    kind = read_plugin_name(section["kind"], "sensors", "poses" if has_vehicles else "ideal")
    poses = load_named(section["kind"], "sensors", kind).measures_own_pose
    for key in KEYS["sensor"]:
        if section[key] and poses and key not in ("kind", "rate"):
            raise section[key].error("is for an on-board sensor; remove it, or write kind: camera")
        if section[key] and key in _CAMERA_KEYS and kind != "camera":
            raise section[key].error("is for a camera; remove it, or write kind: camera")
    usual = _CAMERA if kind == "camera" else Sensor()
    errors = {
        key: section[key].number(default, least=0, most=1 if key in _SHARES else 1e6)
        for key, default in asdict(CameraErrors()).items()
    }
    sensor = Sensor(
        kind=kind,
        poses=poses,
        range=section["range"].number(usual.range, positive=True),
        field_of_view=_field_of_view(section["field_of_view_deg"]) or usual.field_of_view,
        rate=section["rate"].number(usual.rate, positive=True),
        body_radius=section["body_radius"].number(usual.body_radius, least=0),
        errors=CameraErrors(**errors),
        detector=_detector(section["detector"], index) if section["detector"] else None,
    )
    if sensor.is_directed and not upright:
        raise section.error(
            "a camera looks level, so it needs formation.orientation level or fixed"
        )
    return sensor


def _detector(field: Field, index: Mapping[str, int]) -> Detector:
    field.only(*asdict(Detector()))
    usual, tags = Detector(), field["tags"]
    if tags.is_mapping:
        labels = [entry.text() for entry in tags.for_everyone(index)]
    else:
        labels = [(tags.text() if tags else "{b}").replace("{b}", name) for name in index]
    if len(set(labels)) < len(labels):
        raise tags.error("gives two agents one tag; put {b} in it, or write {name: tag} for each")
    form = "[x, y, z] or [x, y, z, roll, pitch, yaw]"
    mount = (
        [entry.number() for entry in field["mount"].entries(form)] if field["mount"] else [0.0] * 6
    )
    if len(mount) not in (3, 6) or max(map(abs, mount[3:]), default=0) > 7:
        raise field["mount"].error(f"write {form}, in metres and radians")
    return Detector(
        source=field["source"].choice(("tf", "detections"), usual.source),
        topic=field["topic"].text() if field["topic"] else usual.topic,
        camera_frame=field["camera_frame"].text() if field["camera_frame"] else usual.camera_frame,
        tags=tuple(labels),
        mount=tuple([*mount, 0.0, 0.0, 0.0][:6]),
        optical=field["optical"].flag(usual.optical),
    )


def _field_of_view(field: Field) -> tuple[float, float] | None:
    if not field:
        return None
    angles = field.entries("[across, up], in degrees")
    if len(angles) != 2:
        raise field.error(f"has {len(angles)} numbers; write [across, up], in degrees")
    across, up = (
        angles[0].number(positive=True, most=360),
        angles[1].number(positive=True, most=180),
    )
    return radians(across), radians(up)
