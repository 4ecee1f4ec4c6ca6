"""Flying a scenario faster than real time."""

from collections.abc import Sequence
from math import ceil, isfinite, pi
from typing import Any

import numpy as np

from formation_ctrl.control.command_log import COLUMNS, CommandLog
from formation_ctrl.control.flight_states import DESCENDING
from formation_ctrl.control.laws.base import Law
from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import heading_of
from formation_ctrl.estimation.shortfall import SLOWER
from formation_ctrl.limits import MAX_COMMAND_SAMPLES, MAX_RUN_SAMPLES
from formation_ctrl.safety.envelope import Envelope
from formation_ctrl.scenario.model import Event, Scenario
from formation_ctrl.sim.loop import Loop
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.run import Fault, Phase, Run
from formation_ctrl.sim.sensors.base import SensorModel
from formation_ctrl.sim.setup import Setup, set_up
from formation_ctrl.sim.vehicles.base import VehicleModel
from formation_ctrl.vector import Array


def simulate(
    scenario: Scenario,
    *,
    seed: int | None = None,
    every: float = 0.1,
    progress: bool = False,
    law: Law | None = None,
    sensor: SensorModel | None = None,
    vehicle: VehicleModel | None = None,
) -> Run:
    """Fly `scenario` with the code that the nodes run, and keep a sample `every` seconds.

    `seed` replaces the scenario's, and so do `law`, `sensor` and `vehicle`, which are instances of
    the classes in `formation_ctrl.plugins`. `progress` shows a bar on standard error for long runs.

    >>> from formation_ctrl import load_scenario
    >>> simulate(load_scenario("octahedron")).formed
    True
    """
    return fly(scenario, set_up(scenario, seed), every, progress, Parts(law, sensor, vehicle))


def fly(
    scenario: Scenario,
    setup: Setup,
    every: float,
    progress: bool,
    parts: Parts | None = None,
    commands: bool = False,
) -> Run:
    """Fly one trial."""
    return fly_batch(scenario, [setup], every, progress, parts, commands=commands)[0]


def sampled_steps(scenario: Scenario, every: float) -> Array:
    """The steps that a run keeps. The last is the end of the flight."""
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
    return np.union1d(np.rint(np.arange(ceil(steps / stride)) * stride).astype(int), [steps])


def fly_batch(
    scenario: Scenario,
    setups: Sequence[Setup],
    every: float,
    progress: bool = False,
    parts: Parts | None = None,
    events: Sequence[Sequence[Event]] | None = None,
    commands: bool = False,
) -> list[Run]:
    """Fly one trial for each setup, all at once. Each comes out as it would alone.

    With `commands`, the runs keep those too, unless that makes them too large.
    """
    parts = parts or Parts()
    scenario = parts.fitted(scenario)
    kept = sampled_steps(scenario, every)
    teams, size, rate = len(setups), len(scenario.names), scenario.settings.rate
    positions = np.empty((teams, len(kept), size, 3))
    headings = np.empty(positions.shape[:3]) if scenario.sensor.field_of_view[0] < 2 * pi else None
    phases: list[list[Phase]] = [[] for _ in setups]
    faults: list[list[Fault]] = [[] for _ in setups]
    log = told = None
    if commands and len(kept) * size <= MAX_COMMAND_SAMPLES:
        log = CommandLog(teams * size, 2 / rate)
        told = np.empty((*positions.shape[:3], len(COLUMNS)))
    loop, sample = Loop(scenario, setups, parts, events, log), 0
    envelope = Envelope(scenario.limits, scenario.names, scenario.obstacles, teams)
    ends: dict[int, Run] = {}  # of the teams whose mission is over

    def finished(team: int, samples: int) -> Run:
        return Run(
            names=scenario.names,
            times=kept[:samples] / rate,
            positions=positions[team, :samples],
            phases=tuple(phases[team]),
            orientation=scenario.shape.orientation,
            tolerance=scenario.simulation.tolerance,
            faults=tuple(faults[team]),
            headings=None if headings is None else headings[team, :samples],
            commands=None if told is None else told[team, :samples],
            breaches=envelope.breaches(team),
            least_clearance=float(envelope.clearance[team]),
            closest_between_samples=float(envelope.closest[team]),
            **_progress(scenario, loop, team),
        )

    for step in progress_bar(range(kept[-1] + 1), "flying", "step", progress):
        loop.apply_due_events()
        for row, text in loop.faults.changes(
            loop.guards.guard.detour.stuck if loop.guards else False
        ):
            faults[row // size].append(Fault(step / rate, row % size, text))
        landing = loop.sensing.flight.is_in(*DESCENDING)
        envelope.watch(step / rate, loop.positions, ~loop.faults.failed, landing)
        if step == kept[sample]:
            for team in loop.changed():
                points = loop.agents.places[team].at(loop.world.now)
                phases[team].append(Phase(sample, points, loop.agents.graph(team)))
            positions[:, sample] = loop.positions.reshape(teams, size, 3)
            if headings is not None:
                headings[:, sample] = heading_of(loop.world.frames).reshape(teams, size)
            if log and told is not None:
                told[:, sample] = log.sample(loop.world.now).reshape(teams, size, -1)
            sample += 1
            for team, mission in enumerate(loop.missions.missions if loop.missions else ()):
                if not mission.doing and team not in ends:
                    ends[team] = finished(team, sample)
            if len(ends) == teams:
                break
        if step < kept[-1]:
            loop.step()
    return [ends.get(team) or finished(team, len(kept)) for team in range(teams)]


def _progress(scenario: Scenario, loop: Loop, team: int) -> dict[str, Any]:
    """The fields of a `Run` that say how far one team has got with its task."""
    size, left = len(scenario.names), loop.agents.route_left(loop.world.positions)[team]
    advice = zip(scenario.names, loop.sensing.advice[team * size : (team + 1) * size], strict=True)
    fields = {
        "route_left": float(left) if left > scenario.arrival_radius else 0.0,
        "advice": tuple(f"{name} is {SLOWER}: {text}" for name, text in advice if text),
    }
    if loop.missions:
        mission = loop.missions.missions[team]
        cut_short = mission.doing and f"{mission.doing}: simulation.duration is over; raise it"
        unfinished = "; ".join(filter(None, [mission.failure, cut_short]))
        fields |= {"steps": tuple(loop.missions.logs[team]), "unfinished": unfinished}
    return fields
