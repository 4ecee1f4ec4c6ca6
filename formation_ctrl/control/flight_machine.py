"""The flight state machine: takes each vehicle from the ground to the ground, on evidence."""

from typing import NamedTuple

import numpy as np

from formation_ctrl.control.command import Command
from formation_ctrl.control.flight_states import DESCENDING, Flight, Transition, flags_of
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.estimation.progress import MOVED, Progress
from formation_ctrl.vector import Array, Flag, Scalar, Vec, is_usable, overwrite

AIRBORNE = 0.2  # m above its ground; a standing drone's pose is about this high at most
STEP = 1.0  # m by which a place to stand on may differ from the ground that is assumed
DESCENT_SPEED = 0.7  # m/s; PX4's MPC_LAND_SPEED, which is well clear of the vortex ring state
TOUCHDOWN_SPEED = 0.3  # m/s of descent over the last stretch
WIND = 0.4  # m/s of drift at most; a slower order that has no effect may only hold against it
RESTING = 0.15  # m/s up or down, at most

ON_GROUND = "it is on the ground; use take-off or fly, or take off with its own stack"

_SPOOL_UP = 5.0  # s more for a stack's own take-off to leave the ground
_OVERTURNED, _OVERTURNED_FOR = 0.25, 0.3  # the cosine of a tilt of 75°, and s


class Evidence(NamedTuple):
    """What is known of each vehicle. Heights are in m in its own frame, and speeds in m/s up."""

    heights: Array  # smoothed; the last one believed
    readings: Array  # the same as measured; NaN if no pose has come since the last update
    speeds: Array
    seen: Array  # its pose is fresh and believed
    told: Array  # the climb that was commanded; under a stack's own manoeuvre, a nominal one
    noise: Scalar = 0.0  # the standard deviation of a reading
    words: Scalar = Flight.RELEASED.value  # its stack's own word; RELEASED if that has none
    disarmed: Flag = False
    upright: Scalar = 1.0  # the cosine of its tilt from how it was first taken over


def patience(reaction_time: float) -> float:
    """The s within which a climb or a descent must show."""
    return 1.0 + 2 * reaction_time


def knows_ground(floor: float, planar: bool) -> bool:
    """A floor under zero says that the frame does not start on the ground."""
    return not (planar or -np.inf < floor < 0)


def is_standing(above: Scalar) -> Flag:
    """Whether a vehicle this many m above its ground stands on it, by its height alone."""
    return (above > -STEP) & (above <= AIRBORNE)


class FlightMachine:
    """The states of `count` vehicles. Each change of state is a `Transition`.

    Touchdown is found in stages, as by PX4's land detector. A vehicle may come to stand up to
    `terrain` metres higher than it last stood.

    Attributes:
        ground: the height at which each last stood, or is assumed to.
        knows_ground: a released vehicle at that height stands on it.
        by_stack: its own stack flies the present take-off or landing.
        has_climbed: that take-off has come as high as it will.
        left_aloft: it was flown, and has not been seen to stand since.
        doubts: why each unconfirmed touchdown is not believed.
    """

    def __init__(
        self,
        count: int,
        timeout: float,
        reaction_time: float,
        max_speed: float,
        guarded: bool,
        terrain: float = 0.0,
    ) -> None:
        self.state = np.full(count, Flight.RELEASED.value)
        self.ground, self.doubts = np.zeros(count), [""] * count
        self.knows_ground, self.by_stack, self.has_climbed, self.left_aloft = np.zeros(
            (4, count), dtype=bool
        )
        self._orders, self._order = Freshness(timeout), np.zeros((count, 3))
        self._guarded, self.terrain, self.patience = guarded, terrain, patience(reaction_time)
        self._downdraft = min(WIND, 0.8 * max_speed)
        self._progress = Progress(count)
        self._climb = np.zeros(count)  # m of its take-off, until it has come so high
        self._stuck = np.zeros(count, dtype=bool)  # its height has not followed an order
        self._readings, self._unread, self._overturned_for = np.zeros((3, count))
        self._faults: list[tuple[int, str]] = []

    def is_in(self, *states: Flight) -> Array:
        """Whether each vehicle is in one of these states."""
        return flags_of(states)[self.state]

    def fire(self, transition: Transition, which: Flag = True) -> Array:
        """Let it happen to those of these vehicles in whose state it counts, and return them."""
        which = which & self.is_in(*transition.sources)
        if not which.any():
            return which
        self.state[which] = transition.target
        self._progress.restart(which)
        if transition.target not in (Flight.RELEASED, Flight.OVERRULED):
            self.left_aloft[which] = transition.target != Flight.GROUND
        if transition.target not in DESCENDING:
            self._stuck[which] = self.has_climbed[which] = False
            self._unread[which] = 0.0
        if transition.target != Flight.AIR:
            self._climb[which] = 0.0
        return which

    def stand(self, which: Array, heights: Array) -> None:
        """These vehicles' ground is at these heights."""
        self.ground[which], self.knows_ground[which] = heights[which], True

    def take_off(self, which: Array, climb: float, by_stack: bool = False) -> Array:
        """These vehicles are to climb by `climb` m. Returns those that begin to."""
        which = self.fire(Transition.TAKE_OFF, which)
        self._climb[which], self.by_stack[which] = climb, by_stack
        return which

    def land(self, which: Array, by_stack: bool = False) -> None:
        """These vehicles are to come down, unless they are down or on their way already."""
        self.by_stack[self.fire(Transition.LAND, which)] = by_stack

    def receive_order(self, velocity: Vec, now: float, arrived: Flag = True) -> None:
        """Take the mission's velocity for single vehicles, in the world frame."""
        arrived = np.full(len(self.state), arrived & is_usable(velocity))
        self._orders.accept(0.0, now, arrived)
        self._order = overwrite(self._order, velocity.array(), arrived)

    def is_ordered(self, now: float) -> Flag:
        """Whether the mission steers each vehicle itself."""
        return self._orders.is_fresh(now)

    def may_touch(self, heights: Array) -> Array:
        """Whether the ground may hold each vehicle, so that it does not move as it is told."""
        near = self.is_in(Flight.TAKING_OFF, Flight.LANDING) & (heights < self.ground + AIRBORNE)
        return near | self.is_in(Flight.PRESSED, Flight.UNCONFIRMED)

    def choose(self, velocities: Array, go: Array, able: Array, now: float) -> Command:
        """The command to fly, given the agent's or guard's, and who is `able` to be steered.

        A guard has the orders already. Where it is blind, the vehicle has failed or the orders have
        ceased, a landing goes on straight down: its way was cleared, and the battery will not wait.
        """
        ordered, landing = self.is_ordered(now), self.is_in(*DESCENDING)
        if not np.any(ordered | landing):
            return Command(Vec.of(velocities), go)
        if not self._guarded:
            velocities, go = overwrite(velocities, self._order, ordered & able), go | ordered & able
        down = np.where(ordered, np.minimum(self._order[:, 2], 0.0), -TOUCHDOWN_SPEED)
        chosen = overwrite(velocities, Vec(0.0, 0.0, down).array(), landing & ~(ordered & go))
        # An updraft that cancels the touchdown speed must not pass for the ground.
        pressed = landing & ~self.is_in(Flight.LANDING) & (chosen[:, 2] < -TOUCHDOWN_SPEED / 2)
        x, y, z = chosen.T
        return Command(Vec(x, y, np.where(pressed, -DESCENT_SPEED, z)), go | landing)

    def update(self, evidence: Evidence, dt: float) -> list[tuple[int, str]]:
        """Weigh the evidence of the last `dt` seconds. Returns the new faults, by vehicle."""
        self._faults = []
        self._watch_tilt(evidence, dt)
        self._watch_reading(evidence, dt)
        flying = self.is_in(Flight.AIR) & (evidence.words != Flight.GROUND)
        if flying.all() and not self._climb.any():
            return self._faults
        way = np.where(self.is_in(*DESCENDING), -1.0, 1.0)
        untested = ~evidence.seen | (evidence.told <= self._downdraft * flying)
        self._progress.restart((way > 0) & untested)
        made_way = self._progress.update(
            way * evidence.heights, way * evidence.told, evidence.noise, dt
        )
        self._watch_landing(evidence, made_way)
        self._watch_climb(evidence)
        self._watch_released(evidence)
        return self._faults

    def _fail(self, which: Array, text: str, amounts: Scalar = 0.0) -> None:
        for row in np.flatnonzero(which).tolist():
            self._faults.append((row, text.format(np.broadcast_to(amounts, which.shape)[row])))

    def _watch_tilt(self, evidence: Evidence, dt: float) -> None:
        over = np.broadcast_to(evidence.upright < _OVERTURNED, self.state.shape)
        if over.any() or self._overturned_for.any():
            self._overturned_for = (self._overturned_for + dt) * over
            self.fire(Transition.IS_RIGHTED, ~over)
            turned = self.fire(Transition.TURNS_OVER, self._overturned_for > _OVERTURNED_FOR)
            self._fail(turned, "it has turned over; check its propellers, and set it upright")

    def _watch_reading(self, evidence: Evidence, dt: float) -> None:
        """In flight, wind explains a height that does not follow, but not a constant one."""
        new, same = np.isfinite(evidence.readings), evidence.readings == self._readings
        self._readings = np.where(new, evidence.readings, self._readings)
        counts = (same | ~new) & evidence.seen & (self.state == Flight.AIR)
        self._unread = (self._unread + evidence.told * dt) * counts
        if (stuck := same & (np.abs(self._unread) > 3 * AIRBORNE) & ~self._stuck).any():
            self._stuck |= stuck
            self._fail(stuck, "its height is stuck at {:.2f} m; check its sensor", self._readings)

    def _watch_climb(self, evidence: Evidence) -> None:
        progress, risen, climb = self._progress, evidence.heights - self.ground, self._climb
        rising, own = self.is_in(Flight.TAKING_OFF), self.is_in(Flight.TAKING_OFF) & self.by_stack
        waits = self.patience + _SPOOL_UP * (own & (risen < AIRBORNE))
        # A barometer dips in the wash of a stack's spool-up.
        sinks = (progress.lost > 2 * AIRBORNE) & ~own
        halted = (climb > 0) & (progress.is_overdue(waits) | sinks)
        # A stack may aim lower or higher than it was told to.
        level = (risen > climb - MOVED) & (np.abs(evidence.speeds) < RESTING)
        self.has_climbed |= (
            own
            & (risen > np.minimum(climb / 4, STEP))
            & (level | halted | (risen > climb + 2 * MOVED))
        )
        if (halted := halted & ~self.has_climbed).any():
            seen = "its take-off failed: told to climb, it has risen only {:.2f} m"
            self._fail(halted, f"{seen}; check its height, its motors and its mode", risen)
            self._stuck |= halted
            climb[halted] = 0.0
            self.fire(Transition.DOES_NOT_LIFT, halted)
        lifted = (risen > AIRBORNE) & (evidence.words != Flight.GROUND)
        self.fire(Transition.LIFTS, rising & ~own & lifted)
        climb[self.is_in(Flight.AIR) & (risen > climb - AIRBORNE)] = 0.0

    def _watch_landing(self, evidence: Evidence, made_way: Array) -> None:
        progress, seen, landing = self._progress, evidence.seen, self.is_in(*DESCENDING)
        above, descending = evidence.heights - self.ground, landing & (evidence.told < 0)
        self._stuck &= ~(made_way & landing)
        self.fire(Transition.SINKS, made_way)

        says_down = np.broadcast_to(evidence.words == Flight.GROUND, seen.shape)
        says_nothing = evidence.words == Flight.RELEASED
        low = seen & (above <= AIRBORNE + self.terrain)
        resting = seen & (np.abs(evidence.speeds) < RESTING)
        overdue = landing & progress.is_overdue(self.patience)
        pressed = ~self.is_in(Flight.LANDING)
        still = overdue & (pressed | self.by_stack) & (progress.lost < progress.least)
        # Nothing hovers with its motors off, whatever its height reads.
        agreed = says_down & (resting & low | evidence.disarmed & (resting | ~seen))
        down = descending & agreed | still & says_nothing & low & ~self._stuck
        came_down = self.is_in(Flight.AIR) & says_down
        self._fail(came_down, "its stack says that it has come down, and no longer flies")
        self.stand(self.fire(Transition.TOUCHES_DOWN, down | came_down & agreed), evidence.heights)

        rises = landing & ~self.by_stack & (progress.lost > 2 * AIRBORNE) & ~low
        taken = self.fire(
            Transition.IS_TAKEN, rises & pressed & (2 * progress.lost > progress.told)
        )
        self._fail(
            taken, "it climbs when told to descend; check its axes, and whether a pilot has it"
        )
        progress.restart(overdue)
        self.fire(Transition.IS_IN_DOUBT, overdue & pressed)
        self.fire(Transition.STOPS, overdue | rises)

        self.doubts = [""] * len(seen)
        for row in np.flatnonzero(self.is_in(Flight.UNCONFIRMED)).tolist():
            self.doubts[row] = _doubt(seen[row] and not self._stuck[row], low[row], above[row])

    def _watch_released(self, evidence: Evidence) -> None:
        heights, seen, words = evidence.heights, evidence.seen, evidence.words
        by_height = (words == Flight.RELEASED) & seen
        at_ground = self.knows_ground & is_standing(heights - self.ground)
        # A stack's word may be a second old, and the vehicle on its way up by now.
        resting = seen & (np.abs(evidence.speeds) < RESTING / 2)
        self.fire(Transition.STANDS, (words == Flight.GROUND) | by_height & at_ground)
        self.fire(Transition.IS_LIFTED, (words > Flight.GROUND) | by_height & ~at_ground)
        self.stand(self.is_in(Flight.GROUND) & (words == Flight.GROUND) & resting, heights)


def _doubt(has_height: bool, is_low: bool, above: float) -> str:
    if not has_height:
        return "its height is lost, or does not follow"
    if is_low:
        return "it is at the height of its ground, but is not reported to stand there"
    cure = "if the ground is so much higher, set safety.terrain"
    return f"it stays {above:.1f} m above the ground that it knows; {cure}"
