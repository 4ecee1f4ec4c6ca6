"""The viewer node: the live page in a browser. The team flies the same without it."""

import sys
from collections import defaultdict
from math import atan2
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.errors import InputError, naming
from formation_ctrl.ros import names
from formation_ctrl.ros.client.engagement import release
from formation_ctrl.ros.messages import read_sightings
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.ros.remote import Remote, listed
from formation_ctrl.scenario.loader import load_scenario
from formation_ctrl.sim.setup import set_up
from formation_ctrl.view.browser import need_viser
from formation_ctrl.view.browser.address import read_address
from formation_ctrl.view.browser.live_team import LiveTeam, Report

_SPECS = (
    Spec("scenario", str, "", "the scenario that is flown"),
    Spec("address", str, "", "where the page listens, as HOST:PORT; empty is 127.0.0.1:8080"),
    Spec("monitor", str, f"{names.TEAM_NAMESPACE}/monitor", "the node that knows the shape"),
)
_PERIOD = 0.1  # s, and as much again for each `_AGENTS_PER_PERIOD`
_AGENTS_PER_PERIOD = 500
_PLAN_PERIOD = 1.0  # s
_LEVELS = {OK: 0, WARN: 1, ERROR: 2}


class ViewerNode(TeamNode):
    """Listens to the team and serves the page. It sends nothing unless Release is pressed."""

    def __init__(self, **options: Any) -> None:
        super().__init__("viewer", _SPECS, **{"namespace": names.TEAM_NAMESPACE, **options})
        need_viser("the page")
        from formation_ctrl.view.browser.live_page import LivePage

        if not self.values["scenario"]:
            raise InputError("parameter scenario: is empty; name the scenario that is flown")
        self._scenario = scenario = load_scenario(self.values["scenario"])
        with naming("parameter address"):
            address = read_address(self.values["address"])
        self._team = LiveTeam(set_up(scenario, simulated=not scenario.interfaces).plan)
        self._page = LivePage(scenario, address, self._release)
        print(f"view: {self._page.address.url}", file=sys.stderr, flush=True)

        depth = 3 * len(scenario.names)
        self.add_subscription(MultiDOFJointState, names.MEMBERS, self._on_members, depth)
        self.add_subscription(MultiDOFJointState, names.OBSTACLES, self._on_outsiders, depth)
        self.add_subscription(DiagnosticArray, names.DIAGNOSTICS, self._on_diagnostics, depth)
        self._monitor = self.create_client(
            GetParameters, f"{self.values['monitor']}/get_parameters"
        )
        self._asked: Any = None
        # On the wall's clock, so that the page lives on while a simulator is paused.
        period = _PERIOD * (1 + len(scenario.names) / _AGENTS_PER_PERIOD)
        self.create_timer(period, self._draw, clock=self._steady)
        self.create_timer(_PLAN_PERIOD, self._ask_for_plan, clock=self._steady)

    def stop(self) -> None:
        """Close the page."""
        self._page.close()

    def _on_members(self, message: MultiDOFJointState) -> None:
        now = self.now()
        transforms = dict(zip(message.joint_names, message.transforms, strict=False))
        for name, at, _ in read_sightings(message):
            turn = transforms[name].rotation  # about z alone
            self._team.hear_member(now, name, (at.x, at.y, at.z), 2 * atan2(turn.z, turn.w))

    def _on_outsiders(self, message: MultiDOFJointState) -> None:
        places = defaultdict(list)
        for name, at, _ in read_sightings(message):
            places[name].append((at.x, at.y, at.z))
        for name, some in places.items():
            self._team.hear_outsider(self.now(), name, some)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name.startswith("formation_ctrl"):
                details = {pair.key: pair.value for pair in status.values}
                report = Report(self.now(), _LEVELS.get(status.level, 1), status.message, details)
                self._team.hear_report(status.hardware_id, status.name, report)

    def _ask_for_plan(self) -> None:
        """The monitor is told of every switch, and its parameters then hold the new shape."""
        if self._asked is not None and not self._asked.done():
            self._monitor.remove_pending_request(self._asked)
        if self._monitor.service_is_ready():
            request = GetParameters.Request(names=["names", "points", "ranks"])
            self._asked = self._monitor.call_async(request)
            self._asked.add_done_callback(self._on_plan)

    def _on_plan(self, answer: Any) -> None:
        values = answer.result().values
        if len(values) == 3 and tuple(values[0].string_array_value) == self._scenario.names:
            points, ranks = (p.double_array_value or p.integer_array_value for p in values[1:])
            self._team.replan(np.array(points, dtype=float).reshape(-1, 3), list(ranks))

    def _draw(self) -> None:
        if self._page.watched:
            self._page.show(self._team.snapshot(self.now()))

    def _release(self) -> str:
        with Remote("release") as remote:
            faults = release(remote, self._scenario)
        outcome = f"Not confirmed as released: {listed(faults)}" if faults else "Released everyone."
        print(f"view: {outcome}", file=sys.stderr, flush=True)
        return outcome
