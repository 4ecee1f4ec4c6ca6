"""The control law of Liu and de Queiroz, as printed."""

from collections.abc import Sequence

from formation_ctrl.control.laws.normalized import NormalizedLaw
from formation_ctrl.control.set_point import SetPoint
from formation_ctrl.geometry import paper_basis
from formation_ctrl.vector import ZERO, Flag, Vec, anyone, negated, select


class PaperLaw(NormalizedLaw):
    """u = μ ζ̃ p_ji + ν φ̃ n × p_ji + λ ϑ̃ n. Agents that it cannot hold fly the normalized law."""

    def velocity(self, seen: Sequence[Vec], set_point: SetPoint, running: Flag, dt: float) -> Vec:
        """See `Law.velocity`."""
        applies, count, fallback = set_point.paper_law, set_point.count, ZERO
        if anyone(negated(applies) & (count > 0)):
            fallback = super().velocity(seen, set_point, running, dt)
        p_li, p_lj, p_lk = seen
        basis = paper_basis(p_li, p_lj, p_lk, count, set_point.first_triple, self.settings.planar)
        errors = basis.project(p_li) - set_point.projections
        errors = select(count == 3, errors, errors.horizontal())
        self.errors = select(applies, errors, self.errors)
        return select(applies, basis.combine(errors, set_point.gains), fallback)


PLUGIN = PaperLaw
