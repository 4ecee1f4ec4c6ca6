"""Following the team's clock, which may be a simulator's and stand still."""

from collections.abc import Sequence

from rclpy.parameter import Parameter

from formation_ctrl.ros.remote import ANSWER_TIME, Remote, TeamError


def take_the_bridges_clock(remote: Remote, bridges: Sequence[str]) -> None:
    """Judge times as these nodes do. Raises TeamError if their clock does not run."""
    node = remote.node
    answers = remote.get_parameters(bridges[:1], ["use_sim_time"])
    if not any(values["use_sim_time"] for values in answers.values()):
        return
    node.set_parameters([Parameter("use_sim_time", value=True)])
    node.simulated_time = True
    if not remote.wait_until(node.now, ANSWER_TIME):
        raise TeamError(
            "the team follows /clock, which is silent; start the simulator, or start the team "
            "without --use-sim-time"
        )
    first = node.now()
    if not remote.wait_until(lambda: node.now() != first, ANSWER_TIME):
        raise TeamError("/clock has stopped, and the team follows it; let the simulator run")
