"""Keys whose value is the name of a plug-in."""

from typing import Any

from formation_ctrl.errors import naming
from formation_ctrl.registry import base_of, built_in_names, load_plugin, plugin_names
from formation_ctrl.scenario.schema.fields import Field


def read_plugin_name(field: Field, kind: str, default: str) -> str:
    """The name of a built-in or installed plug-in of this kind."""
    if not field or field.text() in built_in_names(kind):
        return field.choice(built_in_names(kind), default)
    return field.choice(plugin_names(kind), default)


def load_named(field: Field, kind: str, name: str) -> Any:
    """The class of the plug-in that `field` names, so that a broken one is refused at once."""
    with naming(field.where):
        return load_plugin(kind, name, base_of(kind))
