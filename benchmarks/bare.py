"""The first baseline: stock rclpy nodes with an agent's topics and timer that do no work.

Usage: bare.py RATE NAME:NEIGHBOR,NEIGHBOR ...
"""

import sys
from contextlib import suppress

import rclpy
from geometry_msgs.msg import PointStamped, TwistStamped
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy


class BareNode(Node):
    def __init__(self, name: str, neighbors: list[str], rate: float) -> None:
        super().__init__("agent", namespace=f"/{name}")
        listening = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        for other in neighbors:
            self.create_subscription(PointStamped, f"neighbors/{other}", lambda _: None, listening)
        self._commands = self.create_publisher(TwistStamped, "cmd_vel", 1)
        self._message = TwistStamped()
        self._message.header.frame_id = name
        self.create_timer(1 / rate, self._send)

    def _send(self) -> None:
        self._message.header.stamp = self.get_clock().now().to_msg()
        self._commands.publish(self._message)


if __name__ == "__main__":
    rclpy.init()
    executor = SingleThreadedExecutor()
    for entry in sys.argv[2:]:
        agent, _, watched = entry.partition(":")
        executor.add_node(BareNode(agent, [*filter(None, watched.split(","))], float(sys.argv[1])))
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        executor.spin()
