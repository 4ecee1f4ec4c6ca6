"""A `dynamics` section from a recorded flight."""

import json
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from formation_ctrl.analysis.response_fit import Response, Windows, cut_windows, fit_alike, fit_one
from formation_ctrl.analysis.response_model import LIMITS
from formation_ctrl.analysis.run_file import RunTable
from formation_ctrl.control.command_log import SENT, STATE, State
from formation_ctrl.errors import InputError
from formation_ctrl.scenario.files.text import listing
from formation_ctrl.sim.progress import progress_bar

_LONGEST_PERIOD = 0.25  # s between samples
_MOST_FITTED = 50  # vehicles, the liveliest
_SETTLING = 3.0  # s after a motion that the record does not explain
_LEAST_CHANGE = 0.1  # m/s by which the level command must vary
_LEAST_TIME = 3.0  # s
_MOST_DOUBT = 0.08  # of a lag, as a standard error
_MOST_OWN_DOUBT = 0.25  # of one vehicle's lag and delay, for it to count as measured
_SLOWEST = 5.0  # s of lag and delay; a vehicle that seems slower was not obeying
_ALIKE = 1.25  # vehicles whose values are within this factor get one value
_OBEYING = State.STOPPED, State.FLYING, State.GUARDED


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
    windows = {name: _windows(table, agent, period) for agent, name in enumerate(table.names)}
    lively = [name for name, own in windows.items() if _has_moved(own, period)]
    lively = sorted(lively, key=lambda name: -windows[name].liveliness.sum())[:_MOST_FITTED]
    fitting = progress_bar(range(len(lively)), "fitting", "vehicle", progress)
    own = {lively[at]: fit_one(period, windows[lively[at]]) for at in fitting}
    own = {n: r for n, r in own.items() if r.total_doubt <= _MOST_OWN_DOUBT and r.total < _SLOWEST}
    found: dict[str, Response] = {}
    for group in _alike(own):
        shared = fit_alike(period, [windows[n] for n in group], [own[n].limits for n in group])
        if shared.lag_doubt <= _MOST_DOUBT:
            found |= {name: shared._replace(limits=own[name].limits) for name in group}
    return found


def _has_moved(windows: Windows, period: float) -> bool:
    level = windows.sent[windows.counts, :2]
    return bool(len(level) * period >= _LEAST_TIME and np.ptp(level, axis=0).max() >= _LEAST_CHANGE)


def _alike(fits: Mapping[str, Response]) -> Iterator[list[str]]:
    """Groups of vehicles that the flight does not tell apart. Together they are measured better."""
    left = sorted(fits, key=lambda name: fits[name].total_doubt)
    while left:
        best = fits[left[0]]
        group = [
            name
            for name in left
            if abs(np.log(fits[name].total / best.total))
            <= max(np.log(_ALIKE), 3 * np.hypot(fits[name].total_doubt, best.total_doubt))
        ]
        left = [name for name in left if name not in group]
        yield group


def dynamics_section(names: Sequence[str], fits: Mapping[str, Response]) -> str:
    """YAML for a scenario. A vehicle that has no value of its own gets the worst of the others."""
    lines = ["dynamics:"]
    slowest = max(fits.values(), key=lambda fit: fit.total)
    for key in ("lag", "delay"):
        values = {name: getattr(fit, key) for name, fit in fits.items()}
        worst = getattr(slowest, key)
        text = f"{worst:.2f}" if len({*values.values()}) == 1 else _by_name(names, values, worst)
        lines.append(f"  {key}: {text}")
    for at, key in enumerate(LIMITS):
        values = {n: float(fit.limits[at]) for n, fit in fits.items() if fit.limits[at] < np.inf}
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


def _windows(table: RunTable, agent: int, period: float) -> Windows:
    """A sample counts while the vehicle is in the air, sound, and on the team's commands."""
    assert table.commands is not None
    times, positions, told = table.times, table.positions[:, agent], table.commands[:, agent]
    present = np.isfinite(positions[:, 0])
    sound = np.ones(len(times), dtype=bool)
    for fault in table.faults:
        if fault.agent == agent:  # it takes a while to notice one
            sound[times >= fault.time - _SETTLING * bool(fault.text)] = not fault.text
    spans, sent = np.diff(times), np.nan_to_num(told[1:, SENT])
    good = (present & sound & np.isin(told[:, STATE], _OBEYING))[1:] & present[:-1]
    good &= spans <= 2 * _LONGEST_PERIOD
    # A gap is cut short, since a clock that is set in flight jumps by years.
    steps = np.minimum(spans, _SETTLING)
    clock = np.append(0.0, steps.cumsum())
    begins_in_flight = np.append(np.nan_to_num(told[0, SENT]).any(), spans > steps)
    began_at = np.maximum.accumulate(np.where(begins_in_flight, clock, -np.inf))
    good &= (clock > began_at + _SETTLING)[1:]

    path = np.transpose([np.interp(times, times[present], axis) for axis in positions[present].T])
    rates = np.column_stack([np.diff(path, axis=0) / spans[:, None], sent, good])
    totals = np.cumsum(np.vstack([np.zeros(7), rates * steps[:, None]]), axis=0)
    grid = np.arange(0.0, clock[-1] + 1e-6, period)
    means = np.diff([np.interp(grid, clock, column) for column in totals.T]).T / period
    return cut_windows(period, means[:, :3], means[:, 3:6], means[:, 6] > 0.999)
