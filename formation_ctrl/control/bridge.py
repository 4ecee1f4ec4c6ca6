"""The bridge: gives an agent its measurements from shared poses, and its vehicle the commands."""

from dataclasses import dataclass

import numpy as np

from formation_ctrl.control.command import Command
from formation_ctrl.control.flight_machine import RESTING, STEP, Evidence, FlightMachine
from formation_ctrl.control.flight_states import ALOFT, DESCENDING, Flight, Transition, state_named
from formation_ctrl.control.position_hold import PositionHold
from formation_ctrl.dynamics import USUAL, Dynamics
from formation_ctrl.estimation.battery import BatteryWatch
from formation_ctrl.estimation.frames import heading_frame
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.estimation.health import Health
from formation_ctrl.estimation.origins import LOST, Origins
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
    terrain: float = 0.0  # m by which a vehicle may come to stand higher than it last stood
    origins: str = "tracked"  # what its poses count from; one of `origins.KINDS`

    def flight_machine(self, count: int) -> FlightMachine:
        """For `count` such vehicles."""
        limits = self.timeout, self.reaction_time, self.max_speed
        return FlightMachine(count, *limits, self.guarded, self.terrain)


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
        self.origins = Origins(count, settings.origins, settings.tolerance, settings.timeout)
        self.batteries = BatteryWatch(count)
        self.attitudes = np.tile(np.eye(3), (count, 1, 1))  # body to common; the last ones known
        self.frames = self.attitudes.copy()  # agent's to common
        self.has_attitude = np.zeros(count, dtype=bool)
        self.engaged = np.zeros(count, dtype=bool)
        self.flight = settings.flight_machine(count)
        self.words = np.full(count, Flight.RELEASED.value)  # the stacks' own, if they have any
        self.stacks_climb = np.zeros(count)  # nominal m/s, once a stack flies its own manoeuvre
        self._disarmed = np.zeros(count, dtype=bool)
        self._ups = np.full((count, 3), np.nan)  # the body's axis that was up when first taken
        self._hold = PositionHold(count, settings.reaction_time)
        self._climbs, self._stepped_at, self._watched_at = np.zeros(count), now, now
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
        self._weighed = self.health.time.copy()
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
        if self.settings.origins != "tracked":
            self._follow_origins(positions, usable, now)
        self.health.landing = self.flight.is_in(*DESCENDING)
        self.health.standing = self.flight.may_touch(self.health.position[:, 2])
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
        self.flight.receive_order(velocity, now, arrived)

    def take_off(self, which: Array, height: float, now: float, by_stack: bool = False) -> None:
        """Let the mission's orders, or else their stacks, lift these vehicles by `height` m."""
        which = self.flight.take_off(which, height, by_stack)
        self._note_upright(which)
        self.flight.stand(which & (height > 0), self.health.heights)
        self.health.forget_gusts(which & (height > 0))
        if by_stack:
            self._let_go(which)
            self.health.clear(which, now)
        else:
            self._take(which, now)

    def land(self, which: Array, now: float, by_stack: bool = False) -> None:
        """Let the mission's orders, or else their stacks, bring these down, failed or not."""
        self._note_upright(which & self.flight.is_in(Flight.RELEASED))
        self.flight.land(which, by_stack)
        if by_stack:
            self._let_go(which)
            self.step(now)
        else:
            self.engaged |= which & self.flight.is_in(*DESCENDING)

    def may_stand(self) -> Array:
        """Whether each may be on a raised pad, which its pose cannot tell from a low hover."""
        flight = self.flight
        low = self.health.heights - flight.ground < STEP + flight.terrain
        return low & ~flight.left_aloft & (self.words == Flight.RELEASED)

    def doubts(self) -> list[str]:
        """What keeps each vehicle from being believed to stand where it says, or ""."""
        pairs = zip(self.origins.lost.tolist(), self.flight.doubts, strict=True)
        return [LOST if lost else doubt for lost, doubt in pairs]

    def hear_word(self, vehicle: int, word: str, disarmed: bool) -> None:
        """Take a stack's own word on what its vehicle does, or "" if it has none."""
        if not self.settings.planar:
            self.words[vehicle], self._disarmed[vehicle] = state_named(word), disarmed

    def watch(self, now: float) -> None:
        """Weigh what is known of each vehicle's flight, and let go of those that are down."""
        self._check_clock(now)
        health, flight = self.health, self.flight
        dt, self._watched_at = min(max(now - self._watched_at, 0.0), self.settings.timeout), now
        new, self._weighed = health.time != self._weighed, health.time.copy()
        evidence = Evidence(
            health.heights,
            np.where(new, health.position[:, 2], np.nan),
            health.velocity[:, 2],
            health.believed & health.is_fresh(now),
            np.where(self.engaged, self._climbs, self.stacks_climb),
            health.noise,
            self.words,
            self._disarmed,
            np.einsum("nc,nc->n", self.attitudes[:, 2], self._ups),
        )
        for vehicle, fault in flight.update(evidence, dt):
            health.fail(vehicle, fault, True)
        if (down := self.engaged & ~flight.is_in(*ALOFT)).any():
            self._let_go(down)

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
        return self.health.is_fresh(now) & np.isfinite(self.origins.places[:, 0])

    def is_sound(self, now: float) -> Array:
        """Whether each vehicle is located, and has not failed."""
        return self.is_located(now) & ~self.health.failed

    def is_ready(self, now: float) -> Array:
        """Whether all comes in that it takes to command each vehicle, believed or not."""
        oriented = self.has_attitude | (not self.settings.needs_attitude)
        return self.poses.is_fresh(now) & np.isfinite(self.origins.places[:, 0]) & oriented

    def wants_control(self, now: float) -> Array:
        """Whether a vehicle is to be engaged without the operator's word.

        That is so for an agent that was enabled by hand, and for a bridge restarted in flight.
        Never after a release: the vehicle may be landing.
        """
        return self._go & self._commands.is_fresh(now) & ~self.engaged & ~self._was_released

    def engage(self, which: Array, now: float) -> None:
        """Take over these vehicles, and forget their faults."""
        self._note_upright(self.flight.fire(Transition.ENGAGE, which & ~self.engaged))
        self._take(which & self.flight.is_in(*ALOFT), now)

    def release(self, which: Array, now: float) -> None:
        """Leave these vehicles to their own stacks. A fault stays on record."""
        self.flight.fire(Transition.RELEASE, which)
        self._let_go(which)
        self.step(now)

    def step(self, now: float) -> Command:
        """The commands in the common frame. Only those of engaged vehicles are to be sent."""
        self.watch(now)
        health, timeout = self.health, self.settings.timeout
        dt, self._stepped_at = min(max(now - self._stepped_at, 0.0), timeout), now
        able = self.engaged & self.is_sound(now) & self.is_ready(now)
        heard = able & self._commands.is_fresh(now)
        wanted = np.einsum("nij,nj->ni", self.frames, self._velocity)
        still = (
            heard & self._go & (np.abs(wanted).max(axis=1) < 1e-6) & ~self.flight.is_ordered(now)
        )
        wanted = wanted + self._hold.velocities(health.position, still, dt)
        velocity, go, _ = self.flight.choose(wanted, heard & self._go, able, now)
        go = go & self.engaged
        sent = velocity.limited(self.settings.max_speed).array() * self._axes * go[:, None]
        health.command(sent, now)
        self._climbs = sent[:, 2]
        return Command(Vec.of(sent), go, self._yaw_rate * heard)

    def positions(self, now: float) -> Array:
        """Where the vehicles are in the common frame, by their last believed poses."""
        health = self.health
        return (
            self.origins.places + reckoned(health.position, health.velocity, now - health.time)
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
            (self.origins.places + health.position) * self._axes, self.positions(now), sure
        )
        doubts = health.way_since() * self._axes * ~sure[:, None]
        members = sure & is_member(now - self.agent.heard_at, self.settings.timeout)
        report = Report(positions, health.velocity * self._axes * sure[:, None], doubts, members)
        return report, np.where(sure, new, np.isfinite(health.time + self.origins.places[:, 0]))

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

    def _follow_origins(self, positions: Array, arrived: Array, now: float) -> None:
        flight, health, says_down = self.flight, self.health, self.words == Flight.GROUND
        arming = flight.is_in(Flight.TAKING_OFF) & flight.may_touch(health.heights)
        self.origins.observe(positions, arrived, says_down | arming, self.engaged, now)
        health.time[self.origins.anew] = -np.inf
        flight.stand(self.origins.anew, positions[:, 2])
        # The word may be a second old, and the vehicle on its way up by now.
        moving = ~health.is_slower(RESTING) & np.isfinite(health.time)
        self.origins.hold_heights(says_down & flight.is_in(Flight.GROUND), moving)

    def _note_upright(self, which: Array) -> None:
        """A tracker's body may have been defined at any attitude."""
        first = which & self.has_attitude & np.isnan(self._ups[:, 0])
        self._ups[first] = self.attitudes[first, 2]

    def _take(self, which: Array, now: float) -> None:
        anew = which & (~self.engaged | self.health.failed)
        self.health.clear(anew, now)
        self._peers.write_off(self._rows[which], now)
        self._pose_came_at[anew] = np.inf
        self._obeying_by[anew] = now + _MODE_SWITCH
        self.engaged |= which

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
