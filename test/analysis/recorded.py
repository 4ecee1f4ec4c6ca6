"""Short flights for the tests of saved runs and pictures."""

from dataclasses import replace

import numpy as np

from formation_ctrl import load_scenario, simulate
from formation_ctrl.sim.run import Phase, Run
from formation_ctrl.sim.setup import set_up

POINTS = {"a": [0, 0, 1], "b": [2, 0, 1], "c": [0, 2, 1], "d": [1, 1, 3], "e": [2, 2, 2]}
GRAPH = {"b": ["a"], "c": ["a", "b"], "d": ["a", "b", "c"], "e": ["a", "b", "c"]}


def scenario_of(points=POINTS, formation=None, **sections):
    return load_scenario({"formation": {"points": points, **(formation or {})}, **sections})


def flown(points=POINTS, formation=None, duration=3, **sections):
    simulation = {"duration": duration, **sections.pop("simulation", {})}
    scenario = scenario_of(points, formation, simulation=simulation, **sections)
    return simulate(scenario), scenario


def eventful(folder, assign=False):
    """b is lost at 1 s, the shape doubles at 4 s, and b is back at 7 s."""
    rows = [f"{name},{2 * x},{2 * y},{2 * z}" for name, (x, y, z) in POINTS.items()]
    (folder / "larger.csv").write_text("\n".join(["name,x,y,z", *rows]))
    events = [
        {"at": 1, "lose": "b"},
        {"at": 4, "switch": folder / "larger.csv"},
        {"at": 7, "rejoin": "b"},
    ]
    return flown(
        formation={"neighbors": GRAPH},
        duration=8,
        simulation={"events": events},
        safety={"separation": 0.4, "assign": assign},
    )


def posed(scenario, frames):
    """A run through `frames`, 0.1 s apart, with the scenario's plan."""
    plan, positions = set_up(scenario).plan, np.array(frames, dtype=float)
    phases = (Phase(0, plan.points, plan.neighbors),)
    times = np.arange(len(positions)) / 10
    return Run(scenario.names, times, positions, phases, plan.orientation, 0.05)


def cut(run, count):
    return replace(run, times=run.times[:count], positions=run.positions[:count])
