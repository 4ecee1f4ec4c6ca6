"""The launch file's actions."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from formation_ctrl.analysis.output import check_writable, keep_record, spare_path
from formation_ctrl.errors import InputError
from formation_ctrl.ros.launch.discovery import crowd_environment, discovery_environment
from formation_ctrl.ros.launch.duplicates import not_yet_running
from formation_ctrl.ros.launch.processes import prepare
from formation_ctrl.ros.names import WORLD_FRAME
from formation_ctrl.scenario.files.examples import config_folder
from formation_ctrl.scenario.loader import load_scenario
from formation_ctrl.scenario.schema.fields import Field


def team_actions(context: Any) -> list[Any]:
    """Turn the launch arguments in `context` into a `Node` action for each process."""

    def argument(name: str) -> Field:
        return Field(context.launch_configurations[name] or None, Path("launch"), name)

    scenario = load_scenario(argument("scenario").text())
    environment = discovery_environment(scenario, argument("discovery").text(), context.environment)
    out = Path(argument("out").text()).expanduser().absolute() if argument("out") else None
    record, keep = out, None
    if out:
        check_writable(out)
        if spare := spare_path(out):
            record, keep = spare, partial(_keep, spare, out)
    use_sim_time = argument("use_sim_time").flag(False)
    folder = Path(mkdtemp(prefix="formation_ctrl_"))
    try:
        processes, warnings = prepare(
            scenario,
            folder,
            agents=argument("agents").value or "",
            agents_only=argument("agents_only").flag(False),
            packs=argument("processes").whole(0, least=0, most=10**5),
            record=record,
            use_sim_time=use_sim_time,
            view=argument("view_at").value or ("" if argument("view").flag(False) else None),
        )
        environment |= crowd_environment(
            len(processes), folder, {**context.environment, **environment}
        )
        with _set_for_now(environment):
            processes, kept = not_yet_running(processes, bool(scenario.interfaces))
        rviz = _rviz(environment, use_sim_time) if argument("rviz").flag(False) else []
    except InputError:
        shutil.rmtree(folder)
        raise
    tidy = OpaqueFunction(function=lambda _: shutil.rmtree(folder, ignore_errors=True))
    nodes = [
        Node(
            package="formation_ctrl",
            executable=process.executable,
            exec_name=process.short_name,
            arguments=process.arguments,
            additional_env=environment,
            output="screen",
            on_exit=keep if process.executable == "monitor" else None,
        )
        for process in processes
    ]
    lines = [f"note: {note}" for note in (*scenario.notes, *kept)] + [
        f"warning: {w}" for w in warnings
    ]
    logs = [LogInfo(msg=line) for line in lines]
    return [RegisterEventHandler(OnShutdown(on_shutdown=[tidy])), *logs, *nodes, *rviz]


def _keep(record: Path, out: Path, monitor_exit: Any, context: Any) -> list[Any]:
    """A record is whole if its monitor ended cleanly, and no sooner than the launch."""
    if not record.exists():
        return []
    failed = monitor_exit.returncode != 0 or not context.is_shutdown
    try:
        return [LogInfo(msg=f"wrote: {keep_record(record, out, failed)}")]
    except InputError as error:  # raising would end the launch, and the team may be in the air
        return [LogInfo(msg=f"warning: {error}. The record is in {record}")]


@contextmanager
def _set_for_now(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


def _rviz(environment: dict[str, str], use_sim_time: bool) -> list[Any]:
    for package in ("rviz2", "tf2_ros"):
        try:
            get_package_prefix(package)
        except PackageNotFoundError:
            raise InputError(
                f"launch: rviz: the package {package} is not installed; install it, or pass "
                "rviz:=false"
            ) from None
    return [
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(config_folder() / "formation.rviz")],
            parameters=[{"use_sim_time": use_sim_time}],
            additional_env=environment,
        ),
        # RViz warns until its fixed frame is part of some transform.
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            arguments=["--frame-id", WORLD_FRAME, "--child-frame-id", "formation"],
            additional_env=environment,
        ),
    ]
