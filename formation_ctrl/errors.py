"""The one exception that bad input raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the cure."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put `source`, unless it is None, before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if source is None:
            raise
        raise InputError(f"{source}: {error}") from None


class StepError(RuntimeError):
    """A step of a mission was refused, or could not be finished. The message says why."""
