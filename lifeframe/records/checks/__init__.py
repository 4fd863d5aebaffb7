"""The logs that give a plausible, wrong answer. Each warning is a `Check`, which names its size and the way out."""

# Importing a check enrols it, and the warnings come in this order.
from lifeframe.records.checks import window, selections, missing, ages, originals, presence, groups, mistyped  # noqa: F401, I001
