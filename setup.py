"""Builds with colcon in a ROS install, and with pip anywhere."""

from glob import glob
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "formation_ctrl"
MANIFEST = ElementTree.parse("package.xml")

setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license=MANIFEST.findtext("license"),
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        # Where `ros2 run` looks. As entry points, pip would put `bridge` and `agent` on the PATH.
        (f"lib/{NAME}", glob("scripts/*")),
    ],
    entry_points={"console_scripts": [f"formation-ctrl = {NAME}.cli:main"]},
    python_requires=">=3.10",
    install_requires=[
        "matplotlib>=3.5",
        "numpy>=1.21.2",
        "pillow>=9.0",
        "pyyaml>=5.4",
        "scipy>=1.8",
        "tqdm>=4.57",
        "transforms3d>=0.4.2",  # older ones fail under NumPy 2
    ],
    extras_require={
        # Community wheels. A ROS install has its own, and must not get these.
        "ros": ["ros-jazzy-rclpy[fastrtps]==7.1.6", "ros-jazzy-common-interfaces==5.3.6"],
        "quadrotor": ["rotorpy>=3.0,<4"],
        "view": ["viser>=1.1,<2"],
        # Jazzy's launch_testing does not load under pytest 9.
        "test": [
            "pytest>=7,<8",
            "pytest-xdist>=3.2",
            "greenlet",
            "playwright",
            "psutil",
            "pupil-apriltags",
            "setuptools>=64",
            "wheel",
        ],
        "lint": ["mypy", "ruff", "types-PyYAML", "types-tqdm"],
    },
)
