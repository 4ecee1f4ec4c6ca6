"""The bridge: gives an agent its measurements from shared poses, and its vehicle the commands."""

from dataclasses import dataclass

import numpy as np

from formation_ctrl.control.command import Command
from formation_ctrl.control.flight_phases import Flight, FlightPhases
from formation_ctrl.control.position_hold import PositionHold
from formation_ctrl.dynamics import USUAL, Dynamics
from formation_ctrl.estimation.frames import heading_frame
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.estimation.health import Health
from formation_ctrl.estimation.peers import Peers, Report, reckoned
from formation_ctrl.vector import Array, Flag, Scalar, Vec, is_usable, overwrite, select

TOLERANCE = 0.2  # m; an autopilot's estimator makes smaller steps as a matter of course

_LONGEST_STALL = 5.0  # s; by then every autopilot's failsafe has acted
_MODE_SWITCH = 2.0  # s that a stack may take to report the mode that it was asked for


@dataclass(frozen=True)
class BridgeSettings:
    """What the bridges of a team have in common, in SI units."""

    timeout: float
    max_speed: float
    reaction_time: float
    planar: bool = False
    needs_attitude: bool = False  # the vehicle takes commands in a frame that turns with it
    tolerance: float = TOLERANCE  # of a pose; a smaller error is no fault
    guarded: bool = False  # the mission's orders reach the vehicle through its guard


def is_member(silence: Scalar, timeout: float) -> Flag:
    """A vehicle whose agent has been silent for long is an obstacle, no longer someone to follow.

    One whose agent has yet to speak, which is a `silence` without end, still counts.
    """
    return (silence <= 2 * timeout) | (silence == np.inf)


class Bridge:
    """All that a bridge does, for N vehicles. The bridge node has one, and the simulator many.

    `rows` are their rows in `peers`, and `compasses` flags those whose agents get the common
    frame's axes; the others get their vehicle's heading frame. A vehicle that fails while it is
    engaged is told to stop, and is an obstacle to the rest until it is engaged again.
    """

    def __init__(
        self,
        settings: BridgeSettings,
        peers: Peers,
        rows: Array,
        compasses: Array,
        now: float,
        dynamics: Dynamics = USUAL,
    ) -> None:
        count = len(rows)
        self.settings = settings
        self.health = Health(count, dynamics, settings.tolerance, settings.timeout, now)
        self.origins = np.zeros((count, 3))  # in the common frame; NaN while unknown
        self.attitudes = np.tile(np.eye(3), (count, 1, 1))  # body to common; the last ones known
        self.frames = self.attitudes.copy()  # agent's to common
        self.has_attitude = np.zeros(count, dtype=bool)
        self.engaged = np.zeros(count, dtype=bool)
        self.phases = FlightPhases(
            count, settings.timeout, settings.reaction_time, settings.guarded
        )
        self._hold = PositionHold(count, settings.reaction_time)
        self._climbs, self._stepped_at = np.zeros(count), now
        self.agent = Freshness(settings.timeout)  # when its agent was last heard
        self._peers, self._rows, self._compasses = peers, rows, compasses
        self._axes = np.array([1.0, 1.0, not settings.planar])  # ground robots differ in height
        self.poses, self._commands = Freshness(settings.timeout), Freshness(settings.timeout)
        self._was_released = np.zeros(count, dtype=bool)
        self._obeying_by = np.zeros(count)
        self._pose_came_at = np.full(count, np.inf)  # usable or not, since it was engaged
        self._resets = np.zeros(count, dtype=int)
        self._velocity = np.zeros((count, 3))
        self._go: Flag = False
        self._yaw_rate: Scalar = 0.0
        self._reported, self._now = self.health.time.copy(), now
        self._passed_on: dict[object, tuple[Array, Array]] = {}  # the two poses' times, by channel

    def receive_pose(
        self,
        positions: Array,
        attitudes: Array | None,
        stamp: float,
        now: float,
        arrived: Flag = True,
    ) -> None:
        """Take poses in the common frame's axes, from each vehicle's origin, on its own clock."""
        self._check_clock(now)
        self._check_silence(np.full(len(positions), arrived), now)
        poses, arrived = self.poses, arrived & is_usable(Vec.of(positions))
        usable = np.full(len(positions), poses.accept(stamp, now, arrived))
        self.health.landing = self.phases.flight == Flight.LANDING
        self.health.standing = self.phases.is_near_ground(self.health.position[:, 2])
        taken = self.health.judge(
            positions, poses.heard_at, now, usable, self.engaged, 1 - poses.skew
        )
        self.has_attitude[taken] = False
        if attitudes is not None:
            self.has_attitude[taken] = np.isfinite(attitudes[taken]).all(axis=(1, 2))
            self.attitudes = overwrite(self.attitudes, attitudes, taken & self.has_attitude)
            self.frames = overwrite(heading_frame(self.attitudes), np.eye(3), self._compasses)

    def receive_command(self, command: Command, now: float, arrived: Flag = True) -> None:
        """Take the command of the agent, or of its guard, in the agent's frame."""
        command = command.checked()
        self._commands.accept(0.0, now, arrived)
        self._velocity = overwrite(self._velocity, command.velocity.array(), arrived)
        self._go = select(arrived, command.go, self._go)
        self._yaw_rate = select(arrived, command.yaw_rate, self._yaw_rate)

    def receive_order(self, velocity: Vec, now: float, arrived: Flag = True) -> None:
        """Take the mission's velocity for single vehicles, in the common frame."""
        self.phases.receive_order(velocity, now, arrived)

    @property
    def flight(self) -> list[str]:
        """Each vehicle's phase, as far as this bridge has flown it."""
        return self.phases.words

    def take_off(self, which: Array, now: float) -> None:
        """Take over these vehicles on the ground, for the mission's orders to lift them."""
        self.phases.take_off(which, self.health.position[:, 2])
        self.engage(which, now)

    def land(self, which: Array, now: float) -> None:
        """Let the mission's orders bring these vehicles down, failed or not, and release them."""
        self.phases.land(which, self.health.position[:, 2])
        self.engaged |= which & (self.phases.flight == Flight.LANDING)

    def hear_stack(self, vehicle: int, objection: str, resets: int, now: float) -> None:
        """Take a stack's own word: why it does not obey, if so, and its estimator's reset count."""
        was_reset, self._resets[vehicle] = resets != self._resets[vehicle], resets
        if not self.engaged[vehicle]:
            return
        if was_reset:
            self.health.fail(vehicle, "its estimator was reset; check its sensors", False)
        elif not objection:
            self._obeying_by[vehicle] = -np.inf
        elif now >= self._obeying_by[vehicle]:
            self.health.fail(vehicle, objection, True)

    def is_located(self, now: float) -> Array:
        """Whether each vehicle has a fresh pose and a known origin."""
        return self.health.is_fresh(now) & np.isfinite(self.origins[:, 0])

    def is_sound(self, now: float) -> Array:
        """Whether each vehicle is located, and has not failed."""
        return self.is_located(now) & ~self.health.failed

    def is_ready(self, now: float) -> Array:
        """Whether all comes in that it takes to command each vehicle, believed or not."""
        oriented = self.has_attitude | (not self.settings.needs_attitude)
        return self.poses.is_fresh(now) & np.isfinite(self.origins[:, 0]) & oriented

    def wants_control(self, now: float) -> Array:
        """Whether a vehicle is to be engaged without the operator's word.

        That is so for an agent that was enabled by hand, and for a bridge restarted in flight.
        Never after a release: the vehicle may be landing.
        """
        return self._go & self._commands.is_fresh(now) & ~self.engaged & ~self._was_released

    def engage(self, which: Array, now: float) -> None:
        """Take over these vehicles, and forget their faults."""
        anew = which & (~self.engaged | self.health.failed)
        self.health.clear(anew, now)
        self._peers.write_off(self._rows[which], now)
        self._pose_came_at[anew] = np.inf
        self._obeying_by[anew] = now + _MODE_SWITCH
        self.engaged |= which
        flight = self.phases.flight
        flight[anew & (flight != Flight.TAKING_OFF)] = Flight.AIR

    def release(self, which: Array, now: float) -> None:
        """Leave these vehicles to their own stacks. A fault stays on record."""
        flight = self.phases.flight
        flight[which & (flight != Flight.GROUND)] = Flight.UNKNOWN
        self._let_go(which)
        self.step(now)

    def step(self, now: float) -> Command:
        """The commands in the common frame. Only those of engaged vehicles are to be sent."""
        self._check_clock(now)
        health, timeout = self.health, self.settings.timeout
        dt, self._stepped_at = min(max(now - self._stepped_at, 0.0), timeout), now
        seen = health.believed & health.is_fresh(now)
        down = self.phases.update(health.position[:, 2], seen, ~health.failed, self._climbs, dt)
        if down.any():
            self._let_go(down)
        able = self.engaged & self.is_sound(now) & self.is_ready(now)
        heard = able & self._commands.is_fresh(now)
        wanted = np.einsum("nij,nj->ni", self.frames, self._velocity)
        still = (
            heard & self._go & (np.abs(wanted).max(axis=1) < 1e-6) & ~self.phases.is_ordered(now)
        )
        wanted = wanted + self._hold.velocities(health.position, still, dt)
        velocity, go, _ = self.phases.choose(wanted, heard & self._go, able, now)
        go = go & self.engaged
        sent = velocity.limited(self.settings.max_speed).array() * self._axes * go[:, None]
        health.command(sent, now)
        self._climbs = sent[:, 2]
        return Command(Vec.of(sent), go, self._yaw_rate * heard)

    def positions(self, now: float) -> Array:
        """Where the vehicles are in the common frame, by their last believed poses."""
        health = self.health
        return (
            self.origins + reckoned(health.position, health.velocity, now - health.time)
        ) * self._axes

    def report(self, now: float) -> tuple[Report, Array]:
        """What to tell the other bridges, and for which vehicles there is anything to tell.

        A member is reported once for each pose. One that has failed, or whose pose is lost, is
        reported all the time, with where it may be.
        """
        self._check_clock(now)
        health, sure = self.health, self.is_sound(now)
        new, self._reported = health.time != self._reported, health.time.copy()
        positions = overwrite(
            (self.origins + health.position) * self._axes, self.positions(now), sure
        )
        doubts = health.way_since() * self._axes * ~sure[:, None]
        members = sure & is_member(now - self.agent.heard_at, self.settings.timeout)
        report = Report(positions, health.velocity * self._axes * sure[:, None], doubts, members)
        return report, np.where(sure, new, np.isfinite(health.time + self.origins[:, 0]))

    def neighbors(
        self, channel: object, targets: Array, now: float, wanted: Flag = True
    ) -> tuple[Array, Array]:
        """Where the rows `targets` of `peers` are in the agents' frames, and which of that is new.

        No pose is used twice on one `channel`, so a measurement ends when either source does.
        """
        peers, own = self._peers, self.health.time
        theirs = peers.time[targets]
        last_own, last_theirs = self._passed_on.get(channel, (own * np.nan, own * np.nan))
        new = (own != last_own) & (theirs != last_theirs) & self.is_sound(now) & wanted
        new &= peers.latest.members[targets] & (np.abs(now - theirs) <= self.settings.timeout)
        self._passed_on[channel] = np.where(new, own, last_own), np.where(new, theirs, last_theirs)
        offsets = peers.at(now)[targets] - self.positions(now)
        return np.einsum("nij,ni->nj", self.frames, offsets), new

    def nearby(self, reach: float, now: float) -> tuple[Array, Array]:
        """The guards' scans in the agents' frames, and which of them are reliable."""
        offsets, reliable = self._peers.nearby(self.positions(now), self._rows, reach, now)
        return offsets @ self.frames, reliable

    def _let_go(self, which: Array) -> None:
        self.engaged &= ~which
        self._was_released |= which
        self.poses.reset(which)

    def _check_silence(self, arrived: Array, now: float) -> None:
        silence = now - self._pose_came_at
        for row in np.flatnonzero(arrived & self.engaged & (silence > _LONGEST_STALL)).tolist():
            seen = f"it was not heard for {silence[row]:.0f} s, so its failsafe may have it"
            cure = "check the link, and that this computer does not sleep"
            self.health.fail(row, f"{seen}; {cure}", True)
        self._pose_came_at[arrived] = now

    def _check_clock(self, now: float) -> None:
        """When a simulator restarts, its vehicles are elsewhere, and nobody asked for a flight."""
        if now < self._now:
            for vehicle in np.flatnonzero(self.engaged).tolist():
                self.health.fail(
                    vehicle, "the clock was set back, as when a simulator restarts", True
                )
            self.health.time[:] = self._peers.time[:] = -np.inf
        self._now = now
