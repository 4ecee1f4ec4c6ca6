"""Set-up errors that show in a team's poses before anyone moves.

Each check returns findings: a vehicle's index, and what was seen with its cure. In that text,
`{2}` stands for the name of vehicle 2. Lengths are in m, and positions are (N, 3) in the common
frame, whose z should point up. A check can be wrong about an unusual start, so the operator may
overrule it.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from formation_ctrl.fit import shape_error
from formation_ctrl.vector import Array

Findings = list[tuple[int, str]]

_ONE_PLACE = 0.15
_FAR, _FAR_SPACINGS = 25.0, 20.0  # m and spacings of the shape, both of which must be exceeded
_UNITS = {"mm": 1000.0, "cm": 100.0, "in": 39.37}
_AIRBORNE = 0.2
_STACKED = 0.6  # horizontal over vertical distance; nobody takes off in another's downwash
_UPRIGHT = 0.5  # the cosine of the greatest tilt at rest
# What a tracker may take for up, and the value of vehicles.pose_axes that corrects it.
_OTHER_AXES = {
    "y": ("[x, -z, y]", np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])),
    "-y": ("[x, z, -y]", np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])),
    "x": ("[y, z, x]", np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]])),
}


def wrong_units(positions: Array, points: Array) -> Findings:
    """Vehicles that are absurdly far from all others, for a shape with these `points`."""
    gaps, spacing = _distances(positions).min(axis=1), _distances(points).min(axis=1).max()
    findings = []
    for agent in np.flatnonzero(gaps > max(_FAR, _FAR_SPACINGS * spacing)).tolist():
        unit = min(_UNITS, key=lambda name: abs(np.log(gaps[agent] / spacing / _UNITS[name])))
        text = (
            f"is {gaps[agent]:.0f} m from the nearest vehicle, and the shape's spacing is "
            f"{spacing:.3g} m; if its poses are in {unit}, set vehicles.pose_units: {unit}, or "
            "else check its origin and that it is tracked"
        )
        findings.append((agent, text))
    return findings


def wrong_up_axis(positions: Array, points: Array, orientation: str, dimensions: int) -> Findings:
    """A team that makes no sense with z up, but is level or in shape with x or y up."""
    extent, heights = _radius(positions), positions[:, 2]
    if np.ptp(heights) < max(2 * _AIRBORNE, 0.2 * extent):
        return []
    if dimensions == 3 and _in_shape(positions, points, orientation):
        return []
    rise = np.abs(heights[:, None] - heights)
    stacked = (_distances(positions[:, :2]) < _STACKED * rise).any()
    # Vehicles that are meant to form a wall may well start in one.
    odd = dimensions == 2 or heights.min() < -_AIRBORNE or (stacked and not _is_wall(points))
    for name, (axes, rotation) in _OTHER_AXES.items():
        turned = positions @ rotation.T
        if turned[:, 2].min() < -_AIRBORNE:
            continue
        level = np.ptp(turned[:, 2]) < 0.15 * extent
        formed = len(points) > 3 and shape_error(points, turned, "level") < 0.1 * _radius(points)
        if (level and odd) or formed:
            text = (
                f"the team would be {'level' if level else 'in shape'} if {name} were up; if the "
                f"tracker has {name} up, set vehicles.pose_axes: {axes}"
            )
            return [(agent, text) for agent in range(len(positions))]
    return []


def below_ground(heights: Array, floor: float = -inf) -> Findings:
    """Flying vehicles whose heights are negative, as with z down. `floor` is the scenario's."""
    below = heights < -_AIRBORNE
    if below.all():
        suspects = below & ((heights < floor) | (floor == -inf))
    elif floor > -inf:
        suspects = below & (heights < floor)
    else:  # with no floor to go by, only the mirror image of a level team gives it away
        level = np.median(np.abs(heights))
        suspects = below & bool(np.ptp(np.abs(heights)) < 0.25 * level)
    cure = "if its z points down, set vehicles.pose_axes: [x, -y, -z], or else check its origin"
    return [
        (agent, f"is at a height of {heights[agent]:.2f} m; {cure}")
        for agent in np.flatnonzero(suspects).tolist()
    ]


def not_upright(attitudes: Sequence[Array | None]) -> Findings:
    """Vehicles that lie on their side or back, by their rotations from body to common frame."""
    return [
        (
            agent,
            f"is tilted by {np.degrees(np.arccos(max(attitude[2, 2], -1))):.0f}°; check "
            "vehicles.pose_axes, and that the tracker's body was defined upright",
        )
        for agent, attitude in enumerate(attitudes)
        if attitude is not None and attitude[2, 2] < _UPRIGHT
    ]


def forgotten_origins(
    positions: Array, origins: Array, points: Array, orientation: str
) -> Findings:
    """Vehicles in one place, or all above the one origin that they are said to share.

    That is how vehicles look that each count from their own take-off point, at any heights.
    """
    reach = float(np.clip(0.4 * _distances(points).min(), 2 * _ONE_PLACE, 2.0))
    home = np.linalg.norm((positions - origins)[:, :2], axis=1) < reach
    shared = (origins[:, None] == origins).all(axis=2)
    home &= (shared & home).sum(axis=1) > shared.sum(axis=1) / 2  # two of many may be by chance
    over_one_origin = (
        shared
        & (_distances(positions[:, :2]) < reach)
        & np.outer(home, home)
        & (not _in_shape(positions, points, orientation))
    )
    together = _distances(positions) < _ONE_PLACE
    cure = "if each counts from its own origin, give vehicles.origins or origins: gps"
    findings = []
    for agent in range(len(positions)):
        if together[agent].any():
            where = f"seems to be in one place with {{{together[agent].argmax()}}}"
        elif over_one_origin[agent].any():
            where = f"seems to be over one spot with {{{over_one_origin[agent].argmax()}}}"
        else:
            continue
        findings.append((agent, f"{where}; {cure}"))
    return findings


def placeholders(samples: Sequence[Array], oriented: Sequence[bool], one_frame: bool) -> Findings:
    """Poses that a tracker sends for a body that it does not see: zeros, or the last one seen.

    `samples` has each vehicle's recent positions from its own origin, as (M, 3). `oriented` says
    whose pose has a valid orientation, and `one_frame` that these are drones with one origin. A
    constant pose alone proves nothing, since a simulator has no noise.
    """
    noisy = np.array([_is_noisy(rows) for rows in samples])
    airborne = np.array([abs(rows[-1, 2]) > _AIRBORNE for rows in samples])
    findings = []
    for agent, rows in enumerate(samples):
        others = np.arange(len(samples)) != agent
        zeros = np.abs(rows).sum(axis=1) == 0
        constant = len(rows) > 2 and not np.ptp(rows, axis=0).any()
        if zeros.all():
            seen = "is exactly 0, 0, 0"
            odd = noisy[others].mean() > 0.5 or (one_frame and airborne[others].all())
            odd = odd or (not oriented[agent] and any(oriented))
        elif zeros.any():
            seen = "jumps to exactly 0, 0, 0"
            edges = zeros[1:] != zeros[:-1]
            odd = np.linalg.norm(np.diff(rows, axis=0)[edges], axis=1).max() > _AIRBORNE
        else:
            seen, odd = "never changes, unlike the others'", constant and noisy[others].mean() > 0.5
        if odd:
            findings.append((agent, f"its position {seen}; check that the tracker sees it"))
    return findings


def _distances(points: Array) -> Array:
    """Between all rows, with infinity from each to itself."""
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, inf)
    return distances


def _radius(points: Array) -> float:
    return float(np.sqrt(points.var(axis=0).sum()))


def _in_shape(positions: Array, points: Array, orientation: str) -> bool:
    return shape_error(points, positions, orientation) < 0.25 * _radius(points)


def _is_wall(points: Array) -> bool:
    """Whether the shape stands upright in one plane."""
    footprint = points[:, :2] - points[:, :2].mean(axis=0)
    thickness = np.linalg.svd(footprint, compute_uv=False)[-1] / np.sqrt(len(points))
    return bool(thickness < 0.1 * _radius(points) and np.ptp(points[:, 2]) > _AIRBORNE)


def _is_noisy(rows: Array) -> bool:
    """Noise keeps changing direction; motion does not."""
    steps = np.diff(rows, axis=0)
    return len(steps) > 4 and float(((steps[1:] * steps[:-1]).sum(axis=1) < 0).mean()) > 0.3
