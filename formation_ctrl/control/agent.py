"""The agent: relative positions in, a velocity out, both in its own frame."""

from collections.abc import Sequence
from math import inf

from formation_ctrl.control.approach import Approach
from formation_ctrl.control.command import Command
from formation_ctrl.control.controller import Controller
from formation_ctrl.control.gaze import Gaze
from formation_ctrl.control.laws.base import Law
from formation_ctrl.control.neighborhood import Neighborhood
from formation_ctrl.control.pacing import Pacer
from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.estimation.reckoning import Reckoning
from formation_ctrl.vector import (
    ZERO,
    Flag,
    Scalar,
    Vec,
    anyone,
    everyone,
    is_usable,
    larger,
    negated,
    select,
    smaller,
)

WARM_UP = 30.0  # s; a large team starts slowly, and opening stand-ins would slow it more

_GUSTS = 1.0  # m/s by which a neighbour may sink faster than anyone is commanded to
_CLIMB_MEMORY = 1.0  # s for which a vehicle may still be climbing after it was told to


class Agent:
    """All that an agent does. The agent node steps one, and the simulator a whole batch.

    Given one `AgentConfig`, its values are floats. Given a list, they are arrays with one entry per
    agent, or floats where all agents have the same. Vectors are in each agent's own frame, units
    are SI, and `now` is the agent's own clock.
    """

    def __init__(
        self,
        config: AgentConfig | Sequence[AgentConfig],
        settings: Settings,
        now: float,
        law: Law | None = None,
        dynamics: Dynamics | None = None,
        approach_speed: float = 0.0,
    ) -> None:
        """An `approach_speed`, in m/s, is for a vehicle whose guard has nothing but its camera."""
        configs = [config] if isinstance(config, AgentConfig) else config
        self.settings = settings
        self.enabled: Flag = True
        self.held: Flag = False  # while the plan is being changed
        self.velocity = ZERO  # what the planned leader flies until someone steers it
        self.flying: Flag = False  # its last command was no order to stop
        self.rewired: list[int] = []  # who took other neighbours at the last step
        self.neighbors = Neighborhood(configs, settings, now, WARM_UP, configs is config)
        self._controller = Controller(settings, self.neighbors.set_point, law, dynamics)
        self._pacer = Pacer(1 / settings.rate, now)
        self._gaze = Gaze(self.neighbors, settings, now) if settings.view else None
        self._approach = None
        if approach_speed and settings.view:
            self._approach = Approach(self.neighbors, approach_speed)
        self._reckoning = Reckoning()
        self._stepped_at = now
        self._unused_since: dict[int, float] = {}  # by slot, when a measurement came
        self._reference = ZERO
        self._steered_at: Scalar = -inf
        self._turn_rate: Scalar = 0.0
        self._turned_at: Scalar = -inf
        self._climb: Scalar = 0.0
        self._sink_rate: Scalar = inf

    def configure(self, configs: dict[int, AgentConfig], now: float, duration: float = 0.0) -> None:
        """Give these agents, by index, their part of a new plan.

        If it keeps their neighbours, their places may take `duration` seconds to get there.
        """
        neighbors, controller = self.neighbors, self._controller
        if duration and all(
            c.known == neighbors.selectors[a].config.known for a, c in configs.items()
        ):
            neighbors.morph(configs, now, duration)
            return
        neighbors.configure(configs, now)
        restart = controller.restart if self.settings.turns else controller.start_anew
        restart(neighbors.flags(configs))  # a team that turns keeps its heading
        if self._gaze:
            self._gaze.restart(list(configs))
        if self._approach:
            self._approach.restart(neighbors.flags(configs))

    def enable(self, enabled: bool, which: Flag = True) -> None:
        """Start or stop. The operator has looked, so no neighbour counts as fallen any more."""
        self.enabled = select(which, enabled, self.enabled)
        if not enabled:
            self._controller.start_anew(which)
            self._controller.start_gently(which)
            if self._approach:
                self._approach.restart(which)
        for source in self.neighbors.inputs:
            source.pardon(which)
            source.freshness.reset(which)

    def receive(
        self, slot: int, value: Vec, stamp: float, now: float, arrived: Flag = True
    ) -> None:
        """Take where the neighbour `config.known[slot]` was at `stamp`, on the sensor's clock."""
        self._check_clock(now)
        if not everyone(usable := is_usable(value)):
            value, arrived = select(usable, value, ZERO), arrived & usable
        source, place = self.neighbors.inputs[slot], self.neighbors.places[slot]
        if self._gaze:
            value = self._gaze.steadied(value, now)
            arrived = source.is_plausible(value, now, arrived)
        if anyone(source.receive(value, stamp, now, arrived, self._sink_rate, place)):
            self._unused_since[slot] = now

    def steer(self, velocity: Vec, now: float, arrived: Flag = True) -> None:
        """Take the team's velocity. Only an agent that leads listens."""
        heard = arrived & self.neighbors.leading & is_usable(velocity)
        self._reference = select(heard, velocity, self._reference)
        self._steered_at = select(heard, now, self._steered_at)

    @property
    def sets_heading(self) -> Flag:
        """Whether it is the first follower of a team that turns: its bearing is the heading."""
        return self.settings.turns and self.neighbors.set_point.open_axes.y > 0

    def turn(self, rate: Scalar, now: float, arrived: Flag = True) -> None:
        """Take the team's rate of turn in rad/s. Only an agent that `sets_heading` listens."""
        heard = arrived & self.sets_heading & (abs(rate) < inf)
        self._turn_rate = select(heard, rate, self._turn_rate)
        self._turned_at = select(heard, now, self._turned_at)

    def is_steered(self, now: float) -> Flag:
        """Whether a fresh velocity for the team has come."""
        return now - self._steered_at <= self.settings.timeout

    @property
    def due_at(self) -> float:
        """When a single agent should step: as soon as it may if a full set of measurements is in.

        A batch steps once in each period, which is always within these bounds.
        """
        chosen = self.neighbors.selectors[0].chosen
        if len(self._unused_since) < len(chosen):
            return self._pacer.latest
        times = [self._unused_since.get(slot, -inf) for slot in chosen]
        # A straggler from the last set must not complete this one, or it would always be late.
        complete = times and max(times) - min(times) <= 0.5 / self.settings.rate
        return self._pacer.earliest if complete else self._pacer.latest

    def step(self, now: float) -> Command:
        """The next command. It is an order to stop unless every followed neighbour is fresh."""
        self._check_clock(now)
        neighbors, controller = self.neighbors, self._controller
        if self._gaze:
            self._reckoning.correct(neighbors.inputs, neighbors.in_use())
        self.rewired = neighbors.update(now, controller.running)
        if self.rewired:
            controller.restart(neighbors.flags(self.rewired))
            if self._gaze:
                self._gaze.aim(self.rewired)
        controller.set_point = neighbors.set_point
        go = self.enabled & negated(self.held) & (neighbors.leading | self._sees_enough(now))
        # No filter divides by zero, or leaps after a stall.
        dt = min(max(now - self._stepped_at, 1e-6), 2 / self.settings.rate)
        if self.settings.turns:
            fresh = abs(now - self._turned_at) <= self.settings.timeout
            controller.law.told_rate = self._turn_rate * fresh
        if self._approach:
            controller.top_speed = self._approach.top_speed(controller.law.team_velocity.norm())
        seen = neighbors.followed()
        p_li, p_lj, p_lk = self._gaze.stepping_aside(seen) if self._gaze else seen
        velocity = controller.step(p_li, p_lj, p_lk, go, self._steering(now), dt)

        self._expect_sinking(velocity, dt)
        self.flying, self._stepped_at = go, now
        self._unused_since.clear()
        self._pacer.sent(now)
        return self._looking(self._gaze, velocity, now, dt) if self._gaze else Command(velocity, go)

    def _sees_enough(self, now: float) -> Flag:
        """A camera cannot always see all at once, so with one, a single fresh neighbour will do."""
        neighbors, timeout = self.neighbors, self.settings.timeout
        i, j, k = neighbors.heard_since(now - timeout)
        if self._gaze:
            remembered = neighbors.heard_since(now - self.settings.patience)
            i, j, k = ((i | j | k) & each for each in remembered)
        return (neighbors.set_point.count > 0) & i & j & k

    def _looking(self, gaze: Gaze, velocity: Vec, now: float, dt: float) -> Command:
        neighbors, law = self.neighbors, self._controller.law
        steered = neighbors.leading & self.is_steered(now)
        allowed, approach = self.enabled & negated(self.held | steered), self._approach
        yaw_rate = gaze.step(allowed, now, dt, approach.under_way if approach else False)
        if approach:
            approach.step(allowed, select(gaze.seeking, inf, self._controller.way_left), dt)
        moved = (law.own_velocity - law.team_velocity * self.flying) * dt
        self._reckoning.predict(neighbors.inputs, moved)
        # A command lasts a period, over which the vehicle turns on.
        turned = gaze.yaw + yaw_rate * (0.5 / self.settings.rate)
        return Command(
            velocity.yawed(select(neighbors.leading, 0.0, -turned)), self.flying, yaw_rate
        )

    def _steering(self, now: float) -> Vec:
        """Once someone has steered by topic, their silence means stop, whatever was planned."""
        if everyone(self._steered_at == -inf):
            return self.velocity
        self._steered_at = select(self.neighbors.leading, self._steered_at, -inf)
        steered = select(self.is_steered(now), self._reference, ZERO)
        return select(self._steered_at == -inf, self.velocity, steered)

    def _expect_sinking(self, velocity: Vec, dt: float) -> None:
        """A neighbour may descend at the speed limit while this vehicle climbs."""
        climb = velocity.z if self.settings.upright else velocity.norm()
        self._climb = larger(climb, self._climb * (1.0 - dt / (dt + _CLIMB_MEMORY)))
        fastest = self.settings.max_speed + _GUSTS + self._climb
        self._sink_rate = select(self.enabled, fastest, inf)  # its own stack may fly any speed

    def _check_clock(self, now: float) -> None:
        """A simulated clock that goes back leaves nothing that was heard to be trusted."""
        if now < self._stepped_at:
            self._stepped_at, self._pacer = now, Pacer(1 / self.settings.rate, now)
            configs = {at: each.config for at, each in enumerate(self.neighbors.selectors)}
            self.configure(configs, now)
            for source in self.neighbors.inputs:
                source.forget()
            self._steered_at = smaller(self._steered_at, now - 2 * self.settings.timeout)
