"""The live page, in real Chromium, on a team that flies over DDS."""

import re

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("viser", reason="the page needs the extra `view`")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from view.chromium import browser_page, pixels_of, shows, wait_for_colour

from formation_ctrl.view.palette import FAULT_COLOUR, ROLE_COLOURS

POINTS = {"a": [0, 0, 1], "b": [2, 0, 1], "c": [1, 2, 1], "d": [1, 1, 3]}


def start(bench, *flags):
    file = bench.write({"formation": {"points": POINTS}})
    run = bench.start("run", file, "--view-at", "0", "--processes", "1", *flags)
    bench.until(lambda: "view: http" in run.output)
    return run, re.search(r"view: (http\S+)", run.output)[1]


@pytest.mark.live
def test_the_page_shows_a_flight_releases_and_lands_it_and_says_when_it_is_cut_off(bench):
    with browser_page() as page:
        run, url = start(bench, "--duration", "inf")
        assert url.startswith("http://127.0.0.1:")
        page.goto(url)
        shows(page, "#figures", "m, formed")
        shows(page, "#figures", "4 of 4")
        wait_for_colour(page, ROLE_COLOURS[0])
        assert page.locator(".tabler-icon-share").count() == 0

        larger = {name: [1.5 * value for value in point] for name, point in POINTS.items()}
        bench.command("switch", bench.write({"formation": {"points": larger}}, "larger.yaml"))
        shows(page, "#figures", re.compile(r"m, formed.*3\.0\d m"))

        fault = KeyValue(key="fault", value="its pose jumped")
        status = DiagnosticStatus(name="formation_ctrl: /d/bridge", hardware_id="d", values=[fault])
        mended = DiagnosticStatus(name=status.name, hardware_id="d", values=[KeyValue(key="fault")])
        timer = bench.stream("/diagnostics", DiagnosticArray(status=[status]), rate=2)
        bench.until(lambda: "its pose jumped" in page.inner_text("#vehicles"))
        bench.until(lambda: len(pixels_of(page, FAULT_COLOUR)) > 20)
        timer.cancel()
        bench.stream("/diagnostics", DiagnosticArray(status=[mended]), rate=2)
        bench.until(lambda: "4 of 4" in page.inner_text("#figures"))

        page.get_by_role("button", name="Release").click()
        shows(page, "#outcome", "Released everyone.")
        reports = bench.diagnostics()
        bench.until(lambda: all("disabled" in reports[f"/{a}/agent"].message for a in POINTS))
        shows(page, "#vehicles", "disabled")
        assert page.errors == []
        assert all(request.startswith((url, "blob:", "data:")) for request in page.requested)

        run.node("simulator").suspend()
        shows(page, "#banner", "No position for")
        assert "formed" not in page.inner_text("#figures")
        run.node("simulator").resume()
        page.locator("#banner").wait_for(state="hidden")
        page.get_by_role("button", name="Land").click()
        shows(page, "#outcome", "Landed.")
        shows(page, "#figures", "done: land")
        heights = page.locator("#vehicles td:nth-child(3)").all_inner_texts()
        assert len(heights) == 4 and len(set(heights)) == 1

        bench.interrupt(run)
        shows(page, "#banner", "Connection lost")
        assert not page.locator("#figures").is_visible()
    assert run.returncode == 1  # on the ground, the shape is not formed
    assert "died" not in run.output


@pytest.mark.live
def test_the_team_forms_although_the_page_dies(bench):
    errors = bench.errors()
    run, _ = start(bench, "--duration", "inf")
    run.node("viewer").kill()
    bench.settles(errors, lambda error: error < 0.01)
    assert bench.interrupt(run) == 0
    assert "warning: node /formation/viewer died" in run.output
