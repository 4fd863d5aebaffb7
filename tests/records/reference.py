"""The rules of `records()` read plainly, one row at a time, to compare with. It shares no code with the package.

Dates are numbers of days. A row's `kinds` holds F (failure), R (renewal), X (removal), I (installation), P (passed)
and C (cancelled). Arithmetic is in exact fractions.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby
from math import floor, inf

# A row about a whole asset takes the fate that comes last here among those that it has for the components.
RANK = ["no_component", "outside_window", "merged", "passed", "removal", "installation", "renewal", "failure"]


@dataclass
class Row:
    number: int
    asset: str | None
    date: Fraction | None
    kinds: str
    restored: Fraction | None = None
    part: str | None = None
    mode: str | None = None
    reading: int | None = None


@dataclass
class Asset:
    installed: Fraction | None = None
    retired: Fraction | None = None
    start: Fraction | None = None
    end: Fraction | None = None
    closing: int | None = None


@dataclass
class Options:
    start: object = None
    end: object = None
    original: bool = False
    minimal: bool = False
    gap: Fraction = 0
    components: object = None
    meter: bool = False
    passed: bool = False


@dataclass
class Spell:
    born: Fraction | None
    installing: Row | None = None
    again: bool = False
    removing: Row | None = None
    rows: list = field(default_factory=list)  # each with its role


def reference(rows, register, options):
    """The lives, as dicts, and the fate of each row."""
    fates = {row.number: screened(row, rows, register, options) for row in rows}
    live = [row for row in rows if fates[row.number] not in ("ignored", "bad")]
    dated = [row for row in live if row.date is not None]
    first, last = (pick((row.date for row in dated), default=None) for pick in (min, max))
    lives = []
    for name in sorted(register if register is not None else {row.asset for row in rows} - {None}):
        asset = Asset() if register is None else register[name]
        own = [row for row in dated if row.asset == name]
        given = asset.start if options.start == "column" else options.start
        start = first if given is None else given
        end = asset.end if options.end == "column" else options.end
        if end == "last_seen":
            end = max((row.date for row in own), default=None)
        elif end is None:
            end = last
        retired = asset.retired
        if retired is not None and retired == floor(retired):
            retired = max([retired, *(row.date for row in own if floor(row.date) == retired)])
        meter = Meter(own, rows, asset, end, retired, options) if options.meter else None
        parts = options.components or [None]
        if parts in ("all", "seen"):
            parts = {row.part for row in (live if parts == "all" else own)} - {None}
        todo = [row for row in own if fates[row.number] is None]
        for row in todo:
            fates[row.number] = "no_component"
        for part in sorted(parts, key=str):
            seen = [row.date for row in own if options.components != "seen" or row.part == part]
            log_only = register is None or options.components == "seen"
            watched = start is not None and end is not None and (not log_only or (seen and min(seen) <= end))
            own_start = min(seen) if log_only and given is None and seen else start
            theirs = [for_item(row, options) for row in todo if row.part in (part, None)]
            theirs = [row for row in theirs if row.kinds]
            found, item_lives = {row.number: "outside_window" for row in theirs}, []
            for spell in spells(theirs, asset.installed, meter):
                if watched:
                    opening = own_start if spell.born is None else start
                    item_lives += walk(spell, opening, end, retired, meter, options, found)
            for number, fate in found.items():
                if not (options.components and rows[number].part is None and "F" in rows[number].kinds):
                    fates[number] = max(fates[number], fate, key=RANK.index)
            lives += [{"asset": name, "part": part, "life": n + 1, **life} for n, life in enumerate(item_lives)]
    return lives, [fates[row.number] for row in rows]


def is_sound(row):
    if not set(row.kinds) & set("FRXIP"):
        return "C" not in row.kinds
    placed = "C" not in row.kinds and row.asset is not None and row.date is not None
    return placed and (row.restored is None or row.restored >= row.date)


def runs_backwards(row, rows):
    if None in (row.reading, row.date, row.asset):
        return False
    earlier = [r for r in rows if r.asset == row.asset and is_sound(r) and None not in (r.date, r.reading)]
    return any(r.date < row.date and r.reading > row.reading for r in earlier)


def screened(row, rows, register, options):
    if "C" in row.kinds:
        return "ignored"
    if not set(row.kinds) & set("FRXIP"):
        return "other"
    if not is_sound(row) or (options.meter and runs_backwards(row, rows)):
        return "bad"
    return "unknown_asset" if register is not None and row.asset not in register else None


def for_item(row, options):
    if options.components and row.part is None and "F" in row.kinds:
        return Row(**vars(row) | {"kinds": "".join(kind for kind in row.kinds if kind in "RXI")})
    return row


class Meter:
    def __init__(self, own, rows, asset, end, retired, options):
        points = [(r.date, r.reading) for r in own if r.reading is not None and not runs_backwards(r, rows)]
        close = min((date for date in (end, retired) if date is not None), default=None)
        if asset.closing is not None and close is not None:
            points = [point for point in points if point[0] <= close] + [(close, asset.closing)]
        installations = [row for row in own if "I" in row.kinds and row.part is None]
        read = {row.date for row in installations if row.reading is not None}
        dates = {asset.installed, *(row.date for row in installations)} - read - {None}
        self.points = sorted(points + [(date, 0) for date in dates if points and date <= min(points)[0]])

    def at(self, date, pick=max):
        if exact := [reading for when, reading in self.points if when == date]:
            return pick(exact)
        before, after = [p for p in self.points if p[0] < date], [p for p in self.points if p[0] > date]
        if not before or not after:
            return before[-1][1] if before else None
        (since, was), (till, will_be) = before[-1], after[0]
        return was + (will_be - was) * Fraction(date - since) / (till - since)

    def of(self, row):
        return self.at(row.date) if row.reading is None else row.reading


def spells(rows, installed, meter):
    def order(row):
        reading = meter.of(row) if meter else None
        return row.date, [kind not in row.kinds for kind in "FRXI"], inf if reading is None else reading, row.number

    rows = sorted((row for row in rows if installed is None or row.date >= installed), key=order)
    result = [current := Spell(installed)]
    for index, (date, group) in enumerate(groupby(rows, lambda row: row.date)):
        group = list(group)
        installs, removes = ([row for row in group if kind in row.kinds] for kind in "IX")
        arrives = sum("F" not in row.kinds for row in installs) > len(removes)
        if index == 0 and (arrives or (installs and date == installed)):
            result, current = [], None
        entering = current is None and bool(installs)
        if entering:
            result.append(current := Spell(date, installs[0], again=index > 0))
        if current is None:
            continue
        swap = bool(installs and removes) and not entering
        for row in group:
            role = "passed"
            if "F" in row.kinds:
                role = "failure"
            elif "I" in row.kinds and entering:
                role = "entry"
            elif "R" in row.kinds or ("I" in row.kinds and not swap):
                role = "renewal"
            elif "I" in row.kinds or "X" in row.kinds:
                role = "swap" if swap else "removal"
            renews = role in ("renewal", "swap") or (role == "failure" and bool(set(row.kinds) & set("RI")))
            current.rows.append((row, role, renews or (role == "failure" and swap)))
        if len(removes) >= max(len(installs), 1) and not swap and not any("I" in row.kinds for row in removes):
            current.removing, current = removes[0], None
    return result


def episodes_of(rows, gap):
    episodes, reach = [], None
    for row, role, renews in rows:
        if role in ("failure", "renewal", "swap"):
            if reach is None or row.date > reach + gap:
                episodes.append([])
            episodes[-1].append((row, role, renews))
            reach = max(date for date in (reach, row.date, row.restored) if date is not None)
    return episodes


def downtime_of(rows):
    if all(row.restored is None for row in rows):
        return None
    spans = [(row.date, row.restored) for row in rows if row.restored is not None]
    cuts = sorted({date for span in spans for date in span})
    return sum(b - a for a, b in zip(cuts, cuts[1:], strict=False) if any(s <= a and b <= e for s, e in spans))  # noqa: RUF007


def walk(spell, start, end, retired, meter, options, fates):
    """The lives of one spell. It writes the fates of its rows."""
    born = spell.born
    leaves = min(date for date in (retired, spell.removing and spell.removing.date, inf) if date is not None)
    opening, close, earliest = start if born is None else max(start, born), min(end, leaves), -inf
    removing = spell.removing if spell.removing and spell.removing.date == close else None
    if meter:
        if not meter.points:
            return []
        earliest = meter.points[0][0]
        opening, close = max(opening, earliest), min(close, meter.points[-1][0])
        born = born if born is not None and born >= earliest else None
    new = born is not None and born >= start
    rows = [entry for entry in spell.rows if earliest <= entry[0].date <= close]
    episodes = episodes_of(rows, options.gap)
    heads = {episode[0][0].number for episode in episodes}
    for row, role, _ in rows:
        head = row.number in heads
        if row.date < opening or (row.date == opening and not new):
            continue
        if head and role == "failure":
            fates[row.number] = "failure"
        elif "I" in row.kinds and row.date == spell.born and spell.installing:
            fates[row.number] = "installation"
        elif row.date == opening and (head or role in ("removal", "passed")):
            continue
        elif role in ("failure", "renewal"):
            fates[row.number] = role if head else "merged"
        else:
            fates[row.number] = "installation" if "I" in row.kinds else "removal" if "X" in row.kinds else "passed"
    if opening > close:
        return []

    def mark(date):
        return meter.at(date) if meter else date

    passes = [row.date for row, role, _ in rows if "P" in row.kinds and role != "failure"]
    known = born is not None and (new or spell.again or options.original)
    begin, begin_mark, age, lives = born, born, 0, []
    if meter and born is not None:
        own = spell.installing and spell.installing.reading
        begin_mark = meter.at(born, min) if own is None else own
    for index, episode in enumerate([*episodes, None]):
        members = [row for row, _, _ in episode or []]
        if episode:
            row, role, _ = episode[0]
            stop, ended_by = row.date, "removal" if role == "swap" else role
        else:
            row, stop, ended_by = removing, close, "removal" if leaves <= end else "end"
        stop_mark = meter.of(row) if meter and row else mark(stop)
        failed = ended_by == "failure" and fates[row.number] == "failure"
        running = ended_by == "end"
        if running and begin is not None and begin > stop:
            begin, begin_mark = stop, stop_mark
        watch = opening if begin is None else max(begin, opening)
        mine = [date for date in passes if (begin is None or date >= begin) and date <= stop]
        mine = [date for date in mine if date < stop or ended_by != "failure"]
        if options.passed and (stop > opening or running):
            fallback = begin if known or index else watch
            watch = max((date for date in mine if date <= opening), default=fallback)
        began = begin if known else watch
        enter = max(watch, begin + options.gap) if index else watch
        dates = {"began": began, "enter": enter, "seen": max(mine, default=began)}
        marks = {name: begin_mark if date == begin else mark(date) for name, date in dates.items()}
        time, entry, last_ok = (age + max(m - marks["began"], 0) for m in (stop_mark, marks["enter"], marks["seen"]))
        last_ok, age = min(last_ok, time), time
        if options.passed and not failed:
            time, stop = last_ok, max(dates["seen"], began)
        at_risk = time > entry and ended_by != "failure" and stop >= watch
        if failed or running or at_risk:
            modes = sorted((r.date, r.mode) for r in members if "F" in r.kinds and r.mode is not None)
            lives.append(
                {
                    "start": began,
                    "stop": stop,
                    "entry": min(entry, time),
                    "time": time,
                    "failed": failed,
                    "age_known": known,
                    "ended_by": ended_by,
                    "row": row and row.number,
                    "mode": modes[0][1] if failed and modes else None,
                    "last_ok": last_ok if failed and options.passed else None,
                    "downtime": downtime_of(members),
                    "observed_from": min(enter, stop),
                    "installed_on": spell.born,
                }
            )
        if episode:
            begin = max(date for r in members for date in (r.date, r.restored) if date is not None)
            begin_mark = max(meter.of(r) for r in members) if meter else begin
            if not options.minimal or any(renews for _, _, renews in episode):
                known, age = True, 0
    return lives
