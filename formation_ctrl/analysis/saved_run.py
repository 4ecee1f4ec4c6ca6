"""A `Run` to a file and back."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from formation_ctrl.analysis.run_file import Post, RunTable, read_run
from formation_ctrl.analysis.run_writer import write_run
from formation_ctrl.errors import InputError, naming
from formation_ctrl.limits import MAX_RUN_SAMPLES
from formation_ctrl.planning.switching import next_plan
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.run import Phase, Run
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

_LISTED = 4  # names in a message
_TIME_STEP = 1e-6  # s, to which times are saved


def save_run(run: Run, path: Path) -> None:
    """Write `run` as CSV, with the places and the graph of each phase."""
    optional = run.phases, run.faults, run.headings, run.commands
    write_run(path, run.names, run.times, run.positions, *optional)


def load_run(path: Path, scenario: Scenario, table: RunTable | None = None) -> Run:
    """Read a run of the team in `scenario`, which also gives the orientation and the tolerance.

    Agents are matched by name, and one that has no row is lost throughout. A file with only the
    columns t,agent,x,y,z gets its places and graphs from the scenario. `table` is the file, if it
    has been read already.
    """
    table = table or read_run(path)
    index = {name: agent for agent, name in enumerate(scenario.names)}
    if strangers := [name for name in table.names if name not in index]:
        raise InputError(
            f"{path}: this is a run of another team: {scenario.source} has no "
            f"{_listed(strangers)}, its agents are {_listed(list(index))}; "
            "give the scenario that was flown"
        )
    if len(table.times) * len(index) > MAX_RUN_SAMPLES:
        raise InputError(
            f"{path}: {len(table.times):,} times of the {len(index):,} agents in {scenario.source} "
            f"are more than {MAX_RUN_SAMPLES:,} samples; give the scenario that was flown, or "
            "keep fewer times"
        )

    def in_team_order(values: Array) -> Array:
        if table.names == scenario.names:
            return values
        ordered = np.full((len(values), len(index), *values.shape[2:]), np.nan)
        ordered[:, [index[name] for name in table.names]] = values
        return ordered

    positions = in_team_order(table.positions)
    headings = None if table.headings is None else in_team_order(table.headings)
    commands = None if table.commands is None else in_team_order(table.commands)
    if table.posts:
        phases = _saved_phases(path, table, scenario, index)
    else:
        phases = _planned_phases(scenario, table.times, positions)
    orientation, tolerance = scenario.shape.orientation, scenario.simulation.tolerance
    faults = tuple(replace(f, agent=index[table.names[f.agent]]) for f in table.faults)
    return Run(
        scenario.names,
        table.times,
        positions,
        phases,
        orientation,
        tolerance,
        faults,
        headings,
        commands=commands,
    )


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


def _saved_phases(
    path: Path, table: RunTable, scenario: Scenario, index: dict[str, int]
) -> tuple[Phase, ...]:
    points = np.array(scenario.shape.points, dtype=float)
    graph: list[tuple[int, ...]] = [()] * len(points)

    def take(post: Post) -> None:
        name = table.names[post.agent]
        with naming(f"{path}, line {post.line}"):
            graph[index[name]] = _watched(name, post.neighbors, index)
        points[index[name]] = post.place

    # An agent's first post holds from the start, so that turning up late begins no phase.
    for post in {post.agent: post for post in reversed(table.posts)}.values():
        take(post)
    phases = [Phase(0, points.copy(), tuple(graph))]
    for time, posts in groupby(table.posts, key=lambda post: post.time):
        for post in posts:
            take(post)
        if tuple(graph) != phases[-1].neighbors or (points != phases[-1].points).any():
            phases.append(Phase(int(table.times.searchsorted(time)), points.copy(), tuple(graph)))
    return tuple(phases)


def _watched(name: str, neighbors: tuple[str, ...], index: dict[str, int]) -> tuple[int, ...]:
    for other in neighbors:
        if other not in index:
            raise InputError(
                f"the neighbour {other} is not in the team; give the scenario that was flown, "
                "and separate neighbors by spaces"
            )
    if len(neighbors) > 3 or len({name, *neighbors}) <= len(neighbors):
        raise InputError(
            f"{name} cannot watch {_listed(list(neighbors))}; name at most three others, once each"
        )
    return tuple(index[other] for other in neighbors)


def _planned_phases(scenario: Scenario, times: Array, positions: Array) -> tuple[Phase, ...]:
    """What the scenario would have flown. Who stood in for a lost agent cannot be known."""
    setup = set_up(scenario, simulated=not scenario.interfaces)
    plan = setup.plan
    phases = {0: Phase(0, plan.points, plan.neighbors)}
    for event in scenario.simulation.events:
        sample = int(times.searchsorted(event.at - _TIME_STEP))
        if event.switch and sample < len(times):
            where = positions[sample] if event.switch.assign else None
            with naming(event.switch.source):
                plan = next_plan(event.switch.shape, plan.order, setup.compasses, where)
            phases[sample] = Phase(sample, plan.points, plan.neighbors)
    return tuple(phases.values())
