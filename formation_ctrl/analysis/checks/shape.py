"""Warnings on shapes whose numbers are probably not metres with z up."""

from collections.abc import Iterator

import numpy as np

from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Array

_WIDE = 50.0  # m between neighbours; drones rarely fly so far apart, but 50 cm is common
_MILLIMETRES_FROM = 400.0  # 40 cm in millimetres is likelier than 4 m in centimetres
_DEGREES_ACROSS = 0.02  # about 2 km
_SAMPLED = 200  # agents whose spacing is measured


def shape_warnings(scenario: Scenario) -> Iterator[str]:
    """Yield what looks wrong with the first shape, and with each that an event brings."""
    targets = [event.switch for event in scenario.simulation.events if event.switch]
    shapes = {"": scenario.shape, **{f"in {t.source.name}, ": t.shape for t in targets}}
    for opening, shape in shapes.items():
        yield from (opening + text for text in _too_small(shape.points, scenario))
        yield from (opening + text for text in _too_wide(shape.points))
        heights, floor = shape.points[:, 2], scenario.safety.low[2]
        if shape.dimensions == 3 and heights.max() < 0 and not -np.inf < floor <= heights.min():
            yield (
                f"{opening}every z of the shape is negative, but z is up here; if yours is down "
                "(NED), swap x and y and negate z, or the team forms it upside down"
            )


def _too_small(points: Array, scenario: Scenario) -> Iterator[str]:
    tolerance = scenario.simulation.tolerance
    radius = np.sqrt(points.var(axis=0).sum())  # the shape error of a team that is in one spot
    small = f"the shape is smaller than the tolerance of {tolerance:g} m"
    if _in_degrees(points):
        yield (
            (f"{small}, and its " if radius <= tolerance else "the shape's ")
            + "x and y look like degrees of longitude and latitude; convert them to metres "
            "east and north of one of the points"
        )
    elif radius <= tolerance:
        yield (
            f"{small}, so a team in one spot counts as formed; give it in metres, raise "
            "formation.scale, or lower simulation.tolerance"
        )


def _in_degrees(points: Array) -> bool:
    """Places on Earth share their leading digits. So does a column, but its digits are few."""
    across, centre = np.ptp(points[:, :2], axis=0).max(), np.abs(points[:, :2].mean(axis=0))
    on_earth = 1 < centre.max() <= 180 and centre.min() <= 90
    precise = across > 1e-9 or np.abs(centre - centre.round(3)).min() > 1e-9
    return bool(across < _DEGREES_ACROSS and on_earth and precise)


def _too_wide(points: Array) -> Iterator[str]:
    if np.linalg.norm(np.ptp(points, axis=0)) < _WIDE:
        return
    from scipy.spatial import cKDTree

    sample = points[:: len(points) // _SAMPLED + 1]
    gap = float(np.median(cKDTree(points).query(sample, k=2)[0][:, 1]))
    if gap >= _WIDE:
        name, unit, scale = (
            ("millimetres", "mm", 0.001)
            if gap >= _MILLIMETRES_FROM
            else ("centimetres", "cm", 0.01)
        )
        distance = f"{gap / 1000:.3g} km" if gap >= 1000 else f"{gap:.3g} m"
        yield (
            f"the shape has {distance} between neighbours; if it is in {name}, call the columns "
            f"x_{unit}, y_{unit} and z_{unit}, or set formation.scale: {scale}"
        )
