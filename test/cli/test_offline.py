import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import formation_ctrl
from formation_ctrl.cli import main
from formation_ctrl.cli.arguments import parser
from formation_ctrl.sim import flight

SHAPE = "name,x,y,z\nd1,0,0,0\nd2,2,0,0\nd3,1,2,0\nd4,1,1,2\n"
TEAM = "formation: {file: shape.csv, leader: d1}\nsimulation: {duration: 6}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shape.csv").write_text(SHAPE)
    Path("team.yaml").write_text(TEAM)


@pytest.fixture
def cli(capsys):
    def cli(line, scenario=None):
        if scenario is not None:
            Path("team.yaml").write_text(scenario)
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return cli


def python(*arguments, **environment):
    paths = [str(Path(formation_ctrl.__file__).parent.parent), os.environ.get("PYTHONPATH", "")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths), **environment}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=False
    )


def test_check_prints_the_roles_and_the_figures(cli):
    status, out, err = cli("check team.yaml")
    lines = out.splitlines()
    assert (status, err) == (0, "")
    assert lines[0] == "team.yaml: 4 agents, law normalized, level"
    assert lines[3].split() == ["d1", "leader"]
    assert lines[-1].startswith("depth 3, longest edge 2.45 m, noise gain 0.")


def test_the_graph_that_check_prints_can_be_given_back(cli):
    first = json.loads(cli("check shape.csv --json")[1])
    assert [len(first["neighbors"][name]) for name in first["order"]] == [0, 1, 2, 3]
    assert first["roles"][first["leader"]] == "leader"
    given = json.dumps({"formation": {"file": "shape.csv", "neighbors": first["neighbors"]}})
    assert json.loads(cli("check team.yaml --json", given)[1]) == first


def test_a_warning_does_not_fail_check(cli):
    status, out, _ = cli("check team.yaml --json", TEAM + "control: {gain: 99}")
    result = json.loads(out)
    assert (status, result["noise_gain"]) == (0, None)
    assert "unstable" in result["warnings"][0]


def test_a_long_thin_chain_is_pointed_out(cli):
    line = f"formation: {{points: {[[x, 0] for x in range(26)]}, sensing_range: 2, "
    line += "orientation: free}\n"
    assert "warning: noise grows" in cli("check team.yaml", line)[1]
    status, _, err = cli("simulate team.yaml", line + "simulation: {duration: 3}")
    assert status == 1
    assert "deep; `check` says" in err


def test_simulate_says_whether_the_team_formed(cli):
    status, out, _ = cli("simulate team.yaml")
    assert (status, out[:10]) == (0, "formed in ")
    status, out, _ = cli("simulate team.yaml", TEAM.replace("6", "0.2"))
    assert (status, out[:11]) == (1, "not formed:")


def test_json_is_alone_on_standard_output(cli):
    scenario = TEAM + "safety: {separation: 0.5}\ncontrol: {gain: 28}"
    _, out, err = cli("simulate team.yaml --json --out run.csv", scenario)
    result = json.loads(out)
    assert (result["duration"], result["seed"]) == (6, 0)
    assert result["closest_approach"] > 0.45
    assert err.startswith("warning: ")
    assert "wrote: run.csv" in err


@pytest.mark.filterwarnings("error")
def test_a_team_that_is_lost_altogether_gives_valid_json(cli):
    scenario = TEAM.replace("6}", "3, events: [{at: 0, lose: [d1, d2, d3, d4]}]}")
    status, out, _ = cli("simulate team.yaml --json", scenario + "safety: {separation: 0.5}")
    result = json.loads(out)
    assert (status, result["final_error"], result["closest_approach"]) == (1, None, None)
    assert "every agent is lost" in cli("simulate team.yaml")[1]


def test_trials(cli):
    status, out, _ = cli("simulate team.yaml --trials 3 --json")
    result = json.loads(out)
    assert (status, result["success_rate"], result["failed_seeds"]) == (0, 1, [])
    assert 0 < result["time_to_form"]["p50"] <= result["time_to_form"]["p100"] < 6
    status, out, _ = cli("simulate team.yaml --trials 2", TEAM.replace("6", "0.2, seed: 5"))
    assert status == 1
    assert out.startswith("0 of 2 formed (0%)")
    assert out.endswith("first seeds that failed: 5, 6\n")


def test_a_seed_repeats_a_saved_run(cli):
    cli("simulate team.yaml --out a.csv --every 2")
    cli("simulate team.yaml --out b.csv --every 2 --trials 2")
    rows = Path("a.csv").read_text().splitlines()
    assert rows[0].startswith("t,agent,x,y,z")
    assert len(rows) == 1 + 4 * 4
    assert Path("b.csv").read_text().splitlines() == rows


@pytest.mark.parametrize(
    ("line", "scenario", "message"),
    [
        ("check nope.yaml", None, "nope.yaml: no such file"),
        ("check ~no_such_user/a.yaml", None, "no such file"),
        ("check " + "x" * 300, None, "no such file"),
        ("check team.yaml --json", TEAM + "contrl: {}", "line 3: contrl: unknown key"),
        ("simulate team.yaml", TEAM.replace("leader: d1", "sensing_range: 1"), "sensing_range"),
        ("simulate team.yaml", TEAM.replace("6", "1e7"), "raise --every"),
        ("simulate team.yaml --out nowhere/run.csv", None, "there is no folder nowhere"),
        ("simulate team.yaml --plot run.xyz", None, "run.xyz"),
        ("simulate team.yaml --out a.png --plot ./a.png", None, "a.png is another output"),
        ("plot team.yaml run.csv", None, "name the run first"),
        ("plot . team.yaml", None, "is a folder"),
        ("plot nope.csv team.yaml", None, "nope.csv: no such file"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, line, scenario, message):
    status, out, err = cli(line, scenario)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("error: ")
    assert message in err
    assert sorted(os.listdir()) == ["shape.csv", "team.yaml"]


@pytest.mark.parametrize("flag", ["--trials 0", "--trials 1e3", "--every 0", "--every inf"])
def test_bad_flags(cli, flag):
    status, _, err = cli(f"simulate team.yaml {flag}")
    assert status == 2
    assert f"argument {flag.split()[0]}: " in err


@pytest.mark.parametrize("target", ["team.yaml", "shape.csv", "link.csv", "start.csv", "next.csv"])
def test_an_output_never_replaces_an_input(cli, target):
    Path("link.csv").symlink_to("shape.csv")
    for name in ("start.csv", "next.csv"):
        Path(name).write_text(SHAPE)
    scenario = TEAM.replace("6}", "6, start: start.csv, events: [{at: 1, switch: next.csv}]}")
    status, _, err = cli(f"simulate team.yaml --out {target}", scenario)
    assert status == 2
    assert f"--out: {target} is an input of this command" in err
    assert Path(target).read_text() in (SHAPE, scenario)


def test_plot_never_replaces_its_run(cli):
    cli("simulate team.yaml --out run.png --every 3")
    assert "run.png is an input" in cli("plot run.png team.yaml")[2]
    assert Path("run.png").read_text().startswith("t,agent")


def test_a_failed_run_leaves_an_earlier_output_intact(cli, monkeypatch):
    def interrupt(self):
        raise KeyboardInterrupt

    Path("run.csv").write_text("earlier")
    monkeypatch.setattr(flight.Loop, "step", interrupt)
    assert cli("simulate team.yaml --out run.csv") == (130, "", "interrupted\n")
    assert cli("simulate team.yaml --out run.csv", TEAM.replace("6", "1e7"))[0] == 2
    assert Path("run.csv").read_text() == "earlier"
    assert sorted(os.listdir()) == ["run.csv", "shape.csv", "team.yaml"]


def test_the_offline_commands_never_import_rclpy():
    Path("rclpy.py").write_text("raise SystemExit('rclpy was imported')")
    script = """if True:
        import sys
        from formation_ctrl.cli import main
        for line in ("check", "simulate --out run.csv", "plot run.csv"):
            assert main([*line.split(), "team.yaml"]) == 0
        assert not [name for name in sys.modules if name.startswith("formation_ctrl.ros")]
    """
    done = python("-c", script)
    assert done.returncode == 0, done.stderr
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_a_name_that_the_terminal_cannot_show():
    Path("shape.csv").write_text(SHAPE.replace("d2", "Zoë"), encoding="utf-8")
    done = python("-m", "formation_ctrl", "check", "shape.csv", PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, "")
    assert r"'Zo\xeb' -> Zoe" in done.stdout


def test_seed_and_duration_replace_those_of_the_file(cli):
    flagged = cli("simulate team.yaml --json --seed 7 --duration 0.5")
    assert (json.loads(flagged[1])["seed"], json.loads(flagged[1])["duration"]) == (7, 0.5)
    assert cli("simulate team.yaml --json", TEAM.replace("6", "0.5, seed: 7")) == flagged
    assert json.loads(cli("simulate team.yaml --json --seed 0")[1])["seed"] == 0
    assert json.loads(cli("simulate team.yaml --json --seed 3 --trials 2")[1])["failed_seeds"] == [
        3,
        4,
    ]
    assert [cli(f"simulate team.yaml {bad}")[0] for bad in ("--seed -1", "--duration inf")] == [
        2,
        2,
    ]


@pytest.mark.parametrize(
    "command", ["check", "simulate", "run", "plot", "switch", "preflight", "engage", "release"]
)
def test_each_help_ends_with_an_example_that_parses(cli, command):
    example = cli(f"{command} --help")[1].partition("example: formation-ctrl")[2]
    assert parser().parse_args(example.split()).command == command


def test_a_slow_plot_shows_its_progress(cli, monkeypatch):
    cli("simulate team.yaml --duration 1 --out run.csv")
    monkeypatch.setattr("formation_ctrl.sim.progress._QUIET", -1.0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    status, out, err = cli("plot run.csv team.yaml")
    assert (status, out, "reading" in err, "drawing" in err) == (0, "", True, True)
