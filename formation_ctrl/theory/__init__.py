"""Liu and de Queiroz, "An Orthogonal Basis Approach to Formation Shape Control", on NumPy arrays.

Only the names in `__all__` are public. They share these conventions:

- Agents are numbered from 0 in the team's order, so the paper's agent 1, the leader, is row 0.
  Equations keep the paper's numbers and its sign, p_li = p_i − p_l.
- `points` is (N, 3), in metres.
- `graph[l]` lists agent l's out-neighbours in any order; sorted, they are i < j < k.
- Projections, errors, gains and rates are (N, 3), with the columns ζ, φ, ϑ. An entry that a role
  does not have is 0 in a result and unused in an argument.
- With `dimensions=2`, z is ignored and an agent has two out-neighbours at most.
- Bad input raises `formation_ctrl.InputError`.

>>> graph = [[], [0], [0, 1], [0, 1, 2]]
>>> desired = desired_projections([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], graph)
>>> mirrored = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, -1]]
>>> control_law(mirrored, graph, desired)[3].tolist()
[0.0, 0.0, 2.0]
"""

from formation_ctrl.theory.basis import (
    escape_normal,
    first_follower_axis,
    orthogonal_basis,
    projections,
)
from formation_ctrl.theory.congruence import (
    congruent,
    edge_lengths,
    equivalent,
    strongly_congruent,
)
from formation_ctrl.theory.desired import desired_projections, desired_projections_from_distances
from formation_ctrl.theory.graph import check_henneberg, stacked
from formation_ctrl.theory.law import control_law, projection_errors
from formation_ctrl.theory.stability import local_rates, lyapunov
from formation_ctrl.theory.volume import signed_volume, signed_volumes

__all__ = [
    "check_henneberg",
    "congruent",
    "control_law",
    "desired_projections",
    "desired_projections_from_distances",
    "edge_lengths",
    "equivalent",
    "escape_normal",
    "first_follower_axis",
    "local_rates",
    "lyapunov",
    "orthogonal_basis",
    "projection_errors",
    "projections",
    "signed_volume",
    "signed_volumes",
    "stacked",
    "strongly_congruent",
]
