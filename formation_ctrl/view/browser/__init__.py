"""The page in a web browser, live or as a replay. It needs the extra `view`."""

from importlib.util import find_spec

from formation_ctrl.errors import InputError


def need_viser(flag: str) -> None:
    """Raise `InputError`, naming `flag`, unless the library that draws the page is installed."""
    if find_spec("viser") is None:
        raise InputError(
            f"{flag} needs viser; install this package with its extra `view`, or run: "
            "pip install viser"
        )
