"""The top level of a scenario, from a file of any kind that is read, or from a mapping."""

import os
from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.scenario.files.dialect import CLOUD_SUFFIXES
from formation_ctrl.scenario.files.examples import example_names, locate
from formation_ctrl.scenario.files.formats import refuse_ros_parameters
from formation_ctrl.scenario.files.point_lists import YAML_SUFFIXES, holds_points
from formation_ctrl.scenario.files.text import quoted
from formation_ctrl.scenario.files.yaml_file import load_yaml
from formation_ctrl.scenario.model import FORMAT_VERSION
from formation_ctrl.scenario.schema.fields import Field, suggestion
from formation_ctrl.scenario.schema.keys import KEYS, SECTIONS, home_of

_POINT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods", ".obj", *CLOUD_SUFFIXES)


class _Implied(Field):
    """Part of the scenario that a bare file of points stands for. Its keys are not the user's."""

    @property
    def where(self) -> str:
        """The file alone."""
        return str(self.source)


def read_root(source: str | PathLike[str] | Mapping[str, Any]) -> Field:
    """Return the sections of a scenario. A file of points becomes a scenario with that shape."""
    if isinstance(source, Mapping):
        root = Field(as_parsed(source), Path("scenario"))
    else:
        path = locate(Path(source))
        if not os.path.exists(path) and not path.suffix and len(path.parts) == 1:
            cure = suggestion(path.name, example_names())
            raise InputError(f"{path}: no such file, nor an example of that name; {cure}")
        implied = _Implied({"formation": {"file": f"./{path.name}"}}, path)
        if path.suffix.lower() in _POINT_SUFFIXES:
            return implied
        root = Field(load_yaml(path), path)
        refuse_ros_parameters(path, root.value)
        has_sections = root.is_mapping and set(root.value) & {"version", *KEYS}
        if not has_sections and path.suffix.lower() in YAML_SUFFIXES and holds_points(root.value):
            return implied
    if not root.is_mapping:
        raise root.error(
            "is not a scenario; write a 'formation:' section, or name a file of points .csv"
        )
    version = root["version"].whole(FORMAT_VERSION, least=1, most=10**6)
    if version > FORMAT_VERSION:
        raise root["version"].error(
            f"{version} is newer than {FORMAT_VERSION}, which this release reads; upgrade "
            "formation_ctrl"
        )
    if root.value and not any(map(_could_be_ours, root.value)):
        first = quoted(next(iter(root.value)))
        raise root.error(
            f"is not a scenario or a list of points: it starts with {first}; copy the points "
            "under 'formation: {points: ...}', or to a CSV file with the header x,y,z"
        )
    return root.only(*SECTIONS)


def _could_be_ours(key: str) -> bool:
    """A misspelt or misplaced key gets a better message of its own."""
    return bool(home_of(key) or get_close_matches(key.lower(), SECTIONS, cutoff=0.75))


def as_parsed(value: Any) -> Any:
    """Python values as `load_yaml` would return them."""
    if isinstance(value, Mapping):
        return {str(key): as_parsed(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [as_parsed(entry) for entry in value]
    return None if value is None else str(value)
