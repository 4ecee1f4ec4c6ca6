"""Whether a vehicle's poses are possible, and its motion follows its commands."""

import numpy as np

from formation_ctrl.estimation.disturbance import Disturbance
from formation_ctrl.estimation.response import Response
from formation_ctrl.vector import Array, Scalar, overwrite

_SMOOTHING = 0.25  # s, of the velocity that predicts the next position
_GUST_SMOOTHING = 1.0  # s
_LATENESS = 0.25  # s by which a pose may be older than its stamp says
_ACCELERATION = 6.0  # m/s²
_MOST_NOISE = 0.5  # m

_LEAST_JUMP, _JUMP_PER_NOISE = 0.2, 4.0  # m, and times the noise
_JUMP_LASTS = 0.14  # s; a shorter one is an outlier
_FROZEN_DISTANCE = 0.2  # m that it was told to fly

# The CUSUM test forgives a steady speed, and raises the alarm at a distance.
_LEAST_SPEED, _SPEED_PER_GUST = 0.08, 3.0  # m/s, and times the disturbance
_LEAST_DISTANCE, _DISTANCE_PER_NOISE, _DISTANCE_PER_GUST = 0.2, 3.0, 4.0  # m, -, s
_FALLING = 1.0  # m/s
_FIRST_METRE = 1.0


class Health:
    """Judges `count` vehicles from their positions and commands, in a frame that does not turn.

    Three tests run while a vehicle is watched: a gate on each position's innovation, a check that
    it changes at all, and a CUSUM test on the motion that the commands do not explain. Their
    thresholds grow with the noise and the gusts seen so far. A fault stays until `clear`.
    Units are SI.
    """

    def __init__(self, count: int, reaction_time: float, timeout: float, now: float) -> None:
        self.faults = [""] * count  # what was seen, and what to check
        self.failed = np.zeros(count, dtype=bool)
        self.believed = np.ones(count, dtype=bool)  # its poses say where it is
        self.travelled = np.zeros((count, 3))  # as commanded, since it was cleared
        self._reaction_time, self._timeout = reaction_time, timeout
        self._response = Response(count, reaction_time, now)
        self._disturbance = Disturbance(count)
        self._time = np.full(count, -np.inf)  # of the last position that was believed
        self._position = np.zeros((count, 3))
        self._velocity = np.zeros((count, 3))
        self._noise = np.zeros(count)  # the mean size of an innovation
        self._count = np.zeros(count)
        self._jump = np.zeros((count, 3))
        self._jumped_at = np.full(count, np.inf)
        self._changed_at = np.full(count, now)
        self._unseen = np.zeros((count, 3))  # commanded since the position last changed
        self._unexplained = np.zeros((count, 3))  # the CUSUM statistic
        self._drift = np.zeros((3, count, 3))  # smoothed: off the usual, off the centre, half width

    def command(self, velocities: Array, now: float) -> None:
        """Take what the vehicles are told from `now` on."""
        self._response.advance(now)
        self._response.command = velocities

    def clear(self, which: Array, now: float) -> None:
        """Forget the faults of these vehicles, as their operator asks."""
        for vehicle in np.flatnonzero(which & self.failed).tolist():
            self.faults[vehicle] = ""
        self._time[which & ~self.believed] = -np.inf
        self.failed[which], self.believed[which] = False, True
        self._jumped_at[which], self._changed_at[which] = np.inf, now
        self.travelled[which] = self._unseen[which] = self._unexplained[which] = 0.0

    def fail(self, vehicle: int, text: str, believed: bool) -> None:
        """Latch a fault. The first one stands."""
        if not self.failed[vehicle]:
            self.failed[vehicle], self.faults[vehicle] = True, text
        self.believed[vehicle] &= believed

    def whereabouts(self) -> tuple[Array, Array]:
        """The ends of the line on which each vehicle may be, if it has failed or its pose is lost.

        One is its last believed position. The other is where its commands have taken it since,
        or, if it is seen to fly by itself, where it will be after a reaction time.
        """
        reckoned = self._unseen + self._response.usual - self._unexplained * self.failed[:, None]
        ahead = self._velocity * self._reaction_time
        runaway = self.failed & self.believed & (_size(ahead) > _size(reckoned))
        return self._position, self._position + overwrite(reckoned, ahead, runaway)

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
        response = self._response
        response.advance(now)
        self.believed |= ~watched  # its own stack has it, and may fly it anywhere
        testing = watched & ~self.failed
        known = np.isfinite(self._time)
        time = np.where(arrived, time, now)
        dt = np.where(known, np.maximum(time - self._time, 1e-3), 1.0)
        step = overwrite(np.zeros_like(positions), positions - self._position, arrived & known)
        innovation = step - self._velocity * np.minimum(dt, self._timeout)[:, None]
        jumped = self._gate(positions, innovation, dt, now, arrived & testing & known)
        taken = arrived & self.believed & ~jumped

        centre, slack = response.interval(pace)
        followed = taken & known
        self._learn(step, innovation, centre, slack, dt, followed, now, watched)
        self._check_change(step, now, followed, testing)
        self._check_motion(step - centre, slack, dt, followed & testing)
        self.travelled += response.usual * taken[:, None]
        response.restart(taken)
        self._position = overwrite(self._position, positions, taken)
        self._time = np.where(taken, time, self._time)
        return taken & self.believed

    def _gate(
        self, positions: Array, innovation: Array, dt: Array, now: float, tested: Array
    ) -> Array:
        """Which positions are too far from their prediction. If that lasts, it is a fault."""
        speed = np.maximum(_size(self._velocity), _size(self._response.command))
        gate = _LEAST_JUMP + _JUMP_PER_NOISE * self._noise + speed * _LATENESS
        size, pending = _size(innovation), np.isfinite(self._jumped_at)
        # The gate widens with the time, but a position that stays where it jumped to is not back.
        stays = pending & (_size(innovation - self._jump) < size)
        jumped = tested & (stays | (size > gate + _ACCELERATION / 2 * dt**2))
        self._jump = overwrite(self._jump, innovation, jumped & ~pending)
        self._jumped_at[tested & ~jumped] = np.inf
        self._jumped_at[jumped & ~pending] = now
        for vehicle in np.flatnonzero(jumped & (now - self._jumped_at >= _JUMP_LASTS)).tolist():
            position = positions[vehicle]
            if position[0] != position[1] or position[1] != position[2]:
                cure = "check its estimator, and that the tracker has not swapped bodies"
                self.fail(vehicle, f"its pose jumped by {size[vehicle]:.2f} m; {cure}", False)
            elif now - self._jumped_at[vehicle] > self._timeout:
                seen = f"its pose is {position[0]:g} on every axis, as for a body that is not seen"
                self.fail(vehicle, f"{seen}; check its markers and the cameras", False)
        return jumped

    def _learn(
        self,
        step: Array,
        innovation: Array,
        centre: Array,
        slack: Array,
        dt: Array,
        which: Array,
        now: float,
        watched: Array,
    ) -> None:
        """Update the velocity, the noise and the disturbance."""
        self._velocity += (step - self._velocity * dt[:, None]) * (which / (dt + _SMOOTHING))[
            :, None
        ]
        healthy = which & ~self.failed
        self._count += healthy
        size = np.minimum(_size(innovation), np.minimum(3 * self._noise + 0.05, _MOST_NOISE))
        self._noise += (size - self._noise) * healthy / np.clip(self._count, 1, 50)
        moves = np.array([step - self._response.usual, step - centre, slack])
        self._drift += (moves - self._drift * dt[:, None]) * (which / (dt + _GUST_SMOOTHING))[
            :, None
        ]
        disturbance = self._disturbance
        if disturbance.is_due(now):
            off_usual, off_centre, width = self._drift
            # In a manoeuvre, gusts hide in what is not known of the lag: they can only rise then.
            beyond = _size(np.maximum(np.abs(off_centre) - width, 0.0))
            quiet = _size(width) < 0.1 + disturbance.level
            speeds = np.where(quiet, _size(off_usual), beyond) - 0.7 * self._noise / _GUST_SMOOTHING
            speeds = np.maximum(speeds, np.where(quiet, 0.0, disturbance.level))
            recent = now - self._time <= self._timeout
            disturbance.add(now, speeds, recent & ~self.failed, watched)

    def _check_change(self, step: Array, now: float, followed: Array, testing: Array) -> None:
        same = ~step.any(axis=1)
        self._unseen += self._response.usual * followed[:, None]
        self._unseen[followed & ~same], self._changed_at[followed & ~same] = 0.0, now
        frozen = followed & testing & same & (now - self._changed_at >= self._timeout)
        for vehicle in np.flatnonzero(frozen & (_size(self._unseen) > _FROZEN_DISTANCE)).tolist():
            told = np.linalg.norm(self._unseen[vehicle])
            seen = f"its pose is frozen, though it was told to fly {told:.2f} m"
            self._unexplained[vehicle] = 0.0
            self.fail(vehicle, f"{seen}; check the tracker, and its flight mode", False)

    def _check_motion(self, residual: Array, slack: Array, dt: Array, tested: Array) -> None:
        gusts = self._disturbance.level
        total = self._unexplained + residual
        total -= np.clip(total, -slack, slack)
        size = _size(total)
        left = np.maximum(size - (_LEAST_SPEED + _SPEED_PER_GUST * gusts) * dt, 0.0)
        tested = tested & ~self.failed
        total *= (left / np.maximum(size, 1e-12))[:, None]
        self._unexplained = overwrite(self._unexplained, total, tested)
        limit = _LEAST_DISTANCE + _DISTANCE_PER_NOISE * self._noise + _DISTANCE_PER_GUST * gusts
        for vehicle in np.flatnonzero(
            tested & (left > limit + _LATENESS * self._response.speed)
        ).tolist():
            # The smoothed velocity lags behind a fall, and the latest alone is noisy.
            sinking = -(self._velocity[vehicle, 2] + residual[vehicle, 2] / dt[vehicle]) / 2
            self.fail(vehicle, self._describe_motion(vehicle, sinking), True)

    def _describe_motion(self, vehicle: int, sinking: float) -> str:
        off = self._unexplained[vehicle]
        axis = int(np.abs(off).argmax())
        if axis == 2 and off[2] < 0 and sinking > _FALLING:
            return (
                f"it drops at {sinking:.1f} m/s against its commands; check its motors and battery"
            )
        early = np.linalg.norm(self.travelled[vehicle]) < _FIRST_METRE
        causes = "its pose's axes and units, vehicles.command_frame, " if early else ""
        return (
            f"it does not follow its commands, and is {off[axis]:+.2f} m off along {'xyz'[axis]}; "
            f"check {causes}its flight mode, and whether a pilot has it"
        )


def _size(vectors: Array) -> Array:
    return np.sqrt(np.einsum("nc,nc->n", vectors, vectors))
