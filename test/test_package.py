"""Rules that hold for the tree as a whole."""

import re
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import formation_ctrl

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "formation_ctrl"
LAYERS = (
    *("theory", "planning", "estimation", "control", "safety", "scenario"),
    *("sim", "analysis", "view", "ros", "cli"),
)
PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]


def imports_of(path):
    return re.findall(r"^\s*(?:from|import) ([\w.]+)", path.read_text(), re.MULTILINE)


def test_the_manifest_and_the_package_have_one_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == formation_ctrl.__version__


def test_imports_point_one_way_and_only_the_nodes_know_ros():
    for at, layer in enumerate(LAYERS):
        forbidden = [f"formation_ctrl.{later}" for later in LAYERS[at + 1 :]]
        forbidden += [] if layer == "ros" else ["rclpy"]
        assert (PACKAGE / layer).is_dir()
        for path in (PACKAGE / layer).rglob("*.py"):
            assert not [name for name in imports_of(path) if name.startswith(tuple(forbidden))], (
                path
            )


def test_no_two_test_modules_share_a_name():
    """launch_testing's pytest plugin imports every one by its bare name."""
    counts = Counter(path.name for path in (ROOT / "test").rglob("test_*.py"))
    assert [name for name, count in counts.items() if count > 1] == []


def test_links_in_the_docs_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
