"""What `init` asks on a terminal. An empty answer, or the end of the input, leaves the line for later."""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence

import polars as pl

from lifeframe.jobs.init.columns import MOST_CODES, Column
from lifeframe.jobs.init.draft import code, written
from lifeframe.jobs.messages import printable


def _show(question: str, choices: Sequence[str], *, numbered: bool = True) -> None:
    width = shutil.get_terminal_size((120, 24)).columns - 1
    print(f"\n{printable(question)}")
    for number, choice in enumerate(choices, 1):
        line = f"{number if numbered else '':>4}  {' '.join(printable(choice).splitlines())}"
        print(line if len(line) <= width else f"{line[: width - 1]}…")


def _answer(prompt: str) -> str:
    try:
        return input(f"{prompt}: ").strip()
    except EOFError:
        print()
        return ""


def _are_numbered(names: Sequence[str]) -> bool:
    """Codes that are numbers themselves would be mixed up with the numbers of their lines."""
    return not any(name.strip().isdigit() for name in names)


def _places(answer: str, names: Sequence[str]) -> list[int] | None:
    """The choices that an answer means, by their numbers or their names. None where a part of it means none."""
    known = {name.strip().casefold(): at for at, name in enumerate(names)}
    known |= {str(at + 1): at for at in range(len(names)) if _are_numbered(names)}
    for words in ([answer], answer.split(","), re.split(r"[\s,]+", answer)):
        found = [known.get(word.strip(" \"'").casefold(), -1) for word in words if word.strip()]
        if -1 not in found:
            return list(dict.fromkeys(found))
    return None


def one(question: str, choices: Sequence[str]) -> int | None:
    _show(question, choices)
    while (found := _places(_answer("Its number, or Enter to skip"), choices)) is None or len(found) > 1:
        print(f"Give one number from 1 to {len(choices)}.")
    return found[0] if found else None


def column(question: str, columns: Sequence[Column]) -> Column | None:
    def described(each: Column) -> str:
        values = ", ".join(code(value) for value, _ in each.counts()[:5])
        return f"{written(each.name)}: {each.distinct:,} values, such as {values}"

    answer = one(question, [described(each) for each in columns])
    return None if answer is None else columns[answer]


def work(main: Column | None, codes: list[Column], text: Column | None) -> dict[str, object]:
    """The selectors `failure` and `renewal`, as far as the user gives them."""
    if main is None:
        ways = ["yes", *(["no, a column says which are"] if codes else [])]
        answer = one("Is every row of the log a failure?", ways)
        if answer != 1:
            return {} if answer is None else {"failure": True}
        main = column("Which column tells failures from other work?", codes)
    failure = _values("Which are failures?", main, codes, text, [])
    if failure is None:
        return {}
    question = "Which are planned replacements or overhauls? A service or an inspection renews nothing."
    renewal = _values(question, failure[0], codes, text, failure[1])
    answers = {"failure": failure, "renewal": renewal}
    return {key: {answer[0].name: answer[1]} for key, answer in answers.items() if answer}


def _values(
    question: str, shown: Column | None, codes: list[Column], text: Column | None, taken: list[object]
) -> tuple[Column, list[object]] | None:
    """A column and some of its values. Those that are `taken` are of the column that is shown first."""
    while shown is not None:
        counts = [("" if value is None else value, count) for value, count in shown.counts()[:MOST_CODES]]
        counts = [(value, count) for value, count in counts if value not in taken]
        if not (counts or codes[1:]):
            return None
        width = max((len(code(value)) for value, _ in counts), default=0)
        lines = [f"{code(v):<{width}} {count:>8,} rows  {_samples(shown, v, text)}".rstrip() for v, count in counts]
        names = [str(value) for value, _ in counts]
        _show(f"{question} By {written(shown.name)}:", lines, numbered=_are_numbered(names))
        wanted = "numbers" if _are_numbered(names) else "codes"
        prompt = f"Their {wanted}, {'? for another column, ' if codes[1:] else ''}or Enter to skip"
        while (answer := _answer(prompt)) != "?" and (found := _places(answer, names)) is None:
            print(f"Give {wanted} from the list, with spaces between them.")
        if answer != "?":
            return (shown, [counts[at][0] for at in found]) if found else None
        other = column("Which column?", codes)
        shown, taken = other, taken if other is shown else []
    return None


def _samples(codes: Column, value: object, text: Column | None) -> str:
    """The commonest descriptions of the rows with a code."""
    if text is None or text is codes:
        return ""
    rows = codes.values.is_null() if value == "" else codes.values == value
    texts = Column(text.values.cast(pl.String).filter(rows).drop_nulls())
    return "; ".join(str(sample)[:45] for sample, _ in texts.counts()[:3])
