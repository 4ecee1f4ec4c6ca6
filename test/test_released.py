"""What a release promised still holds. Each file in released/ was written from that release.

Those files are never edited. ros/test_released_flight.py holds what needs a running team.
"""

import inspect
import json
import re
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path

import pytest
import yaml

import formation_ctrl
from formation_ctrl import load_scenario, plugins, run_trials, simulate, theory  # noqa: F401
from formation_ctrl.cli import main
from formation_ctrl.cli.arguments import parser
from formation_ctrl.ros.launch.node_list import node_list
from formation_ctrl.ros.nodes.agent_parameters import AGENT_SPECS
from formation_ctrl.scenario.files.examples import example_names
from formation_ctrl.scenario.schema.keys import KEYS
from formation_ctrl.sim.setup import set_up

ROOT = Path(__file__).parent.parent
SAVED = ROOT / "test" / "released" / "4180b5d"


@pytest.fixture(params=sorted((ROOT / "test" / "released").glob("*.json")), ids=lambda p: p.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_commands_and_flags(released):
    commands = parser()._subparsers._group_actions[0].choices
    for name, promised in released["commands"].items():
        actions = commands[name]._actions
        assert [a.metavar for a in actions if a.required] == [p for p in promised if p[0] != "-"]
        assert {p for p in promised if p[0] == "-"} <= {
            s for a in actions for s in a.option_strings
        }


def test_json_keys(released, capsys, monkeypatch):
    monkeypatch.chdir(SAVED.parent)
    for command, keys in released["json"].items():
        main([*command.split(), "--json"])
        assert set(keys) <= set(json.loads(capsys.readouterr().out))


def assert_takes(function, promised):
    now = [
        p.name + "*" * (p.kind == p.KEYWORD_ONLY) + f"={p.default!r}" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
    ]
    assert now[: len(promised)] == promised, function
    assert all("=" in added for added in now[len(promised) :]), function


def test_python_names_and_arguments(released):
    assert set(released["names"]) <= set(formation_ctrl.__all__)
    for name, promised in released["functions"].items():
        if name != "connect" or find_spec("rclpy"):
            assert_takes(attrgetter(name)(formation_ctrl), promised)
    scenario = load_scenario(
        {"formation": {"points": [[0, 0], [1, 0]]}, "simulation": {"duration": 1}}
    )
    for made in (scenario, simulate(scenario), run_trials(scenario, 1)):
        assert set(released["attributes"][type(made).__name__]) <= set(dir(made))


def test_executables_examples_keys_and_launch_arguments(released):
    for name in released["executables"]:
        assert f'main("{name}"' in (ROOT / "scripts" / name).read_text()
    assert set(released["examples"]) <= set(example_names())
    for section, keys in released["scenario_keys"].items():
        assert set(keys) <= set(KEYS[section])
    declared = re.findall(
        r'"(\w+)": \("(\w*)"', (ROOT / "launch" / "formation.launch.py").read_text()
    )
    assert released["launch_arguments"].items() <= dict(declared).items()


def test_the_agents_parameters(released):
    now = {spec.name: [spec.kind.__name__, spec.default, spec.live] for spec in AGENT_SPECS}
    now = json.loads(json.dumps(now))
    assert {name: now.get(name) for name in released["agent_parameters"]} == released[
        "agent_parameters"
    ]


def test_node_names():
    """Their topics are held by `test_the_released_topics` in ros/test_team.py."""
    found = set()
    for scenario in map(load_scenario, ("ground_robots", "mavros")):
        found |= {f"{node.namespace}/{node.name}" for node in node_list(scenario, set_up(scenario))}
    assert found >= {
        *("/r1/agent", "/r1/guard", "/r1/pilot", "/d1/bridge"),
        *("/formation/simulator", "/formation/monitor"),
    }


def test_the_plug_in_classes(released):
    """A subclass that was complete still is, and finds all that it called or overrode."""
    for name, promised in released.get("plugins", {}).items():
        base = getattr(plugins, name)
        assert set(getattr(base, "__abstractmethods__", ())) <= set(promised["abstract"]), name
        for member, arguments in promised["members"].items():
            now = getattr(base, member)
            if arguments is not None:
                parameters = list(inspect.signature(now).parameters.values())
                assert [p.name for p in parameters[: len(arguments)]] == arguments, member
                assert all(p.default is not p.empty for p in parameters[len(arguments) :]), member


def test_the_steps_of_a_script():
    pytest.importorskip("rclpy")
    from formation_ctrl.ros.team import Team  # what `connect` gives

    for name, promised in json.loads(SAVED.with_suffix(".json").read_text())["steps"].items():
        assert_takes(getattr(Team, name), ["self", *promised])


def test_a_released_mission_is_flown_to_its_end():
    run = simulate(load_scenario(SAVED / "mission.yaml"))
    assert run.succeeded
    assert run.positions[-1, 0] == pytest.approx([1, 0, 0], abs=0.1)
    x, y, z = run.positions[-1, 0] - run.positions[-1, 1]
    assert (abs(complex(x, y)), y / x, z) == pytest.approx((1.3, 0.36, 0), abs=0.1)  # turned by 20°


@pytest.mark.parametrize("name", ["events.yaml", "sensors.yaml"])
def test_released_nested_keys_are_read(name):
    assert len(load_scenario(SAVED / name).names) == 2


def test_a_released_record_is_drawn_and_identified(tmp_path, capsys):
    record, picture = str(SAVED / "record.csv"), tmp_path / "b.png"
    assert main(["identify", record]) == 0
    found = yaml.safe_load(capsys.readouterr().out)["dynamics"]
    assert found["lag"] + found["delay"] == pytest.approx(0.35, abs=0.05)
    assert (
        main(["plot", record, str(SAVED / "mission.yaml"), "--agent", "b", "--plot", str(picture)])
        == 0
    )
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("vehicle", ["plain", "described"])
def test_a_released_law_sensor_and_vehicle_fly(vehicle, monkeypatch):
    monkeypatch.syspath_prepend(SAVED)
    team = {
        "formation": {"points": [[0, 0, 1], [2, 0, 1]], "orientation": "fixed"},
        "control": {"law": "plain"},
        "sensor": {"kind": "plain"},
        "simulation": {"vehicle": vehicle, "start": [[0, 0, 1], [1, 1, 2]], "duration": 6},
    }
    first, second = simulate(load_scenario(team)).positions[-1]
    assert second - first == pytest.approx([2, 0, 0], abs=0.05)
