"""Reading what a stack reports of its own state."""

from collections.abc import Callable
from math import inf
from typing import Any

_LIFE = 3.0  # s; the slowest of these reports come at 1 Hz


def namespace_of(topic: str, marker: str = "/") -> str:
    """The part of `topic` before the last `marker`, or else before its last slash."""
    return topic.rpartition(marker if marker in topic else "/")[0]


class Report:
    """The newest message on one topic. With None for `kind`, there never is one.

    A `latched` topic is sent only when it changes, so its last message never gets old.
    `on_message` is called with each one.
    """

    def __init__(
        self,
        node: Any,
        kind: Any,
        topic: str,
        *,
        latched: bool = False,
        on_message: Callable[[Any], None] = lambda message: None,
    ) -> None:
        from rclpy.qos import DurabilityPolicy, QoSProfile

        self.topic = topic
        self.last: Any = None  # however old
        self._node, self._latched, self._on_message = node, latched, on_message
        self._heard_at = 0.0
        self._subscription = None
        if kind and latched:
            qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self._subscription = node.create_subscription(kind, topic, self._note, qos)
        elif kind:
            self._subscription = node.add_subscription(kind, topic, self._note)

    def read(self) -> Any:
        """The newest message, or None if there is none from the last three seconds."""
        # A hand-over blocks the node's executor, so look in the queue itself.
        if (subscription := self._subscription) is not None:
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken is not None:
                self._note(taken[0])
        recent = self._latched or abs(self._node.now() - self._heard_at) <= _LIFE
        return self.last if recent else None

    def age(self) -> float:
        """Seconds since the newest message came."""
        self.read()
        return inf if self.last is None else abs(float(self._node.now()) - self._heard_at)

    def _note(self, message: Any) -> None:
        self.last, self._heard_at = message, self._node.now()
        self._on_message(message)
