"""A follower's observer of its neighbours' velocity."""

from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.control.settings import Settings
from formation_ctrl.estimation.track import Track
from formation_ctrl.vector import Flag, Vec, negated, select

_LEAST_SMOOTHING = 0.3  # s, for noise
_ARRIVED, _ASTRAY = 0.2, 1.7  # spacings from its place, at which it begins and ends


class FeedForward:
    """Tracks the agent's place, whose velocity is the team's. Vectors are in the agent's frame.

    That is quicker than the integral term, but noisier. So it is ignored within the noise, and
    until the agent has reached its place, since its neighbours may still be on their way too.
    """

    def __init__(self, settings: Settings) -> None:
        # Any quicker than the vehicle, and the errors of its model would make it ring. One that
        # overshoots rings most readily at the pace of its lag, so it needs an octave of distance.
        lag = (settings.lag + settings.delay) * (2 if settings.overshoots else 1)
        self.smoothing = max(lag, _LEAST_SMOOTHING)  # s
        self._place = Track(self.smoothing)
        self._active: Flag = False

    def update(
        self, error: Vec, own: Vec, estimate: Vec, set_point: SetPoint, steady: Flag, dt: float
    ) -> Vec:
        """What the team's velocity is seen to be beyond `estimate`, in m/s.

        `own` is the agent's velocity when `error` was measured. Where not `steady`, start afresh.
        """
        place = self._place
        place.predict(dt, own * dt)
        place.correct(error, steady)
        place.restart(error, negated(steady))
        limit = select(self._active, _ASTRAY, _ARRIVED) * set_point.spacing
        self._active = steady & (error.norm() < limit)
        return place.clear_of_noise(place.velocity - estimate, set_point.creep / 3) * self._active
