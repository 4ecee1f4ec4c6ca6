"""Flying on a camera: where to look, and what to assume of those that are out of view."""

from collections import deque
from collections.abc import Sequence
from math import inf, pi

import numpy as np

from formation_ctrl.control.settings import Settings
from formation_ctrl.estimation.neighbor import NeighborInput
from formation_ctrl.vector import Flag, Scalar, Vec, larger, pick, select, smaller

MEMORY = 3.0  # timeouts for which a neighbour that is out of view is dead-reckoned

_YAW_GAIN, _MOST_YAW_RATE = 2.0, 1.5  # 1/s, rad/s
_MISSED = 0.5  # s unseen, after which the camera turns towards a neighbour
_FOUND = 15.0  # s in view, after which a neighbour that goes missing is lost, not merely passed
_IN_VIEW = 0.35  # of the view's width, to either side


class Gaze:
    """Yaws one agent, or each of many, to keep its neighbours in view.

    The camera turns with the vehicle, so the agent works in a steady frame: the one that its
    vehicle would have had without the yaw that it has commanded. Angles are in radians.
    """

    def __init__(self, settings: Settings, now: float) -> None:
        self.yaw: Scalar = 0.0  # of the vehicle, in the steady frame
        self._settings = settings
        self._rate: Scalar = 0.0
        self._history: deque[tuple[float, Scalar, Scalar]] = deque([(now, 0.0, 0.0)])
        self._found_for: Scalar = 0.0  # s for which it has had all its neighbours in one view

    def restart(self, which: Flag) -> None:
        """These agents have other neighbours to find."""
        self._found_for = select(which, 0.0, self._found_for)

    def steadied(self, measured: Vec, now: float) -> Vec:
        """A measurement that arrives `now`, turned into the steady frame."""
        taken = now - self._settings.delay
        past = [entry for entry in self._history if entry[0] <= taken + 1e-9] or [self._history[0]]
        time, yaw, rate = past[-1]
        return measured.yawed(yaw + rate * min(max(taken - time, 0.0), self._settings.timeout))

    def step(
        self,
        inputs: Sequence[NeighborInput],
        slots: Sequence[Scalar],
        count: Scalar,
        needed: Scalar,
        allowed: Flag,
        now: float,
        dt: float,
    ) -> Scalar:
        """The yaw rate, for an agent that follows `count` neighbours, in the `slots` of `inputs`.

        It centres them in the view, and turns to one that is missed. It looks all round while it
        sees nobody, or lacks the `needed` number that fix its place and has not had them for long.
        """
        settings = self._settings
        self.yaw = self.yaw + self._rate * dt
        ages = [now - pick([source.heard_at for source in inputs], slot) for slot in slots]
        seen = [pick([source.value for source in inputs], slot).yawed(-self.yaw) for slot in slots]
        bearings = [np.arctan2(each.y, each.x) for each in seen]
        oldest, newest = (
            larger(larger(ages[0], ages[1]), ages[2]),
            smaller(smaller(ages[0], ages[1]), ages[2]),
        )
        self._found_for = self._found_for + dt * ((count >= needed) & (oldest < _MISSED))

        missed = select(ages[0] == oldest, bearings[0], select(ages[1] == oldest, *bearings[1:]))
        others = [_wrapped(bearing - bearings[0]) for bearing in bearings[1:]]
        middle = (larger(larger(*others), 0.0) + smaller(smaller(*others), 0.0)) / 2
        elsewhere = (oldest > _MISSED) & (abs(missed) > _IN_VIEW * settings.view) & (oldest < inf)
        aim = select(elsewhere, missed, _wrapped(bearings[0] + middle))
        rate = larger(smaller(_YAW_GAIN * aim, _MOST_YAW_RATE), -_MOST_YAW_RATE)
        lacking = (count < needed) | (oldest > MEMORY * settings.timeout)
        searching = (
            (count == 0) | (newest > 2 * settings.timeout) | (lacking & (self._found_for < _FOUND))
        )
        self._rate = select(searching, _MOST_YAW_RATE, rate) * (
            allowed & (needed > 0) & (settings.view < 2 * pi)
        )
        self._history.append((now, self.yaw, self._rate))
        while len(self._history) > 1 and self._history[1][0] < now - settings.delay:
            self._history.popleft()
        return self._rate


def _wrapped(angle: Scalar) -> Scalar:
    return (angle + pi) % (2 * pi) - pi
