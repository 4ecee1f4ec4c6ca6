"""One fake vehicle of any stack with its bridge, and nothing else."""

import time

import fakes
from geometry_msgs.msg import TwistStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from ros.lab import MOCAP, SHAPE, use_interfaces
from std_srvs.srv import SetBool, Trigger

from formation_ctrl import load_scenario
from formation_ctrl.ros.launch.node_list import node_list
from formation_ctrl.sim.setup import set_up

# The fake and its options, the scenario's section, and the package of its messages.
STACKS = {
    "generic": ("MocapDrone", {}, {**MOCAP, "command_frame": "world"}, None),
    "gazebo": ("GazeboMulticopter", {}, {"profile": "gazebo"}, None),
    "px4": ("Px4", {"instance": 1}, {"profile": "px4"}, "px4_msgs"),
    "mavros": ("MavrosPx4", {"state": True}, {"profile": "mavros"}, "mavros_msgs"),
    "mavros_ardupilot": (
        "MavrosArduCopter",
        {"state": True, "mode": "STABILIZE"},
        {"profile": "mavros", "autopilot": "ardupilot"},
        "mavros_msgs",
    ),
    "ardupilot_dds": (
        "ArduPilotDds",
        {"sysid": 1, "status": True, "mode": "STABILIZE"},
        {"profile": "ardupilot_dds"},
        "ardupilot_msgs",
    ),
    "aerostack2": ("Aerostack2", {}, {"profile": "aerostack2"}, "as2_msgs"),
    "crazyswarm2": ("Crazyflie", {}, {"profile": "crazyswarm2"}, "crazyflie_interfaces"),
    "crazyswarm2_sim": (
        "SimulatedCrazyflie",
        {},
        {"profile": "crazyswarm2_sim"},
        "crazyflie_interfaces",
    ),
}
BY_VELOCITY = ["generic", "gazebo"]
NATIVE = [stack for stack in STACKS if stack not in BY_VELOCITY]


class Solo:
    """The vehicle d1, which stands on the floor unless a `height` is given."""

    def __init__(self, bench, stack, height=0.0, *, section=None, **options):
        kind, usual, profile, package = STACKS[stack]
        if package:
            use_interfaces(bench, package)
        self.bench, self.status = bench, bench.diagnostics()
        options = {"pose_rate": 20.0, **usual, **options}
        self.vehicle = bench.add(getattr(fakes, kind), (1.0, 2.0, height), **options)
        if stack == "crazyswarm2_sim":
            self.track()
        vehicles = {**profile, **(section or {})}
        scenario = load_scenario({"formation": {"points": SHAPE}, "vehicles": vehicles})
        nodes = node_list(scenario, set_up(scenario))
        self.parameters = next(
            n.parameters for n in nodes if (n.namespace, n.name) == ("/d1", "bridge")
        )
        self.input_topic = self.parameters["input_topic"]
        self.start()

    def track(self):
        use_interfaces(self.bench, "tf2_msgs")
        self.bench.executor.add_node(fakes.Tracker([self.vehicle], "TFMessage", self.bench.context))

    def start(self):
        self.status.clear()
        given = {key: value for key, value in self.parameters.items() if value != []}
        self.bridge = self.bench.node("bridge", "d1", **given)
        self.bench.until(lambda: self["flight"])
        self.wait(1.1)  # the slowest reports come once a second

    def __getitem__(self, key):
        """A detail of the bridge's status."""
        return {each.key: each.value for each in self.status["/d1/bridge"].values}.get(key)

    @property
    def height(self):
        return self.vehicle.position[2]

    def wait(self, seconds):
        """Let simulated time pass, for something that must not happen."""
        end = time.monotonic() + seconds
        self.bench.until(lambda: time.monotonic() >= end)

    def ask(self, order):
        """Why `take_off`, `land`, `engage` or `release` is refused, or ""."""
        if order in ("engage", "release"):
            answer = self.bench.call(SetBool, "/d1/bridge/engage", data=order == "engage")
        else:
            answer = self.bench.call(Trigger, f"/d1/bridge/{order}")
        assert answer.success == (not answer.message)
        return answer.message

    def take_off(self, height):
        """With the stack's own commands, to the end."""
        change = Parameter("take_off_height", value=height).to_parameter_msg()
        self.bench.call(SetParameters, "/d1/bridge/set_parameters", parameters=[change])
        assert self.ask("take_off") == ""
        self.bench.until(
            lambda: self["fault"] or (self["engaged"], self["flight"]) == ("true", "air")
        )
        assert self["fault"] == ""

    def is_down(self):
        return (self["engaged"], self["flight"]) == ("false", "ground") and self.vehicle.landed

    def climb(self, speed):
        """Order this as a mission does. Returns the timer that repeats it."""
        order = TwistStamped()
        order.twist.linear.z = speed
        return self.bench.stream("/d1/mission_vel", order)
