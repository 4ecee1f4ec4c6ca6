"""A team on three hosts, with packet loss and a partition. Exits with 1 if a check fails.

The hosts are network namespaces on a bridge that has a namespace of its own, so nothing leaves
this machine. It needs root, iproute2 and nftables.
"""

import os
import shutil
import subprocess
import sys
import time
from argparse import SUPPRESS, ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from benchmarks.shapes import grid, print_table

_LOSS = 20  # % of the packets that reach each host
_PARTITION = 5.0  # s
_SHARES = ("d1,d2,d3", "d4,d5,d6", "d7,d8,d9")  # the first host also has the simulator
_SPEED = 0.3  # m/s of the leader, so that stopping shows
_FORMED = 0.05  # m
_PATIENCE = 180.0  # s


def _inside(host: str, *command: object) -> list[str]:
    return ["ip", "netns", "exec", host, *map(str, command)]


def _ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


def _drop(host: str, percent: int) -> None:
    chance = f"numgen random mod 100 lt {percent}" if percent < 100 else ""
    rules = [
        "flush ruleset",
        "add table inet loss",
        "add chain inet loss arriving { type filter hook prerouting priority -500; }",
        f"add rule inet loss arriving iifname eth0 {chance} counter drop",
    ]
    if percent == 100:
        rules.append("add chain inet loss leaving { type filter hook output priority 0; }")
        rules.append("add rule inet loss leaving oifname eth0 drop")
    subprocess.run(_inside(host, "nft", "-f", "-"), input="\n".join(rules), text=True, check=True)


@contextmanager
def _network() -> Iterator[list[str]]:
    switch, *hosts = (f"formation{os.getpid()}_{name}" for name in ("switch", "a", "b", "c"))
    try:
        for namespace in (switch, *hosts):
            _ip(f"netns add {namespace}")
        _ip(f"-n {switch} link add lan up type bridge mcast_snooping 0")
        for number, host in enumerate(hosts, 1):
            _ip(f"-n {switch} link add port{number} type veth peer name eth0 netns {host}")
            _ip(f"-n {switch} link set port{number} master lan up")
            _ip(f"-n {host} address add 10.77.0.{number}/24 dev eth0")
            for device in ("lo", "eth0"):
                _ip(f"-n {host} link set {device} up")
            _ip(f"-n {host} route add 224.0.0.0/4 dev eth0")
            _drop(host, _LOSS)
        yield hosts
    finally:
        for namespace in (switch, *hosts):
            subprocess.run(["ip", "netns", "delete", namespace], check=False)


def _fly(hosts: list[str]) -> int:
    """Runs on the first host, and watches the simulator's true positions."""
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Float64

    from benchmarks.live import COMMAND, stage
    from formation_ctrl.ros.messages import read_vector

    scenario = {
        "formation": {"points": grid(3, 3, 1, spacing=2).tolist(), "leader": "d1"},
        "leader": {"velocity": [_SPEED, 0, 0]},
        "simulation": {"vehicle": "lag"},
    }
    with stage("SUBNET") as here:
        probe, errors = here.probe, []
        speeds = dict.fromkeys(",".join(_SHARES).split(","), 0.0)

        def note(message: Odometry) -> None:
            velocity = read_vector(message.twist.twist.linear)
            speeds[message.child_frame_id.partition("/")[0]] = (
                velocity.norm() if velocity else np.nan
            )

        def seconds_until_formed() -> float:
            """Until the whole team has been in shape, at the leader's speed, for two seconds."""
            start, since = time.monotonic(), time.monotonic()
            while time.monotonic() - since < 2.0:
                probe.wait(0.1)
                cruising = all(abs(speed - _SPEED) < 0.1 for speed in speeds.values())
                if not (errors and errors[-1] < _FORMED and cruising):
                    since = time.monotonic()
                if since - start > _PATIENCE:
                    raise SystemExit(f"the team did not form:\n{here.log.read_text()}")
            return since - start

        for name in speeds:
            probe.node.add_subscription(Odometry, f"/{name}/odom", note)
        probe.node.add_subscription(Float64, "/formation/error", lambda m: errors.append(m.data))
        run = [*COMMAND, "run", here.write(scenario), "--duration", "inf", "--discovery", "subnet"]
        for host, share in zip(hosts, _SHARES, strict=True):
            only = [] if host == hosts[0] else ["--agents-only"]
            here.start(_inside(host, *run, "--agents", share, *only))
        formed = seconds_until_formed()

        # The simulator also stops a vehicle that it does not hear, so ask the agents themselves.
        cut_off = _SHARES[2].split(",")
        witness = subprocess.Popen(
            _inside(hosts[2], sys.executable, "-m", __spec__.name, "--witness", *cut_off),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert witness.stdout
        witness.stdout.readline()
        _drop(hosts[2], 100)
        cut_at = time.time()
        probe.wait(_PARTITION)
        last_moving = float(witness.communicate("")[0]) - cut_at
        fastest = max(speeds[name] for name in cut_off)
        _drop(hosts[2], _LOSS)
        again = seconds_until_formed()
        counters = subprocess.check_output(_inside(hosts[0], "nft", "list", "ruleset"), text=True)
        dropped = int(counters.partition("packets ")[2].split()[0])

    rows = [
        (f"Formed behind a moving leader, with {_LOSS} % loss, from launch", f"{formed:.1f} s"),
        ("Last command other than zero from a cut-off agent", f"{last_moving:.2f} s after the cut"),
        (f"Fastest cut-off vehicle after {_PARTITION:g} s", f"{fastest:.3f} m/s"),
        ("Formed again, from the end of the partition", f"{again:.1f} s"),
        ("Packets dropped at the first host", f"{dropped:,}"),
    ]
    print_table(("Check", "Result"), rows)
    return int(not (0 < last_moving < 1.0 and fastest < 0.01 and dropped))


def _witness(agents: list[str]) -> int:
    """Prints a line once it hears the agents, and when its input ends, their last move's time."""
    import select

    from geometry_msgs.msg import TwistStamped

    from formation_ctrl.ros.messages import read_command, seconds
    from formation_ctrl.ros.remote import Remote

    moved: dict[str, float] = {}
    heard = [0.0]

    def note(message: TwistStamped) -> None:
        heard[0] = seconds(message.header.stamp)
        if read_command(message).velocity.norm():
            moved[message.header.frame_id] = heard[0]

    with Remote("witness") as remote:
        for agent in agents:
            remote.node.add_subscription(TwistStamped, f"/{agent}/cmd_vel", note)
        remote.wait_until(lambda: len(moved) == len(agents), _PATIENCE)
        print("listening", flush=True)
        remote.wait_until(lambda: select.select([sys.stdin], [], [], 0)[0], _PATIENCE)
        # Silence would not do: they must still be sending their zeros.
        print(max(moved.values()) if time.time() - heard[0] < 0.5 else np.inf)
    return 0


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--hosts", nargs=3, help=SUPPRESS)
    parser.add_argument("--witness", nargs="+", help=SUPPRESS)
    options = parser.parse_args()
    if options.witness:
        return _witness(options.witness)
    if options.hosts:
        return _fly(options.hosts)
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        raise SystemExit("this needs root, iproute2 and nftables")
    # The namespaces share /dev/shm, through which Fast DDS would bypass the network.
    environment = {**os.environ, "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    with _network() as hosts:
        again = _inside(hosts[0], sys.executable, "-m", __spec__.name, "--hosts", *hosts)
        return subprocess.run(again, env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
