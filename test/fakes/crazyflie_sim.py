"""A Crazyflie in Crazyswarm2's simulator, as that behaves when it is run.

See IMRCLab/crazyswarm2 ``crazyflie_sim/crazyflie_sim/``: ``crazyflie_server.py``,
``crazyflie_sil.py`` and ``visualization/rviz.py``. Its poses come from a `Tracker` on /tf.
"""

from .crazyswarm2 import follow_full_state, planned
from .interfaces import require_interfaces
from .kinematics import ZERO
from .vehicle import Vehicle, xyz


class SimulatedCrazyflie(Vehicle):
    """Takes a FullState only, and holds it for ever. A `go_to` after that ends the simulator.

    A set-point does not wipe the ``plan``, but only keeps it from being looked at. So a landing
    that was overruled by a stream is resumed by the next call, however long ago it ran out.
    """

    def __init__(self, name, *, controller="mellinger", sag=0.0, **common):
        require_interfaces("crazyflie_interfaces")
        from crazyflie_interfaces.msg import FullState
        from crazyflie_interfaces.srv import GoTo, Land, Takeoff

        super().__init__(name, **common)
        self.controller, self.sag, self.mode = controller, sag, "PLANNED"
        self.plan = "IDLE" if self._body.grounded else "FLYING"
        x, y, z = self._body.position
        self._wanted = self._start = self._goal = x, y, z + sag * (self.plan == "FLYING")
        self._began, self._duration = self._time, 1.0
        self.create_subscription(FullState, f"/{name}/cmd_full_state", self._on_command, 10)
        self.create_service(GoTo, f"/{name}/go_to", self._on_go_to)
        self.create_service(Takeoff, f"/{name}/takeoff", self._on_takeoff)
        self.create_service(Land, f"/{name}/land", self._on_land)

    def land(self, height=0.0, duration=6.0):
        with self._now():
            self._follow(self.plan != "LANDING", "LANDING", height, duration)

    def _follow(self, granted, plan, height, duration):
        self.mode = "PLANNED"
        if granted:
            self.plan, self._start, self._goal = plan, self._wanted, (*self._wanted[:2], height)
            self._began, self._duration = self._time, duration

    def _on_takeoff(self, request, response):
        with self._now():
            self._follow(self.plan == "IDLE", "FLYING", request.height, _seconds(request))
        return response

    def _on_land(self, request, response):
        self.land(request.height, _seconds(request))
        return response

    def _on_command(self, goal):
        with self._now():
            self.mode, self._wanted = "STREAMED", xyz(goal.pose.position)
            self._receive(xyz(goal.twist.linear), goal.twist.angular.z, goal.header.frame_id, goal)

    def _on_go_to(self, request, response):
        self._body.crashed |= self.mode == "STREAMED"
        return response

    def _control(self):
        x, y, z = self._measure()[0]
        if self.mode == "STREAMED":
            position = x, y, z + self.sag
            return follow_full_state(self.controller, self._setpoint, position, self._body.yaw)
        if self.plan != "IDLE":
            share = (self._time - self._began) / self._duration
            self._wanted = planned(self._start, self._goal, share)
            self.plan = "IDLE" if self.plan == "LANDING" and share >= 1 else self.plan
        if self.plan == "IDLE" and self._body.grounded:
            return ZERO, 0.0
        weight = self.sag + 0.02 * (self.plan != "FLYING")  # a lag alone would never arrive
        return [3.0 * (w - p) for w, p in zip(self._wanted, (x, y, z + weight), strict=True)], 0.0


def _seconds(request):
    return request.duration.sec + request.duration.nanosec * 1e-9
