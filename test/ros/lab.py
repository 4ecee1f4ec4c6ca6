"""Three fake vehicles with a scenario that flies them."""

import os

import fakes
import numpy as np
from fakes.trackers import PACKAGES

from formation_ctrl.fit import shape_error

SHAPE = {"d1": [0, 0, 0], "d2": [2, 0, 0.5], "d3": [0.5, 1.5, 1]}
STARTS = np.array([[1.0, 1.0, 2.0], [2.0, 3.5, 1.5], [3.5, 1.0, 2.5]])  # turning the wrong way
ORIGINS = np.array([[0.5, 1.5, 0.0], [2.0, 3.0, 0.0], [4.0, 0.0, 0.0]])
YAWS = (0.4, 2.5, -1.7)
CLOCKS = (0.0, 3600.0, -7.0)
RATES = (12.0, 10.0, 20.0)
MOCAP = {"pose_topic": "/vrpn_mocap/{a}/pose", "command_topic": "/{a}/velocity_command"}


class Lab:
    """Three vehicles with their own origins, yaws, clocks and pose rates, and their scenario."""

    def __init__(self, bench, kind, section, *, safety=None, formation=None, **options):
        self.bench, self.vehicles = bench, []
        for at, name in enumerate(SHAPE):
            own = {"yaw": YAWS[at], "origin": ORIGINS[at], "pose_rate": RATES[at]}
            own["clock_offset"] = abs(CLOCKS[at]) if kind is fakes.GazeboMulticopter else CLOCKS[at]
            if kind is fakes.ArduPilotDds:
                own["sysid"] = at + 1
            if kind is fakes.Px4:
                own["instance"] = at + 1
            self.vehicles.append(bench.add(kind, STARTS[at], name, **own | options))
        origins = dict(zip(SHAPE, ORIGINS.tolist(), strict=True))
        self.scenario = {
            "formation": {"points": SHAPE, "leader": "d1", **(formation or {})},
            "control": {"max_speed": 1, "rate": 10},
            "safety": safety,
            "vehicles": {"origins": origins, **section},
        }
        self.file = bench.write(self.scenario)
        self.points = np.array(list(self.scenario["formation"]["points"].values()), dtype=float)

    @property
    def positions(self):
        planar = self.scenario["formation"].get("dimensions") == 2
        return np.array([vehicle.position for vehicle in self.vehicles]) * [1, 1, not planar]

    @property
    def error(self):
        return shape_error(self.points, self.positions, "level")

    def track(self, kind, **options):
        """Add a tracker that sees all three."""
        use_interfaces(self.bench, PACKAGES[kind])
        tracker = fakes.Tracker(self.vehicles, kind, self.bench.context, **options)
        self.bench.executor.add_node(tracker)
        return tracker

    def start(self, *flags):
        status = self.bench.diagnostics()
        self.run = self.bench.start("run", self.file, *flags)
        bridges = [f"/{name}/bridge" for name in SHAPE]
        self.bench.until(lambda: all(status[b].message == "released" for b in bridges))
        return status

    def form(self):
        self.bench.command("engage", self.file)
        self.bench.until(lambda: self.error < 0.02 and self.is_still(0.03))

    def is_still(self, speed=0.01):
        return all(np.linalg.norm(vehicle.velocity) < speed for vehicle in self.vehicles)

    def release_and_land(self):
        self.bench.command("release", self.file)
        for vehicle in self.vehicles:
            vehicle.land()
        self.bench.until(lambda: all(v.landed or v.crashed for v in self.vehicles))
        assert not any(vehicle.crashed for vehicle in self.vehicles)

    def assert_nothing_was_sent(self):
        assert not any(vehicle.commands for vehicle in self.vehicles)


def use_interfaces(bench, package):
    for key, value in fakes.require_interfaces(package).items():
        bench.environment[key] = os.pathsep.join(filter(None, [value, bench.environment.get(key)]))
