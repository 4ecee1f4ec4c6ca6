"""A validated scenario."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import inf, pi
from pathlib import Path

import numpy as np

from formation_ctrl.control.bridge import BridgeSettings
from formation_ctrl.control.configuration import Gains
from formation_ctrl.control.route import ACCELERATION
from formation_ctrl.control.settings import Settings, Triple
from formation_ctrl.planning.shape import Shape
from formation_ctrl.safety.filter import Limits
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

FORMAT_VERSION = 1
POSE_FAULTS = ("freeze", "jump", "swap")
ACTIONS = ("lose", "rejoin", "switch", "stall", "fall", "take_over", *POSE_FAULTS)

# For real vehicles that we know nothing about.
_REAL_LAG = 0.3  # s
_GENTLE = 0.5  # m/s², at which a real vehicle still follows its commands like a lag
_LEADERS_SHARE = 0.7  # of the acceleration; with the rest, followers catch up
_REAL_SLUGGISHNESS = 0.5  # s of lag and delay


@dataclass(frozen=True, eq=False)
class Leader:
    """The `leader` section, in SI units in the world frame."""

    velocity: Triple = (0.0, 0.0, 0.0)
    waypoints: tuple[Triple, ...] = ()
    speed: float = 0.0
    acceleration: float = ACCELERATION  # along waypoints

    @property
    def moves(self) -> bool:
        """Whether the scenario itself sets the team moving."""
        return self.speed > 0


@dataclass(frozen=True)
class Safety:
    """The `safety` section, in SI units. The fence's least corner includes the floor."""

    separation: float = 0.0
    low: Triple = (-inf, -inf, -inf)
    high: Triple = (inf, inf, inf)
    assign: bool = False
    reaction_time: float | None = None
    clearance: float = 0.0  # from a vehicle's centre to an obstacle's surface
    acceleration: float | None = None

    @cached_property
    def guarded(self) -> bool:
        """Whether each vehicle has a guard."""
        kept = self.separation > 0 or self.clearance > 0
        return kept or bool(np.isfinite([self.low, self.high]).any())


@dataclass(frozen=True)
class CameraErrors:
    """The errors of a simulated camera. docs/camera.md says where the defaults come from."""

    range_noise: float = 0.06  # m, the standard deviation close by
    range_noise_growth: float = 0.0045  # m more for each m² of range
    range_bias: float = 0.04  # share too long at the image's centre, and too short at its edge
    correlation_time: float = 8.0  # s, of the range noise
    bearing_noise_deg: float = 0.41
    outliers: float = 0.0006  # share of the sightings
    missed: float = 0.1  # share of the frames


@dataclass(frozen=True)
class Detector:
    """Where a real detector's results come from. `{a}` is the observer, and `{b}` the one seen."""

    source: str = "tf"  # or detections
    topic: str = "/{a}/detections"
    camera_frame: str = "{a}/camera"
    tags: tuple[str, ...] = ()  # each agent's frame on /tf, or its id in a detection
    mount: tuple[float, ...] = (0.0,) * 6  # m and rad: x, y, z, roll, pitch, yaw on the body
    optical: bool = True  # the camera's frame has z ahead and y down


@dataclass(frozen=True)
class Sensor:
    """How a vehicle learns where its neighbours are."""

    kind: str = "ideal"
    poses: bool = False  # each vehicle measures its own pose, and bridges share those
    range: float = inf  # m
    field_of_view: tuple[float, float] = (2 * pi, pi)  # rad, across and up, about the vehicle's +x
    rate: float = inf  # Hz; inf: as often as the agents command
    body_radius: float = 0.0  # m; a vehicle hides what is this near to the line behind it
    errors: CameraErrors = CameraErrors()
    detector: Detector | None = None  # what a real camera's software publishes

    @property
    def is_directed(self) -> bool:
        """Whether the agents must look after their view, and the planner must plan for it."""
        return self.kind == "camera" or self.field_of_view != Sensor.field_of_view


@dataclass(frozen=True, eq=False)
class NextShape:
    """What a flying team is switched to. The shape's names are the team's, in the team's order."""

    source: Path
    shape: Shape
    assign: bool


@dataclass(frozen=True, eq=False)
class Event:
    """Something that happens to some agents, `at` seconds into a simulation."""

    at: float
    action: str  # one of ACTIONS
    agents: tuple[int, ...] = ()
    vector: Triple = (0.0, 0.0, 0.0)  # in the world frame: m/s of a take-over, or m of a jump
    switch: NextShape | None = None


@dataclass(frozen=True)
class Wind:
    """The velocity error that wind leaves after a vehicle's own controller, in the world frame."""

    steady: Triple = (0.0, 0.0, 0.0)  # m/s
    gusts: float = 0.0  # m/s, the standard deviation on each axis
    gust_time: float = 2.0  # s, their correlation time

    @property
    def blows(self) -> bool:
        """Whether there is any."""
        return bool(self.gusts or any(self.steady))


@dataclass(frozen=True, eq=False)
class Simulation:
    """The `simulation` section, in SI units."""

    vehicle: str
    lag: float  # of that vehicle model
    start: str | Array  # random, mirrored, or (N, 3)
    seed: int
    duration: float
    tolerance: float
    noise: float
    delay: float
    dropout: float
    wind: Wind
    events: tuple[Event, ...]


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
    def shares_poses(self) -> bool:
        """Whether there are bridges, whose guards are told of the obstacles."""
        return self.sensor.poses or bool(self.interfaces)

    @property
    def vehicle_lag(self) -> float:
        """Seconds that a vehicle takes to follow a command. No real one takes none."""
        return self.simulation.lag or (_REAL_LAG if self.interfaces else 0.0)

    @property
    def bridge_settings(self) -> BridgeSettings:
        """What the bridges have in common. They never count on a vehicle being quick."""
        settings = self.settings
        usual = max(self._sluggishness, _REAL_SLUGGISHNESS) + 2 / settings.rate
        reaction_time = max(self.limits.reaction_time, usual)
        return BridgeSettings(settings.timeout, settings.max_speed, reaction_time, settings.planar)

    @property
    def route_acceleration(self) -> float:
        """The leader's acceleration in m/s², if need be less, so that its team can follow."""
        allowed = self.limits.acceleration if self.safety.guarded else 0.0
        return min(self.leader.acceleration, _LEADERS_SHARE * allowed or inf)

    @property
    def _sluggishness(self) -> float:
        known = self.simulation.lag + self.simulation.delay
        return max(known, _REAL_SLUGGISHNESS) if self.interfaces else known

    @property
    def limits(self) -> Limits:
        """What the guards keep to."""
        safety, settings = self.safety, self.settings
        reaction_time = safety.reaction_time or self._sluggishness + 2 / settings.rate
        inertial = bool(self.interfaces) or self.simulation.vehicle == "quadrotor"
        usual_acceleration = _GENTLE * (inertial and self.leader.moves)
        return Limits(
            safety.separation,
            safety.low,
            safety.high,
            reaction_time,
            settings.max_speed,
            settings.planar,
            safety.clearance,
            min(self.simulation.lag, max(reaction_time - 2 / settings.rate, 0.0)),
            usual_acceleration if safety.acceleration is None else safety.acceleration,
        )
