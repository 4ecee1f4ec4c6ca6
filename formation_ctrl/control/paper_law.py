"""The control law of Liu and de Queiroz, as printed."""

from formation_ctrl.control.station import Station
from formation_ctrl.geometry import Basis, paper_basis
from formation_ctrl.vector import Vec, select


def paper_errors(
    station: Station, p_li: Vec, p_lj: Vec, p_lk: Vec, planar: bool
) -> tuple[Basis, Vec]:
    """The basis and the errors (ζ̃, φ̃, ϑ̃); those that a role does not have are zero.

    The command is `basis.combine(errors, gains)`, that is u = μ ζ̃ p_ji + ν φ̃ n × p_ji + λ ϑ̃ n.
    """
    basis = paper_basis(p_li, p_lj, p_lk, station.count, station.first_triple, planar)
    errors = basis.project(p_li) - station.projections
    return basis, select(station.count == 3, errors, errors.horizontal())
