"""What made teams on forward cameras fail, one cause at a time."""

import numpy as np
import pytest

from benchmarks.sensors import ring, wedge
from benchmarks.shapes import grid
from formation_ctrl import load_scenario
from formation_ctrl.control.agent import Agent
from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.scenario.model import Event
from formation_ctrl.sim.flight import fly_batch
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Vec

WEDGE = wedge(9, 1.5, np.pi / 6)
ANTIPRISM = np.vstack([ring(3, 4), ring(3, 4) * [-1, -1, 1] + [0, 0, 1]])
LEFT, RIGHT, MIDDLE = (2.0, 1.0, 0.0), (2.0, -1.0, 0.0), (4.0, 0.0, 0.0)


def watch(scene, seconds, offsets=(LEFT, RIGHT)):
    """One agent that yaws but is held in place. `scene(time)` gives who is where, by slot."""
    names, ranks = tuple("abc"[: len(offsets)]), tuple(range(len(offsets)))
    config = AgentConfig(5, names[:2], names[2:], offsets, ranks, (1.5, 1.5, 1.5))
    agent = Agent(config, Settings(view=np.pi / 2, timeout=1.0, patience=5.0), 0.0)
    yaw, commands = 0.0, []
    for now in 0.05 * np.arange(1, round(seconds * 20)):
        for slot, position in scene(now).items():
            seen = Vec(*position).yawed(-yaw)
            if abs(seen.y) < seen.x:
                agent.receive(slot, seen, now, now)
        commands.append(agent.step(now))
        yaw += 0.05 * commands[-1].yaw_rate
    return agent, commands


def test_an_unseen_neighbour_moves_with_the_seen_one():
    def scene(time):
        return {0: LEFT, 1: RIGHT} if time < 1 else {0: (1.5 + time / 2, 1, 0)}

    left, right, _ = watch(scene, 3.5)[0].neighbors.followed()
    assert (left - right).array() == pytest.approx([0, 2, 0], abs=0.05)


@pytest.mark.parametrize("offsets", [(LEFT, RIGHT), (LEFT, RIGHT, MIDDLE)])
def test_an_agent_flies_on_past_a_lost_neighbour_and_a_stand_in_that_it_never_sees(offsets):
    _, commands = watch(lambda time: {0: LEFT, 1: RIGHT} if time < 5 else {0: LEFT}, 15, offsets)
    assert all(command.go for command in commands)


def test_an_agent_that_sees_nobody_stops():
    _, commands = watch(lambda time: {0: LEFT, 1: RIGHT} if time < 5 else {}, 15)
    assert not any(command.go for command in commands[121:])


def test_a_camera_keeps_one_neighbour_when_two_do_not_fit():
    def scene(time):
        angle = min(0.46 + time, 2.6)
        return {0: LEFT, 1: (2.2 * np.cos(angle), -2.2 * np.sin(angle), 0)}

    _, commands = watch(scene, 5)
    assert all(command.go for command in commands)
    assert max(abs(command.yaw_rate) for command in commands[60:]) < 0.2


def test_a_camera_turns_from_a_lost_neighbour_to_a_stand_in_on_the_other_side():
    ahead, left, right = (2.0, 0.0, 0.0), (1.0, 1.9, 0.0), (1.0, -1.9, 0.0)

    def scene(time):
        return {0: ahead, 2: right} | ({1: left} if time < 5 else {})

    agent, commands = watch(scene, 13, (ahead, left, right))
    assert agent.neighbors.selectors[0].chosen == (0, 2)
    assert all(command.go for command in commands[40:])


def test_an_agent_catches_up_between_searches():
    _, commands = watch(lambda time: {0: LEFT}, 30)
    assert any(command.yaw_rate == 1.5 for command in commands[-220:])
    assert np.mean([command.go for command in commands[120:]]) > 0.65


def team(points, speed, **simulation):
    return load_scenario(
        {
            "formation": {"points": points},
            "sensor": {"kind": "camera"},
            "leader": {"velocity": [speed, 0, 0]},
            "safety": {"separation": 0.5, "floor": 0, "assign": True},
            "simulation": {"vehicle": "lag", "delay": 0.1, "start": points, **simulation},
        }
    )


def test_the_bias_at_the_centre_of_the_image_shrinks_the_shape_by_no_more_than_itself():
    scenario = team(ANTIPRISM, 0, duration=25)
    runs = fly_batch(scenario, [set_up(scenario, seed) for seed in range(16)], 1)
    sizes = [np.linalg.norm(run.positions[-8:].std(axis=1), axis=1) for run in runs]
    size = np.mean(sizes) / np.linalg.norm(ANTIPRISM.std(axis=0))
    assert 1 - scenario.sensor.errors.range_bias < size < 1.01


@pytest.mark.parametrize("points", [WEDGE, ANTIPRISM], ids=["wedge", "antiprism"])
def test_a_moving_team_forms_from_the_floor_and_heals_without_any_one_follower(points):
    scenario = team(points, 0.5, duration=60, start=grid(3, 3, 1)[: len(points)])
    events = [[Event(30, "lose", (agent,))] for agent in set_up(scenario).plan.order[1:]]
    setups = [set_up(scenario, seed) for seed in range(len(events))]
    runs = fly_batch(scenario, setups, 0.5, events=events)
    assert max(run.errors[-40:].mean() for run in runs) < 0.15


def test_multirotors_that_look_round_while_they_form_keep_their_separation():
    task = {
        "formation": {"points": WEDGE},
        "sensor": {"kind": "camera"},
        "safety": {"separation": 0.5, "floor": 0, "assign": True},
        "simulation": {
            "vehicle": "multirotor",
            "delay": 0.1,
            "duration": 8,
            "start": grid(3, 3, 1),
        },
    }
    scenario = load_scenario(task)
    runs = fly_batch(scenario, [set_up(scenario, seed) for seed in range(5)], 1.0)
    assert min(run.closest_approach for run in runs) > 0.5
