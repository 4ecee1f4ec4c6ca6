"""The `sensor` section."""

from math import inf, radians

from formation_ctrl.scenario.model import Sensor
from formation_ctrl.scenario.schema.fields import Field
from formation_ctrl.scenario.schema.keys import KEYS


def read_sensor(section: Field, bridged: bool) -> Sensor:
    """Read the section. `bridged` says that the scenario has `vehicles`."""
    section.only(*KEYS["sensor"])
    view = section["field_of_view_deg"]
    across, up = view.entries("[across, up]") if view else (view, view)
    return Sensor(
        kind=section["kind"].choice(("ideal", "poses", "camera"), "poses" if bridged else "ideal"),
        range=section["range"].number(inf, positive=True),
        field_of_view=(radians(across.number(360)), radians(up.number(180))),
        rate=section["rate"].number(inf, positive=True),
    )
