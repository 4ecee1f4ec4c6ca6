"""Finding a law, sensor model, vehicle model or vehicle stack by its name.

A built-in one is a module that sets `PLUGIN`. A user's own is an entry point in the group
`formation_ctrl.<kind>`. So a scenario names a plug-in, and never code to import.
"""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from formation_ctrl.errors import InputError

_BUILT_IN = {
    "laws": "control/laws",
    "sensors": "sim/sensors",
    "vehicles": "sim/vehicles",
    "stacks": "ros/stacks",
}


def plugin_names(kind: str) -> list[str]:
    """Every name that `load_plugin` takes for this kind, the built-in ones first."""
    return list(dict.fromkeys([*built_in_names(kind), *_installed(kind)]))


@cache
def built_in_names(kind: str) -> tuple[str, ...]:
    """The modules of this kind's package, but for `base` and private ones."""
    stems = (path.stem for path in Path(__file__).parent.joinpath(_BUILT_IN[kind]).glob("*.py"))
    return tuple(sorted(stem for stem in stems if stem != "base" and not stem.startswith("_")))


def base_of(kind: str) -> type:
    """The class that plug-ins of this kind derive from."""
    name = {"laws": "Law", "sensors": "SensorModel", "vehicles": "VehicleModel", "stacks": "Stack"}
    return getattr(
        import_module(f"formation_ctrl.{_BUILT_IN[kind].replace('/', '.')}.base"), name[kind]
    )


def load_plugin(kind: str, name: str, base: type) -> Any:
    """The class called `name`, which must derive from `base`. A built-in name always wins."""
    if name in built_in_names(kind):
        return import_module(f"formation_ctrl.{_BUILT_IN[kind].replace('/', '.')}.{name}").PLUGIN
    points = _installed(kind).get(name)
    if not points:
        raise InputError(
            f"{name!r} is not installed; use one of {', '.join(plugin_names(kind))}, or install "
            f"the package that has it in the entry point group formation_ctrl.{kind}"
        )
    if len(points) > 1:
        raise InputError(f"{name!r} is both {' and '.join(points)}; uninstall one of them")
    ((target, point),) = points.items()
    try:
        found = point.load()
    except Exception as error:  # it is somebody else's code, and may fail in any way
        raise InputError(f"{name!r} is {target}, which does not load: {error!r}") from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{name!r} is {target}; derive it from plugins.{base.__name__}")
    return found


def _installed(kind: str) -> dict[str, dict[str, Any]]:
    from importlib.metadata import entry_points  # slow, and built-in names need none of it

    found: dict[str, dict[str, Any]] = {}
    for point in entry_points(group=f"formation_ctrl.{kind}"):
        found.setdefault(point.name, {})[point.value] = point
    return found
