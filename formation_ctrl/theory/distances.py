"""A shape given as the paper gives it: desired distances, and the signs of the volumes."""

from collections.abc import Mapping, Sequence

import numpy as np

from formation_ctrl.errors import InputError
from formation_ctrl.vector import Array

_ROUNDING = 1e-3  # of an edge: distances typed to three or four digits must still close
_THIN = 1e-6


def points_from_distances(
    names: Sequence[str],
    distances: Sequence[Mapping[int, float]],
    volume_signs: Mapping[int, int],
    dimensions: int = 3,
) -> Array:
    """Build the one shape with these distances and signs, or refuse if there is none.

    Agents are in the team's order, and `distances[l]` has agent l's out-neighbours. The first three
    are drawn level and counter-clockwise from above. The sign of agent l is that of the volume
    (i, j, k, l) with i < j < k; in the plane it is that of the area (i, j, l).
    """
    for agent, sign in volume_signs.items():
        if agent < dimensions and sign != 1:
            raise InputError(
                f"formation.volume_signs.{names[agent]}: the first {dimensions} agents have no "
                f"{'volume' if dimensions == 3 else 'area'}; remove this entry"
            )
    points = np.zeros((len(names), 3))
    for agent in range(1, len(names)):
        watched = sorted(distances[agent])
        wanted = min(agent, dimensions)
        key = f"formation.distances.{names[agent]}"
        if len(watched) != wanted:
            raise InputError(
                f"{key}: agent number {agent + 1} in the order needs distances to exactly "
                f"{wanted} earlier agents, not {len(watched)}; add or remove some, or check "
                "formation.dimensions"
            )
        lengths = np.array([distances[agent][other] for other in watched])
        if agent == 1:
            points[1, 0] = lengths[0]
            continue
        anchor, edges = points[watched[0]], points[watched[1:]] - points[watched[0]]
        normal = np.cross(*edges) if wanted == 3 else np.cross([0.0, 0.0, 1.0], edges[0])
        others = ", ".join(names[other] for other in watched)
        if np.linalg.norm(normal) <= _THIN * lengths.max() ** (wanted - 1):
            raise InputError(
                f"{key}: {others} are on one line or in one place, so distances to them do not "
                "fix a place; choose other neighbours, or give the shape as points"
            )
        # By the law of cosines, the part of the place that lies in the neighbours' own span.
        dots = (lengths[0] ** 2 + (edges**2).sum(axis=1) - lengths[1:] ** 2) / 2
        foot = np.linalg.lstsq(edges, dots, rcond=None)[0]
        height_squared = lengths[0] ** 2 - foot @ foot
        if height_squared < -2 * _ROUNDING * lengths.min() ** 2:
            figure = "tetrahedron" if wanted == 3 else "triangle"
            raise InputError(
                f"{key}: no {figure} has the distances {', '.join(f'{d:g}' for d in lengths)} to "
                f"{others}; check them against the distances between those agents"
            )
        sign = volume_signs.get(agent, 1 if agent == 2 else 0)
        flat = height_squared <= 2 * _ROUNDING * lengths.min() ** 2
        if not sign and not flat:
            raise InputError(
                f"formation.volume_signs.{names[agent]}: missing, and distances alone allow a "
                f"mirror image; write 1 if {others} run counter-clockwise as seen from "
                f"{names[agent]}, else -1"
                if wanted == 3
                else f"formation.volume_signs.{names[agent]}: missing; write 1 if {others}, "
                f"{names[agent]} run counter-clockwise from above, else -1"
            )
        height = sign * np.sqrt(max(height_squared, 0.0))
        points[agent] = anchor + foot + normal * (height / np.linalg.norm(normal))
    return points
