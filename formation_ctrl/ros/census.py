"""Which of a team's nodes one node has discovered.

DDS never says that discovery is complete. But a node that has run for a while knows the whole team,
so a command that has just started can ask it whom to wait for.
"""

import os
import re
from collections import Counter
from typing import Any

from formation_ctrl.ros import names

DISCOVERY_TIME = 3.5  # s; DDS announces a node again every 3 s
_REACH = ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY", "ROS_STATIC_PEERS")
_OURS = re.compile(r"/\w+/(agent|guard|bridge|pilot|detector|simulator|(monitor|viewer)\w*)")


def census_key() -> str:
    """The name to ask by, as for a parameter: a service of its own would slow discovery.

    It has this process's reach in it, since a node on localhost knows nothing of other hosts.
    """
    reach = (os.environ.get(name, "") for name in _REACH)
    return " ".join(["_census", *(value for value in reach if value not in ("", "0", "SUBNET"))])


def nodes_found(node: Any) -> set[str]:
    """The full names of the nodes found so far, by their services, which show up soonest."""
    parts = (name.rpartition("/") for name, _ in node.get_service_names_and_types())
    return {owner for owner, _, service in parts if service == "list_parameters"}


def census(node: Any) -> Counter[str]:
    """The copies of each of our nodes, and the team's own service. One may have died just now."""
    copies = Counter(f"{space}/{name}" for name, space in node.get_node_names_and_namespaces())
    ours = filter(_OURS.fullmatch, nodes_found(node))
    found = Counter({name: copies[name] or 1 for name in ours})
    if names.SIMULATOR_ENGAGE in dict(node.get_service_names_and_types()):
        found[names.SIMULATOR_ENGAGE] = 1
    return found
