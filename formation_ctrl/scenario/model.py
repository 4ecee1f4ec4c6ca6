"""A validated scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, pi
from pathlib import Path

import numpy as np

from formation_ctrl.control.approach import approach_speed
from formation_ctrl.control.bridge import TOLERANCE, BridgeSettings
from formation_ctrl.control.configuration import Gains
from formation_ctrl.control.route import Route
from formation_ctrl.control.settings import ACCELERATION, Settings, Triple
from formation_ctrl.dynamics import Dynamics, weakest, without_up
from formation_ctrl.planning import precision
from formation_ctrl.planning.shape import Shape, tightest_pair
from formation_ctrl.safety.filter import Limits
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array, Scalar, larger

FORMAT_VERSION = 1
POSE_FAULTS = ("freeze", "jump", "swap")
ACTIONS = ("lose", "rejoin", "switch", "stall", "fall", "take_over", *POSE_FAULTS)

STEPS = ("take_off", "form", "go", "turn_deg", "scale", "switch", "wait", "land")

_WORDS = {
    "take_off": "take off by {:g} m",
    "turn_deg": "turn by {:g}°",
    "scale": "scale to {:g}",
    "wait": "wait {:g} s",
}
_WAYPOINT_SPEED = 0.5  # m/s, unless that is over half of the speed limit
_LEADERS_SHARE = 0.7  # of a limit on speed or acceleration; with the rest, followers catch up
_SURE_LAG = 0.5  # of a multirotor's lag: it may be quicker than described, and it brakes harder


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
    battery: float = 0.25  # the share left at which a flight is refused, or ended
    squash: float = 1.0  # the separation over the vertical separation
    terrain: float = 0.0  # by which a vehicle may land higher than it took off

    @cached_property
    def guarded(self) -> bool:
        """Whether each vehicle has a guard."""
        kept = self.separation > 0 or self.clearance > 0
        return kept or bool(np.isfinite([self.low, self.high]).any())


@dataclass(frozen=True)
class CameraErrors:
    """The errors of a simulated camera. docs/camera.md says where the defaults come from."""

    range_noise: float = precision.RANGE_NOISE  # m, the standard deviation close by
    range_noise_growth: float = precision.RANGE_NOISE_GROWTH  # m more for each m² of range
    range_bias: float = 0.04  # share too long at the image's centre, and too short at its edge
    correlation_time: float = 8.0  # s, of the range noise
    bearing_noise_deg: float = precision.BEARING_NOISE_DEG
    outliers: float = 0.0006  # share of the sightings
    missed: float = 0.1  # share of the frames


@dataclass(frozen=True)
class Tag:
    """One tag on a vehicle."""

    label: str  # its frame on /tf, or its id in a detection
    carrier: str
    offset: Triple  # m to the vehicle's centre: right, down and behind, as the tag is printed


@dataclass(frozen=True)
class Rangefinder:
    """A lidar or a depth camera on each vehicle. `{a}` is the vehicle."""

    kind: str  # scan or cloud
    topic: str
    mount: tuple[float, ...] = ()  # as a detector's; none: by its frame
    axes: str = ""  # optical or ahead; none: by its frame's name
    body_radius: float = 0.0  # m within which it sees only its own vehicle; 0: by the clearance


@dataclass(frozen=True)
class Detector:
    """Where a real detector's results come from. `{a}` is the observer, and `{b}` the one seen."""

    source: str = "tf"  # or detections
    topic: str = "/{a}/detections"
    camera_frame: str = "{a}/camera"
    tags: tuple[Tag, ...] = ()
    mount: tuple[float, ...] = (0.0,) * 6  # m and rad: x, y, z, roll, pitch, yaw on the body
    optical: bool = True  # the camera's frame has z ahead and y down
    y_up: bool = False  # but for its y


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
    rangefinders: tuple[Rangefinder, ...] = ()
    alone: bool = False  # the guard has no all-round sensor, only this camera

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


@dataclass(frozen=True, eq=False)
class Step:
    """One step of a mission."""

    action: str  # one of STEPS
    amount: float = 0.0  # m to take off by, s to wait, degrees to turn, or the scale
    waypoints: tuple[Triple, ...] = ()  # of the leader, in the world frame
    shape: NextShape | None = None

    def __str__(self) -> str:
        if self.waypoints:
            return f"go to {' '.join(f'{value:g}' for value in self.waypoints[-1])}"
        if self.shape:
            return f"switch to {self.shape.source.name}"
        return _WORDS.get(self.action, self.action).format(self.amount)


def starts_with_take_off(steps: Sequence[Step]) -> bool:
    """Whether the first of these steps that is no wait takes off."""
    return [step.action for step in steps if step.action != "wait"][:1] == ["take_off"]


def usual_speed(settings: Settings) -> float:
    """The leader's speed along waypoints where none is given, in m/s."""
    return min(_WAYPOINT_SPEED, settings.max_speed / 2)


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
    lag: float | None  # of a built-in vehicle model, if it is not as described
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
    dynamics: Dynamics  # of the team's vehicles, as far as anyone on board knows
    described: Mapping[str, Scalar]  # the keys of that which the file gives; NaN where it does not
    defaulted: frozenset[str]  # keys that the file leaves out, and that follow from `dynamics`
    interfaces: tuple[VehicleInterface, ...]  # one per agent with a `vehicles` section, else none
    files: tuple[Path, ...]  # that it was read from
    notes: tuple[str, ...]  # what was renamed or assumed while reading
    mission: tuple[Step, ...] = ()

    @property
    def starts_grounded(self) -> bool:
        """Whether the mission's first move is to take off."""
        return starts_with_take_off(self.mission)

    @property
    def waypoints(self) -> tuple[Triple, ...]:
        """All that the leader is to pass, by the mission or else by the `leader` section."""
        return (*self.leader.waypoints, *(p for step in self.mission for p in step.waypoints))

    @property
    def next_shapes(self) -> list[NextShape]:
        """The shapes that the mission and the simulation's events switch to."""
        events = [event.switch for event in self.simulation.events]
        return [each for each in (*(step.shape for step in self.mission), *events) if each]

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
    def scans_all_round(self) -> bool:
        """Whether each guard is told of every vehicle in reach."""
        return self.safety.separation > 0 and not self.sensor.alone

    @property
    def approach_speed(self) -> float:
        """The m/s at which a follower whose guard has only a camera goes to its place, or 0."""
        return approach_speed(self.safety.separation, self.spacing) if self.sensor.alone else 0.0

    @cached_property
    def weakest(self) -> Dynamics:
        """The longest times and the lowest limits among the vehicles."""
        return weakest(self.dynamics)

    @property
    def dead_time(self) -> float:
        """Seconds from a motion to the first answer to it, in the slowest vehicle."""
        return self.weakest.delay + self.sensing_delay

    @property
    def bridge_settings(self) -> BridgeSettings:
        """What the bridges have in common."""
        settings, stopping = self.settings, self.limits.stopping_time(self.leader.speed)
        tolerance = min(TOLERANCE, self.spacing / 4)
        return BridgeSettings(
            settings.timeout,
            settings.max_speed,
            float(stopping),
            settings.planar,
            tolerance=tolerance,
            guarded=self.safety.guarded,
            terrain=self.safety.terrain,
        )

    @cached_property
    def route(self) -> Route:
        """The leader's waypoints, at what the weakest vehicle can follow."""
        able = self.weakest
        governed = self.limits.acceleration if self.safety.guarded else 0.0
        acceleration = _LEADERS_SHARE * min(able.max_acceleration, governed or inf)
        climb, descent = _LEADERS_SHARE * able.max_climb, _LEADERS_SHARE * able.max_descent
        return Route(
            np.reshape(self.leader.waypoints, (-1, 3)),
            min(self.leader.speed or usual_speed(self.settings), _LEADERS_SHARE * able.max_speed),
            min(self.leader.acceleration, acceleration),
            Dynamics(able.lag, able.delay, max_climb=climb, max_descent=descent),
            min(1.0, 0.5 / (able.lag + self.dead_time + 1e-9)),
        )

    @cached_property
    def spacing(self) -> float:
        """The least distance in metres between two places of the shape."""
        return tightest_pair(self.shape.points)[0]

    @property
    def arrival_radius(self) -> float:
        """A leader this many metres from its last waypoint has flown its route."""
        return max(self.simulation.tolerance, self.spacing / 4)

    @cached_property
    def limits(self) -> Limits:
        """What the guards keep to."""
        safety, settings, able = self.safety, self.settings, self.weakest
        sampling = 2 / settings.rate
        reaction_time = (
            safety.reaction_time or able.lag + able.delay + self.simulation.delay + sampling
        )
        ideal = able.max_acceleration == inf
        lag = float(np.min(self.dynamics.lag)) * (1.0 if ideal else _SURE_LAG)
        usual_acceleration = 0.0 if ideal else able.max_acceleration
        return Limits(
            safety.separation,
            safety.low,
            safety.high,
            reaction_time,
            min(settings.max_speed, float(np.max(self.dynamics.max_speed))),
            settings.planar,
            safety.clearance,
            min(lag, max(reaction_time - sampling, 0.0)),
            usual_acceleration if safety.acceleration is None else safety.acceleration,
            able.max_acceleration,
            safety.squash,
        )

    @property
    def agent_dynamics(self) -> Dynamics:
        """How the vehicles answer their agents, whose commands the guards may smooth."""
        governed = self.limits.acceleration if self.safety.guarded else 0.0
        most = np.minimum(self.dynamics.max_acceleration, governed or inf)
        return replace(self.dynamics, max_acceleration=most if most.ndim else float(most))

    @property
    def guard_dynamics(self) -> Dynamics:
        """How they answer their guards: the slowest takes the whole reaction time."""
        own, able = self.dynamics, self.weakest
        rest = self.limits.reaction_time - able.lag - able.delay
        lag = larger(own.lag + own.delay + rest, 1 / self.settings.rate)
        return replace(without_up(own), lag=lag, delay=0.0)
