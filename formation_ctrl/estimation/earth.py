"""Origins on Earth, from satellite fixes."""

from math import cos, radians, sin, sqrt

import numpy as np

from formation_ctrl.vector import Array

_EQUATOR, _FLATTENING = 6378137.0, 1 / 298.257223563  # WGS 84
_FIXES_AVERAGED = 20
_ORIGIN_MOVED = 3.0  # m


class EarthOrigin:
    """Where on Earth a vehicle's local east-north-up frame starts, from its fixes."""

    def __init__(self) -> None:
        self.centred: Array | None = None  # earth-centred, earth-fixed
        self._axes = np.eye(3)
        self._count = 0

    def add_fix(self, latitude: float, longitude: float, height: float, local: Array) -> None:
        """Take a fix in degrees and metres, with the local position at the same time."""
        lat, lon = radians(latitude), radians(longitude)
        up = np.array([cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)])
        east = np.array([-sin(lon), cos(lon), 0.0])
        self._axes = np.array([east, np.cross(up, east), up])
        eccentricity_2 = _FLATTENING * (2 - _FLATTENING)
        radius = _EQUATOR / sqrt(1 - eccentricity_2 * sin(lat) ** 2)
        fix = (radius + height) * up - [0.0, 0.0, eccentricity_2 * radius * sin(lat)]
        origin = fix - local @ self._axes
        if self.centred is None or np.linalg.norm(origin - self.centred) > _ORIGIN_MOVED:
            self.centred, self._count = origin, 0
        self._count = min(self._count + 1, _FIXES_AVERAGED)
        self.centred = self.centred + (origin - self.centred) / self._count

    def seen_from(self, datum: Array) -> Array | None:
        """East, north and up from `datum`, another such origin at the same site."""
        return None if self.centred is None else self._axes @ (self.centred - datum)
