"""Real, wire-capable types for the stacks whose interface packages are not installed.

``definitions/`` declares the few types that the fakes use, under the names that their own packages
give them. Those of ``px4_msgs`` have only the fields in use, and the versions of release 1.17.
"""

import fcntl
import functools
import hashlib
import importlib
import importlib.util
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

DEFINITIONS = Path(__file__).parent / "definitions"
BUILDER = Path(__file__).parent / "build_interfaces.py"


class InterfacesUnavailable(unittest.SkipTest):
    """An interface package is neither installed nor buildable. pytest reports it as a skip."""


def require_interfaces(*packages):
    """Make ``packages`` importable here, and return the variables that a child process needs.

    An installed package is used as it is. Any other is built once, into a temporary directory.
    Use the result as ``env={**os.environ, **require_interfaces("crazyflie_interfaces")}``.
    """
    paths = [path for path in map(_provide, packages) if path]
    if not paths:
        return {}
    inherited = os.environ.get("PYTHONPATH")
    return {"PYTHONPATH": os.pathsep.join([*paths, inherited] if inherited else paths)}


@functools.cache
def _provide(package):
    if importlib.util.find_spec(package):
        return None
    path = str(_build(package))
    sys.path.append(path)
    importlib.invalidate_caches()
    return path


def _build(package):
    definitions = DEFINITIONS / package
    if not definitions.is_dir():
        raise ValueError(f"no definitions for {package} in {DEFINITIONS}")
    cache = Path(tempfile.gettempdir(), f"formation_ctrl-interfaces-{os.getuid()}")
    cache.mkdir(mode=0o700, exist_ok=True)
    if cache.lstat().st_uid != os.getuid():
        raise InterfacesUnavailable(f"{cache} belongs to another user: set TMPDIR")
    target = cache / f"{package}-{_fingerprint(definitions)}"
    with open(cache / f"{package}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # test runs may start side by side
        if not target.exists():
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                command = [sys.executable, BUILDER, definitions, scratch]
                result = subprocess.run(command, capture_output=True, text=True)
                if result.returncode:
                    lines = result.stderr.strip().splitlines() or ["no message"]
                    cause = next((line for line in lines if "error:" in line), lines[-1])
                    raise InterfacesUnavailable(
                        f"{package} is not installed, and building it failed (that needs cc, c++, "
                        f"Python's headers and the rosidl generators of Jazzy): {cause}"
                    )
                Path(scratch, "python").rename(target)
    return target


def _fingerprint(definitions):
    """Changes with anything that would make a cached build wrong."""
    rclpy = Path(importlib.util.find_spec("rclpy").origin)
    digest = hashlib.sha256(f"{sys.version} {rclpy} {rclpy.stat().st_mtime_ns}".encode())
    for file in [BUILDER, *sorted(definitions.glob("*/*"))]:
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()[:16]
