"""What the agents fly, against the theory."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from theory.samples import MIRROR, rotation, sample

from formation_ctrl import load_scenario, simulate, theory
from formation_ctrl.control.controller import Controller
from formation_ctrl.control.set_point import make_set_point
from formation_ctrl.control.settings import AgentConfig, Settings
from formation_ctrl.vector import ZERO, Vec

seeds = pytest.mark.parametrize("seed", range(4))


def controller_of(case, agent, law, orientation, motion_gain=0.0):
    """The agent's controller, and the agents that it takes as i, j and k."""
    others = case.graph[agent]
    part = AgentConfig(
        rank=agent,
        neighbors=tuple(f"d{other}" for other in others),
        stand_ins=(),
        offsets=tuple(map(tuple, (case.points[others] - case.points[agent]).tolist())),
        ranks=tuple(others),
        gains=tuple(case.gains[agent].tolist()),
        motion_gain=motion_gain,
        compass=orientation == "fixed" and agent < 3,
    )
    settings = Settings(law, orientation, case.dimensions, max_speed=1e9)
    set_point = make_set_point(part, range(len(others)), settings)
    return Controller(settings, set_point), [others[slot] for slot in set_point.slots]


def commands(case, agent, law, orientation, path, frame=None, motion_gain=0.0):
    """World velocities of an agent that measures and commands in its own `frame`."""
    frame = np.eye(3) if frame is None else frame
    controller, watched = controller_of(case, agent, law, orientation, motion_gain)
    seen = [map(Vec.of, (points[watched] - points[agent]) @ frame) for points in path]
    return np.array([frame @ controller.step(*s, True, ZERO, 0.05).array() for s in seen])


def scenario_of(points, graph, start, control, duration, **formation):
    names = [f"d{agent}" for agent in range(len(points))]
    neighbors = {names[a]: [names[o] for o in others] for a, others in enumerate(graph) if others}
    return load_scenario(
        {
            "formation": {
                "points": dict(zip(names, points, strict=True)),
                "leader": names[0],
                "neighbors": neighbors,
                **formation,
            },
            "control": {"max_speed": 1000, **control},
            "simulation": {"start": dict(zip(names, start, strict=True)), "duration": duration},
        }
    )


@seeds
@pytest.mark.parametrize(("dimensions", "orientation"), [(3, "free"), (2, "level")])
def test_the_controller_flies_the_librarys_law(seed, dimensions, orientation):
    case = sample(seed, dimensions=dimensions)
    line = np.outer(case.scatter()[:, 0], case.scatter()[0])
    path = [case.scatter(2.0), case.points * MIRROR, np.zeros_like(line), line]
    expected = np.array([case.velocities(points) for points in path])
    for agent in range(1, len(case.points)):
        flown = commands(case, agent, "paper", orientation, path, motion_gain=0.3)
        assert flown == pytest.approx(expected[:, agent], abs=1e-9)


@pytest.mark.parametrize(
    ("dimensions", "orientation", "normalized"),
    [
        (3, "free", []),
        (3, "level", [1, 2]),
        (3, "fixed", [1, 2]),
        (2, "level", []),
        (2, "fixed", [1]),
    ],
)
def test_who_flies_the_printed_law(dimensions, orientation, normalized):
    case = sample(0, dimensions=dimensions)
    set_points = {a: controller_of(case, a, "paper", orientation)[0].set_point for a in range(1, 7)}
    assert [
        agent for agent, set_point in set_points.items() if not set_point.paper_law
    ] == normalized


def test_an_agent_behind_a_straight_triple_does_not_fly_the_printed_law():
    case = sample(0, 4)
    case.points[2] = 2 * case.points[1]
    assert not controller_of(case, 3, "paper", "free")[0].set_point.paper_law


@seeds
@pytest.mark.parametrize("law", ["paper", "normalized"])
@pytest.mark.parametrize(("dimensions", "orientation"), [(3, "free"), (3, "level"), (2, "level")])
def test_an_agents_frame_does_not_change_its_world_velocity(seed, law, dimensions, orientation):
    case = sample(seed, dimensions=dimensions)
    # Several steps, so that held axes and the motion estimate take part.
    path = case.scatter(2.0) + np.cumsum([case.scatter(0.2) for _ in range(8)], axis=0)
    for agent in range(1, len(case.points)):
        frame = rotation(case.rng, upright=orientation == "level")
        plain, turned = (
            commands(case, agent, law, orientation, path, f, 0.3) for f in (None, frame)
        )
        assert turned == pytest.approx(plain, abs=1e-7)
        assert np.abs(plain).max() > 0.01


@seeds
@pytest.mark.parametrize("orientation", ["free", "level"])
def test_normalized_pulls_at_its_gains_to_a_point_that_the_neighbours_set(seed, orientation):
    case = sample(seed)
    for points in (case.scatter(2.0), np.zeros_like(case.points), case.points):
        for agent in range(3, len(points)):
            path = np.repeat(points[None], 5, axis=0)
            shifts = np.vstack([np.eye(3), case.scatter(9.0)[0]])
            path[1:, agent] += shifts
            here, *there = commands(case, agent, "normalized", orientation, path)
            pulls = here - np.array(there)
            assert pulls[3] == pytest.approx(shifts[3] @ pulls[:3])
            assert pulls[:3] == pytest.approx(pulls[:3].T, abs=1e-9)
            assert np.linalg.eigvalsh(pulls[:3]) == pytest.approx(np.sort(case.gains[agent]))
            assert points is not case.points or here == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("orientation", ["free", "level", "fixed"])
@pytest.mark.parametrize(
    ("shape", "scale", "start"),
    [
        ("solid", 0.1, "mirrored"),
        ("solid", 30, "mirrored"),
        ("solid", 1, "collocated"),
        ("solid", 1, "collinear"),
        ("straight", 1, "collocated"),
        ("straight", 1, "random"),
        ("hooked", 1, "random"),
    ],
)
def test_normalized_forms_at_any_scale_from_degenerate_starts(orientation, shape, scale, start):
    case = sample(1, 6)
    points = case.points.copy()
    if shape != "solid":
        straight = 6 if shape == "straight" else 5
        points[:straight] = np.outer(np.arange(straight), [0.6, 0.0, 0.2])
    starts = {
        "mirrored": points * MIRROR,
        "collocated": np.zeros_like(points),
        "collinear": np.outer(case.scatter()[:, 0], [0, 0, 1]),
        "random": case.scatter(2.0),
    }
    control = {"motion_gain": 0, "gain": 2, "rate": 10}
    scenario = scenario_of(
        points * scale, case.graph, starts[start] * scale, control, 10, orientation=orientation
    )
    assert simulate(scenario, every=10).errors[-1] < 1e-4 * scale


def printed_projections(p, graph):
    """Each follower's axes and projections, written from the paper and sharing no code."""
    n_2 = (p[0] - p[1]) / np.linalg.norm(p[0] - p[1])
    n_123 = np.cross(p[0] - p[2], p[1] - p[2])
    n_123 /= np.linalg.norm(n_123)
    axes = np.zeros((len(p), 3, 3))
    axes[1, 0] = n_2
    axes[2, :2] = p[0] - p[1], np.cross(n_123, p[0] - p[1])
    offsets = p[0] - p
    for agent, (i, j, k) in enumerate(graph[3:], start=3):
        n = n_123 if (i, j, k) == (0, 1, 2) else np.cross(p[i] - p[k], p[j] - p[k])
        axes[agent] = p[i] - p[j], np.cross(n, p[i] - p[j]), n
        offsets[agent] = p[i] - p[agent]
    return axes, np.einsum("lax,lx->la", axes, offsets)


def test_the_paper_law_at_1_khz_stays_within_5_mm_of_scipy():
    rng = np.random.default_rng(0)
    octahedron = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [0, -1, 0], [0, 0, -1]])
    points = octahedron / 2**0.5
    graph = [[], [0], [0, 1], [0, 1, 2], [0, 2, 3], [1, 3, 4]]
    gains = rng.uniform(1.0, 2.0, (6, 3))
    start = points * MIRROR + rng.uniform(-0.3, 0.3, (6, 3))
    desired = printed_projections(points, graph)[1]

    def slope(_, state):
        axes, actual = printed_projections(state.reshape(-1, 3), graph)
        return np.einsum("la,lax->lx", gains * (actual - desired), axes).ravel()

    control = {"law": "paper", "rate": 1000, "gains": {f"d{a}": gains[a] for a in range(6)}}
    run = simulate(scenario_of(points, graph, start, control, 6), every=0.01)
    exact = solve_ivp(slope, (0, 6), start.ravel(), "DOP853", run.times, rtol=1e-10, atol=1e-10)
    gap = np.linalg.norm(run.positions - exact.y.T.reshape(-1, 6, 3), axis=2).max()
    print(f"greatest gap to SciPy: {gap * 1000:.2f} mm")
    assert gap < 0.005
    assert run.errors[0] > 0.3
    assert theory.strongly_congruent(run.positions[-1], points, tolerance=0.02)
