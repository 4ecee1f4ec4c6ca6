"""The law, sensor model and vehicle model that a simulation flies."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from formation_ctrl.control.flight_states import Flight
from formation_ctrl.control.laws.base import Law
from formation_ctrl.dynamics import of_rows
from formation_ctrl.errors import InputError, naming
from formation_ctrl.registry import load_plugin
from formation_ctrl.scenario.defaults import declared_by, fitted
from formation_ctrl.scenario.model import POSE_FAULTS, Scenario
from formation_ctrl.sim.bridges import BridgedSensing
from formation_ctrl.sim.sensing import OnBoardSensing, Sensing
from formation_ctrl.sim.sensors.base import SensorModel
from formation_ctrl.sim.setup import Setup
from formation_ctrl.sim.vehicles._described import Described
from formation_ctrl.sim.vehicles.base import VehicleModel
from formation_ctrl.sim.world import World


@dataclass(frozen=True)
class Parts:
    """Objects that take the place of those that the scenario names. Each flight copies them."""

    law: Law | None = None
    sensor: SensorModel | None = None
    vehicle: VehicleModel | None = None

    def __post_init__(self) -> None:
        for key, base in (("law", Law), ("sensor", SensorModel), ("vehicle", VehicleModel)):
            if not isinstance(given := getattr(self, key), base | None):
                raise InputError(
                    f"{key}: {given!r} is no instance of formation_ctrl.plugins.{base.__name__}; "
                    "pass one, or put a name in the scenario"
                )

    def fitted(self, scenario: Scenario) -> Scenario:
        """The scenario, with what the guards and set-points must know of these parts."""
        if self.vehicle is not None:
            scenario = fitted(scenario, declared_by(self.vehicle))
        if self.law is not None:
            scenario = replace(scenario, settings=replace(scenario.settings, law="own"))
        return scenario


def make_world(scenario: Scenario, setups: Sequence[Setup], parts: Parts) -> tuple[World, Sensing]:
    """A world with one team for each setup, and the way in which those teams sense it."""
    simulation, settings = scenario.simulation, scenario.settings
    with naming(scenario.source):
        vehicles = (
            deepcopy(parts.vehicle) or load_plugin("vehicles", simulation.vehicle, VehicleModel)()
        )
        model = (
            deepcopy(parts.sensor) or load_plugin("sensors", scenario.sensor.kind, SensorModel)()
        )
    dynamics = of_rows(scenario.dynamics, np.arange(len(scenario.names) * len(setups)))
    if isinstance(vehicles, Described) and parts.vehicle is None:
        vehicles.dynamics = replace(dynamics, lag=simulation.lag or dynamics.lag)
    model.settings, bridged = scenario.sensor, model.measures_own_pose
    world = World(simulation, setups, vehicles, settings.upright or bridged, settings.planar)
    count, common = len(world.positions), scenario.bridge_settings
    world.lay_ground(np.full(count, scenario.starts_grounded))
    if not bridged:
        for event in (event for event in simulation.events if event.action in POSE_FAULTS):
            raise InputError(f"sensor: the event {event.action} needs one that measures poses")
        sensing: Sensing = OnBoardSensing(world, model, simulation, common.flight_machine(count))
    else:
        compasses = [agent in setup.compasses for setup in setups for agent in range(world.size)]
        sensing = BridgedSensing(world, model, simulation, common, np.array(compasses), dynamics)
    sensing.flight.state[:] = Flight.GROUND if scenario.starts_grounded else Flight.AIR
    return world, sensing
