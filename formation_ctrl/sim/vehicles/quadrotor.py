"""RotorPy's Crazyflie, flown by its own velocity controller."""

from math import ceil, sqrt

import numpy as np

from formation_ctrl.dynamics import Dynamics
from formation_ctrl.errors import InputError
from formation_ctrl.sim.vehicles.base import VehicleModel
from formation_ctrl.vector import Array

_STEP = 0.01  # s, the period of the on-board controller
# RotorPy asks for 10 m/s² per m/s of velocity error, without bound, so a step down would turn the
# vehicle over. As in an autopilot, the set-point stays within this of the present velocity.
_MAX_VELOCITY_ERROR = 0.5  # m/s


class Quadrotors(VehicleModel):
    """Rigid bodies with rotor dynamics and drag. Needs the extra `quadrotor`."""

    dynamics = Dynamics(lag=0.3, max_acceleration=4.0)

    def start(self, positions: Array) -> None:
        """See `VehicleModel.start`."""
        try:
            from rotorpy.vehicles.crazyflie_params import quad_params
            from rotorpy.vehicles.multirotor import Multirotor
        except ImportError:
            raise InputError(
                "simulation.vehicle: quadrotor needs RotorPy; install this package's extra "
                "`quadrotor`, or run: pip install rotorpy"
            ) from None
        self._model = Multirotor(quad_params, control_abstraction="cmd_vel")
        hover = sqrt(quad_params["mass"] * self._model.g / (4 * quad_params["k_eta"]))
        self._states = [
            {
                "x": position.copy(),
                "v": np.zeros(3),
                "q": np.array([0.0, 0.0, 0.0, 1.0]),
                "w": np.zeros(3),
                "wind": np.zeros(3),
                "rotor_speeds": np.full(4, hover),
            }
            for position in positions
        ]

    def step(self, commands: Array, dt: float) -> Array:
        """See `VehicleModel.step`."""
        count = max(ceil(dt / _STEP - 0.25), 1)
        # Left to choose, the solver spends most of its time on finding a first step.
        self._model.integrator_kwargs = {"method": "RK23", "first_step": dt / count}
        for vehicle, command in enumerate(commands):
            state = self._states[vehicle]
            for _ in range(count):
                error = command - state["v"]
                error *= _MAX_VELOCITY_ERROR / max(
                    float(np.linalg.norm(error)), _MAX_VELOCITY_ERROR
                )
                state = self._model.step(state, {"cmd_v": state["v"] + error}, dt / count)
            self._states[vehicle] = state
        return np.array([state["x"] for state in self._states])


PLUGIN = Quadrotors
