"""Free text as words, and the rules that find a label by them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from lifeframe.errors import OptionError, arg, phrased, shown

_IRREGULAR = {"tooth": "teeth", "foot": "feet", "knife": "knives", "shelf": "shelves", "half": "halves"}
_IRREGULAR |= {plural: singular for singular, plural in _IRREGULAR.items()}
# Thai, Japanese and Chinese put no spaces between words.
_UNSPACED = re.compile("[\u0e00-\u0e7f\u3040-\u9fff]")
# Grammar, and what is done to any part, in the languages that `init` knows.
_FILLERS = re.compile(
    "and|the|for|with|from|not|out|off|has|was|are|all|new|check|change|inspect|repair|replace|replaced|und|der|die|das"
    "|mit|von|nicht|del|los|las|con|por|para|com|nao|les|des|sur|pour|avec|pas|het|een|van|voor|niet|della|per|non"
)


def simplified(texts: pl.Series) -> pl.Series:
    """In lower case and without accents. A hyphen stands for any mark within a word, and parts letters from digits."""
    text = texts.str.normalize("NFKD").str.to_lowercase().str.replace_all("ß", "ss")
    text = text.str.replace_all(r"[\u0300-\u036f]", "").str.replace_all(r"[^\p{L}\p{M}\p{N}\s]+", "-")
    text = text.str.replace_all(r"(\p{L})(\p{N})", "$1-$2").str.replace_all(r"(\p{N})(\p{L})", "$1-$2")
    return text.str.replace_all(r"[\s-]*\s[\s-]*", " ").str.strip_chars(" -")


def word_counts(texts: pl.Series) -> Counter[str]:
    """The number of these simplified texts that have each word which might name a part."""
    words = texts.drop_nulls().str.extract_all(r"\p{L}{3,}").list.unique().to_frame("word")
    counts = words.filter(pl.col("word").list.len() > 0).select(pl.col("word").list.explode())["word"].value_counts()
    return Counter({word: count for word, count in counts.rows() if not _FILLERS.fullmatch(word)})


def commonest(counts: Counter[str], most: int) -> list[tuple[str, int]]:
    return sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:most]


def _forms(word: str) -> set[str]:
    """The word, its plural, and the singular that it may be the plural of."""
    if len(word) < 3 or not word.isalpha():
        return {word}
    forms = {word, f"{word}s", _IRREGULAR.get(word, word), re.sub(r"(?<=[^aeiou])y$", "ies", word)}
    takes_es = r"(?:[sxzo]|ch|sh|\w{3}[aeiou][rl])"
    if re.search(f"{takes_es}$", word):
        forms.add(f"{word}es")
    for ending, singular in ((r"(?<=\w\w[^su])s$", ""), (r"(?<=\w\w)ies$", "y"), (f"(\\w{takes_es})es$", r"\1")):
        forms.add(re.sub(ending, singular, word))
    return forms


def _expression(phrase: str) -> str:
    """What finds a simplified phrase in simplified text, in Python's syntax and polars' alike."""
    if _UNSPACED.search(phrase):
        return re.sub("[ -]", "[ -]?", phrase)
    words = ("|".join("-?".join(form) for form in sorted(_forms(word))) for word in re.split("[ -]", phrase))
    return r"\b" + "[ -]?".join(f"(?:{word})" for word in words) + r"\b"


@dataclass(frozen=True)
class Rule:
    """A label, with an expression for each of its words, and its patterns, which search the text as it was written."""

    label: str
    words: list[str]
    patterns: list[re.Pattern[str]]

    @classmethod
    def of(cls, label: object, value: object) -> Rule:
        items = list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
        patterns = [item for item in items if isinstance(item, re.Pattern) and isinstance(item.pattern, str)]
        phrases = simplified(pl.Series([item for item in items if isinstance(item, str)], dtype=pl.String))
        is_sound = items and len(patterns) + len(phrases) == len(items) and "" not in phrases
        if not (is_sound and isinstance(label, str) and label.strip()):
            pattern = phrased(python="re.compile(pattern)", job='{ regex = "…" }')
            raise OptionError(
                f"{arg('rules')} gives {shown(label)} the value {shown(value)}. Each label is text, with a word, a "
                f"list of words or {pattern}, as in {arg('rules', {'seal': ['seal', 'gland']})}."
            )
        either_case = [re.compile(pattern.pattern, pattern.flags | re.IGNORECASE) for pattern in patterns]
        return cls(label, [_expression(phrase) for phrase in phrases], either_case)

    def matches(self, written: pl.Series, simple: pl.Series) -> pl.Series:
        found = simple.str.contains("|".join(self.words)) if self.words else pl.repeat(False, len(simple), eager=True)
        for pattern in self.patterns:
            found |= pl.Series([pattern.search(text) is not None for text in written], dtype=pl.Boolean)
        return found

    def finds(self, written: str, simple: str) -> list[tuple[int, int]]:
        """Where it matches in the simplified text."""
        spans = [found.span() for word in self.words for found in re.finditer(word, simple)]
        for found in (found for pattern in self.patterns for found in pattern.finditer(written)):
            before, own = simplified(pl.Series([written[: found.start()], found[0]]))
            start = max(simple.find(own, len(before)), 0)
            spans.append((start, start + len(own)))
        return spans


def apply_rules(rules: list[Rule], written: pl.Series, simple: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each text's label, and whether it has none because it names several.

    A match that lies within a longer one gives way, so "bucket cylinder" wins over "bucket".
    """
    if not rules:
        return pl.repeat(None, len(simple), dtype=pl.String, eager=True), pl.repeat(False, len(simple), eager=True)
    found = pl.DataFrame({str(at): rule.matches(written, simple) for at, rule in enumerate(rules)})
    several = found.sum_horizontal() > 1
    first = pl.coalesce(pl.when(column).then(pl.lit(rule.label)) for column, rule in zip(found, rules, strict=True))
    labels = pl.select(first).to_series()
    places = several.arg_true()
    chosen = [
        _longest([rule for rule, hit in zip(rules, hits, strict=True) if hit], *texts)
        for hits, *texts in zip(found[places].iter_rows(), written[places], simple[places], strict=True)
    ]
    labels = labels.scatter(places, pl.Series(chosen, dtype=pl.String)) if chosen else labels
    return labels, several & labels.is_null()


def _longest(rules: list[Rule], written: str, simple: str) -> str | None:
    spans = [(*span, rule.label) for rule in rules for span in rule.finds(written, simple)]
    standing = {
        label
        for start, stop, label in spans
        if not any(a <= start and stop <= b and b - a > stop - start for a, b, _ in spans)
    }
    return standing.pop() if len(standing) == 1 else None
