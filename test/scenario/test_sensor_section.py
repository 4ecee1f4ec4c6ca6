"""Tags and rangefinders, from the scenario to the nodes."""

import pytest

from formation_ctrl import InputError, load_scenario
from formation_ctrl.ros.launch.node_list import node_list
from formation_ctrl.sim.setup import set_up


def with_sensor(**sensor):
    points = {"a": [0, 0, 1], "b": [1, 0, 1]}
    task = {"formation": {"points": points}, "safety": {"separation": 0.5}, "vehicles": {}}
    return load_scenario(task | {"sensor": {"kind": "camera", **sensor}})


def test_each_tag_has_its_carrier_and_offset_and_no_bridge_scans_for_a_camera_alone():
    tags = {"a": [1, 2], "b": {3: None, "{b}/tail": [0, 0.05, 0.2]}}
    scenario = with_sensor(detector={"tags": tags, "offset": 0.1}, alone=True)
    nodes = {node.kind: node.parameters for node in node_list(scenario, set_up(scenario), "b")}
    assert nodes["detector"]["tags"] == ["1", "2", "3", "b/tail"]
    assert nodes["detector"]["carriers"] == ["a", "a", "b", "b"]
    assert nodes["detector"]["offsets"] == [0, 0, 0.1] * 3 + [0, 0.05, 0.2]
    assert (nodes["guard"]["sighted"], nodes["bridge"]["reach"]) == (["a", "b"], 0)


def test_a_topic_in_the_vehicles_namespace_is_its_own_and_needs_no_frame():
    detector = {"source": "detections", "topic": "oak/nn", "camera_frame": "camera"}
    scenario = with_sensor(detector=detector)
    nodes = {node.kind: node.parameters for node in node_list(scenario, set_up(scenario), "b")}
    assert nodes["detector"]["topic"] == "oak/nn"


@pytest.mark.parametrize(
    "detector", [{"camera_frame": "camera"}, {"source": "detections", "topic": "/oak/nn"}]
)
def test_a_file_with_one_camera_for_all_opens_but_starts_no_node(detector):
    scenario = with_sensor(detector=detector)
    with pytest.raises(InputError, match=f"{list(detector)[-1]}: is the same for every vehicle"):
        node_list(scenario, set_up(scenario))


def test_a_tags_size_sets_the_range_unless_that_is_given():
    assert with_sensor(tag_size=0.16).sensor.range == pytest.approx(4, abs=0.5)
    assert with_sensor(tag_size=0.16, image_width=640).sensor.range == pytest.approx(2, abs=0.3)
    assert with_sensor(tag_size=0.16, range=6).sensor.range == 6


@pytest.mark.parametrize(
    ("sensor", "message"),
    [
        ({"detector": {"tags": {"a": [1, 2], "b": [2]}}}, "two agents one tag"),
        ({"detector": {"tags": {"a": [], "b": [2]}}}, "has no tag"),
        ({"detector": {"offset": [0, 1]}}, "right, down, behind"),
        ({"rangefinders": [{"mount": [0, 0, 0]}]}, "needs one topic"),
        ({"rangefinders": [{"scan": "/scan"}]}, "one sensor for every vehicle"),
        ({"rangefinders": [{"cloud": "my points"}]}, "is no topic name"),
        ({"rangefinders": [{"scan": "s", "mount": [0, 0, 0, 0, 0, 90]}]}, "radians"),
        ({"image_width": 640}, "goes with tag_size"),
    ],
)
def test_a_mistake_is_named(sensor, message):
    with pytest.raises(InputError, match=message):
        with_sensor(**sensor)
