"""A follower's estimate of the team's velocity, from its own error alone."""

from formation_ctrl.vector import ZERO, Flag, Scalar, Vec, everyone, larger, negated, select

_NOISE_SPEED = 0.1  # m/s; changes of the feedback this small are noise, not a transient
_CRUISING = 0.08  # m/s
_AT_REST = 0.8  # of the estimate's speed
_START_AS_IF_SHRINKING = 3.0


class MotionEstimate:
    """An integral term that learns only from an error that stays.

    An error that the feedback is already closing, or that asks for more than the speed limit, says
    nothing about the team's motion. Learning from it is wind-up, paid for with an overshoot.
    """

    def __init__(self) -> None:
        self.velocity = ZERO
        self._recent = ZERO

    def turn(self, cos: Scalar, sin: Scalar) -> None:
        """Turn the estimate about z, when the agent's frame has turned the other way."""
        self.velocity, self._recent = self.velocity.turned(cos, sin), self._recent.turned(cos, sin)

    @property
    def cruising(self) -> Flag:
        """Whether the team seems to be under way."""
        return self.velocity.dot(self.velocity) > _CRUISING**2

    def update(
        self, feedback: Vec, gain: Scalar, rate: Scalar, max_speed: float, running: Flag, dt: float
    ) -> Vec:
        """Learn at `rate` from a feedback of `gain` × error; start afresh where not `running`."""
        velocity, recent = self.velocity, self._recent
        if not everyone(running):
            velocity = select(running, velocity, ZERO)
            recent = select(running, recent, feedback * _START_AS_IF_SHRINKING)
        change = feedback - recent
        self._recent = recent + change * (gain * dt / (1.0 + gain * dt))
        unsteady = change.dot(change) / (0.5 * feedback.dot(feedback) + _NOISE_SPEED**2)
        trust = 1.0 / (1.0 + unsteady * unsteady)
        # An estimate that carries the agent away from its place is unlearnt without delay. Noise
        # must not set that off, or the estimate would fall short.
        against = larger(feedback.dot(velocity), self._recent.dot(velocity)) < -(_NOISE_SPEED**2)
        trust = larger(trust, 1.0 * against)
        command, weight = feedback + velocity, rate * dt / (1.0 + rate * dt)
        saturated = command.dot(command) > max_speed**2
        learnt = feedback * (trust * negated(saturated) * weight)
        velocity = velocity * (1.0 - saturated * weight) + learnt
        # Feedback that cancels the estimate means a team at rest. Forgetting cannot swell down
        # a chain as learning can, so it need not be as slow.
        net = velocity + self._recent
        at_rest = net.dot(net) < _AT_REST**2 * velocity.dot(velocity)
        self.velocity = velocity * (1.0 / (1.0 + at_rest * gain * dt))
        return self.velocity
