"""Rendered images of vehicles with a cube of four AprilTags each, and a real detector for them."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pupil_apriltags

from formation_ctrl.vector import Array

FAMILY = "tag36h11"
_CELLS = 10  # across a tag with its white margin; its size is that of the inner eight
_BLACK, _WHITE, _ROOM = 30.0, 220.0, 130.0
_SAMPLES = 3  # for each pixel, along each axis
# In each column the body's axes for a face's right, down and behind: front, left, back, right.
_FACES = [
    np.array([[-y, 0, -x], [x, 0, -y], [0, -1, 0]]) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))
]


class _Detector(pupil_apriltags.Detector):
    def __del__(self) -> None:
        """The library's own frees the family before the detector that still points to it."""


@cache
def _detector(decimation: float) -> Any:
    return _Detector(families=FAMILY, quad_decimate=decimation)


@cache
def _pattern(number: int) -> Array:
    family = _detector(2.0).tag_families[FAMILY].contents
    cells = np.pad(np.full((_CELLS - 2, _CELLS - 2), _BLACK), 1, constant_values=_WHITE)
    for bit in range(family.nbits):
        if family.codes[number] >> (family.nbits - 1 - bit) & 1:
            cells[family.bit_y[bit] + 1, family.bit_x[bit] + 1] = _WHITE
    return cells


class TagCamera:
    """A pinhole camera, 90° across, with pixel noise and no motion blur. Lengths are in metres."""

    def __init__(self, width: int, height: int, tag_size: float, decimation: float = 2.0) -> None:
        self.half_cube = tag_size * _CELLS / (_CELLS - 2) / 2
        self._size, self._tag_size, self._decimation = (
            np.array([width, height]),
            tag_size,
            decimation,
        )
        self._focal, self._rng = width / 2, np.random.default_rng(0)

    def render(self, cubes: Iterable[tuple[Array, Array, Sequence[int]]]) -> Array:
        """Each cube has its centre and its body's rotation in the optical frame, and four ids."""
        image = np.full(self._size[::-1], _ROOM, np.uint8)
        for centre, rotation, numbers in sorted(cubes, key=lambda cube: -cube[0][2]):
            if centre[2] > 2 * self.half_cube:
                self._draw(image, centre, rotation, numbers)
        return image

    def find(self, image: Array) -> list[tuple[int, Array, Array]]:
        """The id, position and rotation of each tag that the library finds."""
        intrinsics = self._focal, self._focal, *(self._size / 2)
        found = _detector(self._decimation).detect(image, True, intrinsics, self._tag_size)
        return [(tag.tag_id, tag.pose_t.ravel(), tag.pose_R) for tag in found]

    def _draw(self, image: Array, centre: Array, rotation: Array, numbers: Sequence[int]) -> None:
        faces = [rotation @ face for face in _FACES]
        corners = (
            centre + self.half_cube * (2 * np.indices((2, 2, 2)).reshape(3, -1).T - 1) @ rotation.T
        )
        pixels = self._focal * corners[:, :2] / corners[:, 2:] + self._size / 2
        low, high = (
            np.clip(end, 0, self._size).astype(int) for end in (pixels.min(0), pixels.max(0) + 1)
        )
        if (low >= high).any():
            return
        right, down = (
            ((np.arange(a * _SAMPLES, b * _SAMPLES) + 0.5) / _SAMPLES - middle) / self._focal
            for a, b, middle in zip(low, high, self._size / 2, strict=True)
        )
        rays = np.dstack([*np.meshgrid(right, down), np.ones((len(down), len(right)))])
        patch = image[low[1] : high[1], low[0] : high[0]]
        fine = patch.repeat(_SAMPLES, 0).repeat(_SAMPLES, 1).astype(float)
        for face, number in zip(faces, numbers, strict=True):
            middle, along = (centre - self.half_cube * face[:, 2]) @ face, rays @ face
            if middle[2] > 0:  # it faces the camera
                hits = along[..., :2] * (middle[2] / np.maximum(along[..., 2:], 1e-9)) - middle[:2]
                on = (np.abs(hits) < self.half_cube).all(axis=2)
                column, row = ((hits[on] / self.half_cube + 1) * _CELLS / 2).astype(int).T
                fine[on] = _pattern(number)[row, column]
        mean = fine.reshape(len(patch), _SAMPLES, -1, _SAMPLES).mean(axis=(1, 3))
        patch[:] = mean + self._rng.normal(0, 2, patch.shape)
