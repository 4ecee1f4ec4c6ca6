"""A validated scenario."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import inf, pi
from pathlib import Path

import numpy as np

from formation_ctrl.control.configuration import Gains
from formation_ctrl.control.settings import Settings, Triple
from formation_ctrl.planning.shape import Shape
from formation_ctrl.safety.filter import Limits
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

FORMAT_VERSION = 1
VEHICLE_MODELS = ("integrator", "lag", "quadrotor")

_REAL_REACTION_TIME = 0.5  # s, for vehicles that we know nothing about
_QUADROTOR_LAG = 0.3  # s


@dataclass(frozen=True, eq=False)
class Leader:
    velocity: Triple = (0.0, 0.0, 0.0)
    waypoints: tuple[Triple, ...] = ()
    speed: float = 0.0

    @property
    def moves(self) -> bool:
        return self.speed > 0


@dataclass(frozen=True)
class Safety:
    separation: float = 0.0
    low: Triple = (-inf, -inf, -inf)
    high: Triple = (inf, inf, inf)
    assign: bool = False
    reaction_time: float | None = None

    @cached_property
    def guarded(self) -> bool:
        return self.separation > 0 or bool(np.isfinite([self.low, self.high]).any())


@dataclass(frozen=True)
class Sensor:
    """How a vehicle learns where its neighbours are."""

    kind: str = "ideal"
    range: float = inf  # m
    field_of_view: tuple[float, float] = (2 * pi, pi)  # rad, across and up, about the vehicle's +x
    rate: float = inf  # Hz; inf: as often as the agents command


@dataclass(frozen=True, eq=False)
class NextShape:
    """What a flying team is switched to. The shape's names are the team's, in the team's order."""

    source: Path
    shape: Shape
    assign: bool


@dataclass(frozen=True, eq=False)
class Event:
    at: float
    lose: tuple[int, ...] = ()
    rejoin: tuple[int, ...] = ()
    switch: NextShape | None = None


@dataclass(frozen=True, eq=False)
class Simulation:
    vehicle: str
    lag: float
    start: str | Array  # random, mirrored, or (N, 3)
    seed: int
    duration: float
    tolerance: float
    noise: float
    delay: float
    dropout: float
    events: tuple[Event, ...]

    @property
    def vehicle_lag(self) -> float:
        return {"integrator": 0.0, "lag": self.lag, "quadrotor": _QUADROTOR_LAG}[self.vehicle]


@dataclass(frozen=True, eq=False)
class Scenario:
    """A team and its task, as `load_scenario` reads it."""

    source: Path
    shape: Shape
    settings: Settings
    gains: Gains
    leader: Leader
    safety: Safety
    sensor: Sensor
    obstacles: Obstacles
    simulation: Simulation
    interfaces: tuple[VehicleInterface, ...]  # one per agent with a `vehicles` section, else none
    files: tuple[Path, ...]  # that it was read from
    notes: tuple[str, ...]  # what was renamed or assumed while reading

    @property
    def names(self) -> tuple[str, ...]:
        """The agents' ROS names, in the file's order."""
        return self.shape.names

    @property
    def sensing_delay(self) -> float:
        """The mean age in seconds of the measurement in use: dropout adds to the delay."""
        dropout = self.simulation.dropout
        held = dropout / max(1 - dropout, 1e-9) / self.settings.rate
        return self.simulation.delay + min(held, self.settings.timeout / 2)

    @property
    def limits(self) -> Limits:
        safety, settings, simulation = self.safety, self.settings, self.simulation
        reaction_time = safety.reaction_time
        if reaction_time is None:
            sluggishness = simulation.vehicle_lag + simulation.delay
            reaction_time = (
                _REAL_REACTION_TIME if self.interfaces else sluggishness
            ) + 2 / settings.rate
        return Limits(
            safety.separation,
            safety.low,
            safety.high,
            reaction_time,
            settings.max_speed,
            settings.planar,
        )
