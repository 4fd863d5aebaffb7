"""Bytes to text: byte-order marks, UTF-16, code pages and line ends."""

from __future__ import annotations

import codecs
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, TypeVar

from lifeframe.errors import DataError, arg
from lifeframe.reading.files import limits
from lifeframe.reading.notices import GuessedEncoding

BLOCK_BYTES = 8 * 2**20

Result = TypeVar("Result")
Blocks = Callable[[], Iterator[bytes]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Statistics on the few accented words of a work-order file often pick a wrong Latin code page. The right one gives
# letters that all belong to one language. Excel's "CSV (MS-DOS)" and "CSV (Macintosh)" are cp850 and mac-roman.
_WESTERN = ("äöüßé", "àâçéèêëîïôöùûüœ", "áéíóúñüºª¿¡", "áàâãçéêíóôõúºª", "àèéìòù", "åäöé", "æøåé")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıİöşüâî",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
}
_OTHER_SCRIPTS = (
    *("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949"),
    *("cp1251", "koi8-r", "cp866", "cp1253", "cp1255", "cp1256", "cp874"),
)
_SIGNS = "°€£¥§©®™±²³µ¼½¾×Øø–—‘’“”„«»…•·´\xa0"


class _UndecodableError(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def decode_text(data: bytes, name: str) -> str:
    r"""The text of a job file, with no byte-order mark and with \n for every line end."""
    return with_text(io.BytesIO(data), name, None, lambda blocks: b"".join(blocks()).decode(), can_be_named=False)


def with_text(
    file: IO[bytes], name: str, encoding: str | None, use: Callable[[Blocks], Result], *, can_be_named: bool = True
) -> Result:
    r"""Call `use` with a function that gives the file from its start, as blocks of whole lines in UTF-8 with \n.

    A file is taken for UTF-8 until a byte shows that it is not, and is then read again in its code page.
    `can_be_named` says that the user has an argument for its encoding.
    """
    file.seek(0)
    marked = _marked_encoding(file.read(4096))
    chosen = encoding or marked or "utf-8"
    try:
        return use(lambda: _blocks(file, name, chosen))
    except _UndecodableError as error:
        fault = error
    if not (encoding or marked):
        chosen, example = _code_page(file, name, fault, can_be_named)
        try:
            result = use(lambda: _blocks(file, name, chosen))
        except _UndecodableError as error:
            fault = error
        else:
            if example:
                GuessedEncoding(name, chosen, example, can_be_named).warn()
            return result
    advice = f"Name its encoding, as in {arg('encoding', 'cp1252')}, or save" if can_be_named else "Save"
    raise DataError(f"{name} can't be read as {chosen} near line {fault.line:,}. {advice} it again as UTF-8.")


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 10 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _blocks(file: IO[bytes], name: str, encoding: str) -> Iterator[bytes]:
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    rest, size, first = b"", 0, True
    while True:
        block = file.read(BLOCK_BYTES)
        done, size = not block, size + len(block)
        limits.check_size(name, size)
        try:
            if encoding != "utf-8":
                block = decoder.decode(block, final=done).encode()
            elif not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block, final=done)
        except UnicodeError as error:
            lines_before = block.count(b"\n", 0, getattr(error, "start", 0))
            raise _UndecodableError(_line_at(file, size - len(block)) + lines_before) from None
        # Old programs close a file with Ctrl-Z, and some pad it with zeros.
        block = rest.rstrip(b"\x1a\0") if done else rest + block
        cut = len(block) if done else max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
        block, rest = block[:cut], block[cut:]
        if b"\0" in block and not re.search(rb"[\x01-\x08]", block):
            block = re.sub(rb'(?<![\0\n])\0++(?=[\t\r\n ",;|]|$)', b"", block)  # fixed-width fields end in zeros
        if b"\0" in block or (not cut and b"\0" in rest.rstrip(b"\0")):
            raise DataError(f"{name} isn't a text file: it holds zero bytes. Export it as CSV, Excel or Parquet.")
        if len(rest) > limits.LINE_BYTES:
            raise DataError(
                f"{name} has a line that is over the limit of {limits.LINE_BYTES / 1e6:g} MB. "
                "Export it with a line for each row."
            )
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        while first and block.startswith(codecs.BOM_UTF8):
            block = block.removeprefix(codecs.BOM_UTF8)
        if block:
            first = False
            yield block
        if done:
            return


def _line_at(file: IO[bytes], position: int) -> int:
    file.seek(0)
    sizes = (min(BLOCK_BYTES, position - start) for start in range(0, position, BLOCK_BYTES))
    return 1 + sum(file.read(size).count(b"\n") for size in sizes)


def _code_page(file: IO[bytes], name: str, fault: _UndecodableError, can_be_named: bool) -> tuple[str, str | None]:
    """The likeliest code page, and a word in it for the user to check. Plain Western text needs no check."""
    file.seek(0)
    cells: list[bytes] = []
    while len(cells) < 2000 and (block := file.read(2**20) + file.readline(2**16)):
        if not block.isascii():
            cells += [cell for cell in re.split(rb'[\t\r\n,;"]', block) if not cell.isascii()]
    # Chinese in GBK passes for UTF-8 here and there, but seldom for a whole cell.
    as_utf8 = [cell.decode("utf-8", "replace") for cell in cells]
    sound = "".join(cell for cell in as_utf8 if "\ufffd" not in cell)
    if len(re.findall("[^\x00-\x7f]", sound)) > sum(cell.count("\ufffd") for cell in as_utf8):
        other = f" If all of it is in another encoding, name that, as in {arg('encoding', 'gbk')}." * can_be_named
        raise DataError(
            f"{name} is partly UTF-8, but line {fault.line:,} is not. It may be cut short, or joined from files in "
            f"two encodings. Correct that line, or save each part as UTF-8.{other}"
        )
    # A long cell is cut at a space, and never inside a character of two bytes.
    sample = b"\n".join(cell[: cell.find(b" ", 200) + 1 or None] for cell in list(dict.fromkeys(cells))[:2000])
    high, in_runs = (len(b"".join(re.findall(form, sample))) for form in (rb"[\x80-\xff]", rb"[\x80-\xff]{3,}"))
    misfits = {}
    for page in _ALPHABETS:
        with suppress(UnicodeError):  # a byte that the page doesn't have
            misfits[page] = _misfits(sample, page)
    page = min(misfits, key=lambda page: misfits[page])
    if in_runs > high * (1 if misfits[page] else 2) / 3 or misfits[page] > high / 3:
        import chardet

        best = chardet.detect(sample, include_encodings=_OTHER_SCRIPTS, no_match_encoding="cp1251")["encoding"]
        page = codecs.lookup(best).name if best and (in_runs or high > 20) else page
        page = "cp950" if page.startswith("big5") else page  # as Windows writes it, with the euro sign
    if page == "cp1252" and not misfits[page]:
        return page, None
    return page, max(sample.decode(page, "replace").split("\n")[:20], key=len)


def _misfits(sample: bytes, page: str) -> int:
    """How many characters are strange for the best-fitting language of a code page."""
    text = sample.decode(page)
    # A sign such as ° or „ fits any language, but not in the middle of a word.
    text = re.sub(f"(?<![^\\W\\d])[{_SIGNS}]|[{_SIGNS}](?![^\\W\\d])|[’´–—\xa0]", " ", text)
    counts = Counter(re.findall(r"[^\x00-\x7f]", text))
    capitals_inside = len([pair for pair in re.findall(r"[a-z][^\x00-\x7f]", text) if pair[1].isupper()])
    return capitals_inside + min(
        sum(count for letter, count in counts.items() if letter not in alphabet + alphabet.upper())
        for alphabet in _ALPHABETS[page]
    )
