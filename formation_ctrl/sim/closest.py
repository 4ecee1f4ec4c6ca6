"""The least distance between two agents at every sample of a run."""

import numpy as np

from formation_ctrl.vector import Array

_ALL_PAIRS_UP_TO = 40  # agents
_WIDEST = 5.0  # times the least of the gaps that are sampled
_MARGIN = 1.05  # so that a formed team, whose nearest pairs are all alike, has room to tremble


def closest_distances(positions: Array) -> Array:
    """Return (T,) metres for (T, N, 3) positions. NaN rows are left out; under two give NaN.

    A search of the whole team lists the pairs within some radius. Until the agents have moved
    enough for another pair to be the closest, only that short list is measured.
    """
    from scipy.spatial import cKDTree

    result = np.full(len(positions), np.nan)
    listed, first, second = np.zeros(0, dtype=bool), *np.zeros((2, 0), dtype=int)
    reference, radius = np.zeros((3, 0)), 0.0
    for sample, frame in enumerate(positions):
        present = np.isfinite(frame[:, 0] + frame[:, 1] + frame[:, 2])
        axes = np.ascontiguousarray(frame.T if present.all() else frame[present].T)
        if (count := axes.shape[1]) < 2:
            continue
        if np.array_equal(present, listed):
            least = _least(axes, first, second)
            moves = axes - reference
            moves -= moves.mean(axis=1, keepdims=True)  # moving together changes no distance
            if least <= radius - 2 * np.sqrt(np.einsum("cn,cn->n", moves, moves).max()):
                result[sample] = least
                continue
        listed, reference = present, axes
        if count <= _ALL_PAIRS_UP_TO:
            (first, second), radius = np.triu_indices(count, 1), np.inf
        else:
            tree = cKDTree(axes.T, balanced_tree=False, compact_nodes=False)
            gaps = tree.query(axes.T[:: count // 32], k=2)[0][:, 1]
            if not gaps.min():  # agents in one spot would all be paired with each other
                result[sample], listed = 0.0, present[:0]
                continue
            # A wide radius lasts longer, but lists very many pairs where the team is dense.
            radius = _MARGIN * min(gaps.max(), _WIDEST * gaps.min())
            first, second = tree.query_pairs(radius, output_type="ndarray").T.copy()
        result[sample] = _least(axes, first, second)
    return result


def _least(axes: Array, first: Array, second: Array) -> float:
    offsets = axes.take(first, axis=1) - axes.take(second, axis=1)
    return float(np.sqrt(np.einsum("cn,cn->n", offsets, offsets).min()))
