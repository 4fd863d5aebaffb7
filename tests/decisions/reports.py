"""Ways to get a report, and its text."""

import datetime as dt
import html
import re

import numpy as np
import polars as pl

from lifeframe.report import ReportInputs, render


def text_of(page):
    """What a reader sees, on one line."""
    page = re.sub(r"<(style|script)>.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", re.sub(r"</?[ab]\b[^>]*>", "", page))).split())


def histories(**gaps):
    """A life record for each gap between the failures of each asset."""
    parts = [pl.DataFrame({"asset": name, "time": np.asarray(values, float)}) for name, values in gaps.items()]
    life = pl.int_range(1, pl.len() + 1).over("asset")
    return pl.concat(parts).with_columns(failed=True, entry=0.0, age_known=True, repair=pl.lit("renew"), life=life)


def report(lives, **changes):
    arguments = {
        "title": "log.csv",
        "records": {"asset": "asset", "failure": True},
        "tables": {},
        "window": (dt.date(2020, 1, 1), dt.date(2020, 12, 31)),
        "counts": {"failure": lives.height},
        "warnings": [],
        "dates": pl.Series([dt.datetime(2020, 5, 1)]),
    }
    return render(ReportInputs(lives=lives, **arguments | changes))
