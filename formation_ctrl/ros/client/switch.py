"""Giving a flying team a new shape through its agents' parameters."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.control.configuration import Gains, buffer_of, config_of
from formation_ctrl.control.morph import morph_time
from formation_ctrl.control.settings import Settings
from formation_ctrl.errors import naming
from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.shape import View
from formation_ctrl.planning.switching import morphed_plan, next_plan
from formation_ctrl.ros import names
from formation_ctrl.ros.client.monitors import update_monitors
from formation_ctrl.ros.launch.node_list import guard_plan_parameters, pilot_plan_parameters
from formation_ctrl.ros.messages import read_sightings
from formation_ctrl.ros.nodes.agent_parameters import plan_parameters, read_settings
from formation_ctrl.ros.nodes.safety_parameters import read_squash
from formation_ctrl.ros.remote import ANSWER_TIME, Remote, TeamError, listed
from formation_ctrl.scenario.loader import load_next_shape, names_in
from formation_ctrl.scenario.model import NextShape, Safety
from formation_ctrl.vector import Array

_READ = (
    "rank",
    "compass",
    "hold",
    "guarded",
    "monitor",
    "piloted",
    "sight",
    "neighbors",
    "stand_ins",
    "offsets",
    *(f.name for f in fields(Settings)),
)
_FIND_THEM = "start them, check ROS_DOMAIN_ID, or leave out lost ones with --without"
_UNCHANGED = "No agent was changed."


@dataclass(frozen=True)
class LiveTeam:
    """What the running nodes say of themselves. Agents that are left out have no entry."""

    names: tuple[str, ...]
    agents: dict[str, dict[str, Any]]
    guards: dict[str, dict[str, Any]]

    @property
    def order(self) -> list[int]:
        """The agents by rank. One that is left out takes a rank that nobody claims."""
        unclaimed = iter(
            sorted(set(range(len(self.names))) - {a["rank"] for a in self.agents.values()})
        )
        ranks = [
            self.agents[n]["rank"] if n in self.agents else next(unclaimed) for n in self.names
        ]
        return np.argsort(ranks, kind="stable").tolist()

    @property
    def compasses(self) -> set[int]:
        """The agents whose frame has the common frame's axes."""
        return {a for a, n in enumerate(self.names) if self.agents.get(n, {}).get("compass", True)}

    @property
    def monitors(self) -> set[str]:
        """The monitor nodes that the agents name."""
        return {agent["monitor"] for agent in self.agents.values() if agent["monitor"]}

    @property
    def settings(self) -> Settings:
        """What the agents have in common."""
        return read_settings(next(iter(self.agents.values())))

    @property
    def plan(self) -> Plan | None:
        """The plan that the agents' shares add up to, if all are there and they agree."""
        if len(self.agents) < len(self.names):
            return None
        shares, order = [self.agents[name] for name in self.names], tuple(self.order)
        if not all(
            {*(s["neighbors"] or ()), *(s["stand_ins"] or ())} <= {*self.names} for s in shares
        ):
            return None
        neighbors, stand_ins = (
            tuple(tuple(map(self.names.index, share[key] or ())) for share in shares)
            for key in ("neighbors", "stand_ins")
        )
        points, settings = np.zeros((len(shares), 3)), self.settings
        for agent in order[1:]:
            known = [*neighbors[agent], *stand_ins[agent]]
            places = points[known] - np.reshape(shares[agent]["offsets"] or (), (-1, 3))
            if not known or np.ptp(places, axis=0).max() > 1e-6:
                return None
            points[agent] = places[0]
        orientation, dimensions = settings.orientation, settings.dimensions
        return Plan(self.names, points, orientation, dimensions, order, neighbors, stand_ins)

    @property
    def safety(self) -> Safety:
        """The limits that the guards hold."""
        guard = next(iter(self.guards.values()), None)
        if guard is None:
            return Safety()
        low, high = tuple(guard["low"]), tuple(guard["high"])
        return Safety(guard["separation"], low, high, squash=read_squash(guard))


def switch_to_file(remote: Remote, path: Path, without: Collection[str], notes: list[str]) -> Plan:
    """Switch whichever team is flying to the shape in `path`."""
    named, assign = names_in(path)
    expected = {f"/{name}/agent" for name in named if name not in without}
    remote.wait_until(
        lambda: (
            len(_agents(remote) | set(without)) >= len(named)
            if assign
            else expected <= remote.nodes()
        ),
        ANSWER_TIME,
    )
    remote.catch_up([f"/{name}/agent" for name in _agents(remote) - set(without)])
    kinds = {node.rpartition("/")[2] for node in remote.nodes()}
    if {"simulator", "bridge"} <= kinds:
        raise TeamError(
            "a simulated and a real team share this domain; give the simulated one another "
            f"ROS_DOMAIN_ID. {_UNCHANGED}"
        )
    flying = _agents(remote) | set(without)
    team = named if flying <= set(named) else tuple(sorted(flying))
    live = read_team(remote, team, without)
    settings = live.settings
    reach, *angles = next(iter(live.agents.values()))["sight"]
    view = View(settings.view, *angles) if settings.view else None
    target = load_next_shape(path, team, settings, live.safety, notes, reach, view)
    return _switch(remote, live, target, notes)


def switch_to(
    remote: Remote,
    target: NextShape,
    without: Collection[str],
    notes: list[str],
    at_once: bool = False,
) -> Plan:
    """Switch a team whose names are known to `target`, and return its new plan."""
    return _switch(remote, read_team(remote, target.shape.names, without), target, notes, at_once)


def read_team(
    remote: Remote, team: Sequence[str], without: Collection[str] = (), cure: str = _FIND_THEM
) -> LiveTeam:
    """Ask the agents and guards for their parameters. Raises TeamError if one is silent."""
    asked = [name for name in team if name not in without]
    agents = remote.get_parameters([f"/{name}/agent" for name in asked], _READ)
    silent = [name for name in asked if f"/{name}/agent" not in agents]
    if silent or not asked:
        raise TeamError(f"no answer from the agents {', '.join(silent)}; {cure}. {_UNCHANGED}")
    guard_nodes = [f"/{name}/guard" for name in asked if agents[f"/{name}/agent"]["guarded"]]
    guards = remote.get_parameters(
        guard_nodes, ("separation", "vertical_separation", "low", "high")
    )
    if silent := [node for node in guard_nodes if node not in guards]:
        raise TeamError(f"no answer from {', '.join(silent)}; start them again. {_UNCHANGED}")
    return LiveTeam(
        tuple(team),
        {node.split("/")[1]: values for node, values in agents.items()},
        {node.split("/")[1]: values for node, values in guards.items()},
    )


def hand_out(remote: Remote, live: LiveTeam, plan: Plan, notes: list[str]) -> None:
    """Hold everyone, give out the plan in its order, then let everyone go.

    Nobody flies a mix of two shapes. And since each agent's new neighbours have their new plan
    before it does, the edges have no cycle at any moment, wherever this is interrupted.
    """
    order = [plan.names[agent] for agent in plan.order if plan.names[agent] in live.agents]
    changed: list[str] = []
    doubtful = ""
    try:
        if failed := _hold(remote, order, True):
            _hold(remote, [name for name in order if not live.agents[name]["hold"]], False)
            raise TeamError(f"{listed(failed)}. {_UNCHANGED}")
        for name in order:
            doubtful = name
            parameters = plan_parameters(config_of(plan, plan.names.index(name), Gains(), ()))
            if failed := remote.set_parameters({f"/{name}/agent": parameters}):
                raise TeamError(_half_done(listed(failed), order, changed, doubtful))
            changed.append(name)
        if failed := remote.set_parameters(
            _guard_changes(live, plan, plan) | _pilot_changes(live, plan, 0.0)
        ):
            raise TeamError(_half_done(listed(failed), order, changed, ""))
        if failed := _hold(remote, order, False):
            raise TeamError(
                f"{listed(failed)}. Every agent has the new shape, but these may still be holding "
                "still; repeat the command"
            )
    except KeyboardInterrupt:
        raise TeamError(_half_done("interrupted", order, changed, doubtful)) from None
    try:
        notes.extend(update_monitors(remote, plan, live.monitors))
    except KeyboardInterrupt:
        raise TeamError(
            "interrupted. Every agent has the new shape, but a monitor may not; repeat the command"
        ) from None


def morph(
    remote: Remote, live: LiveTeam, before: Plan, plan: Plan, duration: float, notes: list[str]
) -> None:
    """Give everyone their new places at once, to take over `duration` s. The graph stays."""
    changes = _guard_changes(live, plan, before) | _pilot_changes(live, plan, duration)
    for name in live.agents:
        config = config_of(plan, plan.names.index(name), Gains(), ())
        changes[f"/{name}/agent"] = plan_parameters(config, duration)
    if failed := remote.set_parameters(changes):
        raise TeamError(f"{listed(failed)}. The others are changing shape; repeat the command")
    notes.extend(update_monitors(remote, plan, live.monitors, duration))


def _switch(
    remote: Remote, live: LiveTeam, target: NextShape, notes: list[str], at_once: bool = False
) -> Plan:
    before, settings = live.plan, live.settings
    steered = remote.node.count_publishers(f"/{live.names[live.order[0]]}/{names.REFERENCE}")
    held = any(agent["hold"] for agent in live.agents.values())
    if (settings.switches_gradually or steered) and not at_once and not held:
        if before and (plan := morphed_plan(before, target.shape, target.assign)):
            duration = morph_time(before, plan, settings)
            morph(remote, live, before, plan, duration, notes)
            notes.append(f"the team changes its shape on the move, over {duration:.1f} s")
            return plan
        notes.append("this change cannot be made gradually, so the team stops for a moment")
    positions = _positions(remote, live) if target.assign else None
    with naming(target.source):
        plan = next_plan(
            target.shape, live.order, live.compasses, positions, before if settings.turns else None
        )
    hand_out(remote, live, plan, notes)
    return plan


def _agents(remote: Remote) -> set[str]:
    parts = (node.split("/") for node in remote.nodes())
    return {part[1] for part in parts if len(part) == 3 and part[2] == "agent"}


def _positions(remote: Remote, live: LiveTeam) -> Array:
    seen: dict[str, Array] = {}

    def note(message: MultiDOFJointState) -> None:
        seen.update((name, position.array()) for name, position, _ in read_sightings(message))

    subscription = remote.node.add_subscription(
        MultiDOFJointState, names.MEMBERS, note, 2 * len(live.names)
    )
    remote.wait_until(lambda: seen.keys() >= live.agents.keys(), ANSWER_TIME)
    remote.node.destroy_subscription(subscription)
    if missing := [name for name in live.agents if name not in seen]:
        raise TeamError(
            f"safety.assign needs every position, and {names.MEMBERS} has none for "
            f"{', '.join(missing)}; leave them out with --without, or turn it off. {_UNCHANGED}"
        )
    return np.array([seen[n] if n in live.agents else [np.nan] * 3 for n in live.names])


def _hold(remote: Remote, agents: Sequence[str], hold: bool) -> dict[str, str]:
    return remote.set_parameters({f"/{name}/agent": {"hold": hold} for name in agents})


def _guard_changes(live: LiveTeam, plan: Plan, before: Plan) -> dict[str, dict[str, Any]]:
    buffer = min(
        buffer_of(each, live.safety.separation, live.safety.squash) for each in (before, plan)
    )
    return {
        f"/{name}/guard": guard_plan_parameters(plan, plan.names.index(name), buffer)
        for name in live.guards
    }


def _pilot_changes(live: LiveTeam, plan: Plan, duration: float) -> dict[str, dict[str, Any]]:
    return {
        f"/{name}/pilot": pilot_plan_parameters(plan, plan.names.index(name))
        | {"morph_time": duration}
        for name, agent in live.agents.items()
        if agent["piloted"]
    }


def _half_done(cause: str, order: Sequence[str], changed: Sequence[str], doubtful: str) -> str:
    unchanged = [name for name in order if name not in changed and name != doubtful]
    unknown = f" Perhaps changed: {doubtful}." if doubtful and doubtful not in changed else ""
    return (
        f"{cause}. Changed: {', '.join(changed) or 'none'}.{unknown} Not changed: "
        f"{', '.join(unchanged) or 'none'}. Agents that were told to hold still stay so until the "
        "command is repeated."
    )
