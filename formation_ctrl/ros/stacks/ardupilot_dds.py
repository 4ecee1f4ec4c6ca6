"""ArduCopter on its own DDS client."""

from formation_ctrl.ros.stacks.base import Stack
from formation_ctrl.scenario.vehicle_interface import VehicleInterface


class ArduPilotDds(Stack):
    """Obeys east-north-up velocities in GUIDED mode, where even a zero ends a take-off."""

    defaults = VehicleInterface(
        pose_topic="/ap/v{id}/pose/filtered",
        command_topic="/ap/v{id}/cmd_vel",
        command_type="TwistStamped",
        command_frame="world",
        gps_topic="/ap/v{id}/navsat",
    )
    own_origins = True


PLUGIN = ArduPilotDds
