"""The viewer node: the live page in a browser. The team flies the same without it."""

import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from math import atan2
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import MultiDOFJointState
from std_msgs.msg import String

from formation_ctrl.errors import InputError, naming
from formation_ctrl.ros import names
from formation_ctrl.ros.client.buttons import Buttons
from formation_ctrl.ros.messages import read_sightings, seconds
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.ros.reports import read_reports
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
_PATIENCE = 2.0  # s for the monitor to answer
_LEVELS = {OK: 0, WARN: 1, ERROR: 2}


class ViewerNode(TeamNode):
    """Listens to the team and serves the page. It sends nothing unless a button is pressed."""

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
        buttons = Buttons(scenario, self.context)
        actions = {"Hold": buttons.hold, "Land": buttons.land, "Release": buttons.release}
        if scenario.settings.planar:
            del actions["Land"]
        self._page = LivePage(scenario, address, {k: partial(_told, v) for k, v in actions.items()})
        print(f"view: {self._page.address.url}", file=sys.stderr, flush=True)

        depth = 3 * len(scenario.names)
        self.add_subscription(MultiDOFJointState, names.MEMBERS, self._on_members, depth)
        self.add_subscription(MultiDOFJointState, names.OBSTACLES, self._on_outsiders, depth)
        self.add_subscription(DiagnosticArray, names.DIAGNOSTICS, self._on_diagnostics, depth)
        self.add_subscription(
            String, names.STEP, lambda m: self._team.hear_step(self.now(), m.data)
        )
        self._monitor = self.create_client(
            GetParameters, f"{self.values['monitor']}/get_parameters"
        )
        self._asked: Any = None
        self._asked_at = 0.0
        # On the wall's clock, so that the page lives on while a simulator is paused.
        period = _PERIOD * (1 + len(scenario.names) / _AGENTS_PER_PERIOD)
        self.create_timer(period, self._draw, clock=self._steady)
        self.create_timer(3 * period, self._ask_for_plan, clock=self._steady)

    def stop(self) -> None:
        """Close the page."""
        self._page.close()

    def _on_members(self, message: MultiDOFJointState) -> None:
        now, stamp = self.now(), seconds(message.header.stamp)
        transforms = dict(zip(message.joint_names, message.transforms, strict=False))
        for name, at, _ in read_sightings(message):
            turn = transforms[name].rotation  # about z alone
            self._team.hear_member(now, name, (at.x, at.y, at.z), 2 * atan2(turn.z, turn.w), stamp)

    def _on_outsiders(self, message: MultiDOFJointState) -> None:
        places = defaultdict(list)
        for name, at, _ in read_sightings(message):
            places[name].append((at.x, at.y, at.z))
        for name, some in places.items():
            self._team.hear_outsider(self.now(), name, some)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for node, vehicle, level, text, details in read_reports(message):
            report = Report(self.now(), _LEVELS.get(level, 1), text, details)
            self._team.hear_report(vehicle, node, report)

    def _ask_for_plan(self) -> None:
        """The monitor is told of every switch, and its parameters then hold the new shape."""
        if self._asked is not None and not self._asked.done():
            if self.now() - self._asked_at < _PATIENCE:
                return
            self._monitor.remove_pending_request(self._asked)
        if self._monitor.service_is_ready():
            request = GetParameters.Request(names=["names", "points", "ranks", "morph_time"])
            self._asked_at = self.now()
            self._asked = self._monitor.call_async(request)
            self._asked.add_done_callback(self._on_plan)

    def _on_plan(self, answer: Any) -> None:
        values = answer.result().values
        if len(values) == 4 and tuple(values[0].string_array_value) == self._scenario.names:
            points, ranks = (p.double_array_value or p.integer_array_value for p in values[1:3])
            places = np.array(points, dtype=float).reshape(-1, 3)
            self._team.replan(places, list(ranks), self.now(), values[3].double_value)

    def _draw(self) -> None:
        if self._page.watched:
            self._page.show(self._team.snapshot(self.now()))


def _told(action: Callable[[Callable[[], None]], str], check: Callable[[], None]) -> str:
    """The terminal is told too how a button's action went."""
    outcome = action(check)
    print(f"view: {outcome}", file=sys.stderr, flush=True)
    return outcome
