"""Where each vehicle's own frame starts in the common one, as that changes between flights."""

import numpy as np

from formation_ctrl.vector import Array

# A tracker's frame cannot move. A vehicle's own estimator counts from where it was started, which
# is either shared by the team, or its own origin.
KINDS = ("tracked", "shared", "own")

LOST = (
    "its pose has returned to zero, as after a restart, so its origin is not known; switch it on "
    "at its origin, or correct vehicles.origins, and start the nodes again"
)

_SAME_PLACE = 3.0  # m; a satellite fix wanders this far while its vehicle stands


class Origins:
    """Follows the origins of `count` vehicles. Arrays are (N, 3), in m along the common axes.

    A vehicle that stands does not move, so what its pose does meanwhile is a change of its origin.

    Attributes:
        anew: its last pose was the first from a new place.
        lost: it counts from a new place, and nothing says where that is.
    """

    def __init__(self, count: int, kind: str, tolerance: float, timeout: float) -> None:
        self.anew, self.lost = np.zeros((2, count), dtype=bool)
        self._given, self._shifts, self._last, self._lost_at = np.zeros((4, count, 3))
        self._kind, self._tolerance, self._timeout = kind, tolerance, timeout
        self._heard_at = np.full(count, -np.inf)
        self._stood = np.full((count, 3), np.nan)  # where it came to stand, and how high
        self._is_new = np.ones(count, dtype=bool)  # it has been on the ground since it was started
        self._drifts = np.full(count, kind == "own")  # nothing else keeps its height right

    @property
    def places(self) -> Array:
        """The origins in the common frame; NaN while one is not known."""
        return np.where(self.lost[:, None], np.nan, self._given + self._shifts)

    def give(self, vehicle: int, origin: Array) -> None:
        """Take an origin from the scenario, or NaN until one has been measured."""
        self._given[vehicle] = origin

    def measure(self, vehicle: int, origin: Array, with_height: bool) -> None:
        """Take an origin from satellite fixes, which holds every change so far."""
        self._given[vehicle], self._drifts[vehicle] = origin, not with_height
        self._shifts[vehicle, : 2 + with_height], self.lost[vehicle] = 0.0, False

    def observe(
        self, positions: Array, arrived: Array, standing: Array, flown: Array, now: float
    ) -> None:
        """Take poses, each from its own origin.

        `standing` is a stack's word that its vehicle is on the ground. One that is being `flown`
        by us keeps its origin: a jump of its pose is a fault.
        """
        jumps, silence = positions - self._last, now - self._heard_at
        jump, out = np.linalg.norm(jumps, axis=1), np.linalg.norm(positions, axis=1)
        # A clock that is set back means a simulator, which has put its vehicles on their origins.
        jumped = arrived & ~flown & (jump > self._tolerance) & (silence >= 0) & (silence < np.inf)
        watched, own = silence <= self._timeout, self._kind == "own"
        # After a silence, the pose may have wandered since the restart.
        self.anew = anew = jumped & (out < jump) & ((out < self._tolerance) | ~watched & own)
        followed = anew & watched & standing
        self._shifts[followed] -= jumps[followed]
        self._stood[followed, :2] += jumps[followed, :2]

        # A pose may be zero only until the estimator has found the frame that it had before.
        found = np.linalg.norm(positions - self._lost_at, axis=1) < self._tolerance
        self.lost &= ~(jumped & (found | (not own)))
        if (lost := anew & ~followed).any():
            self._lost_at[lost] = np.where(self.lost[:, None], np.nan, self._last)[lost]
            self.lost, self._is_new = self.lost | lost, self._is_new | lost
            self._stood[lost] = np.nan
        self._last[arrived], self._heard_at[arrived] = positions[arrived], now
        self._is_new &= ~flown

    def hold_heights(self, standing: Array, moving: Array) -> None:
        """Take a barometer's drift out of the heights of those that stand, and are not carried."""
        self._is_new &= ~(moving & np.isfinite(self._stood[:, 0]))
        standing = standing & ~moving & self._drifts
        last, shifts, stood = self._last, self._shifts, self._stood
        stays = np.linalg.norm((last - stood)[:, :2], axis=1) < _SAME_PLACE
        stood[~(standing & stays)] = np.nan  # it may be put down at any height
        begins = standing & np.isnan(stood[:, 0])
        at_origin = self._is_new & (np.linalg.norm(last[:, :2], axis=1) < _SAME_PLACE)
        stood[begins] = last[begins]
        stood[begins, 2] = np.where(at_origin, 0.0, (last + shifts)[:, 2])[begins]
        shifts[standing, 2] = (stood - last)[standing, 2]
