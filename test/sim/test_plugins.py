"""An outside package's law, sensor and vehicle fly without a change to ours."""

import runpy

import numpy as np
import outside
import pytest
import yaml

from formation_ctrl import InputError, load_scenario, run_trials, simulate
from formation_ctrl.plugins import Law


@pytest.fixture
def team(tmp_path_factory, monkeypatch):
    source, installed = outside.install(tmp_path_factory.getbasetemp())
    monkeypatch.syspath_prepend(installed)
    monkeypatch.chdir(source)
    return yaml.safe_load((source / "team.yaml").read_text())


def test_the_manuals_parts_fly_by_name_and_each_takes_effect(team):
    run = simulate(load_scenario(team))
    assert run.formed
    for section in ("control", "sensor", "simulation"):
        other = simulate(load_scenario({**team, section: None}))
        assert np.abs(other.positions[:300] - run.positions[:300]).max() > 1e-3, section


def test_objects_fly_as_their_names_do_and_are_left_as_they_were(team, capsys):
    from my_lab.law import Displacement
    from my_lab.sensor import Radar
    from my_lab.vehicle import Blimp

    team["safety"] = {"separation": 0.5}
    parts = {"law": Displacement(), "sensor": Radar(), "vehicle": Blimp()}
    bare = load_scenario({key: team[key] for key in ("formation", "safety")})
    by_name = simulate(load_scenario(team))
    assert np.array_equal(simulate(bare, **parts).positions, by_name.positions)
    assert run_trials(bare, 3, **parts).final_errors[0] == pytest.approx(by_name.errors[-1])
    runpy.run_path("try_it.py")
    assert 0 < float(capsys.readouterr().out) < 0.05


def test_a_stack_gives_its_defaults(team):
    scenario = load_scenario({**team, "vehicles": {"profile": "hangar"}})
    assert scenario.interfaces[1].command_topic == "/d2/velocity_command"


@pytest.mark.parametrize("name", ["my_lab.law:Displacement", "os", "base", "displacment"])
def test_a_scenario_cannot_name_code(team, name):
    with pytest.raises(InputError, match=r"control\.law: .* is not known"):
        load_scenario({**team, "control": {"law": name}})


@pytest.mark.parametrize(
    ("target", "message"),
    [("no_such_module:Law", "does not load"), ("math:pi", "derive it from plugins.Law")],
)
def test_a_broken_plug_in_is_named(team, tmp_path, monkeypatch, target, message):
    (info := tmp_path / "broken-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[formation_ctrl.laws]\nbroken = {target}\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=message):
        load_scenario({**team, "control": {"law": "broken"}})


def test_a_class_is_no_object():
    with pytest.raises(InputError, match="no instance of"):
        simulate(load_scenario("octahedron"), law=Law)
