"""From nodes to the processes that hold them. Needs no ROS."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from formation_ctrl.analysis.review import review
from formation_ctrl.errors import InputError, naming
from formation_ctrl.ros.launch.node_list import NodeSpec, node_list
from formation_ctrl.ros.launch.requirements import check_installed
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import set_up
from formation_ctrl.view.browser import need_viser
from formation_ctrl.view.browser.address import read_address

_PROCESSES_PER_CORE = 12
_PACKED_KINDS = ("agent", "guard", "pilot")


@dataclass(frozen=True)
class ProcessSpec:
    """One process to start: a script of this package, and its command line."""

    executable: str
    label: str
    arguments: list[str]
    nodes: tuple[str, ...] = ()  # their full names

    @property
    def short_name(self) -> str:
        """A name for log lines, such as `d1.agent` or `pack1`."""
        return self.label.partition(" (")[0].strip("/").replace("/", ".").replace(" ", "")


def prepare(
    scenario: Scenario,
    folder: Path,
    *,
    agents: str = "",
    agents_only: bool = False,
    packs: int = 0,
    record: Path | None = None,
    use_sim_time: bool = False,
    view: str | None = None,
) -> tuple[list[ProcessSpec], list[str]]:
    """List this host's processes and the scenario's warnings. Their files go in `folder`.

    `view` is the address of the live page: empty for the default, None for no page.
    """
    setup = set_up(scenario, simulated=not scenario.interfaces)
    nodes = node_list(
        scenario, setup, agents, agents_only=agents_only, record=record, use_sim_time=use_sim_time
    )
    check_installed(scenario, nodes)
    warnings = review(scenario, setup).warnings
    if view is not None:
        nodes.append(_viewer(scenario, nodes, view, warnings))
    processes = _process_list(nodes, folder, packs)
    cores = os.cpu_count() or 1
    if len(processes) > _PROCESSES_PER_CORE * cores and not packs:
        warnings.append(
            f"{len(processes)} processes may overload {cores} cores; pack the agents with "
            f"--processes {cores} or processes:={cores}"
        )
    return processes, warnings


def _viewer(
    scenario: Scenario, nodes: Sequence[NodeSpec], at: str, warnings: list[str]
) -> NodeSpec:
    need_viser("the page (--view, view:=true)")
    monitor = next((node for node in nodes if node.kind == "monitor"), None)
    if monitor is None:
        raise InputError("the page needs the monitor; drop the view, or start more than the agents")
    with naming("the page"):
        address = read_address(at)
    if not address.is_loopback:
        warnings.append(f"anyone who can reach {address.host} can watch, land and release the team")
    parameters = {
        "scenario": str(scenario.source.absolute()),
        "address": at,
        "monitor": f"{monitor.namespace}/{monitor.name}",
    }
    return NodeSpec(
        "viewer", monitor.namespace, monitor.name.replace("monitor", "viewer", 1), parameters
    )


def _process_list(nodes: Sequence[NodeSpec], folder: Path, packs: int) -> list[ProcessSpec]:
    """One process per node, or `packs` for all agents, guards and pilots. Files go in `folder`."""
    processes = []
    packed: dict[str, list[tuple[str, list[str]]]] = {}
    for node in nodes:
        arguments = _ros_arguments(node, folder)
        if packs and node.kind in _PACKED_KINDS:
            packed.setdefault(node.namespace, []).append((node.kind, arguments))
        else:
            name = f"{node.namespace}/{node.name}"
            processes.append(ProcessSpec(node.kind, name, arguments, (name,)))
    for number in range(min(packs, len(packed))):
        namespaces = list(packed)[number::packs]
        listing = folder / f"pack_{number}.json"
        listing.write_text(json.dumps([node for name in namespaces for node in packed[name]]))
        label = f"pack {number + 1} ({', '.join(name[1:] for name in namespaces)})"
        held = tuple(f"{name}/{kind}" for name in namespaces for kind, _ in packed[name])
        processes.append(ProcessSpec("pack", label, [str(listing)], held))
    return processes


def _ros_arguments(node: NodeSpec, folder: Path) -> list[str]:
    # JSON is YAML with every string quoted, so that an agent called `on` stays a name.
    values = {key: value for key, value in node.parameters.items() if value != []}
    file = folder / f"{node.namespace[1:]}.{node.name}.yaml"
    text = json.dumps({"/**": {"ros__parameters": values}}, ensure_ascii=False)
    file.write_text(text, encoding="utf-8")
    rules = {"__ns": node.namespace, "__node": node.name, **node.remappings}
    remaps = [word for old, new in rules.items() for word in ("-r", f"{old}:={new}")]
    return ["--ros-args", *remaps, "--params-file", str(file)]
