"""How each vehicle stack is talked to, as data. `{a}` is an agent's name and `{id}` its id."""

from dataclasses import dataclass

VEHICLE_KEYS = (
    *("profile", "autopilot", "origins", "ids", "pose_topic", "pose_type"),
    *("command_topic", "command_type", "command_frame", "frame_id", "idle", "gps_topic"),
)
POSE_TYPES = ("PoseStamped", "Odometry")
COMMAND_TYPES = ("Twist", "TwistStamped", "VelocityWorld")
COMMAND_FRAMES = ("world", "heading", "body")
IDLE_MODES = ("silent", "zeros")
HANDOVERS = ("none", "aerostack2", "crazyswarm2")


@dataclass(frozen=True)
class VehicleInterface:
    """The way to one vehicle."""

    pose_topic: str = "/{a}/pose"
    pose_type: str = "PoseStamped"
    command_topic: str = "/{a}/cmd_vel"
    command_type: str = "Twist"
    command_frame: str = "heading"
    frame_id: str = "map"  # written into stamped commands
    idle: str = "silent"  # what is sent while the team is not engaged
    handover: str = "none"  # the stack whose services are called to take and return control
    gps_topic: str = ""
    use_gps: bool = False
    origin: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)  # x, y, z and yaw


PROFILES = {
    "generic": VehicleInterface(),
    "mavros": VehicleInterface(
        pose_topic="/{a}/mavros/local_position/pose",
        command_topic="/{a}/mavros/setpoint_velocity/cmd_vel",
        command_type="TwistStamped",
        command_frame="world",
        idle="zeros",  # PX4 enters offboard mode only while setpoints stream
        gps_topic="/{a}/mavros/global_position/global",
    ),
    "ardupilot_dds": VehicleInterface(
        pose_topic="/ap/v{id}/pose/filtered",
        command_topic="/ap/v{id}/cmd_vel",
        command_type="TwistStamped",
        command_frame="world",
        gps_topic="/ap/v{id}/navsat",
    ),
    "aerostack2": VehicleInterface(
        pose_topic="/{a}/self_localization/pose",
        command_topic="/{a}/motion_reference/twist",
        command_type="TwistStamped",
        command_frame="world",
        frame_id="earth",
        handover="aerostack2",
        gps_topic="/{a}/sensor_measurements/gps",
    ),
    "gazebo": VehicleInterface(
        pose_topic="/model/{a}/odometry",
        pose_type="Odometry",
        command_topic="/{a}/gazebo/command/twist",
        command_frame="body",
    ),
    "crazyswarm2": VehicleInterface(
        command_topic="/{a}/cmd_velocity_world",
        command_type="VelocityWorld",
        command_frame="world",
        frame_id="world",
        handover="crazyswarm2",
    ),
}

# Each of these vehicles counts from its own starting point, so a team needs `origins`.
OWN_ORIGIN_PROFILES = ("mavros", "ardupilot_dds")
