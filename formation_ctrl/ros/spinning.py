"""Running the nodes of one process until it is told to end."""

import gc
import time
from collections.abc import Sequence
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException

from formation_ctrl.ros.shutdown import Shutdown

_REST_PER_NODE = 1.5e-4  # s
_LONGEST_REST = 0.008  # s


def spin(nodes: Sequence[Any], shutdown: Shutdown) -> None:
    """An executor pays for all its subscriptions at each wake-up, so crowds are read in bulk."""
    executor = SingleThreadedExecutor()
    for node in nodes:
        executor.add_node(node)
    gc.freeze()  # what exists now lives to the end, and need not be searched for cycles
    if hasattr(nodes[0], "tick"):
        _step_at_own_rate(executor, nodes[0], shutdown)
    elif len(nodes) > 2:
        rest = min(_REST_PER_NODE * len(nodes), _LONGEST_REST)
        while not shutdown.requested.wait(rest):
            _run_ready(executor)
    else:
        shutdown.wake = nodes[0].create_guard_condition(lambda: None).trigger
        while not shutdown.requested.is_set():
            executor.spin_once()


def _step_at_own_rate(executor: Any, node: Any, shutdown: Shutdown) -> None:
    due = time.monotonic()
    while not shutdown.requested.wait(due - time.monotonic()):
        _run_ready(executor)
        node.tick()
        due = max(due + node.period, time.monotonic())


def _run_ready(executor: Any) -> None:
    """Run the callbacks that are ready now, from one look at the middleware."""
    while True:
        try:
            handler, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
        except TimeoutException:
            return
        handler()
        if handler.exception() is not None:
            raise handler.exception()
