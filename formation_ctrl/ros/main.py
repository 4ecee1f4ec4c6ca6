"""The entry point of every node process: `main("agent")`, or `main("pack")` for many in one."""

import json
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from formation_ctrl.errors import InputError
from formation_ctrl.ros.shutdown import Shutdown, or_exit

# A best-effort subscriber confirms nothing, and drops a message that our goodbye has overtaken.
_LINGER = 0.5  # s


def main(kind: str, arguments: Sequence[str]) -> int:
    """Run the node of this kind until a signal ends it. Returns the exit code."""
    shutdown = Shutdown()  # before the slow imports, so that an early signal is a clean exit too
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from formation_ctrl.ros.spinning import spin

    rclpy.init(args=[kind, *arguments], signal_handler_options=SignalHandlerOptions.NO)
    nodes: list[Any] = []
    status = 0
    try:
        for node_kind, options in _packed(arguments[0]) if kind == "pack" else [(kind, {})]:
            if not shutdown.requested.is_set():
                nodes.append(node_class(node_kind)(**options))
        if nodes and kind == "mission":
            status = nodes[0].run(shutdown)
        elif nodes:
            spin(nodes, shutdown)
    except InputError as error:
        print(f"{kind}: {error}", file=sys.stderr)
        status = 2
    finally:
        shutdown.finish()
        for node in nodes:  # also after a crash: when in doubt, a vehicle is told to stop
            node.stop()
            status = status or node.exit_status
        time.sleep(_LINGER if nodes else 0.0)
        for end in (*(node.destroy_node for node in nodes), rclpy.shutdown):
            with or_exit():
                end()
    return status


def node_class(kind: str) -> Any:
    """The class of the node that the executable `kind` runs."""
    return getattr(import_module(f"formation_ctrl.ros.nodes.{kind}"), f"{kind.title()}Node")


def _packed(listing: str) -> list[tuple[str, dict[str, Any]]]:
    return [
        (kind, {"cli_args": arguments})
        for kind, arguments in json.loads(Path(listing).read_text(encoding="utf-8"))
    ]


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
