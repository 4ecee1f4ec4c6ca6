"""How far a team's DDS discovery reaches. Needs no ROS."""

import os
from collections.abc import Mapping
from pathlib import Path

from formation_ctrl.errors import InputError
from formation_ctrl.scenario.model import Scenario

DISCOVERY_CHOICES = ("auto", "localhost", "subnet")

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_MIDDLEWARE = "RMW_IMPLEMENTATION"
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_MOST_PROCESSES = 90  # Fast DDS gives up on finding a free port after 100
_PORT_SLOTS = 100


def discovery_environment(
    scenario: Scenario, choice: str = "auto", environment: Mapping[str, str] = os.environ
) -> dict[str, str]:
    """Variables that keep a simulated team on this machine, where it cannot command real drones."""
    if choice not in DISCOVERY_CHOICES:
        raise InputError(f"discovery: {choice!r} is not one of {', '.join(DISCOVERY_CHOICES)}")
    if choice == "auto":
        chosen = environment.get(_RANGE, "")
        # A ROS install's setup script exports SUBNET by itself, so there it is nobody's choice.
        by_default = not chosen or (chosen == "SUBNET" and "ROS_DISTRO" in environment)
        if scenario.interfaces or not (
            by_default or (chosen != "SUBNET" and uses_zenoh(environment))
        ):
            return {}
        choice = "localhost"
    if choice == "localhost" and uses_zenoh(environment):
        raise InputError(
            "discovery: rmw_zenoh cannot be kept on localhost, so this team could command real "
            "drones on the same router; unset RMW_IMPLEMENTATION, or accept that with "
            "--discovery subnet or discovery:=subnet"
        )
    variables = {_RANGE: choice.upper()}
    if environment.get("ROS_DISTRO") == "humble":
        variables["ROS_LOCALHOST_ONLY"] = "1" if choice == "localhost" else "0"
    return variables


def uses_zenoh(environment: Mapping[str, str]) -> bool:
    """Whether the middleware is rmw_zenoh, which ignores ROS's discovery range."""
    return "zenoh" in environment.get(_MIDDLEWARE, "")


def cyclone_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """A variable that lifts Cyclone DDS's limit of about 32 processes on a host, if that is in use.

    A command such as `release` needs it as well, or it finds no free slot beside a large team.
    """
    own = environment.get("CYCLONEDDS_URI", "")
    if "cyclonedds" not in environment.get(_MIDDLEWARE, "") or "MaxAutoParticipantIndex" in own:
        return {}
    limit = (
        f"<CycloneDDS><Domain><Discovery><MaxAutoParticipantIndex>{_PORT_SLOTS}"
        "</MaxAutoParticipantIndex></Discovery></Domain></CycloneDDS>"
    )
    return {"CYCLONEDDS_URI": f"{limit},{own}" if own else limit}  # later entries win


def crowd_environment(
    processes: int, folder: Path, environment: Mapping[str, str]
) -> dict[str, str]:
    """Variables that let many processes on localhost all find each other.

    There, ROS has Fast DDS look at the first 32 of a domain's port slots only, and processes in
    later ones never meet. Other programs on the host use up slots too. A profile in `folder` lists
    the rest, unless the user has their own.
    """
    if processes > _MOST_PROCESSES:
        raise InputError(
            f"{processes} processes are more than DDS has room for on one host; pack the agents "
            "with --processes 2 or processes:=2"
        )
    if "fastrtps" not in (environment.get(_MIDDLEWARE) or "fastrtps"):
        return cyclone_environment(environment)
    own_profile = any(environment.get(name) for name in _PROFILE_VARIABLES)
    domain = environment.get("ROS_DOMAIN_ID") or "0"
    local = environment.get(_RANGE) == "LOCALHOST"
    if own_profile or not local or not domain.isdecimal():
        return {}
    first_port = 7410 + 250 * int(domain)  # as the RTPS standard lays them out
    peers = "".join(
        f"<locator><udpv4><address>127.0.0.1</address><port>{port}</port></udpv4></locator>"
        for port in range(first_port, first_port + 2 * _PORT_SLOTS, 2)
    )
    profile = folder / "localhost_peers.xml"
    profile.write_text(
        '<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">'
        '<participant profile_name="formation_ctrl" is_default_profile="true"><rtps><builtin>'
        f"<initialPeersList>{peers}</initialPeersList></builtin></rtps></participant></profiles>"
    )
    return dict.fromkeys(_PROFILE_VARIABLES[_has_fast_dds_3() :], str(profile))


def _has_fast_dds_3() -> bool:
    """From Kilted on, whose rclpy is 9, every process warns of the variable's old name."""
    from importlib.metadata import PackageNotFoundError, version

    try:
        return int(version("rclpy").partition(".")[0]) >= 9
    except PackageNotFoundError:
        return False
