"""A Crazyflie in Crazyswarm2's simulator, as that behaves when it is run.

See IMRCLab/crazyswarm2 ``crazyflie_sim/crazyflie_sim/``: ``crazyflie_server.py``,
``crazyflie_sil.py`` and ``visualization/rviz.py``. Its poses come from a `Tracker` on /tf.
"""

from .crazyswarm2 import follow_full_state
from .interfaces import require_interfaces
from .kinematics import ZERO
from .vehicle import LANDING, Vehicle, xyz


class SimulatedCrazyflie(Vehicle):
    """Takes a FullState only, and holds it for ever. A `go_to` after that ends the simulator."""

    def __init__(self, name, *, controller="mellinger", **common):
        require_interfaces("crazyflie_interfaces")
        from crazyflie_interfaces.msg import FullState
        from crazyflie_interfaces.srv import GoTo

        super().__init__(name, **common)
        self.controller, self.mode = controller, "PLANNED"
        self.create_subscription(FullState, f"/{name}/cmd_full_state", self._on_command, 10)
        self.create_service(GoTo, f"/{name}/go_to", self._on_go_to)

    def land(self):
        with self._now():
            self.mode = "LANDING"

    def _on_command(self, goal):
        with self._now():
            self.mode = "STREAMED"
            self._receive(xyz(goal.twist.linear), goal.twist.angular.z, goal.header.frame_id, goal)

    def _on_go_to(self, request, response):
        self._body.crashed |= self.mode == "STREAMED"
        return response

    def _control(self):
        if self.mode == "STREAMED":
            position = self._measure()[0]
            return follow_full_state(self.controller, self._setpoint, position, self._body.yaw)
        return LANDING if self.mode == "LANDING" else ZERO, 0.0
