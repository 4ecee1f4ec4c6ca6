"""The orthogonal basis of Liu and de Queiroz, and projections on it.

An agent l measures `p_li = p_i - p_l` for its out-neighbours i < j < k.
"""

from typing import NamedTuple

from formation_ctrl.vector import (
    FORWARD,
    TINY,
    UP,
    ZERO,
    Flag,
    Scalar,
    Vec,
    anyone,
    select,
)

ROLES = ("leader", "first follower", "secondary follower", "ordinary follower")

ESCAPE_EPSILON = 1e-3  # m, the `eps` of Algorithm 1
_COLLINEAR_SINE = 1e-9


class Basis(NamedTuple):
    """Three orthogonal axes, those of ζ, φ and ϑ. They need not be unit vectors."""

    along: Vec
    across: Vec
    normal: Vec

    def project(self, vector: Vec) -> Vec:
        """(ζ, φ, ϑ) of a relative position."""
        return Vec(vector.dot(self.along), vector.dot(self.across), vector.dot(self.normal))

    def combine(self, amounts: Vec, gains: Vec) -> Vec:
        """The sum over the axes of gain × amount × axis."""
        return (
            self.along * (gains.x * amounts.x)
            + self.across * (gains.y * amounts.y)
            + self.normal * (gains.z * amounts.z)
        )


class LevelBasis(Basis):
    """A level unit axis, the one to its left, and z. It spares the products with zero."""

    __slots__ = ()

    @staticmethod
    def towards(along: Vec) -> "LevelBasis":
        """The basis whose first axis is the level unit vector `along`."""
        return LevelBasis(along, Vec(-along.y, along.x, 0.0), UP)

    def project(self, vector: Vec) -> Vec:
        """See `Basis.project`."""
        return vector.turned(self.along.x, self.across.x)

    def combine(self, amounts: Vec, gains: Vec) -> Vec:
        """See `Basis.combine`."""
        scaled = Vec(gains.x * amounts.x, gains.y * amounts.y, gains.z * amounts.z)
        return scaled.turned(self.along.x, self.along.y)


def escape_normal(p_31: Vec, p_32: Vec) -> Vec:
    """n₁₂₃⁺ of Algorithm 1: a unit normal for three agents on a line.

    As printed, the algorithm has no answer for a vector that is longer than eps while each of its
    components is not. Here the components alone decide, so that such a vector counts as zero.
    """
    normal = UP
    for p in (p_32, p_31):  # later choices override earlier ones
        big_x, big_y, big_z = (abs(c) > ESCAPE_EPSILON for c in (p.x, p.y, p.z))
        normal = select(big_x, Vec(-(p.y + p.z) / select(big_x, p.x, 1.0), 1.0, 1.0), normal)
        normal = select(big_y, Vec(1.0, -(p.x + p.z) / select(big_y, p.y, 1.0), 1.0), normal)
        normal = select(big_z, Vec(1.0, 1.0, -(p.x + p.y) / select(big_z, p.z, 1.0)), normal)
    return normal.unit()


def paper_basis(
    p_li: Vec, p_lj: Vec, p_lk: Vec, count: Scalar, first_triple: Flag, planar: bool = False
) -> Basis:
    """{p_ji, n × p_ji, n} for an agent with `count` out-neighbours; spare inputs are ignored.

    The first follower has n₂ as its only axis. The secondary follower is its own k. The normal n
    is a unit vector where {i, j, k} is {1, 2, 3}, which `first_triple` says of an ordinary
    follower. In the plane n is +z for everyone, which is what tells a mirror image apart there.
    """
    alone, secondary = count == 1, count == 2
    n_2 = select(p_li.norm() > TINY, p_li.unit(), FORWARD)
    along = select(alone, n_2, p_li - p_lj)
    normal = UP
    if not planar:
        p_lk = select(secondary, ZERO, p_lk)
        p_ki, p_kj = p_li - p_lk, p_lj - p_lk
        normal = p_ki.cross(p_kj)
        is_unit = secondary | first_triple
        on_line = is_unit & (normal.norm() <= _COLLINEAR_SINE * p_ki.norm() * p_kj.norm() + TINY)
        normal = select(is_unit, normal.unit(), normal)
        if anyone(on_line):
            normal = select(on_line, escape_normal(p_ki, p_kj), normal)
    normal = select(alone, ZERO, normal)
    return Basis(along, normal.cross(along), normal)
