"""`rosdep install` finds every key of package.xml, and those are all that the package needs."""

import re
import sys
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).parent.parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")

# One unknown key stops the whole install. Before adding one, see that it resolves on each of
#   rosdep resolve KEY --rosdistro humble --os ubuntu:jammy
#   rosdep resolve KEY --rosdistro jazzy --os ubuntu:noble
#   rosdep resolve KEY --rosdistro kilted --os ubuntu:noble
RESOLVED = """
    ament_index_python builtin_interfaces diagnostic_msgs geometry_msgs launch launch_ros
    launch_testing launch_testing_ros nav_msgs rcl_interfaces rclpy ros2launch rosgraph_msgs rviz2
    sensor_msgs std_msgs std_srvs tf2_msgs tf2_ros unique_identifier_msgs visualization_msgs
    python3-matplotlib python3-numpy python3-pil python3-psutil python3-pytest python3-scipy
    python3-tqdm python3-transforms3d python3-yaml
"""
EXTRAS = {"rotorpy", "viser", "websockets"}


def test_every_key_is_known_to_rosdep():
    keys = {each.text for each in MANIFEST.getroot() if each.tag.endswith("depend")}
    assert keys - set(RESOLVED.split()) == set()


def test_every_import_has_a_key():
    declared = {each.text.removeprefix("python3-") for each in MANIFEST.findall("exec_depend")}
    sources = [*(ROOT / "formation_ctrl").rglob("*.py"), *(ROOT / "launch").glob("*.py")]
    statement = re.compile(r"^\s*(?:import (\w+)|from (\w+)\S* import )", re.MULTILINE)
    imported = {a or b for path in sources for a, b in statement.findall(path.read_text())}
    outside = imported - sys.stdlib_module_names - EXTRAS - {"formation_ctrl"}
    assert {name.lower() for name in outside} - declared == set()
