"""Running the nodes of one process until it is told to end.

At every wake-up an executor pays for each subscription, service and timer that it holds, and for
each callback it makes a task. In a process with many, that is most of the work. There, messages
and timers are read straight from their rclpy handles, and the executor is left the services.
"""

import gc
import time
from collections.abc import Sequence
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.service import Service

from formation_ctrl.ros.shutdown import Shutdown

_REST_PER_NODE = 2e-4  # s between two looks
_LONGEST_REST = 0.006  # s
_SERVICE_PERIOD = 0.2  # s between the executor's turns
_SERVICE_BURST = 1.0  # s after a call in which it gets every turn, since calls come in runs


def spin(nodes: Sequence[Any], shutdown: Shutdown) -> None:
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    gc.freeze()  # what exists now lives to the end, and need not be searched for cycles
    if hasattr(nodes[0], "tick"):
        crowd, due = _Crowd(executor, nodes), time.monotonic()
        while not shutdown.requested.wait(due - time.monotonic()):
            crowd.look()
            nodes[0].tick()
            due = max(due + nodes[0].period, time.monotonic())
    elif len(nodes) > 2:
        crowd, rest = _Crowd(executor, nodes), min(_REST_PER_NODE * len(nodes), _LONGEST_REST)
        while not shutdown.requested.wait(rest):
            crowd.look()
    else:
        shutdown.wake = nodes[0].create_guard_condition(lambda: None).trigger
        while not shutdown.requested.is_set():
            executor.spin_once()


class _Crowd:
    def __init__(self, executor: Any, nodes: Sequence[Any]) -> None:
        self._executor, self._nodes = executor, nodes
        self._served_at = self._called_at = -_SERVICE_BURST

    def look(self) -> None:
        """Run whatever is ready, without waiting."""
        for node in self._nodes:
            for subscription in list(node.subscriptions):
                if (taken := _take(subscription)) is not None:
                    subscription.callback(taken[0])
            for timer in list(node.timers):
                if timer.is_ready():
                    timer.handle.call_timer()
                    timer.callback()
        now = time.monotonic()
        if now - self._served_at >= _SERVICE_PERIOD or now - self._called_at < _SERVICE_BURST:
            self._served_at = now
            self._serve()

    def _serve(self) -> None:
        while True:
            try:
                handler, entity, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                return
            handler()
            if handler.exception() is not None:
                raise handler.exception()
            if isinstance(entity, Service):
                self._called_at = self._served_at


def _take(subscription: Any) -> Any:
    """The waiting message and its details, or None. These queues hold only the newest."""
    try:
        with subscription.handle:
            return subscription.handle.take_message(subscription.msg_type, False)
    except InvalidHandle:  # closed by an earlier callback of this look
        return None
