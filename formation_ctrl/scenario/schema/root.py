"""The top level of a scenario, from a file of any kind that is read, or from a mapping."""

import os
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.scenario.files.examples import example_names, locate
from formation_ctrl.scenario.files.yaml_file import load_yaml
from formation_ctrl.scenario.model import FORMAT_VERSION
from formation_ctrl.scenario.schema.fields import Field, suggestion
from formation_ctrl.scenario.schema.keys import SECTIONS

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xls", ".ods")


def read_root(source: str | PathLike[str] | Mapping[str, Any]) -> Field:
    if isinstance(source, Mapping):
        root = Field(_as_parsed(source), Path("scenario"))
    else:
        path = locate(Path(source))
        if not os.path.exists(path) and not path.suffix and len(path.parts) == 1:
            cure = suggestion(path.name, example_names())
            raise InputError(f"{path}: no such file, nor an example of that name; {cure}")
        if path.suffix.lower() in _TABLE_SUFFIXES:
            return Field({"formation": {"file": f"./{path.name}"}}, path)
        root = Field(load_yaml(path), path)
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
    return root.only(*SECTIONS)


def _as_parsed(value: Any) -> Any:
    """Python values as `load_yaml` would return them."""
    if isinstance(value, Mapping):
        return {str(key): _as_parsed(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_as_parsed(entry) for entry in value]
    return None if value is None else str(value)
