"""The commands of simulated vehicles, for a flight's record."""

from formation_ctrl.control.command_log import CommandTap
from formation_ctrl.sim.bridges import BridgedSensing
from formation_ctrl.sim.sensing import Sensing
from formation_ctrl.sim.world import World
from formation_ctrl.vector import Array


def last_entries(tap: CommandTap, world: World, sensing: Sensing) -> Array:
    """The entries of a `CommandLog` for the step that has just been flown."""
    engaged = sensing.bridge.engaged if isinstance(sensing, BridgedSensing) else True
    return tap.entries(world.frames, world.commands, engaged, sensing.flight, world.now)
