"""A Crazyflie in Crazyswarm2's simulator, `crazyflie_sim`."""

from dataclasses import replace

from formation_ctrl.ros.stacks._crazyflie import FullStateStack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface


class Crazyswarm2Sim(FullStateStack):
    """Gives poses on /tf only, and takes a FullState only, which it holds for ever.

    So braking is the whole hand-back. A `go_to` after a stream would end the simulator.
    """

    defaults = VehicleInterface(
        pose_topic="/tf",
        pose_type="TFMessage",
        command_topic="/{a}/cmd_full_state",
        command_type="FullState",
        command_frame="world",
        frame_id="world",
    )

    def _estimate_source(self) -> VehicleInterface:
        if self.interface.pose_type == "TFMessage":
            return self.interface
        body = self._namespace.rpartition("/")[2]
        return replace(self.interface, pose_topic="/tf", pose_type="TFMessage", body=body)


PLUGIN = Crazyswarm2Sim
