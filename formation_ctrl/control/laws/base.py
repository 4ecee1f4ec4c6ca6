"""The interface of a control law."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.control.settings import Settings
from formation_ctrl.vector import ZERO, Flag, Scalar, Vec


class Law(ABC):
    """Turns the relative positions of up to three neighbours into a velocity.

    An agent node calls it with floats, and the simulator with arrays that have one entry per agent.
    Arithmetic on `Vec` serves both. The agent around it handles stale inputs, the choice of
    neighbours, the leader and the speed limit.
    """

    settings: Settings  # internal: set before the first step
    errors: Vec = ZERO  # internal: ζ̃, φ̃ and ϑ̃ at the last step, for the plots
    own_velocity: Vec = ZERO  # internal: as modelled for the time of the measurements
    saturated: Flag = False  # internal: a limit on speed shortened its last command
    told_rate: Scalar = 0.0  # internal: rad/s at which the first follower is to turn the team
    team_velocity: Vec = ZERO  # internal: the law's estimate, if it has one

    def start_anew(self, which: Flag) -> None:  # noqa: B027
        """Internal: these agents have a new shape, so forget even what outlasts a stop."""

    @abstractmethod
    def velocity(self, seen: Sequence[Vec], set_point: SetPoint, running: Flag, dt: float) -> Vec:
        """The velocity in m/s, in the agent's own frame.

        `seen` is where its three neighbours are, in metres in that frame; with fewer, the first is
        repeated. `set_point.offsets` is where they belong. `dt` is the time since the last step,
        in seconds. Where `running` is false, the agent has just started, stopped or taken other
        neighbours, and the law must forget its state.
        """
