"""Importing the message packages that only some stacks and trackers need."""

from importlib import import_module
from typing import Any

from formation_ctrl.errors import InputError

_CURES = {
    "crazyflie_interfaces": "source the Crazyswarm2 workspace first",
}


def import_messages(module: str) -> Any:
    """A module such as `px4_msgs.msg`. Raises InputError, with the cure, if it is missing."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"the package {package} is needed; {_CURES[package]}") from None


def optional_messages(module: str) -> Any:
    """The module, or None if it is missing."""
    try:
        return import_module(module)
    except ImportError:
        return None
