"""The team at one instant, as the page shows it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from formation_ctrl.vector import Array


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Agents are indices into `names`. Positions are in metres, in the world frame."""

    names: Sequence[str]
    positions: Array  # (N, 3); NaN for an agent that is lost
    places: Array  # (N, 3); the copy of the shape that fits the team best
    roles: Array  # indices into `ROLES`; negative for an agent that is lost or has failed
    order: Array  # the agents, from the leader on
    graph: Sequence[Sequence[int]]  # whom each agent watches
    error: float  # m; the shape error, or NaN
    faults: Mapping[int, str]  # what was seen of each vehicle that is out
    speeds: Array  # (N,), m/s; NaN where unknown
    headings: Array | None = None  # (N,), rad from +x; where each camera points
    states: Mapping[int, str] = field(default_factory=dict)  # what each vehicle's nodes report
    troubled: frozenset[int] = frozenset()  # those whose report is a warning or an error
    # (M, 3): other places where a failed vehicle may be, and vehicles that are not in the team
    others: Array = field(default_factory=lambda: np.zeros((0, 3)))
    batteries: Mapping[int, tuple[float, bool]] = field(default_factory=dict)  # share left; is low
    step: str = ""  # what the mission does
    warning: str = ""  # why none of this is news

    @property
    def present(self) -> Array:
        """(N,) flags: the agent's position is known."""
        return np.asarray(np.isfinite(self.positions).all(axis=1))
