"""Name the formats that are known but not read, and say how to get points out of each."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

from formation_ctrl.errors import InputError

SAVE_AS_TEXT = "save it as UTF-8 text (in a spreadsheet: Save As, CSV)"
ONE_FRAME = "a shape is one frame, with a row of name,x,y,z for each drone"

_AS_TABLE = "write the points to a CSV file with the header x,y,z"
_AS_VERTICES = "export the vertices as .obj or .xyz, with z up"
_IN_METRES = "convert one position for each drone to metres, in a CSV file with the header x,y,z"
_SHOW = ("a drone show, which holds trajectories", f"{ONE_FRAME}: export that as CSV")
_LOG = ("a flight log, which holds trajectories", f"{ONE_FRAME}: export that as CSV")

_BY_SIGNATURE = {
    b"\xd0\xcf\x11\xe0": ("an Excel workbook (.xls), not plain text", SAVE_AS_TEXT),
    b"\x1f\x8b": ("a gzip archive, not plain text", "unpack it first"),
    b"%PDF-": ("a PDF document, not plain text", SAVE_AS_TEXT),
    b"{\\rtf": ("a rich text document, not plain text", SAVE_AS_TEXT),
    b"\x89PNG": ("a picture", _AS_TABLE),
    b"\xff\xd8\xff": ("a picture", _AS_TABLE),
    b"\x93NUMPY": ("a NumPy array", "save it with numpy.savetxt, one point to a row"),
    b"MATLAB 5.0": ("a MATLAB file", "save the points with writematrix, one to a row"),
    b"MATLAB 7.3": ("a MATLAB file", "save the points with writematrix, one to a row"),
    b"ply\n": ("a PLY mesh or point cloud", _AS_VERTICES),
    b"ply\r": ("a PLY mesh or point cloud", _AS_VERTICES),
    b"# .PCD": ("a PCD point cloud", _AS_VERTICES),
    b"#ROSBAG": _LOG,
    b"\x89MCAP": _LOG,
    b"ULog\x01": _LOG,
    b"QGC WPL": ("the mission of one vehicle", _IN_METRES),
    b"<?xml": ("an XML document", _AS_TABLE),
}
_BY_SUFFIX = {
    suffix: entry
    for suffixes, entry in {
        ".stl .blend .fbx .dae .glb .gltf .3ds .off": ("a 3D model", _AS_VERTICES),
        ".dxf .dwg .step .stp .svg": ("a drawing", _AS_VERTICES),
        ".las .laz .e57 .pcd .ply": ("a point cloud", _AS_VERTICES),
        ".kml .kmz .gpx .geojson": ("a map in degrees of latitude and longitude", _IN_METRES),
        ".plan .waypoints": ("the mission of one vehicle", _IN_METRES),
        ".npz": ("a NumPy archive", "save the points with numpy.savetxt, one to a row"),
        ".skyc .skyb": _SHOW,
        ".db3 .tlog": _LOG,
    }.items()
    for suffix in suffixes.split()
}


def refuse_foreign(path: Path, data: bytes) -> None:
    """Raise `InputError` if the first bytes show a format that is not read."""
    if data.startswith(b"PK\x03\x04"):
        _refuse(path, *(_BY_SUFFIX.get(path.suffix.lower()) or _kind_of_zip(data)))
    for signature, entry in _BY_SIGNATURE.items():
        if data.startswith(signature):
            by_name = _BY_SUFFIX.get(path.suffix.lower()) if signature == b"<?xml" else None
            _refuse(path, *(by_name or entry))
    if entry_by_name := _BY_SUFFIX.get(path.suffix.lower()):
        _refuse(path, f"{entry_by_name[0]} ({path.suffix.lower()})", entry_by_name[1])


def refuse_ros_parameters(path: Path, document: Any) -> None:
    """Raise `InputError` if parsed YAML is laid out as ROS 2 parameters."""
    if _has_ros_parameters(document):
        raise InputError(
            f"{path}: a scenario is not a ROS parameter file; remove the node's name and "
            "'ros__parameters', so that 'formation:' is at the top level, and pass the file as "
            "scenario:=FILE"
        )


def _has_ros_parameters(value: Any) -> bool:
    return isinstance(value, Mapping) and (
        "ros__parameters" in value or any(map(_has_ros_parameters, value.values()))
    )


def _kind_of_zip(data: bytes) -> tuple[str, str]:
    """Judge by the names inside. Nothing is unpacked."""
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return "a workbook (.xlsx, .ods) or zip archive, not plain text", SAVE_AS_TEXT
    if {"[Content_Types].xml", "content.xml"} & set(names):
        return "a workbook (.xlsx, .ods), not plain text", SAVE_AS_TEXT
    tables = [name for name in names if name.lower().endswith(".csv") and "__MACOSX" not in name]
    if len(tables) > 1 or "show.json" in names:
        return "a zipped show, which holds a trajectory for each drone", _SHOW[1]
    return "a zip archive, not plain text", "unpack it first"


def _refuse(path: Path, kind: str, cure: str) -> NoReturn:
    raise InputError(f"{path}: this is {kind}; {cure}")
