"""Optional packages that the nodes of a scenario need."""

from collections.abc import Sequence
from importlib.util import find_spec

from formation_ctrl.errors import InputError
from formation_ctrl.ros.launch.node_list import NodeSpec
from formation_ctrl.ros.stacks._packages import (
    COMMAND_PACKAGES,
    DETECTOR_PACKAGES,
    POSE_PACKAGES,
    missing,
)
from formation_ctrl.scenario.model import Scenario


def check_installed(scenario: Scenario, nodes: Sequence[NodeSpec]) -> None:
    """Refuse now what would make one of the nodes fail later."""
    kinds = {node.kind for node in nodes}
    if "simulator" in kinds and scenario.simulation.vehicle == "quadrotor":
        from formation_ctrl.sim.vehicles.quadrotor import Quadrotors

        Quadrotors().start(scenario.shape.points[:0])
    for bridge in (node.parameters for node in nodes if node.kind == "bridge"):
        needed = (
            COMMAND_PACKAGES.get(bridge["command_type"]),
            POSE_PACKAGES.get(bridge["pose_type"]),
        )
        for package in filter(None, needed):
            if find_spec(package) is None:
                raise InputError(f"{scenario.source}: vehicles: {missing(package)}")
    for source in {node.parameters["source"] for node in nodes if node.kind == "detector"}:
        if find_spec(package := DETECTOR_PACKAGES[source]) is None:
            raise InputError(f"{scenario.source}: sensor.detector: {missing(package)}")
