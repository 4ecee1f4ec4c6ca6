"""Carrying out a mission's requests through a running team's services."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from std_msgs.msg import Float64
from std_srvs.srv import SetBool, Trigger

from formation_ctrl.control.flight_states import Flight
from formation_ctrl.errors import InputError, StepError
from formation_ctrl.mission.mission import PERIOD
from formation_ctrl.planning.plan import Plan
from formation_ctrl.ros import names
from formation_ctrl.ros.client import engagement
from formation_ctrl.ros.client.switch import LiveTeam, hand_out, morph, read_team, switch_to
from formation_ctrl.ros.client.telemetry import Telemetry
from formation_ctrl.ros.messages import write_vector
from formation_ctrl.ros.remote import ANSWER_TIME, Remote, TeamError, listed
from formation_ctrl.scenario.model import NextShape, Scenario
from formation_ctrl.vector import Array

_ARMING_TIME = 20.0  # s for a stack to change its mode, arm and accept a take-off
_BRIEFLY = 1.0  # s for an answer that a landing does not depend on
_ASK_AGAIN = 2.0  # s


class RosCrew:
    """See `Crew`. `plan` is the one to fly, which the agents may not have yet."""

    def __init__(
        self,
        remote: Remote,
        scenario: Scenario,
        without: Collection[str],
        say: Callable[[str], None],
    ) -> None:
        self.telemetry = Telemetry(remote.node, scenario, without)
        self.plan: Plan | None = None
        self.flying: Collection[str] = ()  # agents that have the plan, and are enabled
        self._remote, self._scenario, self._without, self._say = remote, scenario, without, say
        self._names = np.array(scenario.names)
        self._orders = [
            remote.node.add_publisher(TwistStamped, f"/{name}/{names.ORDER}")
            for name in scenario.names
        ]
        self._turns = remote.node.add_publisher(Float64, names.TURN_RATE)
        self._sent = np.full((len(scenario.names), 3), np.nan)
        self._live: LiveTeam | None = None
        self._asked_at: dict[str, float] = {}  # to land; infinite once the bridge has answered
        for name in scenario.names if scenario.interfaces else ():
            remote.client(Trigger, f"/{name}/{names.BRIDGE_LAND}")  # found before it is needed

    def send(self, orders: Array) -> None:
        """Publish the velocities, (N, 3) in the world frame, that are not NaN."""
        message, self._sent = TwistStamped(), orders
        message.header.stamp, message.header.frame_id = self._remote.node.stamp(), names.WORLD_FRAME
        for agent in np.flatnonzero(np.isfinite(orders[:, 0])).tolist():
            write_vector(message.twist.linear, orders[agent])
            self._orders[agent].publish(message)

    def take_off(self, which: Array, height: float) -> None:
        """See `Crew.take_off`."""
        chosen = self._names[which].tolist()
        if not self._scenario.interfaces:
            self.ask_simulator("take_off", chosen, take_off_height=height)
            return
        heights = {f"/{name}/bridge": {"take_off_height": height} for name in chosen}
        refusals = self._remote.set_parameters(heights) or self._call(
            chosen, names.BRIDGE_TAKE_OFF, Trigger, Trigger.Request(), _ARMING_TIME
        )
        if refusals:
            raise StepError(listed(refusals))

    def engage(self) -> Plan:
        """See `Crew.engage`."""
        assert self.plan is not None
        remote, status = self._remote, self.telemetry.status()
        joining = [name for name in self._names[status.members] if name not in self.flying]
        with self._step() as notes:
            if (status.members & ~status.is_in(Flight.AIR)).any():
                engagement.engage(
                    remote, self._scenario, self.plan, notes, self.flying, self._without
                )
            elif joining:  # these are ours already, and must stay so if this fails, to be landed
                others = set(self._scenario.names) - set(joining)
                hand_out(remote, read_team(remote, self._scenario.names, others), self.plan, notes)
                if refusals := self._call(joining, names.ENABLE, SetBool, _on(True), ANSWER_TIME):
                    raise TeamError(listed(refusals))
            self.flying = [*self.flying, *joining]
            # Asked now, so that a change of shape on the move need not wait for it.
            self._live = read_team(remote, self._scenario.names, set(self._names[~status.members]))
        return self.plan

    def switch(self, target: NextShape, members: Array) -> Plan:
        """See `Crew.switch`."""
        with self._step() as notes:
            self.plan = switch_to(self._remote, target, set(self._names[~members]), notes, True)
        return self.plan

    def morph(self, plan: Plan, duration: float, members: Array) -> None:
        """See `Crew.morph`. The leader keeps its last order meanwhile, but not for long."""
        assert self._live is not None and self.plan is not None
        live, node, present = self._live, self._remote.node, set(self._names[members])
        agents, guards = (
            {name: share for name, share in shares.items() if name in present}
            for shares in (live.agents, live.guards)
        )
        until = node.now() + _BRIEFLY
        repeat = node.add_timer(
            PERIOD, lambda: self.send(self._sent) if node.now() < until else None
        )
        try:
            with self._step() as notes:
                morph(
                    self._remote,
                    LiveTeam(live.names, agents, guards),
                    self.plan,
                    plan,
                    duration,
                    notes,
                )
        finally:
            node.destroy_timer(repeat)
        self.plan = plan

    def turn(self, rate: float) -> None:
        """See `Crew.turn`."""
        self._turns.publish(Float64(data=rate))

    def stop_agents(self) -> None:
        """See `Crew.stop_agents`. One that does not answer is overruled by the orders."""
        self.flying, self._asked_at = (), {}
        self._call(self._names[self.telemetry.wanted], names.ENABLE, SetBool, _on(False), _BRIEFLY)

    def land(self, which: Array) -> None:
        """See `Crew.land`. It waits for no bridge, since the others' orders must not cease."""
        now = time.monotonic()
        due = [n for n in self._names[which].tolist() if now >= self._asked_at.get(n, now)]
        if due and not self._scenario.interfaces:
            self.ask_simulator("land", due)
            self._asked_at |= dict.fromkeys(due, np.inf)
            return
        for name in due:
            self._asked_at[name] = now + _ASK_AGAIN
            client = self._remote.client(Trigger, f"/{name}/{names.BRIDGE_LAND}")
            answer = client.call_async(Trigger.Request())
            answer.add_done_callback(lambda future, name=name: self._on_land(name, future.result()))

    def take_over(self) -> None:
        """On the operator's word, take the vehicles that hover by themselves, to land them."""
        telemetry = self.telemetry
        status = telemetry.status()
        idle = telemetry.wanted & telemetry.reported & status.is_in(Flight.RELEASED)
        # A sound one is engaged so that it can move aside. The rest land where they are.
        sound = self._names[idle & status.members].tolist() if self._scenario.interfaces else []
        self._call(sound, names.BRIDGE_ENGAGE, SetBool, _on(True), ANSWER_TIME)
        telemetry.claim(idle)

    def ask_simulator(self, request: str, vehicles: Collection[str], **values: float) -> None:
        """The simulator has one parameter in place of the services of all bridges."""
        if failed := self._remote.set_parameters(
            {names.SIMULATOR: {**values, "request": [request, *vehicles]}}
        ):
            raise StepError(listed(failed))

    def _on_land(self, name: str, answer: Any) -> None:
        if not answer.success and self._asked_at.get(name) != np.inf:
            self._say(f"{name} does not land: {answer.message}")
            self.telemetry.give_up(name)
        self._asked_at[name] = np.inf

    def _call(
        self, agents: Collection[str], service: str, kind: Any, request: Any, timeout: float
    ) -> Mapping[str, str]:
        """Call one service of each of these agents. Returns the reasons of those that refuse."""
        calls = {name: (kind, f"/{name}/{service}", request) for name in agents}
        return self._remote.refusals(calls, timeout)

    @contextmanager
    def _step(self) -> Iterator[list[str]]:
        notes: list[str] = []
        try:
            yield notes
        except (InputError, TeamError) as error:
            raise StepError(str(error)) from None
        finally:
            for note in notes:
                self._say(note)


def _on(value: bool) -> Any:
    return SetBool.Request(data=value)
