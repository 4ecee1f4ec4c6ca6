"""From a scenario to processes. None is started here."""

import pytest

from formation_ctrl import InputError, load_scenario
from formation_ctrl.ros.launch.discovery import crowd_environment, discovery_environment
from formation_ctrl.ros.launch.processes import prepare

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
LOCAL = {RANGE: "LOCALHOST"}


@pytest.mark.parametrize(
    ("example", "choice", "environment", "expected"),
    [
        ("octahedron", "auto", {}, LOCAL),
        ("octahedron", "auto", {RANGE: "SUBNET", "ROS_DISTRO": "jazzy"}, LOCAL),
        ("octahedron", "auto", {"ROS_DISTRO": "humble"}, {**LOCAL, "ROS_LOCALHOST_ONLY": "1"}),
        ("octahedron", "auto", {RANGE: "SUBNET"}, {}),
        ("octahedron", "subnet", LOCAL, {RANGE: "SUBNET"}),
        ("mavros", "auto", {}, {}),
        ("mavros", "localhost", {}, LOCAL),
    ],
)
def test_a_simulated_team_stays_on_localhost_unless_told(example, choice, environment, expected):
    assert discovery_environment(load_scenario(example), choice, environment) == expected


@pytest.mark.parametrize(
    ("example", "options", "expected"),
    [
        ("octahedron", {"agents": "d2, d5"}, "monitor simulator agent pilot agent"),
        ("octahedron", {"agents": "d2", "agents_only": True}, "agent"),
        ("octahedron", {"packs": 2}, "monitor simulator pack pack"),
        ("ground_robots", {"agents": "r1"}, "monitor simulator agent guard pilot"),
        ("mavros", {"agents": "d2"}, "monitor agent guard bridge"),
        ("mavros", {"agents": "d2", "agents_only": True}, "agent guard"),
    ],
)
def test_each_host_gets_its_share(tmp_path, example, options, expected):
    processes, _ = prepare(load_scenario(example), tmp_path, **options)
    assert [process.executable for process in processes] == expected.split()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"agents": "d1,D22"}, "did you mean d2"), ({"use_sim_time": True}, "publishes no /clock")],
)
def test_bad_options_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        prepare(load_scenario("octahedron"), tmp_path, **options)


def test_a_users_own_dds_profile_stays_and_too_many_processes_are_refused(tmp_path):
    assert crowd_environment(40, tmp_path, LOCAL)
    assert not crowd_environment(40, tmp_path, {**LOCAL, "FASTRTPS_DEFAULT_PROFILES_FILE": "a"})
    with pytest.raises(InputError, match="--processes"):
        crowd_environment(102, tmp_path, LOCAL)


def test_cyclone_dds_gets_room_for_a_crowd_beside_the_users_own_settings(tmp_path):
    cyclone = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp", "CYCLONEDDS_URI": "file:///lab.xml"}
    ((name, value),) = crowd_environment(40, tmp_path, cyclone).items()
    assert name == "CYCLONEDDS_URI"
    assert "<MaxAutoParticipantIndex>100<" in value
    assert value.endswith(",file:///lab.xml")
    assert not crowd_environment(40, tmp_path, cyclone | {name: value})


@pytest.mark.parametrize(("rclpy", "old_name"), [("7.1.5", True), ("9.1.2", False)])
def test_kilted_is_spared_the_deprecated_variable(tmp_path, monkeypatch, rclpy, old_name):
    monkeypatch.setattr("importlib.metadata.version", lambda _: rclpy)
    variables = crowd_environment(4, tmp_path, LOCAL)
    assert "FASTDDS_DEFAULT_PROFILES_FILE" in variables
    assert ("FASTRTPS_DEFAULT_PROFILES_FILE" in variables) == old_name


@pytest.mark.parametrize("chosen", [{}, LOCAL])
def test_under_zenoh_a_simulation_starts_only_if_it_may_reach_the_network(chosen):
    zenoh = {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp", **chosen}
    with pytest.raises(InputError, match="could command real drones"):
        discovery_environment(load_scenario("octahedron"), "auto", zenoh)
    assert discovery_environment(load_scenario("octahedron"), "subnet", zenoh) == {RANGE: "SUBNET"}
    assert discovery_environment(load_scenario("mavros"), "auto", zenoh) == {}


def test_a_missing_message_package_is_named_with_its_cure(tmp_path, monkeypatch):
    monkeypatch.setattr("formation_ctrl.ros.launch.requirements.find_spec", lambda _: None)
    with pytest.raises(InputError, match="px4_msgs is needed; build the branch"):
        prepare(load_scenario("px4"), tmp_path)
