"""Files that people have: each is read rightly, or refused by name with the way out."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from formation_ctrl import InputError, load_scenario
from formation_ctrl.analysis.review import review
from formation_ctrl.sim.setup import set_up

POINTS = [[0, 0, 1], [2.5, 0, 1], [1, 2, 3]]
NUMBERED, LETTERED = ("d1", "d2", "d3"), ("a", "b", "c")
TEAM = "formation:\n  points: {a: [0, 0, 1], b: [2, 0, 1], c: [1, 2, 1], d: [1, 1, 3]}\n"
FLEET = """fileversion: 3
robots:
  cf1: {enabled: true, initial_position: [0, 0, 1], uri: "radio://0/80/2M/E7E7E7E701"}
  cf2: {enabled: true, initial_position: [2.5, 0, 1]}
  cf9: {enabled: false, initial_position: [0, 0, 1]}
  cf3: {initial_position: [1, 2, 3]}
all: {firmware_logging: {enabled: true}}
"""


def rows(form, points=POINTS):
    return "".join(
        form.format(x=x, y=y, z=z, n=n + 1, a="abcd"[n]) + "\n"
        for n, (x, y, z) in enumerate(points)
    )


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(name, content):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(name)

    return load


READ = {
    "plain.xyz": (rows("{x} {y} {z}"), NUMBERED),
    "coloured.xyz": (rows("{x} {y} {z} 255 0 0"), NUMBERED),
    "counted.pts": ("3\n" + rows("{x} {y} {z} 17"), NUMBERED),
    "mesh.OBJ": ("# x\no S\n" + rows("v {x} {y} {z}\nvn 0 0 1") + "f 1 2 3\n", NUMBERED),
    "seams.obj": (2 * rows("v {x} {y} {z} 1 0 0 # red"), NUMBERED),
    "list.json": (json.dumps(POINTS), NUMBERED),
    "wrapped.json": (json.dumps({"points": POINTS}), NUMBERED),
    "named.yaml": (rows("{a}: [{x}, {y}, {z}]"), LETTERED),
    "records.yml": (rows("- {{name: {a}, X: {x}, Y: {y}, Z: {z}}}"), LETTERED),
    "mapped.yaml": (
        "formation:\n  points:\n" + rows("    {a}: {{z: {z}, x: {x}, y: {y}}}"),
        LETTERED,
    ),
    "crazyflies.yaml": (FLEET, ("cf1", "cf2", "cf3")),
    "first_crazyswarm.yaml": (
        "crazyflies:\n" + rows("- {{id: {n}, channel: 80, initialPosition: [{x}, {y}, {z}]}}"),
        ("cf1", "cf2", "cf3"),
    ),
    "units_twice.csv": ("name,x_m,y_m,z_m\n,m,m,metres\n" + rows("{a},{x},{y},{z}"), LETTERED),
    "one_frame.csv": ("t,x,y,z\n" + rows("4.0,{x},{y},{z}"), NUMBERED),
}


@pytest.mark.parametrize("name", READ)
def test_what_is_read(load, name):
    scenario = load(name, READ[name][0])
    assert scenario.names == READ[name][1]
    np.testing.assert_array_equal(scenario.shape.points, POINTS)


@pytest.mark.parametrize(
    ("name", "content", "note"),
    [
        ("a.obj", READ["mesh.OBJ"][0], "read with z up"),
        ("a.obj", READ["seams.obj"][0], "6 vertices are in 3 places"),
        ("a.xyz", READ["coloured.xyz"][0], "first three of 6 columns"),
        ("a.xyz", rows("{n} {x} {y} {z}"), "read as name, x, y, z"),
        ("a.yaml", FLEET, "initial_position of each robot, without the disabled cf9"),
        ("a.csv", "id,t,x,y,z\n" + rows("{n},{n},{x},{y},{z}"), "each row was read as an agent"),
        ("a.yaml", "formation: {points: {x: [0, 1], y: [2, 0]}}", "as agents, not as columns"),
    ],
)
def test_a_choice_between_two_readings_is_said(load, name, content, note):
    assert note in "\n".join(load(name, content).notes)


def test_a_fleet_gives_the_start_of_another_shape(load):
    load("crazyflies.yaml", FLEET)
    shape = "formation: {points: {cf3: [0, 0], cf2: [1, 0], cf1: [0, 1]}}\n"
    scenario = load("team.yaml", shape + "simulation: {start: crazyflies.yaml}")
    np.testing.assert_array_equal(scenario.simulation.start, POINTS[::-1])


REFUSED = {
    "track.csv": ("Time_msec,x_m,y_m,z_m\n" + rows("{n}00,{x},{y},{z}"), "this is a trajectory"),
    "stamps.csv": ("idx,timestamp,px,py\n" + rows("{n},{n},{x},{y}"), "this is a trajectory"),
    "pieces.csv": ("duration,x^0,y^0\n" + rows("{n},{x},{y}"), "this is a trajectory"),
    "tracks.csv": ("drone,frame,x,y\n" + rows("a,{n},{x},{y}"), "keep the rows of one time"),
    "run.csv": ("t,agent,x,y,z\n" + rows("{n},a,{x},{y},{z}"), "saved run; use plot RUN FILE"),
    "units.csv": ("x_m,y_m\ncm,cm\n0,0\n1,0\n", "line 2: the unit 'cm' contradicts"),
    "one.csv": ("name,x,y,z\na,0,0,1\n", "one.csv: has fewer than two agents"),
    "params.yaml": ("/**: {ros__parameters: {gain: 1}}", "is not a ROS parameter file"),
    "nested.yaml": ("lab: {node: {ros__parameters: {}}}", "is not a ROS parameter file"),
    "foreign.yaml": ("swarm: {agents: 3}", "starts with 'swarm'; copy the points"),
    "columns.json": ('{"x": [0, 1, 2], "y": [0, 1, 0]}', "may be agents or columns"),
    "ragged.json": ("[[0, 0, 1], [1, 0]]", "point 2: has no z"),
    "wide.json": ("[[0, 0, 1, 4], [1, 0, 1, 4]]", "point 1: is not a point"),
    "far.json": ("[[0, 0], [1e30, 0]]", "point 2: x is 1e+30 m, beyond"),
    "yawed.yaml": ("- {x: 0, y: 0, yaw: 1}", "unknown key 'yaw'"),
    "half_named.yaml": ("- {id: 1, x: 0, y: 0}\n- {x: 1, y: 0}", "point 2: the name is empty"),
    "twice.yaml": ("a: [0, 0]\nb: [0, 0]", "line 2: b is in the same place as a (line 1)"),
    "unplaced.yaml": (FLEET.replace("cf3: {initial", "cf3: {first"), "line 6: cf3 has no initial"),
    "grounded.yaml": ("robots: {cf1: {enabled: no}}", "no robot is enabled"),
    "unsure.yaml": ("robots: {cf1: {enabled: maybe}}", "neither true nor false"),
    "empty.obj": ("o Shape\n", "no vertices"),
    "damaged.obj": ("v 0 0 1\nv 1 nan 1\n", "line 2: y is 'nan', not a number"),
    "cloud.ply": ("ply\nformat ascii 1.0\n", "a PLY mesh or point cloud; export the vertices"),
    "model.stl": ("solid cube\n", "a 3D model (.stl); export the vertices as .obj or .xyz"),
    "map.kml": ("<?xml version='1.0'?>", "degrees of latitude and longitude; convert"),
    "array.npy": (b"\x93NUMPY\x01\x00", "a NumPy array; save it with numpy.savetxt"),
    "flight.mcap": (b"\x89MCAP0", "a flight log, which holds trajectories"),
    "percent.yaml": (TEAM + "simulation: {dropout: 10%}", "'10%' is not a number; write 0.1,"),
    "share.yaml": (TEAM + "simulation: {dropout: 10}", "for 10 %, write 0.1"),
    "word.yaml": (TEAM + "simulation: {dropout: low}", "such as 0.5"),
    "unit.yaml": (TEAM + "simulation: {delay: 50 ms}", "write 0.05,"),
    "late.yaml": (TEAM + "simulation: {delay: 100}", "seconds: for 100 ms, write 0.1"),
    "no_fence.yaml": (TEAM + "safety: {fence: none}", "for none, remove the key"),
    "no_noise.yaml": (TEAM + "simulation: {noise: none}", "for the default, remove the key"),
    "no_y.yaml": ("formation: {points: [{x: 0, z: 1}, {x: 1, y: 1}]}", "points[0].y: an empty"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_refused(load, name):
    with pytest.raises(InputError, match=f"^{name}.*; ") as caught:
        load(name, REFUSED[name][0])
    assert REFUSED[name][1] in str(caught.value)


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        (["Drone 1.csv", "Drone 2.csv"], "zipped show, which holds a trajectory .* one frame"),
        (["shape.csv", "__MACOSX/._shape.csv"], "zip archive.*unpack"),
        (["[Content_Types].xml"], "workbook.*Save As, CSV"),
    ],
)
def test_an_archive_is_named_by_what_it_holds(tmp_path, inside, message):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in inside:
            archive.writestr(name, "")
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "a.zip")


def test_none_turns_a_limit_off(load):
    scenario = load("a.yaml", TEAM + "  sensing_range: none\nsafety: {floor: None}")
    assert (scenario.shape.sensing_range, scenario.safety.guarded) == (np.inf, False)


def warnings_on(points, **sections):
    scenario = load_scenario({"formation": {"points": points}, **sections})
    return review(scenario, set_up(scenario)).warnings


SOLID = np.array([[0, 0, 1], [2, 0, 1], [1, 2, 1], [1, 1, 3]])
ZURICH = [8.545594, 47.397742, 10]


@pytest.mark.parametrize(
    ("points", "sections", "pieces"),
    [
        (ZURICH + SOLID * [1e-5, 1e-5, 0], {}, "smaller than the tolerance | look like degrees"),
        (ZURICH + SOLID * [1e-5, 1e-5, 1], {}, "look like degrees"),
        (ZURICH + SOLID * [1e-5, 1e-5, 0] + np.outer(range(4), [0, 0, 2]), {}, "like degrees"),
        (SOLID / 100, {}, "smaller than the tolerance | formation.scale"),
        (SOLID * 1000, {}, "2.12 km between neighbours | x_mm | scale: 0.001"),
        (SOLID * 50, {}, "106 m between neighbours | x_cm | scale: 0.01"),
        (-SOLID, {"safety": {"floor": 0}}, "z is up"),
        (-SOLID, {}, "z is up"),
        (SOLID, {"simulation": {"delay": 50}}, "in seconds: for 50 ms, write 0.05"),
        (SOLID, {"control": {"gain": 1}, "simulation": {"delay": 50}}, "allows 0.0"),
        (SOLID, {"simulation": {"vehicle": "lag", "lag": 250}}, "for 250 ms, write 0.25"),
    ],
)
def test_numbers_in_other_units_are_noticed(points, sections, pieces):
    *unstable, warning = warnings_on(points, **sections)
    assert all("unstable" in text for text in unstable)
    warning = ". ".join([*unstable, warning])
    assert all(piece in warning for piece in pieces.split(" | ")), warning


@pytest.mark.parametrize(
    ("points", "sections"),
    [
        (SOLID * 10, {}),
        ([[3, 4.25, z] for z in range(3)], {}),
        (SOLID - [0, 0, 3], {"safety": {"floor": 0}}),
        (-SOLID, {"safety": {"floor": -10}}),
        ([[2 * n, n % 2] for n in range(40)], {}),
    ],
    ids=["outdoors", "column", "hanging", "below the origin", "long"],
)
def test_ordinary_shapes_get_no_such_warning(points, sections):
    assert warnings_on(points, **sections) == []


def test_the_shape_of_a_switch_is_judged_too(load):
    load("next.csv", "name,x,y,z\n" + rows("{a},{x},{y},{z}", SOLID * 1000))
    scenario = load("a.yaml", TEAM + "simulation: {events: [{at: 1, switch: next.csv}]}")
    assert "in next.csv, the shape has 2.12 km" in review(scenario, set_up(scenario)).warnings[-1]


@pytest.mark.parametrize("header", ["id,Px,Py,Pz", "id,POSX,POSY,POSZ", "id,px_m,py_m,pz_m"])
def test_axes_with_a_prefix_are_read(tmp_path, header):
    (file := tmp_path / "points.csv").write_text(f"{header}\n1,0,0,1\n2,2,0,1\n3,1,2,3\n")
    assert load_scenario(file).shape.points.tolist() == [[0, 0, 1], [2, 0, 1], [1, 2, 3]]
