"""Fly a team of drones into a 3D shape from relative positions alone.

The public Python interface is what `__all__` lists here, `formation_ctrl.plugins` and
`formation_ctrl.theory`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from formation_ctrl.errors import InputError, StepError

if TYPE_CHECKING:
    from formation_ctrl.ros.team import connect
    from formation_ctrl.scenario.loader import load_scenario
    from formation_ctrl.scenario.model import Scenario
    from formation_ctrl.sim.flight import simulate
    from formation_ctrl.sim.run import Run
    from formation_ctrl.sim.trials import Trials, run_trials

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Run",
    "Scenario",
    "StepError",
    "Trials",
    "connect",
    "load_scenario",
    "run_trials",
    "simulate",
]

# Imported on first use, so that an agent process does not load SciPy.
_HOMES = {
    "connect": "ros.team",
    "load_scenario": "scenario.loader",
    "Scenario": "scenario.model",
    "simulate": "sim.flight",
    "Run": "sim.run",
    "Trials": "sim.trials",
    "run_trials": "sim.trials",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
