"""The topics through which a simulator or a bridge plays an agent's sensors."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, Pose, PoseArray
from sensor_msgs.msg import MultiDOFJointState

from formation_ctrl.ros import names
from formation_ctrl.ros.messages import sightings, write_vector
from formation_ctrl.ros.node import TeamNode
from formation_ctrl.vector import Array

DISCOVERY_PERIOD = 0.5  # s
_IDLE_LOOKS = 10  # without a subscriber, after which a topic outside the plan is closed
_TOPIC = re.compile(rf"/(\w+)/{names.NEIGHBORS}/(\w+)")

Edge = tuple[str, str]


class NeighborPublishers:
    """Serves `/a/neighbors/b` for the planned edges, and for any other that someone subscribes to.

    Like a real sensor, it need not be told when an agent turns to a stand-in or takes a new shape.
    """

    def __init__(
        self,
        node: TeamNode,
        observers: Collection[str],
        team: Collection[str],
        planned: Iterable[Edge],
    ) -> None:
        self._node, self._observers, self._team = node, set(observers), set(team)
        self._outlets: dict[Edge, tuple[Any, PointStamped]] = {}
        self._idle: dict[Edge, int] = {}
        for edge in planned:
            self._open(edge)

    @property
    def edges(self) -> list[Edge]:
        """The observer and the target of each topic that is served."""
        return list(self._outlets)

    def discover(self) -> None:
        """Open the topics that have got a subscriber, and close those that have long had none."""
        for edge, looks in list(self._idle.items()):
            publisher = self._outlets[edge][0]
            self._idle[edge] = 0 if publisher.get_subscription_count() else looks + 1
            if self._idle[edge] > _IDLE_LOOKS:
                self._node.destroy_publisher(publisher)
                del self._outlets[edge], self._idle[edge]
        for topic, _ in self._node.get_topic_names_and_types():
            if (match := _TOPIC.fullmatch(topic)) and (
                edge := (match[1], match[2])
            ) not in self._outlets:
                ours = edge[0] in self._observers and edge[1] in self._team
                if ours and self._node.count_subscribers(topic):
                    self._open(edge)
                    self._idle[edge] = 0

    def publish(self, edge: Edge, stamp: Any, offset: Any) -> None:
        """Send one relative position, in metres in the observer's frame."""
        publisher, message = self._outlets[edge]
        message.header.stamp = stamp
        write_vector(message.point, offset)
        publisher.publish(message)

    def _open(self, edge: Edge) -> None:
        message = PointStamped()
        message.header.frame_id = names.own_frame(edge[0])
        topic = f"/{edge[0]}/{names.NEIGHBORS}/{edge[1]}"
        self._outlets[edge] = self._node.add_publisher(PointStamped, topic), message


def nearby_message(stamp: Any, agent: str, offsets: Array) -> PoseArray:
    """A guard's scan, from the rows of `offsets` that are not NaN."""
    message = PoseArray()
    message.header.stamp, message.header.frame_id = stamp, names.own_frame(agent)
    for offset in offsets.tolist():
        if offset[0] == offset[0]:
            message.poses.append(Pose())
            write_vector(message.poses[-1].position, offset)
    return message


def sightings_message(stamp: Any, frame: str, seen: Mapping[str, Array]) -> MultiDOFJointState:
    """All that a camera finds of the team, for a guard that has no other sensor."""
    message = sightings(stamp, list(seen), np.reshape(list(seen.values()), (-1, 3)))
    message.header.frame_id = frame
    return message
