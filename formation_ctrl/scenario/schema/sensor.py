"""The `sensor` section."""

from math import inf, radians

from formation_ctrl.scenario.model import Sensor
from formation_ctrl.scenario.schema.fields import Field
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.schema.plugins import load_named, read_plugin_name


def read_sensor(section: Field, has_vehicles: bool) -> Sensor:
    """Read the section. With `vehicles`, the default is that they report their poses."""
    section.only(*KEYS["sensor"])
    kind = read_plugin_name(section["kind"], "sensors", "poses" if has_vehicles else "ideal")
    poses = load_named(section["kind"], "sensors", kind).measures_own_pose
    for key in ("range", "field_of_view_deg"):
        if poses and section[key]:
            raise section[key].error("shared poses have none; remove it, or choose another kind")
    return Sensor(
        kind=kind,
        poses=poses,
        range=section["range"].number(inf, positive=True),
        field_of_view=_field_of_view(section["field_of_view_deg"]),
        rate=section["rate"].number(inf, positive=True),
    )


def _field_of_view(field: Field) -> tuple[float, float]:
    if not field:
        return Sensor.field_of_view
    angles = field.entries("[across, up], in degrees")
    if len(angles) != 2:
        raise field.error(f"has {len(angles)} numbers; write [across, up], in degrees")
    across, up = (
        angles[0].number(positive=True, most=360),
        angles[1].number(positive=True, most=180),
    )
    return radians(across), radians(up)
