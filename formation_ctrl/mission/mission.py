"""The mission: flies a list of steps, and lands the team if one of them cannot be finished."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import degrees, radians

import numpy as np

from formation_ctrl.control.configuration import leader_headroom
from formation_ctrl.control.flight_machine import AIRBORNE, DESCENT_SPEED, patience
from formation_ctrl.control.flight_states import Flight
from formation_ctrl.control.morph import MorphingArray, morph_time
from formation_ctrl.errors import StepError
from formation_ctrl.fit import shape_error
from formation_ctrl.mission.bounds import route_faults
from formation_ctrl.mission.crew import SILENCE, Crew, Status
from formation_ctrl.mission.homing import Homing
from formation_ctrl.mission.journey import PATIENCE, Journey
from formation_ctrl.mission.landing import Landing, not_landed
from formation_ctrl.mission.reshaping import Figure
from formation_ctrl.mission.turn import Turn
from formation_ctrl.planning.plan import Plan
from formation_ctrl.safety.limits import MARGIN
from formation_ctrl.scenario.defaults import settling_time
from formation_ctrl.scenario.model import Scenario, Step
from formation_ctrl.vector import Array

PERIOD = 0.1  # s between two steps of a mission, at most

_FORMED = 0.1  # of the spacing: the shape error that will do, unless the tolerance is wider
_STEADY = 1.0  # s for which a condition must hold
_HEIGHT_SLACK = 0.1  # of the take-off height
_LIFT = 0.5  # m/s at least, until a vehicle is seen to have left the ground
_SPOOL_UP = 15.0  # s for a stack to arm and lift off
_TURN_SLACK = radians(3)

Orders = Iterator[Array]  # one (N, 3) for each step: m/s in the world frame, or NaN for no order


class Mission:
    """Steers one team through `crew`, and tells of its progress through `say`.

    Each step is a generator that yields the velocities for single vehicles until its condition
    holds. The agents get none: they keep their shape, and hold it if these orders cease.
    """

    def __init__(self, scenario: Scenario, crew: Crew, say: Callable[[str], None]) -> None:
        self.doing = ""  # the present step in words, and empty when there is none
        self.failure = ""  # why a step was not finished
        self.period = min(PERIOD, scenario.settings.timeout / 3)
        self._scenario, self._crew, self._say = scenario, crew, say
        self._none = np.full((len(scenario.names), 3), np.nan)
        nobody = np.zeros(len(self._none), dtype=bool)
        self._status = Status(np.nan, self._none, nobody, nobody.astype(int))
        self._dt = self.period
        self._steps: Orders = iter(())
        self._interruption = ""
        self._figure: Figure | None = None  # while the agents fly
        self._places = MorphingArray(scenario.shape.points)
        self._changed_at = -np.inf  # when the last gradual change of shape is over
        self._journey: Journey | None = None
        self._ahead: Sequence[Step] = ()  # the present step, and those after it
        self._station = self._none  # where the leader is held; at first, where its step began
        self._team = self._status.members  # who is still part of the mission
        self._landed = self._team  # who was at its last landing, and is missed at a take-off
        self._seen_at = np.zeros(len(self._none))
        self._ground: Array | None = None  # m, where each took off
        self._homing = Homing(len(self._none), scenario.route, DESCENT_SPEED)

    def start(self, steps: Sequence[Step]) -> None:
        """Fly these steps next, from wherever the last ones have left the team."""
        self.doing, self.failure, self._interruption = "starting", "", ""
        self._steps = self._fly(steps)

    def interrupt(self, reason: str) -> bool:
        """Give up the present step, and land. Returns whether that is news."""
        news, self._interruption = not self._interruption, self._interruption or reason
        return news

    def abandon(self, reason: str) -> None:
        """Give up at once, and send no more orders."""
        self._fail(f"{self.doing}: {reason}")
        self._steps, self._figure, self.doing = iter(()), None, ""

    def step(self, status: Status) -> Array:
        """The orders for single vehicles."""
        elapsed = status.time - self._status.time
        self._dt, self._status = float(np.clip(np.nan_to_num(elapsed), 0.0, 2 * PERIOD)), status
        if elapsed < 0:
            self.interrupt("the clock was set back")
        return next(self._steps, self._none)

    def _fly(self, steps: Sequence[Step]) -> Orders:
        self._seen_at[:], self._journey = self._status.time, None
        self._landed = np.zeros_like(self._team)
        if not self._team.any():
            self._team = self._status.members.copy()
        for number, step in enumerate(steps, 1):
            self._announce(f"{step} ({number} of {len(steps)})" if len(steps) > 1 else str(step))
            self._ahead, self._station = steps[number - 1 :], self._status.positions
            try:
                for orders in getattr(self, f"_{step.action}")(step):
                    yield orders
                    if step.action != "land":
                        self._watch()
            except StepError as error:
                self._fail(f"{step}: {error}")
                if step.action != "land":
                    yield from self._abort()
                break
        if self._interruption and not self.failure and self._team.any():
            self._fail(self._interruption)
            yield from self._abort()
        self.doing = ""

    def _abort(self) -> Orders:
        self._announce("land")
        try:
            yield from self._land(Step("land"))
        except StepError as error:
            self._fail(f"land: {error}")

    def _announce(self, text: str) -> None:
        self.doing = text
        self._say(text)

    def _fail(self, text: str) -> None:
        self.failure = f"{self.failure}; {text}" if self.failure else text
        self._say(f"not finished: {text}")

    def _watch(self) -> None:
        """Raise `StepError` if the mission must end. A follower that drops out does not end it."""
        status, names = self._status, self._scenario.names
        if self._interruption:
            raise StepError(self._interruption)
        for agent in status.low_batteries:
            if self._team[agent]:
                raise StepError(f"the battery of {names[agent]} is low")
        self._seen_at[status.members] = status.time
        if not (self._team & ~status.members).any():
            return
        out = self._team & (status.time - self._seen_at > SILENCE)
        out[list(status.faults)] = self._team[list(status.faults)]
        for agent in np.flatnonzero(out).tolist():
            news = f"{names[agent]} has dropped out: {status.faults.get(agent, 'it is silent')}"
            needed = self._figure is None or agent == self._leader or self._team.sum() <= 2
            self._team[agent] = False
            if needed:
                raise StepError(news)
            self._say(news)

    @property
    def _plan(self) -> Plan:
        assert self._figure is not None
        return self._figure.plan

    @property
    def _flying(self) -> Array:
        """The positions of those that fly in the team, and NaN for the rest."""
        status = self._status
        return np.where((self._team & status.members)[:, None], status.positions, np.nan)

    @property
    def _leader(self) -> int:
        return next(agent for agent in self._plan.order if self._team[agent])

    def _until(
        self, lacking: Callable[[], str], allowed: float, orders: Callable[[], Array]
    ) -> Orders:
        """Go on until nothing has been `lacking` for a moment, for `allowed` seconds at most."""
        began = since = self._status.time
        while True:
            now = self._status.time
            if why := lacking():
                since = now
                if now - began > allowed:
                    raise StepError(f"{why} after {allowed:.0f} s")
            elif now - since >= _STEADY:
                return
            yield orders()

    def _towards(self, targets: Array, which: Array) -> Array:
        targets = np.where(which[:, None], targets, np.nan)  # or the others' integrals wind up
        velocities = self._homing.velocities(self._status.positions, targets, self._dt)
        return np.where(which[:, None], velocities, np.nan)

    def _take_off(self, step: Step) -> Orders:
        self._team = self._status.members | self._landed
        for agent, doubt in self._status.doubts.items():
            raise StepError(f"{self._scenario.names[agent]}: {doubt}")
        if not self._team.any():
            raise StepError("no vehicle is heard")
        self._watch()
        while (self._team & ~self._status.members).any():  # until it is heard, or has dropped out
            yield self._none
        starting = self._team & ~self._status.is_in(Flight.AIR)
        targets = self._status.positions + np.outer(starting, [0.0, 0.0, step.amount])
        if starting.any():
            self._ground = np.where(starting, self._status.positions[:, 2], self._heights_below())
            try:
                self._crew.take_off(starting, step.amount)
            except StepError:  # others may have left the ground, and their reports are under way
                yield from self._wait(Step("wait", SILENCE))
                raise
            yield self._none

        def lacking() -> str:
            status = self._status
            off = np.abs(status.positions - targets)[:, 2] > _HEIGHT_SLACK * max(step.amount, 1.0)
            late = starting & (off | ~status.is_in(Flight.AIR))
            return f"{self._listed(late)} did not reach the height" if late.any() else ""

        allowed = _SPOOL_UP + PATIENCE * step.amount / self._homing.speed
        yield from self._until(lacking, allowed, lambda: self._climb(targets, starting))

    def _climb(self, targets: Array, which: Array) -> Array:
        """The climb that goes unseen when a height is stuck must fit under the fence."""
        status, scenario, orders = self._status, self._scenario, self._towards(targets, which)
        room = scenario.safety.high[2] - status.positions[:, 2] - AIRBORNE
        most = np.maximum(room / patience(scenario.bridge_settings.reaction_time), AIRBORNE)
        lifting = np.where(status.is_in(Flight.TAKING_OFF), _LIFT, -np.inf)
        orders[:, 2] = np.minimum(np.maximum(orders[:, 2], lifting), most)
        return orders

    def _form(self, _: Step) -> Orders:
        yield from self._engage()
        yield from self._settle(self._none)

    def _switch(self, step: Step) -> Orders:
        """Between two `go` it ends as soon as it has begun, and the team changes on its way."""
        was_flying = self._figure is not None
        yield from self._engage()
        yield from self._finish_change()
        assert self._figure is not None
        figure = self._figure.after(step, self._scenario) if was_flying or not step.shape else None
        members = self._team & self._status.members
        if figure is None:
            assert step.shape is not None
            self._take_up(Figure(self._crew.switch(step.shape, members)), 0.0)
        elif fault := figure.fault(self._scenario):
            raise StepError(fault)
        else:
            duration = morph_time(self._plan, figure.plan, self._scenario.settings)
            self._crew.morph(figure.plan, duration, members)
            self._take_up(figure, duration)
        yield self._onward()
        if self._journey is None:
            yield from self._settle(self._none)

    _scale = _switch

    def _go(self, step: Step) -> Orders:
        if self._figure is None:
            yield from self._form(step)
        assert self._figure is not None
        scenario, leader = self._scenario, self._leader
        # With assignment, only now is it known how far the shape reaches from its leader.
        for fault in route_faults(scenario, self._plan, step, -np.inf):
            raise StepError(fault)
        journey = self._journey or Journey(
            scenario, self._ahead, self._figure, leader, self._status
        )
        self._journey = journey
        while not journey.is_leg_done:
            yield self._onward()
        if len(journey.ends) > 1:
            del journey.ends[0]
            return
        self._journey, targets = None, self._none.copy()
        targets[leader] = step.waypoints[-1]
        if scenario.settings.planar:
            targets[leader, 2] = self._status.positions[leader, 2]
        self._station = targets
        yield from self._settle(targets)

    def _turn_deg(self, step: Step) -> Orders:
        if self._figure is None:
            yield from self._form(step)
        turn = Turn(self._plan, self._scenario.settings, radians(step.amount), self._flying)

        def lacking() -> str:
            self._crew.turn(turn.rate(self._flying))
            return f"{degrees(turn.left):.0f}° are left" if abs(turn.left) > _TURN_SLACK else ""

        if self._plan.radius > _FORMED * self._plan.spacing:  # a column has no heading
            allowed = PATIENCE * turn.duration + settling_time(self._scenario, self._plan.points)
            yield from self._until(lacking, allowed, self._onward)
            self._crew.turn(0.0)
        yield from self._settle(self._none)

    def _wait(self, step: Step) -> Orders:
        """Until the agents fly, the mission holds each vehicle in its place."""
        until, places = self._status.time + step.amount, self._status.positions
        held = self._team & self._status.is_in(Flight.AIR) & (self._figure is None)
        while self._status.time < until:
            yield self._towards(places, held)

    def _land(self, _: Step) -> Orders:
        ours, self._figure = self._status.aloft | self._status.is_in(Flight.OVERTURNED), None
        self._crew.stop_agents()
        yield self._none
        landing = Landing(self._scenario, self._status, ours, self._heights_below())
        while not landing.is_over(self._status):
            orders = landing.orders(self._status, self._dt)
            if self._status.time > landing.deadline:
                break
            self._crew.land(landing.descending & landing.aloft(self._status))
            yield orders
        self._landed, self._team = self._team, np.zeros_like(self._team)
        if (left := ours & ~self._status.is_in(Flight.GROUND)).any():
            raise StepError(not_landed(self._scenario.names, self._status, left))

    def _engage(self) -> Orders:
        if self._figure is None:
            if self._team.sum() < 2:
                raise StepError("fewer than two vehicles are heard")
            if (down := self._team & self._status.is_in(Flight.GROUND)).any():
                raise StepError(f"{self._listed(down)} must take off first")
            self._take_up(Figure(self._crew.engage()), 0.0)
            yield self._none

    def _take_up(self, figure: Figure, duration: float) -> None:
        self._figure, self._changed_at = figure, self._status.time + duration
        self._places.change(figure.plan.points, self._status.time, duration)

    def _onward(self) -> Array:
        """The leader's order: along its journey, or else to hold its place against the wind."""
        orders, status = self._none.copy(), self._status
        if journey := self._journey:
            flying, places = self._team & status.members, self._places.at(status.time)
            busy_for = self._changed_at - status.time
            orders[journey.leader] = journey.velocity(status, flying, places, busy_for)
        else:
            safety, (below, above) = self._scenario.safety, leader_headroom(self._plan)
            place = self._station[self._leader].copy()
            if not self._scenario.settings.planar:  # its guard keeps no headroom under an order
                highest = min(place[2], safety.high[2] - above - MARGIN)
                place[2] = max(highest, safety.low[2] + below + MARGIN)
            orders[self._leader] = place
            return self._towards(orders, np.isfinite(orders[:, 0]))
        return orders

    def _finish_change(self) -> Orders:
        while self._status.time < self._changed_at:
            yield self._onward()

    def _settle(self, targets: Array) -> Orders:
        """Until the shape is formed, and each vehicle that has a target is there."""
        yield from self._finish_change()
        plan, scenario, steered = self._plan, self._scenario, np.isfinite(targets[:, 0])
        tolerance = max(scenario.simulation.tolerance, _FORMED * plan.spacing)

        def lacking() -> str:
            status = self._status
            away = np.linalg.norm(status.positions - targets, axis=1)[steered].max(initial=0.0)
            if not away <= tolerance:
                return f"the leader is {away:.3g} m from its last waypoint"
            error = shape_error(plan.points, self._flying, plan.orientation)
            return "" if error <= tolerance else f"the shape error is {error:.3g} m"

        clouds = plan.points, self._status.positions[self._team]
        allowed = 2 * max(settling_time(scenario, points) for points in clouds)
        orders = partial(self._towards, targets, steered) if steered.any() else self._onward
        yield from self._until(lacking, allowed, orders)

    def _heights_below(self) -> Array:
        """A team that took off without this mission is taken to have done so from z = 0."""
        if self._ground is not None:
            return self._ground
        return np.full(len(self._none), np.nan_to_num(self._status.positions[:, 2]).min(initial=0))

    def _listed(self, which: Array) -> str:
        return ", ".join(np.array(self._scenario.names)[which])
