"""Known fits beside SciPy's own distributions, which serve as the reference."""

import math

import numpy as np
import polars as pl
from scipy import integrate, stats


class Botched(stats.rv_continuous):
    """A Weibull of shape 3 and scale 900, with a fifth of the lives at risk of ending at about 30."""

    def _logsf(self, age):
        return -((age / 900) ** 3) + math.log(0.8) * -np.expm1(-age / 30)

    def _sf(self, age):
        return np.exp(self._logsf(age))

    def _cdf(self, age):
        return -np.expm1(self._logsf(age))

    def _pdf(self, age):
        return (3 * age**2 / 900**3 - math.log(0.8) / 30 * np.exp(-age / 30)) * self._sf(age)

    def _isf(self, surviving):
        ages = np.r_[0, np.geomspace(1e-6, 9000, 3000)]
        age = np.interp(-np.log(surviving), -self._logsf(ages), ages)
        for _ in range(2):
            age = age + (self._logsf(age) - np.log(surviving)) * self._sf(age) / self._pdf(age)
        return age

    def _ppf(self, failed):
        return self._isf(1 - failed)

    def _munp(self, n):
        return integrate.quad(lambda age: n * age ** (n - 1) * self._sf(age), 0, 5000, points=[30, 300])[0]


KNOWN = {
    "wear-out": ({"dist": "weibull", "shape": 2.5, "scale": 1000.0}, stats.weibull_min(2.5, scale=1000)),
    "early": ({"dist": "weibull", "shape": 0.6, "scale": 800.0}, stats.weibull_min(0.6, scale=800)),
    "exponential": ({"dist": "exponential", "rate": 0.002}, stats.expon(scale=500)),
    "lognormal": ({"dist": "lognormal", "mu": 6.5, "sigma": 0.4}, stats.lognorm(0.4, scale=math.exp(6.5))),
    "normal": ({"dist": "normal", "mu": 900.0, "sigma": 300.0}, stats.norm(900, 300)),
    "loglogistic": ({"dist": "loglogistic", "shape": 4.0, "scale": 700.0}, stats.fisk(4, scale=700)),
    "rework": (
        {"dist": "weibull_rework", "shape": 3.0, "scale": 900.0, "rework_share": 0.2, "rework_time": 30.0},
        Botched(a=0)(),
    ),
    "no mean": ({"dist": "loglogistic", "shape": 0.8, "scale": 700.0}, stats.fisk(0.8, scale=700)),
}


def known(name, **columns):
    """A one-row table of fits, and the same distribution in SciPy."""
    parameters, reference = KNOWN[name]
    return pl.DataFrame([parameters | columns]), reference


def weibull(shape, scale, **columns):
    return pl.DataFrame({"shape": shape, "scale": scale, **columns})


def running(ages, **columns):
    return pl.DataFrame({"time": ages, "failed": False, **columns})
