"""The detector node: turns what a camera's software publishes into an agent's measurements."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import hypot, inf
from typing import Any

import numpy as np
from sensor_msgs.msg import Imu, MultiDOFJointState

from formation_ctrl.errors import InputError
from formation_ctrl.estimation.attitudes import Attitudes
from formation_ctrl.estimation.frames import heading_frame, rotation_of
from formation_ctrl.estimation.mount import mount_at
from formation_ctrl.estimation.tags import centre_behind
from formation_ctrl.ros import names
from formation_ctrl.ros.detections import Detection, read_detections, read_transforms
from formation_ctrl.ros.messages import seconds
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import TIMEOUT
from formation_ctrl.ros.nodes.sensor_publishers import (
    DISCOVERY_PERIOD,
    NeighborPublishers,
    sightings_message,
)
from formation_ctrl.ros.parameters import Spec, triples
from formation_ctrl.ros.sensor_log import KEY, SensorLog
from formation_ctrl.ros.stacks._packages import import_messages
from formation_ctrl.vector import Array

_SPECS = (
    Spec("source", str, "tf", "tags on /tf, or a Detection3DArray", choices=("tf", "detections")),
    Spec("topic", str, "detections", "where the Detection3DArray comes"),
    Spec("camera_frame", str, "", "the parent of its own tags on /tf; none: <agent>/camera"),
    Spec("team", str, (), "the agents that it may see"),
    Spec("tags", str, (), "the frame or id of each tag; none: the agents' names"),
    Spec("carriers", str, (), "the agent that carries each tag; none: the team, in order"),
    Spec("offsets", float, (), "m; each tag's centre: right, down and behind its face"),
    Spec("range", float, inf, "m beyond which it refuses a tag", positive=True, unbounded=True),
    Spec("mount", float, (0.0,) * 6, "m and rad; the camera's x, y, z, roll, pitch and yaw"),
    Spec("optical", bool, True, "the camera's frame has z ahead and y down"),
    Spec("y_up", bool, False, "its y is the other way round, as in an OAK's spatial coordinates"),
    TIMEOUT,
)
_TF_DEPTH = 100  # all broadcasters share the topic
_SILENCE = 5.0  # s


class DetectorNode(TeamNode):
    """Serves `neighbors/<b>` in the vehicle's heading frame, with the stamp of the image."""

    def __init__(self, **options: Any) -> None:
        super().__init__("detector", _SPECS, **options)
        values = self.values
        self._tags = _read_tags(values)
        # Not a driver's default, which the same camera on every other vehicle has too.
        self._frame = values["camera_frame"] or f"{self.agent}/camera"
        if len(values["mount"]) != 6:
            raise InputError("parameter mount: needs x, y, z, roll, pitch and yaw")
        self._mount = mount_at(values["mount"], "optical" if values["optical"] else "ahead")
        if values["y_up"]:
            self._mount.rotation[:, 1] *= -1
        self._attitudes, self._log = Attitudes(values["timeout"]), SensorLog()
        self._neighbors = NeighborPublishers(self, [self.agent], values["team"], [])
        self._seen_at = self._untilted_at = self._refused_at = -inf
        self._refusal = ""
        self.add_timer(DISCOVERY_PERIOD, self._neighbors.discover)
        self._sightings = self.add_publisher(MultiDOFJointState, names.SIGHTINGS)
        self.add_timer(values["timeout"] / 10, self._on_timer)
        self.add_subscription(Imu, names.ATTITUDE, self._on_attitude, depth=10)
        if values["source"] == "tf":
            kind = import_messages("tf2_msgs.msg").TFMessage
            self._source = self.add_subscription(kind, "/tf", self._on_transforms, _TF_DEPTH)
        else:
            kind = import_messages("vision_msgs.msg").Detection3DArray
            self._source = self.add_subscription(kind, values["topic"], self._on_detections)
        self.start_reporting()

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Whether it sees anyone, and knows the vehicle's tilt."""
        now, attitude = self.now(), f"/{self.agent}/{names.ATTITUDE}"
        details = {KEY + self._source.topic_name: self._log.summary(now)}
        if now - self._untilted_at < _SILENCE:
            cure = "check that it comes, and is stamped on the camera's clock"
            text = f"sightings are dropped, as {attitude} has nothing of their time; {cure}"
            return ERROR, text, details
        if now - self._refused_at < _SILENCE:
            return WARN, self._refusal, details
        if now - self._seen_at > _SILENCE:
            text = f"no tag of the team is seen on {self._source.topic_name}"
            if self.values["source"] == "tf":
                text += f"; if one is in view, check that its images' frame_id is {self._frame}"
            return WARN, text, details
        if not self._attitudes:
            text = f"detecting; nothing on {attitude}, so the camera is taken to be level"
            return WARN, text, details
        return OK, "detecting", details

    def _on_attitude(self, message: Imu) -> None:
        if (attitude := rotation_of(message.orientation)) is not None:
            self._attitudes.add(seconds(message.header.stamp), attitude)

    def _on_transforms(self, message: Any) -> None:
        if found := read_transforms(message, self._frame):
            self._on_image(found, self._frame)

    def _on_detections(self, message: Any) -> None:
        self._on_image(read_detections(message, self._tags), message.header.frame_id)

    def _on_image(self, found: Sequence[Detection], frame: str) -> None:
        """Each vehicle is at the mean of what its tags say."""
        centres, stamps = defaultdict(list), {}
        for tag in found:
            if (centre := self._centre(tag)) is not None:
                name = self._tags[tag.label][0]
                centres[name].append(centre)
                stamps[name] = tag.stamp
        seen = {name: np.mean(each, axis=0) for name, each in centres.items()}
        self._log.note(self.now(), frame, min((hypot(*at) for at in seen.values()), default=inf))
        for name, offset in seen.items():
            if (self.agent, name) in self._neighbors.edges:
                self._neighbors.publish((self.agent, name), stamps[name], offset)
        if seen:
            self._tell_guard(next(iter(stamps.values())), seen)

    def _on_timer(self) -> None:
        """On /tf, an image without tags leaves no trace, and the guard must not stop for that."""
        now = self.now()
        if self._sightings.get_subscription_count() and now - self._untilted_at > _SILENCE:
            self._tell_guard(self.stamp(), {})

    def _tell_guard(self, stamp: Any, seen: Mapping[str, Array]) -> None:
        self._sightings.publish(sightings_message(stamp, f"{self.agent}/heading", seen))

    def _centre(self, tag: Detection) -> Array | None:
        """That of the tag's vehicle, in the heading frame, unless the tag is of no use."""
        name, offset = self._tags.get(tag.label, (self.agent, np.zeros(3)))
        distance = float(np.linalg.norm(tag.position))
        if name == self.agent or not distance:
            return None
        if distance > self.values["range"]:
            self._refused_at, self._refusal = (
                self.now(),
                f"refused {name}: its tag {tag.label} is seen {distance:.3g} m away, beyond "
                f"sensor.range {self.values['range']:g}; check the tag's size and the units",
            )
            self.get_logger().warning(self._refusal, throttle_duration_sec=_SILENCE)
            return None
        self._seen_at = self.now()
        attitude = self._attitudes.at(seconds(tag.stamp)) if self._attitudes else np.eye(3)
        if attitude is None:
            self._untilted_at = self._seen_at
            return None
        in_body = self._mount.carry(centre_behind(tag.position, tag.rotation, offset))
        return heading_frame(attitude).T @ attitude @ in_body


def _read_tags(values: Mapping[str, Any]) -> dict[str, tuple[str, Array]]:
    """The carrier and the offset of each tag."""
    team = values["team"]
    tags, carriers = values["tags"] or team, values["carriers"] or team
    if not team or not len(set(tags)) == len(tags) == len(carriers) or set(carriers) != set(team):
        raise InputError("parameters team, tags and carriers: list the agents, each with its tags")
    offsets = triples(values, "offsets", len(tags)) if values["offsets"] else [[0] * 3] * len(tags)
    rows = zip(tags, carriers, offsets, strict=True)
    return {tag.lstrip("/"): (name, np.array(offset)) for tag, name, offset in rows}
