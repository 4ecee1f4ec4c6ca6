"""What is known of a flying team, from what was last heard of each vehicle. Needs no ROS."""

from collections.abc import Mapping, Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np

from formation_ctrl.fit import best_fit, shape_error
from formation_ctrl.planning.plan import ROLES, Plan
from formation_ctrl.vector import Array
from formation_ctrl.view.browser.snapshot import Snapshot

_POSITION_LIFE = 1.5  # s
_REPORT_LIFE = 4.0  # s; nodes report once a second


class Report(NamedTuple):
    """What one node says of one vehicle."""

    time: float  # s
    level: int  # 0 is fine, 1 a warning, 2 an error
    text: str
    details: Mapping[str, str]


class LiveTeam:
    """Starts from `plan`. Times are in seconds on one clock, positions in the world frame."""

    def __init__(self, plan: Plan) -> None:
        self._names, self._orientation = plan.names, plan.orientation
        self._index = {name: agent for agent, name in enumerate(plan.names)}
        self._points, self._order = plan.points, np.array(plan.order)
        self._graph = list(plan.neighbors)
        self._positions = np.full((len(plan.names), 3), nan)
        self._headings = np.full(len(plan.names), nan)
        self._seen_at = np.full(len(plan.names), -inf)
        self._outsiders: dict[str, tuple[float, Sequence[Sequence[float]]]] = {}
        self._reports: dict[tuple[int, str], Report] = {}

    def replan(self, points: Array, ranks: Sequence[int]) -> None:
        """Take the places and the order of a new shape, listed in the team's order."""
        self._points, self._order = points, np.argsort(ranks)

    def hear_member(self, now: float, name: str, position: Sequence[float], heading: float) -> None:
        """Take the position of a healthy vehicle, and its heading in radians."""
        if (agent := self._index.get(name)) is not None:
            self._positions[agent], self._headings[agent] = position, heading
            self._seen_at[agent] = now

    def hear_outsider(self, now: float, name: str, places: Sequence[Sequence[float]]) -> None:
        """Take the places where a vehicle may be that has failed or has no agent."""
        self._outsiders[name] = now, places

    def hear_report(self, name: str, node: str, report: Report) -> None:
        """Take a node's report on the vehicle `name`."""
        if (agent := self._index.get(name)) is not None:
            self._reports[agent, node] = report
            if "neighbors" in report.details and node.endswith("/agent"):
                watched = report.details["neighbors"].split()
                self._graph[agent] = tuple(self._index[n] for n in watched if n in self._index)

    def snapshot(self, now: float) -> Snapshot:
        """Return the team as it is now, without what has gone stale."""
        flying = np.abs(now - self._seen_at) <= _POSITION_LIFE
        positions = np.where(flying[:, None], self._positions, nan)
        faults, worst = self._digest(now)
        others: list[Sequence[float]] = []
        for name, (time, places) in self._outsiders.items():
            agent = self._index.get(name)
            if abs(now - time) > _POSITION_LIFE:
                continue
            if agent is None:
                others += places
            elif time >= self._seen_at[agent]:
                positions[agent] = places[0]
                others += places[1:]
                faults.setdefault(agent, "out of the team")
        flying[list(faults)] = False
        roles = np.empty(len(flying), dtype=int)
        roles[self._order] = np.minimum(np.cumsum(flying[self._order]) - 1, len(ROLES) - 1)
        counted = np.where(flying[:, None], positions, nan)
        enough = flying.sum() > 1  # one agent fits any shape
        return Snapshot(
            names=self._names,
            positions=positions,
            places=best_fit(self._points, counted, self._orientation),
            roles=np.where(flying, roles, -1),
            order=self._order,
            graph=self._graph,
            error=shape_error(self._points, counted, self._orientation) if enough else nan,
            faults=faults,
            headings=np.where(flying, self._headings, nan),
            states={a: worst[a].text if a in worst else "no report" for a in range(len(flying))},
            troubled=frozenset(agent for agent, report in worst.items() if report.level),
            others=np.reshape(others, (-1, 3)),
        )

    def _digest(self, now: float) -> tuple[dict[int, str], dict[int, Report]]:
        """Each vehicle's fault, and the gravest report on it; among equals, its agent's."""
        faults: dict[int, str] = {}
        worst: dict[int, Report] = {}
        for (agent, node), report in self._reports.items():
            if abs(now - report.time) > _REPORT_LIFE:
                continue
            if report.details.get("fault"):
                faults[agent] = report.details["fault"]
            if agent not in worst or report.level + node.endswith("/agent") > worst[agent].level:
                worst[agent] = report
        return faults, worst
