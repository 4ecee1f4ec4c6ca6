"""A `dynamics` section from a recorded flight."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from formation_ctrl.analysis.response_fit import LIMITS, Response, fit_response
from formation_ctrl.analysis.run_file import RunTable
from formation_ctrl.control.command_log import SENT, STATE, State
from formation_ctrl.errors import InputError
from formation_ctrl.scenario.files.text import listing
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.vector import Array

_LONGEST_PERIOD = 0.25  # s between samples
_MOST_FITTED = 50  # vehicles, the liveliest
_SETTLING = 3.0  # s after a motion that the record does not explain
_LEAST_CHANGE = 0.1  # m/s by which the level command must vary
_LEAST_TIME = 3.0  # s
_MOST_DOUBT, _LEAST_EXPLAINED = 0.08, 0.85
_ALIKE = 1.25  # vehicles whose values are within this factor get one value
_OBEYING = State.STOPPED, State.FLYING, State.GUARDED


class _Motion(NamedTuple):
    """One vehicle's mean velocities over equal periods, in m/s."""

    flown: Array
    sent: Array
    usable: Array  # it was in the air, sound, and on the team's commands

    @property
    def liveliness(self) -> float:
        level = self.sent[self.usable, :2]
        return float(np.ptp(level, axis=0).max()) if len(level) else 0.0


def identify(table: RunTable, progress: bool = False) -> dict[str, Response]:
    """The response of each vehicle that moved enough to tell it."""
    if table.commands is None:
        raise InputError(
            "this run holds no commands; record the flight again with --out, or if it is a "
            "simulation of a large team, a shorter one"
        )
    if table.times[-1] - table.times[0] < _LEAST_TIME:
        return {}
    period = float(np.median(np.diff(table.times)))
    if period > _LONGEST_PERIOD:
        raise InputError(
            f"its samples are {period:.2g} s apart, which hides a lag; save one every 0.1 s"
        )
    period = max(period, 0.1)
    motions = [_motion(table, agent, period) for agent in range(len(table.names))]
    lively = [
        agent
        for agent in np.argsort([-motion.liveliness for motion in motions])[:_MOST_FITTED].tolist()
        if motions[agent].liveliness >= _LEAST_CHANGE
        and motions[agent].usable.sum() * period >= _LEAST_TIME
    ]
    fits = {
        table.names[agent]: fit_response(period, *motions[agent])
        for agent in progress_bar(sorted(lively), "fitting", "vehicle", progress)
    }
    return {
        name: fit
        for name, fit in fits.items()
        if fit.doubt <= _MOST_DOUBT and fit.explained >= _LEAST_EXPLAINED
    }


def dynamics_section(names: Sequence[str], fits: Mapping[str, Response]) -> str:
    """YAML for a scenario. A vehicle that has no value of its own gets the worst of the others."""
    lines = ["dynamics:"]
    totals = [fit.lag + fit.delay for fit in fits.values()]
    for key in ("lag", "delay"):
        values = {name: getattr(fit, key) for name, fit in fits.items()}
        if max(totals) <= _ALIKE * min(totals):
            lines.append(f"  {key}: {np.median(list(values.values())):.2f}")
        else:
            slowest = list(fits)[int(np.argmax(totals))]
            lines.append(f"  {key}: {_by_name(names, values, values[slowest])}")
    for key in LIMITS:
        values = {name: fit.limits[key] for name, fit in fits.items() if key in fit.limits}
        if not values:
            lines.append(f"  # {key}: not reached in this flight")
        elif max(values.values()) <= _ALIKE * min(values.values()):
            lines.append(f"  {key}: {min(values.values()):.2f}")
        else:
            lines.append(f"  {key}: {_by_name(names, values, min(values.values()))}")
    if others := [name for name in names if name not in fits]:
        lines.append(f"  # not measured, and taken to be like the others: {listing(others)}")
    return "\n".join(lines)


def _by_name(names: Sequence[str], values: Mapping[str, float], otherwise: float) -> str:
    # JSON is YAML with every name quoted, so that a vehicle called `on` stays a name.
    return json.dumps({name: round(values.get(name, otherwise), 2) for name in names})


def _motion(table: RunTable, agent: int, period: float) -> _Motion:
    assert table.commands is not None
    times, positions, told = table.times, table.positions[:, agent], table.commands[:, agent]
    present = np.isfinite(positions[:, 0])
    sound = np.ones(len(times), dtype=bool)
    for fault in table.faults:
        if fault.agent == agent:  # it takes a while to notice one
            sound[times >= fault.time - _SETTLING * bool(fault.text)] = not fault.text
    steps, sent = np.diff(times), np.nan_to_num(told[1:, SENT])
    good = (present & sound & np.isin(told[:, STATE], _OBEYING))[1:] & present[:-1]
    good &= steps <= 2 * _LONGEST_PERIOD
    if np.nan_to_num(told[0, SENT]).any():  # the record begins in flight
        good &= times[1:] > times[0] + _SETTLING
    grid = np.arange(times[0], times[-1] + 1e-6, period)

    def rates(totals: Array, known: Array | slice = np.s_[:]) -> Array:
        columns = [np.interp(grid, times[known], column[known]) for column in totals.T]
        return np.diff(columns, axis=1).T / period

    totals = np.cumsum(np.column_stack([sent, good]) * steps[:, None], axis=0)
    means = rates(np.vstack([np.zeros(4), totals]))
    return _Motion(rates(positions, present), means[:, :3], means[:, 3] > 0.999)
