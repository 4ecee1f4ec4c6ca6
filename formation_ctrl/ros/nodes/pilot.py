"""The pilot node: steers the leader by its odometry, so that no agent needs a world position."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.control.morph import MorphingArray
from formation_ctrl.control.route import Route, RouteFollower
from formation_ctrl.control.settings import ACCELERATION
from formation_ctrl.dynamics import Dynamics
from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import agent_frame
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import (
    TWISTS,
    read_command,
    read_sightings,
    read_vector,
    seconds,
    write_vector,
)
from formation_ctrl.ros.node import OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import (
    DIMENSIONS,
    DYNAMICS,
    FRAME,
    MORPH_TIME,
    TIMEOUT,
    read_dynamics,
)
from formation_ctrl.ros.parameters import Spec, triples
from formation_ctrl.vector import Array, Vec

_SPECS = (
    Spec("waypoints", float, (), "m; x, y, z of each, in the frame of the odometry"),
    Spec("speed", float, 0.5, "m/s", positive=True),
    Spec("acceleration", float, ACCELERATION, "m/s²", positive=True),
    Spec("team", str, (), "whom to wait for, by the poses that the bridges share", live=True),
    Spec("distances", float, (), "m from the leader to the place of each of those", live=True),
    Spec("gain", float, Route.gain, "1/s at which it steers back on to the route", positive=True),
    replace(FRAME, default="world"),
    MORPH_TIME,
    DYNAMICS,
    DIMENSIONS,
    TIMEOUT,
)
_GOAL_LIFE = 3.0  # s for which a goal outlasts a leader that does not fly
_SETTLING = 4.0  # time constants for which it steers on at a goal
_ECHOES = 50  # of its own messages that may be on their way back to it


class PilotNode(TeamNode):
    """Flies the waypoints, or to a goal, and is idle without either.

    It answers each odometry message. Without those it is silent, and the leader stops.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("pilot", _SPECS, **options)
        values = self.values
        self._route: RouteFollower | None = None
        self._goal: Vec | None = None
        self._left = inf if values["waypoints"] else 0.0  # m of the waypoints
        self._references: Any = None
        self._listeners: list[Any] = []
        self._sent: deque[tuple[float, ...]] = deque(maxlen=_ECHOES)
        self._flying_at = self._under_way_at = -inf
        self._behind = ""
        self._distances = MorphingArray(np.zeros(0))
        self.reconfigure(values)
        if values["waypoints"]:
            self._follow(triples(values, "waypoints", max(len(values["waypoints"]) // 3, 1)))
            self._connect(Twist)
        self.add_subscription(PoseStamped, names.GOAL, self._on_goal)
        self.add_timer(1.0, self._check_goal)
        self.start_reporting()

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        """See `TeamNode.reconfigure`."""
        if len(values["distances"]) != len(values["team"]):
            raise InputError("parameter distances: needs one number for each of team")
        self._rows = {name: row for row, name in enumerate(values["team"])}
        self._members = np.zeros((len(self._rows), 3))
        self._heard_at = np.full(len(self._rows), -inf)
        self._distances.change(np.array(values["distances"]), self.now(), values["morph_time"])

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Whether the route is held up, and how much of it is left."""
        details = {"route_left": f"{self._left:.3f}"}
        if self._route is None:
            return OK, f"waiting for a goal on {names.GOAL}", details
        if self._route.pace[0] < 1:
            return WARN, f"waiting for {self._behind}, which has fallen behind", details
        return OK, "on its route", details

    def stop(self) -> None:
        """See `TeamNode.stop`."""
        if self._references:
            self._publish(np.zeros(3))
            self.flush(self._references)

    def _follow(self, waypoints: Any) -> None:
        values = self.values
        limits = read_dynamics(values) or Dynamics()
        route = Route(
            np.array(waypoints), values["speed"], values["acceleration"], limits, values["gain"]
        )
        self._route = RouteFollower(route, values["timeout"], values["dimensions"] == 2)

    def _connect(self, kind: Any) -> None:
        self._references = self.add_publisher(kind, names.REFERENCE)
        self._listeners = [
            self.add_subscription(Odometry, names.ODOMETRY, self._on_odometry),
            self.add_subscription(TwistStamped, names.COMMAND, self._on_command),
            self.add_subscription(kind, names.REFERENCE, self._on_reference),
        ]
        if count := len(self._rows):
            members = MultiDOFJointState, names.MEMBERS, self._on_members, 2 * count
            self._listeners.append(self.add_subscription(*members))

    def _on_goal(self, message: PoseStamped) -> None:
        goal, frame = read_vector(message.pose.position), message.header.frame_id.lstrip("/")
        if goal is None or frame not in ("", names.WORLD_FRAME):
            wanted = f"a finite point in the frame {names.WORLD_FRAME}"
            self.get_logger().warning(f"the goal on {names.GOAL} is ignored: it is not {wanted}")
            return
        self._goal, self._route, self._left = goal, None, 0.0
        self._flying_at = self._under_way_at = self.now()
        if self._references is None:  # the leader listens to the type that a joystick may send
            heard = self.get_subscriptions_info_by_topic(self.resolve_topic_name(names.REFERENCE))
            own = (each.topic_type for each in heard if each.node_name == "agent")
            self._connect(TWISTS.get(next(own, ""), Twist))

    def _check_goal(self) -> None:
        now = self.now()
        if self._goal is None:
            return
        if abs(now - self._flying_at) > _GOAL_LIFE:
            self.get_logger().warning(
                "the goal is dropped: the leader does not fly, or has no pose"
            )
            self._drop_goal()
        elif now - self._under_way_at > _SETTLING / self.values["gain"] and self._route:
            self._drop_goal()

    def _drop_goal(self) -> None:
        self.destroy_publisher(self._references)
        for listener in self._listeners:
            self.destroy_subscription(listener)
        self._goal = self._route = self._references = None

    def _on_reference(self, message: Any) -> None:
        linear = getattr(message, "twist", message).linear
        if self._goal is not None and (linear.x, linear.y, linear.z) not in self._sent:
            self.get_logger().info("the goal is dropped: the leader is steered by hand")
            self._drop_goal()

    def _on_members(self, message: MultiDOFJointState) -> None:
        for name, position, _ in read_sightings(message):
            if (row := self._rows.get(name)) is not None:
                self._heard_at[row], self._members[row] = self.now(), position.array()

    def _on_command(self, message: TwistStamped) -> None:
        if self._route:
            self._route.hear_leader(go := read_command(message).go, self.now())
            self._flying_at = self.now() if go else self._flying_at

    def _on_odometry(self, message: Odometry) -> None:
        now, position = self.now(), read_vector(message.pose.pose.position)
        frame = agent_frame(self.values["frame"], message.pose.pose.orientation)
        if position is None or frame is None:
            return
        if (goal := self._goal) and self._route is None:  # RViz puts every goal at z = 0
            self._follow([(goal.x, goal.y, goal.z or position.z)])
        if (route := self._route) is None:
            return
        own = position.array()[None]
        if self._rows:
            fresh = np.abs(now - self._heard_at) <= self.values["timeout"]
            distances = np.where(fresh, np.linalg.norm(self._members - own, axis=1), np.nan)
            last = route.hear_team(distances[None], self._distances.at(now))
            self._behind = self.values["team"][last[0]]
        velocity, usable = route.step(own, seconds(message.header.stamp), now)
        if usable[0]:
            self._left = 0.0 if goal else route.left(own)[0]
            self._under_way_at = self._under_way_at if route.is_spent[0] else now
            self._publish(velocity.array()[0] @ frame)

    def _publish(self, velocity: Array) -> None:
        message = self._references.msg_type()
        write_vector(getattr(message, "twist", message).linear, velocity)
        self._sent.append(tuple(velocity.tolist()))
        self._references.publish(message)
