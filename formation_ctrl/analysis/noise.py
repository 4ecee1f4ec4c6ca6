"""How much of the sensors' noise shows in the shape."""

from dataclasses import replace
from math import ceil, inf

import numpy as np

from formation_ctrl.analysis.checks.stability import loops_of
from formation_ctrl.fit import shape_errors
from formation_ctrl.safety.obstacles import Obstacles
from formation_ctrl.scenario.model import Leader, Safety, Scenario, Sensor, Wind
from formation_ctrl.sim.loop import Loop
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.setup import Setup

NOISY = 5.0  # a gain above this deserves a warning

_PROBE, _MOST_NOISE = 0.005, 0.02  # of the longest edge, and m; no filter heeds a far smaller one
_AVERAGED = 30.0  # time constants, after one more for each level of depth
_FINEST_STEP = 0.04  # of the shortest time constant; finer sampling only averages noise away
_MOST_STEPS = 4000
_SAMPLES = 100
_AGENTS = 50  # a small team flies in several copies, which steadies the figure at little cost
_NEVER = 1e9  # s


def noise_gain(scenario: Scenario, setup: Setup, progress: bool = False) -> float:
    """Steady shape error over the noise's standard deviation, from a short flight in formation."""
    plan, simulation, period = setup.plan, scenario.simulation, 1 / scenario.settings.rate
    rates = [rate for loop in loops_of(scenario, plan, setup.compasses) for rate in loop.rates]
    dt = max(period, _FINEST_STEP / max(rates))
    noise = min(_PROBE * plan.longest_edge, _MOST_NOISE)
    probing = replace(
        simulation,
        noise=noise,
        delay=scenario.sensing_delay,
        dropout=0.0,
        vehicle="lag" if scenario.weakest.lag else "integrator",
        lag=None,
        wind=Wind(),
        events=(),
    )
    # A measurement that is used for several steps counts as often.
    repeats = 1 + 2 * (scenario.sensing_delay - simulation.delay) / period
    settings = replace(
        scenario.settings, rate=1 / dt, timeout=_NEVER, patience=inf, view=0.0, gentle_start=False
    )
    scenario = replace(
        scenario,
        settings=settings,
        simulation=probing,
        leader=Leader(),
        mission=(),
        safety=Safety(),
        sensor=Sensor(),
        obstacles=Obstacles(),
    )
    centred = plan.points - plan.points.mean(axis=0)
    teams = ceil(_AGENTS / len(centred))
    setups = [replace(setup, seed=seed, start=centred) for seed in range(teams)]
    flight = Loop(scenario, setups, Parts())
    constants = plan.depth + _AVERAGED
    steps = int(np.clip(constants / (np.median(rates) * dt), 2 * _SAMPLES, _MOST_STEPS))
    sampled = set(np.linspace(steps * plan.depth / constants, steps - 1, _SAMPLES).astype(int))
    errors = []
    for step in progress_bar(range(steps), "noise gain", "step", progress):
        flight.step()
        if step in sampled:
            positions = flight.positions.reshape(teams, -1, 3)
            errors.append(shape_errors(centred, positions, plan.orientation))
    return float(np.sqrt(np.mean(np.square(errors)) * repeats * period / dt) / noise)
