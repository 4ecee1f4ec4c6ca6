"""Twenty live agents for a long time, with noise and dropout. Exits with 1 if a check fails."""

import signal
import sys
from argparse import ArgumentParser
from math import hypot, isfinite

import numpy as np
import psutil
from geometry_msgs.msg import TwistStamped
from std_msgs.msg import Float64

from benchmarks.live import COMMAND, stage
from benchmarks.shapes import grid, hardware, print_table

_MAX_SPEED = 2.0  # m/s
_WARM_UP = 60.0  # s
_FLAT = 1.0  # MB that a process may grow by after the warm-up


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=15.0)
    duration = 60 * parser.parse_args().minutes
    points = grid(5, 2, 2, spacing=2).tolist()
    scenario = {
        "formation": {"points": points},
        "control": {"max_speed": _MAX_SPEED},
        "simulation": {"vehicle": "lag", "noise": 0.02, "dropout": 0.2},
    }
    speeds: list[float] = []
    errors: list[float] = []

    def note(message: TwistStamped) -> None:
        speeds.append(hypot(message.twist.linear.x, message.twist.linear.y, message.twist.linear.z))

    with stage() as here:
        for number in range(len(points)):
            here.probe.node.add_subscription(
                TwistStamped, f"/d{number + 1}/cmd_vel", note, depth=100
            )
        here.probe.node.add_subscription(
            Float64, "/formation/error", lambda m: errors.append(m.data)
        )
        run = here.start([*COMMAND, "run", here.write(scenario), "--duration", "inf"])
        here.probe.wait_until(lambda: errors, 120)
        here.probe.wait(min(_WARM_UP, duration / 2))
        processes, settled = [run, *run.children(recursive=True)], len(errors)
        before = np.array([process.memory_info().rss for process in processes])
        here.probe.wait(duration - min(_WARM_UP, duration / 2))
        growth = (np.array([process.memory_info().rss for process in processes]) - before) / 1e6
        run.send_signal(signal.SIGINT)
        status = run.wait(60)
        left = [p for p in processes[1:] if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]

    bad = sum(not isfinite(speed) or speed > _MAX_SPEED * (1 + 1e-9) for speed in speeds)
    print(f"{hardware()}\n{len(points)} agents in {len(processes)} processes, {duration:g} s")
    rows = [
        ("Most growth of a process after the first minute", f"{growth.max():.2f} MB"),
        ("Commands that were not finite or over the limit", f"{bad} of {len(speeds):,}"),
        ("Worst shape error after the first minute", f"{100 * max(errors[settled:]):.1f} cm"),
        ("Exit status after Ctrl-C, and processes left", f"{status}, {len(left)}"),
    ]
    print_table(("Check", "Result"), rows)
    return int(bool(bad or left or status or not speeds or growth.max() > _FLAT))


if __name__ == "__main__":
    sys.exit(main())
