"""What passes from the agent, through the guard, to the vehicle."""

from typing import NamedTuple

from formation_ctrl.vector import ZERO, Flag, Scalar, Vec


class Command(NamedTuple):
    """One vehicle's command in its agent's frame, or one per vehicle."""

    velocity: Vec  # m/s; zero unless `go`
    go: Flag = True  # False is an order to stop, which no guard may overrule
    yaw_rate: Scalar = 0.0  # rad/s, counter-clockwise about up


STOP = Command(ZERO, False)
