import json
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from analysis.recorded import GRAPH, posed, scenario_of
from view.chromium import browser_page, pixels_of, shows, wait_for_colour
from view.degenerate import KINDS, degenerate

from formation_ctrl import InputError
from formation_ctrl.cli import main
from formation_ctrl.sim.run import Fault
from formation_ctrl.view.browser import replay
from formation_ctrl.view.palette import FAULT_COLOUR, ROLE_COLOURS

pytest.importorskip("viser", reason="the page needs the extra `view`")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SEEN = "it fell <b>fast</b></script>"


def frames_in(path):
    return json.loads(re.search(r"const \{frames, lists\} = (.*);", path.read_text())[1])["frames"]


def seek(page, time):
    """Type a time until the replay stands there: while it starts up, it overwrites the field."""
    clock, slider = page.locator("input").first, page.locator("[role=slider]")
    two_frames = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
    for _ in range(50):
        clock.fill("")
        clock.fill(str(time))
        page.evaluate(two_frames)
        if float(slider.get_attribute("aria-valuenow")) == time:
            return
    raise AssertionError(f"the replay does not stop at {time} s")


def test_a_browser_without_a_network_replays_the_flight(tmp_path):
    scenario = scenario_of(formation={"neighbors": GRAPH})
    frames = scenario.shape.points + np.linspace(0, 1.5, 40)[:, None, None] * [0, 0, 1]
    frames[:10] *= 1.5
    run = replace(posed(scenario, frames), faults=(Fault(3.0, 4, SEEN),))
    replay.write_replay(run, scenario, tmp_path / "run.html")
    with browser_page(offline=True) as page:
        page.goto((tmp_path / "run.html").as_uri())
        seek(page, 3.8)
        shows(page, "#vehicles", SEEN)
        shows(page, "#figures", "4 of 5")
        wait_for_colour(page, FAULT_COLOUR)
        high = wait_for_colour(page, ROLE_COLOURS[0])

        seek(page, 1)
        shows(page, "#figures", "5 of 5")
        assert "0.000 m, formed" in page.inner_text("#figures")
        assert "1.73 m, d and e" in page.inner_text("#figures")
        assert any(len(pixels_of(page, FAULT_COLOUR)) == 0 for _ in range(100))
        assert wait_for_colour(page, ROLE_COLOURS[0])[0] > high[0] + 20
        seek(page, 0.5)
        shows(page, "#figures", "not formed")
        assert page.errors == []
        assert not [url for url in page.requested if url.startswith(("http", "ws"))]


def test_the_replay_of_the_show_is_small_and_leaves_the_json_alone(tmp_path, capfd):
    assert main(["simulate", "show", "--json", "--html", str(tmp_path / "show.html")]) == 0
    assert json.loads(capfd.readouterr().out)["formed"]
    assert (tmp_path / "show.html").stat().st_size < 5e6
    assert len(frames_in(tmp_path / "show.html")) == 451


def test_plot_writes_only_the_page_that_is_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(replay, "MAX_FRAMES", 12)
    main(["simulate", "octahedron", "--duration", "5", "--out", "run.csv"])
    assert main(["plot", "run.csv", "octahedron", "--html", "run.html"]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.csv", "run.html"]
    times = [frame[0] for frame in frames_in(tmp_path / "run.html")]
    assert (len(times), times[0], times[-1]) == (12, 0, 5)


@pytest.mark.parametrize("kind", KINDS)
def test_degenerate_runs_are_replayed(tmp_path, kind):
    run, scenario = degenerate(kind)
    replay.write_replay(run, scenario, tmp_path / "run.html")
    assert len(frames_in(tmp_path / "run.html")) == len(run.times)


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"end it in \.html or \.htm"):
        replay.check_replay_path(tmp_path / "run.png")


@pytest.mark.parametrize("line", ["simulate show --html run.html", "run show --view"])
def test_without_the_extra_the_flags_say_what_to_install(line, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "viser", None)
    assert main(line.split()) == 2
    assert "needs viser; install this package with its extra `view`" in capsys.readouterr().err
