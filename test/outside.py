"""The package that docs/extending.md spells out, installed with pip."""

import functools
import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parent.parent / "docs" / "extending.md"


@functools.cache
def install(base):
    """Return the folder of its files, and the one that it is installed in."""
    source, target = base / "my_lab_source", base / "my_lab_installed"
    (source / "my_lab").mkdir(parents=True)
    (source / "my_lab" / "__init__.py").touch()
    for name, text in re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        (source / name).write_text(text, "utf-8")
    flags = "--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--target", target
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, source], check=True)
    return source, target
