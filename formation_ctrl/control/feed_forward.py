"""A follower's observer of its neighbours' velocity."""

from formation_ctrl.estimation.noise import NoiseLevel
from formation_ctrl.vector import ZERO, Flag, Vec, everyone, select

_SMOOTHING = 0.3  # s
_LEAST_CHANGE = 0.03  # m/s
_CHANGE_PER_NOISE = 2.5
_IN_PLACE, _ASTRAY = 0.3, 2.5  # m


class FeedForward:
    """A disturbance observer: the rate of the error plus the agent's own, modelled, velocity.

    It is quick but noisy, so it counts only where it differs from the slow estimate by more than
    noise could, and only for an agent that has reached its place. Vectors are in its own frame.
    """

    def __init__(self) -> None:
        self._error = self._last = ZERO  # m: smoothed, and as it was
        self._own = ZERO  # m/s, smoothed likewise
        self._noise = NoiseLevel(0.05)
        self._active: Flag = False

    def update(self, error: Vec, own: Vec, estimate: Vec, steady: Flag, dt: float) -> Vec:
        """What the neighbours' velocity is seen to be beyond `estimate`, in m/s.

        `own` is the agent's velocity when `error` was measured. Where not `steady`, start afresh.
        """
        if not everyone(steady):
            self._error, self._own = (
                select(steady, self._error, error),
                select(steady, self._own, own),
            )
        weight = dt / (dt + _SMOOTHING)
        self._error = self._error + (error - self._error) * weight
        self._own = self._own + (own - self._own) * weight
        change = (error - self._error) * (1 / _SMOOTHING) + self._own - estimate
        noise, self._last = self._noise.update(error.x - self._last.x), error
        size = error.norm()
        self._active = steady & (size < select(self._active, _ASTRAY, _IN_PLACE))
        least = _LEAST_CHANGE + _CHANGE_PER_NOISE * noise / _SMOOTHING
        ratio = (change.dot(change) / least**2) ** 2
        return change * (self._active * ratio / (1.0 + ratio))
