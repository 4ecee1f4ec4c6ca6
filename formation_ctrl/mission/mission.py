"""The mission: flies a list of steps, and lands the team if one of them cannot be finished."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from formation_ctrl.control.flight_phases import Flight
from formation_ctrl.control.route import RouteFollower
from formation_ctrl.errors import StepError
from formation_ctrl.fit import shape_error
from formation_ctrl.mission.bounds import route_faults
from formation_ctrl.mission.crew import Crew, Status
from formation_ctrl.mission.homing import Homing
from formation_ctrl.mission.landing import DESCENT_SPEED, Landing
from formation_ctrl.planning.plan import Plan
from formation_ctrl.scenario.defaults import settling_time
from formation_ctrl.scenario.model import Scenario, Step
from formation_ctrl.vector import Array

PERIOD = 0.1  # s between two steps of a mission, at most

_FORMED = 0.1  # of the spacing: the shape error that will do, unless the tolerance is wider
_STEADY = 1.0  # s for which a condition must hold
_HEIGHT_SLACK = 0.1  # of the take-off height
_SPOOL_UP = 15.0  # s for a stack to arm and lift off
_PATIENCE = 3.0  # times as long as a climb or a route should take
_SILENCE = 2.0  # s without a word from a vehicle, which a link that stalls does not reach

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
        self._status = Status(np.nan, self._none, *np.zeros((2, len(self._none)), dtype=bool))
        self._dt = self.period
        self._steps: Orders = iter(())
        self._interruption = ""
        self._plan: Plan | None = None  # while the agents fly
        self._team = self._status.members  # who is still part of the mission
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
        self._steps, self._plan, self.doing = iter(()), None, ""

    def step(self, status: Status) -> Array:
        """The orders for single vehicles."""
        elapsed = status.time - self._status.time
        self._dt, self._status = float(np.clip(np.nan_to_num(elapsed), 0.0, 2 * PERIOD)), status
        if elapsed < 0:
            self.interrupt("the clock was set back")
        return next(self._steps, self._none)

    def _fly(self, steps: Sequence[Step]) -> Orders:
        self._seen_at[:] = self._status.time
        if not self._team.any():
            self._team = self._status.members.copy()
        for number, step in enumerate(steps, 1):
            self._announce(f"{step} ({number} of {len(steps)})" if len(steps) > 1 else str(step))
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
        out = self._team & (status.time - self._seen_at > _SILENCE)
        out[list(status.faults)] = self._team[list(status.faults)]
        for agent in np.flatnonzero(out).tolist():
            news = f"{names[agent]} has dropped out: {status.faults.get(agent, 'it is silent')}"
            needed = self._plan is None or agent == self._leader or self._team.sum() <= 2
            self._team[agent] = False
            if needed:
                raise StepError(news)
            self._say(news)

    @property
    def _leader(self) -> int:
        assert self._plan is not None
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
        velocities = self._homing.velocities(self._status.positions, targets, self._dt)
        return np.where(which[:, None], velocities, np.nan)

    def _take_off(self, step: Step) -> Orders:
        self._team = self._status.members.copy()
        if not self._team.any():
            raise StepError("no vehicle is heard")
        self._watch()
        starting = self._team & ~self._status.is_in(Flight.AIR)
        targets = self._status.positions + np.outer(starting, [0.0, 0.0, step.amount])
        if starting.any():
            self._ground = np.where(starting, self._status.positions[:, 2], self._heights_below())
            try:
                self._crew.take_off(starting, step.amount)
            except StepError:  # others may have left the ground, and their reports are under way
                yield from self._wait(Step("wait", _SILENCE))
                raise
            yield self._none

        def lacking() -> str:
            status = self._status
            off = np.abs(status.positions - targets)[:, 2] > _HEIGHT_SLACK * max(step.amount, 1.0)
            late = starting & (off | ~status.is_in(Flight.AIR))
            return f"{self._listed(late)} did not reach the height" if late.any() else ""

        allowed = _SPOOL_UP + _PATIENCE * step.amount / self._homing.speed
        yield from self._until(lacking, allowed, lambda: self._towards(targets, starting))

    def _form(self, _: Step) -> Orders:
        yield from self._engage()
        yield from self._settle(self._none)

    def _switch(self, step: Step) -> Orders:
        assert step.shape is not None
        yield from self._engage()
        self._plan = self._crew.switch(step.shape, self._team & self._status.members)
        yield self._none
        yield from self._settle(self._none)

    def _go(self, step: Step) -> Orders:
        if self._plan is None:
            yield from self._form(step)
        assert self._plan is not None
        scenario, leader, began = self._scenario, self._leader, self._status.time
        # With assignment, only now is it known how far the shape reaches from its leader.
        for fault in route_faults(scenario, self._plan, step, -np.inf):
            raise StepError(fault)
        route = replace(scenario.route, waypoints=np.array(step.waypoints))
        follower = RouteFollower(route, scenario.settings.timeout, scenario.settings.planar)
        wanted = np.linalg.norm(self._plan.points - self._plan.points[leader], axis=1)
        allowed = _PATIENCE * route.duration(self._status.positions[leader])
        allowed += settling_time(scenario, self._plan.points)
        while not follower.is_spent[0]:
            status = self._status
            own, flying = status.positions[[leader]], self._team & status.members
            if status.time - began > allowed:
                raise StepError(
                    f"{follower.left(own)[0]:.3g} m of the route are left after {allowed:.0f} s"
                )
            distances = np.linalg.norm(status.positions - own, axis=1)
            follower.hear_team(np.where(flying, distances, np.nan)[None], wanted)
            follower.hear_leader(True, status.time)
            velocity, _ = follower.step(own, status.time, status.time, bool(flying[leader]))
            orders = self._none.copy()
            orders[leader] = velocity.array()[0] * flying[leader]
            yield orders
        targets = self._none.copy()
        targets[leader] = route.waypoints[-1]
        if scenario.settings.planar:
            targets[leader, 2] = self._status.positions[leader, 2]
        yield from self._settle(targets)

    def _wait(self, step: Step) -> Orders:
        """Until the agents fly, the mission holds each vehicle in its place."""
        until, places = self._status.time + step.amount, self._status.positions
        held = self._team & self._status.is_in(Flight.AIR) & (self._plan is None)
        while self._status.time < until:
            yield self._towards(places, held)

    def _land(self, _: Step) -> Orders:
        ours, self._plan = self._status.aloft, None
        self._crew.stop_agents()
        yield self._none
        landing = Landing(self._scenario, self._status, ours, self._heights_below())
        while landing.aloft(self._status).any():
            orders = landing.orders(self._status, self._dt)
            if self._status.time > landing.deadline:
                break
            self._crew.land(landing.descending & landing.aloft(self._status))
            yield orders
        self._team[:] = False
        if (left := ours & ~self._status.is_in(Flight.GROUND)).any():
            raise StepError(f"{self._listed(left)} may still be in the air; land by hand")

    def _engage(self) -> Orders:
        if self._plan is None:
            if self._team.sum() < 2:
                raise StepError("fewer than two vehicles are heard")
            if (down := self._team & self._status.is_in(Flight.GROUND)).any():
                raise StepError(f"{self._listed(down)} must take off first")
            self._plan = self._crew.engage()
            yield self._none

    def _settle(self, targets: Array) -> Orders:
        """Until the shape is formed, and each vehicle that has a target is there."""
        plan, scenario, steered = self._plan, self._scenario, np.isfinite(targets[:, 0])
        assert plan is not None
        tolerance = max(scenario.simulation.tolerance, _FORMED * plan.spacing)

        def lacking() -> str:
            status = self._status
            away = np.linalg.norm(status.positions - targets, axis=1)[steered].max(initial=0.0)
            if not away <= tolerance:
                return f"the leader is {away:.3g} m from its last waypoint"
            flying = np.where((self._team & status.members)[:, None], status.positions, np.nan)
            error = shape_error(plan.points, flying, plan.orientation)
            return "" if error <= tolerance else f"the shape error is {error:.3g} m"

        clouds = plan.points, self._status.positions[self._team]
        allowed = 2 * max(settling_time(scenario, points) for points in clouds)
        yield from self._until(lacking, allowed, lambda: self._towards(targets, steered))

    def _heights_below(self) -> Array:
        """A team that took off without this mission is taken to have done so from z = 0."""
        if self._ground is not None:
            return self._ground
        return np.full(len(self._none), np.nan_to_num(self._status.positions[:, 2]).min(initial=0))

    def _listed(self, which: Array) -> str:
        return ", ".join(np.array(self._scenario.names)[which])
