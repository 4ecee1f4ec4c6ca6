"""Flying on a camera: where to look."""

from collections import deque
from collections.abc import Sequence
from math import pi

import numpy as np

from formation_ctrl.control.neighborhood import Neighborhood
from formation_ctrl.control.settings import Settings, Triple
from formation_ctrl.planning.visibility import VIEW_SHARE
from formation_ctrl.vector import (
    Flag,
    Scalar,
    Vec,
    anyone,
    entry,
    larger,
    pick,
    select,
    smaller,
    wrapped,
)

_YAW_GAIN, _MOST_YAW_RATE = 2.0, 1.5  # 1/s, rad/s
_MISSED = 0.5  # s unseen, after which a neighbour is out of view
_FOUND = 3.0  # s in its place, after which a neighbour that goes missing is lost, not merely passed
TURN_TIME = 2 * pi / _MOST_YAW_RATE  # s of a search
_SEARCH_PERIOD = TURN_TIME + 6.0  # s, with time to catch up in between
_IN_VIEW = 0.4  # of the view's width, to either side
_STEP_ASIDE = 0.3  # of the spacing: enough to see past a vehicle, and well short of the next
# In s, and in steps to the left. It moves gradually, or the law would take the step for a yaw.
_SIDE_BY_TIME = (
    np.cumsum([0, TURN_TIME / 2, _SEARCH_PERIOD + TURN_TIME / 2, 2, _SEARCH_PERIOD - 2, 2]),
    [0, 1, 1, -1, -1, 0],
)


class Gaze:
    """Yaws one agent, or each of many, to keep its neighbours in view.

    The camera turns with the vehicle, so the agent works in a steady frame: the one that its
    vehicle would have had without the yaw that it has commanded. Angles are in radians.
    """

    def __init__(self, neighbors: Neighborhood, settings: Settings, now: float) -> None:
        self.yaw: Scalar = 0.0  # of the vehicle, in the steady frame
        self._neighbors, self._settings = neighbors, settings
        self._rate: Scalar = 0.0
        self._history: deque[tuple[float, Scalar, Scalar]] = deque([(now, 0.0, 0.0)])
        self._found_for: Scalar = 0.0  # s in its place, with all its neighbours in one view
        self._lacked_for: Scalar = 0.0  # s with too few neighbours to fix its place
        self._aside: Scalar = 0.0 * neighbors.planned
        self.aim(range(len(neighbors.selectors)))

    def aim(self, agents: Sequence[int]) -> None:
        """These agents follow other neighbours now."""
        for agent in agents:
            selector = self._neighbors.selectors[agent]
            offsets, inputs = selector.config.offsets, self._neighbors.inputs
            # Longest unseen first, so that it does not keep looking at where one has just gone.
            heard = [entry(source.heard_at, agent) for source in inputs[: len(offsets)]]
            others = sorted(range(len(heard)), key=heard.__getitem__)
            angle = _aside(offsets, selector.chosen, others, self._settings.view)
            if isinstance(self._aside, np.ndarray):
                self._aside[agent] = angle
            else:
                self._aside = angle

    def restart(self, agents: Sequence[int]) -> None:
        """These agents have a new place to find."""
        self._found_for = select(self._neighbors.flags(agents), 0.0, self._found_for)
        self.aim(agents)

    def steadied(self, measured: Vec, now: float) -> Vec:
        """A measurement that arrives `now`, turned into the steady frame."""
        taken = now - self._settings.delay
        past = [entry for entry in self._history if entry[0] <= taken + 1e-9] or [self._history[0]]
        time, yaw, rate = past[-1]
        return measured.yawed(yaw + rate * min(max(taken - time, 0.0), self._settings.timeout))

    def stepping_aside(self, seen: list[Vec]) -> list[Vec]:
        """The neighbours as the law is to take them, moved sideways while one may be hidden.

        Its place then lies to the left for one search, and to the right for the next. A neighbour
        that neither shows is gone.
        """
        if not anyone(self.seeking):
            return seen
        side = np.interp(self._lacked_for, *_SIDE_BY_TIME)
        left = seen[0].horizontal().unit().turned(0.0, 1.0)
        step = left * (side * _STEP_ASIDE * self._neighbors.set_point.spacing)
        return [each + step for each in seen]

    @property
    def seeking(self) -> Flag:
        """Whether it has too few neighbours to fix its place, and may yet find another."""
        return (self._lacked_for > 0) & (self._lacked_for < _SIDE_BY_TIME[0][-1])

    def step(self, allowed: Flag, now: float, dt: float, all_round: Flag = False) -> Scalar:
        """The yaw rate.

        It looks all round when told to, while it sees nobody or waits for a neighbour, and now and
        then while it has too few neighbours to fix its place and has not been there yet.
        """
        settings, neighbors = self._settings, self._neighbors
        self.yaw = self.yaw + self._rate * dt
        heard = [source.heard_at for source in neighbors.open_inputs()]
        i, j, k = ages = [now - pick(heard, slot) for slot in neighbors.set_point.slots]
        oldest, newest = larger(larger(i, j), k), smaller(smaller(i, j), k)
        count, needed = neighbors.set_point.count, smaller(neighbors.planned, 2)
        found = (count >= needed) & (oldest < _MISSED) & neighbors.in_shape()
        self._found_for = self._found_for + dt * found
        lacking = (count < needed) & (self._found_for < _FOUND)
        self._lacked_for = (self._lacked_for + dt) * lacking
        searching = (count == 0) | (newest > 2 * settings.timeout) | (oldest > settings.patience)
        searching = searching | all_round
        searching = searching | lacking & (self._lacked_for % _SEARCH_PERIOD < TURN_TIME)

        rate = _within(_YAW_GAIN * self._turn(ages, newest), _MOST_YAW_RATE)
        self._rate = select(searching, _MOST_YAW_RATE, rate) * (
            allowed & (needed > 0) & (settings.view < 2 * pi)
        )
        self._history.append((now, self.yaw, self._rate))
        while len(self._history) > 1 and self._history[1][0] < now - settings.delay:
            self._history.popleft()
        return self._rate

    def _turn(self, ages: Sequence[Scalar], newest: Scalar) -> Scalar:
        """The angle to its neighbours, but never so far that it lets go of one that it sees."""
        bearings = [each.bearing() - self.yaw for each in self._neighbors.followed()]
        fresher = select(ages[1] <= ages[2], *bearings[1:])
        kept = select((ages[0] < _MISSED) | (ages[0] == newest), bearings[0], fresher)
        i, j, k = (wrapped(bearing - kept) for bearing in bearings)
        left, right = larger(larger(i, j), k), smaller(smaller(i, j), k)
        reach = _IN_VIEW * self._settings.view
        room = larger(reach - (left - right) / 2, 0.0)
        return wrapped(kept + _within((left + right) / 2 + _within(self._aside, room), reach))


def _aside(
    offsets: Sequence[Triple], chosen: Sequence[int], others: Sequence[int], view: float
) -> float:
    """The least turn from the middle of the `chosen` that shows the first `others` that fit too."""
    if not chosen:
        return 0.0
    bearings = Vec.of(offsets).bearing()
    bearings = wrapped(bearings - bearings[chosen[0]])
    wanted = followed = bearings[list(chosen)]
    for slot in others:
        if np.ptp(wider := np.append(wanted, bearings[slot])) <= VIEW_SHARE * view:
            wanted = wider
    middle, reach = (followed.max() + followed.min()) / 2, max(_IN_VIEW * view, np.ptp(wanted) / 2)
    return float(np.clip(middle, wanted.max() - reach, wanted.min() + reach) - middle)


def _within(angle: Scalar, most: Scalar) -> Scalar:
    return larger(smaller(angle, most), -most)
