"""Engaging a whole team or none of it, and releasing as much of it as can be reached."""

from collections.abc import Sequence

from std_srvs.srv import SetBool

from formation_ctrl.planning.plan import Plan
from formation_ctrl.ros import names
from formation_ctrl.ros.client.switch import hand_out, read_team
from formation_ctrl.ros.remote import ANSWER_TIME, NO_ANSWER, Remote, TeamError, listed
from formation_ctrl.ros.stacks import make_stack
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.scenario.vehicle_interface import stack_class

_RELEASE_TIME = 5.0  # s


def engage(remote: Remote, scenario: Scenario, plan: Plan | None, notes: list[str]) -> None:
    """Give out `plan`, if any, then take over every vehicle and enable every agent."""
    live = read_team(remote, scenario.names, cure="launch the scenario, and check ROS_DOMAIN_ID")
    stages = [_services(scenario, names.ENABLE)]
    if scenario.interfaces:
        stages.insert(0, _services(scenario, names.BRIDGE_ENGAGE))
    if scenario.safety.guarded and (bare := [n for n in scenario.names if n not in live.guards]):
        raise TeamError(f"no guard runs for {', '.join(bare)}; launch this scenario again")
    clients = {service: remote.client(SetBool, service) for stage in stages for service in stage}
    remote.wait_until(lambda: all(c.service_is_ready() for c in clients.values()), ANSWER_TIME)
    if absent := [service for service, client in clients.items() if not client.service_is_ready()]:
        raise TeamError(
            f"nobody serves {', '.join(absent)}; launch the scenario. Nobody is engaged."
        )
    if plan is not None:
        hand_out(remote, live, plan, notes)
    try:
        for stage in stages:
            if faults := _set(remote, stage, True, ANSWER_TIME):
                raise TeamError(listed(faults))
    except (TeamError, KeyboardInterrupt) as error:
        left = release(remote, scenario)
        outcome = f"Not confirmed as released: {listed(left)}" if left else "Nobody is engaged."
        raise TeamError(f"{str(error) or 'interrupted'}. {outcome}") from None


def release(remote: Remote, scenario: Scenario) -> dict[str, str]:
    """Stop everyone at once. Returns what went wrong, by service."""
    bridges = _services(scenario, names.BRIDGE_ENGAGE) if scenario.interfaces else []
    faults = _set(remote, _services(scenario, names.ENABLE) + bridges, False, _RELEASE_TIME)
    # Some vehicles hold their last command for ever, so stand in for a bridge that is gone. Not
    # for a Crazyflie: it has timed out by now, and a stream would lift one that has landed.
    orphans = {
        service: link
        for service, link in zip(bridges, scenario.interfaces, strict=True)
        if faults.get(service) == NO_ANSWER and stack_class(link.profile).stop_without_bridge
    }
    if orphans:
        stacks = {service: make_stack(remote.node, link) for service, link in orphans.items()}
        remote.wait(1.0)
        for service, link in orphans.items():
            fault = stacks[service].give_back()
            stacks[service].close()
            faults[service] += f", so zeros were sent to {link.command_topic} from here"
            faults[service] += f"; {fault}" if fault else ""
    return faults


def _services(scenario: Scenario, name: str) -> list[str]:
    return [f"/{agent}/{name}" for agent in scenario.names]


def _set(remote: Remote, services: Sequence[str], value: bool, timeout: float) -> dict[str, str]:
    calls = {service: (SetBool, service, SetBool.Request(data=value)) for service in services}
    answers = remote.call(calls, timeout)
    return {
        service: answers[service].message if service in answers else NO_ANSWER
        for service in services
        if service not in answers or not answers[service].success
    }
