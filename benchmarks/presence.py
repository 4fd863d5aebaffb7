"""How far `presence="inferred"` is from the truth on simulated fleets: python -m benchmarks.presence"""

import numpy as np

from tests.records.fleets import LOG, WINDOW, fleet, mtbf
from tests.records.support import call

RUNS = 20
# The assets, their MTBF in a window of 1,825 days, the Weibull shape, and the services for each failure.
FLEETS = [(100, 75, 1, 0), (100, 75, 2.5, 0), (100, 75, 0.7, 0), (100, 150, 1.5, 2), (12, 75, 1, 0), (12, 75, 2.5, 0)]


def error(seed: int, assets: int, mean: float, shape: float, services: float, moving: float) -> float:
    """Against the MTBF that the true stays give."""
    log, stays = fleet(seed, assets, mean, moving=moving, shape=shape, services=services)
    truth = mtbf(call(log, **LOG, assets=stays, start="since", end="until")[0])
    return mtbf(call(log, **LOG, **WINDOW, presence="inferred")[0]) / truth - 1


if __name__ == "__main__":
    for kind in FLEETS:
        errors = [np.array([error(seed, *kind, moving) for seed in range(RUNS)]) for moving in (1, 0.3, 0)]
        print(kind, *(f"| {each.mean():+.1%} ({each[abs(each).argmax()]:+.1%})" for each in errors))
