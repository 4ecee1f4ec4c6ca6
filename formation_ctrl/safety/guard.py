"""The guard: sits between an agent and its vehicle, and keeps the vehicle clear."""

import numpy as np

from formation_ctrl.control.command import Command
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.estimation.range_rate import RangeRates
from formation_ctrl.safety.clearance import Clearance
from formation_ctrl.safety.detour import Detour
from formation_ctrl.safety.filter import Constraint, governed, safe_commands
from formation_ctrl.safety.geofence import Geofence
from formation_ctrl.safety.limits import RATE_WINDOW, Limits
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.safety.separation import Separation
from formation_ctrl.vector import Array, Flag, Scalar, Vec, anyone, overwrite, select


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
    ) -> None:
        """`known` obstacles are in the world frame. A cloud is needed once one has come."""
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
        self._clouds: dict[str, Array] = {}
        self._rates = RangeRates(RATE_WINDOW)
        self._yaw = np.zeros(count)  # rad that the frame has turned, by the commands
        self._yaw_at_scan = self._yaw
        self._stepped_at = now
        self._nominal = np.zeros((count, 3))
        self._go: Flag = False
        self._yaw_rate: Scalar = 0.0
        self._nearby = np.zeros((count, 0, 3))
        self._positions = np.zeros((count, 3))  # in the world, carried forward by the model
        self._frames = np.tile(np.eye(3), (count, 1, 1))
        self._velocity = np.zeros((count, 3))  # modelled from the commands, so free of noise
        self._sent = np.zeros((count, 3))
        self._time = now

    @property
    def sees_obstacles(self) -> bool:
        """Whether it has been told of obstacles, or has a sensor for them."""
        return bool(self._known or self._clouds)

    def receive_command(self, command: Command, now: float, arrived: Flag = True) -> None:
        """Take the agent's nominal command."""
        self._advance(now)
        self.inputs["command"].accept(0.0, now, arrived)
        self._nominal = overwrite(self._nominal, command.velocity.array(), arrived)
        self._go = select(arrived, command.go, self._go)
        self._yaw_rate = select(arrived, command.yaw_rate, self._yaw_rate)

    def receive_nearby(self, nearby: Array, stamp: float, now: float, arrived: Flag = True) -> None:
        """Take the nearest vehicles in reach, (N, K, 3), with NaN where there is nobody."""
        usable = self.inputs["nearby"].accept(stamp, now, arrived)
        if anyone(usable):
            same_width = nearby.shape == self._nearby.shape
            self._nearby = overwrite(self._nearby, nearby, usable) if same_width else nearby
            self._advance(now)
            self._yaw_at_scan = np.where(usable, self._yaw, self._yaw_at_scan)
            self._rates.add(now, self._nearby, self.inputs["nearby"].heard_at, self._yaw_at_scan)

    def receive_odometry(
        self, positions: Array, frames: Array, stamp: float, now: float, arrived: Flag = True
    ) -> None:
        """Take world positions, (N, 3), and the rotations from the agents' frames to the world."""
        self._advance(now)
        freshness = self.inputs["odometry"]
        usable = freshness.accept(stamp, now, arrived)
        age = np.reshape(select(usable, now - freshness.heard_at, 0.0), (-1, 1))
        self._frames = overwrite(self._frames, frames, usable)
        since = self._in_world(self._velocity * age)
        self._positions = overwrite(self._positions, positions + since, usable)

    def receive_cloud(
        self, source: str, points: Array, stamp: float, now: float, arrived: Flag = True
    ) -> None:
        """Take points on obstacles, (N, M, 3), with NaN for none, from the sensor `source`."""
        if not self._clouds and source != "obstacles":  # a scan will do for the cloud that it needs
            self.inputs.pop("obstacles", None)
        usable = self.inputs.setdefault(source, Freshness(self._timeout)).accept(
            stamp, now, arrived
        )
        if anyone(usable):
            old = self._clouds.get(source, points)
            self._clouds[source] = (
                overwrite(old, points, usable) if old.shape == points.shape else points
            )

    def step(self, now: float) -> Command:
        """The allowed command that is nearest to the agent's, or to its detour."""
        self._advance(now)
        dt, self._stepped_at = max(now - self._stepped_at, 0.0), now
        limits, go, age = self.limits, np.full(len(self._sent), self._go), np.zeros(len(self._sent))
        for name, freshness in self.inputs.items():
            go &= freshness.is_fresh(now)
            if name not in ("command", "odometry"):  # a position is carried forward instead
                age = np.maximum(age, np.minimum(now - freshness.heard_at, self._timeout))
        momentum = self._velocity * (1.0 + age[:, None] / limits.reaction_time)
        nominal = self._nominal
        rest: list[Constraint] = []
        if limits.walled:
            rest.append(Geofence(self._positions, self._frames, self.headroom, limits))
        if clouds := self._obstacle_points():
            points = np.concatenate(clouds, axis=1)
            nominal = self.detour.steer(nominal, self._velocity, points, go, dt)
            rest.append(Clearance(points, momentum, limits))
        others = Separation(self._nearby, limits)
        nominal = nominal + others.giving_way(self.buffer)
        if limits.acceleration:
            nominal = governed(nominal, self._velocity, limits)
        others.allow_for_motion(nominal, momentum, self._rates.of)
        commands = safe_commands(nominal, momentum, others, rest, limits)
        self._sent = np.where(go[:, None], commands, 0.0)
        self._yaw_rate = self._yaw_rate * self.inputs["command"].is_fresh(now)
        return Command(Vec.of(self._sent), go, self._yaw_rate)

    def _obstacle_points(self) -> list[Array]:
        known = [self._known.cloud(self._positions) @ self._frames] if self._known else []
        return [*self._clouds.values(), *known]

    def _advance(self, now: float) -> None:
        """Fly the model of the vehicle, a first-order lag, on the last command."""
        dt, self._time = now - self._time, now
        if dt <= 0:
            return
        tau, surplus = self.limits.reaction_time, self._velocity - self._sent
        self._velocity = self._sent + surplus * np.exp(-dt / tau)
        if "odometry" in self.inputs:
            self._positions = self._positions + self._in_world(self._velocity * dt)
        if anyone(self._yaw_rate != 0):
            self._velocity = Vec.of(self._velocity).yawed(-self._yaw_rate * dt).array()
            self._yaw = self._yaw + self._yaw_rate * dt

    def _in_world(self, vectors: Array) -> Array:
        return np.einsum("nij,nj->ni", self._frames, vectors)
