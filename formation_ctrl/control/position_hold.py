"""Keeping a vehicle that is told to stay where it is in its place, against wind and downwash."""

import numpy as np

from formation_ctrl.vector import Array

_LOOP = 0.5  # the gain times the reaction time, for a phase margin of about 60°
_COASTING = 3.0  # reaction times after its last command, by which it has come to rest


class PositionHold:
    """A PI loop on the position of `count` vehicles. Arrays are (N, 3), in SI units."""

    def __init__(self, count: int, reaction_time: float) -> None:
        self._gain, self._coasting = _LOOP / reaction_time, _COASTING * reaction_time
        self._still_for = np.zeros(count)
        self._places, self._integrals = np.zeros((2, count, 3))

    def velocities(self, positions: Array, still: Array, dt: float) -> Array:
        """The commands for the vehicles that are told to stay `still`, and zero for the rest."""
        self._still_for = np.where(still, self._still_for + dt, 0.0)
        holding = (self._still_for > self._coasting)[:, None]
        self._places = np.where(holding, self._places, positions)
        feedback = self._gain * (self._places - positions)
        # A quarter of the gain damps the integral term critically.
        self._integrals = holding * (self._integrals + feedback * (self._gain / 4 * dt))
        return feedback + self._integrals
