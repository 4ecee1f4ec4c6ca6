"""The detector node: turns what a camera's software publishes into an agent's measurements."""

from collections.abc import Mapping
from math import inf
from typing import Any

from sensor_msgs.msg import Imu

from formation_ctrl.errors import InputError
from formation_ctrl.estimation.frames import rotation_of
from formation_ctrl.estimation.mount import Mount
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_vector, seconds
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import TIMEOUT
from formation_ctrl.ros.nodes.sensor_publishers import DISCOVERY_PERIOD, NeighborPublishers
from formation_ctrl.ros.parameters import Spec
from formation_ctrl.ros.stacks._packages import import_messages

_SPECS = (
    Spec("source", str, "tf", "tags on /tf, or a Detection3DArray", choices=("tf", "detections")),
    Spec("topic", str, "detections", "where the Detection3DArray comes"),
    Spec("camera_frame", str, "camera", "the parent of its own tags on /tf"),
    Spec("team", str, (), "the agents that it may see"),
    Spec("tags", str, (), "the frame or id of each; none: their names"),
    Spec("mount", float, (0.0,) * 6, "m and rad; the camera's x, y, z, roll, pitch and yaw"),
    Spec("optical", bool, True, "the camera's frame has z ahead and y down"),
    TIMEOUT,
)
_TF_DEPTH = 100  # all broadcasters share the topic
_SILENCE = 5.0  # s


class DetectorNode(TeamNode):
    """Serves `neighbors/<b>` in the vehicle's heading frame, with the stamp of the image."""

    def __init__(self, **options: Any) -> None:
        super().__init__("detector", _SPECS, **options)
        values = self.values
        team, tags = values["team"], values["tags"] or values["team"]
        if not team or len(set(tags)) != len(team):
            raise InputError("parameters team and tags: list the agents, with one tag for each")
        if len(values["mount"]) != 6:
            raise InputError("parameter mount: needs x, y, z, roll, pitch and yaw")
        self._names = {tag.lstrip("/"): name for tag, name in zip(tags, team, strict=True)}
        self._mount = Mount(values["mount"], values["optical"])
        self._neighbors = NeighborPublishers(self, [self.agent], team, [])
        self._seen_at = self._untilted_at = -inf
        self.add_timer(DISCOVERY_PERIOD, self._neighbors.discover)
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
        if now - self._untilted_at < _SILENCE:
            cure = "check that it comes, and is stamped on the camera's clock"
            return (
                ERROR,
                f"sightings are dropped, as {attitude} has nothing of their time; {cure}",
                {},
            )
        if now - self._seen_at > _SILENCE:
            return WARN, f"no tag of the team is seen on {self._source.topic_name}", {}
        if not self._mount.knows_tilt:
            return WARN, f"detecting; nothing on {attitude}, so the camera is taken to be level", {}
        return OK, "detecting", {}

    def _on_attitude(self, message: Imu) -> None:
        if (attitude := rotation_of(message.orientation)) is not None:
            self._mount.add_attitude(seconds(message.header.stamp), attitude)

    def _on_transforms(self, message: Any) -> None:
        for tag in message.transforms:  # other vehicles' cameras see the same tags
            if tag.header.frame_id.lstrip("/") == self.values["camera_frame"].lstrip("/"):
                self._sighted(tag.child_frame_id, tag.transform.translation, tag.header.stamp)

    def _on_detections(self, message: Any) -> None:
        for found in message.detections:
            best = max(found.results, key=lambda result: result.hypothesis.score, default=None)
            tag, centre = found.id, found.bbox.center.position
            if best and tag not in self._names:
                tag = best.hypothesis.class_id
            if best and not (centre.x or centre.y or centre.z):
                centre = best.pose.pose.position
            stamp = found.header.stamp if seconds(found.header.stamp) else message.header.stamp
            self._sighted(tag, centre, stamp)

    def _sighted(self, tag: str, position: Any, stamp: Any) -> None:
        name, point = self._names.get(tag.lstrip("/")), read_vector(position)
        if name is None or point is None or not point.norm():
            return
        self._seen_at = self.now()
        offset = self._mount.levelled(point.array(), seconds(stamp), self.values["timeout"])
        if offset is None:
            self._untilted_at = self._seen_at
        elif (self.agent, name) in self._neighbors.edges:
            self._neighbors.publish((self.agent, name), stamp, offset)
