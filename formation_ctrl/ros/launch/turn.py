"""Letting only one of several commands start a team."""

import time
import zlib
from collections.abc import Collection
from typing import Any
from uuid import uuid4

from std_msgs.msg import Empty

from formation_ctrl.ros import names
from formation_ctrl.ros.remote import Remote

TAKEN = (
    "another command is starting this team, so this one has done nothing; wait for it, or end it"
)


class Turn:
    """A command's ticket to start these `vehicles`. The lowest ticket wins.

    It is the name of a topic, so others see it even while this process waits for the operator,
    and a process that was killed leaves none behind.
    """

    def __init__(self, remote: Remote, vehicles: Collection[str]) -> None:
        team = zlib.crc32(" ".join(sorted(vehicles)).encode())
        self._remote, self._prefix = remote, f"{names.TEAM_NAMESPACE}/_starting_{team}/t"
        self._tickets: list[Any] = []

    def take(self, look: float) -> bool:
        """Look for others for `look` s, and say whether it is this command's turn."""
        own = self._show(f"{time.time_ns()}_{uuid4().hex}")

        def is_beaten() -> bool:
            topics = self._remote.node.get_topic_names_and_types()
            return any(name.startswith(self._prefix) and name < own for name, _ in topics)

        if self._remote.wait_until(is_beaten, look):
            return False
        self._show("0")  # it also beats a latecomer on a host whose clock is behind
        return True

    def end(self) -> None:
        """Let later commands start, or take the team over."""
        while self._tickets:
            self._remote.node.destroy_publisher(self._tickets.pop())

    def _show(self, number: str) -> str:
        self._tickets.append(self._remote.node.add_publisher(Empty, self._prefix + number))
        return self._prefix + number
