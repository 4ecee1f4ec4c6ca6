"""Whether `identify` finds a vehicle's lag, and the team then flies without an alarm."""

from argparse import ArgumentParser
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml

from benchmarks.shapes import print_table
from formation_ctrl import load_scenario, simulate
from formation_ctrl.analysis.identify import dynamics_section, identify
from formation_ctrl.analysis.run_file import read_run
from formation_ctrl.analysis.saved_run import save_run
from formation_ctrl.dynamics import PRESETS, Dynamics
from formation_ctrl.plugins import VehicleModel
from formation_ctrl.sim.flight import fly
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up
from formation_ctrl.sim.vehicles.lag import Lagging
from formation_ctrl.sim.vehicles.multirotor import Multirotor
from formation_ctrl.sim.vehicles.quadrotor import Quadrotors
from formation_ctrl.vector import Array

_POINTS = [[0, 0, 10], [-4, 2, 10], [-4, -2, 10], [-3, 0, 13]]
_NOISE = 0.01  # m, on the poses and in the record


class Unknown(VehicleModel):
    """A vehicle that the scenario's `dynamics` neither describes nor changes."""

    def __init__(self, model: VehicleModel, dynamics: Dynamics | None = None) -> None:
        self._model = model
        if dynamics:
            model.dynamics = dynamics

    def start(self, positions: Array) -> None:
        self._model.start(positions)

    def step(self, commands: Array, dt: float) -> Array:
        return self._model.step(commands, dt)


MODELS: dict[str, Callable[[], VehicleModel]] = {
    "`lag`": lambda: Unknown(Lagging(), Dynamics(0.3, 0.1)),
    "`multirotor`, as `px4`": lambda: Unknown(Multirotor(), PRESETS["px4"]),
    "`multirotor`, slow": lambda: Unknown(Multirotor(), Dynamics(1.1, 0.15, 1.2, 1.0, 0.7, 1.5)),
    "`quadrotor` (RotorPy)": lambda: Unknown(Quadrotors()),
}


def step_response(vehicle: VehicleModel) -> tuple[float, float]:
    """The lag and the delay in a level step of 0.3 m/s. The delay ends with the first motion."""
    step = 0.01
    vehicle.start(np.array([[0.0, 0.0, 10.0]]))
    way = [vehicle.step(np.array([[0.3, 0.0, 0.0]]), step)[0, 0] for _ in range(300)]
    shares = np.diff(way, prepend=0.0) / step / 0.3
    delay = np.argmax(np.abs(shares) > 1e-9) * step
    return (np.argmax(shares >= 1 - 1 / np.e) + 0.5) * step - delay, delay


def team(seed: int, gusts: float, dynamics: Any) -> Any:
    simulation = {"duration": 30, "noise": _NOISE, "seed": seed, "wind": {"gusts": gusts}}
    return load_scenario(
        {
            "formation": {"points": _POINTS, "leader": "d1"},
            "dynamics": dynamics,
            "sensor": {"kind": "poses"},
            "safety": {"separation": 1},
            "control": {"max_speed": 2},
            "leader": {"waypoints": [[8, 0, 10], [8, 6, 11]], "speed": 1},
            "simulation": {**simulation, "start": (1.5 * np.array(_POINTS)).tolist()},
        }
    )


def trial(make: Callable[[], VehicleModel], seed: int, gusts: float) -> tuple[list[float], int]:
    """The lags that are found in one flight, and the alarms in another that is told of them."""
    scenario = team(seed, gusts, {"lag": 0.6, "delay": 0.1, "max_acceleration": 2})
    run = fly(scenario, set_up(scenario), 0.1, False, Parts(vehicle=make()), commands=True)
    noise = np.random.default_rng(seed).normal(0.0, _NOISE, run.positions.shape)
    with TemporaryDirectory() as folder:
        save_run(replace(run, positions=run.positions + noise), Path(folder, "run.csv"))
        fits = identify(read_run(Path(folder, "run.csv"), commands=True))
    if not fits:
        return [], 0
    section = yaml.safe_load(dynamics_section(run.names, fits))["dynamics"]
    again = simulate(team(seed + 100, gusts, section), vehicle=make())
    return [fit.lag for fit in fits.values()], len([*again.faults, *again.advice, *again.breaches])


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds, rows = range(parser.parse_args().seeds), []
    for name, make in MODELS.items():
        lag, _ = step_response(make())
        for gusts in (0.0, 0.1):
            found, alarms = zip(*(trial(make, seed, gusts) for seed in seeds), strict=True)
            lags = [each for some in found for each in some]
            span = f"{min(lags):.2f} to {max(lags):.2f} s" if lags else ""
            told = f"{sum(map(bool, found))} of {len(seeds)}"
            rows.append((name, f"{gusts:g} m/s", f"{lag:.2f} s", span, told, str(sum(alarms))))
    print_table(("Vehicle", "Gusts", "Its lag", "Found", "Flights that told", "Alarms"), rows)


if __name__ == "__main__":
    main()
