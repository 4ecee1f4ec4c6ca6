"""Turn one folder of .msg, .srv and .action files into a Python package with real type support.

Usage: ``python build_interfaces.py DEFINITIONS OUTPUT``

The wheels ship the rosidl generators but not ament_cmake, so this calls the generators as CMake
would and compiles what they write. It is a script because their template engine takes over
``sys.stdout``.
"""

import json
import os
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import rosidl_adapter
import rosidl_generator_c
import rosidl_generator_py
import rosidl_generator_type_description
import rosidl_typesupport_c
import rosidl_typesupport_fastrtps_c
import rosidl_typesupport_introspection_c

DEPENDENCIES = (
    "action_msgs",
    "builtin_interfaces",
    "geometry_msgs",
    "service_msgs",
    "std_msgs",
    "unique_identifier_msgs",
)
TYPE_SUPPORTS = ("rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c")
RUNTIME = ("rosidl_runtime_c", "rcutils")


def find_prefix():
    """The ROS install or virtual environment that holds the generators' templates."""
    for prefix in [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix]:
        if prefix and Path(prefix, "share/rosidl_generator_c/resource").is_dir():
            return Path(prefix)
    sys.exit("the rosidl generators' templates are not installed")


def generate(definitions, work, python, prefix):
    """Write C and C++ under ``work/<generator>``, and the Python package into ``python``."""
    package = definitions.name
    sources = sorted(definitions.glob("*/*.*"))
    files = [source.relative_to(definitions) for source in sources]
    for file in files:
        rosidl_adapter.convert_to_idl(definitions, package, file, work / "idl")
    idls = [file.with_suffix(".idl") for file in files]
    hashes = work / "rosidl_generator_type_description" / package

    def arguments(generator, output=None):
        output = output or work / generator / package
        templates = prefix / "share" / generator / "resource"
        for template in templates.glob("*visibility_control.h.in"):
            text = template.read_text().replace("@PROJECT_NAME@", package)
            (output / "msg").mkdir(parents=True, exist_ok=True)
            header = output / "msg" / template.stem
            header.write_text(text.replace("@PROJECT_NAME_UPPER@", package.upper()))
        values = {
            "package_name": package,
            "output_dir": str(output),
            "template_dir": str(templates),
            "idl_tuples": [f"{work / 'idl'}:{idl}" for idl in idls],
            "include_paths": [f"{name}:{prefix / 'share' / name}" for name in DEPENDENCIES],
            "type_description_tuples": [
                f"{idl}:{hashes / idl.with_suffix('.json')}" for idl in idls
            ],
            "ros_interface_files": [str(source) for source in sources],
            "target_dependencies": [],
        }
        path = work / f"{generator}.json"
        path.write_text(json.dumps(values))
        return str(path)

    rosidl_generator_type_description.generate_type_hash(
        arguments("rosidl_generator_type_description")
    )
    rosidl_generator_c.generate_c(arguments("rosidl_generator_c"))
    rosidl_typesupport_introspection_c.generate_c(arguments("rosidl_typesupport_introspection_c"))
    rosidl_typesupport_fastrtps_c.generate_typesupport_fastrtps_c(
        arguments("rosidl_typesupport_fastrtps_c")
    )
    rosidl_typesupport_c.generate_c(arguments("rosidl_typesupport_c"), TYPE_SUPPORTS)
    rosidl_generator_py.generate_py(
        arguments("rosidl_generator_py", python), ["rosidl_typesupport_c"]
    )
    (python / "__init__.py").touch()


def compile_all(work, python, prefix):
    """Build the C library, both type supports and the extension module into ``python``."""
    package = python.name
    includes = [
        *(path for path in work.iterdir() if path.is_dir()),
        prefix / "include",
        # Each ROS package keeps its headers in include/<name>/<name>.
        *(path for path in (prefix / "include").iterdir() if (path / path.name).is_dir()),
        sysconfig.get_paths()["include"],
        np.get_include(),
    ]

    def compile_one(source):
        compiler = ["c++", "-std=c++17"] if source.suffix == ".cpp" else ["cc"]
        flags = ["-c", "-fPIC", "-w", *(f"-I{path}" for path in includes)]
        subprocess.run([*compiler, *flags, source, "-o", f"{source}.o"], check=True)
        return f"{source}.o"

    def link(name, folders, libraries):
        sources = [source for folder in folders for source in folder.rglob("*.c")]
        # As one file, since the C++ headers take most of the time.
        if parts := [source for folder in folders for source in folder.rglob("*.cpp")]:
            sources.append(work / f"{name}.cpp")
            sources[-1].write_text("".join(f'#include "{part}"\n' for part in parts))
        with ThreadPoolExecutor(2) as pool:
            objects = list(pool.map(compile_one, sources))
        # rmw opens a type support by its bare name. That finds a library which is already loaded
        # under that soname, so linking them all in spares callers an LD_LIBRARY_PATH.
        flags = [f"-Wl,-soname,{name},--no-as-needed,-rpath,$ORIGIN,-rpath,{prefix / 'lib'}"]
        flags += [f"-L{python}", f"-L{prefix / 'lib'}", *(f"-l{lib}" for lib in libraries)]
        subprocess.run(["c++", "-shared", "-o", python / name, *objects, *flags], check=True)

    def theirs(*generators):
        return [f"{name}__{generator}" for name in DEPENDENCIES for generator in generators]

    core = "rosidl_generator_c"
    link(f"lib{package}__{core}.so", [work / core], [*theirs(core), *RUNTIME])
    common = [f"{package}__{core}", *theirs(core), *RUNTIME]
    for support in TYPE_SUPPORTS:
        libraries = [*common, *theirs(support), support]
        if "fastrtps" in support:
            libraries.append("fastcdr")
        link(f"lib{package}__{support}.so", [work / support], libraries)
    link(
        f"{package}_s__rosidl_typesupport_c.so",
        [work / "rosidl_typesupport_c", python],
        [
            *common,
            *(f"{package}__{support}" for support in TYPE_SUPPORTS),
            *theirs("rosidl_generator_py", "rosidl_typesupport_c"),
            "rosidl_typesupport_c",
        ],
    )


def main(definitions, output):
    prefix, work, python = find_prefix(), output / "work", output / "python" / definitions.name
    generate(definitions, work, python, prefix)
    compile_all(work, python, prefix)


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
