"""What the plots share: their axes, colours, legends and tick marks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from lifeframe.errors import OptionError
from lifeframe.numerics.segments import Bools, Floats, Ints
from lifeframe.options import Confidence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and markers do the same in grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)))
MARKERS = "os^Dv"
GREY = "#666666"
LONGEST_NAME = 36


@dataclass(frozen=True)
class Style:
    colour: str
    dashes: Any
    marker: str

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dashes, "linewidth": 1.6}

    @property
    def points(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "markersize": 3.5, "linestyle": "", "alpha": 0.75}

    @property
    def band(self) -> dict[str, Any]:
        return {"color": self.colour, "alpha": 0.15, "linewidth": 0}


def styles() -> Iterator[Style]:
    return map(Style, itertools.cycle(COLOURS), itertools.cycle(DASHES), itertools.cycle(MARKERS))


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def shortened(name: str, longest: int = LONGEST_NAME) -> str:
    """A name that fits. Its end is kept, since that is where long names tend to differ."""
    name, head = printable(name), longest * 3 // 5
    return name if len(name) <= longest else f"{name[:head]}…{name[head + 1 - longest :]}"


def told_apart(names: Sequence[str]) -> list[str]:
    """Names that fit. Those that would then look alike show the part in which they differ instead."""
    short = [shortened(name) for name in names]
    for look in set(short):
        alike = [at for at, other in enumerate(short) if other == look]
        distinct = {names[at] for at in alike}
        if len(distinct) > 1:
            shared = itertools.takewhile(lambda letters: len(set(letters)) == 1, zip(*distinct, strict=False))
            start = max(len(list(shared)) - 8, 0)
            for at in alike:
                rest = printable(names[at][start:])
                short[at] = f"{look[:10]}…{rest[:24]}{'…' * (len(rest) > 24)}"
    return short


@dataclass
class Canvas:
    """Axes, and the legend that is being gathered for them. The caller's text is never read as mathematics."""

    ax: Axes
    own: bool
    entries: list[tuple[Line2D, str, str]] = field(default_factory=list)

    @classmethod
    def of(cls, ax: object, height: float = 4.8) -> Canvas:
        from matplotlib.axes import Axes

        if ax is None:
            from matplotlib import pyplot

            return cls(pyplot.subplots(figsize=(8.5, height), layout="constrained")[1], own=True)
        if not isinstance(ax, Axes):
            raise OptionError(f"ax must be one matplotlib Axes, as from plt.subplots(), not {type(ax).__name__}.")
        return cls(ax, own=False)

    def name(self, label: str, remark: str = "", **look: Any) -> None:
        """Add to the legend. A lone group has no label, and needs an entry only for a remark."""
        from matplotlib.lines import Line2D

        if label or remark:
            self.entries.append((Line2D([], [], **look), label, remark))

    def rows(self, labels: Sequence[str]) -> None:
        """Name the rows of the plot, from the top."""
        self.ax.set_yticks(range(len(labels)), told_apart(labels), parse_math=False)
        self.ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)
        self.ax.tick_params(axis="y", length=0)

    def finish(self, x: str, y: str, *notes: str, grid: Literal["both", "x", "y"] = "both") -> Axes:
        ax = self.ax
        ax.set_xlabel(printable(x), parse_math=False)
        ax.set_ylabel(printable(y), parse_math=False)
        ax.set_title(" ".join(filter(None, notes)), loc="left", fontsize="small", color=GREY, parse_math=False)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis=grid, color="#e4e4e4", linewidth=0.7)
        ax.set_axisbelow(True)
        if self.entries:
            place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if self.own else {"loc": "best"}
            handles, labels, remarks = zip(*self.entries, strict=True)
            # The names go in afterwards, since a legend leaves out any that starts with an underscore.
            legend = ax.legend(handles, ["."] * len(handles), fontsize="small", frameon=not self.own, **place)
            for text, label, remark in zip(legend.get_texts(), told_apart(labels), remarks, strict=True):
                text.set(text=f"{label} ({remark})" if label and remark else label or remark, parse_math=False)
        return ax


def percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def limits_note(what: str, level: Confidence) -> str:
    return f"{what}: {percent(level.level)} {'one-sided ' if level.one_sided else ''}limits."


def age_label(unit: object, what: str = "Age") -> str:
    return f"{what} ({unit})" if unit else what


def plain_number(value: float, _: object = None) -> str:
    return f"{value:,.10g}" if value == 0 or 1e-4 <= abs(value) < 1e7 else f"{value:.4g}"


def number_axis(ax: Axes, which: Literal["x", "y"], *, log: bool = False) -> None:
    """Plain numbers on an axis. Call it after drawing, since the ticks of a log axis depend on its range."""
    from matplotlib import ticker

    axis = ax.xaxis if which == "x" else ax.yaxis
    round_numbers = ticker.MaxNLocator("auto", steps=[1, 2, 5, 10])
    if log:
        ax.set(**{f"{which}scale": "log"})
        low, high = axis.get_view_interval()
        decades = math.log10(high) - math.log10(low)
        if decades < 0.8:
            axis.set_major_locator(round_numbers)
        else:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,), numticks=7))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(round_numbers)
    axis.set_major_formatter(ticker.FuncFormatter(plain_number))


def date_axis(ax: Axes) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def precise_enough(lower: Floats, upper: Floats) -> Bools:
    """The estimates that should set an axis's range. Limits a thousand times apart would squash all the others."""
    vague = (lower > 0) & (upper > 1000 * lower)
    return ~vague if (~vague & np.isfinite(np.fmin(lower, upper))).any() else np.ones(len(vague), dtype=bool)


def visible(*coordinates: Floats, cells: int = 400) -> Ints:
    """The points of a curve that can be told from the one before, so that a million of them still draw quickly."""
    size = len(coordinates[0])
    if size <= cells:
        return np.arange(size)
    moved = np.zeros(size, dtype=bool)
    moved[[0, -1]] = True
    for values in coordinates:
        finite = np.nan_to_num(values, posinf=0.0, neginf=0.0)
        moved[1:] |= np.diff(np.floor((finite - finite.min()) / (np.ptp(finite) or 1) * cells)) != 0
    return np.flatnonzero(moved)
