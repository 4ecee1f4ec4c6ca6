"""Who else publishes on a vehicle's command topic."""

from typing import Any

_UNKNOWN = "_NODE_NAME_UNKNOWN_"  # discovery has the publisher, and not yet its node


def other_senders(node: Any, topic: str) -> list[str]:
    """The full names of the nodes with a publisher there, but for bridges and our own commands."""
    return sorted(
        {
            f"{end.node_namespace.rstrip('/')}/{end.node_name}"
            for end in node.get_publishers_info_by_topic(topic)
            if end.node_name not in ("bridge", _UNKNOWN)
            and not end.node_name.startswith("_formation_")
        }
    )
