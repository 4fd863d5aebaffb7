"""Which column names the asset, how it meets the register, and which columns put assets into kinds."""

from __future__ import annotations

import polars as pl

from lifeframe.errors import counted
from lifeframe.jobs.init import headings, questions
from lifeframe.jobs.init.columns import Column, by_name, joined, one_or_list
from lifeframe.jobs.init.draft import BLANK, Draft, alternatives, written
from lifeframe.records.asset_keys import loose

_NO_ASSET = (
    r"(?i)^(?:\W+|0+|9{4,}|n/?a|none|null|nan|unknown|not assigned|tb[ad]|various|general|misc"
    "|nicht zugeordnet|sin asignar|não atribuído)$"
)
_TAG = r"^(?:\p{L}[\w./-]*\d[\w./-]*|\d+[\p{L}-][\w./-]*)$"
_OTHER_ROLES = ("work_type", "plan", "meter", "mode", "component", "cost", "downtime", "site", "group", "text")


def write_asset(draft: Draft, columns: list[Column], register: list[Column] | None, date: Column) -> list[Column]:
    """Write `asset`, and return its columns: none where it is left blank, or the log is of one machine."""
    candidates = _candidates(columns)
    asset, doubt = _choice(candidates, register)
    if draft.asks and candidates and (asset is None or doubt):
        asset, doubt = _asked(candidates, asset, doubt)
    if asset is None:
        _leave_blank(draft, candidates, register is not None)
        return []
    key, share = _register_key(asset, register or [])
    parts, keys = [asset], [key] if key else []
    # Maximo numbers its assets within each site.
    for site in [site for site in by_name(columns, "site") if site is not asset][:1]:
        sites = by_name(register or [], "site")[:1]
        several, to_and_fro = _at_several_sites(asset, site, date)
        maximo = site.plain_name == "siteid" and site.distinct > 1
        shared = to_and_fro or (key.distinct < key.values.count() if key else maximo)
        if shared and (sites or register is None):
            parts, keys = [site, asset], sites + keys
            share = _share_listed(parts, keys) if key else share
        if several and not (len(parts) > 1 and (key or maximo)):
            doubt = (
                f"{counted(several, 'value')} of {asset.name} came up at more than one site. Write "
                f"{written(one_or_list([site, asset]))} if each site numbers its own, "
                f"or {written(asset.name)} if assets move"
            )
    for origin in _origins(columns)[:1] if register is None and not parts[1:] and not doubt else []:
        if origin is not asset and _at_several_sites(asset, origin, date)[1]:
            doubt = f"if each {origin.name} is a site that numbers its own, write {written([origin.name, asset.name])}"
    others = [other.name for other in candidates if other is not asset and (doubt or other.is_named("asset"))]
    count = f"{joined(parts).distinct:,} in the log"
    draft.setting("asset", one_or_list(parts), "; ".join(filter(None, [count, alternatives(others[:3])])), doubt=doubt)
    draft.report("asset", f"{written(one_or_list(parts))}: {count}")
    if register is not None and key is None:
        draft.offer("assets_key", BLANK, "the register's column for it; none has the log's keys, case included")
        draft.left.append("Name the register's asset column, as assets_key.")
    elif key is not None:
        doubt = f"the register holds only {share:.0%} of the log's assets" if share < 0.5 else ""
        if doubt or [part.name for part in parts] != [column.name for column in keys]:
            draft.setting("assets_key", one_or_list(keys), "the register's name for it", doubt=doubt)
        draft.values["assets_key"] = one_or_list(keys)
        draft.report("register", f"{written(one_or_list(keys))} holds {share:.0%} of them")
        _note_repeats(draft, keys)
    return parts


def _candidates(columns: list[Column]) -> list[Column]:
    """Those named for the asset, then other labels that repeat: tags such as P-101 first, and the most varied."""
    labels = [c for c in columns if c.is_label and c.distinct and c.values.dtype != pl.Boolean]
    named = sorted(by_name(labels, "asset"), key=lambda c: (c.filled < 0.5, c.rank("asset"), -c.distinct))
    others = [
        column
        for column in labels
        if not (column.is_named("asset", *_OTHER_ROLES) or column.is_status or column.is_work)
        and column.name not in ("file", "sheet")
        and column.filled > 0.5
        and 1 < column.distinct <= 0.8 * column.values.count()
    ]
    others.sort(key=lambda column: (column.share(_TAG) < 0.8, column.is_prose, -column.distinct))
    return named + others + _origins(labels)


def _origins(columns: list[Column]) -> list[Column]:
    """The names of the files or sheets, where there are several. Each may be one machine's, or one site's."""
    return [column for column in columns if column.name in ("file", "sheet") and column.distinct > 1]


def _choice(candidates: list[Column], register: list[Column] | None) -> tuple[Column | None, str]:
    """The asset's column, if the evidence points to one, and what doubt there is of it."""
    if not candidates:
        return None, ""
    best = candidates[0]
    if register is not None:
        # Small numbers are found in any register's row numbers.
        telling = [c for c in candidates[:8] if c.is_named("asset") or c.is_text or c.distinct > 20]
        shares = {column: _register_key(column, register)[1] for column in telling}
        if shares and shares.get(best, 0) <= 0.3:
            best = max([best, *shares], key=lambda column: shares.get(column, 0))
        if shares.get(best, 0) > 0.3 and (best.is_text or best.is_named("asset") or shares[best] > 0.6):
            return best, ""
    if best.filled < 0.5:
        return best, f"{1 - best.filled:.0%} of the rows leave it empty"
    tags = [column for column in candidates if column.share(_TAG) >= 0.8 and column not in _origins(candidates)]
    if best.is_named("asset"):
        rivals = [c for c in candidates if c.rank("asset") in (1, 3) or (c in tags and best.rank("asset") == 3)]
        if best.rank("asset") and (finer := [column for column in rivals if column.distinct > 1.2 * best.distinct]):
            return best, f"{written(finer[0].name)} tells more assets apart"
        return best, "a place may hold several assets, or one after another" if best.rank("asset") == 2 else ""
    if tags == [best]:
        return best, "no heading names an asset, but this column's values look like tags"
    return None, ""


def _asked(candidates: list[Column], guess: Column | None, doubt: str) -> tuple[Column | None, str]:
    shown = candidates[:8]
    answer = questions.column("Which column says which asset a row is about?", shown)
    return (guess, doubt) if answer is None else (answer, "")


def _leave_blank(draft: Draft, candidates: list[Column], has_register: bool) -> None:
    if not (candidates or has_register):
        doubt = "no column seems to name one, so the log is taken for that of one machine"
        draft.setting("asset", BLANK, on=False, doubt=doubt)
        return
    names = ", ".join(written(column.name) for column in candidates[:8])
    draft.setting("asset", BLANK, f"TO FILL IN: {f'perhaps one of {names}' if names else 'its column'}")
    draft.left.append("Name the column that identifies the asset, as asset. For one machine, remove that line.")


def _note_repeats(draft: Draft, keys: list[Column]) -> None:
    key = joined(keys)
    if repeats := key.values.count() - key.distinct:
        draft.left.append(
            f"The register repeats an asset in {counted(repeats, 'row')}. Keep one row of each, with a query under "
            "[assets]: run shows one."
        )


def stand_ins(draft: Draft, asset: Column) -> list[object]:
    """The values that stand for no asset, where they outnumber any real one's rows. Others are only pointed out."""
    counts = [(value, count) for value, count in asset.counts() if value is not None]
    is_none = loose(pl.Series([value for value, _ in counts], dtype=asset.values.dtype)).str.contains(_NO_ASSET)
    found = [pair for pair, flag in zip(counts, is_none, strict=True) if flag]
    real = [count for (_, count), flag in zip(counts, is_none, strict=True) if not flag]
    if len(real) >= 10 and found and found[0][1] > 3 * real[0]:
        return [value for value, _ in found]
    if found and asset.is_text:
        selector = {asset.name: sorted(str(value) for value, _ in found)[:10]}
        draft.left.append(
            f"Check {counted(sum(count for _, count in found), 'row')} whose asset looks like a stand-in, but would "
            f"count as a real one. To leave such rows out, add to ignore: {written(selector)}."
        )
    return []


def describes(asset: Column, column: Column) -> bool:
    """Whether a column of the log has one value for each asset, and enough assets come twice to show it."""
    pairs = pl.DataFrame({"asset": asset.values, "value": column.values}).drop_nulls()
    assets = pairs["asset"].n_unique()
    return pairs.n_unique() == assets and (pairs.height >= 1.5 * assets or column.is_named("group"))


def groups_of(columns: list[Column]) -> list[Column]:
    """Columns that put assets into a few kinds, those that are named so first."""
    varied = [column for column in columns if column.is_code and 1 < column.distinct < column.values.count()]
    usable = [
        column
        for column in varied
        if column.filled > 0.5
        and column.values.dtype != pl.Boolean
        and column.rank("asset") not in (0, 1)
        and not (column.is_status or headings.RESERVED.fullmatch(column.plain_name))
    ]
    return by_name(usable, "group") + [column for column in usable if not column.is_named("group")]


def _register_key(asset: Column, register: list[Column]) -> tuple[Column | None, float]:
    """The register's column that holds most of the log's assets, and the share of them that it holds."""
    wanted = _keys(asset)
    best, best_share, best_score = None, 0.0, 0.0
    for column in register:
        if column.is_label and column.distinct >= 0.2 * len(column.values):
            share = float(wanted.is_in(_keys(column).implode()).sum()) / max(1, len(wanted))
            # A row number holds every small whole number by chance, so a name that fits counts too.
            named = column.plain_name == asset.plain_name or column.is_named("asset")
            if share and share + named / 2 > best_score:
                best, best_share, best_score = column, share, share + named / 2
    return best, best_share


def _share_listed(asset: list[Column], key: list[Column]) -> float:
    """The share of the log's assets that are in the register, where several columns name one."""
    logged, listed = (joined([Column(loose(part.values)) for part in parts]) for parts in (asset, key))
    return float(_keys(logged).is_in(_keys(listed).implode()).sum()) / max(1, logged.distinct)


def _at_several_sites(asset: Column, site: Column, date: Column) -> tuple[int, bool]:
    """How many asset numbers appear at several sites, and whether most go to and fro, as no moved asset would."""
    rows = pl.DataFrame({"asset": asset.values, "site": site.values})
    if isinstance(date.dates, pl.Series):
        rows = rows[date.dates.arg_sort()]
    stays = rows.drop_nulls().group_by("asset").agg(sites=pl.col("site").n_unique(), stays=pl.col("site").rle().len())
    stays = stays.filter(pl.col("sites") > 1)
    return stays.height, (stays["stays"] > stays["sites"]).sum() > stays.height / 2


def _keys(column: Column) -> pl.Series:
    return loose(column.values.unique()).drop_nulls()
