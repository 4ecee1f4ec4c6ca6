"""A follower's estimate of the team's velocity, from its own error alone."""

from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.vector import ZERO, Flag, Scalar, Vec, everyone, larger, negated, select

_AT_REST = 0.8  # the team is at rest if the feedback leaves less than this share of the estimate
_HEAD_START = 3.0  # an agent starts as if its error had just been this many times as large


class MotionEstimate:
    """An integral term with conditional integration: it learns only from an error that stays.

    An error that the feedback is already closing, or that asks for more than the speed limit, says
    nothing about the team's motion. Learning from it is wind-up, paid for with an overshoot.
    """

    def __init__(self) -> None:
        self.velocity = ZERO
        self._recent = ZERO  # the feedback, smoothed over the loop's time constant

    def turn(self, cos: Scalar, sin: Scalar) -> None:
        """Turn the estimate about z, when the agent's frame has turned the other way."""
        self.velocity, self._recent = self.velocity.turned(cos, sin), self._recent.turned(cos, sin)

    def update(
        self, feedback: Vec, set_point: SetPoint, saturated: Flag, running: Flag, dt: float
    ) -> Vec:
        """Learn from the `feedback`, in m/s. Start afresh where not `running`."""
        velocity, recent = self.velocity, self._recent
        gain, rate, noise = set_point.gains.x, set_point.motion_gain, set_point.creep**2
        if not everyone(running):
            velocity = select(running, velocity, ZERO)
            recent = select(running, recent, feedback * _HEAD_START)
        change = feedback - recent
        self._recent = recent + change * (gain * dt / (1.0 + gain * dt))
        unsteady = change.dot(change) / (0.5 * feedback.dot(feedback) + noise)
        # An estimate that carries the agent away from its place is always unlearnt.
        against = larger(feedback.dot(velocity), self._recent.dot(velocity)) < -noise
        trust = larger(1.0 / (1.0 + unsteady * unsteady), 1.0 * against)
        weight = rate * dt / (1.0 + rate * dt)
        learnt = feedback * (trust * negated(saturated) * weight)
        velocity = velocity * (1.0 - saturated * weight) + learnt
        # Decay cannot amplify errors along the chain, so it may be as quick as the feedback.
        net = velocity + self._recent
        at_rest = net.dot(net) < _AT_REST**2 * velocity.dot(velocity)
        self.velocity = velocity * (1.0 / (1.0 + at_rest * gain * dt))
        return self.velocity
