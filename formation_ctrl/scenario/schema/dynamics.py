"""The `dynamics` section."""

from collections.abc import Mapping
from math import inf

import numpy as np

from formation_ctrl.dynamics import KEYS as DYNAMICS_KEYS
from formation_ctrl.dynamics import PRESETS, USUAL, Dynamics
from formation_ctrl.scenario.schema.fields import Field
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.scenario.vehicle_interface import stack_class
from formation_ctrl.vector import Array, Scalar

_LONGEST = 60.0  # s of lag or delay


def read_dynamics(section: Field, index: Mapping[str, int]) -> dict[str, Scalar]:
    """What the section says, by key: one number, or one for each agent with NaN where none is."""
    if isinstance(section.value, str):
        raise section.error(f"is no mapping; write dynamics: {{preset: {section.text()}}}")
    section.only(*KEYS["dynamics"])
    table = np.full((len(DYNAMICS_KEYS), len(index)), np.nan)
    for agents, entry in _by_agent(section["preset"], index):
        preset = PRESETS[entry.choice(list(PRESETS), "")]
        table[:, agents] = [[getattr(preset, key)] for key in DYNAMICS_KEYS]
    for row, key in enumerate(DYNAMICS_KEYS):
        for agents, entry in _by_agent(section[key], index):
            is_limit = key.startswith("max_")
            table[row, agents] = (
                entry.number(inf, positive=True)
                if is_limit
                else entry.number(least=0, most=_LONGEST)
            )
    return {
        key: values.item(0) if (values == values[0]).all() else values
        for key, values in zip(DYNAMICS_KEYS, table, strict=True)
        if not np.isnan(values).all()
    }


def stack_dynamics(vehicles: Field, profile: str) -> Dynamics:
    """What is known of the vehicles from their stack alone."""
    if vehicles["autopilot"].choice(("px4", "ardupilot"), "") == "ardupilot":
        return PRESETS["arducopter"]
    declared = getattr(stack_class(profile), "dynamics", None)
    return declared if isinstance(declared, Dynamics) else USUAL


def _by_agent(field: Field, index: Mapping[str, int]) -> list[tuple[Array, Field]]:
    if field.is_mapping:
        return [(np.array([a]), entry) for a, entry in field.by_agent(index).items() if entry]
    return [(np.arange(len(index)), field)] if field else []
