"""The settings that a team shares, and the configuration of one agent."""

from dataclasses import dataclass
from math import inf

DEFAULT_GAIN = 1.5
SPACING = 1.5  # m, of a shape that an agent has not been told about
SHALLOW = 3  # the depth of a team in which everyone watches the first three
ACCELERATION = 0.6  # m/s² along a route, by default
HEADINGS = ("hold", "route", "steered")

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Settings:
    """What the whole team has in common."""

    law: str = "normalized"
    orientation: str = "level"
    dimensions: int = 3
    rate: float = 20.0  # Hz
    max_speed: float = 2.0  # m/s
    timeout: float = 0.5  # s, after which a measurement is stale
    patience: float = 2.0  # s of silence, after which a neighbour is replaced
    lag: float = 0.3  # s that the slowest vehicle takes to follow a command
    delay: float = 0.0  # s by which a measurement is older than its stamp shows
    moving: bool = False  # the leader is known to move
    feed_forward: bool = False  # followers add what they see their neighbours do
    detours: bool = False  # neighbours may leave their places for a while, round obstacles
    overshoots: bool = False  # the vehicles are multirotors, and no plain lags
    ramp: float = 0.0  # m/s² at which a leader takes up its velocity; 0: at once
    gentle_start: bool = False  # a bridge checks the vehicle's axes, so the first motion is slow
    view: float = 0.0  # rad across, of a camera; 0 for any other sensor
    heading: str = "hold"  # one of HEADINGS
    weakest_speed: float = inf  # m/s that the weakest vehicle can fly
    acceleration: float = ACCELERATION  # m/s² that a turn or a change of shape may ask for

    @property
    def turns(self) -> bool:
        """Whether the team is set to turn."""
        return self.heading != "hold"

    @property
    def switches_gradually(self) -> bool:
        """Whether the team is known to be on the move, so that a switch should not stop it."""
        return self.moving or self.turns

    @property
    def top_speed(self) -> float:
        """The m/s that every vehicle can and may fly."""
        return min(self.max_speed, self.weakest_speed)

    @property
    def holds_heading(self) -> bool:
        """Whether open axes are held from the start, and not only once the team is seen to move."""
        return self.moving or self.view > 0

    @property
    def planar(self) -> bool:
        """Whether the vehicles stay on the ground."""
        return self.dimensions == 2

    @property
    def upright(self) -> bool:
        """Whether every agent knows which way is up."""
        return self.planar or self.orientation != "free"


@dataclass(frozen=True)
class AgentConfig:
    """One agent's own part of the plan."""

    rank: int  # its position in the order; 0 leads
    neighbors: tuple[str, ...]
    stand_ins: tuple[str, ...]
    offsets: tuple[Triple, ...]  # where each of `known` belongs, from this agent, as drawn
    ranks: tuple[int, ...]  # of `known`
    gains: Triple  # μ, ν, λ
    motion_gain: float | None = None  # 1/s at which the team's velocity is learnt
    depth: int = SHALLOW  # of the team's graph
    spacing: float = SPACING  # m between the two nearest places of the shape
    compass: bool = False  # its frame is aligned with the one that the shape is drawn in
    to_leader: Triple = (0.0, 0.0, 0.0)  # where the leader belongs, from this agent, as drawn
    radius: float = 0.0  # m, level, from the leader to the furthest place

    @property
    def known(self) -> tuple[str, ...]:
        """Everyone that it may follow."""
        return self.neighbors + self.stand_ins

    @property
    def can_lead(self) -> bool:
        """Whether it knows everyone before it, so that their silence makes it the leader."""
        return len(self.known) >= self.rank

    @property
    def integral_gain(self) -> float:
        """`motion_gain`, or by default the quarter of the gain that damps one agent critically.

        Any integral term passes on slow swings a little enlarged, by about this rate over the gain
        at each edge. Dividing by the depth bounds that growth over the whole chain.
        """
        if self.motion_gain is not None:
            return self.motion_gain
        return min(self.gains) / 4 * min(1.0, SHALLOW / self.depth)
