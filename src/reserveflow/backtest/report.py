"""The backtest's report, from its tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from reserveflow.findings import Tables
from reserveflow.periods import Calendar
from reserveflow.report.basis import GROSS
from reserveflow.report.exhibits import (
    Chart,
    Document,
    Facts,
    Figure,
    Figures,
    Heading,
    Message,
    Page,
    Section,
    Series,
    section,
    table_of,
)
from reserveflow.report.formats import Style, change, percent
from reserveflow.report.settings import ReportSettings
from reserveflow.tables.backtest import BACKTEST_SCORES, BACKTEST_SEGMENTS, BACKTEST_SUMMARY
from reserveflow.tables.data import FINDINGS, NOTES
from reserveflow.wording import counted

KINDS = {"loss": "Loss", "ulae": "ULAE"}
MOST_CURVES = 4
_SUMMARY: dict[str, Heading] = {
    "estimate": "Estimate",
    "cases": ("Cases", "count"),
    "final_cases": ("Final", "count"),
    "bias": ("Bias", "change"),
    "median_error": ("Median error", "percent"),
    "weighted_error": ("Weighted error", "percent"),
    "inside_50": ("Inside 50% range", "percent"),
    "inside_75": ("Inside 75%", "percent"),
    "inside_90": ("Inside 90%", "percent"),
    "ks_distance": ("KS distance", "number"),
}
_CASES: dict[str, Heading] = {
    "valued_at": ("Valued at", "date"),
    "estimate": "Estimate",
    "reserve": ("Reserve", "amount"),
    "through": ("Paid up to", "date"),
    "emerged_share": ("Emerged", "percent"),
    "expected": ("Expected", "amount"),
    "actual": ("Actual", "amount"),
    "error": ("Error", "change"),
    "low": ("5th percentile", "amount"),
    "high": ("95th percentile", "amount"),
    "percentile": ("Outcome's percentile", "number"),
}
_TERMS = (
    ("Case", "One segment valued at one past date, with only the data known then."),
    ("Expected, actual", "Payments since that date on accidents up to it: as the estimate timed them, and as made."),
    ("Final", "The whole reserve was due to be paid by now. Otherwise only the part that has emerged is scored."),
    ("Bias", "Expected less actual over all cases, as a share of actual. Above zero, the estimate was too high."),
    ("Error", "The same for one case. The median and the weighted error ignore its sign."),
    ("Percentile", "Where the outcome fell in the estimate's range. Sound ranges spread these evenly from 0 to 100."),
    (
        "KS distance",
        "The greatest gap from that even spread. Chance alone keeps it under 136 / √cases, 19 times in 20.",
    ),
    ("Caution", "A segment's dates share the same later payments, so they are weaker evidence than their number."),
)


def backtest_document(name: str, calendar: Calendar, settings: ReportSettings, tables: Tables) -> Document:
    scores = tables[BACKTEST_SCORES]
    style = Style.of(settings, scores["reserve"].abs().max(), calendar.year_end_month, calendar.origin_months)
    subtitle = f"Past valuations against payments up to {style.day(calendar.as_of)}"
    summary = [part for kind in KINDS for part in _summary(kind, tables)]
    remarks = [
        *(Message("warning", row.segment or "Book", row.message) for row in tables[FINDINGS].itertuples()),
        *(Message("note", row.segment or "Book", row.message) for row in tables[NOTES].itertuples()),
    ]
    pages = [
        Page("summary", "Summary", [*summary, *section("How to read this", Facts("", _TERMS))]),
        Page("remarks", "Left out and assumed", section("Left out and assumed", *remarks)),
    ]
    for number, (segment, cases) in enumerate(scores.groupby("segment"), 1):
        totals = tables[BACKTEST_SEGMENTS]
        parts = [part for kind in KINDS for part in _segment(kind, cases, totals[totals["segment"] == segment])]
        pages.append(Page(f"segment-{number}", segment, parts, group="Segments"))
    stated = f"{GROSS} Losses hold DCC only if the extracts put it there."
    return Document(
        f"{name}: backtest", subtitle, [replace(each, basis=stated) for each in pages if each.sections], style
    )


def _summary(kind: str, tables: Tables) -> list[Section]:
    rows, scores = (_of_kind(tables[name], kind) for name in (BACKTEST_SUMMARY, BACKTEST_SCORES))
    best = rows.sort_values("weighted_error").sort_values("estimate", key=lambda n: n != "selected", kind="stable")
    order = {name: place for place, name in enumerate(best["estimate"])}
    scores = scores.sort_values("estimate", key=lambda names: names.map(order), kind="stable")
    tiles = None
    for row in rows[rows["estimate"] == "selected"].itertuples():
        figures = [
            ("Bias", row.bias, change, f"selected estimate, {counted(row.cases, 'case')}"),
            ("Median error", row.median_error, percent, f"{row.final_cases} of them final"),
            ("Inside the 90% range", row.inside_90, percent, f"of {counted(row.cases_with_range, 'case')}"),
        ]
        tiles = Figures([Figure(label, write(x), detail) for label, x, write, detail in figures if pd.notna(x)])
    return section(
        KINDS[kind], tiles, table_of("Estimates", rows, _SUMMARY), _percentile_plot(scores), _bias_by_date(scores)
    )


def _of_kind(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    rows = table[table["kind"] == kind]
    return rows.sort_values("estimate", key=lambda names: names != "selected", kind="stable")


def _percentile_plot(scores: pd.DataFrame) -> Chart | None:
    curves = []
    for name, placed in scores.dropna(subset="percentile").groupby("estimate", sort=False)["percentile"]:
        even = np.arange(1, len(placed) + 1) / (len(placed) + 1)
        curves.append(Series(name, even.tolist(), sorted(placed / 100), "points"))
    if not curves:
        return None
    series = [*curves[:MOST_CURVES], Series("sound ranges", [0, 1], [0, 1], "dashed")]
    note = "Points below the line: estimates too high. An S shape: ranges too narrow."
    return Chart("Percentile plot", series, "Even spread", "Outcome's percentile", "percent", "percent", note)


def _bias_by_date(scores: pd.DataFrame) -> Chart:
    series = []
    for name, cases in list(scores.groupby("estimate", sort=False))[:MOST_CURVES]:
        sums = cases.groupby("valued_at")[["expected", "actual"]].sum().query("actual != 0")
        bias = (sums["expected"] - sums["actual"]) / sums["actual"].abs()
        series.append(Series(name, bias.index.tolist(), bias.tolist(), "line" if len(bias) > 1 else "points"))
    note = "The selected estimate, and those with the least weighted error."
    return Chart("Bias by valuation date", series, "Valued at", "Bias", "date", "change", note)


def _segment(kind: str, cases: pd.DataFrame, totals: pd.DataFrame) -> list[Section]:
    cases = _of_kind(cases, kind)
    chosen = cases[cases["estimate"] == "selected"]
    dates = chosen["valued_at"].tolist()
    whiskers = {"y_low": chosen["low"].tolist(), "y_high": chosen["high"].tolist()}
    series = [
        Series("expected", dates, chosen["expected"].tolist(), "points", **whiskers),
        Series("actual", dates, chosen["actual"].tolist(), "points"),
    ]
    return section(
        KINDS[kind],
        Chart("Selected estimate, with its 90% range", series, "Valued at", "Paid since", "date"),
        table_of("Estimates", _of_kind(totals, kind), _SUMMARY),
        table_of("Cases", cases, _CASES, folded=len(cases) > 12),
    )
