"""The keys of the `sensor` section that say what real drivers publish."""

import re
from collections.abc import Mapping

from formation_ctrl.control.settings import Triple
from formation_ctrl.scenario.model import Detector, Rangefinder, Tag
from formation_ctrl.scenario.schema.fields import Field

_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def read_detector(field: Field, index: Mapping[str, int]) -> Detector:
    """Read `sensor.detector`."""
    field.only("source", "topic", "camera_frame", "tags", "offset", "mount", "optical", "y_up")
    usual, listed = Detector(), field["tags"]
    entries = listed.for_everyone(index) if listed.is_mapping else [listed] * len(index)
    offset = _offset(field["offset"], (0.0, 0.0, 0.0))
    tags = [
        Tag(label.replace("{b}", name), name, own)
        for name, entry in zip(index, entries, strict=True)
        for label, own in _tags_of_one(entry, offset)
    ]
    labels = [tag.label.lstrip("/") for tag in tags]
    for label in (label for at, label in enumerate(labels) if label in labels[:at]):
        raise listed.error(
            f"gives two agents one tag, or lists it twice: {label}; put {{b}} in it, or write "
            "{name: tag} for each"
        )
    return Detector(
        source=field["source"].choice(("tf", "detections"), usual.source),
        topic=field["topic"].text() if field["topic"] else usual.topic,
        camera_frame=field["camera_frame"].text() if field["camera_frame"] else usual.camera_frame,
        tags=tuple(tags),
        mount=_mount(field["mount"]) or usual.mount,
        optical=field["optical"].flag(usual.optical),
        y_up=field["y_up"].flag(usual.y_up),
    )


def read_rangefinders(field: Field) -> tuple[Rangefinder, ...]:
    """Read `sensor.rangefinders`."""
    sensors: list[Rangefinder] = []
    for entry in field.entries("[{scan: TOPIC}, {cloud: TOPIC}]") if field else ():
        entry.only("scan", "cloud", "mount", "optical", "body_radius")
        if bool(entry["scan"]) == bool(entry["cloud"]):
            raise entry.error("needs one topic; write either scan: TOPIC or cloud: TOPIC")
        kind = "scan" if entry["scan"] else "cloud"
        topic = entry[kind].text()
        if not _TOPIC.fullmatch(topic.replace("{a}", "a")):
            raise entry[kind].error("is no topic name; write one such as /{a}/scan, in quotes")
        if topic.startswith("/") and "{a}" not in topic:
            raise entry[kind].error("would be one sensor for every vehicle; put {a} in it")
        if topic in [each.topic for each in sensors]:
            raise entry[kind].error("is listed twice; remove one")
        axes = "optical" if entry["optical"].flag(False) else "ahead" if entry["optical"] else ""
        radius = entry["body_radius"].number(0.0, positive=True)
        sensors.append(Rangefinder(kind, topic, _mount(entry["mount"]), axes, radius))
    return tuple(sensors)


def _tags_of_one(field: Field, offset: Triple) -> list[tuple[str, Triple]]:
    if field.is_mapping:
        tags = [(str(label), _offset(entry, offset)) for label, entry in field.items()]
    elif field.is_list:
        tags = [(entry.text(), offset) for entry in field.entries("")]
    else:
        tags = [(field.text() if field else "{b}", offset)]
    if not tags:
        raise field.error("has no tag; list one or more")
    return tags


def _offset(field: Field, default: Triple) -> Triple:
    if not field.is_list:
        return (0.0, 0.0, field.number()) if field else default
    if len(field.value) != 3:
        raise field.error("write [right, down, behind] in metres, or one number for behind")
    return field.point()


def _mount(field: Field) -> tuple[float, ...]:
    if not field:
        return ()
    form = "[x, y, z] or [x, y, z, roll, pitch, yaw]"
    mount = [entry.number() for entry in field.entries(form)]
    if len(mount) not in (3, 6) or max(map(abs, mount[3:]), default=0) > 7:
        raise field.error(f"write {form}, in metres and radians")
    return (*mount, 0.0, 0.0, 0.0)[:6]
