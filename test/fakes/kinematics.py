"""How every fake moves, and where that is on the globe. World axes are east, north, up.

Plain floats, since NumPy costs more than it saves on three numbers.
"""

import math

GRAVITY = 9.81
DRAG = 0.6  # 1/s; keeps a cruising multirotor tilted, by 3.5° at 1 m/s
TILT_LAG = 0.08  # s
CRASH_SPEED = 1.5  # m/s into the ground
ZERO = (0.0, 0.0, 0.0)

WGS84_RADIUS = 6378137.0
WGS84_E2 = 6.69437999014e-3


def turn(vector, yaw):
    """``vector`` turned about z."""
    x, y, z = vector
    c, s = math.cos(yaw), math.sin(yaw)
    return c * x - s * y, s * x + c * y, z


def rotate(vector, quaternion):
    """``vector`` turned by the unit quaternion (x, y, z, w)."""
    a, b, c = vector
    x, y, z, w = quaternion
    p, q, r = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * p + y * r - z * q, b + w * q + z * p - x * r, c + w * r + x * q - y * p


def clip(vector, limits):
    """Limit each axis by itself, which bends the direction."""
    return tuple(max(-limit, min(limit, x)) for x, limit in zip(vector, limits, strict=True))


def geodetic(position, datum):
    """Latitude, longitude (degrees) and height of ``position``, with ``datum`` at (0, 0, 0).

    Good to a centimetre within 100 m of the datum.
    """
    latitude, longitude, height = datum
    phi = math.radians(latitude)
    w = 1 - WGS84_E2 * math.sin(phi) ** 2
    north_radius = WGS84_RADIUS * (1 - WGS84_E2) / w**1.5 + height
    east_radius = (WGS84_RADIUS / math.sqrt(w) + height) * math.cos(phi)
    return (
        latitude + math.degrees(position[1] / north_radius),
        longitude + math.degrees(position[0] / east_radius),
        height + position[2],
    )


class Body:
    """A point that follows a velocity with a first-order lag, and leans into its acceleration."""

    def __init__(self, position, yaw, lag, ground):
        self.position = [float(x) for x in position]
        self.velocity = [0.0, 0.0, 0.0]
        self.yaw = float(yaw)
        self.lag = lag
        self.ground = ground
        self.tilts = True
        self.max_acceleration = (7.0, 7.0, 7.0)
        self.crashed = False
        self.fastest_descent = 0.0
        self._lean = [0.0, 0.0]  # horizontal thrust per unit weight, in world axes

    @property
    def grounded(self):
        return self.position[2] <= self.ground

    def attitude(self, frame_yaw=0.0):
        """Quaternion (x, y, z, w) from the body to a level frame turned by ``frame_yaw``."""
        forward, left, _ = turn((*self._lean, 0.0), -self.yaw)
        roll, pitch = -math.atan2(left, math.hypot(forward, 1.0)), math.atan(forward)
        (cr, sr), (cp, sp), (cy, sy) = (
            (math.cos(angle / 2), math.sin(angle / 2))
            for angle in (roll, pitch, self.yaw - frame_yaw)
        )
        return (
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
            cr * cp * cy + sr * sp * sy,
        )

    def step(self, dt, target, yaw_rate):
        """Follow the world velocity ``target``. An axis that is None coasts or falls."""
        rate = -math.expm1(-dt / self.lag) / dt
        for axis, wanted in enumerate(target):
            speed = self.velocity[axis]
            if wanted is None:
                acceleration = -DRAG * speed - (GRAVITY if axis == 2 else 0.0)
            else:
                limit = self.max_acceleration[axis]
                acceleration = max(-limit, min(limit, (wanted - speed) * rate))
            self.velocity[axis] += acceleration * dt
            self.position[axis] += (speed + acceleration * dt / 2) * dt
            if axis < 2 and self.tilts:
                lean = (acceleration + DRAG * speed) / GRAVITY
                self._lean[axis] -= (lean - self._lean[axis]) * math.expm1(-dt / TILT_LAG)
        self.yaw += yaw_rate * dt
        self.fastest_descent = max(self.fastest_descent, -self.velocity[2])
        if self.position[2] < self.ground:
            self.crashed |= self.velocity[2] < -CRASH_SPEED
            self.position[2], self.velocity[2] = self.ground, 0.0
