"""Motion capture or satellite navigation."""

from formation_ctrl.sim.sensors.ideal import Ideal


class Poses(Ideal):
    """Each vehicle measures its own position in the world, and its bridge shares it."""

    measures_own_pose = True


PLUGIN = Poses
