"""The keys for trackers and stacks, and their way to a bridge. No ROS is needed."""

import json
import subprocess
import sys

import pytest

from formation_ctrl import InputError, load_scenario
from formation_ctrl.registry import built_in_names
from formation_ctrl.ros.parameters import read_all
from formation_ctrl.ros.stacks import VEHICLE_SPECS, read_interface, vehicle_parameters


@pytest.fixture
def second(tmp_path):
    """The second vehicle's interface under a `vehicles` section."""

    def read(**section):
        points = {"a": [0, 0, 0], "b": [2, 0, 0], "c": [0, 2, 0]}
        file = tmp_path / "team.yaml"
        file.write_text(json.dumps({"formation": {"points": points}, "vehicles": section}))
        return load_scenario(file).interfaces[1]

    return read


@pytest.mark.parametrize(
    ("section", "expected"),
    [
        ({"pose_type": "TFMessage"}, {"pose_topic": "/tf", "body": "b", "pose_frame": "world"}),
        (
            {"pose_type": "RigidBodies", "body": {"b": 7}},
            {"pose_topic": "/rigid_bodies", "body": "7"},
        ),
        ({"pose_axes": "X, -z, +y", "pose_units": "MM"}, {"pose_units": "mm"}),
        ({"profile": "px4"}, {"command_topic": "/px4_2/fmu/in/trajectory_setpoint"}),
        ({"profile": "px4", "namespace": "{a}"}, {"pose_topic": "/b/fmu/out/vehicle_odometry"}),
        ({"profile": "crazyswarm2"}, {"command_topic": "/b/cmd_full_state"}),
        (
            {"profile": "crazyswarm2", "command_type": "VelocityWorld"},
            {"command_topic": "/b/cmd_velocity_world"},
        ),
        (
            {"profile": "crazyswarm2", "command_topic": "/lab/{a}/cmd_velocity_world"},
            {"command_type": "VelocityWorld"},
        ),
        ({"command_type": "VelocityWorld"}, {"profile": "crazyswarm2"}),
    ],
)
def test_defaults_follow_what_was_chosen_and_reach_the_bridge(second, section, expected):
    interface = second(**section)
    assert {key: getattr(interface, key) for key in expected} == expected
    assert read_interface(read_all(VEHICLE_SPECS, vehicle_parameters(interface))) == interface


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"pose_axes": ["x", "x", "z"]}, "pose_axes: .* each of x, y and z once"),
        ({"pose_units": "km"}, "pose_units"),
        ({"body": "{a}"}, "body: picks one vehicle out of"),
        ({"pose_frame": "map"}, "pose_frame: belongs to pose_type: TFMessage"),
        ({"pose_type": "TFMessage", "body": "base_link"}, "body: is the same for two"),
        ({"namespace": "/uav"}, "namespace: belongs to profile: px4"),
        ({"profile": "px4", "namespace": "/uav"}, "namespace: is the same for two"),
        ({"profile": "px4", "command_type": "Twist"}, "TrajectorySetpoint only"),
        ({"profile": "crazyswarm2", "command_frame": "body"}, "FullState is in the world frame"),
    ],
)
def test_a_contradiction_is_refused(second, section, message):
    with pytest.raises(InputError, match=message):
        second(**section)


def test_the_parameter_handover_still_selects_a_stack():
    values = {spec.name: spec.default for spec in VEHICLE_SPECS}
    assert read_interface(values | {"handover": "aerostack2"}).profile == "aerostack2"


def test_every_stack_loads_without_ros():
    modules = ", ".join(f"formation_ctrl.ros.stacks.{name}" for name in built_in_names("stacks"))
    code = (
        f"import sys, {modules}; sys.exit('rclpy' in sys.modules or 'geometry_msgs' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_crazyswarm2_on_tf_reads_the_tracker_and_not_the_on_board_estimate():
    def source(**keys):
        vehicles = {"profile": "crazyswarm2", "pose_type": "TFMessage", **keys}
        points = {"cf1": [0, 0, 0], "cf2": [1, 0, 0]}
        first = load_scenario({"formation": {"points": points}, "vehicles": vehicles}).interfaces[0]
        return first.body, first.pose_frame

    assert source() == ("cf1_mocap", "mocap")
    assert source(pose_frame="world") == ("cf1", "world")
