"""Simulated fleets whose items fail at unlike rates, for the coverage benchmark and its tests."""

import numpy as np
import polars as pl

# Each item's rate, as a multiple of the mean of all such items.
MIXES = {
    "alike": lambda random, size: np.ones(size),
    "bad actors": lambda random, size: np.where(random.random(size) < 0.1, 7, 1) / 1.6,
    "gamma": lambda random, size: random.gamma(1, 1, size),
    "lognormal": lambda random, size: random.lognormal(-0.5, 1, size),
}


def totals(random, multipliers, groups, items, each):
    """A row per item, with its true `truth`. The mean rate is 1, and the times are 0.5 to 1.5 times `each`."""
    size = groups * items
    time, rate = each * random.uniform(0.5, 1.5, size), multipliers(random, size)
    item = np.arange(size)
    return pl.DataFrame(
        {"group": item // items, "item": item, "stops": random.poisson(rate * time), "hours": time, "truth": rate}
    )


def sites(random, multipliers, groups, sizes, each, ratio=1.0):
    """The lives of such items, at sites of these sizes. The first site's rates are `ratio` times the others'."""
    items = totals(random, multipliers, groups, sum(sizes), each)
    site = np.tile(np.repeat(np.arange(len(sizes)), sizes), groups)
    hours = items["hours"].to_numpy()
    stops = random.poisson(items["truth"].to_numpy() * hours * np.where(site == 0, ratio, 1))
    # Given their number, the failures of a Poisson process cut its time as exponential draws do.
    item = np.repeat(np.arange(items.height), stops + 1)
    gaps = random.exponential(size=len(item))
    time = gaps / np.bincount(item, gaps)[item] * hours[item]
    failed = np.r_[item[1:] == item[:-1], False]
    return pl.DataFrame({"group": item // sum(sizes), "site": site[item], "item": item, "time": time, "failed": failed})


def repairs(random, downtimes, groups, expected):
    """One item a group, up for a set time at an MTTF of 10. `downtimes(random, size)` has a mean of 1."""
    lives = sites(random, MIXES["alike"], groups, [1], expected)
    down = pl.Series(downtimes(random, lives.height))
    return lives.with_columns(pl.col("time") * 10, downtime=pl.when("failed").then(down))


def lognormal(sigma):
    return lambda random, size: random.lognormal(-(sigma**2) / 2, sigma, size)
