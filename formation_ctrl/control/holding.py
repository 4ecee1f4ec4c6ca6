"""When an agent holds an axis that its neighbours leave open."""

from formation_ctrl.vector import ZERO, Flag, Scalar, Vec, negated, select

_IN_PLACE = 0.05  # m, and m/s
_MOVED = 0.04  # m
_CRUISING = 0.08  # m/s
_RESTING, _REST_TIME = 0.01, 5.0  # m/s, s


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

    def update(self, error: Vec, closed: Vec, team_speed: Scalar, running: Flag, dt: float) -> None:
        """Take the error in m, and in m/s the command along closed axes and the team's speed."""
        still = (error.norm() < _IN_PLACE) & (closed.norm() < _IN_PLACE)
        self._travel = select(self.waiting, self._travel + closed * dt, ZERO)
        self._rested = (self._rested + dt) * (self.active & (team_speed < _RESTING))
        moves = (self._travel.norm() > _MOVED) | (team_speed > _CRUISING)
        self.active = running & (self.active | moves) & (self._rested < _REST_TIME)
        self.waiting = running & negated(self.active) & (self.waiting | still)
