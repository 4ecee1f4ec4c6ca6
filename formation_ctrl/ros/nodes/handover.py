"""Who flies one vehicle: the bridge, or its own stack, from take-off to landing."""

from collections.abc import Callable
from itertools import takewhile
from operator import not_

import numpy as np

from formation_ctrl.control.bridge import Bridge
from formation_ctrl.control.flight_phases import Flight
from formation_ctrl.estimation.ground import ON_GROUND, Ground
from formation_ctrl.ros.stacks._steps import Steps, pause, until
from formation_ctrl.ros.stacks.base import STILL, Stack

_ITSELF = np.array([True])
_BRAKING = 0.5  # s
_DESCENT = 0.8  # m/s, down to where the stack's own landing is slow enough
_SLOWEST, _SPARE_TIME = 0.2, 15.0  # m/s and s, by which a climb or a landing must have ended
_NEAR, _OVERSHOOT = 0.15, 0.3  # m under and over the height of a take-off
_LEVEL, _LEVEL_TIME = 0.15, 1.5  # m/s and s; it has stopped climbing
_STALL = 5.0  # s without a step, after which the order to take off has lapsed
_OVERRULED = "another hand has taken it; to land it all the same, release it first"


class Handover:
    """Takes the operator's orders for the one vehicle of `bridge`.

    Each order returns "", or why it is refused. A stack's own take-off or landing then goes on in
    `advance`, and what goes wrong there becomes the vehicle's fault. `hindrance` says why the
    vehicle cannot be commanded, if so.
    """

    def __init__(
        self, bridge: Bridge, stack: Stack, ground: Ground, hindrance: Callable[[], str]
    ) -> None:
        self._bridge, self._stack, self._node = bridge, stack, stack.node
        self._ground, self._hindrance = ground, hindrance
        self._steps: Steps | None = None
        self._phase = ""  # what `flight` is while they run
        self._stepped_at = 0.0
        self._holding = False  # the stack obeys us, and is owed a `give_back`
        self._overruled = ""  # why a landing is not tried again

    @property
    def is_busy(self) -> bool:
        """Whether the bridge commands the vehicle, or waits for its stack."""
        return self._is_engaged or self._steps is not None

    @property
    def flight(self) -> str:
        """One of "unknown", "ground", "taking_off", "air" and "landing".

        Of a released vehicle that is off the ground, only its stack can say what it does.
        """
        flight = self._flight
        return (
            flight
            if self.is_busy or flight == "ground"
            else self._stack.flight_state() or "unknown"
        )

    @property
    def _flight(self) -> str:
        if self._steps is not None:
            return self._phase
        phase = self._bridge.flight[0]
        if self._is_engaged and phase in ("taking_off", "landing"):
            return phase
        return self._stack.flight_state() or (phase if self._is_engaged else self._by_height())

    def engage(self) -> str:
        """Take over a vehicle that is in the air."""
        if self._is_engaged and not self._bridge.health.failed[0]:
            self._bridge.engage(_ITSELF, self._node.now())  # the operator vouches for the team
            return ""
        if self._steps is not None or self._is_landing_by_velocity:
            return f"it is {self._phase_in_words()}; wait for that, or release it"
        if fault := self._hindrance():
            return fault
        if (self._stack.flight_state() or self._by_height()) == "ground":
            return self._stack.check() or ON_GROUND
        return self._take()

    def engage_unasked(self) -> str:
        """For an agent that is enabled while its bridge is not engaged, as after a restart."""
        if self._steps is not None:
            return ""
        fault = self._stack.objection()
        if self.flight in ("ground", "landing") or self._stack.in_other_hands():
            self._bridge.release(_ITSELF, self._node.now())  # from now on it takes an order
            return fault or ON_GROUND
        return fault or self.engage()

    def release(self) -> str:
        """Leave the vehicle to its stack, which ends a take-off or landing of its own."""
        self._bridge.release(_ITSELF, self._node.now())
        self._steps, self._overruled = None, ""
        return self._give_back()

    def take_off(self, height: float, least_battery: float) -> str:
        """Climb by `height` m, and end up engaged. One that is in the air is only taken over."""
        flight, stack, bridge = self._flight, self._stack, self._bridge
        if flight == "ground":
            self._steps = None  # the last zeros of a landing
        if self._steps is not None and flight == "taking_off":
            return ""
        if self._steps is not None or flight == "landing":
            return f"it is {self._phase_in_words()}; wait for that"
        if bridge.settings.planar or (self._is_engaged and not bridge.health.failed[0]):
            return self.engage()
        if fault := (
            self._hindrance()
            or stack.in_other_hands()
            or stack.battery_state().refusal(least_battery)
        ):
            return fault
        if self._is_engaged:  # it has failed, perhaps before it left the ground
            flight = stack.flight_state() or self._by_height()
        if flight in ("air", "taking_off"):
            return self._take() if self._holding else self._begin("taking_off", self._take_over())
        steps = stack.take_off_steps(height)
        if flight == "unknown" and steps is not None:  # a take-off in the air may stop its motors
            return "it is not known to be on the ground; check that its height there is zero"
        if self._is_engaged and steps is not None:  # its stack would not outrank our stream
            return "it has failed, and is still commanded; land it first"
        if fault := stack.check_take_off():
            return fault
        self._ground.stand(self._z)
        if steps is None:
            return self._take(self._bridge.take_off)
        return self._begin("taking_off", self._take_off(steps, height))

    def land(self) -> str:
        """Come down in place, unless a pilot or a failsafe has the vehicle."""
        stack, flight = self._stack, self._flight
        if self._bridge.settings.planar:
            return self.release()
        if flight == "ground":
            return self.release() if self._is_engaged else ""
        if fault := stack.in_other_hands() or self._overruled:
            return fault
        if flight == "landing" and (self._steps is not None or not self._holding):
            return ""
        if (steps := stack.landing_steps()) is not None:
            return self._begin("landing", self._land(steps, self._bridge.is_sound(self._now)[0]))
        self._steps = None
        if not self._holding and (fault := stack.take()):
            return fault
        self._holding = True
        if self._bridge.flight[0] == "ground":  # someone else has lifted it since
            self._bridge.phases.flight[0] = Flight.UNKNOWN
        self._bridge.phases.ground[0] = self._ground.level
        self._bridge.land(_ITSELF, self._now)
        return ""

    def advance(self) -> None:
        """Call once per control period."""
        stack, bridge = self._stack, self._bridge
        if stack.flight_state() == "ground":
            self._notice_ground()
        if self._holding and not self.is_busy:  # the bridge has found the ground, and let go
            self._ground.stand(self._z)
            self._begin("ground", self._stop())
        if self._steps is None:
            if not self._is_engaged:
                stack.idle()
            return
        stalled, self._stepped_at = abs(self._now - self._stepped_at) > _STALL, self._now
        fault: str | None = "" if self._phase == "ground" else stack.in_other_hands()
        if fault:
            self._overruled = _OVERRULED
        elif stalled and self._phase == "taking_off":
            fault = "this computer stalled"
        if stack.needs_stream and not self._holding:
            stack.idle()
        if (fault := fault or next(self._steps, None)) != "":
            self._steps = None
        if fault:
            name = "take-off" if self._phase == "taking_off" else "landing"
            earlier = bridge.health.faults[0]
            bridge.health.clear(_ITSELF, self._now)
            bridge.health.fail(
                0, f"its {name} failed: {fault}" + (earlier and f" ({earlier})"), True
            )
            self._give_back()

    @property
    def _now(self) -> float:
        return float(self._node.now())

    @property
    def _is_engaged(self) -> bool:
        return bool(self._bridge.engaged[0])

    @property
    def _is_landing_by_velocity(self) -> bool:
        return self._is_engaged and self._bridge.flight[0] == "landing"

    @property
    def _z(self) -> float:
        """Its last known height in its own frame."""
        return float(self._bridge.health.position[0, 2])

    def _phase_in_words(self) -> str:
        return "taking off" if self.flight == "taking_off" else "landing"

    def _by_height(self) -> str:
        if not self._bridge.health.is_fresh(self._now)[0]:
            return "ground" if self._bridge.flight[0] == "ground" else "unknown"
        return self._ground.flight(self._z)

    def _notice_ground(self) -> None:
        health = self._bridge.health
        # The word may be a second old, and the vehicle on its way up by now.
        resting = health.is_fresh(self._now)[0] and abs(health.velocity[0, 2]) < _LEVEL / 2
        if self._steps is None and resting:
            self._ground.stand(self._z)
        self._overruled = ""
        if self._is_engaged and self._bridge.flight[0] == "air":
            fault = self._stack.objection() or "it has come down, and no longer flies"
            health.fail(0, fault, True)
            self._bridge.release(_ITSELF, self._now)

    def _take(self, how: Callable[[np.ndarray, float], None] | None = None) -> str:
        if fault := self._stack.take():
            return fault
        self._holding, self._overruled = True, ""
        self._bridge.phases.flight[0] = Flight.UNKNOWN
        (how or self._bridge.engage)(_ITSELF, self._now)
        return ""

    def _give_back(self) -> str:
        holding, self._holding = self._holding, False
        return self._stack.give_back() if holding else ""

    def _begin(self, phase: str, steps: Steps) -> str:
        self._bridge.release(_ITSELF, self._now)
        if phase == "taking_off":
            self._bridge.health.clear(_ITSELF, self._now)
        self._steps, self._phase, self._stepped_at = steps, phase, self._now
        return ""

    def _take_off(self, steps: Steps, height: float) -> Steps:
        self._holding = False
        yield from steps
        end, moved_at = self._now + _SPARE_TIME + height / _SLOWEST, self._now
        while True:
            risen = self._z - self._ground.level
            if abs(self._bridge.health.velocity[0, 2]) > _LEVEL or risen < height / 4:
                moved_at = self._now
            # A stack may aim lower or higher than it was told to.
            arrived = risen > height - _NEAR and moved_at < self._now
            if arrived or risen > height + _OVERSHOOT or self._now - moved_at > _LEVEL_TIME:
                break
            yield f"it has risen only {risen:.2f} m" if self._now > end else ""
        yield from until(self._node, lambda: self._stack.flight_state() != "ground", ON_GROUND)
        yield from self._take_over()

    def _take_over(self) -> Steps:
        yield from self._stack.take_over_steps()
        if fault := self._hindrance() or self._take():
            yield fault

    def _land(self, steps: Steps, sound: bool) -> Steps:
        stack, above = self._stack, max(self._z - self._ground.level, 0.0)
        if sound and above > stack.fast_landing_above:
            yield from self._descend(above)
        if self._holding:
            yield from self._brake()
        self._holding = False
        yield from steps
        end, seen = self._now + _SPARE_TIME + above / _SLOWEST, False
        while (word := stack.flight_state() or self._by_height()) != "ground":
            seen |= word == "landing"
            if seen and word == "air":
                self._overruled = _OVERRULED
                yield "another hand has ended it"
            yield f"it is not seen to be down, but {word}" if self._now > end else ""

    def _descend(self, above: float) -> Steps:
        """Fly the part of the way that the stack would fly too fast, if it obeys."""
        stack, end = self._stack, self._now + _SPARE_TIME + above / _DESCENT
        if not self._holding:
            yield from takewhile(not_, stack.take_over_steps())  # if that fails, it still lands
            self._holding = not stack.take()
        while self._holding and self._now < end and not (self._hindrance() or stack.objection()):
            if self._z - self._ground.level <= stack.fast_landing_above:
                return
            stack.send((0.0, 0.0, -_DESCENT))
            yield ""

    def _brake(self) -> Steps:
        for _ in pause(self._node, _BRAKING):
            self._stack.send(STILL)
            yield ""

    def _stop(self) -> Steps:
        """On the ground. The plain `give_back` only brakes too, and would hold up other bridges."""
        yield from self._brake()
        self._holding &= type(self._stack).give_back is not Stack.give_back
        if fault := self._give_back():
            yield fault
