"""3-vectors whose components are floats for one agent, or arrays for a whole team.

The laws are written once, on this type. A node calls them with floats, because NumPy's cost per
call dwarfs the arithmetic for one agent; the simulator calls them with one array entry per agent.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike, NDArray

from formation_ctrl.limits import MAX_COORDINATE

Array: TypeAlias = NDArray[Any]
Scalar: TypeAlias = Any  # a float, or an array of them
Flag: TypeAlias = Any  # a bool, or an array of them

TINY = 1e-12
GRAVITY = 9.81  # m/s²

_T = TypeVar("_T")


class Vec:
    """A 3-vector: `x`, `y` and `z` are floats for one agent, or arrays with one entry per agent.

    It has `+`, `-`, and `*` by a number. Treat it as immutable.
    """

    __slots__ = ("x", "y", "z")

    def __init__(self, x: Scalar, y: Scalar, z: Scalar) -> None:
        self.x = x
        self.y = y
        self.z = z

    @staticmethod
    def of(values: ArrayLike) -> Vec:
        """Read three numbers, or an array whose last axis is x, y, z."""
        array = np.asarray(values, dtype=float)
        if array.ndim == 1:
            return Vec(*array.tolist())
        return Vec(array[..., 0], array[..., 1], array[..., 2])

    def array(self) -> Array:
        """As an array whose last axis is x, y, z."""
        x, y, z = self.x, self.y, self.z  # np.stack costs five times as much for a small team
        stacked = np.empty((*np.broadcast(x, y, z).shape, 3))
        stacked[..., 0], stacked[..., 1], stacked[..., 2] = x, y, z
        return stacked

    def __repr__(self) -> str:
        return f"Vec({self.x!r}, {self.y!r}, {self.z!r})"

    def __add__(self, other: Vec) -> Vec:
        return Vec(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: Vec) -> Vec:
        return Vec(self.x - other.x, self.y - other.y, self.z - other.z)

    def __mul__(self, factor: Scalar) -> Vec:
        return Vec(self.x * factor, self.y * factor, self.z * factor)

    def dot(self, other: Vec) -> Scalar:
        """The scalar product."""
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: Vec) -> Vec:
        """The vector product."""
        return Vec(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )

    def norm(self) -> Scalar:
        """The length."""
        return (self.x * self.x + self.y * self.y + self.z * self.z) ** 0.5

    def unit(self) -> Vec:
        """The direction; zero for a zero vector."""
        return self * (1.0 / larger(self.norm(), TINY))

    def horizontal(self) -> Vec:
        """The same with z = 0."""
        return Vec(self.x, self.y, 0.0)

    def turned(self, cos: Scalar, sin: Scalar) -> Vec:
        """Turned counter-clockwise about z by the angle with this cosine and sine."""
        return Vec(cos * self.x - sin * self.y, sin * self.x + cos * self.y, self.z)

    def yawed(self, angle: Scalar) -> Vec:
        """Turned counter-clockwise about z by `angle`, in radians."""
        maths = np if isinstance(angle, ndarray) else math
        return self.turned(maths.cos(angle), maths.sin(angle))

    def bearing(self) -> Scalar:
        """The angle from +x to the level part, counter-clockwise, in radians."""
        if isinstance(self.x, ndarray) or isinstance(self.y, ndarray):
            return np.arctan2(self.y, self.x)
        return math.atan2(self.y, self.x)

    def across(self, axis: Vec) -> Vec:
        """The part at right angles to the unit vector `axis`."""
        return self - axis * self.dot(axis)

    def limited(self, length: float) -> Vec:
        """The same direction, no longer than `length`."""
        return self * (length / larger(self.norm(), length))


ZERO = Vec(0.0, 0.0, 0.0)
FORWARD = Vec(1.0, 0.0, 0.0)
LEFT = Vec(0.0, 1.0, 0.0)
UP = Vec(0.0, 0.0, 1.0)


def select(condition: Flag, yes: Any, no: Any) -> Any:
    """`yes if condition else no`, agent by agent, for scalars or vectors."""
    if condition is True:  # a node's case, so it is told as cheaply as can be
        return yes
    if condition is False:
        return no
    chosen = np.count_nonzero(condition)  # far cheaper than choosing, and mostly all or none
    if not chosen or chosen == np.size(condition):
        return yes if chosen else no
    if isinstance(yes, Vec):
        return Vec(
            np.where(condition, yes.x, no.x),
            np.where(condition, yes.y, no.y),
            np.where(condition, yes.z, no.z),
        )
    return np.where(condition, yes, no)


def larger(a: Scalar, b: Scalar) -> Scalar:
    """`max`, agent by agent."""
    if type(a) is ndarray or type(b) is ndarray:
        return np.maximum(a, b)
    return b if b > a else a


def smaller(a: Scalar, b: Scalar) -> Scalar:
    """`min`, agent by agent."""
    if type(a) is ndarray or type(b) is ndarray:
        return np.minimum(a, b)
    return b if b < a else a


def wrapped(angle: Scalar) -> Scalar:
    """The same angle, from −π to π."""
    turns = angle * (1 / math.tau)
    return angle - math.tau * (np.rint(turns) if type(turns) is ndarray else (turns + 0.5) // 1)


def low_pass(old: Any, new: Any, dt: Scalar, time_constant: Scalar) -> Any:
    """One step of a first-order low-pass filter, from `old` towards `new`."""
    return old + (new - old) * (dt / (dt + time_constant))


def negated(flag: Flag) -> Flag:
    """`not`, agent by agent."""
    return flag ^ True


def anyone(flag: Flag) -> bool:
    """Whether the flag is set for any agent."""
    return flag is True or (flag is not False and bool(np.count_nonzero(flag)))


def everyone(flag: Flag) -> bool:
    """Whether the flag is set for every agent."""
    return flag is True or (flag is not False and bool(np.count_nonzero(flag) == np.size(flag)))


def is_usable(vector: Vec) -> Flag:
    """Whether a vector from outside is finite, and not absurdly large."""
    return abs(vector.x) + abs(vector.y) + abs(vector.z) <= 3 * MAX_COORDINATE


def entry(value: Any, agent: int) -> Any:
    """One agent's share of a number, flag or vector, as plain Python values."""
    if isinstance(value, Vec):
        return Vec(entry(value.x, agent), entry(value.y, agent), entry(value.z, agent))
    return value.item(agent) if isinstance(value, ndarray) else value


def share(value: Any, agents: slice | Array) -> Any:
    """Some agents' share of a number, flag or vector."""
    if isinstance(value, Vec):
        return Vec(share(value.x, agents), share(value.y, agents), share(value.z, agents))
    return value[agents] if isinstance(value, ndarray) else value


def compacted(value: Any) -> Any:
    """Arrays, or vectors and tuples of them, with one number where all agents have the same."""
    if isinstance(value, Vec):
        return Vec(*compacted((value.x, value.y, value.z)))
    if isinstance(value, tuple):
        columns = [compacted(column) for column in value]
        return value._make(columns) if hasattr(value, "_make") else tuple(columns)
    return value.item(0) if (value == value[0]).all() else value


def pick(options: Sequence[Any], index: Scalar) -> Any:
    """`options[index]`, agent by agent, for scalars or vectors."""
    if not isinstance(index, ndarray):
        return options[index]
    picked = usual = options[index[-1]]
    for number, option in enumerate(options):
        if option is not usual:
            picked = select(index == number, option, picked)
    return picked


def overwrite(old: Array, new: Array, which: Flag) -> Array:
    """`old`, with the rows of `new` for the agents that are flagged. Neither is changed."""
    if not anyone(which):
        return old
    if not everyone(which):
        return np.where(which.reshape(-1, *[1] * (old.ndim - 1)), new, old)
    return new if new.shape == old.shape else np.broadcast_to(new, old.shape).copy()


def replaced(stacked: Any, agents: Sequence[int], items: Any) -> Any:
    """A copy of arrays, or of vectors and tuples of them, with `items` for these agents."""
    if isinstance(stacked, Vec):
        return Vec(
            *replaced((stacked.x, stacked.y, stacked.z), agents, (items.x, items.y, items.z))
        )
    if isinstance(stacked, tuple):
        columns = [replaced(old, agents, new) for old, new in zip(stacked, items, strict=True)]
        return stacked._make(columns) if hasattr(stacked, "_make") else tuple(columns)
    copy = stacked.copy()
    copy[list(agents)] = items
    return copy


def stack(items: Sequence[_T]) -> _T:
    """Merge one value per agent (numbers, vectors, or tuples of them) into one for the team."""
    first: Any = items[0]
    merged: Any
    if isinstance(first, Vec):
        merged = Vec(*(np.array([getattr(v, c) for v in items], dtype=float) for c in "xyz"))
    elif isinstance(first, tuple):
        columns = [stack(column) for column in zip(*items, strict=True)]
        merged = first._make(columns) if hasattr(first, "_make") else tuple(columns)
    else:
        merged = np.array(items)
    return merged
