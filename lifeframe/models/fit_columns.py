"""The names of the columns in a table of fits, and the warning of one that only looks like a parameter."""

from __future__ import annotations

from collections.abc import Sequence

from lifeframe.errors import Notice
from lifeframe.frames import folded
from lifeframe.models.location_scale import COVARIANCE
from lifeframe.models.model import Model

STATUSES = ("ok", "no_failures", "no_maximum", "not_converged", "no_data")
GAMMA_BOUNDS = ("chi-square", "gamma-poisson", "gamma", "unlike-items", "hierarchical")
ENDS = ("", "_lower", "_upper")
# In the order of a result's columns. These are keys only where no row's `dist` has them and they stand before it.
USUAL_PARAMETERS = ("shape", "scale", "rate", "mu", "sigma")
# Names that an engineer would take for parameters, whether or not any family has them.
LIKE_PARAMETERS = ("threshold", "share", "shape_2", "scale_2", "beta", "eta")
NEVER_KEYS = frozenset(
    {
        *(name + end for name in USUAL_PARAMETERS for end in ENDS[1:]),
        *(name + end for name in ("mttf", "b10") for end in ENDS),
        *COVARIANCE,
        *("dist", "n", "failures", "skipped", "ttt", "claim_confidence", "loglik", "aicc", "best"),
        *("repair", "status", "confidence", "one_sided", "bounds"),
    }
)
FINDINGS = ("ageing", "rework", "unlike", "drift", "poor_fit")
# What `diagnose` gives beside its fits. In a table without the findings' p-values, such a name is a key.
FINDING_COLUMNS = ("basis", *(name + end for name in FINDINGS for end in ("", "_p_value")), "drift_direction", "advice")
EXTENT_COLUMNS = ("early_stretch", "fitted_failures", "oldest_age")


def diagnosis_columns(names: Sequence[str]) -> list[str]:
    ours = ("items", "pattern", *FINDING_COLUMNS, *EXTENT_COLUMNS)
    found = {folded(name): name for name in names if folded(name) in ours}
    return list(found.values()) if any(name.endswith("_p_value") for name in found) else []


def columns_of(family: type[Model]) -> set[str]:
    return {*(parameter.name + end for parameter in family.parameters for end in ENDS), *family.covariance_columns()}


def in_column_order(parameters: Sequence[str]) -> list[str]:
    """The names of parameters, each once."""
    return [name for name in dict.fromkeys([*USUAL_PARAMETERS, *parameters]) if name in parameters]


class IgnoredParameter(Notice, code="ignored_parameter"):
    """It has no count, since every part of a forecast's lives meets the same fits."""

    column: str
    dist: str
    example: str
    having_it: tuple[str, ...]

    @property
    def subject(self) -> str:
        return self.column

    def message(self) -> str:
        meant = f"If it is meant as one, 'dist' must be {' or '.join(map(repr, self.having_it))}. "
        return (
            f"Column {self.column!r} is not a parameter of the {self.dist} distribution, so its values, such as "
            f"{self.example}, change no result. {meant * bool(self.having_it)}If it only labels the fits, rename it."
        )
