"""The live page: the scene, the panel and the buttons. Needs no ROS."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from html import escape
from math import inf
from threading import Lock
from typing import Any

import numpy as np

from formation_ctrl.scenario.model import Scenario
from formation_ctrl.view.browser import panel
from formation_ctrl.view.browser.address import Address
from formation_ctrl.view.browser.banner import banner_script
from formation_ctrl.view.browser.server import PageServer
from formation_ctrl.view.browser.snapshot import Snapshot
from formation_ctrl.view.browser.team_scene import TeamScene

# It is given a check to call all the while, and returns a line that says how it went.
Action = Callable[[Callable[[], None]], str]

_BUTTONS: dict[str, tuple[Any, str, str]] = {
    "Hold": ("orange", "End the mission, and stop every vehicle where it is", "Stopping…"),
    "Land": ("blue", "Spread out and land", "Landing…"),
    "Release": ("red", "Stop every agent, and hand the vehicles back", "Releasing…"),
}
_BANNER_PERIOD = 0.5  # s
_PANEL_WIDTH = 370  # pixels


class _Overtaken(Exception):
    """Another button was pressed, or the page is closing."""


class LivePage:
    """Serves at `address` until `close`.

    A click on a button runs its entry in `actions` on another thread. The later click wins.
    """

    def __init__(self, scenario: Scenario, address: Address, actions: Mapping[str, Action]) -> None:
        self._scenario, self._actions = scenario, actions
        self._server = PageServer(address)
        self.address = self._server.address
        self._scene: TeamScene | None = None
        self._running = {label: Lock() for label in actions}
        self._latest, self._warned_at = "", -inf
        gui = self._server.gui
        gui.set_panel_label(scenario.source.name)
        gui.main_panel.dock_right()
        gui.main_panel.set_width(_PANEL_WIDTH)
        for label in actions:
            colour, hint, _ = _BUTTONS[label]
            gui.add_button(label, color=colour, hint=hint).on_click(partial(self._on_click, label))
        self._outcome, self._figures, self._vehicles = (gui.add_html("") for _ in range(3))
        self._arrows = gui.add_checkbox("Arrows", False, hint="Show who watches whom")
        gui.add_html(panel.STYLE + panel.legend_html(scenario))

    @property
    def watched(self) -> bool:
        """Whether any browser has the page open."""
        return bool(self._server.get_clients())

    def show(self, team: Snapshot) -> None:
        """Send this snapshot to every browser. The first that has positions frames the view."""
        with self._server.atomic():
            if self._scene is None and (team.roles >= 0).sum() > 1:
                self._scene = self._new_scene(team)
            if self._scene is not None:
                self._scene.arrows.visible = self._arrows.value
                self._scene.show(team)
            self._figures.content = panel.figures_html(team, self._scenario)
            self._vehicles.content = panel.vehicles_html(team, self._arrows.value)
        if time.monotonic() - self._warned_at >= _BANNER_PERIOD:
            self._warned_at = time.monotonic()
            self._server.run_script(banner_script(team.warning))
            for client in self._server.get_clients().values():
                if self._scene is not None:
                    self._scene.fit_window(client.camera)

    def close(self) -> None:
        """Stop serving, once what is under way has ended."""
        self._latest = ""
        for lock in self._running.values():
            lock.acquire()
        self._server.stop()

    def _new_scene(self, team: Snapshot) -> TeamScene:
        leader = self._scenario.leader
        drift = np.multiply(leader.velocity, self._scenario.simulation.duration)
        ends = [team.positions, team.places, team.places + drift]
        ends += [
            team.places + (point - team.places[team.order[0]]) for point in self._scenario.waypoints
        ]
        points = np.vstack(ends)
        flown = np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])
        return TeamScene(self._server, self._scenario, team, flown, leader.moves)

    def _on_click(self, label: str, _: Any) -> None:
        if not self._running[label].acquire(blocking=False):
            return
        self._latest, outcome = label, f"{label} broke off; see the terminal."
        try:
            self._say(_BUTTONS[label][2])
            outcome = self._actions[label](partial(self._check, label))
        except _Overtaken:
            pass
        finally:
            if self._latest == label:
                self._say(outcome)
            self._running[label].release()

    def _check(self, label: str) -> None:
        if self._latest != label:
            raise _Overtaken

    def _say(self, text: str) -> None:
        self._outcome.content = f'<div class="team" id="outcome"><b>{escape(text)}</b></div>'
