"""The command line's grammar."""

from argparse import ArgumentParser, ArgumentTypeError
from math import isfinite
from pathlib import Path

from formation_ctrl import __version__
from formation_ctrl.scenario.files.examples import example_names

_MOST = 1_000_000
_LARGEST_SEED = 2**53  # as for simulation.seed
_EXAMPLES = {
    "check": "check points.csv",
    "simulate": "simulate show --seed 3 --plot show.png",
    "run": "run octahedron --view --out run.csv",
    "fly": "fly mission --view",
    "take-off": "take-off lab.yaml",
    "land": "land lab.yaml",
    "plot": "plot run.csv octahedron --html run.html",
    "identify": "identify run.csv",
    "switch": "switch ring.csv",
    "preflight": "preflight lab.yaml",
    "engage": "engage lab.yaml",
    "release": "release lab.yaml",
}


def parser() -> ArgumentParser:
    """Return the parser of every command. Each sets `module`, where its function is."""
    top = ArgumentParser(
        prog="formation-ctrl",
        description="Fly a team of drones into a 3D shape from relative positions alone.",
        epilog="FILE is a scenario (YAML), a file of points (CSV), or one of the examples: "
        f"{', '.join(example_names())}. Exit status: 0 done and formed, 1 not formed or failed, "
        "2 bad input.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, purpose: str) -> ArgumentParser:
        example = f"example: formation-ctrl {_EXAMPLES[name]}"
        sub = commands.add_parser(
            name, help=purpose, description=purpose, epilog=example, allow_abbrev=False
        )
        sub.set_defaults(module=module)
        if name in ("plot", "identify"):
            sub.add_argument("run", type=Path, metavar="RUN", help="a run saved with --out")
        if name != "identify":
            sub.add_argument("file", type=Path, metavar="FILE", help="scenario, points or example")
        return sub

    check = command("check", "offline", "validate a scenario; print its roles, graph and warnings")
    simulate = command("simulate", "offline", "fly it without ROS, faster than real time")
    run = command("run", "live", "fly it as ROS 2 nodes, as the launch file does")
    fly = command("fly", "fly", "start the nodes, check them, ask, and fly the mission")
    take_off = command("take-off", "fly", "check a running team, and let it take off and hover")
    land = command("land", "fly", "land a running team")
    plot = command("plot", "offline", "draw a saved run (by default, as a PNG beside it)")
    command("identify", "offline", "print a dynamics section that fits a saved run")
    switch = command("switch", "operate", "give a flying team the shape in FILE")
    preflight = command("preflight", "operate", "check the vehicles, without moving them")
    engage = command("engage", "operate", "run those checks, then enable all agents or none")
    command("release", "operate", "stop all agents, and hand the vehicles back")

    for sub in (simulate, run, fly):
        sub.add_argument("--out", type=Path, metavar="CSV", help="save the run")
    for sub in (simulate, run, fly, plot):
        sub.add_argument("--plot", type=Path, metavar="PNG", help="draw it (also PDF or SVG)")
    for sub in (simulate, plot):
        sub.add_argument("--animate", type=Path, metavar="GIF", help="animate it")
        sub.add_argument("--html", type=Path, metavar="PAGE", help="write a replay for a browser")
    plot.add_argument("--agent", metavar="NAME", help="plot this vehicle, with its commands")
    simulate.add_argument(
        "--every", type=_interval, default=0.1, metavar="S", help="seconds between samples (0.1)"
    )
    simulate.add_argument("--seed", type=_seed, metavar="N", help="in place of simulation.seed")
    simulate.add_argument(
        "--duration", type=_interval, metavar="S", help="seconds, in place of simulation.duration"
    )
    simulate.add_argument("--trials", type=_count, metavar="N", help="statistics over N seeds")
    for sub in (check, simulate):
        sub.add_argument("--json", action="store_true", help="print the result as JSON")
    for sub in (run, fly):
        _add_node_flags(sub)
    for sub in (switch, preflight, engage, fly, take_off, land):
        sub.add_argument("--without", default="", metavar="A,B", help="go on without these")
    run.set_defaults(without="")
    fly.add_argument("--yes", action="store_true", help="do not ask first")
    take_off.add_argument("--height", type=_metres, metavar="M", help="by default, the mission's")
    for sub in (engage, fly, take_off):
        sub.add_argument(
            "--force", action="store_true", help="although a plausibility check failed"
        )
    return top


def _add_node_flags(sub: ArgumentParser) -> None:
    sub.add_argument(
        "--duration",
        type=_duration,
        metavar="S",
        help="seconds, or inf (simulation.duration, or else until a mission's end or Ctrl-C)",
    )
    sub.add_argument("--view", action="store_true", help="show the team in a web browser")
    sub.add_argument("--view-at", metavar="HOST:PORT", help="serve that page here (127.0.0.1:8080)")
    sub.add_argument("--agents", default="", metavar="A,B", help="start only these agents")
    sub.add_argument("--agents-only", action="store_true", help="no simulator, bridge or monitor")
    sub.add_argument("--processes", type=_count, default=0, metavar="N", help="pack agents into N")
    sub.add_argument(
        "--discovery",
        choices=("auto", "localhost", "subnet"),
        default="auto",
        help="how far DDS looks (auto: localhost unless the scenario has vehicles)",
    )
    sub.add_argument("--use-sim-time", action="store_true", help="follow /clock, as with Gazebo")


def _duration(text: str) -> float:
    try:
        if (value := float(text)) > 0:
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a number of seconds above 0")


def _metres(text: str) -> float:
    try:
        return _interval(text)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"{text!r} is not a number of metres above 0") from None


def _interval(text: str) -> float:
    if not isfinite(value := _duration(text)):
        raise ArgumentTypeError(f"{text!r} is not finite")
    return value


def _seed(text: str) -> int:
    if not text.isdecimal() or int(text) > _LARGEST_SEED:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 0 to {_LARGEST_SEED}")
    return int(text)


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= _MOST:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 to {_MOST:,}")
    return int(text)
