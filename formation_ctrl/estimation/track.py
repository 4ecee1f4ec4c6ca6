"""The velocity of something whose position is measured."""

from math import pi, sqrt

from formation_ctrl.estimation.noise import NoiseLevel
from formation_ctrl.vector import ZERO, Array, Flag, Scalar, Vec, anyone, larger, select, share

_MANOEUVRE = 1.0  # m²/s³ of white acceleration: a drone's velocity may change by 1 m/s in a second
_UNKNOWN = 100.0  # m²/s², the variance of a velocity that has not been measured yet
_RESOLUTION = 0.01  # m; the guards and health checks allow for more than this anyway
_MEAN_LENGTH = sqrt(8 / pi)  # of a vector of three standard normal numbers


class Track:
    """A constant-velocity Kalman filter that finds its sensor's noise, for one point or for many.

    An observer that moves tells `predict` how far it went. Positions then count from the observer,
    while the velocity is over the ground. All axes share one covariance. Units are SI.
    """

    def __init__(self, smoothing: float) -> None:
        """The velocity is smoothed over `smoothing` seconds, or over more if the noise needs it."""
        self.position = self.velocity = ZERO
        self.noise = NoiseLevel(_RESOLUTION)  # of a position, on each axis
        self._least_density = _MANOEUVRE * smoothing**4 / 4
        self._variances: tuple[Scalar, Scalar, Scalar] = 0.0, 0.0, _UNKNOWN  # of x, x·v and v
        self._measured = self._rate = ZERO  # the last position, and the mean velocity before it
        self._interval: Scalar = 0.0  # s before the last position; 0 if that was the first
        self._age: Scalar = 0.0
        self._velocity_per_noise: Scalar = 0.0

    @property
    def velocity_noise(self) -> Scalar:
        """The standard deviation that the sensor's noise causes in the velocity, on each axis."""
        return self._velocity_per_noise * self.noise.deviation

    def clear_of_noise(self, velocity: Vec, floor: Scalar) -> Vec:
        """`velocity` where it is well above this track's noise plus `floor`, and else near zero."""
        doubt = floor + 3 * self.velocity_noise  # three standard deviations
        ratio = velocity.dot(velocity) / (doubt * doubt)
        return velocity * (self.noise.known * (1.0 - 1.0 / (1.0 + ratio * ratio)))

    def restart(self, position: Vec, which: Flag = True) -> None:
        """Begin these tracks anew, at rest. They keep what they know of the noise."""
        if not anyone(which):
            return
        self.position = select(which, position, self.position)
        self._measured = select(which, position, self._measured)
        self.velocity = select(which, ZERO, self.velocity)
        self._interval, self._age = (
            select(which, 0.0, self._interval),
            select(which, 0.0, self._age),
        )
        xx, xv, vv = self._variances
        first = self.noise.deviation * self.noise.deviation
        self._variances = (
            select(which, first, xx),
            select(which, 0.0, xv),
            select(which, _UNKNOWN, vv),
        )

    def predict(self, dt: Scalar, moved: Vec = ZERO) -> None:
        """Go on by `dt` seconds, in which the observer has `moved`."""
        self.position = self.position + self.velocity * dt - moved
        self._measured, self._age = self._measured - moved, self._age + dt
        (xx, xv, vv), added = self._variances, _MANOEUVRE * dt
        xx = xx + dt * (2 * xv + dt * (vv + added / 3))
        self._variances = xx, xv + dt * (vv + added / 2), vv + added

    def correct(self, measured: Vec, which: Flag = True) -> None:
        """Take a measurement for the tracks that are flagged."""
        age, before = larger(self._age, 1e-3), larger(self._interval, 1e-3)
        rate, ratio = (measured - self._measured) * (1.0 / age), age / before
        # The error of a straight line through the last two positions, per unit of noise.
        spread = _MEAN_LENGTH * (2 * (1 + ratio + ratio * ratio)) ** 0.5
        self.noise.update((rate - self._rate).norm() * age / spread, which & (self._interval > 0))
        self._measured, self._rate = (
            select(which, measured, self._measured),
            select(which, rate, self._rate),
        )
        self._interval, self._age = (
            select(which, age, self._interval),
            select(which, 0.0, self._age),
        )

        xx, xv, vv = self._variances
        variance = larger(self.noise.deviation * self.noise.deviation, self._least_density / age)
        weight, innovation = which / (xx + variance), measured - self.position
        self.position = self.position + innovation * (xx * weight)
        self.velocity = self.velocity + innovation * (xv * weight)
        self._variances = xx - xx * xx * weight, xv - xx * xv * weight, vv - xv * xv * weight
        # In the steady state, a quarter of the velocity's variance is due to the sensor.
        gain = (abs(self._variances[2]) / (4 * variance)) ** 0.5
        self._velocity_per_noise = select(which, gain, self._velocity_per_noise)

    def turn(self, angle: Scalar) -> None:
        """Turn it all counter-clockwise about z, as the observer's frame turns the other way."""
        self.position, self.velocity = self.position.yawed(angle), self.velocity.yawed(angle)
        self._measured, self._rate = self._measured.yawed(angle), self._rate.yawed(angle)

    def reorder(self, sources: Array) -> None:
        """Give each track of a batch the state of the one at its index in `sources`."""
        for part in (self, self.noise):
            for name, value in vars(part).items():
                if isinstance(value, tuple):
                    setattr(part, name, tuple(share(each, sources) for each in value))
                else:
                    setattr(part, name, share(value, sources))
