"""A forward camera that measures the bearing and range of each neighbour."""

import numpy as np

from formation_ctrl.planning.visibility import hidden
from formation_ctrl.sim.sensors.base import Sample, SensorModel
from formation_ctrl.vector import Array

_BIAS_SPREAD = 0.6  # the standard deviation over the image of a bias that is 1 at its centre
_OUTLIER_RANGE, _OUTLIER_BEARING = 0.4, 0.25  # share, rad


class Camera(SensorModel):
    """Bearings are good. Ranges are poor, worse further off, and wrong in one way for seconds.

    The range error is a bias across the image plus a first-order Gauss–Markov process for each
    neighbour. Together they have the standard deviation in `CameraErrors`.
    """

    def __init__(self) -> None:
        self._drifts: dict[int, tuple[Array, Array]] = {}  # by channel: times and unit errors

    def measure(self, truth: Array, sample: Sample) -> Array:
        """See `SensorModel.measure`."""
        sensor, errors = self.settings, self.settings.errors
        noise, luck = sample.normal(3), sample.uniform(4)
        x, y, z = truth.T
        distance = np.linalg.norm(truth, axis=1)
        azimuth, elevation = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        bias = errors.range_bias * (1 - 8 * (azimuth / sensor.field_of_view[0]) ** 2)
        total = errors.range_noise + errors.range_noise_growth * distance**2
        rest = np.sqrt(np.maximum(total**2 - (_BIAS_SPREAD * errors.range_bias * distance) ** 2, 0))
        wild = (luck[:, :1] < errors.outliers) * (4 * luck[:, 1:3] - 2)
        distance = distance * (1 + bias + _OUTLIER_RANGE * wild[:, 0])
        distance = np.abs(distance + rest * self._drift(sample, noise[:, 0]))
        bearing_noise = np.radians(errors.bearing_noise_deg)
        azimuth = azimuth + bearing_noise * noise[:, 1] + _OUTLIER_BEARING * wild[:, 1]
        elevation = elevation + bearing_noise * noise[:, 2]
        level = np.cos(elevation)
        ways = np.column_stack(
            [level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)]
        )
        missed = (luck[:, 3] < errors.missed) | hidden(truth, sample.others(), sensor.body_radius)
        return np.where(missed[:, None], np.nan, ways * distance[:, None])

    def _drift(self, sample: Sample, noise: Array) -> Array:
        then, before = self._drifts.get(sample.channel, (np.full(len(noise), -np.inf), 0 * noise))
        kept = np.exp(
            (then - sample.time - 1e-9) / max(self.settings.errors.correlation_time, 1e-12)
        )
        drift = np.where(sample.wanted, before * kept + np.sqrt(1 - kept**2) * noise, before)
        self._drifts[sample.channel] = np.where(sample.wanted, sample.time, then), drift
        return drift


PLUGIN = Camera
