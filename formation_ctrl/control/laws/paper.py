"""The control law of Liu and de Queiroz, as printed."""

from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.geometry import Basis, paper_basis
from formation_ctrl.vector import Vec, select


def paper_errors(
    set_point: SetPoint, p_li: Vec, p_lj: Vec, p_lk: Vec, planar: bool
) -> tuple[Basis, Vec]:
    """The basis and the errors (ζ̃, φ̃, ϑ̃); those that a role does not have are zero.

    The command is `basis.combine(errors, gains)`, that is u = μ ζ̃ p_ji + ν φ̃ n × p_ji + λ ϑ̃ n.
    """
    basis = paper_basis(p_li, p_lj, p_lk, set_point.count, set_point.first_triple, planar)
    errors = basis.project(p_li) - set_point.projections
    return basis, select(set_point.count == 3, errors, errors.horizontal())
