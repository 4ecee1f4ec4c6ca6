"""The guard: sits between an agent and its vehicle, and keeps the vehicle clear."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from formation_ctrl.control.command import Command
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.estimation.response import Response
from formation_ctrl.estimation.sightings import Sightings
from formation_ctrl.estimation.traffic import SMOOTHING, Traffic
from formation_ctrl.limits import MAX_COORDINATE
from formation_ctrl.safety.clearance import Clearance
from formation_ctrl.safety.crowding import groups, part
from formation_ctrl.safety.detour import Detour
from formation_ctrl.safety.filter import Constraint, governed, safe_commands
from formation_ctrl.safety.geofence import Geofence
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.safety.separation import Separation
from formation_ctrl.vector import (
    Array,
    Flag,
    Scalar,
    Vec,
    anyone,
    is_usable,
    low_pass,
    overwrite,
    select,
)


class Guard:
    """All that a guard does, for `count` vehicles. The guard node has one, the simulator many.

    Each vehicle's command is filtered from its own inputs alone, and is an order to stop while one
    of them is stale. Vectors are in the agent's frame unless said otherwise, and units are SI.
    """

    def __init__(
        self,
        limits: Limits,
        timeout: float,
        now: float,
        count: int = 1,
        known: Obstacles | None = None,
        needs_cloud: bool = False,
        dynamics: Dynamics | None = None,
        sighted: int = 0,
    ) -> None:
        """`known` obstacles are in the world frame. A cloud is needed once one has come.

        `dynamics` are the vehicles' own, with the sensor's delay; by default those of `limits`.
        `sighted` is the size of the team, if the guard has only a camera to see it with.
        """
        self.limits = limits
        self.buffer = np.zeros(count)  # m beyond the separation, within which a vehicle gives way
        self.headroom = np.zeros((count, 2))  # m kept free below and above, for a leader's team
        self.detour = Detour(limits, count)
        self._known = known if limits.clearance > 0 else None
        needed = {
            "command": True,
            "nearby": limits.separation > 0,
            "odometry": limits.walled or bool(self._known),
            "obstacles": needs_cloud and limits.clearance > 0,
        }
        self.inputs = {name: Freshness(timeout) for name, wanted in needed.items() if wanted}
        self._timeout = timeout
        self._odometry = self.inputs.get("odometry", Freshness(timeout))  # orders need it too
        self._orders, self._order = Freshness(timeout), np.zeros((count, 3))
        self._clouds: dict[str, Array] = {}
        self._expected = False  # it knows of a sensor for obstacles
        self._traffic = Traffic(count, limits.separation, limits.max_speed)
        self._sightings = Sightings(count, sighted, limits.separation) if sighted else None
        usual = Dynamics(limits.reaction_time, max_acceleration=limits.braking)
        self._model = Response(dynamics or usual)
        self._stepped_at = now
        self._nominal = np.zeros((count, 3))
        self._go: Flag = False
        self._yaw_rate: Scalar = 0.0
        self._turning = np.zeros(count)  # rad/s; the peak of the yaw rate, as it fades
        self._positions = np.zeros((count, 3))  # in the world, carried forward by the model
        self._frames = np.tile(np.eye(3), (count, 1, 1))
        self._velocity = np.zeros((count, 3))  # the model's
        self._recent = np.zeros((count, 3))  # the same, as late as the tracks of the others are
        self._sent = np.zeros((count, 3))
        self._time = now

    @property
    def sees_obstacles(self) -> bool:
        """Whether it has been told of obstacles, or has a sensor for them."""
        return bool(self._known or self._clouds)

    def receive_command(self, command: Command, now: float, arrived: Flag = True) -> None:
        """Take the agent's nominal command."""
        self._advance(now)
        command = command.checked()
        self.inputs["command"].accept(0.0, now, arrived)
        self._nominal = overwrite(self._nominal, command.velocity.array(), arrived)
        self._go = select(arrived, command.go, self._go)
        self._yaw_rate = select(arrived, command.yaw_rate, self._yaw_rate)

    def receive_order(self, velocity: Vec, now: float, arrived: Flag = True) -> None:
        """Take the mission's velocity, in the world frame. It overrules the agent and the floor."""
        arrived = np.full(len(self._order), arrived & is_usable(velocity))
        self._orders.accept(0.0, now, arrived)
        self._order = overwrite(self._order, velocity.array(), arrived)

    def receive_nearby(self, nearby: Array, stamp: float, now: float, arrived: Flag = True) -> None:
        """Take the nearest vehicles in reach, (N, K, 3), with NaN where there is nobody."""
        usable = self.inputs["nearby"].accept(stamp, now, arrived)
        if anyone(usable):
            self._advance(now)
            usable, nearby = np.broadcast_to(usable, len(nearby)), _usable_points(nearby)
            self._traffic.see(nearby, self.inputs["nearby"].heard_at, usable)

    def receive_sightings(self, seen: Array, age: float, now: float, arrived: Flag = True) -> None:
        """Take the team as a camera saw it `age` seconds ago, (N, size, 3), NaN for the unseen."""
        assert self._sightings is not None
        self._advance(now)
        self.inputs["nearby"].accept(0.0, now, arrived)
        turned = Vec.of(_usable_points(seen)).yawed(-age * np.reshape(self._yaw_rate, (-1, 1)))
        self._sightings.see(turned.array(), arrived)

    def receive_odometry(
        self, positions: Array, frames: Array, stamp: float, now: float, arrived: Flag = True
    ) -> None:
        """Take world positions, (N, 3), and the rotations from the agents' frames to the world."""
        self._advance(now)
        freshness = self._odometry
        finite = is_usable(Vec.of(positions)) & np.isfinite(frames).all(axis=(1, 2))
        usable = freshness.accept(stamp, now, arrived & finite)
        age = np.reshape(select(usable, now - freshness.heard_at, 0.0), (-1, 1))
        self._frames = overwrite(self._frames, frames, usable)
        since = self._in_world(self._velocity * age)
        self._positions = overwrite(self._positions, positions + since, usable)

    def expect_cloud(self, source: str) -> None:
        """Stop whenever this sensor is silent. It will do for the cloud that was needed."""
        if not self._expected:
            self.inputs.pop("obstacles", None)
        self._expected = True
        if source not in self.inputs:
            self.inputs[source] = Freshness(self._timeout)

    def receive_cloud(
        self, source: str, points: Array, stamp: float, now: float, arrived: Flag = True
    ) -> None:
        """Take points on obstacles, (N, M, 3), with NaN for none, from the sensor `source`."""
        self.expect_cloud(source)
        usable = self.inputs[source].accept(stamp, now, arrived)
        if anyone(usable):
            points = _usable_points(points)
            old = self._clouds.get(source, points)
            self._clouds[source] = (
                overwrite(old, points, usable) if old.shape == points.shape else points
            )

    def step(self, now: float) -> Command:
        """The allowed command that is nearest to the agent's, or to its detour."""
        self._advance(now)
        dt, self._stepped_at = max(now - self._stepped_at, 0.0), now
        limits, nominal, age = self.limits, self._nominal, np.zeros(len(self._sent))
        go = np.full(len(nominal), self._go & self.inputs["command"].is_fresh(now))
        headroom = self.headroom
        if anyone(ordered := self._orders.is_fresh(now)):
            turned = np.einsum("nij,ni->nj", self._frames, self._order)
            nominal = overwrite(nominal, turned, ordered)
            headroom = overwrite(headroom, np.array([-np.inf, 0.0]), ordered)
            go = np.where(ordered, self._odometry.is_fresh(now), go)
        for name, freshness in self.inputs.items():
            go &= freshness.is_fresh(now) | (name == "command")
            if name not in ("command", "odometry"):  # a position is carried forward instead
                age = np.maximum(age, np.minimum(now - freshness.heard_at, self._timeout))
        momentum = self._velocity * (1.0 + age[:, None] / limits.reaction_time)
        rest: list[Constraint] = []
        if limits.walled:
            rest.append(Geofence(self._positions, self._frames, headroom, limits))
        if clouds := self._obstacle_points():
            points = np.concatenate(clouds, axis=1)
            nominal = self.detour.steer(nominal, self._velocity, points, go, dt)
            rest.append(Clearance(points, momentum, limits))
        commands = np.empty_like(nominal)
        for rows, width in groups((self._sightings or self._traffic).scan):
            commands[rows] = self._filtered(rows, width, nominal, momentum, rest)
        self._sent = np.where(go[:, None], commands, 0.0)
        self._yaw_rate = self._yaw_rate * self.inputs["command"].is_fresh(now)
        return Command(Vec.of(self._sent), go, self._yaw_rate)

    def _filtered(
        self,
        rows: Array | slice,
        width: int,
        nominal: Array,
        momentum: Array,
        rest: list[Constraint],
    ) -> Array:
        """The safe commands of these vehicles, which see no more than `width` others."""
        limits, traffic = self.limits, self._sightings or self._traffic
        scan, velocities = (
            part(each[:, :width], rows) for each in (traffic.scan, traffic.velocities)
        )
        others = Separation(scan, velocities, part(self._recent, rows), limits, self._turning[rows])
        nominal = part(nominal, rows) + others.giving_way(self.buffer[rows])
        if limits.acceleration:
            nominal = governed(nominal, self._velocity[rows], limits)
        own: list[Any] = [SimpleNamespace(normals=c.normals[rows], gaps=c.gaps[rows]) for c in rest]
        return safe_commands(nominal, part(momentum, rows), others, own, limits)

    def _obstacle_points(self) -> list[Array]:
        clouds = list(self._clouds.values())
        if self._known:
            clouds.append(self._known.cloud(self._positions, self.limits.sight) @ self._frames)
        return clouds

    def _advance(self, now: float) -> None:
        """Fly the model of the vehicle on the last command."""
        dt, self._time = now - self._time, now
        if dt <= 0:
            return
        model, turned = self._model, self._yaw_rate * dt
        fading = self._turning * (self.limits.reaction_time / (self.limits.reaction_time + dt))
        self._turning = np.maximum(np.abs(self._yaw_rate), fading)
        moved = model.fly(Vec.of(self._sent), dt).array()
        self._traffic.move(moved, turned)
        if self._sightings:
            self._sightings.move(moved, turned, dt)
        if "odometry" in self.inputs:
            self._positions = self._positions + self._in_world(moved)
        if anyone(turned != 0):
            model.velocity = model.velocity.yawed(-turned)
            self._recent = Vec.of(self._recent).yawed(-turned).array()
        self._velocity = model.velocity.array()
        self._recent = low_pass(self._recent, self._velocity, dt, 2 * SMOOTHING)

    def _in_world(self, vectors: Array) -> Array:
        return np.einsum("nij,nj->ni", self._frames, vectors)


def _usable_points(points: Array) -> Array:
    """NaN for each point that is not finite, or absurdly far."""
    if (np.abs(points) > MAX_COORDINATE).any():
        return np.where(is_usable(Vec.of(points))[..., None], points, np.nan)
    return points
