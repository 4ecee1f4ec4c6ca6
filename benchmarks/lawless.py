"""The second baseline: this package's own node and loop, without the agent inside.

It reads each measurement, and answers the last of a set with a constant command.
Usage: lawless.py RATE NAME:NEIGHBOR,NEIGHBOR ...
"""

import sys
from functools import partial

import rclpy
from geometry_msgs.msg import PointStamped, TwistStamped
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import SetBool

from formation_ctrl.control.command import Command
from formation_ctrl.ros.messages import read_vector, seconds, write_command
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.ros.shutdown import Shutdown
from formation_ctrl.ros.spinning import spin
from formation_ctrl.vector import FORWARD


class LawlessNode(TeamNode):
    def __init__(self, name: str, neighbors: list[str], rate: float) -> None:
        super().__init__("agent", namespace=f"/{name}")
        for other in neighbors:
            self.add_subscription(PointStamped, f"neighbors/{other}", partial(self._take, other))
        self._wanted, self._seen = len(neighbors), {}
        self._commands = self.add_publisher(TwistStamped, "cmd_vel")
        self._message = TwistStamped()
        self.create_service(
            SetBool, "enable", lambda _, response: response
        )  # it costs at each wake-up
        self._timer = self.add_timer((1.15 if neighbors else 1.0) / rate, self._send)
        self.start_reporting()

    def _take(self, name: str, message: PointStamped) -> None:
        self._seen[name] = read_vector(message.point), seconds(message.header.stamp)
        if len(self._seen) == self._wanted:
            self._seen.clear()
            self._send()
            self._timer.reset()

    def _send(self) -> None:
        self._message.header.stamp = self.stamp()
        write_command(self._message, self.agent, Command(FORWARD * 1e-3, True, 0.0))
        self._commands.publish(self._message)


if __name__ == "__main__":
    shutdown = Shutdown()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    entries = [entry.partition(":")[::2] for entry in sys.argv[2:]]
    rate = float(sys.argv[1])
    spin([LawlessNode(a, [*filter(None, b.split(","))], rate) for a, b in entries], shutdown)
    shutdown.finish()
