"""Turning a caller's numbers into arrays, or refusing them."""

import numpy as np
from numpy.typing import ArrayLike

from formation_ctrl.errors import InputError
from formation_ctrl.vector import Array

_LONGEST = 1e30  # m; the Lyapunov function holds its eighth power, which must not overflow


def read_numbers(values: ArrayLike, name: str, shape: tuple[int, ...] | None = None) -> Array:
    """A finite copy of `values` as floats."""
    refusal = f"{name}: is no array of real numbers; give numbers, in rows of one length"
    try:
        array = np.array(values)
    except ValueError:
        raise InputError(refusal) from None
    if array.dtype.kind not in "iuf":  # a cast would read text, and drop imaginary parts
        raise InputError(refusal)
    array = array.astype(float)
    if shape is not None and array.shape != shape:
        raise InputError(f"{name}: has the shape {array.shape}; give {shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name}: holds NaN or infinity; give finite numbers")
    return array


def read_lengths(values: ArrayLike, name: str, shape: tuple[int, ...] | None = None) -> Array:
    """Finite lengths in m as an array, or an `InputError` that names the argument."""
    array = read_numbers(values, name, shape)
    if (np.abs(array) > _LONGEST).any():
        raise InputError(f"{name}: goes beyond {_LONGEST:g} m; give metres")
    return array


def read_points(values: ArrayLike, name: str, dimensions: int, count: int | None = None) -> Array:
    """(N, 3) points, laid on z = 0 in two dimensions."""
    check_dimensions(dimensions)
    points = read_lengths(values, name)
    if points.ndim != 2 or points.shape[1] != 3 or not len(points):
        raise InputError(f"{name}: has the shape {points.shape}; give a row of x, y, z per agent")
    if count is not None and len(points) != count:
        raise InputError(f"{name}: has {len(points)} rows for {count} agents; give one for each")
    if dimensions == 2:
        points[:, 2] = 0.0
    return points


def read_gains(values: ArrayLike, used: Array) -> Array:
    """(N, 3) gains, of which those that are `used` are positive and the others 0."""
    gains = read_numbers(values, "gains")
    if gains.shape not in ((), (3,), (len(used), 1), used.shape):
        raise InputError(
            f"gains: has the shape {gains.shape}; give one number, [μ, ν, λ], or a row per agent"
        )
    wrong = np.argwhere(used & (gains <= 0))
    if len(wrong):
        agent, axis = wrong[0]
        raise InputError(f"gains: {'μνλ'[axis]} of agent {agent} is not above 0; raise it")
    return np.where(used, gains, 0.0)


def read_tolerance(value: float) -> float:
    """A tolerance in m, which may not be negative."""
    tolerance = float(read_numbers(value, "tolerance", ()))
    if tolerance < 0:
        raise InputError(f"tolerance: {tolerance:g} is negative; give a distance in metres")
    return tolerance


def check_dimensions(dimensions: int) -> None:
    """Raise `InputError` unless the space has two dimensions or three."""
    if not isinstance(dimensions, int | np.integer) or dimensions not in (2, 3):
        raise InputError(f"dimensions: {dimensions!r} is neither 2 nor 3; give one of those")
