"""The files that ship with the package."""

import os
from pathlib import Path


def config_folder() -> Path:
    """Where the examples are: in a checkout, or under the prefix of a pip or colcon install."""
    package = Path(__file__).absolute().parents[2]
    if (package.parent / "package.xml").is_file():
        return package.parent / "config"
    for start in (package, package.resolve()):
        for prefix in start.parents:
            if (folder := prefix / "share" / "formation_ctrl" / "config").is_dir():
                return folder
    return package.resolve().parent / "config"


def example_names() -> list[str]:
    """Return the names by which the shipped scenarios can be run."""
    return sorted(path.stem for path in config_folder().glob("*.yaml"))


def locate(path: str | Path) -> Path:
    """The user's own file if there is one, else the shipped example of that name."""
    path = Path(os.path.expanduser(path))
    if not os.path.isfile(path) and str(path) in example_names():
        return config_folder() / f"{path}.yaml"
    return path
