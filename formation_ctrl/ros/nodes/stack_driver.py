"""Carries out one vehicle's flight on its stack: the operator's orders, and the hand-overs."""

from collections.abc import Callable
from itertools import takewhile
from operator import not_

import numpy as np

from formation_ctrl.control.bridge import Bridge
from formation_ctrl.control.flight_machine import DESCENT_SPEED, ON_GROUND
from formation_ctrl.control.flight_states import ALOFT, DESCENDING, Flight, Transition, phase_of
from formation_ctrl.estimation.progress import Progress
from formation_ctrl.ros.stacks._steps import Steps, pause, until
from formation_ctrl.ros.stacks.base import STILL, Stack

_ITSELF = np.array([True])
_BRAKING = 0.5  # s
_STALL = 5.0  # s without a step, after which the order to take off has lapsed
_OVERRULED = "another hand has taken it; to land it all the same, release it first"


class StackDriver:
    """Does on the `stack` what the state of the one vehicle of `bridge` calls for.

    Each order returns "", or why it is refused. A stack's own take-off or landing then goes on in
    `advance`, and what goes wrong there becomes the vehicle's fault. `hindrance` says why the
    vehicle cannot be commanded, if so.
    """

    def __init__(self, bridge: Bridge, stack: Stack, hindrance: Callable[[], str]) -> None:
        self._bridge, self._flight, self._stack = bridge, bridge.flight, stack
        self._node, self._hindrance = stack.node, hindrance
        self._steps: Steps | None = None
        self._steps_for = Flight.RELEASED  # the state in which they began
        self._stepped_at = 0.0
        self._holding = False  # the stack obeys us, and is owed a `give_back`

    @property
    def state(self) -> Flight:
        """The vehicle's state."""
        return Flight(self._flight.state[0])

    @property
    def phase(self) -> str:
        """The detail `flight`. Of a released vehicle, only its stack can say what it does."""
        if self.state in (Flight.RELEASED, Flight.OVERRULED):
            return self._stack.flight_state() or "unknown"
        return phase_of(self.state)

    def engage(self) -> str:
        """Take over a vehicle that is in the air."""
        state = self._watch()
        if self._is_engaged and not self._bridge.health.failed[0]:
            self._bridge.engage(_ITSELF, self._now)  # the operator vouches for the team
            return ""
        if state in DESCENDING or (state == Flight.TAKING_OFF and not self._is_engaged):
            return f"{self._busy()}; wait for that, or release it"
        if fault := self._unfit():
            return fault
        if state in (Flight.GROUND, Flight.TAKING_OFF):
            return self._stack.check() or ON_GROUND
        return self._take()

    def engage_unasked(self) -> str:
        """For an agent that is enabled while its bridge is not engaged, as after a restart."""
        if self._watch() in ALOFT or self._steps is not None:
            return ""
        fault = self._stack.objection()
        if self.phase in ("ground", "landing") or self._stack.in_other_hands():
            self._bridge.release(_ITSELF, self._now)  # from now on it takes an order
            return fault or ON_GROUND
        return fault or self.engage()

    def release(self) -> str:
        """Leave the vehicle to its stack, which ends a take-off or landing of its own."""
        self._bridge.release(_ITSELF, self._now)
        self._steps = None
        return self._give_back()

    def take_off(self, height: float, least_battery: float) -> str:
        """Climb by `height` m, and end up engaged. One that is in the air is only taken over."""
        state, stack, bridge = self._watch(), self._stack, self._bridge
        if state == Flight.TAKING_OFF and not self._is_engaged:
            return ""
        if self.phase == "landing":
            return f"{self._busy()}; wait for that, or release it"
        if bridge.settings.planar or (self._is_engaged and not bridge.health.failed[0]):
            return self.engage()
        if fault := (
            self._unfit() or stack.in_other_hands() or stack.battery_state().refusal(least_battery)
        ):
            return fault
        if self._is_engaged:  # it has failed
            return self._take()
        steps, above = stack.take_off_steps(height), self._above
        stands = state == Flight.GROUND or (steps is None and bridge.may_stand()[0])
        if not stands and (stack.flight_state() or (self._flight.knows_ground[0] and above > 0)):
            return self._begin_take_off(self._take_over(), 0.0)
        if not stands and steps is not None:  # a take-off in the air may stop its motors
            return "it is not known to be on the ground; check that its height there is zero"
        if fault := stack.check_take_off():
            return fault
        if steps is not None:
            self._holding = False
            return self._begin_take_off(self._take_off(steps), height)
        if not (fault := stack.take()):
            self._holding, self._steps = True, None
            bridge.take_off(_ITSELF, height, self._now)
        return fault

    def land(self) -> str:
        """Come down in place, unless a pilot or a failsafe has the vehicle."""
        stack, state = self._stack, self._watch()
        if self._bridge.settings.planar:
            return self.release()
        if state == Flight.GROUND:
            return ""
        if state == Flight.OVERTURNED:
            return self._unfit()
        lands = stack.flight_state() == "landing" and state != Flight.OVERRULED
        if not lands and (fault := stack.in_other_hands()):
            return fault
        if state in (Flight.OVERRULED, Flight.LANDING, Flight.PRESSED):
            return _OVERRULED if state == Flight.OVERRULED else ""
        steps, sound = stack.landing_steps(), self._bridge.is_sound(self._now)[0]
        if lands or steps is not None:
            self._holding &= not lands  # its stack lands it already, perhaps in a failsafe
            self._bridge.land(_ITSELF, self._now, by_stack=True)
            self._begin(self._watch_landing() if lands or not steps else self._land(steps, sound))
            return ""
        if not self._holding and (fault := stack.take()):
            return fault
        self._holding, self._steps = True, None
        self._bridge.land(_ITSELF, self._now)
        return ""

    def advance(self) -> None:
        """Call once per control period."""
        stack, state = self._stack, self._watch()
        outdated = self._steps is not None and phase_of(state) != phase_of(self._steps_for)
        if outdated or (self._steps is None and self._holding and not self._is_engaged):
            self._follow(state)
        if self._steps is None:
            if not self._is_engaged:
                stack.idle()
            return
        stalled, self._stepped_at = abs(self._now - self._stepped_at) > _STALL, self._now
        lands = state in DESCENDING and stack.flight_state() in ("landing", "ground")
        fault: str | None = stack.in_other_hands() if state in ALOFT and not lands else ""
        if fault:
            self._flight.fire(Transition.IS_TAKEN)
        elif stalled and state == Flight.TAKING_OFF:
            fault = "this computer stalled"
        if stack.needs_stream and not self._holding:
            stack.idle()
        if (fault := fault or next(self._steps, None)) != "":
            self._steps = None
        if fault:
            self._give_up("take-off" if state == Flight.TAKING_OFF else "landing", fault)

    @property
    def _now(self) -> float:
        return float(self._node.now())

    @property
    def _is_engaged(self) -> bool:
        return bool(self._bridge.engaged[0])

    @property
    def _above(self) -> float:
        """Its last known height over its ground."""
        return float(self._bridge.health.position[0, 2] - self._flight.ground[0])

    def _watch(self) -> Flight:
        stack, bridge = self._stack, self._bridge
        bridge.hear_word(0, stack.flight_state(), stack.is_disarmed())
        bridge.watch(self._now)
        return self.state

    def _busy(self) -> str:
        if doubt := self._flight.doubts[0]:
            return f"its landing is not confirmed: {doubt}"
        return "it is taking off" if self.state == Flight.TAKING_OFF else "it is landing"

    def _unfit(self) -> str:
        overturned = self.state == Flight.OVERTURNED
        return "it has turned over; set it upright" if overturned else self._hindrance()

    def _follow(self, state: Flight) -> None:
        """The state has changed on evidence. A landing is what ends a stack's own climb."""
        self._steps = None
        cut_short = state in (Flight.LANDING, Flight.OVERTURNED)
        if cut_short and (steps := self._stack.landing_steps()) is not None:
            self._begin(self._land(steps, False))
        elif state == Flight.LANDING:
            self._flight.fire(Transition.RELEASE)
            self.land()
        elif self._holding:
            self._begin(self._stop())

    def _give_up(self, name: str, fault: str) -> None:
        health = self._bridge.health
        earlier = health.faults[0]
        health.clear(_ITSELF, self._now)
        health.fail(0, f"its {name} failed: {fault}" + (earlier and f" ({earlier})"), True)
        if self.state != Flight.OVERRULED:
            self._flight.fire(Transition.RELEASE)
        self._give_back()

    def _take(self) -> str:
        if fault := self._stack.take():
            return fault
        self._holding, self._steps = True, None
        self._bridge.engage(_ITSELF, self._now)
        return ""

    def _give_back(self) -> str:
        holding, self._holding = self._holding, False
        return self._stack.give_back() if holding else ""

    def _begin(self, steps: Steps) -> None:
        self._steps, self._steps_for, self._stepped_at = steps, self.state, self._now
        self._bridge.stacks_climb[0] = 0.0

    def _begin_take_off(self, steps: Steps, height: float) -> str:
        self._bridge.take_off(_ITSELF, height, self._now, by_stack=True)
        self._begin(steps)
        return ""

    def _take_off(self, steps: Steps) -> Steps:
        for fault in steps:  # some last to the end of the climb
            self._bridge.stacks_climb[0] = DESCENT_SPEED * (self._bridge.words[0] > Flight.GROUND)
            yield fault
        self._bridge.stacks_climb[0] = DESCENT_SPEED
        while not self._flight.has_climbed[0]:
            yield from until(self._node, lambda: not self._hindrance(), "its pose is lost")
            yield ""
        yield from until(self._node, lambda: self._stack.flight_state() != "ground", ON_GROUND)
        yield from self._take_over()

    def _take_over(self) -> Steps:
        yield from self._stack.take_over_steps()
        if fault := self._hindrance() or self._take():
            yield fault

    def _land(self, steps: Steps, sound: bool) -> Steps:
        if sound and self._above > self._stack.fast_landing_above:
            yield from self._descend()
        if self._holding:
            yield from self._brake()
        self._holding = False
        yield from steps
        yield from self._watch_landing()

    def _watch_landing(self) -> Steps:
        self._bridge.stacks_climb[0], began = -DESCENT_SPEED, False
        while self.state in DESCENDING:
            began |= (word := self._stack.flight_state()) == "landing"
            if began and word == "air":
                self._flight.fire(Transition.IS_TAKEN)
                yield "another hand has ended it"
            yield ""

    def _descend(self) -> Steps:
        """Fly the part of the way that the stack would fly too fast, for as long as it obeys."""
        stack, progress, then = self._stack, Progress(1), self._now
        if not self._holding:
            yield from takewhile(not_, stack.take_over_steps())  # if that fails, it still lands
            self._holding, then = not stack.take(), self._now
        while self._holding and self._above > stack.fast_landing_above:
            progress.update(-self._above * _ITSELF, DESCENT_SPEED * _ITSELF, 0.0, self._now - then)
            if progress.is_overdue(self._flight.patience) or self._hindrance() or stack.objection():
                return
            stack.send((0.0, 0.0, -DESCENT_SPEED))
            then = self._now
            yield ""

    def _brake(self) -> Steps:
        for _ in pause(self._node, _BRAKING):
            self._stack.send(STILL)
            yield ""

    def _stop(self) -> Steps:
        """The plain `give_back` only brakes too, and would hold up other bridges."""
        yield from self._brake()
        self._holding &= type(self._stack).give_back is not Stack.give_back
        if fault := self._give_back():
            yield fault
