"""Flying a mission's steps on a team whose nodes are running."""

import time
from collections.abc import Callable, Collection, Sequence
from math import inf
from uuid import uuid4

import numpy as np
from std_msgs.msg import String

from formation_ctrl.control.flight_states import Flight
from formation_ctrl.errors import InputError, StepError
from formation_ctrl.mission.bounds import mission_faults
from formation_ctrl.mission.mission import Mission
from formation_ctrl.ros import names
from formation_ctrl.ros.client import engagement
from formation_ctrl.ros.client.clock import take_the_bridges_clock
from formation_ctrl.ros.client.crew import RosCrew
from formation_ctrl.ros.client.flight_state import flown_plan
from formation_ctrl.ros.client.monitors import monitors_found
from formation_ctrl.ros.client.preflight import preflight
from formation_ctrl.ros.node import CLOCK_SILENCE
from formation_ctrl.ros.remote import ANSWER_TIME, Remote, TeamError, listed
from formation_ctrl.scenario.model import Scenario, Step, starts_with_take_off
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

CLAIMING = 2.0  # s for which a command says that it has begun
_REPORT_TIME = 1.5  # s in which every node reports at least once


class Conductor:
    """Checks a team, and steps a `Mission` on it. `say` takes each line for the operator."""

    def __init__(
        self,
        remote: Remote,
        scenario: Scenario,
        without: Collection[str],
        say: Callable[[str], None],
    ) -> None:
        if without and not scenario.interfaces:
            raise InputError("without: leaves out real vehicles only; use the event lose instead")
        self._remote, self._scenario, self._without, self._say = remote, scenario, without, say
        self._crew = RosCrew(remote, scenario, without, say)
        self._telemetry = self._crew.telemetry
        self._setup = set_up(scenario, simulated=not scenario.interfaces)
        self._old_breaches: list[str] | None = None
        self._monitors: set[str] = set()  # those that ran when a step began
        self.mission = Mission(scenario, self._crew, say)
        self._claim, self._began = String(data=uuid4().hex), inf
        self._claims = remote.node.add_publisher(String, names.COMMANDER)
        self._steps = remote.node.add_publisher(String, names.STEP)
        self.is_overruled = False  # by a later command
        self.must_end = False  # the operator wants that, so a clock that stops is not waited for
        remote.node.add_subscription(String, names.COMMANDER, self._on_claim, depth=10)

    @property
    def breaches(self) -> list[str]:
        """The safety limits that were broken since the first step."""
        return [text for text in self._telemetry.breaches if text not in (self._old_breaches or ())]

    @property
    def has_flown(self) -> bool:
        """Whether any step has been begun."""
        return self._old_breaches is not None

    @property
    def is_aloft(self) -> bool:
        """Whether any vehicle flies on the team's commands."""
        return bool(self._telemetry.status().aloft.any())

    def interrupt(self, reason: str) -> bool:
        """Land, or release the team if its clock stops. Returns whether that is news."""
        self.must_end = True
        return self.mission.interrupt(reason)

    def lost_monitors(self) -> list[str]:
        """A line for each that has ended during the flight, whose `breaches` are then not all."""
        answers = self._remote.get_parameters(sorted(self._monitors), ["names"])
        return [
            f"{node} no longer answers, so the end of the flight was neither judged nor recorded"
            for node in sorted(self._monitors - set(answers))
        ]

    def check(self, steps: Sequence[Step], strict: bool = True, force: bool = False) -> None:
        """Raise `StepError` unless these steps may be flown from here. Nothing moves.

        A landing is never refused, and unless `strict`, nor is a mission that leaves its bounds.
        `force` overrules the plausibility checks.
        """
        scenario, crew = self._scenario, self._crew
        only_lands = all(step.action in ("land", "wait") for step in steps)
        self._listen(only_lands)
        if only_lands:
            return
        if scenario.interfaces and not crew.flying and (crew.plan is None or not self.is_aloft):
            grounded = starts_with_take_off(steps) and not self.is_aloft
            checks = preflight(self._remote, scenario, self._without, on_ground=grounded)
            for line in (checks.table(force), *(f"note: {note}" for note in checks.notes)):
                self._say(line)
            if not checks.passed(force):
                raise StepError("the checks failed, so nothing has moved")
            engagement.leave_out(self._remote, scenario, self._without)
            if grounded and (out := self._await_members(ANSWER_TIME)):
                raise StepError(f"{listed(out)}. Nothing has moved")
            crew.plan, crew.flying = checks.plan, checks.flying
        elif crew.plan is None:
            flying = np.array(scenario.names)[self._telemetry.status().members].tolist()
            crew.plan = flown_plan(self._remote, scenario.shape, self._setup.plan, flying)
        assert crew.plan is not None
        status = self._telemetry.status()
        positions = np.where(status.members[:, None], status.positions, np.nan)
        ahead = [s for s in steps if s.action != "take_off"] if self.is_aloft else steps
        faults = list(mission_faults(scenario, crew.plan, ahead, positions, self._setup.compasses))
        if faults and strict:
            raise StepError(f"{'; '.join(faults)}. Nothing has moved")

    def fly(
        self, steps: Sequence[Step], watch: Callable[[], None], taking_over: bool = True
    ) -> None:
        """Fly until the steps are done, or given up. `watch` is called all the while.

        A landing that the operator asks for is `taking_over` vehicles that are not ours.
        """
        mission = self.mission
        self._remote.wait(mission.period)  # positions that came meanwhile are read first
        if self._old_breaches is None:
            self._old_breaches = self._telemetry.breaches
        self._monitors |= monitors_found(self._remote)
        if taking_over and steps[0].action == "land":
            self._crew.take_over()
        unheard = self._unheard()
        mission.start(steps)
        self._began, self.is_overruled = time.monotonic(), False
        self._remote.on_turn = watch
        try:
            self._fly_on()
        finally:
            self._remote.on_turn, self.must_end = lambda: None, False
        if steps[0].action == "land":
            self._answer_for(unheard)
        ending = f"not finished: {mission.failure}" if mission.failure else f"done: {steps[-1]}"
        self._steps.publish(String(data=ending))

    def _fly_on(self) -> None:
        mission, node = self.mission, self._remote.node
        while mission.doing:
            if self.is_overruled:
                self._crew.flying = ()
                mission.abandon("another command has taken over the team")
                return
            if time.monotonic() - self._began < CLAIMING:
                self._claims.publish(self._claim)
            self._steps.publish(String(data=mission.doing))
            began = node.now()
            self._crew.send(mission.step(self._telemetry.status()))
            self._wait_a_period(began)

    def _wait_a_period(self, began: float) -> None:
        """A pause of the simulator ends no mission, but no landing can be flown in one."""
        remote, now, period = self._remote, self._remote.node.now, self.mission.period
        remote.wait(period / 10)
        before = now()
        if remote.wait_until(lambda: not began <= now() < began + period, CLOCK_SILENCE):
            return
        if now() != before or not self.mission.doing:
            return
        self._say("/clock has stopped, so the mission waits; let it run, or end this with Ctrl-C")
        while not remote.wait_until(lambda: now() != before, period):
            self._steps.publish(String(data=f"{self.mission.doing}: /clock has stopped"))
            if self.is_overruled:
                return
            if self.must_end:
                self._crew.flying = ()
                self.mission.abandon("/clock has stopped, so the team cannot land")
                self.release()
                return
        self._say("/clock runs again")

    def _unheard(self) -> Array:
        """The vehicles of which no report has come, or no position."""
        telemetry = self._telemetry
        located = np.isfinite(telemetry.status().positions[:, 0])
        return np.asarray(telemetry.wanted & ~(telemetry.reported & located))

    def _answer_for(self, unheard: Array) -> None:
        """A landing began without these, and has failed unless they are now seen on the ground."""
        down = self._telemetry.status().is_in(Flight.GROUND) & ~self._unheard()
        if left := ", ".join(np.array(self._scenario.names)[unheard & ~down]):
            text = f"{left} did not report, and may be in the air; try again, or land by hand"
            self._say(f"not finished: land: {text}")
            self.mission.failure = "; ".join(filter(None, [self.mission.failure, f"land: {text}"]))

    def _on_claim(self, message: String) -> None:
        """The later command wins, so that `land` in another terminal ends a mission."""
        if message.data != self._claim.data and time.monotonic() - self._began > CLAIMING:
            self.is_overruled = True

    def release(self) -> None:
        """Stop everyone where they are, and hand the vehicles back."""
        faults = engagement.release(self._remote, self._scenario)
        self._say(f"not confirmed as released: {listed(faults)}" if faults else "released")

    def _await_members(self, seconds: float) -> dict[str, str]:
        """Wait until all are in the team. Returns why the others are not, by name."""
        telemetry = self._telemetry

        def absent() -> dict[str, str]:
            status = telemetry.status()
            out = np.flatnonzero(telemetry.wanted & ~(telemetry.reported & status.members)).tolist()
            return {self._scenario.names[at]: status.faults.get(at, "it is silent") for at in out}

        self._remote.wait_until(lambda: not absent(), seconds)
        return absent()

    def _listen(self, any_will_do: bool) -> None:
        telemetry, remote = self._telemetry, self._remote
        remote.wait_until(telemetry.reported.any, ANSWER_TIME)
        if not telemetry.reported.any():
            raise TeamError(
                "no bridge or simulator reports; start the team, and check ROS_DOMAIN_ID"
            )
        if not self._scenario.interfaces:
            self._crew.ask_simulator("listen", ())
        elif not self.has_flown:
            reporting = np.array(self._scenario.names)[telemetry.reported]
            take_the_bridges_clock(remote, [f"/{name}/bridge" for name in reporting])
        telemetry.pardon_releases()
        self._await_members(_REPORT_TIME if any_will_do else ANSWER_TIME)
        if any_will_do:
            for name in np.array(self._scenario.names)[telemetry.wanted & ~telemetry.reported]:
                self._say(f"{name} does not report, and is left as it is")
