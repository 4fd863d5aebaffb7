"""A diagnosis in words: the model that gave the shape, and what to do next."""

from __future__ import annotations

import polars as pl

from lifeframe.diagnosis.patterns import FEWEST_FAILURES, may_be_ageing
from lifeframe.errors import arg, call
from lifeframe.errors.syntax import written_for

col = pl.col

Sentences = list[tuple[pl.Expr, str]]


def basis() -> pl.Expr:
    parts = [
        (~col("by_age"), "renewal"),
        (col("by_age"), "minimal repair"),
        (col("stretch") > 0, "beyond the early stretch"),
        (col("left_out"), "without the bad actors"),
        (col("multiplied"), "a multiplier for each item"),
        (col("in_equilibrium"), "unknown ages in equilibrium"),
    ]
    return pl.when(col("status") == "ok").then(pl.concat_str(_each(parts), separator=", ", ignore_nulls=True))


def advice() -> pl.Expr:
    """The first conclusion that applies, and then every caution that does. As data, it is the same in a job."""
    with written_for("python"):
        return pl.concat_str(pl.coalesce(_each(_conclusions())), *_each(_cautions()), separator=" ", ignore_nulls=True)


def _each(sentences: Sentences) -> list[pl.Expr]:
    return [pl.when(applies).then(pl.lit(text)) for applies, text in sentences]


def _is(pattern: str) -> pl.Expr:
    return col("pattern") == pattern


def _conclusions() -> Sentences:
    rate, by_age = call("ttt_bounds"), col("by_age")
    price = f"Call {call('replacement')} on this table"
    unused = ~col("in_equilibrium") & (2 * col("unknown_ages") > col("failures")) & ~(by_age & (col("status") == "ok"))
    return [
        (
            _is("no_failures"),
            f"Nothing failed, so there is no pattern to find. {rate} gives a lower limit on the MTBF.",
        ),
        (
            _is("wear_out") & by_age,
            f"Failures come more often as an item ages. {price} to find the age at which to replace it.",
        ),
        (_is("wear_out"), f"It wears out. {price} to see whether a schedule pays."),
        (
            _is("random"),
            f"Age makes little difference, so replacing on a schedule won't help. Plan spares with {call('forecast')}.",
        ),
        (
            _is("early") & by_age,
            "Older items fail less than younger ones, so age is no reason to replace. The younger may be a weaker "
            f"batch, or the worst of the old may be gone: compare them with {call('regress')}.",
        ),
        (
            _is("early"),
            "The risk is highest soon after a repair, so replacing on a schedule would add failures. Look for repairs "
            f"that don't hold, spells out of use, and several orders for one fault, which {arg('merge_within')} joins.",
        ),
        (
            _is("mixed") & col("long"),
            "Some lives end early and the rest wear out, as in a bathtub curve. The shape is that of the later ones. "
            f"Look at each cause with {call('mle')} and {arg('modes')}. {price} to see whether a schedule still pays.",
        ),
        (
            _is("mixed"),
            "Age matters, but not in one direction. There may be several causes, or unlike batches: split the group, "
            f"and look at {call('nelson_aalen')}.",
        ),
        (
            unused,
            "Most failures ended a life of unknown age, and the rest can't tell whether age matters. Make the lives "
            f"with {arg('installed')}, and with {arg('original', True)} if nothing was renewed before the log. "
            f"Meanwhile {rate} gives the MTBF.",
        ),
        (
            col("batches") & (col("status") == "ok"),
            "Old and young items differ, but each item's own history goes against that, so batches may differ rather "
            f"than ages. Group by the years of installation, or compare them with {call('regress')}.",
        ),
        (
            col("explained") & col("seasonal") & (col("status") == "ok"),
            f"The failures have a strong season, which can pass for an effect of age. See {call('periods')}, and "
            f"plan with {call('forecast')}.",
        ),
        (
            may_be_ageing() & ~col("ageing").fill_null(False),
            "Failures seem to be getting more frequent. The items may be ageing whatever their repairs, or their use "
            f"or the reporting may have changed, and these lives can't tell which. See {call('changes')}. If it is "
            f"age, make the lives with {arg('repair', 'minimal')}.",
        ),
        (
            col("explained") & (col("status") == "ok"),
            "The rate has moved with the calendar, and that could explain what looks like an effect of age. Find when "
            f"with {call('changes')}, and diagnose the time since then with {call('between')}.",
        ),
        (
            col("bounded") & (col("shape_found") > 1) & (col("fitted_failures") >= FEWEST_FAILURES),
            "The failures all came at nearly one age, so no shape fits them. Check that they aren't planned work, "
            f"which belongs in {arg('renewal')}.",
        ),
        (
            _is("unclear"),
            f"The failures so far can't tell whether age matters. Join like groups, or use {rate} for the MTBF.",
        ),
    ]


def _cautions() -> Sentences:
    decided = ~_is("unclear")
    return [
        (
            col("ageing") & col("by_age") & ~col("declared_minimal"),
            f"Repairs don't make it as good as new, so for other fits make the lives with {arg('repair', 'minimal')}.",
        ),
        (
            col("ageing") & ~col("by_age"),
            "Older items fail more too, so a repair doesn't quite make one as good as new.",
        ),
        (
            col("by_age") & col("ageing").is_null() & _is("wear_out"),
            "The items are all of one age, so a change in use or in reporting would look the same.",
        ),
        (
            col("by_age") & _is("wear_out") & ~col("within_items"),
            "That rests on old items against young ones, so check that the old are not simply a weaker batch.",
        ),
        (col("rework"), "Too many failures come soon after a repair: find out why repairs don't hold."),
        (col("unlike"), f"The items differ, and the fit is for a typical one: {call('bad_actors')} names the worst."),
        (
            col("drift") & (decided | ~col("explained") & ~may_be_ageing()),
            f"The rate has moved with the calendar, so the future may differ: see {call('changes')}.",
        ),
        (
            col("poor_fit") & ~_is("mixed") & decided,
            f"The Weibull fits poorly, so compare other distributions with {call('mle')} before you rely on it.",
        ),
    ]
