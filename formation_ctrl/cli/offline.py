"""The commands that need no ROS."""

import json
from argparse import Namespace
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from formation_ctrl.analysis.checks.safety import top_speed
from formation_ctrl.analysis.columns import aligned
from formation_ctrl.analysis.noise import NOISY, noise_gain
from formation_ctrl.analysis.review import review
from formation_ctrl.analysis.run_file import RunTable, read_run
from formation_ctrl.analysis.saved_run import load_run, save_run
from formation_ctrl.cli.common import draw, read, tell
from formation_ctrl.errors import InputError, naming
from formation_ctrl.scenario.files.names import ros_name
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.scenario.schema.fields import suggestion
from formation_ctrl.sim import flight
from formation_ctrl.sim.setup import set_up
from formation_ctrl.sim.trials import run_trials

_PERCENTILES = (50, 90, 100)
_DEEP = 7  # a depth that the planner reaches only under a sensing range


def check(options: Namespace) -> int:
    """The `check` command: print the plan and its warnings. Returns the exit code."""
    scenario = read(options)
    setup = set_up(scenario, simulated=not scenario.interfaces)
    plan, found = setup.plan, review(scenario, setup)
    gain = noise_gain(scenario, setup, progress=True) if found.stable else None
    if gain is not None and gain > NOISY:
        found.warnings.append(
            f"noise grows {gain:.3g} times along this graph; raise sensing_range, lower "
            "control.gain, or leave the neighbours to the planner"
        )
    names = plan.names
    result: dict[str, Any] = {
        "law": scenario.settings.law,
        "orientation": plan.orientation,
        "leader": names[plan.leader],
        "order": [names[agent] for agent in plan.order],
        "roles": {names[agent]: plan.role(agent) for agent in plan.order},
        "neighbors": {names[a]: [names[other] for other in plan.neighbors[a]] for a in plan.order},
        "stand_ins": {names[a]: [names[other] for other in plan.stand_ins[a]] for a in plan.order},
        "depth": plan.depth,
        "longest_edge": plan.longest_edge,
        "noise_gain": gain,
        "top_speed": top_speed(scenario, plan),
        "notes": list(scenario.notes),
        "warnings": found.warnings,
    }
    if options.json:
        print(json.dumps(result))
        return 0
    print(f"{scenario.source}: {len(names)} agents, law {result['law']}, {plan.orientation}\n")
    rows = [("agent", "role", "watches", "stand-ins")] + [
        (name, role, " ".join(result["neighbors"][name]), " ".join(result["stand_ins"][name]))
        for name, role in result["roles"].items()
    ]
    print(aligned(rows))
    noise = "none, as the loop is unstable" if gain is None else f"{gain:.2g}"
    print(f"\ndepth {plan.depth}, longest edge {plan.longest_edge:.3g} m, noise gain {noise}")
    if scenario.safety.separation:
        print(f"the guards let this shape cruise at up to {result['top_speed']:.2g} m/s")
    for kind in ("note", "warning"):
        for line in result[f"{kind}s"]:
            print(f"{kind}: {line}")
    return 0


def simulate(options: Namespace) -> int:
    """The `simulate` command: fly without ROS and report. Returns the exit code."""
    scenario = read(options)
    setup = set_up(scenario)
    warnings = review(scenario, setup).warnings
    tell("note", scenario.notes)
    tell("warning", warnings)
    if not options.trials or options.out or options.plot or options.animate or options.html:
        run = flight.fly(scenario, setup, options.every, progress=True, commands=bool(options.out))
        if options.out:
            save_run(run, options.out)
            tell("wrote", [str(options.out)])
        draw(run, scenario, options)
    if options.trials:
        return _trials(scenario, options)

    closest = _number(run.closest_approach) if scenario.safety.separation else None
    result = {
        "formed": run.formed,
        "final_error": _number(run.errors[-1]),
        "time_to_form": run.time_to_form,
        "duration": float(run.times[-1]),
        "closest_approach": closest,
        "least_clearance": _number(run.least_clearance),
        "seed": setup.seed,
        "breaches": list(run.breaches),
        "route_left": run.route_left,
        "advice": list(run.advice),
        "steps": [{"time": time, "text": text} for time, text in run.steps],
        "unfinished": run.unfinished,
        "faults": [
            {"time": fault.time, "agent": run.names[fault.agent], "text": fault.text}
            for fault in run.faults
        ],
    }
    verdict = f"formed in {run.time_to_form:.1f} s" if run.formed else "not formed"
    text = f"{verdict}: shape error {run.errors[-1]:.3g} m after {run.times[-1]:g} s"
    if run.steps:
        tell("mission", [f"{time:5.1f} s  {text}" for time, text in run.steps])
        text = f"mission {'not finished' if run.unfinished else 'done'} after {run.times[-1]:g} s"
    text += f", closest approach {closest:.3g} m" if closest is not None else ""
    text += f", least clearance {run.least_clearance:.3g} m" if scenario.obstacles else ""
    text += "" if run.formed or run.steps else f" (tolerance {run.tolerance:g} m)"
    if run.steps:
        text += f"\n{run.unfinished}" if run.unfinished else ""
    elif np.isnan(run.positions[-1]).all():
        text = f"not formed: every agent is lost after {run.times[-1]:g} s"
    elif run.survivors < 2:
        left = "only one vehicle is" if run.survivors else "no vehicle is"
        text = f"not formed: {left} left flying after {run.times[-1]:g} s"
    elif not run.formed and setup.plan.depth >= _DEEP:
        tell("note", [f"the graph is {setup.plan.depth} deep; `check` says how errors grow in it"])
    for fault in run.faults:
        tell(
            "fault",
            [f"{run.names[fault.agent]} at {fault.time:.2f} s: {fault.text or 'it is back'}"],
        )
    tell("warning", run.advice)
    if run.route_left:
        cure = "see the faults" if run.faults else "raise simulation.duration"
        text += f"\nthe route is not finished: {run.route_left:.3g} m are left; {cure}"
    text += "".join(f"\nbreach: {breach}" for breach in run.breaches)
    print(json.dumps(result) if options.json else text)
    return 0 if run.succeeded else 1


def plot(options: Namespace) -> int:
    """The `plot` command: draw a saved run. Returns the exit code."""
    name = None if options.agent is None else ros_name(options.agent.strip())
    if not options.plot and (name is not None or not (options.animate or options.html)):
        if not options.run.name:
            raise InputError(f"{options.run}: is a folder; name a run saved with --out")
        options.plot = options.run.with_suffix(f".{name}.png" if name else ".png")
    if options.run.suffix.lower() in (".yaml", ".yml"):
        raise InputError(f"{options.run}: is a scenario; name the run first, as in: plot RUN FILE")
    scenario = read(options)
    if name is not None and name not in scenario.names:
        raise InputError(
            f"--agent: no agent is called {name!r}; {suggestion(name, scenario.names)}"
        )
    run = load_run(options.run, scenario, _read_run(options.run, commands=bool(name)))
    draw(run, scenario, options, scenario.names.index(name) if name else None)
    return 0


def identify(options: Namespace) -> int:
    """The `identify` command: print the dynamics that fit a saved run. Returns the exit code."""
    from formation_ctrl.analysis import identify as fitting

    if options.run.suffix.lower() in (".yaml", ".yml"):
        raise InputError(f"{options.run}: is a scenario; name a run that was saved with --out")
    table = _read_run(options.run, commands=True)
    with naming(str(options.run)):
        fits = fitting.identify(table, progress=True)
    if not fits:
        cure = "record a flight with brisk level starts and stops, in calm air"
        tell("error", [f"{options.run}: too little motion to tell the vehicles' lag; {cure}"])
        return 1
    print(fitting.dynamics_section(table.names, fits))
    return 0


def _read_run(path: Path, commands: bool) -> RunTable:
    table = read_run(path, progress=True, commands=commands)
    if table.is_cut_off:
        tell("note", [f"{path} is cut off, and was read up to t = {table.times[-1]:g} s"])
    return table


def _trials(scenario: Scenario, options: Namespace) -> int:
    trials = run_trials(scenario, options.trials, every=options.every, progress=True)
    failed = np.array(trials.seeds)[np.isnan(trials.times_to_form)].tolist()
    times = {f"p{percent}": trials.percentile(percent) for percent in _PERCENTILES}
    result = {
        "trials": options.trials,
        "success_rate": trials.success_rate,
        "time_to_form": times,
        "worst_error": _number(trials.final_errors.max()),
        "failed_seeds": failed,
    }
    done, task = ("finished", "finish") if scenario.mission else ("formed", "form")
    text = f"{options.trials - len(failed)} of {options.trials} {done} ({trials.success_rate:.0%})"
    if trials.success_rate:
        median, most, slowest = (f"{time:.1f} s" for time in times.values())
        text += f"; time to {task}: median {median}, 90 % {most}, slowest {slowest}"
    text += "" if scenario.mission else f"; worst final error {trials.final_errors.max():.3g} m"
    text += f"; first seeds that failed: {', '.join(map(str, failed[:10]))}" if failed else ""
    print(json.dumps(result) if options.json else text)
    return 1 if failed else 0


def _number(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if isfinite(value) else None
