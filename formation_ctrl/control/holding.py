"""When an agent holds an axis that its neighbours leave open."""

from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.vector import ZERO, Flag, Scalar, Vec, negated, select

_REST_TIME = 5.0  # s at rest, after which it lets go; a stop at a corner is shorter


class Holding:
    """Tells a team that moves from a vehicle that yaws, for an agent with an open axis.

    To the first follower, its own yaw and a leader that moves sideways look alike. But only a
    leader that moves makes it fly along the closed axes, sooner or later. Until then it goes by
    its present bearing, and afterwards it returns to the one that it had at rest.
    """

    def __init__(self) -> None:
        self.active: Flag = False  # hold the axes
        self.waiting: Flag = False  # in place and at rest: remember the axes
        self._travel = ZERO
        self._rested: Scalar = 0.0

    def update(
        self, error: Vec, closed: Vec, speed: Scalar, set_point: SetPoint, running: Flag, dt: float
    ) -> None:
        """Take the error in m, and in m/s the command along closed axes and the team's speed."""
        tolerance, creep = set_point.tolerance, set_point.creep
        still = (error.norm() < tolerance) & (closed.norm() < creep / 2)
        self._travel = select(self.waiting, self._travel + closed * dt, ZERO)
        self._rested = select(self.active & (speed < creep / 10), self._rested + dt, 0.0)
        moves = (self._travel.norm() > tolerance / 2) | (speed > creep)
        self.active = running & (self.active | moves) & (self._rested < _REST_TIME)
        self.waiting = running & negated(self.active) & (self.waiting | still)
