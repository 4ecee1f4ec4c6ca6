"""The live page: the scene, the panel and the Release button. Needs no ROS."""

from collections.abc import Callable
from html import escape
from threading import Lock
from typing import Any

import numpy as np

from formation_ctrl.scenario.model import Scenario
from formation_ctrl.view.browser import panel
from formation_ctrl.view.browser.address import Address
from formation_ctrl.view.browser.server import PageServer
from formation_ctrl.view.browser.snapshot import Snapshot
from formation_ctrl.view.browser.team_scene import TeamScene


class LivePage:
    """Serves at `address` until `close`.

    A click on Release calls `release` on another thread. It returns a line that says how it went.
    """

    def __init__(self, scenario: Scenario, address: Address, release: Callable[[], str]) -> None:
        self._scenario, self._release = scenario, release
        self._server = PageServer(address)
        self.address = self._server.address
        self._scene: TeamScene | None = None
        self._releasing = Lock()
        gui = self._server.gui
        gui.set_panel_label(scenario.source.name)
        hint = "Stop every agent, and hand the vehicles back"
        gui.add_button("Release", color="red", hint=hint).on_click(self._on_release)
        self._outcome, self._figures, self._vehicles = (gui.add_html("") for _ in range(3))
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
                self._scene.show(team)
            self._figures.content = panel.figures_html(team, self._scenario)
            self._vehicles.content = panel.vehicles_html(team)

    def close(self) -> None:
        """Stop serving, once a release that is under way has ended."""
        with self._releasing:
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

    def _on_release(self, _: Any) -> None:
        if not self._releasing.acquire(blocking=False):
            return
        outcome = "The release broke off; run formation-ctrl release."
        try:
            self._say("Releasing…")
            outcome = self._release()
        finally:
            self._say(outcome)
            self._releasing.release()

    def _say(self, text: str) -> None:
        self._outcome.content = f'<div class="team" id="outcome"><b>{escape(text)}</b></div>'
