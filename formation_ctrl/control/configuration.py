"""Split a plan into one configuration per agent and guard."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from formation_ctrl.control.settings import DEFAULT_GAIN, AgentConfig, Triple
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.shape import tightest_pair


@dataclass(frozen=True)
class Gains:
    """The gains of a team, in 1/s under the normalized law."""

    gain: float = DEFAULT_GAIN
    by_agent: Mapping[int, tuple[float, ...]] = field(
        default_factory=dict
    )  # the first, or all three
    motion_gain: float | None = None  # None: from the gain and the depth

    def of(self, agent: int) -> Triple:
        """μ, ν and λ of one agent."""
        mu, nu, lam = (*self.by_agent.get(agent, ()), self.gain, self.gain, self.gain)[:3]
        return mu, nu, lam


def config_of(plan: Plan, agent: int, gains: Gains, compasses: Collection[int]) -> AgentConfig:
    """One agent's share of the plan. `compasses` are those whose frame is the world's."""
    neighbors, stand_ins = plan.neighbors[agent], plan.stand_ins[agent]
    known = [*neighbors, *stand_ins]
    names, (x, y, z) = [plan.names[other] for other in known], plan.places[agent]
    lead = plan.places[plan.leader]
    return AgentConfig(
        rank=plan.ranks[agent],
        neighbors=tuple(names[: len(neighbors)]),
        stand_ins=tuple(names[len(neighbors) :]),
        offsets=tuple([(a - x, b - y, c - z) for a, b, c in map(plan.places.__getitem__, known)]),
        ranks=tuple(map(plan.ranks.__getitem__, known)),
        gains=gains.of(agent),
        motion_gain=gains.motion_gain,
        depth=plan.depth,
        spacing=plan.spacing,
        compass=agent in compasses,
        to_leader=(lead[0] - x, lead[1] - y, lead[2] - z),
        radius=plan.radius,
    )


def buffer_of(plan: Plan, separation: float, squash: float) -> float:
    """How far beyond `separation` a vehicle gives way: never so far that it bends the shape."""
    spacing = plan.spacing if squash == 1.0 else tightest_pair(plan.points, squash)[0]
    return max(min(0.6 * separation, 0.8 * (spacing - separation) / max(squash, 1.0)), 0.0)


def leader_headroom(plan: Plan) -> tuple[float, float]:
    """How far the shape reaches below and above its leader, in any attitude that it may take."""
    offsets = plan.points - plan.points[plan.leader]
    if plan.orientation == "free":
        radius = float(np.linalg.norm(offsets, axis=1).max())
        return radius, radius
    return 0.0 - float(offsets[:, 2].min()), float(offsets[:, 2].max())
