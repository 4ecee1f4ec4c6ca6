"""Every guard of a batch of teams, wired to its sensors."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from formation_ctrl.control.command import Command
from formation_ctrl.control.configuration import buffer_of, leader_headroom
from formation_ctrl.dynamics import of_rows
from formation_ctrl.planning.plan import Plan
from formation_ctrl.safety.guard import Guard
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.sensing import Sensing
from formation_ctrl.vector import Flag, anyone


class Guards:
    """Does for `Guard` what its node and topics would."""

    def __init__(self, scenario: Scenario, plans: Sequence[Plan], now: float) -> None:
        limits, self._size = scenario.limits, len(scenario.names)
        self._obstacles, mapped = scenario.obstacles, scenario.shares_poses
        known, sensed = (scenario.obstacles, False) if mapped else (None, bool(scenario.obstacles))
        count = self._size * len(plans)
        dynamics = of_rows(scenario.guard_dynamics, np.arange(count))
        self._alone, timeout = scenario.sensor.alone, scenario.settings.timeout
        sighted = self._size * self._alone
        self.guard = Guard(limits, timeout, now, count, known, sensed, dynamics, sighted)
        self._margins = cache(
            lambda plan: (buffer_of(plan, limits.separation, limits.squash), leader_headroom(plan))
        )
        self._has_mission = bool(scenario.mission)
        for team, plan in enumerate(plans):
            self.switch(team, plan, plan)

    def switch(self, team: int, plan: Plan, before: Plan) -> None:
        """Give one team's guards the margins of a new plan, which it may reach from `before`."""
        rows = slice(team * self._size, (team + 1) * self._size)
        buffer, headroom = self._margins(plan)
        self.guard.buffer[rows] = min(buffer, self._margins(before)[0])
        self.guard.headroom[rows] = 0.0
        self.guard.headroom[rows.start + plan.leader] = headroom

    def step(self, sensing: Sensing, nominal: Command, arrived: Flag, now: float) -> Command:
        """Filter the agents' commands."""
        guard = self.guard
        if "nearby" in guard.inputs and self._alone:
            values, stamp, arrives = sensing.sightings()
            if anyone(arrives):
                guard.receive_sightings(values, now - stamp, now, arrives)
        elif "nearby" in guard.inputs:
            values, stamp, arrives = sensing.nearby(guard.limits.reach)
            guard.receive_nearby(values, stamp, now, arrives)
        if "odometry" in guard.inputs or self._has_mission:
            (positions, stamp, arrives), frames = sensing.odometry()
            guard.receive_odometry(positions, frames, stamp, now, arrives)
        if "obstacles" in guard.inputs:
            points, stamp, arrives = sensing.cloud(self._obstacles, guard.limits.sight)
            guard.receive_cloud("obstacles", points, stamp, now, arrives)
        guard.receive_command(nominal, now, arrived)
        return guard.step(now)
