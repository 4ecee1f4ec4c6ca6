"""The monitor node: the shape error, RViz markers and a recording. The team flies without it."""

from collections import deque
from collections.abc import Mapping
from functools import partial
from math import atan2, inf, tau
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import MultiDOFJointState
from std_msgs.msg import Float64, Float64MultiArray
from visualization_msgs.msg import MarkerArray

from formation_ctrl.analysis.recorder import Recorder
from formation_ctrl.control.command_log import CommandLog
from formation_ctrl.control.morph import MorphingArray
from formation_ctrl.errors import InputError
from formation_ctrl.estimation.peers import reckoned
from formation_ctrl.fit import best_fit, shape_error
from formation_ctrl.ros import names
from formation_ctrl.ros.command_table import read_command_table
from formation_ctrl.ros.messages import read_sightings
from formation_ctrl.ros.node import CLOCK_SILENCE, ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import DIMENSIONS, MORPH_TIME, ORIENTATION, TIMEOUT
from formation_ctrl.ros.nodes.markers import Scene, draw
from formation_ctrl.ros.nodes.safety_parameters import LIMIT_SPECS, read_limits, read_obstacles
from formation_ctrl.ros.parameters import Spec, triples
from formation_ctrl.ros.reports import read_reports
from formation_ctrl.safety.envelope import Envelope
from formation_ctrl.scenario.model import Sensor

_SPECS = (
    Spec("names", str, (), "the team"),
    Spec("points", float, (), "m; x, y, z of each agent's place", live=True),
    Spec("neighbors", str, (), "each agent's out-neighbours, with spaces between", live=True),
    Spec("ranks", int, (), "each agent's position in the order", least=0, live=True),
    Spec("tolerance", float, 0.05, "m of shape error that count as formed", positive=True),
    Spec("record", str, "", "a CSV file to write the run to, as it goes"),
    Spec("bridged", bool, False, "judge a vehicle only while its bridge is engaged"),
    Spec("sensor", str, Sensor.kind, "the kind of sensor, for the markers"),
    Spec("view", float, (inf, *Sensor.field_of_view), "its range and angles", unbounded=True),
    *LIMIT_SPECS,
    DIMENSIONS,
    MORPH_TIME,
    ORIENTATION,
    TIMEOUT,
)
_DOWNWARD = ("landing", "ground")
_OUT = "it is out of the team: its agent is silent, its pose is lost, or it was left out"
_STOPPED = "/clock has stopped, and the team's nodes with it; let the simulator run"
_PERIOD = 0.1  # s
_TRAIL_POINTS = 1500  # for the whole team
_LONGEST_TRAIL = 100
_AGENTS_PER_SKIP = 25  # markers are drawn every second sample, and more rarely for a large team


class MonitorNode(TeamNode):
    """Measures the team from the positions that the simulator or the bridges share."""

    def __init__(self, **options: Any) -> None:
        super().__init__("monitor", _SPECS, **{"namespace": names.TEAM_NAMESPACE, **options})
        team = self.values["names"]
        if not team:
            raise InputError("parameter names: is empty; list the team")
        self._index = {name: agent for agent, name in enumerate(team)}
        self._places = MorphingArray(np.zeros(0))
        self.reconfigure(self.values)
        self._positions = np.full((len(team), 3), np.nan)
        self._velocities = np.zeros((len(team), 3))
        self._seen_at = np.full(len(team), -inf)
        self._members = np.ones(len(team), dtype=bool)  # by the topic of its last position
        self._headings = np.zeros(len(team))
        self._faults: dict[int, dict[str, str]] = {}  # by agent and by the node that says so
        self._failed = np.zeros(len(team), dtype=bool)
        self._engaged = np.full(len(team), not self.values["bridged"])
        self._landing = np.zeros(len(team), dtype=bool)
        self._began: float | None = None
        limits = read_limits(self.values)
        self._envelope = Envelope(limits, team, read_obstacles(self.values))
        reach, across, up = triples(self.values, "view", 1)[0]
        headings = self._headings if across < tau and not self.values["bridged"] else None
        self._surroundings: dict[str, Any] = {
            "obstacles": read_obstacles(self.values),
            "sensor": Sensor(self.values["sensor"], range=reach, field_of_view=(across, up)),
            "headings": headings,
            "fence": np.array([limits.low, limits.high]),
        }
        length = min(max(_TRAIL_POINTS // len(team), 2), _LONGEST_TRAIL)
        self._trail: deque[Any] = deque(maxlen=length)
        self._recorder: Recorder | None = None
        if self.values["record"]:
            self._recorder = Recorder(Path(self.values["record"]), team, headings is not None)
            self._log, self._commanded_at = CommandLog(len(team), self.values["timeout"]), inf
            self.add_subscription(
                Float64MultiArray, names.COMMANDS, self._on_commands, 4 * len(team)
            )
        self._samples, self._sampled_at, self._error = 0, -inf, float("nan")

        for topic, members in ((names.MEMBERS, True), (names.OBSTACLES, False)):
            callback = partial(self._on_positions, members=members)
            self.add_subscription(MultiDOFJointState, topic, callback, depth=2 * len(team))
        self.add_subscription(
            DiagnosticArray, names.DIAGNOSTICS, self._on_diagnostics, depth=2 * len(team)
        )
        self._errors = self.add_publisher(Float64, names.ERROR)
        self._markers = self.add_publisher(MarkerArray, names.MARKERS)
        self.add_timer(_PERIOD, self._on_timer)
        self._clock_was, self._clock_has_stopped = self.now(), False
        if self.simulated_time:
            self.create_timer(CLOCK_SILENCE, self._check_clock, clock=self._steady)
        self.start_reporting()

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        """See `TeamNode.reconfigure`."""
        count = len(self._index)
        points = np.array(triples(values, "points", count))
        listed = [others.split() for others in values["neighbors"]]
        if len(listed) != count or len(values["ranks"]) != count:
            raise InputError("parameters neighbors and ranks: need one entry for each name")
        if unknown := {name for others in listed for name in others} - set(self._index):
            raise InputError(f"parameter neighbors: {min(unknown)} is not among the names")
        self._places.change(points, self.now(), values["morph_time"])
        self._graph = [tuple(self._index[name] for name in others) for others in listed]

    def stop(self) -> None:
        """Finish the record. One that lacks its end is a failure."""
        if self._recorder and not self._recorder.close():
            self.exit_status = 1

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Whether the team is formed, who is missing, and any safety limit that was broken."""
        flying = self._present(self.now()) & ~self._failed
        missing = np.array(self.values["names"])[~flying].tolist()
        breaches = "\n".join(self._envelope.breaches())
        details = {
            "missing": " ".join(missing),
            "survivors": str(flying.sum()),
            "breaches": breaches,
        }
        if self._clock_has_stopped:
            return WARN, _STOPPED, details
        if not flying.any():
            return WARN, f"nothing fresh on {names.MEMBERS}", details
        details["error"] = f"{self._error:.4f}"
        state = "formed" if self._error <= self.values["tolerance"] else "forming"
        state = state if flying.sum() > 1 else "a lone survivor"
        state += f" without {', '.join(missing)}" if missing else ""
        if breaches:
            return ERROR, f"{state}; a safety limit was broken", details
        if self._recorder and self._recorder.trouble:
            return WARN, f"{state}; {self._recorder.trouble}", details
        return WARN if missing else OK, state, details

    def _check_clock(self) -> None:
        """Under `run` and the launch file, nobody else would tell the operator."""
        stopped = 0 < self.now() == self._clock_was
        if stopped and not self._clock_has_stopped:
            self.get_logger().warning(_STOPPED)
        self._clock_was, self._clock_has_stopped = self.now(), stopped

    def _heard(self, now: float) -> Any:
        return np.abs(now - self._seen_at) <= self.values["timeout"]

    def _present(self, now: float) -> Any:
        """Of those that are not members, only a failed vehicle is measured. All are recorded."""
        return self._heard(now) & (self._members | self._failed)

    def _on_positions(self, message: MultiDOFJointState, members: bool) -> None:
        now = self.now()
        for name, position, velocity in reversed(list(read_sightings(message))):
            if (agent := self._index.get(name)) is not None:
                self._positions[agent] = position.x, position.y, position.z
                self._velocities[agent] = (velocity.x, velocity.y, velocity.z) if velocity else 0.0
                self._seen_at[agent], self._members[agent] = now, members
        for name, transform in zip(message.joint_names, message.transforms, strict=False):
            if name in self._index:
                turn = transform.rotation
                self._headings[self._index[name]] = 2 * atan2(turn.z, turn.w)
        if members and len(message.joint_names) > 1:  # the whole team at one instant
            self._sample(now)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        """Agents say whom they follow, and bridges whether their vehicles are engaged and sound."""
        for node, vehicle, _, _, details in read_reports(message):
            if len(phases := details.get("flights", "").split()) == len(self._index):
                self._landing = np.isin(phases, _DOWNWARD)
            if (agent := self._index.get(vehicle)) is None:
                continue
            if "neighbors" in details:
                others = (self._index.get(name) for name in details["neighbors"].split())
                self._graph[agent] = tuple(other for other in others if other is not None)
            if "engaged" in details:
                self._engaged[agent] = details["engaged"] == "true"
            if "flight" in details:
                self._landing[agent] = details["flight"] in _DOWNWARD
            if "fault" in details:
                said = self._faults.setdefault(agent, {})
                said[node] = details["fault"]
                self._failed[agent] = any(said.values())

    def _on_commands(self, message: Float64MultiArray) -> None:
        """A bridge tells of a command as it sends it, and the simulator once it is flown."""
        now, before = self.now(), self._commanded_at
        since, self._commanded_at = now if self.values["bridged"] else min(before, now), now
        self._log.hear(since, *read_command_table(message, self._index))

    def _on_timer(self) -> None:
        """Those that fly in the team set the pace, and the others once none of them is left."""
        now = self.now()
        flying = self._present(now) & ~self._failed
        news_at = (self._seen_at[flying] if flying.any() else self._seen_at).max()
        if news_at > self._sampled_at or now < self._sampled_at:
            self._sample(now)

    def _sample(self, now: float) -> None:
        present, orientation = self._present(now), self.values["orientation"]
        self._sampled_at = now
        if present.sum() < 2 and self._began is None:
            return
        self._began = now if self._began is None else self._began
        positions = np.where(present[:, None], self._positions, np.nan)
        healthy = np.where(self._failed[:, None], np.nan, positions)
        self._error = float("nan")
        if (present & ~self._failed).sum() > 1:  # one agent fits any shape
            self._error = shape_error(self._places.at(now), healthy, orientation)
            self._errors.publish(Float64(data=self._error))
        self._judge(now - self._began, positions)
        faults = {a: text for a, said in self._faults.items() for text in said.values() if text}
        if self._recorder:
            self._record(self._recorder, now, faults)
        self._samples += 1
        if self._samples % (2 + len(positions) // _AGENTS_PER_SKIP) == 0:
            self._trail.append(positions)
            if self._markers.get_subscription_count() and np.isfinite(healthy).any():
                target = best_fit(self._places.at(now), healthy, orientation)
                team, ranks = self.values["names"], self.values["ranks"]
                scene = Scene(
                    team,
                    ranks,
                    positions,
                    np.array(self._trail),
                    self._graph,
                    target,
                    faults,
                    **self._surroundings,
                )
                self._markers.publish(draw(scene, self.stamp()))

    def _record(self, recorder: Recorder, now: float, faults: Mapping[int, str]) -> None:
        """Each bridge reports at a time of its own, and a row of the record has one for all."""
        heard, before = self._heard(now), recorder.trouble
        positions = reckoned(self._positions, self._velocities, now - self._seen_at)
        positions[~heard] = np.nan
        faults = {**dict.fromkeys(np.flatnonzero(~self._members).tolist(), _OUT), **faults}
        graph, headings = tuple(self._graph), self._surroundings["headings"]
        recorder.add(
            now, positions, self._places.at(now), graph, faults, headings, self._log.sample(now)
        )
        if recorder.trouble and not before:
            self.get_logger().warning(recorder.trouble)

    def _judge(self, time: float, positions: Any) -> None:
        before = self._envelope.breaches()
        self._envelope.watch(time, positions, self._engaged & ~self._failed, self._landing)
        for breach in set(self._envelope.breaches()) - set(before):
            self.get_logger().warning(breach, throttle_duration_sec=1.0)
        if len(self._envelope.breaches()) > len(before):
            self.report()
