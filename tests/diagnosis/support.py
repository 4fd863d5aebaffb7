"""Simulated plants, and their diagnoses."""

import warnings
from functools import cache

import lifeframe as lf
from benchmarks.diagnosis_plants import PLANTS, lives_of


@cache
def plant(name, groups=40):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lf.LifeframeWarning)
        return lives_of(PLANTS[name], groups, seed=7)


def diagnosis(name, groups=40, **options):
    return plant(name, groups).life.diagnose(asset="item", by="group", **options)
