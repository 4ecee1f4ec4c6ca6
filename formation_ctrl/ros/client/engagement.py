"""Engaging a whole team or none of it, and releasing as much of it as can be reached."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from std_srvs.srv import SetBool

from formation_ctrl.errors import InputError
from formation_ctrl.planning.plan import Plan
from formation_ctrl.ros import names
from formation_ctrl.ros.census import DISCOVERY_TIME
from formation_ctrl.ros.client.flight_state import running_twice
from formation_ctrl.ros.client.switch import LiveTeam, hand_out, read_team
from formation_ctrl.ros.remote import ANSWER_TIME, NO_ANSWER, Call, Remote, TeamError, listed
from formation_ctrl.ros.stacks import Stack, make_stack
from formation_ctrl.ros.stacks.base import STILL
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.scenario.vehicle_interface import VehicleInterface, stack_class

_RELEASE_TIME = 5.0  # s
_COPIES_TIME = 2.0  # s for every copy of a bridge to brake and answer


def engage(
    remote: Remote,
    scenario: Scenario,
    plan: Plan | None,
    notes: list[str],
    flying: Collection[str] = (),
    without: Collection[str] = (),
) -> None:
    """Give out `plan`, if any, then take over every vehicle and enable every agent.

    The agents in `flying` already have that plan. They fly on, even if the others cannot join.
    Neither they nor those in `without` are called: a pilot may have taken one just now.
    """
    team = [name for name in scenario.names if name not in without]
    joining = [name for name in team if name not in flying]
    cure = "launch the scenario, check ROS_DOMAIN_ID, or leave out lost ones with --without"
    live = read_team(remote, scenario.names, without, cure)
    stages = [_services(joining, names.ENABLE)]
    if scenario.interfaces:
        stages.insert(0, _services(joining, names.BRIDGE_ENGAGE))
    elif twice := running_twice(remote, team):
        raise TeamError(f"two copies run of {', '.join(twice)}; end one launch")
    elif names.SIMULATOR_ENGAGE in remote.census():  # which lists a mere client of it too
        served = remote.client(SetBool, names.SIMULATOR_ENGAGE).service_is_ready
        if remote.wait_until(served, DISCOVERY_TIME):
            stages.insert(0, [names.SIMULATOR_ENGAGE])
    if scenario.safety.guarded and (bare := [n for n in team if n not in live.guards]):
        raise TeamError(f"no guard runs for {', '.join(bare)}; launch this scenario again")
    unchanged = f"Still engaged: {', '.join(flying)}." if flying else "Nobody is engaged."
    clients = {service: remote.client(SetBool, service) for stage in stages for service in stage}
    remote.wait_until(lambda: all(c.service_is_ready() for c in clients.values()), ANSWER_TIME)
    if absent := [service for service, client in clients.items() if not client.service_is_ready()]:
        raise TeamError(f"nobody serves {', '.join(absent)}; launch the scenario. {unchanged}")
    leave_out(remote, scenario, [name for name in without if name not in flying])
    if plan is not None and joining:
        hand_out(remote, _only(live, joining), plan, notes)
    try:
        for stage in stages:
            if faults := remote.refusals(_calls(stage, True), ANSWER_TIME):
                raise TeamError(listed(faults))
    except (TeamError, KeyboardInterrupt) as error:
        left = release(remote, scenario, notes, joining)
        outcome = f"Not confirmed as released: {listed(left)}" if left else unchanged
        raise TeamError(f"{str(error) or 'interrupted'}. {outcome}") from None


def leave_out(remote: Remote, scenario: Scenario, without: Collection[str]) -> None:
    """Make these vehicles obstacles that nobody follows, until the next call or release.

    The bridges also stop waiting for those that are silent. Raises TeamError if one is not told.
    """
    bridges = {name: f"/{name}/bridge" for name in scenario.names if scenario.interfaces}
    needed = [node for name, node in bridges.items() if name not in without]
    # One that is left out says so itself if it can, for the monitor's sake.
    asked = [node for node in bridges.values() if node in needed or node in remote.nodes()]
    failed = remote.set_parameters({node: {"without": sorted(without)} for node in asked})
    if failed := {node: reason for node, reason in failed.items() if node in needed}:
        raise TeamError(f"{listed(failed)}. No vehicle was taken over")


def release(
    remote: Remote,
    scenario: Scenario,
    notes: list[str] | None = None,
    agents: Sequence[str] | None = None,
) -> dict[str, str]:
    """Stop these agents, or everyone, at once. Returns what went wrong, by service."""
    agents = scenario.names if agents is None else agents
    bridges = {
        f"/{name}/{names.BRIDGE_ENGAGE}": interface
        for name, interface in zip(scenario.names, scenario.interfaces, strict=False)
        if name in agents
    }
    services = [*_services(agents, names.ENABLE), *bridges]
    faults = remote.refusals(_calls(services, False), _RELEASE_TIME)
    orphans = {
        service: interface
        for service, interface in bridges.items()
        if faults.get(service) == NO_ANSWER and stack_class(interface.profile).stop_without_bridge
    }
    for service, outcome in _stop_from_here(remote, orphans).items():
        faults[service] += outcome
    # A node whose announcement was lost is found by its next. The orphans must not wait for that.
    silent = [service for service, fault in faults.items() if fault == NO_ANSWER]
    faults = {service: fault for service, fault in faults.items() if service not in silent}
    faults |= remote.refusals(_calls(silent, False), DISCOVERY_TIME)
    answered = [service for service in services if service not in faults]
    return faults | _release_copies(remote, answered, [] if notes is None else notes)


def _release_copies(remote: Remote, answered: Sequence[str], notes: list[str]) -> dict[str, str]:
    """The first answer says nothing of a second copy, which may not have been discovered yet."""
    calls = {_server_of(service): call for service, call in _calls(answered, False).items()}
    if calls:
        remote.catch_up(calls)
    copies = remote.census()
    answers = remote.call_all_servers(
        {node: call for node, call in calls.items() if copies[node] > 1}, _COPIES_TIME
    )
    if doubled := sorted(node for node, each in answers.items() if len(each) > 1):
        notes.append(f"two copies run of {', '.join(doubled)}; end one launch")
    return {
        calls[node][1]: "; ".join(failed)
        for node, each in answers.items()
        if (failed := [answer.message for answer in each if not answer.success])
    }


def _server_of(service: str) -> str:
    agent = service.split("/")[1]
    return f"/{agent}/{'bridge' if service.endswith(names.BRIDGE_ENGAGE) else 'agent'}"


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
