"""Topic and node names. Those without a leading slash are within an agent's namespace."""

COMMAND = "cmd_vel"
NOMINAL_COMMAND = "cmd_vel_raw"  # the agent's command on its way to the guard
NEIGHBORS = "neighbors"
NEARBY = "nearby"
SIGHTINGS = "sightings"  # in place of that, from a camera
ODOMETRY = "odom"
CLOUD = "obstacles"
SCAN = "scan"
ATTITUDE = "formation_attitude"
REFERENCE = "reference_vel"
ENABLE = "enable"
ORDER = "mission_vel"  # the mission's velocity for one vehicle, in the world frame
BRIDGE_ENGAGE = "bridge/engage"
BRIDGE_TAKE_OFF = "bridge/take_off"
BRIDGE_LAND = "bridge/land"

# With outside vehicles, whose own topics may have the plain names.
SPARE_COMMAND = "formation_cmd_vel"
SPARE_ODOMETRY = "formation_odom"

TEAM_NAMESPACE = "/formation"
MEMBERS = "/formation/members"
OBSTACLES = "/formation/obstacles"
SIMULATOR_ENGAGE = "/formation/engage"
COMMANDER = "/formation/commander"  # whoever has just begun to fly steps
STEP = "/formation/step"  # what a mission does, in words
SIMULATOR = "/formation/simulator"
DATUM = "/formation/datum"
ERROR = "/formation/error"
COMMANDS = "/formation/commands"  # what was asked of each vehicle and sent, for the record
TURN_RATE = "/formation/turn_rate"  # for the first follower of a team that turns
GOAL = "/goal_pose"
MARKERS = "/formation/markers"
DIAGNOSTICS = "/diagnostics"

WORLD_FRAME = "map"


def own_frame(agent: str) -> str:
    """The frame_id of an agent's own frame."""
    return f"{agent}/formation"
