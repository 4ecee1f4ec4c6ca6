"""The guard: sits between an agent and its vehicle, and keeps the vehicle clear."""

import numpy as np

from formation_ctrl.control.command import Command
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.safety.filter import Constraint, safe_commands
from formation_ctrl.safety.geofence import Geofence
from formation_ctrl.safety.limits import Limits
from formation_ctrl.safety.separation import Separation
from formation_ctrl.vector import Array, Flag, Scalar, Vec, anyone, overwrite, select


class Guard:
    """All that a guard does, for `count` vehicles. The guard node has one, the simulator many.

    Each vehicle's command is filtered from its own inputs alone, and is an order to stop while one
    of them is stale. Vectors are in the agent's frame unless said otherwise, and units are SI.
    """

    def __init__(self, limits: Limits, timeout: float, now: float, count: int = 1) -> None:
        self.limits = limits
        self.buffer = np.zeros(count)  # m beyond the separation, within which a vehicle gives way
        self.headroom = np.zeros((count, 2))  # m kept free below and above, for a leader's team
        needed = {"command": True, "nearby": limits.separation > 0, "odometry": limits.walled}
        self.inputs = {name: Freshness(timeout) for name, wanted in needed.items() if wanted}
        self._nominal = np.zeros((count, 3))
        self._go: Flag = False
        self._yaw_rate: Scalar = 0.0
        self._nearby = np.zeros((count, 0, 3))
        self._positions = np.zeros((count, 3))  # in the world, carried forward by the model
        self._frames = np.tile(np.eye(3), (count, 1, 1))
        self._velocity = np.zeros((count, 3))  # modelled from the commands, so free of noise
        self._sent = np.zeros((count, 3))
        self._time = now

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

    def step(self, now: float) -> Command:
        """The allowed command that is nearest to the agent's."""
        self._advance(now)
        limits, go = self.limits, np.full(len(self._sent), self._go)
        for freshness in self.inputs.values():
            go &= freshness.is_fresh(now)
        others = Separation(self._nearby, limits)
        rest: list[Constraint] = []
        if limits.walled:
            rest.append(Geofence(self._positions, self._frames, self.headroom, limits))
        momentum = self._velocity
        if "nearby" in self.inputs:
            age = np.where(go, now - self.inputs["nearby"].heard_at, 0.0)
            momentum = momentum * (1.0 + age[:, None] / limits.reaction_time)
        nominal = self._nominal + others.giving_way(self.buffer)
        commands = safe_commands(nominal, momentum, others, rest, limits)
        self._sent = np.where(go[:, None], commands, 0.0)
        self._yaw_rate = self._yaw_rate * self.inputs["command"].is_fresh(now)
        return Command(Vec.of(self._sent), go, self._yaw_rate)

    def _advance(self, now: float) -> None:
        """Fly the model of the vehicle, a first-order lag, on the last command."""
        dt, self._time = now - self._time, now
        if dt <= 0:
            return
        tau, surplus = self.limits.reaction_time, self._velocity - self._sent
        self._velocity = self._sent + surplus * np.exp(-dt / tau)
        if self.limits.walled:
            self._positions = self._positions + self._in_world(self._velocity * dt)
        if anyone(self._yaw_rate != 0):
            self._velocity = Vec.of(self._velocity).yawed(-self._yaw_rate * dt).array()

    def _in_world(self, vectors: Array) -> Array:
        return np.einsum("nij,nj->ni", self._frames, vectors)
