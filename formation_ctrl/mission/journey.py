"""The leader's way through one `go`, or through several with changes of shape between them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from formation_ctrl.control.route import RouteFollower
from formation_ctrl.errors import StepError
from formation_ctrl.mission.crew import SILENCE, Status
from formation_ctrl.mission.reshaping import CHANGES, Figure
from formation_ctrl.scenario.defaults import settling_time
from formation_ctrl.scenario.model import Scenario, Step
from formation_ctrl.vector import Array

PATIENCE = 3.0  # times as long as a climb or a route should take


class Journey:
    """Steers `leader` through the `go` that `steps` begin with, and on until it must stop."""

    def __init__(
        self, scenario: Scenario, steps: Sequence[Step], figure: Figure, leader: int, now: Status
    ) -> None:
        legs = _legs(scenario, steps, figure)
        self.leader = leader
        self.route = replace(scenario.route, waypoints=np.concatenate([s.waypoints for s in legs]))
        self.ends = np.cumsum([len(step.waypoints) for step in legs]).tolist()  # of the legs ahead
        self._follower = RouteFollower(self.route, SILENCE, scenario.settings.planar)
        self._began = now.time
        self._allowed = PATIENCE * self.route.duration(now.positions[leader])
        self._allowed += settling_time(scenario, figure.plan.points) * (2 * len(legs) - 1)

    @property
    def is_leg_done(self) -> bool:
        """Whether the present `go` is flown."""
        if len(self.ends) == 1:
            return bool(self._follower.is_spent[0])
        return bool(self._follower.passed[0] >= self.ends[0])

    def velocity(self, status: Status, flying: Array, places: Array, busy_for: float) -> Array:
        """The leader's, in the world frame. It takes `busy_for` s at least to its next waypoint."""
        follower, leader = self._follower, self.leader
        own = status.positions[[leader]]
        if status.time - self._began > self._allowed:
            left = follower.left(own)[0]
            raise StepError(f"{left:.3g} m of the route are left after {self._allowed:.0f} s")
        distances = np.where(flying, np.linalg.norm(status.positions - own, axis=1), np.nan)
        follower.hear_team(distances[None], np.linalg.norm(places - places[leader], axis=1))
        if busy_for > 0:
            way = np.linalg.norm(self.route.waypoints[follower.passed[0]] - own)
            follower.pace = np.minimum(follower.pace, way / busy_for / self.route.speed)
        follower.hear_leader(True, status.time)
        velocity, _ = follower.step(own, status.time, status.time, bool(flying[leader]))
        return velocity.array()[0] * flying[leader]


def _legs(scenario: Scenario, steps: Sequence[Step], figure: Figure | None) -> list[Step]:
    legs = [steps[0]]
    for before, step in pairwise(steps):
        if step.action in CHANGES and figure:
            figure = figure.after(step, scenario)
        elif step.action == "go" and before.action in CHANGES and figure:
            legs.append(step)
        else:
            break
    return legs
