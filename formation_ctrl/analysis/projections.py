"""The projection errors of a recorded flight, as the controller computes them."""

import numpy as np

from formation_ctrl.analysis.history import History
from formation_ctrl.control.controller import Controller
from formation_ctrl.control.set_point import SetPoint, make_set_point
from formation_ctrl.control.settings import AgentConfig
from formation_ctrl.planning.plan import COMPASS_RANKS, Plan
from formation_ctrl.vector import ZERO, Array, Vec, stack

_BATCH = 50_000  # samples × agents at one time


def projection_errors(history: History, samples: Array, agents: Array | None = None) -> Array:
    """ζ̃, φ̃ and ϑ̃ at `samples`, RMS over the followers that fly with all their neighbours.

    They come from the true positions, without sensor noise. Each sample stands alone, so an axis
    that an agent is free to choose follows its present bearing. `agents` limits the RMS to those.
    """
    result = np.full((len(samples), 3), np.nan)
    settings, phases = history.scenario.settings, history.phase_of(samples)
    compasses = history.plans[0].order[: len(COMPASS_RANKS)]
    agents = np.arange(len(history.run.names)) if agents is None else agents
    known: dict[AgentConfig, SetPoint] = {}
    for phase in np.unique(phases):
        plan, set_points, watched = history.plans[phase], [], []
        for agent in agents.tolist():
            others = plan.neighbors[agent]
            config = _config(plan, agent, agent in compasses)
            if config not in known:
                known[config] = make_set_point(config, range(len(others)), settings)
            set_points.append(known[config])
            watched.append([others[slot] if others else agent for slot in known[config].slots])
        team, rows = stack(set_points), np.flatnonzero(phases == phase)
        for batch in np.array_split(rows, min(len(rows), len(rows) * len(watched) // _BATCH + 1)):
            positions = history.flying_positions(samples[batch])
            result[batch] = _rms(Controller(settings, team), positions, agents, np.array(watched))
    return result


def _config(plan: Plan, agent: int, compass: bool) -> AgentConfig:
    """Not `config_of`, which needs a whole graph: after a loss, several agents may watch nobody."""
    others = list(plan.neighbors[agent])
    return AgentConfig(
        rank=plan.ranks[agent],
        neighbors=tuple(plan.names[other] for other in others),
        stand_ins=(),
        offsets=tuple(map(tuple, (plan.points[others] - plan.points[agent]).tolist())),
        ranks=tuple(plan.ranks[other] for other in others),
        gains=(1.0, 1.0, 1.0),  # errors do not depend on them
        compass=compass,
    )


def _rms(controller: Controller, positions: Array, agents: Array, watched: Array) -> Array:
    offsets = np.array([positions[:, column] - positions[:, agents] for column in watched.T])
    counted = np.isfinite(offsets).all(axis=(0, 3)) & (controller.set_point.count > 0)
    p_li, p_lj, p_lk = map(Vec.of, np.nan_to_num(offsets))
    controller.step(p_li, p_lj, p_lk, counted, ZERO, 1 / controller.settings.rate)
    squares = np.where(counted[..., None], controller.errors.array() ** 2, 0.0).sum(axis=1)
    counts = counted.sum(axis=1, keepdims=True)
    return np.sqrt(squares / np.where(counts > 0, counts, np.nan))
