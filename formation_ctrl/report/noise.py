"""How much of the sensors' noise shows in the shape."""

from dataclasses import replace

import numpy as np

from formation_ctrl.formation.fit import shape_error
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import Setup
from formation_ctrl.sim.team import Team
from formation_ctrl.sim.world import World
from formation_ctrl.vector import ZERO

_PROBE = 1e-6  # of the longest edge, so that the response is linear
_AVERAGED = 15.0  # time constants, after one more for each level of depth
_MOST_STEPS = 4000
_SAMPLES = 50


def noise_gain(scenario: Scenario, setup: Setup) -> float:
    """Steady shape error over the noise's standard deviation, from a short flight in formation."""
    plan, dt = setup.plan, 1 / scenario.settings.rate
    noise, simulation = _PROBE * plan.longest_edge, scenario.simulation
    lag = simulation.vehicle_lag
    vehicle = "lag" if lag else "integrator"
    probing = replace(simulation, noise=noise, dropout=0.0, vehicle=vehicle, lag=lag)
    scenario = replace(scenario, simulation=probing)
    centred = plan.points - plan.points.mean(axis=0)
    world = World(scenario, replace(setup, seed=0, start=centred))
    team = Team(scenario, plan, setup.compasses, 0.0)
    constants = plan.depth + _AVERAGED
    steps = int(np.clip(constants / (scenario.gains.gain * dt), 2 * _SAMPLES, _MOST_STEPS))
    sampled = set(np.linspace(steps * plan.depth / constants, steps - 1, _SAMPLES).astype(int))
    errors = []
    for step in range(steps):
        world.advance(team.step(world, ZERO, dt)[0], dt)
        if step in sampled:
            errors.append(shape_error(centred, world.positions, plan.orientation))
    return float(np.sqrt(np.mean(np.square(errors))) / noise)
