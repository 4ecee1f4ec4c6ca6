"""What is known of a flying team, from what was last heard of each vehicle. Needs no ROS."""

from collections.abc import Mapping, Sequence
from math import dist, inf, nan
from typing import NamedTuple

import numpy as np

from formation_ctrl.control.morph import MorphingArray
from formation_ctrl.fit import best_fit, shape_error
from formation_ctrl.planning.plan import ROLES, Plan
from formation_ctrl.vector import Array
from formation_ctrl.view.browser.snapshot import Snapshot

_POSITION_LIFE = 1.5  # s
_REPORT_LIFE = 4.0  # s; nodes report once a second
_SPEED_SPAN = 0.4  # s over which a speed is measured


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
        self._places = MorphingArray(plan.points)
        self._graph = list(plan.neighbors)
        self._positions = np.full((len(plan.names), 3), nan)
        self._headings = np.full(len(plan.names), nan)
        self._seen_at = np.full(len(plan.names), -inf)
        self._speeds = np.full(len(plan.names), nan)
        self._marks: dict[int, tuple[float, Sequence[float]]] = {}  # an earlier stamp and position
        self._step = -inf, ""
        self._outsiders: dict[str, tuple[float, Sequence[Sequence[float]]]] = {}
        self._reports: dict[tuple[int, str], Report] = {}

    def replan(
        self, points: Array, ranks: Sequence[int], now: float = 0.0, duration: float = 0.0
    ) -> None:
        """Take a shape's places and order, listed in the team's. A change may take a `duration`."""
        if not np.array_equal(points, self._points):
            self._places.change(points, now, duration)
        self._points, self._order = points, np.argsort(ranks)

    def hear_member(
        self, now: float, name: str, position: Sequence[float], heading: float, stamp: float = 0.0
    ) -> None:
        """Take a healthy vehicle's position, its heading in radians, and its own clock's time."""
        if (agent := self._index.get(name)) is not None:
            self._positions[agent], self._headings[agent] = position, heading
            self._seen_at[agent] = now
            then, there = self._marks.setdefault(agent, (stamp, position))
            if not 0 <= stamp - then < _SPEED_SPAN:
                self._marks[agent] = stamp, position
                recent = 0 < stamp - then <= _POSITION_LIFE
                self._speeds[agent] = dist(position, there) / (stamp - then) if recent else nan

    def hear_step(self, now: float, text: str) -> None:
        """Take what the mission does, which it repeats for as long as it runs."""
        self._step = now, text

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
        points = self._places.at(now)
        enough = flying.sum() > 1  # one agent fits any shape
        return Snapshot(
            names=self._names,
            positions=positions,
            places=best_fit(points, counted, self._orientation),
            roles=np.where(flying, roles, -1),
            order=self._order,
            graph=self._graph,
            error=shape_error(points, counted, self._orientation) if enough else nan,
            faults=faults,
            speeds=np.where(flying, self._speeds, nan),
            headings=np.where(flying, self._headings, nan),
            states={a: worst[a].text if a in worst else "no report" for a in range(len(flying))},
            troubled=frozenset(agent for agent, report in worst.items() if report.level),
            others=np.reshape(others, (-1, 3)),
            batteries=self._batteries(now),
            step=self._step[1] if now - self._step[0] <= _REPORT_LIFE else self._last_step(),
            warning=self._warning(now),
        )

    def _last_step(self) -> str:
        return self._step[1] and f"none runs; last heard: {self._step[1]}"

    def _warning(self, now: float) -> str:
        silence = now - max([self._seen_at.max(), *(time for time, _ in self._outsiders.values())])
        if silence == inf:
            return "Waiting for the team's positions."
        if silence > _POSITION_LIFE:
            return f"No position for {silence:.0f} s. Check the team's nodes and the network."
        return ""

    def _batteries(self, now: float) -> dict[int, tuple[float, bool]]:
        return {
            agent: (
                float(report.details["battery"] or nan),
                report.details.get("battery_low") == "true",
            )
            for (agent, _), report in self._reports.items()
            if "battery" in report.details and abs(now - report.time) <= _REPORT_LIFE
        }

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
