"""Origins on Earth, from satellite fixes."""

from math import cos, radians, sin, sqrt

import numpy as np

from formation_ctrl.vector import Array

_EQUATOR, _FLATTENING = 6378137.0, 1 / 298.257223563  # WGS 84
_FIXES_AVERAGED = 20
_ORIGIN_MOVED = 3.0  # m, and as many standard deviations of a poor fix
_BEST = 0.01  # m; no fix is better, whatever it says

PLAIN_FIX = (2.5, 5.0)  # m of horizontal and vertical error, where a receiver gives none
GOOD_HEIGHT = 0.3  # m; two heights with more error than this say less than that the field is level


class EarthOrigin:
    """Where on Earth a vehicle's local east-north-up frame starts, from its fixes.

    Recent fixes are averaged, each weighted by the inverse of its variance.

    Attributes:
        centred: earth-centred and earth-fixed, in m; None until a fix has come.
        errors: its horizontal and vertical standard deviations in m. They are those of one fix,
            since a receiver's errors last longer than the average does.
    """

    def __init__(self) -> None:
        self.centred: Array | None = None
        self.errors = np.array(PLAIN_FIX)
        self._axes = np.eye(3)
        self._weights = np.zeros(2)

    def add_fix(
        self,
        latitude: float,
        longitude: float,
        height: float,
        local: Array,
        errors: tuple[float, float] | None = None,
    ) -> None:
        """Take a fix in degrees and metres, the local position at that time, and its `errors`."""
        lat, lon = radians(latitude), radians(longitude)
        up = np.array([cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)])
        east = np.array([-sin(lon), cos(lon), 0.0])
        self._axes = np.array([east, np.cross(up, east), up])
        eccentricity_2 = _FLATTENING * (2 - _FLATTENING)
        radius = _EQUATOR / sqrt(1 - eccentricity_2 * sin(lat) ** 2)
        fix = (radius + height) * up - [0.0, 0.0, eccentricity_2 * radius * sin(lat)]
        origin = fix - local @ self._axes
        stated = np.array(errors or PLAIN_FIX)
        spread = np.where((stated > 0) & (stated < np.inf), np.maximum(stated, _BEST), PLAIN_FIX)
        poorer = spread.max() if (spread > 2 * self.errors).any() else 0.0
        if self.centred is None or np.linalg.norm(origin - self.centred) > _ORIGIN_MOVED * (
            1 + poorer
        ):
            self.centred, self._weights = origin, np.zeros(2)
        self._weights = self._weights * (1 - 1 / _FIXES_AVERAGED) + spread**-2
        shares = spread**-2 / self._weights
        step = self._axes @ (origin - self.centred) * shares[[0, 0, 1]]
        self.centred = self.centred + step @ self._axes
        self.errors = self.errors + (spread - self.errors) * shares

    @property
    def is_stated(self) -> bool:
        """Whether `errors` come from the receiver."""
        return not np.allclose(self.errors, PLAIN_FIX)

    def seen_from(self, datum: Array) -> Array | None:
        """East, north and up from `datum`, another such origin at the same site."""
        return None if self.centred is None else self._axes @ (self.centred - datum)

    def placed(self, datum: Array, datum_error: float) -> Array | None:
        """As `seen_from`, but level with the datum unless both heights are good."""
        origin = self.seen_from(datum)
        if origin is not None and max(self.errors[1], datum_error) > GOOD_HEIGHT:
            origin[2] = 0.0
        return origin
