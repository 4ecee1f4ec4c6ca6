"""What a depth camera's clouds cost a guard, and how late they make its commands."""

import os
import sys
import time
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from rclpy.parameter import Parameter
from sensor_msgs.msg import PointCloud2, PointField

from benchmarks.live import NODE, cpu_seconds, stage
from benchmarks.shapes import hardware, print_table
from formation_ctrl.ros.nodes.guard import GuardNode
from formation_ctrl.ros.remote import Remote
from formation_ctrl.ros.sensor_log import KEY

WIDTH, HEIGHT, CLOUD_RATE, COMMAND_RATE = 640, 480, 30.0, 20.0
OPTICAL = "a/camera_depth_optical_frame"

_PROFILE = Path(__file__).parents[1] / "config" / "large_clouds.xml"
_MARK = 1e-6  # rad/s of yaw that number the commands
_WARM_UP = 4.0  # s


def depth_cloud(frame: str) -> PointCloud2:
    """A slanting wall 2 to 4 m ahead, with noise and holes, at 16 bytes for each point."""
    rng = np.random.default_rng(0)
    right, down = np.meshgrid(np.linspace(-1, 1, WIDTH), np.linspace(-0.75, 0.75, HEIGHT))
    depth = 8 / (3 + right) + rng.normal(0, 0.01, right.shape)
    depth[rng.random(depth.shape) < 0.05] = np.nan
    points = np.dstack([right * depth, down * depth, depth, 0 * depth]).astype("<f4")
    message = PointCloud2(height=HEIGHT, width=WIDTH, point_step=16, row_step=16 * WIDTH)
    message.header.frame_id = frame
    message.fields = [
        PointField(name=axis, offset=4 * at, datatype=PointField.FLOAT32, count=1)
        for at, axis in enumerate("xyz")
    ]
    message.data.frombytes(points.tobytes())
    return message


def camera() -> None:
    """The driver, in a process of its own."""
    os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(_PROFILE)
    with Remote("camera") as remote:
        node, message = remote.node, depth_cloud(OPTICAL)
        publisher = node.add_publisher(PointCloud2, "/a/obstacles")

        def publish() -> None:
            message.header.stamp = node.stamp()
            publisher.publish(message)

        node.add_timer(1 / CLOUD_RATE, publish)
        remote.wait(3600)


def cost(frame: str) -> tuple[object, ...]:
    """The CPU time of a guard node's callback, for one cloud in this frame."""
    with stage() as here:
        clearance = Parameter("obstacle_clearance", value=0.3)
        guard = GuardNode(
            context=here.probe.node.context, namespace="/a", parameter_overrides=[clearance]
        )
        read = next(each.callback for each in guard.subscriptions if each.msg_type is PointCloud2)
        message, times = depth_cloud(frame), []
        for _ in range(30):
            began = time.thread_time()
            read(message)
            times.append(time.thread_time() - began)
        guard.destroy_node()
    return frame, f"{1000 * np.median(times):.1f} ms"


def measure(with_clouds: bool, duration: float) -> tuple[object, ...]:
    """One guard process. A command is late if it has not come back when the next is due."""
    with stage() as here:
        node, sent, delays, stops, heard = here.probe.node, [], {}, [], [""]
        wishes = node.add_publisher(TwistStamped, "/a/cmd_vel_raw")

        def wish() -> None:
            message = TwistStamped()
            sent.append(time.monotonic())
            message.twist.linear.x, message.twist.angular.z = 0.1, _MARK * len(sent)
            wishes.publish(message)

        def note(message: TwistStamped) -> None:
            if number := round(message.twist.angular.z / _MARK):
                delays.setdefault(number - 1, time.monotonic() - sent[number - 1])
            stops.append(not message.header.frame_id)

        def note_rate(message: DiagnosticArray) -> None:
            heard.extend(v.value for s in message.status for v in s.values if v.key.startswith(KEY))

        node.add_subscription(TwistStamped, "/a/cmd_vel", note, depth=100)
        node.add_subscription(DiagnosticArray, "/diagnostics", note_rate)
        node.add_timer(1 / COMMAND_RATE, wish)
        file = here.write({"/**": {"ros__parameters": {"obstacle_clearance": 0.3}}})
        guard = here.start([*NODE, "guard", "--ros-args", "-r", "__ns:=/a", "--params-file", file])
        if with_clouds:
            here.start([sys.executable, "-m", "benchmarks.clouds", "--camera"])
        if not here.probe.wait_until(lambda: delays, 30):
            raise SystemExit(f"no command came:\n{here.log.read_text()}")
        here.probe.wait(_WARM_UP)
        first, before, began = len(sent), cpu_seconds(guard), time.monotonic()
        stops.clear()
        here.probe.wait(duration)
        last, cpu = len(sent), (cpu_seconds(guard) - before) / (time.monotonic() - began)
        here.probe.wait(1.0)
    ages = 1000 * np.array([delays.get(number, np.inf) for number in range(first, last)])
    return (
        heard[-1].partition(",")[0] or "none",
        f"{cpu:.0%}",
        f"{np.median(ages):.1f} ms",
        f"{ages.max():.1f} ms",
        f"{(ages > 1000 / COMMAND_RATE).sum()}/{len(ages)}",
        sum(stops),
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=30.0, help="in seconds (30)")
    parser.add_argument("--camera", action="store_true", help="only publish the clouds")
    options = parser.parse_args()
    if options.camera:
        return camera()
    print(hardware())
    print_table(("Frame", "CPU for one cloud"), map(cost, (OPTICAL, "a/formation")))
    heads = "Clouds taken", "Guard's CPU", "Median delay", "Worst delay", "Late", "Stops"
    return print_table(heads, (measure(clouds, options.duration) for clouds in (False, True)))


if __name__ == "__main__":
    main()
