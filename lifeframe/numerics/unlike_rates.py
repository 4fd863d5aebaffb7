"""What the failures of unlike items are worth, as evidence of the mean rate of all such items."""

from __future__ import annotations

import numpy as np

from lifeframe.numerics.segments import Bools, Floats, Segments

# The share of the items that may be bad actors which a small fleet happens to lack.
_RARE = 0.1


def worth_of_failures(groups: Segments, failures: Floats, exposure: Floats) -> tuple[Bools, Floats, Floats]:
    """From each item's totals: which groups can show a scatter, and the r and `extra` for their `rate_limits`.

    r is 1 / the relative variance of the rate, by the jackknife over items, and at most the failures. Rates are
    skewed, so a low estimate comes with a low variance. `extra` therefore raises the upper limit by the excess of two
    more items like the worst, and by the chance that the k items include none of the worst tenth. Those two weights
    were chosen by simulation. Neither result depends on the confidence, so a table of fits can recover both.
    """
    in_all, time = groups.sum(failures), groups.sum(exposure)
    share = exposure / groups.spread(time)
    excess = failures / groups.spread(in_all) - share
    # Uncapped, an item with nearly all of the time would leave the variance to a few days of the others.
    variance = groups.sum((excess / (1 - np.minimum(share, 0.5))) ** 2)
    worth = np.minimum(1 / variance, in_all)
    unseen = 2 * groups.max(excess) + (1 - _RARE) ** (1 / groups.sum(share**2))
    several = (groups.sum((failures > 0) | (exposure > 0)) > 1) & (in_all > 0) & (time > 0)
    return several, worth, np.maximum(worth * unseen, 1.0)
