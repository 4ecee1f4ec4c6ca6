"""Reading what this package's nodes say on /diagnostics."""

from collections.abc import Iterator
from typing import Any, NamedTuple

_OURS = "formation_ctrl: "


class Report(NamedTuple):
    """One node's word on itself, or on one vehicle."""

    node: str  # its full name
    vehicle: str
    level: Any  # as in a DiagnosticStatus
    text: str
    details: dict[str, str]


def read_reports(message: Any) -> Iterator[Report]:
    """The reports in a DiagnosticArray. Those of other packages are passed over."""
    for status in message.status:
        if status.name.startswith(_OURS):
            details = {pair.key: pair.value for pair in status.values}
            node = status.name.removeprefix(_OURS)
            yield Report(node, status.hardware_id, status.level, status.message, details)
