from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from analysis.recorded import GRAPH, POINTS, eventful, flown, posed, scenario_of
from matplotlib.figure import Figure
from PIL import Image
from view.degenerate import KINDS, degenerate

from formation_ctrl import InputError
from formation_ctrl.analysis.history import History
from formation_ctrl.analysis.projections import projection_errors
from formation_ctrl.planning.plan import ROLES, edges_of
from formation_ctrl.scenario.model import Sensor
from formation_ctrl.sim.run import Fault
from formation_ctrl.view import charts
from formation_ctrl.view.palette import ROLE_COLOURS
from formation_ctrl.view.plots import check_plot_path, plot_run, run_figure
from formation_ctrl.view.stage import TRACED_OF_MORE
from formation_ctrl.view.surroundings import view_lines

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

FLAT = {"a": [0, 0, 0], "b": [3, 0, 0], "c": [1, 2, 0]}


def panel(figure, label):
    (axes,) = [axes for axes in figure.axes if axes.get_label() == label]
    return axes


def part(parent, gid):
    (artist,) = parent.findobj(lambda artist: artist.get_gid() == gid)
    return artist


def texts(axes):
    return [text.get_text() for text in axes.texts]


def spots(scene):
    return np.vstack([part(scene, role).get_xydata() for role in ROLES])


def test_the_curves_are_those_of_the_run(tmp_path):
    run, scenario = eventful(tmp_path)
    figure = run_figure(run, scenario)
    for gid, values in (("shape error", run.errors), ("closest", run.closest)):
        np.testing.assert_array_equal(part(figure, gid).get_data(), [run.times, values])
    expected = projection_errors(History(run, scenario), np.arange(len(run.times)))
    for gid, values in zip(("zeta", "varphi", "vartheta"), expected.T, strict=True):
        np.testing.assert_array_equal(part(figure, gid).get_ydata(), np.maximum(values, 1e-6))
    assert panel(figure, "shape").get_yscale() == "log"
    assert list(part(figure, "tolerance").get_ydata()) == [0.05, 0.05]
    assert list(part(figure, "separation").get_ydata()) == [0.4, 0.4]
    marks = [list(part(figure, gid).get_xdata()) for gid in ("loss", "switch", "rejoin")]
    assert marks == [[1], [4], [7]]


def test_arrows_point_from_each_agent_to_those_that_it_watches():
    run, scenario = flown({name: POINTS[name] for name in "abcd"}, duration=6)
    scene, history = panel(run_figure(run, scenario), "scene"), History(run, scenario)
    ends = spots(scene)[history.roles(0)][edges_of(run.phases[-1].neighbors)]
    np.testing.assert_allclose(
        [line[[0, -1]] for line in part(scene, "edges").get_segments()], ends
    )
    for head, (tail, tip) in zip(part(scene, "arrows").get_paths(), ends, strict=True):
        assert (head.vertices[0] - head.vertices[1:3].mean(axis=0)) @ (tip - tail) > 0
    assert tuple(part(scene, role).get_markerfacecolor() for role in ROLES) == ROLE_COLOURS
    assert set("abcd") <= set(texts(scene))


def test_ground_robots_are_seen_from_above_at_one_scale():
    scenario = scenario_of(FLAT, {"dimensions": 2, "neighbors": {"b": ["a"], "c": ["a", "b"]}})
    figure = run_figure(posed(scenario, [scenario.shape.points]), scenario)
    scene = panel(figure, "scene")
    pixels = scene.transData.transform(spots(scene))
    pixels -= pixels[0]
    np.testing.assert_allclose(pixels * 3 / pixels[1, 0], [[0, 0], [3, 0], [1, 2]], atol=1e-9)
    assert "$z$ (m)" not in texts(scene)
    assert [line.get_gid() for line in panel(figure, "projections").lines] == ["zeta", "varphi"]


def test_edges_bend_round_the_agents_of_a_straight_line():
    line = {"a": [0, 0, 0], "b": [1, 0, 0], "c": [2, 0, 0]}
    scenario = scenario_of(line, {"neighbors": {"b": ["a"], "c": ["a", "b"]}})
    figure = run_figure(posed(scenario, [scenario.shape.points]), scenario)
    shafts = part(figure, "edges").get_segments()
    bulges = [np.linalg.norm(s[len(s) // 2] - (s[0] + s[-1]) / 2) for s in shafts]
    assert [bulge > 3 for bulge in bulges] == [False, True, False]


def test_a_lost_agent_is_crossed_out_where_its_path_ends():
    events = [{"at": 1, "lose": "e"}]
    figure = run_figure(*flown(formation={"neighbors": GRAPH}, simulation={"events": events}))
    path = part(figure, "paths").get_paths()[4].vertices
    np.testing.assert_allclose(part(figure, "lost").get_xydata(), path[9:10])
    assert (len(spots(figure)), len(part(figure, "edges").get_segments())) == (4, 6)


def test_a_team_that_travels_far_gets_a_close_up():
    scenario = scenario_of()
    figure = run_figure(posed(scenario, [scenario.shape.points + x for x in (0, 50)]), scenario)
    far, near = (np.ptp(spots(panel(figure, name))[:, 0]) for name in ("scene", "close-up"))
    assert set(POINTS) <= set(texts(panel(figure, "close-up")))
    assert near > far


@pytest.mark.parametrize(("law", "label"), [("normalized", "(m)"), ("paper", "(paper's units)")])
def test_units_of_the_projection_errors(law, label):
    figure = run_figure(*flown(duration=0.2, control={"law": law}))
    assert panel(figure, "projections").get_ylabel() == f"RMS {label}"


def test_zero_error_lies_on_a_floor_that_says_so():
    scenario = scenario_of(formation={"orientation": "fixed"})
    axes = panel(run_figure(posed(scenario, [scenario.shape.points] * 2), scenario), "shape")
    assert list(part(axes, "shape error").get_ydata()) == [charts.LEAST_ERROR] * 2
    assert axes.get_ylim()[0] < charts.LEAST_ERROR
    assert "leq" in axes.get_yticklabels()[0].get_text()


def test_a_large_team_is_thinned_but_every_agent_and_sample_counts(monkeypatch):
    monkeypatch.setattr(charts, "_BUDGET", 1)
    grid = np.indices((4, 4, 4)).reshape(3, -1).T
    scenario = scenario_of({f"d{i}": point for i, point in enumerate(grid)})
    run = posed(scenario, grid * np.linspace(2, 1, 1200)[:, None, None])
    figure = run_figure(run, scenario)
    paths = part(figure, "paths").get_segments()
    assert (len(spots(figure)), len(paths)) == (64, TRACED_OF_MORE)
    assert len(paths[0]) <= 1001
    assert len(part(figure, "closest").get_xdata()) == 1200
    times = part(figure, "zeta").get_xdata()
    assert (len(times), times[-1]) == (100, run.times[-1])


@pytest.mark.parametrize("kind", KINDS)
def test_degenerate_runs_are_drawn(kind):
    run, scenario = degenerate(kind)
    figure = run_figure(run, scenario)
    figure.canvas.draw()
    np.testing.assert_array_equal(part(figure, "closest").get_ydata(), run.closest)
    if kind == "one sample":
        assert part(figure, "shape error").get_marker() == "o"


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_the_suffix_gives_the_format(tmp_path, name, start):
    path, settings = tmp_path / name, dict.copy(matplotlib.rcParams)
    path.write_text("old")
    plot_run(*flown(duration=0.2), path)
    assert path.read_bytes().startswith(start)
    assert list(tmp_path.iterdir()) == [path]
    assert dict.copy(matplotlib.rcParams) == settings
    if name == "a.PNG":
        with Image.open(path) as image:
            assert image.width > 2000


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("run.gif", r"run.gif: .* end it in .png, .pdf or .svg"),
        ("run", "end it in"),
        ("absent/run.png", "there is no folder"),
    ],
)
def test_refusals(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_plot_path(tmp_path / name)
    with pytest.raises(InputError, match=message):
        plot_run(*flown(duration=0.1), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(figure, file, **options):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Figure, "savefig", fail)
    path = tmp_path / "run.png"
    path.write_text("old")
    with pytest.raises(InputError, match="No space left"):
        plot_run(*flown(duration=0.1), path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_crowd_has_the_arrows_and_names_of_a_few():
    grid = np.indices((4, 4, 4)).reshape(3, -1).T
    scenario = scenario_of({f"d{i}": point for i, point in enumerate(grid)})
    figure = run_figure(posed(scenario, [grid]), scenario)
    assert len(part(figure, "edges").get_segments()) == 1 + 2 + 3 * 3
    assert len(set(texts(panel(figure, "scene"))) & set(scenario.names)) == 6
    assert "watches (6 of 64 shown)" in [text.get_text() for text in figure.legends[0].texts]


def test_a_failed_vehicle_is_marked_named_and_left_out():
    scenario = scenario_of(formation={"neighbors": GRAPH})
    frames = np.array([scenario.shape.points] * 6)
    frames[3:, 4, 2] = 0
    faults = Fault(0.1, 3, "a jump"), Fault(0.2, 3, ""), Fault(0.3, 4, "it fell for $1 or $")
    figure = run_figure(replace(posed(scenario, frames), faults=faults), scenario)
    figure.canvas.draw()
    assert part(figure, "faults").get_text() == r"e failed: it fell for \$1 or \$"
    assert (len(spots(figure)), len(part(figure, "failed").get_xydata())) == (4, 1)
    assert len(part(figure, "edges").get_segments()) == 6
    assert list(part(figure, "fault").get_xdata()) == [0.1, 0.3]
    assert max(part(figure, "vartheta").get_ydata()) == charts.LEAST_ERROR


def test_a_forest_is_seen_from_above_with_its_fence_and_the_views():
    scenario = scenario_of(
        obstacles=[{"cylinder": [6, 4], "radius": 0.5}, {"sphere": [500, 0, 0], "radius": 1}],
        safety={"fence": [[-1, -2], [15, 5]]},
    )
    scenario = replace(scenario, sensor=Sensor("camera", range=8, field_of_view=(1.0, 0.5)))
    run = posed(scenario, [scenario.shape.points + x * np.eye(3)[0] for x in (10, 0)])
    figure = run_figure(replace(run, headings=np.full((2, 5), np.pi / 2)), scenario)
    scene, roles = panel(figure, "scene"), History(run, scenario).roles(1)
    a, b = (part(scene, ROLES[role]).get_xydata()[0] for role in (0, 1))
    first, second = (scenario.shape.points[roles == role][0, :2] for role in (0, 1))

    def metres(on_page):
        return (on_page - a) * np.linalg.norm(second - first) / np.linalg.norm(b - a) + first

    (tree,) = part(scene, "obstacles").get_paths()
    np.testing.assert_allclose(np.linalg.norm(metres(tree.vertices) - [6, 4], axis=1), 0.5)
    fence = metres(np.vstack(part(scene, "fence").get_segments()))
    np.testing.assert_allclose([fence.min(axis=0), fence.max(axis=0)], [[-1, -2], [15, 5]])
    assert any(len(v.get_segments()) for v in figure.findobj(lambda x: x.get_gid() == "views"))


def test_views_have_the_cameras_angles_and_reach_no_further_than_it():
    camera = Sensor("camera", range=0.2, field_of_view=(np.radians(90), np.radians(60)))
    ends = view_lines(np.ones((2, 3)), np.array([np.pi / 2, np.nan]), camera, 2.0)[:, 1] - 1
    np.testing.assert_allclose(np.linalg.norm(ends, axis=1), 0.2)
    bearings = np.degrees(np.arctan2(ends[:, 1], ends[:, 0]))
    np.testing.assert_allclose([bearings.min(), bearings.max(), ends[:, 2].max()], [45, 135, 0.1])


def test_the_projection_errors_of_a_huge_team_are_those_of_a_sample_and_say_so(monkeypatch):
    grid = np.indices((5, 5, 5)).reshape(3, -1).T
    scenario = scenario_of(grid)
    run = posed(scenario, grid + np.random.default_rng(1).normal(0, 0.05, (4, *grid.shape)))
    whole = part(run_figure(run, scenario), "zeta").get_ydata()
    monkeypatch.setattr(charts, "MAX_PROJECTED", 60)
    figure = run_figure(run, scenario)
    assert 0 < np.abs(part(figure, "zeta").get_ydata() / whole - 1).max() < 0.25
    assert panel(figure, "projections").get_ylabel() == "RMS of 60 (m)"
