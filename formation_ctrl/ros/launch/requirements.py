"""Optional packages that the nodes of a scenario need."""

from collections.abc import Sequence
from importlib.util import find_spec

from formation_ctrl.errors import InputError
from formation_ctrl.ros.launch.node_list import NodeSpec
from formation_ctrl.scenario.model import Scenario


def check_installed(scenario: Scenario, nodes: Sequence[NodeSpec]) -> None:
    """Refuse now what would make one of the nodes fail later."""
    kinds = {node.kind for node in nodes}
    if "simulator" in kinds and scenario.simulation.vehicle == "quadrotor":
        from formation_ctrl.sim.vehicles.quadrotor import Quadrotors

        Quadrotors().start(scenario.shape.points[:0])
    needed = any(node.parameters.get("command_type") == "VelocityWorld" for node in nodes)
    if needed and find_spec("crazyflie_interfaces") is None:
        raise InputError(
            f"{scenario.source}: vehicles.profile: Crazyflies need the package "
            "crazyflie_interfaces; source the Crazyswarm2 workspace first"
        )
