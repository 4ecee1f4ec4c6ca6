"""Warnings on a task that asks more than the vehicles can fly."""

from collections.abc import Iterator

import numpy as np

from formation_ctrl.dynamics import flyable
from formation_ctrl.scenario.defaults import leaders_starts
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Vec

_LIKE_MILLISECONDS = 5.0  # s of lag or delay that no vehicle has


def dynamics_warnings(scenario: Scenario) -> Iterator[str]:
    """Warnings on the leader's speed, and on times that look like milliseconds."""
    able, leader, simulation = scenario.weakest, scenario.leader, scenario.simulation
    wanted = Vec(*leader.velocity)
    if (possible := flyable(wanted, able).norm()) < wanted.norm():
        yield (
            f"in the direction of leader.velocity, the weakest vehicle flies {possible:.2g} m/s at "
            "most, and may fall behind; slow the leader, or correct the dynamics section"
        )
    if leader.waypoints:
        known = [leaders_starts(scenario).mean(axis=0)] * (not scenario.interfaces)
        route, legs = scenario.route, np.diff([*known, *leader.waypoints], axis=0)
        if (slowest := route.speed_along(legs).min(initial=route.speed)) < 0.99 * leader.speed:
            yield (
                f"the route slows to {slowest:.2g} m/s, from leader.speed {leader.speed:g}, to "
                "keep within the weakest vehicle's dynamics.max_speed, max_climb and max_descent"
            )
    times = {"simulation.delay": simulation.delay, "simulation.lag": simulation.lag or 0.0}
    times |= {
        f"dynamics.{key}": getattr(able, key)
        for key in ("lag", "delay")
        if key in scenario.described
    }
    for key, seconds in times.items():
        if seconds >= _LIKE_MILLISECONDS:
            yield f"{key} is in seconds: for {seconds:g} ms, write {seconds / 1000:g}"
