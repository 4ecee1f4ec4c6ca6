"""What can go wrong near the ground, between flights and with a battery, in a simulated batch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from formation_ctrl.control.flight_states import DESCENDING
from formation_ctrl.estimation.origins import Origins
from formation_ctrl.scenario.model import Event, Scenario, Step
from formation_ctrl.sim.bridges import BridgedSensing
from formation_ctrl.sim.loop import Loop
from formation_ctrl.sim.parts import Parts
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

# Each kind, with the least and the greatest size that the benchmark gives it.
SIZES = {
    "flip": (0, 0),  # it turns over as it leaves the ground
    "no_lift": (0, 0),  # it never leaves the ground
    "flat_height": (0, 0),  # every vehicle's height is zero, but for noise
    "stuck_height": (0, 0),  # its height keeps its last value
    "held_up": (0.3, 1.0),  # m above `safety.terrain`, under which it will not descend
    "slope": (-0.1, 0.1),  # m per m along x, to 0.45 m above or below where each started
    "pad": (0.3, 0.9),  # m high, on which it starts
    "bounce": (0.1, 0.5),  # m high, at its first touchdown
    "updraft": (0.1, 0.3),  # m/s beyond the wind, once it lands
    "restart": (0, 0),  # before the take-off it falls silent, and then counts from where it stands
    "arming": (0, 0),  # the same with no silence, while its stack says that it stands
    "drift": (-2.0, 2.0),  # m of error in its height, gathered while its stack says that it stands
    "sag": (0.5, 3.0),  # s for which its battery reads low
    "empty": (0, 0),  # its battery reads low from then on
}

_NUMBERS = {kind: number for number, kind in enumerate(SIZES)}
_BEFORE_FLIGHT = ("restart", "arming", "drift")
_WAIT = 30.0  # s on the ground, for those
_UPSIDE_DOWN = np.diag([1.0, -1.0, -1.0])


@dataclass(frozen=True)
class Trouble:
    """One of `SIZES`. It comes `at` that many seconds, unless its kind says when."""

    kind: str
    agent: int = 0
    size: float = 0.0
    at: float = 0.0


class TroubledLoop(Loop):
    """One team for each seed, on shared poses, with a `Trouble`, an `Event` or nothing for each.

    Attributes:
        soil: the height of the true ground under each vehicle.
        driven: the s for which each was told to climb while it could not.
    """

    def __init__(
        self, scenario: Scenario, seeds: Sequence[int], troubles: Sequence[Trouble | Event | None]
    ) -> None:
        size, count = len(scenario.names), len(scenario.names) * len(seeds)
        self._kinds = np.full(count, -1)
        self._sizes, self._at, self.soil, self.driven = np.zeros((4, count))
        for team, trouble in enumerate(troubles):
            if isinstance(trouble, Trouble) and trouble.kind in SIZES:
                whole = trouble.kind in ("flat_height", "slope")
                rows = team * size + (np.arange(size) if whole else trouble.agent)
                self._kinds[rows], self._sizes[rows] = _NUMBERS[trouble.kind], trouble.size
                self._at[rows] = trouble.at
        setups = [set_up(scenario, seed) for seed in seeds]
        pads = np.outer(self._sizes * self._has("pad"), [0, 0, 1]).reshape(-1, size, 3)
        setups = [replace(s, start=s.start + pad) for s, pad in zip(setups, pads, strict=True)]
        events = [[each] if isinstance(each, Event) else [] for each in troubles]
        super().__init__(scenario, setups, Parts(), events)
        assert isinstance(self.sensing, BridgedSensing)
        assert self.missions
        self.bridge = bridge = self.sensing.bridge
        self._starts, self._terrain = self.world.positions.copy(), scenario.safety.terrain
        self._highest, self._heights = np.zeros((2, count))
        self._touched_at = np.full(count, np.inf)
        self._receive, self._advance = bridge.receive_pose, self.world.advance
        vars(bridge)["receive_pose"], vars(self.world)["advance"] = self._spoil, self._blow
        bridge.settings = settings = replace(bridge.settings, origins="own")
        bridge.origins = Origins(count, "own", settings.tolerance, settings.timeout)
        between = Step("land"), Step("wait", _WAIT)  # as between two flights
        # These were switched on a metre from where they stand.
        self._origins = (self._starts + np.array([1.0, 0, 0])) * self._has(*_BEFORE_FLIGHT)[:, None]
        for row in np.flatnonzero(self._has(*_BEFORE_FLIGHT)).tolist():
            bridge.origins.give(row, self._origins[row])
            self.missions.missions[row // size].start([*between, *scenario.mission])

    def step(self) -> None:
        """See `Loop.step`."""
        world, time, positions = self.world, self.world.time, self.world.positions
        away = positions - self._starts
        self.soil = np.clip(self._sizes * away[:, 0], -0.45, 0.45) * self._has("slope")
        self.soil += self._sizes * (self._has("pad") & (np.hypot(*away.T[:2]) < 0.5))
        self._highest = np.maximum(self._highest, positions[:, 2])
        landed = (self._highest > 0.5) & (positions[:, 2] <= 0)
        self._touched_at[landed] = np.minimum(self._touched_at[landed], time)
        thrown = self._has("bounce") * np.clip((time - self._touched_at) / 0.3, 0, None)
        lowest = self._terrain + self._sizes
        held = self._has("held_up") & (self._highest > lowest)
        world.ground = self.soil + lowest * held + self._sizes * thrown * (thrown <= 1)
        for row in np.flatnonzero(self._has("arming", "drift")).tolist():
            self.bridge.hear_word(row, "ground" if positions[row, 2] <= 0 else "air", False)
        since = time - self._at
        low = (since > 0) & (self._has("empty") | self._has("sag") & (since < self._sizes))
        self.bridge.batteries.update(low, False, np.ones_like(low), self.dt)
        super().step()

    def _has(self, *kinds: str) -> Array:
        return np.logical_or.reduce([self._kinds == _NUMBERS[kind] for kind in kinds])

    def _blow(self, commands: Array, yaw_rates: Array, dt: float) -> None:
        pinned = self._has("no_lift") | self._has("flip") & (self._highest > 0.04)
        self.driven += dt * (pinned & (commands[:, 2] > 0))
        lifted = self._has("updraft") & self.sensing.flight.is_in(*DESCENDING)
        flown = commands + np.outer(self._sizes * lifted, [0, 0, 1])
        flown[pinned] = 0.0, 0.0, -1.0
        self._advance(flown, yaw_rates, dt)
        self.world.commands = commands

    def _spoil(
        self, positions: Array, attitudes: Array, stamp: float, now: float, arrived: Array
    ) -> None:
        time, positions, attitudes = self.world.time, positions.copy(), attitudes.copy()
        attitudes[self._has("flip") & (self._highest > 0.04)] @= _UPSIDE_DOWN
        positions[:, 2] -= self.world.delayed()[0][:, 2] * self._has("flat_height")
        stuck = self._has("stuck_height") & (time > self._at)
        positions[:, 2] = self._heights = np.where(stuck, self._heights, positions[:, 2])
        anew = self._has("restart", "arming") & (time > _WAIT / 2)
        positions -= np.where(anew[:, None], self._starts, self._origins)
        positions[:, 2] += self._sizes * self._has("drift") * min(time / _WAIT, 1.0)
        silent = self._has("restart") & (_WAIT / 4 < time <= _WAIT / 2)
        self._receive(positions, attitudes, stamp, now, arrived & ~silent)
