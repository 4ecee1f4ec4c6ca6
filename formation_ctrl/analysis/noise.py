"""How much of the sensors' noise shows in the shape."""

from dataclasses import replace

import numpy as np

from formation_ctrl.analysis.checks.stability import loops_of
from formation_ctrl.fit import shape_error
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.setup import Setup
from formation_ctrl.sim.team import Team
from formation_ctrl.sim.world import World
from formation_ctrl.vector import ZERO

NOISY = 5.0  # a gain above this deserves a warning

_PROBE = 1e-6  # of the longest edge, so that the response is linear
_AVERAGED = 30.0  # time constants, after one more for each level of depth
_FINEST_STEP = 0.04  # of the shortest time constant; finer sampling only averages noise away
_MOST_STEPS = 4000
_SAMPLES = 100


def noise_gain(scenario: Scenario, setup: Setup, progress: bool = False) -> float:
    """Steady shape error over the noise's standard deviation, from a short flight in formation."""
    plan, simulation, period = setup.plan, scenario.simulation, 1 / scenario.settings.rate
    rates = [rate for loop in loops_of(scenario, plan, setup.compasses) for rate in loop.rates]
    dt = max(period, _FINEST_STEP / max(rates))
    noise, lag = _PROBE * plan.longest_edge, simulation.vehicle_lag
    probing = replace(
        simulation,
        noise=noise,
        delay=scenario.sensing_delay,
        dropout=0.0,
        vehicle="lag" if lag else "integrator",
        lag=lag,
    )
    # A measurement that is used for several steps counts as often.
    repeats = 1 + 2 * (scenario.sensing_delay - simulation.delay) / period
    scenario = replace(scenario, simulation=probing)
    centred = plan.points - plan.points.mean(axis=0)
    world = World(scenario, replace(setup, seed=0, start=centred))
    team = Team(scenario, plan, setup.compasses, 0.0)
    constants = plan.depth + _AVERAGED
    steps = int(np.clip(constants / (np.median(rates) * dt), 2 * _SAMPLES, _MOST_STEPS))
    sampled = set(np.linspace(steps * plan.depth / constants, steps - 1, _SAMPLES).astype(int))
    errors = []
    for step in progress_bar(range(steps), "noise gain", "step", progress):
        world.advance(team.step(world, ZERO, dt)[0], dt)
        if step in sampled:
            errors.append(shape_error(centred, world.positions, plan.orientation))
    return float(np.sqrt(np.mean(np.square(errors)) * repeats * period / dt) / noise)
