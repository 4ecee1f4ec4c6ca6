"""Who of a running team is flying, in which shape, and whether any of it runs twice."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters

from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.shape import Shape
from formation_ctrl.planning.stand_ins import choose_stand_ins
from formation_ctrl.ros import names
from formation_ctrl.ros.node import ERROR
from formation_ctrl.ros.remote import ANSWER_TIME, Remote, TeamError

_SHARE = ("neighbors", "stand_ins", "offsets", "rank", "monitor")
_LISTEN = 1.0  # s for the answers of all copies


class Reports:
    """The latest status of each node on /diagnostics."""

    def __init__(self, remote: Remote, team: Sequence[str]) -> None:
        self._remote, self._team = remote, team
        self._latest: dict[str, Any] = {}
        remote.node.add_subscription(DiagnosticArray, names.DIAGNOSTICS, self._note, 5 * len(team))

    def wait_for(self, nodes: Collection[str]) -> list[str]:
        """Wait for a report from each of these. Returns those that sent none."""
        self._remote.wait_until(lambda: set(nodes) <= set(self._latest), ANSWER_TIME)
        return sorted(set(nodes) - set(self._latest))

    def engaged(self) -> list[str]:
        """The agents whose bridges command their vehicles."""
        return [name for name in self._team if self.detail(name, "engaged") == "true"]

    def detail(self, agent: str, key: str) -> str:
        """One value of its bridge's status, or ""."""
        return self.details(f"/{agent}/bridge").get(key, "")

    def details(self, node: str) -> dict[str, str]:
        """All values of this node's status."""
        status = self._latest.get(node)
        return {pair.key: pair.value for pair in status.values} if status else {}

    def flying(self) -> list[str]:
        """Those of them that have no fault, and whose agents are enabled."""
        return [
            name
            for name in self.engaged()
            if self._latest[f"/{name}/bridge"].level != ERROR and not self._is_disabled(name)
        ]

    def _is_disabled(self, agent: str) -> bool:
        status = self._latest.get(f"/{agent}/agent")
        return status is None or bool(status.message.startswith("disabled"))

    def _note(self, message: DiagnosticArray) -> None:
        for status in message.status:
            self._latest[status.name.removeprefix("formation_ctrl: ")] = status


def running_twice(remote: Remote, team: Sequence[str]) -> list[str]:
    """The team's nodes of which two copies answer. Discovery also lists one that has crashed."""
    nodes = {f"/{name}/{kind}" for name in team for kind in ("agent", "guard", "bridge")}
    if running := nodes & remote.nodes():
        remote.catch_up(running)
    request = GetParameters.Request(names=["use_sim_time"])
    doubled = [node for node, copies in remote.census().items() if copies > 1 and node in nodes]
    calls = {node: (GetParameters, f"{node}/get_parameters", request) for node in doubled}
    answers = remote.call_all_servers(calls, _LISTEN)
    return sorted(node for node in answers if len(answers[node]) > 1)


def flown_plan(remote: Remote, shape: Shape, launched: Plan, flying: Sequence[str]) -> Plan:
    """The plan that the agents in `flying` hold. `launched` is the one that a restart gives.

    An agent knows only its own share, so the whole comes from a monitor that agrees with them all.
    """
    shares = remote.get_parameters([f"/{name}/agent" for name in flying], _SHARE)
    if silent := [name for name in flying if f"/{name}/agent" not in shares]:
        raise TeamError(f"no answer from the agents {', '.join(silent)}; try again")
    found = {node for node in remote.nodes() if node.startswith(f"{names.TEAM_NAMESPACE}/monitor")}
    monitors = sorted(found | {share["monitor"] for share in shares.values() if share["monitor"]})
    held = remote.get_parameters(monitors, ("names", "points", "neighbors", "ranks"))
    plans = [_plan_of(v, shape) for v in held.values() if set(v["names"]) == set(shape.names)]
    # A monitor that restarted has the launched plan again, so any other is the better witness.
    for plan in [*(p for p in plans if not same_places(p, launched)), *plans, launched]:
        if _fits(plan, shares):
            return plan
    raise TeamError(
        "the team is flying a shape that no monitor knows, as after a switch and a restart; repeat "
        "the switch and then engage, or release and engage to go back to this file's shape"
    )


def have_switched(remote: Remote, launched: Plan, agents: Sequence[str]) -> bool:
    """Whether any of these agents holds a share of another plan than `launched`."""
    shares = remote.get_parameters([f"/{name}/agent" for name in agents], _SHARE)
    return not _fits(launched, shares)


def same_places(one: Plan, other: Plan) -> bool:
    """Whether two plans give every agent the same place."""
    return bool(np.allclose(one.points - one.points[0], other.points - other.points[0], atol=1e-6))


def _plan_of(monitor: Mapping[str, Any], shape: Shape) -> Plan:
    rows = [monitor["names"].index(name) for name in shape.names]
    points = np.reshape(monitor["points"], (-1, 3))[rows]
    order = tuple(np.argsort(np.array(monitor["ranks"])[rows]).tolist())
    graph = tuple(tuple(map(shape.names.index, monitor["neighbors"][row].split())) for row in rows)
    stand_ins = choose_stand_ins(replace(shape, points=points), order, graph)
    return Plan(shape.names, points, shape.orientation, shape.dimensions, order, graph, stand_ins)


def _fits(plan: Plan, shares: Mapping[str, Mapping[str, Any]]) -> bool:
    return all(_has_share(plan, node.split("/")[1], share) for node, share in shares.items())


def _has_share(plan: Plan, name: str, share: Mapping[str, Any]) -> bool:
    agent = plan.names.index(name)
    known = [*(share["neighbors"] or ()), *(share["stand_ins"] or ())]
    if not set(known) <= set(plan.names):
        return False
    offsets = plan.points[[plan.names.index(other) for other in known]] - plan.points[agent]
    return share["rank"] == plan.ranks[agent] and np.allclose(
        offsets.ravel(), share["offsets"] or (), atol=1e-6
    )
