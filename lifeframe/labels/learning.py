"""Labels learned from the rows that have one: logistic regression on runs of characters, which survive misspelling."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lifeframe.errors import OptionError, arg
from lifeframe.numerics.segments import Floats

# A label is given at this probability, or at the higher one that the known rows show to be right this often.
LEAST_PROBABILITY, WANTED_PRECISION = 0.8, 0.97
PENALTY_INVERSE = 100.0
FOLDS = 5
MOST_EXAMPLES, MOST_LABELS = 20_000, 200
_BATCH = 20_000


def _counts(texts: pl.Series) -> Any:
    from sklearn.feature_extraction.text import HashingVectorizer

    # Hashed, a run that no example has still takes its share of a text's weight, so strange text gets no label.
    runs = HashingVectorizer(analyzer="char_wb", ngram_range=(2, 5), alternate_sign=False, norm=None, binary=True)
    return runs.transform(texts.str.replace_all("-", " ").to_list())


@dataclass(frozen=True)
class Learner:
    """A fitted model. `used` are the runs that the examples have, and `least` the probability that gives a label.

    `shares` are those of the labels among the examples.
    """

    weighting: Any
    used: Any
    model: Any
    least: float
    shares: Floats

    @classmethod
    def of(cls, examples: pl.DataFrame) -> Learner | None:
        """From distinct pairs of a simplified `text` and its `label`. None with fewer than two labels."""
        try:
            from sklearn.feature_extraction.text import TfidfTransformer
        except ImportError:
            raise OptionError(
                f"{arg('known')} learns with scikit-learn, which is not installed. Install it with: "
                f"pip install 'lifeframe[text]'. {arg('rules')} works without it."
            ) from None
        if (labels := examples["label"].n_unique()) < 2:
            return None
        if labels > MOST_LABELS:
            raise OptionError(
                f"{arg('known')} has {labels:,} labels, and at most {MOST_LABELS} can be learned. Name a column of "
                "codes, or group the labels into kinds first."
            )
        # The order of the log's rows must not matter.
        examples = examples.sort("text", "label")[np.random.default_rng(0).permutation(examples.height)[:MOST_EXAMPLES]]
        counts, wanted = _counts(examples["text"]), examples["label"].to_numpy()
        weighting, used = TfidfTransformer().fit(counts), np.unique(counts.indices)
        features = weighting.transform(counts)[:, used]
        return cls(
            weighting,
            used,
            _fitted(features, wanted),
            _least_probability(features, wanted),
            np.unique(wanted, return_counts=True)[1] / len(wanted),
        )

    def labels(self, texts: pl.Series) -> pl.Series:
        """Null where the model is unsure."""
        found = [pl.Series(dtype=pl.String)]
        for start in range(0, len(texts), _BATCH):
            features = self.weighting.transform(_counts(texts.slice(start, _BATCH)))[:, self.used]
            best, probability = _best(self.model, features)
            # Words that every order has lean to a label that most examples have, so its odds must beat that lead.
            share = self.shares[np.searchsorted(self.model.classes_, best)].clip(min=0.5)
            probability *= (1 - share) / (probability * (1 - share) + (1 - probability) * share)
            found.append(pl.Series(best.tolist(), dtype=pl.String).set(pl.Series(probability < self.least), None))
        return pl.concat(found)


def _fitted(features: Any, labels: Any) -> Any:
    from sklearn.linear_model import LogisticRegression

    with warnings.catch_warnings():
        # It warns of many labels with one example each, and of a search cut short. Both only leave it unsure.
        warnings.simplefilter("ignore")
        # With an intercept, text that says nothing would get the commonest label.
        return LogisticRegression(C=PENALTY_INVERSE, fit_intercept=False, max_iter=300).fit(features, labels)


def _best(model: Any, features: Any) -> tuple[Any, Floats]:
    probabilities = model.predict_proba(features)
    return model.classes_[probabilities.argmax(axis=1)], probabilities.max(axis=1)


def _least_probability(features: Any, labels: Any) -> float:
    """Label each fifth of the examples from the rest, and go only as far down as that stays right often enough."""
    folds = np.arange(len(labels)) % FOLDS
    right, probability = np.zeros(len(labels)), np.zeros(len(labels))
    for held in (folds == fold for fold in range(FOLDS)):
        if held.any() and len(set(labels[~held])) > 1:
            best, probability[held] = _best(_fitted(features[~held], labels[~held]), features[held])
            right[held] = best == labels[held]
    order = np.argsort(-probability, kind="stable")[: np.count_nonzero(probability >= LEAST_PROBABILITY)]
    wrong, given = np.cumsum(1 - right[order]), np.arange(1, len(order) + 1)
    allowed = (1 - WANTED_PRECISION) * given
    # A few hundred examples measure the precision only roughly, so it takes a clear shortfall to raise the limit.
    if not len(order) or wrong[-1] <= allowed[-1] + 2.5 * np.sqrt(allowed[-1]) + 1:
        return LEAST_PROBABILITY
    vouched = np.flatnonzero((wrong <= allowed) & (given >= 20))
    return float(probability[order[vouched[-1]]]) if len(vouched) else np.inf
