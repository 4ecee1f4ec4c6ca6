import numpy as np
import pytest
from analysis.recorded import cut, eventful, flown, posed, scenario_of
from PIL import Image, ImageSequence

from formation_ctrl import InputError
from formation_ctrl.analysis.history import History
from formation_ctrl.view import animation
from formation_ctrl.view.animation import (
    MAX_FRAMES,
    animate_run,
    check_animation_path,
    frame_samples,
)
from formation_ctrl.view.gif import write_gif
from formation_ctrl.view.palette import ROLE_COLOURS
from formation_ctrl.view.stage import Stage

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.gif"


def frames_of(path):
    with Image.open(path) as gif:
        return [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]


def samples_of(offsets):
    scenario = scenario_of()
    run = posed(scenario, scenario.shape.points + offsets[:, None, None])
    return frame_samples(Stage(History(run, scenario), in_print=False))


def test_a_long_run_gives_a_bounded_file(path):
    animate_run(*flown(duration=20), path)
    with Image.open(path) as gif:
        assert (gif.n_frames, gif.info["loop"]) == (MAX_FRAMES, 0)
    assert path.stat().st_size < 1_000_000


@pytest.mark.parametrize("count", [1, 4])
def test_a_short_run_has_a_frame_for_each_sample(path, count):
    run, scenario = flown(duration=1)
    animate_run(cut(run, count), scenario, path)
    assert len(frames_of(path)) == count


def test_the_leader_moves_and_leaves_no_ghost(path):
    scenario = scenario_of()
    offsets = np.array([[[0, 0, 0]], [[1, 1, 0]], [[2, 2, 0]]])
    animate_run(posed(scenario, scenario.shape.points + offsets), scenario, path)
    colour, middles = np.round(255 * np.array(ROLE_COLOURS[0])), []
    for frame in frames_of(path):
        assert frame[0, 0].tolist() == [255, 255, 255]
        columns = np.argwhere((frame[:400] == colour).all(axis=2))[:, 1]  # above the legend
        assert np.ptp(columns) < 20
        middles.append(columns.mean())
    assert (np.diff(middles) > 20).all()


def test_losses_and_a_switch_are_drawn(path, tmp_path, monkeypatch):
    monkeypatch.setattr(animation, "MAX_FRAMES", 12)
    animate_run(*eventful(tmp_path), path)
    assert len(frames_of(path)) == 12


def test_frames_are_even_while_the_team_moves_and_hurry_once_it_rests():
    moving = samples_of(np.linspace(0, 5, 3000))
    assert (len(moving), moving[0], moving[-1]) == (MAX_FRAMES, 0, 2999)
    assert np.ptp(np.diff(moving)) <= 1
    resting = samples_of(np.minimum(np.linspace(0, 50, 3000), 5))
    assert (len(resting), resting[0], resting[-1]) == (MAX_FRAMES, 0, 2999)
    assert (resting < 300).sum() > 0.7 * MAX_FRAMES


def test_frames_decode_to_what_was_drawn(path):
    drawn = np.full((3, 8, 8, 3), 255, dtype=np.uint8)
    drawn[0, 1, 1] = drawn[1, 6, 6] = 0, 0, 255
    drawn[:, 3, 3] = drawn[2, 7, 0] = 0
    with open(path, "wb") as file:
        write_gif(file, map(Image.fromarray, drawn), [50, 50, 50], ["blue"])
    np.testing.assert_array_equal(frames_of(path), drawn)


def test_progress_counts_frames(path, monkeypatch):
    calls = []

    def bar(items, label, unit, shown):
        calls.append((len(items), shown))
        return items

    monkeypatch.setattr(animation, "progress_bar", bar)
    animate_run(*flown(duration=0.2), path, progress=True)
    assert calls == [(3, True)]


@pytest.mark.parametrize(
    ("name", "message"), [("run.mp4", "end it in .gif"), ("absent/run.gif", "there is no folder")]
)
def test_refusals(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_animation_path(tmp_path / name)
    with pytest.raises(InputError, match=message):
        animate_run(*flown(duration=0.1), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_interruption_leaves_the_old_file(path, tmp_path, monkeypatch):
    def bar(items, *_):
        yield items[0]
        raise KeyboardInterrupt

    monkeypatch.setattr(animation, "progress_bar", bar)
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        animate_run(*flown(duration=0.2), path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
