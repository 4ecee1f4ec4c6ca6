"""What passes from the agent, through the guard, to the vehicle."""

from typing import NamedTuple

from formation_ctrl.vector import ZERO, Flag, Scalar, Vec, is_usable, select


class Command(NamedTuple):
    """One vehicle's command in its agent's frame, or one per vehicle."""

    velocity: Vec  # m/s; zero unless `go`
    go: Flag = True  # False is an order to stop, which no guard may overrule
    yaw_rate: Scalar = 0.0  # rad/s, counter-clockwise about up

    def checked(self) -> "Command":
        """The same, but an order to stop wherever a number is not finite."""
        sound = is_usable(self.velocity) & is_usable(Vec(0.0, 0.0, self.yaw_rate))
        velocity, yaw_rate = select(sound, self.velocity, ZERO), select(sound, self.yaw_rate, 0.0)
        return Command(velocity, self.go & sound, yaw_rate)


STOP = Command(ZERO, False)
