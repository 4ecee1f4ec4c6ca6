"""The exit status and the record say what happened, also when the flight went wrong."""

import pytest

pytest.importorskip("rclpy")

from ros.test_missions import FLAT, STANDS, Field

from formation_ctrl.analysis.run_file import read_run

HOP = [{"take_off": 0.5}, {"wait": 2}, "land"]
HOVER = [{"take_off": 0.5}, "form", {"wait": 40}, "land"]
OLD = "an earlier flight\n"
STACKS = pytest.mark.parametrize("stack", ["generic", "px4"])


def simulated(bench, mission):
    return bench.write(
        {
            "formation": {"points": FLAT, "leader": "d1"},
            "control": {"rate": 10},
            "simulation": {"start": STANDS.tolist()},
            "mission": mission,
        }
    )


def start_until(bench, words, *arguments):
    process = bench.start(*arguments)
    bench.until(lambda: words in process.output or process.poll() is not None)
    assert process.poll() is None, process.output
    return process


def earlier(bench, *names):
    for name in names:
        (bench.folder / name).write_text(OLD)
    return [bench.folder / name for name in names]


@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_a_monitor_that_ends_fails_the_flight_and_its_record_replaces_none(bench, how):
    old = earlier(bench, "run.csv", "run.failed.csv")
    file = simulated(bench, HOP)
    flight = start_until(bench, "wait 2 s", "fly", file, "--yes", "--out", old[0])
    getattr(flight.node("monitor"), how)()
    assert bench.finish(flight) == 1
    assert "failed: node /formation/monitor died" in flight.output
    assert [path.read_text() for path in old] == [OLD, OLD]
    assert read_run(bench.folder / "run.failed2.csv").positions[-1, :, 2].min() > 0.4


def test_so_does_the_monitor_of_a_team_that_another_command_started(bench):
    field = Field(bench, "generic", HOP)
    nodes = field.run()
    flight = field.fly_until("wait 2 s", "--out", bench.folder / "run.csv")
    assert "--out and --plot get nothing" in flight.output
    nodes.node("monitor").kill()
    assert field.finish(flight) == 1
    assert "failed: /formation/monitor no longer answers" in flight.output
    field.assert_landed()


def test_a_record_that_lacks_its_end_fails_the_run_and_replaces_none(bench, monkeypatch):
    monkeypatch.setattr("formation_ctrl.analysis.recorder.MAX_RUN_SAMPLES", 9)
    (out,) = earlier(bench, "run.csv")
    output = bench.command("run", simulated(bench, []), "--duration", 1, "--out", out, status=1)
    assert "as long as a saved run can be" in output
    assert out.read_text() == OLD
    assert len(read_run(bench.folder / "run.failed.csv").times) == 3
