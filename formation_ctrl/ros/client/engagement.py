"""Engaging a whole team or none of it, and releasing as much of it as can be reached."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from std_srvs.srv import SetBool

from formation_ctrl.errors import InputError
from formation_ctrl.planning.plan import Plan
from formation_ctrl.ros import names
from formation_ctrl.ros.client.flight_state import running_twice
from formation_ctrl.ros.client.switch import LiveTeam, hand_out, read_team
from formation_ctrl.ros.remote import ANSWER_TIME, NO_ANSWER, Call, Remote, TeamError, listed
from formation_ctrl.ros.stacks import Stack, make_stack
from formation_ctrl.ros.stacks.base import STILL
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.scenario.vehicle_interface import VehicleInterface, stack_class

_RELEASE_TIME = 5.0  # s
_LATE_DISCOVERY = 3.5  # s; DDS announces a node again every 3 s
_COPIES_TIME = 2.0  # s for every copy of a bridge to brake and answer
_TEAM_ENGAGE = f"{names.TEAM_NAMESPACE}/engage"


def engage(
    remote: Remote,
    scenario: Scenario,
    plan: Plan | None,
    notes: list[str],
    flying: Collection[str] = (),
) -> None:
    """Give out `plan`, if any, then take over every vehicle and enable every agent.

    The agents in `flying` already have that plan. They fly on, even if the others cannot join.
    """
    live = read_team(remote, scenario.names, cure="launch the scenario, and check ROS_DOMAIN_ID")
    stages = [_services(scenario.names, names.ENABLE)]
    if scenario.interfaces:
        stages.insert(0, _services(scenario.names, names.BRIDGE_ENGAGE))
    elif remote.wait_until(remote.client(SetBool, _TEAM_ENGAGE).service_is_ready, _LATE_DISCOVERY):
        stages.insert(0, [_TEAM_ENGAGE])
    if not scenario.interfaces and (twice := running_twice(remote, scenario.names)):
        raise TeamError(f"two copies run of {', '.join(twice)}; end one launch")
    if scenario.safety.guarded and (bare := [n for n in scenario.names if n not in live.guards]):
        raise TeamError(f"no guard runs for {', '.join(bare)}; launch this scenario again")
    joining = [name for name in scenario.names if name not in flying]
    unchanged = f"Still engaged: {', '.join(flying)}." if flying else "Nobody is engaged."
    clients = {service: remote.client(SetBool, service) for stage in stages for service in stage}
    remote.wait_until(lambda: all(c.service_is_ready() for c in clients.values()), ANSWER_TIME)
    if absent := [service for service, client in clients.items() if not client.service_is_ready()]:
        raise TeamError(f"nobody serves {', '.join(absent)}; launch the scenario. {unchanged}")
    if plan is not None and joining:
        hand_out(remote, _only(live, joining), plan, notes)
    try:
        for stage in stages:
            if faults := _set(remote, stage, True, ANSWER_TIME):
                raise TeamError(listed(faults))
    except (TeamError, KeyboardInterrupt) as error:
        left = release(remote, scenario, notes, joining)
        outcome = f"Not confirmed as released: {listed(left)}" if left else unchanged
        raise TeamError(f"{str(error) or 'interrupted'}. {outcome}") from None


def release(
    remote: Remote,
    scenario: Scenario,
    notes: list[str] | None = None,
    agents: Sequence[str] | None = None,
) -> dict[str, str]:
    """Stop these agents, or everyone, at once. Returns what went wrong, by service."""
    discovered_by = time.monotonic() + _LATE_DISCOVERY
    agents = scenario.names if agents is None else agents
    bridges = {
        f"/{name}/{names.BRIDGE_ENGAGE}": interface
        for name, interface in zip(scenario.names, scenario.interfaces, strict=False)
        if name in agents
    }
    services = [*_services(agents, names.ENABLE), *bridges]
    faults = _set(remote, services, False, _RELEASE_TIME)
    orphans = {
        service: interface
        for service, interface in bridges.items()
        if faults.get(service) == NO_ANSWER and stack_class(interface.profile).stop_without_bridge
    }
    for service, outcome in _stop_from_here(remote, orphans).items():
        faults[service] += outcome
    # The first answer says nothing of a second copy, which may not have been discovered yet.
    answered = [service for service in services if service not in faults]
    remote.wait_until(lambda: _doubled(remote, agents), discovered_by - time.monotonic())
    if doubled := _doubled(remote, agents):
        for _ in range(2):  # a request is lost on a copy that has not yet discovered this client
            answers = remote.call_all_servers(_calls(answered, False), _COPIES_TIME)
        if notes is not None and any(len(each) > 1 for each in answers.values()):
            notes.append(f"two copies run of {', '.join(doubled)}; end one launch")
        for service, each in answers.items():
            if failed := [answer.message for answer in each if not answer.success]:
                faults[service] = "; ".join(failed)
    return faults


def _doubled(remote: Remote, agents: Collection[str]) -> list[str]:
    nodes = {f"/{name}/{kind}" for name in agents for kind in ("agent", "bridge")}
    return sorted(nodes & remote.listed_twice())


def _stop_from_here(remote: Remote, orphans: Mapping[str, VehicleInterface]) -> dict[str, str]:
    """Stand in for bridges that are gone: some vehicles hold their last command for ever."""
    stacks: dict[str, Stack] = {}
    outcomes = {}
    for service, interface in orphans.items():
        try:
            stacks[service] = make_stack(remote.node, interface)
        except InputError as error:
            outcomes[service] = f", and the vehicle cannot be stopped from here: {error}"
    remote.wait(1.0 if stacks else 0.0)  # for discovery
    for stack in stacks.values():
        stack.send(STILL)  # nobody waits for another's hand-back
    for service, stack in stacks.items():
        fault = stack.give_back()
        outcomes[service] = f", so zeros were sent to {stack.interface.command_topic} from here"
        outcomes[service] += f"; {fault}" if fault else ""
        stack.close()
    return outcomes


def _only(live: LiveTeam, agents: Collection[str]) -> LiveTeam:
    return replace(
        live,
        agents={name: values for name, values in live.agents.items() if name in agents},
        guards={name: values for name, values in live.guards.items() if name in agents},
    )


def _services(agents: Sequence[str], name: str) -> list[str]:
    return [f"/{agent}/{name}" for agent in agents]


def _calls(services: Sequence[str], value: bool) -> dict[str, Call]:
    return {service: (SetBool, service, SetBool.Request(data=value)) for service in services}


def _set(remote: Remote, services: Sequence[str], value: bool, timeout: float) -> dict[str, str]:
    answers = remote.call(_calls(services, value), timeout)
    return {
        service: answers[service].message if service in answers else NO_ANSWER
        for service in services
        if service not in answers or not answers[service].success
    }
