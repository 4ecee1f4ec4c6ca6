"""Running the nodes of one process until it is told to end.

At every wake-up an executor pays for each subscription, service and timer that it holds, and for
each callback it makes a task. In a process with many, that is most of the work. There, messages,
timers and requests are read straight from their rclpy handles. Such nodes must have no clients.
"""

import gc
import time
from collections.abc import Sequence
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor

from formation_ctrl.ros.shutdown import Shutdown

_PERIOD_PER_NODE = 2e-4  # s between the starts of two looks
_LONGEST_PERIOD = 0.006  # s
_SERVICE_PERIOD = 0.2  # s between the turns of one node's services
_SERVICE_BURST = 1.0  # s after a call in which all get every turn, since calls come in runs


def spin(nodes: Sequence[Any], shutdown: Shutdown) -> None:
    """Serve the nodes' callbacks on this thread until a shutdown is requested."""
    ticks = hasattr(nodes[0], "tick")
    if len(nodes) <= 2 and not ticks:
        executor = SingleThreadedExecutor()
        for node in nodes:
            executor.add_node(node)
        shutdown.wake = nodes[0].create_guard_condition(lambda: None).trigger
        gc.freeze()  # what exists now lives to the end, and need not be searched for cycles
        while not shutdown.requested.is_set():
            executor.spin_once()
        return
    period = nodes[0].period if ticks else min(_PERIOD_PER_NODE * len(nodes), _LONGEST_PERIOD)
    crowd, due = _Crowd(nodes), time.monotonic()
    gc.freeze()
    while not shutdown.requested.wait(due - time.monotonic()):
        crowd.look()
        if ticks:
            nodes[0].tick()
        due = max(due + period, time.monotonic())


class _Crowd:
    """Services are seldom called, so the nodes take turns to have theirs looked at."""

    def __init__(self, nodes: Sequence[Any]) -> None:
        self._nodes = nodes
        self._turn = 0
        self._called_at = -_SERVICE_BURST

    def look(self) -> None:
        """Run whatever is ready, without waiting."""
        for node in self._nodes:
            for subscription in list(node.subscriptions):
                if (taken := take(subscription)) is not None:
                    subscription.callback(taken[0])
            for timer in list(node.timers):
                if timer.is_ready():
                    timer.handle.call_timer()
                    timer.callback()
        now, count = time.monotonic(), len(self._nodes)
        last = int(now / _SERVICE_PERIOD * count)
        owed = count if now - self._called_at < _SERVICE_BURST else min(last - self._turn, count)
        self._turn = last
        for turn in range(last - owed, last):
            if _serve(self._nodes[turn % count]):
                self._called_at = now


def _serve(node: Any) -> bool:
    """Answer the waiting requests, and say whether there were any."""
    called = False
    for service in list(node.services):
        kind = service.srv_type
        while (taken := service.handle.service_take_request(kind.Request)) and taken[1] is not None:
            service.send_response(service.callback(taken[0], kind.Response()), taken[1])
            called = True
    return called


def take(subscription: Any) -> Any:
    """The waiting message and its details, or None. These queues hold only the newest."""
    try:
        with subscription.handle:
            return subscription.handle.take_message(subscription.msg_type, False)
    except InvalidHandle:  # closed by an earlier callback of this look
        return None
