"""Every way to get a scenario wrong gives one line with the file, the key and the cure."""

import pytest

from formation_ctrl import InputError, load_scenario
from formation_ctrl.planning.assignment import MAX_ASSIGNED
from formation_ctrl.scenario.schema import formation as formation_section
from formation_ctrl.sim.setup import check_switches, set_up

TEAM = "formation:\n  points: {a: [0, 0, 0], b: [2, 0, 0], c: [1, 2, 0], d: [1, 1, 2]}\n"
ROBOTS = "formation:\n  points: {a: [0, 0], b: [2, 0]}\n  dimensions: 2\n"
DISTANCES = "formation:\n  distances: "
TRIANGLE = DISTANCES + "{b: {a: 1}, c: {a: 1, b: 1}"
TETRAHEDRON = TRIANGLE + ", d: {a: 1, b: 1, c: 1}}\n"
FILES = {
    "pair.csv": "x,y,z\n0,0,0\n1,0,0\n",
    "others.csv": "name,x,y\np,0,0\nq,1,0\nr,0,1\ns,1,1\n",
    "mixed.csv": "name,x,y\na,0,0\nq,1,0\nr,0,1\ns,1,1\n",
    "fixed.yaml": TEAM + "  orientation: fixed",
    "large.yaml": TEAM + "  scale: 10",
    "small.yaml": TEAM + "  scale: 0.1",
    "typo.yaml": TEAM + "safety: {asign: true}",
}


def switch_to(name):
    return f"simulation: {{events: [{{at: 1, switch: {name}}}]}}"


# The text, and the pieces of its message in order.
WHOLE = [
    ("", "is not a scenario | formation:"),
    ("version: 2", "line 1: version: 2 is newer | upgrade"),
    ("version: 1", "formation: has no shape | points, file or distances"),
    ("formatoin: {}", "formatoin: unknown key; did you mean formation?"),
    ("formation: {zzz: 1}", "formation.zzz: unknown key; use one of points"),
    ("formation: shape.csv", "formation: names a file | {file: shape.csv}"),
    ("formation: {points: shape.csv}", "formation.points: names a file"),
    ("formation: {file: nope.csv}", "formation.file: | nope.csv: no such file"),
    ("formation: {file: ~$lock.csv}", "formation.file: | no such file"),
    ("formation: {file: [a]}", "formation.file: a list is not a word or name"),
    ("formation: {points: [[0, 0]]}", "formation.points: has fewer than two agents"),
    ("formation: {points: [[0, 0], [0, 0]]}", "formation.points: d1 and d2 are in one place; move"),
    ("formation: {points: [[0, 0], [1]]}", "points[1]: has 1 numbers; write [x, y, z]"),
    ("formation: {points: [[0, 0, 1], [1, 2]]}", "points[1]: has 2 numbers, while others have 3"),
    ("formation: {points: [[0, 0], 1]}", "points[1]: '1' is not a list; write [x, y, z]"),
    ("formation: {points: [[0, 0], [1, .nan]]}", "points[1][1]: '.nan' is not finite"),
    ("formation: {points: [[0, 0], [1, 2m]]}", "points[1][1]: '2m' is not a number | no unit"),
    ("formation: {points: {7: [0, 0], d7: [1, 0]}}", "points.d7: | become the ROS name 'd7'"),
    (ROBOTS + "leader: {velocity: [0, 0, 1]}", "leader.velocity: climbs | write 0 for z"),
    (ROBOTS + "simulation: {vehicle: quadrotor}", "vehicle: a quadrotor needs dimensions: 3"),
    (ROBOTS + "simulation: {start: [[0, 0, 0], [1, 0, 1]]}", "start: differs in height"),
    (DISTANCES + "{}", "formation.distances: has fewer than two agents"),
    (DISTANCES + "{b: {a: 0}}", "distances.b.a: 0 is too small; write a number above 0"),
    (DISTANCES + "{b: {a: 1}, a: {b: 1}}", "formation.distances: a -> b -> a is a cycle"),
    (DISTANCES + "{b: {a: 1}, c: {a: 1}}", "distances.c: | exactly 2 earlier agents, not 1; add"),
    (DISTANCES + "{b: {a: 1}, c: {a: 1, B: 1}}", "neither a nor B | check the spelling"),
    (DISTANCES + "{b: {a: 1}, c: {a: 1, b: 3}}", "distances.c: no triangle has | check them"),
    (
        DISTANCES + "{b: {a: 1}, c: {a: 2, b: 1}, d: {a: 1, b: 1, c: 2}}",
        "distances.d: a, b, c are on one line | give the shape as points",
    ),
    (TRIANGLE + ", d: {a: 0.55, b: 0.55, c: 0.55}}", "distances.d: no tetrahedron"),
    (TRIANGLE + ", d: {b: 1, c: 1}}\n  dimensions: 2", "volume_signs.d: missing | from above"),
    (TRIANGLE + "}\n  leader: b", "formation.leader: b cannot lead | from formation.distances"),
    (TRIANGLE + "}\n  sensing_range: 0.5", "formation.distances.b: a is 1 m away"),
    (TRIANGLE + "}\n  neighbors: {b: [a]}", "neighbors: distances already give | remove"),
    (TETRAHEDRON, "volume_signs.d: missing | write 1 if a, b, c run counter-clockwise"),
    (TETRAHEDRON + "  volume_signs: {d: 0}", "volume_signs.d: is neither 1 nor -1"),
    (TETRAHEDRON + "  volume_signs: {d: 1, b: -1}", "volume_signs.b: | no volume; remove"),
]
AFTER_THE_TEAM = [
    ("sensing_range: 3", "line 3: sensing_range: unknown key; it belongs under formation"),
    ("  control: {}", "formation.control: unknown key; it belongs at the top level"),
    ("  file: pair.csv", "formation: has both points and file; give exactly one"),
    ("  volume_signs: {d: 1}", "volume_signs: goes with distances only; remove"),
    ("  scale: 1e7", "formation.scale: takes a point beyond | lower it"),
    ("  dimensions: 2", "dimensions: is 2, but the points differ in height"),
    ("  dimensions: 2.5", "dimensions: 2.5 is not a whole number"),
    ("  dimensions: 4", "dimensions: 4 is too large; write 3 or less"),
    ("  orientation: levle", "orientation: 'levle' is not known; did you mean level?"),
    ("  leader: e", "formation.leader: no agent is called 'e'; use one of a, b, c, d"),
    ("  sensing_range: 1", "formation.sensing_range: within 1 m | raise the range to"),
    ("  neighbors: [a]", "neighbors: a list is not a mapping"),
    ("  neighbors: {b: [b]}", "neighbors.b: an agent cannot watch itself"),
    ("  neighbors: {c: [a, a]}", "neighbors.c: names a neighbour twice"),
    ("  neighbors: {b: [a], ' b': [a]}", "names the same agent as formation.neighbors.b"),
    ("  neighbors: {a: [], b: []}", "neighbors.b: is empty, but only the leader, a"),
    ("  neighbors: {a: [b], b: [c], c: [a]}", "neighbors: a -> b -> c -> a is a cycle | remove"),
    ("  neighbors: {b: [a], c: [a]}", "neighbors.c: c could swing freely about a; give it two"),
    ("  neighbors: {b: [a]}\n  leader: b", "formation.leader: b cannot lead"),
    ("  neighbors: {d: [a]}\n  sensing_range: 2.3", "neighbors.d: a is 2.44949 m away | raise"),
    ("control: {rate: 0}", "control.rate: 0 is too small; write 0.1 or more"),
    ("control: {timeout: 0.05}", "control.timeout: is within one period | write 0.125 or more"),
    ("control: {gains: {d: [1, 1, 1, 1]}}", "control.gains.d: has 4 gains"),
    ("leader: a", "leader: this section says how the leader moves | formation.leader"),
    ("leader: {speed: 1}", "leader.speed: goes with waypoints only"),
    ("leader: {velocity: [1, 0], waypoints: []}", "leader: has both | keep one"),
    ("leader: {velocity: [2, 0]}", "leader.velocity: at 2 m/s no follower | control.max_speed"),
    ("leader: {waypoints: []}", "leader.waypoints: is empty"),
    ("leader: {waypoints: [[1, 1]]}", "leader.waypoints[0]: has no height"),
    ("safety: {assign: maybe}", "safety.assign: 'maybe' is neither true nor false"),
    ("safety: {separation: 2.1}", "a and b are 2 m apart | raise formation.scale"),
    ("safety: {fence: [[0, 0, 0]]}", "safety.fence: has 1 corners"),
    ("safety: {fence: [[9, 9, 9], [0, 0, 0]]}", "safety.fence: encloses nothing"),
    ("safety: {fence: [[0, 0, 0], [9, 9, 1]]}", "spans 2 m along z | leaves 1 m | widen"),
    ("safety: {fence: [[0, 0], [1, 1]]}", "spans 2 m along x | leaves 1.414 m"),
    ("safety: {fence: [[0, 0, 0], [9, 9, 5]], floor: 6}", "safety.floor: is above the fence"),
    (
        "safety: {separation: 2, fence: [[0, 0, 0], [1.5, 1.5, 2]]}",
        "simulation.start: the fence has no room | give the start",
    ),
    ("simulation: {start: rnd}", "simulation.start: 'rnd' is not known; did you mean random?"),
    ("simulation: {start: {a: [0, 0]}}", "start: nothing is given for b, c, d; list everyone"),
    ("simulation: {start: pair.csv}", "simulation.start: has 2 points for 4 agents"),
    ("simulation: {start: mixed.csv}", "simulation.start: names a but not b"),
    (
        "simulation: {events: [{at: 1}]}",
        "events[0]: needs at, and one of lose, rejoin, switch, stall",
    ),
    (switch_to("nope.yaml"), "events[0].switch: | nope.yaml: no such file"),
    (switch_to("pair.csv"), "events[0].switch: | has 2 places for a team of 4"),
    (switch_to("others.csv"), "p is not in the team | safety.assign: true"),
    (switch_to("fixed.yaml"), "formation.orientation: cannot change in flight | write level"),
    (switch_to("typo.yaml"), "safety.asign: unknown key; did you mean assign?"),
    ("safety: {separation: 1}\n" + switch_to("small.yaml"), "small.yaml | 0.2 m apart"),
    ("vehicles: {autopilot: px4}", "vehicles.autopilot: belongs to profile: mavros only"),
    ("vehicles: {pose_topic: 'pose/{a}'}", "pose_topic: 'pose/a' is not a full ROS topic name"),
    ("vehicles: {command_topic: /go}", "command_topic: is the same for two vehicles; put {a}"),
    ("vehicles: {origins: gps}", "vehicles.origins: gps needs | add vehicles.gps_topic"),
    ("vehicles: {origins: gps, gps_topic: /fix}", "gps_topic: is the same for two vehicles"),
    ("vehicles: {origins: [[0, 0]]}", "vehicles.origins: is a list; write {name:"),
    ("vehicles: {origins: {a: [0]}}", "vehicles.origins.a: has 1 numbers"),
    ("vehicles: {origins: {a: [0, 0, 0, 90]}}", "vehicles.origins.a: a yaw of 90 | radians"),
    ("vehicles: {ids: {a: 1, b: 1, c: 2, d: 3}}", "vehicles.ids.b: repeats vehicles.ids.a"),
    ("vehicles: {ids: {a: 1.5, b: 1, c: 2, d: 3}}", "ids.a: '1.5' cannot be part of a topic"),
]


@pytest.fixture
def refusal(tmp_path):
    def refusal(text, blamed="team.yaml"):
        for name, content in {**FILES, "team.yaml": text}.items():
            (tmp_path / name).write_text(content)
        with pytest.raises(InputError) as caught:
            scenario = load_scenario(tmp_path / "team.yaml")
            check_switches(scenario, set_up(scenario))
        message = str(caught.value)
        assert message.startswith(str(tmp_path / blamed))
        assert "\n" not in message
        return message

    return refusal


@pytest.mark.parametrize(
    ("text", "pieces"),
    WHOLE + [(TEAM + text, pieces) for text, pieces in AFTER_THE_TEAM],
    ids=[pieces[:40] for _, pieces in WHOLE + AFTER_THE_TEAM],
)
def test_a_mistake_is_named(refusal, text, pieces):
    rest = refusal(text)
    for piece in pieces.split(" | "):
        assert piece in rest
        rest = rest.partition(piece)[2]


def test_four_neighbours(refusal):
    text = TEAM.replace("}", ", e: [3, 3, 3]}") + "  neighbors: {e: [a, b, c, d]}"
    assert "neighbors.e: has 4 neighbours; keep three at most" in refusal(text)


def test_a_later_shape_must_be_within_the_sensing_range_too(refusal):
    message = refusal(TEAM + "  sensing_range: 3\n" + switch_to("large.yaml"), "large.yaml")
    assert "formation.sensing_range: within 3 m" in message


def test_too_many_agents(refusal, monkeypatch):
    line = [[x, 0] for x in range(MAX_ASSIGNED + 1)]
    text = f"formation: {{points: {line}}}\nsafety: {{assign: true}}"
    assert "safety.assign takes 2,000 agents at most; turn it off" in refusal(text)
    monkeypatch.setattr(formation_section, "MAX_AGENTS", 3)
    assert "formation.points: has more than 3 agents" in refusal(TEAM)


def test_a_misspelt_example():
    with pytest.raises(InputError, match=r"nor an example of that name; did you mean octahedron\?"):
        load_scenario("octahedon")


@pytest.mark.parametrize("seed", [-1, 1.5])
def test_a_bad_seed(seed):
    with pytest.raises(InputError, match=r"^seed: .* give a whole number of 0 or more"):
        set_up(load_scenario("octahedron"), seed)
