"""Runs with next to nothing in them, which every kind of picture must survive."""

import numpy as np
from analysis.recorded import cut, flown

KINDS = ("one sample", "one point", "all lost", "one left", "nobody")


def degenerate(kind):
    run, scenario = flown(duration=0.2)
    if kind == "one sample":
        run = cut(run, 1)
    elif kind == "one point":
        run.positions[:] = 1.0
    else:
        run.positions[int(kind != "nobody") :, int(kind == "one left") :] = np.nan
    return run, scenario
