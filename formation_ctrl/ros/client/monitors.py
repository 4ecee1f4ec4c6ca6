"""Finding a running team's monitors, and telling them of a new plan."""

from collections.abc import Collection

from formation_ctrl.planning.plan import Plan
from formation_ctrl.ros import names
from formation_ctrl.ros.launch.node_list import monitor_plan_parameters
from formation_ctrl.ros.remote import Remote


def monitors_found(remote: Remote) -> set[str]:
    """The full names of those that have been discovered so far."""
    return {node for node in remote.nodes() if node.startswith(f"{names.TEAM_NAMESPACE}/monitor")}


def update_monitors(
    remote: Remote, plan: Plan, expected: Collection[str], morph_time: float = 0.0
) -> list[str]:
    """Give `plan` to the `expected` monitors, however late they are found, and any others.

    Returns a warning for each that was missed; the team flies without it.
    """
    monitors = sorted({*expected, *monitors_found(remote)})
    teams = remote.get_parameters(monitors, ["names"])
    changes = {
        node: monitor_plan_parameters(plan, values["names"]) | {"morph_time": morph_time}
        for node, values in teams.items()
        if set(values["names"]) == set(plan.names)
    }
    failed = remote.set_parameters(changes)
    return [
        f"{node} was not reached, and may measure against the old places; if it is running, "
        "repeat the command"
        for node in monitors
        if node in failed or node not in teams
    ]
