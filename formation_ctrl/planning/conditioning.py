"""How firmly a set of neighbours pins an agent's place."""

from formation_ctrl.vector import TINY, Scalar, Vec, larger, select

LOOSE = 1e4  # a leverage above this means that the place can swing freely about the neighbours
_ON_AXIS = 2e-4  # of the distance to the neighbours: rounding in a file must not bend a line


def leverage(a: Vec, b: Vec, c: Vec, upright: bool) -> Scalar:
    """How far an agent's target swings when one neighbour is off by a unit length.

    The arguments are the neighbours' desired positions relative to the agent; repeat one where
    there are fewer than three. The target swings about the vertical when `upright`, and otherwise
    about any axis, of which the neighbours' longest edge is the weakest.
    """
    slack = _ON_AXIS * larger(larger(a.norm(), b.norm()), c.norm())
    if upright:
        a, b, c = a.horizontal(), b.horizontal(), c.horizontal()
    ab, ac, bc = b - a, c - a, c - b
    longest = select(ab.dot(ab) >= ac.dot(ac), ab, ac)
    longest = select(longest.dot(longest) >= bc.dot(bc), longest, bc)
    base = larger(longest.norm(), TINY)
    centre = (a + b + c) * (1 / 3)
    swing = larger(centre.norm() - slack, 0.0) / base
    if upright:
        return swing
    height = larger(ab.cross(ac).norm() / base, TINY)
    roll = larger(centre.across(longest * (1 / base)).norm() - slack, 0.0) / height
    return larger(swing, roll)
