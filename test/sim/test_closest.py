import numpy as np
import pytest
from scipy.spatial.distance import pdist

from formation_ctrl.sim.closest import closest_distances


@pytest.mark.parametrize("count", [2, 12, 125])
@pytest.mark.parametrize("step", [0.0, 0.003, 0.05, 1.0])
def test_it_agrees_with_comparing_every_pair(count, step):
    rng = np.random.default_rng(count)
    grid = np.indices((5, 5, 5)).reshape(3, -1).T[:count]
    positions = grid + rng.normal(0, step, (80, count, 3)).cumsum(axis=0)
    positions += np.arange(80)[:, None, None]
    positions[:, -1] -= np.linspace(0, 1, 80)[:, None] * grid[-1]  # through all the others
    positions[20:30, 0] = positions[40, 1:] = positions[41] = np.nan
    positions[60] = 7.0
    clouds = (frame[np.isfinite(frame[:, 0])] for frame in positions)
    expected = [pdist(cloud).min() if len(cloud) > 1 else np.nan for cloud in clouds]
    np.testing.assert_allclose(closest_distances(positions), expected, atol=1e-12)
