"""The warnings of reading a file."""

from __future__ import annotations

import polars as pl

from lifeframe.errors import SHOWN_ROWS, DataError, Notice, arg, counted, first_of, listed, phrased, shown


class FileNotice(Notice):
    file: str

    @property
    def subject(self) -> str:
        return self.file


class GuessedEncoding(FileNotice, code="guessed_encoding"):
    encoding: str
    example: str
    can_be_named: bool

    def message(self) -> str:
        advice = "Save it as UTF-8."
        if self.can_be_named:
            setting = arg("encoding", self.encoding)
            advice = f"If that is right, give {setting}; if not, name the right one, or save it as UTF-8."
        return f"{self.file} isn't UTF-8, and was read as {self.encoding}, which gives {shown(self.example)}. {advice}"


class SeveralSheets(FileNotice, code="several_sheets"):
    read: str
    others: list[str]

    def message(self) -> str:
        return (
            f"Only the sheet {self.read!r} of {self.file} was read. There are tables on {listed(self.others)} too. "
            f"Say which one you mean{phrased(python=' with sheet=', job=', as in ' + arg('sheet', self.read))}."
        )


class SkippedSheets(FileNotice, code="several_sheets"):
    sheets: list[str]

    def message(self) -> str:
        return (
            f"The sheets {listed(self.sheets)} of {self.file} were left out, as they are hidden or have no headings "
            f"above their rows. To choose the sheets yourself, list them in {arg('sheet')}."
        )


class LostZeros(FileNotice, code="lost_zeros"):
    column: str
    other: str
    codes: int
    example: str

    def message(self) -> str:
        return (
            f"Column {self.column!r} has {counted(self.codes, 'code')} with leading zeros in {self.other} and without "
            f"them in {self.file}, such as {shown(self.example)} and {shown(str(int(self.example)))}. They were kept "
            f"apart. If they are the same, give {arg('types', {self.column: 'number'})}, or pad them with lpad() in "
            f"{arg('query')}."
        )


class MorePages(FileNotice, code="more_pages"):
    rows: int

    def message(self) -> str:
        return (
            f"{self.file} is one page of a reply, with {counted(self.rows, 'row')}, and says that there are more. "
            "Make sure that you have saved every page, and stack them with a pattern such as page-*.json."
        )


class UnclearNumber(FileNotice, code="unclear_number"):
    columns: list[str]
    example: str

    @classmethod
    def of(cls, file: str, columns: list[pl.Series]) -> UnclearNumber:
        return cls(file, [column.name for column in columns], columns[0].filter(columns[0].str.contains("[.,]"))[0])

    def problem(self) -> str:
        return (
            f"The mark in {shown(self.example)} may be a decimal mark or separate thousands, and nothing in "
            f"{self.file} settles it ({listed(self.columns)}). Give {arg('decimal', '.')} or {arg('decimal', ',')}."
        )

    def message(self) -> str:
        return f"{self.problem()} Until then it stays text."


class RoundedIds(FileNotice, code="rounded_ids"):
    column: str
    rows: int
    example: str

    def message(self) -> str:
        return (
            f"Column {self.column!r} of {self.file} holds identifiers such as {shown(self.example)}, in "
            f"{self.rows:,} of its rows. A spreadsheet has rounded away their digits, so different ones "
            "may now be the same. Export it again, and don't save it from a spreadsheet as CSV."
        )


class SkippedLines(FileNotice, code="skipped_lines"):
    """Of the file's `rows`, those that are `shifted`, as `shifted_rows` gives them; and the `others` that were
    left out, each with its line, its text and what it is."""

    rows: int
    shifted: pl.DataFrame
    others: list[tuple[int, str, str]]

    def message(self) -> str:
        left_out = [f"line {line:,}, {shown(text)}, which is {what}" for line, text, what in self.others[:10]]
        if more := [line for line, _, _ in self.others[10:]]:
            left_out.append(
                f"{counted(len(more), 'more total or note', 'more totals or notes')}, on line {listed(more)}"
            )
        if count := self.shifted.height:
            left_out.append(f"{counted(count, 'row')} with shifted cells, on line {listed(self.shifted['line'], 10)}")
        return f"Left out of {self.file}: {'; '.join(left_out)}." if left_out else ""

    def error(self) -> DataError:
        """For a caller who has not asked to skip the shifted rows."""
        rows, count = self.shifted.drop("kept"), self.shifted.height
        lines = [f"{self.file} has {counted(count, 'row')} with shifted cells, often from a stray separator or quote:"]
        lines += [f"  line {line}: {problem}: {shown(cells)}" for _, line, problem, cells in rows[:SHOWN_ROWS].rows()]
        if count > SHOWN_ROWS:
            lines.append(f"  and {count - SHOWN_ROWS:,} more" + phrased(python=", all in the error's .rows", job=""))
        fix = f"Correct the file, or leave such rows out with {arg('on_shifted', 'skip')}."
        if self.shifted["kept"].all():
            fix += f" If they are right as they stand, give {arg('on_shifted', 'keep')}."
        if count > self.rows / 2:
            guessed = f"{arg('separator')}, {arg('quote')} or {arg('header_line')}"
            fix += f" With so many, {guessed} may have been guessed wrongly."
        return DataError("\n".join([*lines, fix]), rows)


class DoubtfulLines(FileNotice, code="skipped_lines"):
    """The line and text of each row that was kept, though it looks like a summary."""

    lines: list[tuple[int, str]]

    def message(self) -> str:
        if not self.lines:
            return ""
        named = first_of([f"line {line:,}, {shown(text)}" for line, text in self.lines[:10]], len(self.lines))
        return (
            f"Kept as data in {self.file}, though such a row may be a total or a summary: {named}. "
            f"If it is one, delete it or leave it out with {arg('query')}."
        )


class MergedNumbers(FileNotice, code="skipped_lines"):
    columns: list[str]
    lines: list[int]

    def message(self) -> str:
        return (
            f"Merged cells in {self.file} repeat a number of {listed(self.columns)} on line {listed(self.lines, 10)}. "
            "A life or a cost that spans several rows is thus counted once for each. If it should count once, "
            f"unmerge the cells, or keep one row of each with {arg('query')}."
        )


class UnlikeHeadings(Notice, code="several_sheets"):
    """For each stacked file or sheet that lacks some columns, their names."""

    lacking: dict[str, list[str]]

    def message(self) -> str:
        lacks = [f"{part} lacks {listed(names, 10)}" for part, names in list(self.lacking.items())[:5]]
        named = first_of(lacks, len(self.lacking))
        return (
            f"The stacked tables have different headings, so some columns are empty in all rows of one: {named}. "
            f"Match the headings with {arg('rename')}, keep the shared ones with {arg('columns')}, or leave out a "
            "file or sheet that is only a summary."
        )


class RepeatedRows(FileNotice, code="several_sheets"):
    other: str
    rows: int
    pairs: int

    def message(self) -> str:
        more = f" So it is with {counted(self.pairs - 1, 'more pair')}." if self.pairs > 1 else ""
        return (
            f"{self.file} repeats {counted(self.rows, 'row')} of {self.other}, and stacking counts them twice.{more} "
            f"Leave out a file or sheet that is a copy, or drop the repeats with {arg('query')}."
        )


class TextDates(Notice, code="unclear_number"):
    column: str
    example: str

    @property
    def subject(self) -> str:
        return self.column

    def message(self) -> str:
        return (
            f"{arg('query')} uses column {self.column!r}, whose dates, such as {shown(self.example)}, are text. SQL "
            f"compares and sorts them letter by letter. Give {arg('types', {self.column: 'date'})}, which names any "
            f"cell that can't be read, and {arg('date_format')} if need be; or read them with try_strptime()."
        )
