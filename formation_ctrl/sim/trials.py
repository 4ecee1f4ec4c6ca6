"""The same scenario over many seeds."""

from dataclasses import dataclass

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.flight import simulate
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.vector import Array


@dataclass(frozen=True, eq=False)
class Trials:
    """The outcome of each seed."""

    seeds: tuple[int, ...]
    final_errors: Array  # m
    times_to_form: Array  # s; NaN where the team did not form

    @property
    def success_rate(self) -> float:
        return float(np.isfinite(self.times_to_form).mean())

    def percentile(self, percent: float) -> float | None:
        """Of the time to form, over the trials that formed; None if none did."""
        times = self.times_to_form[np.isfinite(self.times_to_form)]
        return float(np.percentile(times, percent)) if len(times) else None


def run_trials(
    scenario: Scenario, count: int, *, every: float = 0.1, progress: bool = False
) -> Trials:
    """Simulate `count` seeds, counting up from the scenario's own.

    >>> from formation_ctrl import load_scenario
    >>> run_trials(load_scenario("octahedron"), 2).success_rate
    1.0
    """
    if count < 1:
        raise InputError(f"trials: {count} is too few; ask for 1 or more")
    seeds = range(scenario.simulation.seed, scenario.simulation.seed + count)
    errors, times = [], []
    for seed in progress_bar(seeds, "trials", "trial", progress):
        run = simulate(scenario, seed=seed, every=every)
        errors.append(run.errors[-1])
        times.append(np.nan if run.time_to_form is None else run.time_to_form)
    return Trials(tuple(seeds), np.array(errors), np.array(times))
