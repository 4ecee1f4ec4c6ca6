"""The interface of a vehicle stack: the autopilot or driver that flies one vehicle."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar

from formation_ctrl.dynamics import USUAL, Dynamics
from formation_ctrl.ros.stacks._battery import Battery
from formation_ctrl.ros.stacks._steps import Steps
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

if TYPE_CHECKING:
    from formation_ctrl.ros.remote import Remote

PoseCallback = Callable[[float, Array, Array | None], None]
FixCallback = Callable[..., None]

STILL = (0.0, 0.0, 0.0)
_BRAKING_ZEROS, _BRAKING_PERIOD = 10, 0.05  # s


class Stack:
    """Sends velocities to one vehicle, and reads what its stack says of it.

    For a stack with standard messages, a subclass only sets `defaults`. It overrides `command`
    for a message of its own, `take` and `give_back` for a mode switch, and `objection` if the
    stack reports its mode. Without `take_off_steps` and `landing_steps`, its vehicles take off and
    land by velocity. Import ROS packages inside methods: offline commands load the class too.

    `preflight` makes an instance as well, so the constructor must not send anything.

    Attributes:
        defaults: topics, types and frames, where the scenario gives none.
        dynamics: how its vehicles answer a command, where the scenario does not say.
        own_origins: each vehicle counts its position from its own starting point.
        stop_without_bridge: if the bridge is gone, `release` may call `give_back` in its place.
        optional_package: a ROS package that `preflight` warns of if it is missing.
        fast_landing_above: m of height from which its own landing exceeds 1 m/s. The bridge flies
            that part of a descent.
        needs_stream: `idle` is also to be called during its own take-off and landing.
        clock_cure: what else to set in a simulation that does not keep real time.
        node: the rclpy node to publish and subscribe with.
        interface: `defaults`, with this vehicle's name and the scenario's entries filled in.
        resets: add one whenever the vehicle's estimator makes its position or heading jump.
    """

    defaults: ClassVar[VehicleInterface] = VehicleInterface()
    dynamics: ClassVar[Dynamics] = USUAL
    own_origins: ClassVar[bool] = False
    stop_without_bridge: ClassVar[bool] = True
    optional_package: ClassVar[str] = ""
    fast_landing_above: ClassVar[float] = inf
    needs_stream: ClassVar[bool] = False
    clock_cure: ClassVar[str] = ""

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        self.node, self.interface = node, interface
        self.resets = 0
        self._publisher = node.add_publisher(self.command_class(interface), interface.command_topic)

    @classmethod
    def command_class(cls, interface: VehicleInterface) -> Any:
        """The message class of the command topic. Raises InputError if its package is missing."""
        from formation_ctrl.ros.stacks._commands import standard_class

        return standard_class(interface.command_type)

    def command(self, velocity: Sequence[float], yaw_rate: float) -> Any:
        """The message that `send` publishes for these arguments."""
        from formation_ctrl.ros.stacks._commands import standard_message

        return standard_message(self.interface, self.node.stamp(), velocity, yaw_rate)

    def send(self, velocity: Sequence[float] | Array, yaw_rate: float = 0.0) -> None:
        """Command m/s in `interface.command_frame`, and rad/s counter-clockwise about up."""
        self._publisher.publish(self.command([float(part) for part in velocity], float(yaw_rate)))

    def idle(self) -> None:
        """Called once per control period while the vehicle is released."""
        if self.interface.idle == "zeros":
            self.send(STILL)

    def take(self) -> str:
        """Make the vehicle obey `send`. Returns "", or why it cannot and what to do about it."""
        return ""

    def give_back(self) -> str:
        """Brake, then return control to the stack. Returns "", or what went wrong."""
        # Half a second of zeros: one may be lost, and the vehicle needs time to stop.
        for _ in range(_BRAKING_ZEROS):
            self.send(STILL)
            time.sleep(_BRAKING_PERIOD)
        return ""

    def objection(self) -> str:
        """The stack's own word that the vehicle does not obey us, or "" if it does or may."""
        return ""

    def check(self) -> str:
        """For `preflight`: why `take` would fail or be unsafe, with the cure, or ""."""
        return ""

    def check_take_off(self) -> str:
        """Like `check`, for a vehicle on the ground. By velocity, it must obey already."""
        return self.check()

    def in_other_hands(self) -> str:
        """That a pilot or a failsafe has the vehicle, or "". It is then not even landed."""
        return self.objection()

    def flight_state(self) -> str:
        """The stack's own word: "ground", "taking_off", "air" or "landing". "" if it has none."""
        return ""

    def is_disarmed(self) -> bool:
        """Whether its motors are known to be off. It has then landed, whatever its height reads."""
        return False

    def battery_state(self) -> Battery:
        """The share that is left, whether the stack warns of it, and the voltage."""
        return Battery()

    def take_off_steps(self, height: float) -> Steps | None:
        """Arm, and start a climb by `height` m with the stack's own commands. None if it has none.

        Write it as a generator, which is resumed once per control period and must not block. It
        yields "" to wait, or else why it gives up. The bridge waits for the end of the climb.
        """
        return None

    def highest_take_off(self, height: float) -> float:
        """How many m above the ground `take_off_steps(height)` may climb, if nobody takes over."""
        return height

    def landing_steps(self) -> Steps | None:
        """Like `take_off_steps`, to land in place. The vehicle may be released, or still climbing.

        The bridge brakes it first, and calls no `give_back`. Never disarm it in the air.
        """
        return None

    def take_over_steps(self) -> Steps:
        """After a take-off, what must precede `take` and is otherwise left to the operator."""
        return iter(())

    def subscribe_poses(self, on_pose: PoseCallback) -> None:
        """Have `on_pose(stamp, position, attitude)` called for each pose that the vehicle reports.

        The stamp is in s, on any clock. The position is in the vehicle's world frame. The attitude
        is the 3 x 3 rotation from its body (forward, left, up) to that frame, or None if unknown.
        """
        from formation_ctrl.ros.pose_sources import subscribe_poses

        subscribe_poses(self.node, self.interface, on_pose)

    def subscribe_fixes(self, on_fix: FixCallback) -> None:
        """Have `on_fix(latitude, longitude, height, position)` called for each satellite fix.

        Angles are in degrees and the height in m. `position` is the point of the vehicle's world
        frame that the fix belongs to, or None if that is where the vehicle is now. A fifth argument
        may give the fix's horizontal and vertical standard deviations in m.
        """
        from formation_ctrl.ros.pose_sources import subscribe_fixes

        subscribe_fixes(self.node, self.interface.gps_topic, on_fix)

    def call(self, service_class: Any, name: str, request: Any, timeout: float = 2.0) -> Any:
        """Call a service and wait `timeout` s at most. Returns the response, or None."""
        return self._remote.call({0: (service_class, name, request)}, timeout).get(0)

    def close(self) -> None:
        """Called last. Waits until the last command has been delivered."""
        self.node.flush(self._publisher)
        if "_remote" in vars(self):
            self._remote.close()

    @cached_property
    def _remote(self) -> Remote:
        """Hand-overs run inside a callback of `node`, so their answers need another executor."""
        from formation_ctrl.ros.remote import Remote

        return Remote("handover", self.node.context)
