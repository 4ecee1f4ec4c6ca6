"""Every vehicle's guard, run as one batch."""

import numpy as np

from formation_ctrl.control.configuration import buffer_of, leader_clearance
from formation_ctrl.planning.plan import Plan
from formation_ctrl.safety.filter import Guard, Surroundings
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.world import World
from formation_ctrl.vector import Array


class Guards:
    """Holds what the guard nodes would: each one's latest scan."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        count = len(plan.names)
        self._timeout = scenario.settings.timeout
        self._guard = Guard(scenario.limits, count)
        self._nearby = np.zeros((count, 0, 3))
        self._scanned_at = np.full(count, -np.inf)
        self.brief(plan)

    def brief(self, plan: Plan) -> None:
        self._guard.buffer = buffer_of(plan, self._guard.limits.separation)
        self._guard.clearance[:] = 0.0
        self._guard.clearance[plan.leader] = leader_clearance(plan)

    def step(self, world: World, nominal: Array, go: Array, dt: float) -> Array:
        limits, age = self._guard.limits, np.zeros(len(nominal))
        if limits.separation > 0:
            nearby, arrives = world.scan(limits.reach)
            if self._nearby.size:
                nearby[~arrives] = self._nearby[~arrives]
            self._nearby, self._scanned_at[arrives] = nearby, world.time
            age = world.time - self._scanned_at
        fresh = age <= self._timeout
        around = Surroundings(
            self._nearby, np.where(fresh, age, 0.0), world.positions, world.frames
        )
        return self._guard.step(nominal, around, go & fresh, dt)
