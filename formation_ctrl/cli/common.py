"""What several commands do: reading the scenario, and writing the outputs."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from importlib.util import find_spec

from formation_ctrl.analysis.output import check_writable
from formation_ctrl.errors import InputError
from formation_ctrl.scenario.files.names import ros_name
from formation_ctrl.scenario.loader import load_scenario
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.run import Run


def tell(kind: str, lines: Iterable[str]) -> None:
    """Print each line to standard error, after `kind` and a colon."""
    for line in lines:
        print(f"{kind}: {line}", file=sys.stderr)


def read(options: Namespace) -> Scenario:
    """Load the scenario with the flags applied, and check that the outputs can be written."""
    scenario = load_scenario(options.file)
    if options.command == "simulate":
        flags = {key: getattr(options, key) for key in ("seed", "duration")}
        given = {key: value for key, value in flags.items() if value is not None}
        scenario = replace(scenario, simulation=replace(scenario.simulation, **given))
    inputs = [*scenario.files, *([options.run] if hasattr(options, "run") else [])]
    roles = dict.fromkeys(map(os.path.realpath, inputs), "an input")
    for flag in ("out", "plot", "animate", "html"):
        if (path := getattr(options, flag, None)) is None:
            continue
        if role := roles.get(os.path.realpath(path)):
            raise InputError(f"--{flag}: {path} is {role} of this command; choose another name")
        roles[os.path.realpath(path)] = "another output"
        if flag == "plot":
            from formation_ctrl.view.plots import check_plot_path

            check_plot_path(path)
        elif flag == "animate":
            from formation_ctrl.view.animation import check_animation_path

            check_animation_path(path)
        elif flag == "html":
            from formation_ctrl.view.browser.replay import check_replay_path

            check_replay_path(path)
        else:
            check_writable(path)
    return scenario


def left_out(options: Namespace) -> set[str]:
    """The agents that --without names."""
    return {ros_name(name.strip()) for name in options.without.split(",") if name.strip()}


def draw(run: Run, scenario: Scenario, options: Namespace, agent: int | None = None) -> None:
    """Write each picture that the flags ask for. The plot is of one `agent`, if that is given."""
    if options.plot:
        from formation_ctrl.view.plots import plot_run

        plot_run(run, scenario, options.plot, progress=True, agent=agent)
        tell("wrote", [str(options.plot)])
    if getattr(options, "animate", None):
        from formation_ctrl.view.animation import animate_run

        animate_run(run, scenario, options.animate, progress=True)
        tell("wrote", [str(options.animate)])
    if getattr(options, "html", None):
        from formation_ctrl.view.browser.replay import write_replay

        write_replay(run, scenario, options.html, progress=True)
        tell("wrote", [str(options.html)])


def need_ros() -> None:
    """Raise `InputError` unless rclpy can be imported."""
    if find_spec("rclpy") is None:
        raise InputError(
            "this command needs rclpy; source a ROS 2 install, or install this package with its "
            "extra `ros`"
        )
