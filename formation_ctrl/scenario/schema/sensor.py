"""The `sensor` section."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from math import pi, radians, tan

from formation_ctrl.scenario.model import CameraErrors, Sensor
from formation_ctrl.scenario.schema.drivers import read_detector, read_rangefinders
from formation_ctrl.scenario.schema.fields import Field
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.schema.plugins import load_named, read_plugin_name

_CAMERA = Sensor("camera", False, 8.0, (radians(90), radians(60)), 15.0, 0.1)
_CAMERA_KEYS = ("body_radius", "alone", "tag_size", "image_width", *asdict(CameraErrors()))
_SHARES = ("range_bias", "outliers", "missed")
_IMAGE_WIDTH = 1280  # pixels
_TAG_PIXELS = 25.0  # across a tag36h11 of which AprilTag 3, decimating by 2, still finds 85 %
_TAG_EDGE_ERROR = 0.08  # pixels, in a tag's width
_TAG_CENTRE_ERROR = 0.01  # m, from the tag's attitude and its offset


def read_sensor(
    section: Field, index: Mapping[str, int], has_vehicles: bool, upright: bool
) -> Sensor:
    """Read the section. With `vehicles`, the default is that they report their poses."""
    section.only(*KEYS["sensor"])
    kind = read_plugin_name(section["kind"], "sensors", "poses" if has_vehicles else "ideal")
    poses = load_named(section["kind"], "sensors", kind).measures_own_pose
    for key in KEYS["sensor"]:
        if section[key] and poses and key not in ("kind", "rate", "rangefinders"):
            raise section[key].error("is for an on-board sensor; remove it, or write kind: camera")
        if section[key] and key in _CAMERA_KEYS and kind != "camera":
            raise section[key].error("is for a camera; remove it, or write kind: camera")
    usual = _CAMERA if kind == "camera" else Sensor()
    view = _field_of_view(section["field_of_view_deg"]) or usual.field_of_view
    if section["tag_size"] or section["image_width"]:
        usual = _on_tags(section, view[0])
    errors = {
        key: section[key].number(default, least=0, most=1 if key in _SHARES else 1e6)
        for key, default in asdict(usual.errors).items()
    }
    sensor = Sensor(
        kind=kind,
        poses=poses,
        range=section["range"].number(usual.range, positive=True),
        field_of_view=view,
        rate=section["rate"].number(usual.rate, positive=True),
        body_radius=section["body_radius"].number(usual.body_radius, least=0),
        errors=CameraErrors(**errors),
        detector=read_detector(section["detector"], index) if section["detector"] else None,
        rangefinders=read_rangefinders(section["rangefinders"]),
        alone=section["alone"].flag(False),
    )
    if sensor.is_directed and not upright:
        raise section.error(
            "a camera looks level, so it needs formation.orientation level or fixed"
        )
    return sensor


def _on_tags(section: Field, across: float) -> Sensor:
    """A pinhole camera that finds square tags: its range and errors follow from their pixels."""
    if not section["tag_size"]:
        raise section["image_width"].error("goes with tag_size; add that, or remove this")
    if across >= pi:
        raise section["tag_size"].error("is for a camera that sees under 180° across; remove it")
    size = section["tag_size"].number(positive=True, most=2)
    focal = section["image_width"].whole(_IMAGE_WIDTH, least=32, most=20_000) / 2 / tan(across / 2)
    errors = CameraErrors(
        range_noise=_TAG_CENTRE_ERROR,
        range_noise_growth=_TAG_EDGE_ERROR / (size * focal),
        range_bias=0.001,
        correlation_time=0.2,
        bearing_noise_deg=0.1,
        outliers=0.0,
        missed=0.15,
    )
    return replace(_CAMERA, range=size * focal / _TAG_PIXELS, errors=errors)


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
