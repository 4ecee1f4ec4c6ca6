"""Start a team: one process per agent, with the simulator or the bridges, and the monitor."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from formation_ctrl.ros.launch.actions import team_actions
from launch import LaunchDescription

ARGUMENTS = {
    "scenario": ("octahedron", "A scenario (YAML), a file of points (CSV), or an example's name"),
    "rviz": ("false", "Open RViz on the team"),
    "view": ("false", "Show the team in a web browser; needs viser"),
    "view_at": ("", "Serve that page at HOST:PORT, instead of 127.0.0.1:8080"),
    "agents": ("", "Start only these agents, as a,b"),
    "agents_only": ("false", "Start no simulator, bridge or monitor"),
    "processes": ("0", "Pack the agents into this many processes; 0 gives each its own"),
    "discovery": ("auto", "localhost, subnet, or auto: localhost unless there are vehicles"),
    "use_sim_time": ("false", "Follow /clock, as with Gazebo"),
    "out": ("", "Record the run in this CSV file"),
}


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the team once their values are known."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=team_actions)])
