"""A large batch of agents, stepped in blocks that fit the processor's cache."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from formation_ctrl.control.agent import Agent
from formation_ctrl.control.command import Command
from formation_ctrl.control.laws.base import Law
from formation_ctrl.control.selector import NeighborSelector
from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.dynamics import Dynamics, of_rows
from formation_ctrl.vector import Array, Flag, Vec, share

BLOCK = 16_000  # agents at most


class AgentBlocks:
    """Does what one `Agent` for the whole batch would, and takes the same arguments.

    Blocks also skip more work: only those with a leader or first follower pay for these roles.
    """

    def __init__(
        self,
        configs: Sequence[AgentConfig],
        settings: Settings,
        now: float,
        law: Law | None,
        dynamics: Dynamics,
        approach_speed: float = 0.0,
    ) -> None:
        self._size = size = ceil(len(configs) / ceil(len(configs) / BLOCK))
        self._blocks = [
            (
                rows,
                Agent(
                    configs[rows],
                    settings,
                    now,
                    law,
                    of_rows(dynamics, np.arange(len(configs))[rows]),
                    approach_speed,
                ),
            )
            for first in range(0, len(configs), size)
            for rows in [slice(first, min(first + size, len(configs)))]
        ]

    @property
    def listened(self) -> Array:
        """How many of its slots each agent listens to."""
        return self._joined([agent.neighbors.listened for _, agent in self._blocks])

    @property
    def rewired(self) -> list[int]:
        """Who took other neighbours at the last step."""
        return [rows.start + at for rows, agent in self._blocks for at in agent.rewired]

    def selector(self, row: int) -> NeighborSelector:
        """One agent's choice of neighbours."""
        return self._blocks[row // self._size][1].neighbors.selectors[row % self._size]

    def configure(self, configs: dict[int, AgentConfig], now: float, duration: float) -> None:
        """See `Agent.configure`."""
        for rows, agent in self._blocks:
            own = {at - rows.start: c for at, c in configs.items() if rows.start <= at < rows.stop}
            if own:
                agent.configure(own, now, duration)

    def enable(self, enabled: bool, which: Flag) -> None:
        """See `Agent.enable`."""
        for rows, agent in self._blocks:
            agent.enable(enabled, share(which, rows))

    def set_velocity(self, velocity: Vec) -> None:
        """Set `Agent.velocity`."""
        for rows, agent in self._blocks:
            agent.velocity = share(velocity, rows)

    def receive(self, slot: int, value: Vec, stamp: float, now: float, arrived: Flag) -> None:
        """See `Agent.receive`."""
        for rows, agent in self._blocks:
            if slot < len(agent.neighbors.inputs):
                agent.receive(slot, share(value, rows), stamp, now, share(arrived, rows))

    def steer(self, velocity: Vec, now: float, arrived: Flag = True) -> None:
        """See `Agent.steer`."""
        for rows, agent in self._blocks:
            agent.steer(share(velocity, rows), now, share(arrived, rows))

    def turn(self, rate: float, now: float, arrived: Flag) -> None:
        """See `Agent.turn`."""
        for rows, agent in self._blocks:
            agent.turn(rate, now, share(arrived, rows))

    def step(self, now: float) -> Command:
        """See `Agent.step`."""
        velocities, go, yaw_rates = zip(
            *(agent.step(now) for _, agent in self._blocks), strict=True
        )
        velocity = Vec(*(self._joined([getattr(v, axis) for v in velocities]) for axis in "xyz"))
        return Command(velocity, self._joined(go), self._joined(yaw_rates))

    def _joined(self, parts: Sequence[Any]) -> Any:
        if len(parts) == 1:
            return parts[0]
        sizes = (rows.stop - rows.start for rows, _ in self._blocks)
        return np.concatenate([*map(np.broadcast_to, parts, sizes)])
