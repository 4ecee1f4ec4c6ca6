"""A stack that was written for a release still flies, on that release's topics and services."""

import json
from pathlib import Path

import pytest
import yaml

pytest.importorskip("rclpy")

import fakes

SAVED = Path(__file__).parent.parent / "released" / "4180b5d"


@pytest.mark.parametrize(
    ("profile", "calls"),
    [("plain", ["take", "give_back"]), ("stepping", ["take_off_steps", "take", "landing_steps"])],
)
def test_a_released_stack_flies_from_the_floor_to_the_floor(monkeypatch, bench, profile, calls):
    monkeypatch.syspath_prepend(SAVED)
    from released_lab import PlainStack

    monkeypatch.setattr(PlainStack, "calls", [])
    team = yaml.safe_load((SAVED / "mission.yaml").read_text())
    team["vehicles"], team["control"] = {"profile": profile}, {"rate": 10}
    team["mission"] = [{"take_off": 0.6}, {"turn_deg": 5}, "land"]
    drones = [
        bench.add(fakes.MocapDrone, start, name, pose_rate=10.0)
        for name, start in zip("ab", team["simulation"]["start"], strict=True)
    ]
    flight = bench.start("fly", bench.write(team), "--yes")
    bench.until(lambda: "turn by" in flight.output or flight.poll() is not None)
    assert [drone.position[2] for drone in drones] == pytest.approx([0.6, 0.6], abs=0.2)

    promised = json.loads(SAVED.with_suffix(".json").read_text())
    missing, probe = {*promised["topics"].items(), *promised["services"].items()}, bench.probe

    def all_are_found():
        graph = probe.get_topic_names_and_types() + probe.get_service_names_and_types()
        missing.difference_update((name, kind) for name, kinds in graph for kind in kinds)
        return not missing

    bench.until(lambda: all_are_found() or flight.poll() is not None)
    assert not missing

    assert bench.finish(flight) == 0, flight.output
    assert [(drone.landed, drone.crashed) for drone in drones] == [(True, False)] * 2
    made = [what for topic, what in PlainStack.calls if topic.startswith("/b/")]
    assert list(dict.fromkeys(made)) == calls
