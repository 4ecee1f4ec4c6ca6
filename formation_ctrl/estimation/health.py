"""Whether a vehicle's poses are possible, and its motion follows its commands."""

from math import floor

import numpy as np

from formation_ctrl.dynamics import Dynamics
from formation_ctrl.estimation.gusts import Gusts
from formation_ctrl.estimation.reachable import Reachable
from formation_ctrl.estimation.response import Response
from formation_ctrl.estimation.shortfall import Shortfall
from formation_ctrl.estimation.track import Track
from formation_ctrl.estimation.traffic import SMOOTHING
from formation_ctrl.vector import GRAVITY, Array, Scalar, Vec, overwrite

_LATENESS = 0.25  # s by which a pose may be older than its stamp says, as over Wi-Fi
_CATCHING_UP = 0.2  # s/s at which a longer gap is forgotten; the bounds have that much to spare
_JUMP_LASTS = 0.14  # s, or three poses at 20 Hz; a shorter one is an outlier
_NOISE_BOUND = 7.0  # deviations: the difference of two poses exceeds this once in 50,000 times
_PERIOD = 1.0  # s over which velocities are averaged, to learn the gusts and a shortfall

# The CUSUM test forgives a steady speed, and raises the alarm at a distance.
_DRIFT = 0.08  # m/s that a vehicle may always be off, as its velocity estimate is
_GUST_PEAK, _GUST_TIME = 3.0, 4.0  # a gust's speed over the mean, and the s that it lasts
_FALLING = 1.0  # m/s of descent, from which the message speaks of a fall


class Health:
    """Judges `count` vehicles from their positions and commands, in a frame that does not turn.

    Each step between two poses is compared with what an obedient vehicle could have flown. One step
    that is far beyond that is a jump, and a CUSUM test sums up the small excesses. A third test
    checks that the pose changes at all. Errors under `tolerance` metres are never faults, and more
    is forgiven with noise and gusts. A fault stays until `clear`. Units are SI.
    """

    def __init__(
        self, count: int, dynamics: Dynamics, tolerance: float, timeout: float, now: float
    ) -> None:
        self.faults = [""] * count  # what was seen, and what to check
        self.failed = np.zeros(count, dtype=bool)
        self.believed = np.ones(count, dtype=bool)  # its poses say where it is
        self.time = np.full(count, -np.inf)  # of the last position that was believed
        self.position, self.velocity = np.zeros((2, count, 3))  # at that time
        self.landing = np.zeros(count, dtype=bool)  # the ground may stop its descent
        self.standing = np.zeros(count, dtype=bool)  # it may be on the ground, and not move at all
        self.shortfall = Shortfall(dynamics, count)
        self._tolerance, self._timeout, self._now = tolerance, timeout, now
        self._model, self._reachable = Response(dynamics), Reachable(dynamics, count)
        self._track, self._gusts = Track(SMOOTHING), Gusts(count)
        self._commands = np.zeros((count, 3))
        self._bounds = np.zeros((2, count, 3))  # on the step to the next pose, as `Reachable`'s
        self._modelled = np.zeros((count, 3))  # that step, by the model
        self._unseen = np.zeros((count, 3))  # modelled since the position last changed
        self._unexplained = np.zeros((count, 3))  # the CUSUM statistic
        self._jump = np.zeros((count, 3))
        self._arrived_at, self._changed_at, self._burst_ends = np.full((3, count), -np.inf)
        self._jumped_at = np.full(count, np.inf)
        self._lateness = np.full(count, _LATENESS)
        self._speeds = np.zeros((count, 3))  # along each axis, in the last period
        self._proven = np.zeros(count, dtype=bool)  # it has flown as told, so its axes are right
        self._period = floor(now / _PERIOD)
        self._sums = np.zeros((5, count, 3))  # in this period: flown, modelled, both bounds, time
        self._velocity_before = np.zeros((count, 3))  # the model's, when the period began

    @property
    def heights(self) -> Array:
        """The heights of `position`, smoothed."""
        return np.broadcast_to(self._track.position.z, self.time.shape)

    @property
    def noise(self) -> Scalar:
        """The standard deviation of a position, on each axis."""
        return self._track.noise.deviation

    def is_slower(self, speed: float) -> Array:
        """Whether each may move at less than `speed` m/s, given the noise."""
        return _size(self.velocity) < speed + _NOISE_BOUND * self._track.velocity_noise

    def forget_gusts(self, which: Array) -> None:
        """These vehicles have stood on the ground, where no wind moves them."""
        self._gusts.forget(which)
        self._sums[:, which] = 0.0

    def command(self, velocities: Array, now: float) -> None:
        """Take what the vehicles are told from `now` on."""
        self._advance(now)
        self._commands = velocities

    def clear(self, which: Array, now: float) -> None:
        """Forget the faults of these vehicles, as their operator asks."""
        for vehicle in np.flatnonzero(which & self.failed).tolist():
            self.faults[vehicle] = ""
        self.time[which & ~self.believed] = -np.inf
        self.failed[which], self.believed[which], self._proven[which] = False, True, False
        self._jumped_at[which], self._changed_at[which] = np.inf, now
        self._unseen[which] = self._unexplained[which] = 0.0

    def fail(self, vehicle: int, text: str, believed: bool) -> None:
        """Latch a fault. The first one stands."""
        if not self.failed[vehicle]:
            self.failed[vehicle], self.faults[vehicle] = True, text
        self.believed[vehicle] &= believed

    def way_since(self) -> Array:
        """How far a vehicle whose pose is lost or not believed may have flown from `position`."""
        way = self._unseen + self._modelled - self._unexplained * self.failed[:, None]
        return way * ~(self.believed & self.is_fresh(self._now))[:, None]

    def is_fresh(self, now: float) -> Array:
        """Whether each believed position is at most the timeout old."""
        return np.abs(now - self.time) <= self._timeout

    def judge(
        self,
        positions: Array,
        time: Scalar,
        now: float,
        arrived: Array,
        watched: Array,
        pace: Scalar,
    ) -> Array:
        """Take positions that were measured at `time`, and say which of them to believe.

        `pace` is the rate of each vehicle's clock against ours.
        """
        self._advance(now)
        arrived = arrived & ~self._is_in_burst(arrived, now)
        self.believed |= ~watched  # its own stack has it, and may fly it anywhere
        known, time = np.isfinite(self.time), np.where(arrived, time, now)
        positions = overwrite(self.position, positions, arrived)
        dt = np.where(known, np.maximum(time - self.time, 1e-3), 0.0)
        step = (positions - self.position) * known[:, None]
        pace = np.reshape(pace, (-1, 1))
        bounds = np.maximum(self._bounds, self._bounds * pace)
        # A simulator that stalls stops its vehicles too.
        paused = (dt > _LATENESS) | self.standing
        bounds[:, paused] = np.maximum(bounds[:, paused], 0.0)
        bounds[0, self.landing, 2] = np.maximum(bounds[0, self.landing, 2], 0.0)
        tested = arrived & known & watched & ~self.failed
        taken = arrived & ~self._has_jumped(positions, _beyond(step, bounds), dt, tested)
        taken &= self.believed

        self._follow(positions, dt, taken)
        self._check_change(step, taken & known, paused, tested)
        self._check_motion(step, bounds, dt, taken & tested & ~self.failed)
        regular = taken & (dt <= self._timeout) & ~self.landing & ~self.standing
        parts = step, self._modelled * pace, *bounds, np.broadcast_to(dt[:, None], step.shape)
        self._sums += np.array(parts) * regular[:, None]
        self._learn(watched)
        self._bounds[:, taken] = self._modelled[taken] = 0.0
        self.position = overwrite(self.position, positions, taken)
        self.time = np.where(taken, time, self.time)
        return taken & self.believed

    def _advance(self, now: float) -> None:
        dt, self._now = now - self._now, now
        if dt > 0:
            self._lateness = np.maximum(self._lateness - _CATCHING_UP * dt, _LATENESS)
            unheard = now - self._arrived_at > self._timeout
            self._bounds += self._reachable.fly(self._commands, dt, unheard) * dt
            self._modelled += self._model.fly(Vec.of(self._commands), dt).array()

    def _is_in_burst(self, arrived: Array, now: float) -> Array:
        """After a stall, the poses that were held up come at once, perhaps stamped on arrival."""
        stalled = arrived & (now - self._arrived_at > self._timeout) & np.isfinite(self.time)
        self._burst_ends[stalled] = now + _LATENESS
        gaps = np.minimum(now - self._arrived_at, self._timeout)
        self._lateness = np.maximum(self._lateness, gaps * arrived)
        self._arrived_at[arrived] = now
        return (now < self._burst_ends) & (self._burst_ends <= now + _LATENESS)

    def _error(self, excess: Array) -> Array:
        """The size of an excess in metres, less what a late pose and the noise explain."""
        speeds = np.minimum(2 * self._speeds, self._reachable.speeds)  # it may have sped up since
        late = np.maximum(np.abs(excess) - self._lateness[:, None] * speeds, 0.0)
        return _size(late) - np.maximum(self._tolerance, _NOISE_BOUND * self._track.noise.deviation)

    def _has_jumped(self, positions: Array, excess: Array, dt: Array, tested: Array) -> Array:
        """Which poses are too far off to have been flown. If that lasts, it is a fault."""
        gate = _size(self.velocity) * np.minimum(dt, _LATENESS) + GRAVITY / 2 * dt**2
        size, pending = _size(excess), np.isfinite(self._jumped_at)
        # The gate widens with time, so a pose that stays where it jumped to is checked apart.
        stays = pending & (_size(excess - self._jump) < size)
        jumped = tested & (stays | (self._error(excess) > gate))
        self._jump = overwrite(self._jump, excess, jumped & ~pending)
        self._jumped_at[tested & ~jumped] = np.inf
        self._jumped_at[jumped & ~pending] = self._now
        lasted = self._now - self._jumped_at
        for vehicle in np.flatnonzero(jumped & (lasted >= _JUMP_LASTS)).tolist():
            x, y, z = positions[vehicle]
            if x != y or y != z:
                cure = "check its estimator, and that the tracker has not swapped bodies"
                self.fail(vehicle, f"its pose jumped by {size[vehicle]:.2f} m; {cure}", False)
            elif lasted[vehicle] > self._timeout:
                seen = f"its pose is {x:g} on every axis, as for a body that is not seen"
                self.fail(vehicle, f"{seen}; check its markers and the cameras", False)
        return jumped

    def _follow(self, positions: Array, dt: Array, taken: Array) -> None:
        track, measured = self._track, Vec.of(positions)
        continued = taken & (dt > 0) & (dt <= self._timeout)
        track.predict(dt * continued)
        track.correct(measured, continued)
        track.restart(measured, taken & ~continued)
        self.velocity = np.broadcast_to(track.velocity.array(), positions.shape)

    def _check_change(self, step: Array, followed: Array, paused: Array, tested: Array) -> None:
        same = ~step.any(axis=1)
        self._unseen += self._modelled * (followed & ~paused)[:, None]
        self._unseen[followed & ~same], self._changed_at[followed & ~same] = 0.0, self._now
        tested = tested & ~self.landing  # whatever stops it there, the landing names
        frozen = followed & tested & same & (self._now - self._changed_at >= self._timeout)
        told = _size(self._unseen)
        for vehicle in np.flatnonzero(frozen & (told > self._tolerance)).tolist():
            seen = f"its pose is frozen, though it was told to fly {told[vehicle]:.2f} m"
            self._unexplained[vehicle] = 0.0
            self.fail(vehicle, f"{seen}; check the tracker, and its flight mode", False)

    def _check_motion(self, step: Array, bounds: Array, dt: Array, tested: Array) -> None:
        total, gusts = _beyond(self._unexplained + step, bounds), self._gusts.level
        size = _size(total)
        left = np.maximum(size - (_DRIFT + _GUST_PEAK * gusts) * np.minimum(dt, self._timeout), 0.0)
        total *= (left / np.maximum(size, 1e-12))[:, None]
        self._unexplained = overwrite(self._unexplained, total, tested)
        alarms = tested & (self._error(total) > _GUST_TIME * gusts)
        for vehicle in np.flatnonzero(alarms).tolist():
            self.fail(vehicle, self._describe_motion(vehicle), True)

    def _describe_motion(self, vehicle: int) -> str:
        off, sinking = self._unexplained[vehicle], -self.velocity[vehicle, 2]
        axis = int(np.abs(off).argmax())
        if axis == 2 and off[2] < 0 and sinking > _FALLING:
            return (
                f"it drops at {sinking:.1f} m/s against its commands; check its motors and battery"
            )
        causes = (
            "" if self._proven[vehicle] else "its pose's axes and units, vehicles.command_frame, "
        )
        return (
            f"it does not follow its commands, and is {off[axis]:+.2f} m off along {'xyz'[axis]}; "
            f"check {causes}its flight mode, and whether a pilot has it"
        )

    def _learn(self, watched: Array) -> None:
        """Once in each period, learn from the mean velocities of the sound vehicles."""
        period, self._period = self._period, floor(self._now / _PERIOD)
        if period == self._period:
            return
        spans = self._sums[-1, :, 0]
        which = (spans > _PERIOD / 2) & ~self.failed
        means = self._sums[:-1] / np.maximum(spans, _PERIOD / 2)[:, None]
        (flown, modelled), noise = means[:2], 2 * self._track.noise.deviation / _PERIOD
        suspect = self._error(2 * self._unexplained) > _GUST_TIME * self._gusts.level
        # While it manoeuvres, the wide bounds mask the gusts, so the level must not fall then.
        speeds, slack = _size(_beyond(flown, means[2:])) - noise, _size(means[2] + means[3])
        self._gusts.add(
            np.maximum(speeds, np.minimum(slack, self._gusts.mean)), which & ~suspect, watched
        )
        velocity = np.broadcast_to(self._model.velocity.array(), flown.shape)
        acceleration = (velocity - self._velocity_before) / _PERIOD
        doubt = _DRIFT + self._gusts.level + noise
        self.shortfall.compare(flown, modelled, acceleration, doubt, which & watched)
        self._proven |= which & (
            _size(flown - modelled) + self._tolerance / _PERIOD < _size(modelled) / 2
        )
        # A late pose cannot explain flying the wrong way, as a vehicle with wrong axes does.
        as_told = self._proven[:, None] | (flown * modelled >= 0)
        self._speeds = overwrite(self._speeds, np.abs(flown) * as_told, which)
        self._velocity_before, self._sums[:] = velocity, 0.0


def _beyond(steps: Array, bounds: Array) -> Array:
    return steps - np.clip(steps, -bounds[1], bounds[0])


def _size(vectors: Array) -> Array:
    return np.sqrt(np.einsum("nc,nc->n", vectors, vectors))
