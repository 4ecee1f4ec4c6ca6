"""The same scenario over many seeds."""

from dataclasses import dataclass

import numpy as np

from formation_ctrl.control.laws.base import Law
from formation_ctrl.errors import InputError
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.flight import fly_batch, sampled_steps
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.sensors.base import SensorModel
from formation_ctrl.sim.setup import set_up
from formation_ctrl.sim.vehicles.base import VehicleModel
from formation_ctrl.vector import Array

_AGENTS_AT_ONCE = 8_000  # more would fall out of the processor's cache
_SAMPLES_AT_ONCE = 5_000_000


@dataclass(frozen=True, eq=False)
class Trials:
    """The outcome of each seed."""

    seeds: tuple[int, ...]
    final_errors: Array  # m
    times_to_form: Array  # s, or to finish a mission; NaN where the run has not `succeeded`

    @property
    def success_rate(self) -> float:
        """The share of the trials that formed, flew their route and kept their safety limits."""
        return float(np.isfinite(self.times_to_form).mean())

    def percentile(self, percent: float) -> float | None:
        """Of the time to form, over the trials that formed; None if none did."""
        times = self.times_to_form[np.isfinite(self.times_to_form)]
        return float(np.percentile(times, percent)) if len(times) else None


def run_trials(
    scenario: Scenario,
    count: int,
    *,
    every: float = 0.1,
    progress: bool = False,
    law: Law | None = None,
    sensor: SensorModel | None = None,
    vehicle: VehicleModel | None = None,
) -> Trials:
    """Simulate `count` seeds, counting up from the scenario's own.

    They fly as one batch, and each comes out as it would from `simulate` with the same arguments.

    >>> from formation_ctrl import load_scenario
    >>> run_trials(load_scenario("octahedron"), 2).success_rate
    1.0
    """
    if count < 1:
        raise InputError(f"trials: {count} is too few; ask for 1 or more")
    parts, size = Parts(law, sensor, vehicle), len(scenario.names)
    seeds = range(scenario.simulation.seed, scenario.simulation.seed + count)
    samples = len(sampled_steps(scenario, every)) * size
    at_once = max(min(_AGENTS_AT_ONCE // size, _SAMPLES_AT_ONCE // samples), 1)
    firsts = range(0, count, at_once)
    errors, times = [], []
    for first in progress_bar(firsts, "trials", "batch", progress and len(firsts) > 1):
        setups = [set_up(scenario, seed) for seed in seeds[first : first + at_once]]
        for run in fly_batch(scenario, setups, every, progress and len(firsts) == 1, parts):
            errors.append(run.errors[-1])
            took = run.times[-1] if run.steps else run.time_to_form
            times.append(took if run.succeeded else np.nan)
    return Trials(tuple(seeds), np.array(errors), np.array(times))
