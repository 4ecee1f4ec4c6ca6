"""The mission node: flies a simulated team's mission for the launch file, and then ends."""

from collections.abc import Mapping
from typing import Any

from formation_ctrl.errors import InputError, StepError
from formation_ctrl.ros import names
from formation_ctrl.ros.client.conductor import Conductor
from formation_ctrl.ros.launch.own_nodes import START_TIME
from formation_ctrl.ros.node import ERROR, OK, TeamNode
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.ros.remote import Remote, TeamError
from formation_ctrl.ros.shutdown import Shutdown
from formation_ctrl.scenario.loader import load_scenario

_SPECS = (Spec("scenario", str, "mission", "the scenario file, or an example's name"),)


class MissionNode(TeamNode):
    """Reports the present step. On vehicles, only the command `fly` starts a mission."""

    def __init__(self, **options: Any) -> None:
        super().__init__("mission", _SPECS, **{"namespace": names.TEAM_NAMESPACE, **options})
        self._scenario = load_scenario(self.values["scenario"])
        if self._scenario.interfaces:
            raise InputError(f"{self._scenario.source}: has vehicles; use formation-ctrl fly")
        self._state: tuple[Any, str] = OK, "waiting for the team"
        self.start_reporting()

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """The present step, and at the end whether all were done."""
        return *self._state, {}

    def run(self, shutdown: Shutdown) -> int:
        """Fly the mission in place of spinning. Returns the exit code."""
        scenario = self._scenario

        def watch() -> None:
            if shutdown.requested.is_set():
                raise KeyboardInterrupt

        def is_up() -> bool:
            watch()
            return {f"/{name}/agent" for name in scenario.names} | {
                names.SIMULATOR
            } <= remote.nodes()

        with Remote("mission", self.context) as remote:
            remote.also_spin(self)
            conductor = Conductor(remote, scenario, (), self._tell)
            try:
                remote.wait_until(is_up, START_TIME + len(scenario.names))
                conductor.check(scenario.mission, strict=False)
                conductor.fly(scenario.mission, watch)
                remote.on_turn = watch
                troubles = [*conductor.breaches, *conductor.lost_monitors()]
                failure = conductor.mission.failure or "; ".join(troubles)
            except (StepError, TeamError) as error:
                failure = str(error)
            except KeyboardInterrupt:
                return 0  # the launch is ending
            self._tell(f"mission failed: {failure}" if failure else "mission done", bool(failure))
        return int(bool(failure))

    def _tell(self, text: str, failed: bool = False) -> None:
        self._state = ERROR if failed else OK, text
        if not failed:
            self.get_logger().info(text)
        self.report()
