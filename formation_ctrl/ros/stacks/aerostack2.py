"""A drone under Aerostack2."""

from collections.abc import Sequence
from typing import Any
from uuid import uuid4

from formation_ctrl.ros.stacks._battery import Battery, BatteryTopic
from formation_ctrl.ros.stacks._packages import missing, optional_class, optional_messages
from formation_ctrl.ros.stacks._reports import Report, namespace_of
from formation_ctrl.ros.stacks._steps import Service, Steps, pause, until
from formation_ctrl.ros.stacks.base import STILL, Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface
from formation_ctrl.vector import Array

# as2_msgs/ControlMode
_HOVER, _SPEED, _YAW_SPEED = 1, 3, 2
# as2_msgs/PlatformStatus
_EMERGENCY, _STATES = -1, {0: "ground", 1: "ground", 2: "taking_off", 3: "air", 4: "landing"}
_SPEED_OF_BEHAVIORS = 0.5  # m/s
_THRESHOLD = 0.2  # m from its goal at which a take-off ends; the default of takeoff_threshold
_REPORTED = 0.3  # s by which platform/info shows a goal that was sent just now
_LONGEST_TAKE_OFF = 120.0  # s
_WHY = "its log shows why"


class Aerostack2(Stack):
    """The motion controller drops twists until speed control is selected."""

    defaults = VehicleInterface(
        pose_topic="/{a}/self_localization/pose",
        command_topic="/{a}/motion_reference/twist",
        command_type="TwistStamped",
        command_frame="world",
        frame_id="earth",
        gps_topic="/{a}/sensor_measurements/gps",
    )
    optional_package = "as2_msgs"

    def __init__(self, node: Any, interface: VehicleInterface) -> None:
        super().__init__(node, interface)
        namespace = namespace_of(interface.command_topic, "/motion_reference/")
        info = optional_class("as2_msgs", "PlatformInfo")
        self._info = Report(node, info, f"{namespace}/platform/info")
        self._service = f"{namespace}/controller/set_control_mode"
        self._services = optional_messages("as2_msgs.srv")
        if self._services:
            self._remote.client(self._services.SetControlMode, self._service)
        self._battery = BatteryTopic(node, f"{namespace}/sensor_measurements/battery")
        self._actions = actions = optional_messages("as2_msgs.action")
        if actions:
            from geometry_msgs.msg import PoseStamped
            from rcl_interfaces.srv import GetParameters
            from std_srvs.srv import SetBool

            def behavior(kind: Any, name: str) -> Service:
                """An action's goal service. `platform/info` tells the rest."""
                service = f"{namespace}/{name}/_action/send_goal"
                return Service(node, kind.Impl.SendGoalService, service, "accepted")

            self._pose = Report(node, PoseStamped, f"{namespace}/self_localization/pose")
            self._arming = Service(node, SetBool, f"{namespace}/set_arming_state", "success")
            self._offboard = Service(node, SetBool, f"{namespace}/set_offboard_mode", "success")
            self._climb = behavior(actions.Takeoff, "TakeoffBehavior")
            parameters = f"{namespace}/TakeoffBehavior/get_parameters"
            self._parameters = Service(node, GetParameters, parameters)
            self._descent = behavior(actions.Land, "LandBehavior")

    def send(self, velocity: Sequence[float] | Array, yaw_rate: float = 0.0) -> None:
        """Send nothing during a landing, whose twists come on the same topic."""
        info = self._info.read()
        if info is None or info.status.state != info.status.LANDING:
            super().send(velocity, yaw_rate)

    def take(self) -> str:
        """Select speed control. The service itself would grant that to a disarmed drone."""
        return self.objection() or self._select(_SPEED)

    def give_back(self) -> str:
        """Brake, then select hovering. A drone that is landing or with its pilot is left alone."""
        if self.objection():
            self.send(STILL)  # the controller would hold the last twist for ever
            return ""
        super().give_back()
        return self._select(_HOVER)

    def objection(self) -> str:
        """What `platform/info` says against flying it."""
        if (info := self._info.read()) is None:
            return ""
        if not info.connected:
            return "its platform is not connected; check the connection to the autopilot"
        if not info.armed:
            return "it is not armed; call set_arming_state and take off"
        if not info.offboard:
            return "it is not in offboard mode; call set_offboard_mode"
        if info.status.state != info.status.FLYING:
            return f"its platform is in state {info.status.state}, not FLYING; take off first"
        return ""

    check = objection

    def check_take_off(self) -> str:
        """Whether its platform is connected, and in no emergency."""
        if not self._actions:
            return missing("as2_msgs")
        if (info := self._info.read()) is None or not info.connected:
            return f"no connected platform is on {self._info.topic}; check it and the autopilot"
        return self.in_other_hands()

    def in_other_hands(self) -> str:
        """An emergency, or a flight out of offboard mode."""
        if (info := self._info.read()) is None:
            return ""
        if info.status.state == _EMERGENCY:
            return "its platform is in EMERGENCY; once it is down, restart it"
        if not info.offboard and self.flight_state() != "ground":
            return "its pilot has it, out of offboard mode"
        return ""

    def flight_state(self) -> str:
        """From `platform/info`."""
        if (info := self._info.read()) is None:
            return ""
        return _STATES.get(info.status.state, "") if info.armed else "ground"

    def is_disarmed(self) -> bool:
        """From `platform/info`."""
        return (info := self._info.read()) is not None and not info.armed

    def battery_state(self) -> Battery:
        """From `sensor_measurements/battery`."""
        return self._battery.read()

    def take_off_steps(self, height: float) -> Steps | None:
        """Arm, select offboard mode, and run the take-off behaviour to its end."""
        return self._take_off(height) if self._actions else None

    def highest_take_off(self, height: float) -> float:
        """Higher by the z of its ground, which a take-off may add twice."""
        pose = self._pose.read() if self._actions else None
        return height + (max(float(pose.pose.position.z), 0.0) if pose else 0.0)

    def landing_steps(self) -> Steps | None:
        """Start the land behaviour, which disarms on the ground."""
        return self._land() if self._actions and self._info.read() else None

    def _take_off(self, height: float) -> Steps:
        yield from until(self.node, self._pose.read, f"{self._pose.topic} is silent")
        plugin = ""
        if self._parameters.is_served():
            yield from self._parameters.ask(names=["plugin_name"])
            plugin = "".join(value.string_value for value in self._parameters.answer.values)
        # "trajectory" climbs by the goal, and "speed" until z is the goal. "position" climbs by the
        # goal too, but ends only if z passes the goal on the way.
        z, plugin = self._pose.last.pose.position.z, plugin.removeprefix("takeoff_plugin_")
        if plugin == "position" and z <= -_THRESHOLD:
            yield (
                f"it stands at z = {z:.2f} m, from where takeoff_plugin_position never ends; put "
                "the ground at z = 0, or use another plugin"
            )
        adds_z = plugin == "trajectory" or (plugin == "position" and z < height)
        # The platform refuses a state that it has already.
        if not self._info.last.armed:
            yield from self._arming.ask(_WHY, data=True)
        if not self._info.last.offboard:
            yield from self._offboard.ask(_WHY, data=True)
        top = height if adds_z else z + height
        goal = self._actions.Takeoff.Goal(takeoff_height=top, takeoff_speed=_SPEED_OF_BEHAVIORS)
        yield from self._start(self._climb, goal)
        yield from until(
            self.node, lambda: self.flight_state() != "ground", f"it stays down; {_WHY}"
        )
        yield from self._await_take_off()

    def _land(self) -> Steps:
        # Only a FLYING platform can land, and cancelling its take-off would be an emergency.
        yield from pause(self.node, _REPORTED)
        yield from self._await_take_off()
        if self.flight_state() == "air":
            goal = self._actions.Land.Goal(land_speed=_SPEED_OF_BEHAVIORS)
            yield from self._start(self._descent, goal)
            yield from until(
                self.node, lambda: self.flight_state() != "air", f"it stays up; {_WHY}"
            )

    def _await_take_off(self) -> Steps:
        fault = f"its take-off does not end; {_WHY}"
        return until(
            self.node, lambda: self.flight_state() != "taking_off", fault, _LONGEST_TAKE_OFF
        )

    @staticmethod
    def _start(behavior: Service, goal: Any) -> Steps:
        from unique_identifier_msgs.msg import UUID

        return behavior.ask(_WHY, goal_id=UUID(uuid=list(uuid4().bytes)), goal=goal)

    def _select(self, mode: int) -> str:
        if not self._services:
            return ""
        request = self._services.SetControlMode.Request()
        request.control_mode.control_mode, request.control_mode.yaw_mode = mode, _YAW_SPEED
        answer = self.call(self._services.SetControlMode, self._service, request)
        if answer is None:
            return f"{self._service} does not answer; start the motion controller"
        return "" if answer.success else f"{self._service} refused; check the controller's plug-in"


PLUGIN = Aerostack2
