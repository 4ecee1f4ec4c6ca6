"""Flying a scenario faster than real time."""

from collections import deque
from math import ceil, isfinite

import numpy as np

from formation_ctrl.control.route import Route
from formation_ctrl.errors import InputError, naming
from formation_ctrl.limits import MAX_RUN_SAMPLES
from formation_ctrl.planning.switching import next_plan
from formation_ctrl.scenario.model import Event, Scenario
from formation_ctrl.sim.guards import Guards
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.run import Phase, Run
from formation_ctrl.sim.setup import Setup, set_up
from formation_ctrl.sim.team import Team
from formation_ctrl.sim.world import World
from formation_ctrl.vector import Array, Vec


def simulate(
    scenario: Scenario, *, seed: int | None = None, every: float = 0.1, progress: bool = False
) -> Run:
    """Fly `scenario` with the controller that the nodes run, and keep a sample `every` seconds.

    `seed` replaces the scenario's. `progress` shows a bar on standard error for long runs.

    >>> from formation_ctrl import load_scenario
    >>> simulate(load_scenario("octahedron")).formed
    True
    """
    return fly(scenario, set_up(scenario, seed), every, progress)


def fly(scenario: Scenario, setup: Setup, every: float, progress: bool) -> Run:
    if not (isfinite(every) and every > 0):
        raise InputError(f"every: {every:g} is no time between samples; give one above 0")
    rate, count = scenario.settings.rate, len(scenario.names)
    steps = max(round(scenario.simulation.duration * rate), 1)
    stride = max(every * rate, 1.0)
    if steps / stride * count > MAX_RUN_SAMPLES:
        raise InputError(
            f"{scenario.source}: {steps / stride:,.0f} samples of {count:,} agents are more than "
            f"{MAX_RUN_SAMPLES:,}; raise --every or lower simulation.duration"
        )
    kept = np.union1d(np.rint(np.arange(ceil(steps / stride)) * stride).astype(int), [steps])
    positions = np.empty((len(kept), count, 3))
    flight = Flight(scenario, setup)
    phases: list[Phase] = []
    sample, wiring = 0, None
    for step in progress_bar(range(steps + 1), "flying", "step", progress):
        flight.apply_due_events()
        if step == kept[sample]:
            if wiring != (flight.team, flight.team.revision):
                wiring = flight.team, flight.team.revision
                phases.append(Phase(sample, flight.team.plan.points, flight.team.graph))
            positions[sample] = flight.positions
            sample += 1
        if step < steps:
            flight.step()
    orientation, tolerance = scenario.shape.orientation, scenario.simulation.tolerance
    return Run(scenario.names, kept / rate, positions, tuple(phases), orientation, tolerance)


class Flight:
    """A team in its world, one control period at a time."""

    def __init__(self, scenario: Scenario, setup: Setup) -> None:
        self._scenario, self._setup = scenario, setup
        self.world = World(scenario, self._setup)
        self.team = Team(scenario, self._setup.plan, self._setup.compasses, 0.0)
        self._guards = Guards(scenario, self._setup.plan) if scenario.safety.guarded else None
        self._events = deque(scenario.simulation.events)
        self._dt = 1 / scenario.settings.rate
        leader = scenario.leader
        self._route = Route(np.array(leader.waypoints), leader.speed, scenario.settings.planar)

    @property
    def positions(self) -> Array:
        return np.where(self.world.present[:, None], self.world.positions, np.nan)

    def apply_due_events(self) -> None:
        while self._events and self._events[0].at <= self.world.time + self._dt * 1e-3:
            self._apply(self._events.popleft())

    def step(self) -> None:
        commands, go = self.team.step(self.world, self._steering(), self._dt)
        if self._guards:
            commands = self._guards.step(self.world, commands, go, self._dt)
        self.world.advance(commands, self._dt)

    def _steering(self) -> Vec:
        leader, pilot = self._scenario.leader, self._setup.plan.leader
        if self.team.plan.leader != pilot:
            return Vec(0.0, 0.0, 0.0)
        if leader.waypoints:
            return Vec.of(self._route.step(self.world.positions[pilot], self._dt))
        return Vec(*leader.velocity)

    def _apply(self, event: Event) -> None:
        world, compasses = self.world, self._setup.compasses
        world.present[list(event.lose)] = False
        world.present[list(event.rejoin)] = True
        self.team.restart(event.rejoin, world.time)
        if event.switch and world.present.any():
            positions = self.positions if event.switch.assign else None
            with naming(event.switch.source):
                plan = next_plan(event.switch.shape, self.team.plan.order, compasses, positions)
            self.team = Team(self._scenario, plan, compasses, world.time)
            if self._guards:
                self._guards.brief(plan)
