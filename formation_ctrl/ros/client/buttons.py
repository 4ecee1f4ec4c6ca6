"""What the live page's buttons do. None of them starts a flight, or takes a vehicle over."""

from collections.abc import Callable
from typing import Any
from uuid import uuid4

from std_msgs.msg import String
from std_srvs.srv import SetBool

from formation_ctrl.errors import StepError
from formation_ctrl.ros import names
from formation_ctrl.ros.client import engagement
from formation_ctrl.ros.client.conductor import CLAIMING, Conductor
from formation_ctrl.ros.remote import Remote, TeamError, listed
from formation_ctrl.scenario.model import Scenario, Step

_HOLD_TIME = 2.0  # s for an agent to confirm
_CLAIM_PERIOD = 0.1  # s

Check = Callable[[], None]  # called all the while; it raises to end the action


class Buttons:
    """Each action waits on the calling thread, and returns a line that says how it went."""

    def __init__(self, scenario: Scenario, context: Any) -> None:
        self._scenario, self._context = scenario, context

    def hold(self, check: Check) -> str:
        """End any mission and stop every agent. The vehicles stay the team's."""
        stop = SetBool.Request(data=False)
        calls = {name: (SetBool, f"/{name}/{names.ENABLE}", stop) for name in self._scenario.names}
        with Remote("hold", self._context) as remote:
            remote.on_turn = check
            claims, claim = remote.node.add_publisher(String, names.COMMANDER), uuid4().hex
            remote.node.add_timer(_CLAIM_PERIOD, lambda: claims.publish(String(data=claim)))
            remote.refusals(calls, _HOLD_TIME)
            # A mission that has just begun yields only now, and may have enabled the agents.
            remote.wait(CLAIMING + 5 * _CLAIM_PERIOD)
            faults = remote.refusals(calls, _HOLD_TIME)
        return f"Not confirmed as stopped: {listed(faults)}" if faults else "Stopped everyone."

    def land(self, check: Check) -> str:
        """Land the vehicles that fly on the team's commands, as the command `land` does."""
        said: list[str] = []
        steps, simulated = [Step("land")], not self._scenario.interfaces
        with Remote("land", self._context) as remote:
            remote.on_turn = check
            conductor = Conductor(remote, self._scenario, (), said.append)
            try:
                conductor.check(steps)
                if not simulated and not conductor.is_aloft:
                    return (
                        "No vehicle flies on the team's commands. To take them: formation-ctrl land"
                    )
                conductor.fly(steps, check, taking_over=simulated)
            except (StepError, TeamError) as error:
                return f"Not landed: {error}"
        remarks = "".join(f" {line}." for line in said if line != str(steps[0]))
        return ("Not landed." if conductor.mission.failure else "Landed.") + remarks

    def release(self, _: Check) -> str:
        """Do as the command `release` does. Nothing cuts that short."""
        with Remote("release") as remote:
            faults = engagement.release(remote, self._scenario)
        return f"Not confirmed as released: {listed(faults)}" if faults else "Released everyone."
