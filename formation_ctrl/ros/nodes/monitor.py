"""The monitor node: the shape error, RViz markers and a recording. The team flies without it."""

from collections import deque
from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import MultiDOFJointState
from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from formation_ctrl.analysis.recorder import Recorder
from formation_ctrl.errors import InputError
from formation_ctrl.fit import best_fit, shape_error
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_sightings
from formation_ctrl.ros.node import OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import ORIENTATION, TIMEOUT
from formation_ctrl.ros.nodes.markers import Scene, draw
from formation_ctrl.ros.parameters import Spec, triples

_SPECS = (
    Spec("names", str, (), "the team"),
    Spec("points", float, (), "m; x, y, z of each agent's place", live=True),
    Spec("neighbors", str, (), "each agent's out-neighbours, with spaces between", live=True),
    Spec("ranks", int, (), "each agent's position in the order", least=0, live=True),
    Spec("tolerance", float, 0.05, "m of shape error that count as formed", positive=True),
    Spec("record", str, "", "a CSV file to save the run in on exit"),
    ORIENTATION,
    TIMEOUT,
)
_PERIOD = 0.1  # s
_TRAIL_POINTS = 1500  # for the whole team
_LONGEST_TRAIL = 100
_AGENTS_PER_SKIP = 25  # markers are drawn every second sample, and more rarely for a large team


class MonitorNode(TeamNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("monitor", _SPECS, **{"namespace": names.TEAM_NAMESPACE, **options})
        team = self.values["names"]
        if not team:
            raise InputError("parameter names: is empty; list the team")
        self._index = {name: agent for agent, name in enumerate(team)}
        self.reconfigure(self.values)
        self._positions = np.full((len(team), 3), np.nan)
        self._seen_at = np.full(len(team), -inf)
        length = min(max(_TRAIL_POINTS // len(team), 2), _LONGEST_TRAIL)
        self._trail: deque[Any] = deque(maxlen=length)
        self._recorder = Recorder(team) if self.values["record"] else None
        self._samples, self._sampled_at, self._error = 0, -inf, float("nan")

        self.add_subscription(
            MultiDOFJointState, names.MEMBERS, self._on_members, depth=2 * len(team)
        )
        self.add_subscription(
            DiagnosticArray, names.DIAGNOSTICS, self._on_diagnostics, depth=2 * len(team)
        )
        self._errors = self.add_publisher(Float64, names.ERROR)
        self._markers = self.add_publisher(MarkerArray, names.MARKERS)
        self.add_timer(_PERIOD, self._on_timer)
        self.start_reporting()

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        count = len(self._index)
        points = np.array(triples(values, "points", count))
        listed = [others.split() for others in values["neighbors"]]
        if len(listed) != count or len(values["ranks"]) != count:
            raise InputError("parameters neighbors and ranks: need one entry for each name")
        if unknown := {name for others in listed for name in others} - set(self._index):
            raise InputError(f"parameter neighbors: {min(unknown)} is not among the names")
        self._points = points
        self._graph = [tuple(self._index[name] for name in others) for others in listed]

    def stop(self) -> None:
        if self._recorder:
            self._recorder.save(Path(self.values["record"]), self.values["orientation"])

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        missing = np.array(self.values["names"])[~self._present(self.now())].tolist()
        if len(missing) == len(self._index):
            return WARN, f"nothing fresh on {names.MEMBERS}", {}
        state = "formed" if self._error <= self.values["tolerance"] else "forming"
        details = {"error": f"{self._error:.4f}", "missing": " ".join(missing)}
        return (
            (WARN, f"{state} without {', '.join(missing)}", details)
            if missing
            else (OK, state, details)
        )

    def _present(self, now: float) -> Any:
        return np.abs(now - self._seen_at) <= self.values["timeout"]

    def _on_members(self, message: MultiDOFJointState) -> None:
        now = self.now()
        for name, position, _ in read_sightings(message):
            if (agent := self._index.get(name)) is not None:
                self._positions[agent] = position.x, position.y, position.z
                self._seen_at[agent] = now
        if len(message.joint_names) > 1:  # the whole team at one instant: no need to wait
            self._sample(now)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        """Agents say whom they follow, which after a loss is not what was planned."""
        for status in message.status:
            agent = self._index.get(status.hardware_id)
            if agent is None or not status.name.startswith("formation_ctrl"):
                continue
            for pair in status.values:
                if pair.key == "neighbors":
                    others = (self._index.get(name) for name in pair.value.split())
                    self._graph[agent] = tuple(other for other in others if other is not None)

    def _on_timer(self) -> None:
        now = self.now()
        if self._seen_at.max() > self._sampled_at or now < self._sampled_at:
            self._sample(now)

    def _sample(self, now: float) -> None:
        present, orientation = self._present(now), self.values["orientation"]
        self._sampled_at = now
        if present.sum() < 2:  # one agent fits any shape
            return
        positions = np.where(present[:, None], self._positions, np.nan)
        self._error = shape_error(self._points, positions, orientation)
        self._errors.publish(Float64(data=self._error))
        if self._recorder:
            self._recorder.add(now, positions, self._points, tuple(self._graph))
        self._samples += 1
        if self._samples % (2 + len(positions) // _AGENTS_PER_SKIP) == 0:
            self._trail.append(positions)
            if self._markers.get_subscription_count():
                target = best_fit(self._points, positions, orientation)
                team, ranks = self.values["names"], self.values["ranks"]
                scene = Scene(team, ranks, positions, np.array(self._trail), self._graph, target)
                self._markers.publish(draw(scene, self.stamp()))
