"""Keeping a team from being started twice."""

from collections.abc import Collection, Sequence

from formation_ctrl.errors import InputError
from formation_ctrl.ros import names
from formation_ctrl.ros.census import DISCOVERY_TIME
from formation_ctrl.ros.launch.processes import ProcessSpec

_LOOK = 1.0  # s; the simulator itself reports a second one that is missed


def not_yet_running(
    processes: Sequence[ProcessSpec], real: bool
) -> tuple[list[ProcessSpec], list[str]]:
    """Look at the domain, for longer if the vehicles are `real`, and apply `missing_processes`.

    A new node finds only processes that are alive, so one that has crashed is no hindrance.
    """
    from formation_ctrl.ros.launch.turn import TAKEN, Turn
    from formation_ctrl.ros.remote import Remote

    ours = {node for process in processes for node in process.nodes}
    vehicles = {node.split("/")[1] for node in ours} - {names.TEAM_NAMESPACE[1:]}
    with Remote("look") as remote:
        if not Turn(remote, vehicles).take(DISCOVERY_TIME if real else _LOOK):
            raise InputError(TAKEN)
        if running := ours & remote.nodes():
            remote.catch_up(running)
        return missing_processes(processes, remote.nodes())


def missing_processes(
    processes: Sequence[ProcessSpec], running: Collection[str]
) -> tuple[list[ProcessSpec], list[str]]:
    """The processes to start, and a note on those that have survived a crash of the rest.

    Refuses if a simulator, or every node of some vehicle, is `running` already.
    """
    ours = [node for process in processes for node in process.nodes]
    twice = [node for node in ours if node in running]
    owners = {node: node.rpartition("/")[0] for node in ours}
    lacking = {owners[node] for node in ours if node not in running} | {names.TEAM_NAMESPACE}
    refused = [node for node in twice if owners[node] not in lacking or node.endswith("/simulator")]
    missing = [process for process in processes if not set(process.nodes) <= set(twice)]
    refused = refused or [node for process in missing for node in process.nodes if node in twice]
    if refused:
        shown = ", ".join(refused[:4]) + (", ..." if len(refused) > 4 else "")
        raise InputError(
            f"this team is already running ({shown}), and two copies would both command it; end "
            "the first, name only what has stopped with --agents, or use another ROS_DOMAIN_ID"
        )
    return missing, [f"still running, so not started again: {', '.join(twice)}"] if twice else []
