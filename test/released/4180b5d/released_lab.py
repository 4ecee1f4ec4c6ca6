"""Plug-ins as a user of 4180b5d could write them. Those called `Plain` work from 205bf8d on."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from formation_ctrl import plugins


class PlainLaw(plugins.Law):
    def velocity(self, seen, set_point, running, dt):
        return (seen[0] - set_point.offsets[0]) * set_point.gains.x


class PlainSensor(plugins.SensorModel):
    def measure(self, truth, sample):
        return np.where(sample.uniform(1) < 0.1, np.nan, truth + 0.001 * sample.normal(3))


class PlainVehicle(plugins.VehicleModel):
    lag = 0.1

    def start(self, positions):
        self.positions = positions

    def step(self, commands, dt):
        self.positions = self.positions + commands * dt
        return self.positions


class DescribedVehicle(PlainVehicle):
    dynamics = plugins.Dynamics(lag=0.1, max_acceleration=3.0)


class PlainStack(plugins.Stack):
    """It takes off and lands by velocity, and has a mode switch."""

    defaults = replace(
        plugins.Stack.defaults,
        pose_topic="/vrpn_mocap/{a}/pose",
        command_topic="/{a}/velocity_command",
        command_frame="world",
    )
    calls: ClassVar[list] = []

    def note(self, what):
        self.calls.append((self.interface.command_topic, what))

    def take(self):
        self.note("take")
        return super().take()

    def give_back(self):
        self.note("give_back")
        return super().give_back()


class SteppingStack(PlainStack):
    """It has a take-off, a landing and a word of its own, over a floor at z = 0."""

    dynamics = plugins.Dynamics(lag=0.3, delay=0.1)

    def __init__(self, node, interface):
        super().__init__(node, interface)
        self.z, self.state = 0.0, "air"

    def subscribe_poses(self, on_pose):
        def relay(stamp, position, attitude):
            self.z = position[2]
            on_pose(stamp, position, attitude)

        super().subscribe_poses(relay)

    def flight_state(self):
        return "ground" if self.z < 0.01 else self.state

    def battery_state(self):
        return super().battery_state()._replace(share=0.8)

    def take_off_steps(self, height):
        self.note("take_off_steps")
        self.state = "taking_off"
        while self.z < height - 0.1:
            self.send([0, 0, 0.5])
            yield ""
        self.send([0, 0, 0])
        self.state = "air"

    def landing_steps(self):
        self.note("landing_steps")
        self.state = "landing"
        self.send([0, 0, -0.4])  # its vehicle keeps the last command
        yield ""
