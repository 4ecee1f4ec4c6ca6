"""A Crazyflie in Crazyswarm2's simulator, `crazyflie_sim`."""

import time
from dataclasses import replace
from typing import Any

from formation_ctrl.ros.stacks._crazyflie import FullStateStack
from formation_ctrl.ros.stacks.base import STILL
from formation_ctrl.scenario.vehicle_interface import VehicleInterface

_DELIVERY = 0.05  # s for a set-point to arrive; one that came later would end the landing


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

    def _start_landing(self, call: tuple[Any, str, Any]) -> str:
        """A landing that was asked for under a stream lingers, and the next call jumps to its end.

        That also clears it. So the set-point is put back at once, and the call is made again.
        """
        if self._set_point is not None:
            time.sleep(_DELIVERY)
            self.call(*call)
            self.send(STILL)
            time.sleep(_DELIVERY)
        return "" if self.call(*call) else self._no_answer(call[1])


PLUGIN = Crazyswarm2Sim
