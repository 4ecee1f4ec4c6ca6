"""Obstacles that stand still, in the world frame."""

from dataclasses import dataclass, field

import numpy as np

from formation_ctrl.vector import Array


@dataclass(frozen=True, eq=False)
class Obstacles:
    """Cylinders, spheres and boxes, in metres."""

    cylinders: Array = field(default_factory=lambda: np.zeros((0, 3)))  # x, y, radius; endless
    spheres: Array = field(default_factory=lambda: np.zeros((0, 4)))  # x, y, z, radius
    boxes: Array = field(default_factory=lambda: np.zeros((0, 2, 3)))  # least and greatest corner

    def __len__(self) -> int:
        return len(self.cylinders) + len(self.spheres) + len(self.boxes)
