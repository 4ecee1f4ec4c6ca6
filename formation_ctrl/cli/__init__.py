"""The `formation-ctrl` command."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from formation_ctrl.cli.arguments import parser
from formation_ctrl.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done (and formed, where measured), 1 not formed or failed, 2 bad input."""
    options = parser().parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name from a file may not fit its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    module = import_module(f"formation_ctrl.cli.{options.module}")
    try:
        status = int(getattr(module, options.command.replace("-", "_"))(options))
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
