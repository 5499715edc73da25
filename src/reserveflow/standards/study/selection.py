"""From measured standards to one for every segment and band.

In order of precedence: the user's selection; the measured figure, weighted by credibility; the figure that
`sources` gives a segment that no study saw; and the neighbouring band's.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Note
from reserveflow.options import BySegment
from reserveflow.standards.bands import CELL
from reserveflow.standards.findings import Findings
from reserveflow.standards.settings import StudySettings
from reserveflow.standards.study.pooling import WEIGHTS, full_standard, pool, weighted
from reserveflow.wording import listed

MEASURED = ["claim_months", "study_cost", "with_field_overhead", "fully_loaded"]
COLUMNS = [
    *CELL,
    *("from_month", "to_month", *MEASURED, "full_credibility", "credibility", "complement", "source", "borrowed_from"),
    *("indicated", "trend_factor", "recalibration", "selected", "std_error", "cost_date", "before_pick", "reason"),
]

LARGE_MOVE = 0.10

Row = dict[str, Any]


def select_standards(
    measured: pd.DataFrame | None,
    others: Sequence[pd.DataFrame],
    bands: pd.DataFrame,
    settings: BySegment[StudySettings],
    cost_dates: Mapping[str, date],
    unused: Collection[tuple[str, str]],
    findings: Findings,
) -> pd.DataFrame:
    """`others` are the standards of unmeasured segments. No claim has lately been open in `unused` bands."""
    if measured is None:
        measured = bands[CELL].iloc[:0].assign(**dict.fromkeys([*MEASURED, "cv", "relative_error"], np.nan))
    cells = bands.merge(measured, on=CELL, how="left").fillna({"claim_months": 0.0})
    seen = _weigh(cells[cells["fully_loaded"] > 0], settings, findings)
    cells = cells.join(seen[WEIGHTS])
    cells = cells.assign(indicated=weighted(cells), source="measured", borrowed_from="").fillna({"credibility": 0.0})
    cells = cells.assign(before_pick=np.nan, reason="")
    cells["cost_date"] = [cost_dates[segment] for segment in cells["segment"]]

    _note_large_moves(cells, findings)

    by_segment: dict[str, list[Row]] = {}
    unmeasured = {(row["segment"], row["age_band"]): row for table in others for row in table.to_dict("records")}
    for row in cells.to_dict("records"):
        row.update(unmeasured.get((row["segment"], row["age_band"]), {}))
        chosen = settings[row["segment"]].dated_for(f"selected {row['age_band']}")
        if (pick := chosen.selected.get(row["age_band"])) is not None:
            row.update(before_pick=row["indicated"], reason=chosen.reason)
            row.update(indicated=pick, source="selected", relative_error=np.nan)
        by_segment.setdefault(row["segment"], []).append(row)
    rows, without = [], []
    for segment, own in by_segment.items():
        if any(row["indicated"] > 0 for row in own):
            _borrow(own, unused, findings)
            rows += own
        else:
            without.append(segment)
    if without and rows:
        message = f"{listed(without)}: no standards, for want of a study, [study] selected, or claims with expenses."
        findings.append(Note("skipped", "standards", message))

    table = pd.DataFrame(rows, columns=cells.columns).astype(cells.dtypes)
    table = table.assign(trend_factor=1.0, recalibration=1.0, selected=table["indicated"])
    table["std_error"] = _std_error(
        table["selected"], table["fully_loaded"].fillna(table["selected"]), table["relative_error"]
    )
    return table[COLUMNS]


def _std_error(selected: pd.Series, measured: pd.Series, relative_error: pd.Series) -> pd.Series:
    """The complement may be wrong for this cell, so a move towards it counts as error too."""
    return np.hypot(relative_error * selected, selected - measured)


def _weigh(seen: pd.DataFrame, settings: BySegment[StudySettings], findings: Findings) -> pd.DataFrame:
    ages = seen["from_month"].astype(str) + "-" + seen["to_month"].fillna(0).astype(str)
    asked = [settings[segment].credibility for segment in seen["segment"]]
    parts = []
    for how in dict.fromkeys(asked or [settings.book.credibility]):
        weighed = pool(seen, seen["segment"], ages, how, cache(full_standard)).loc[[each == how for each in asked]]
        if how.method == "greatest_accuracy" and (fallen := weighed["full_credibility"].notna()).any():
            message = (
                f"Limited fluctuation is used for {listed(weighed['age_band'][fallen].unique())}: greatest accuracy "
                "needs several claims or offices to measure the process variance from."
            )
            findings.append(Note("assumed", "standards", message))
        parts.append(weighed)
    return pd.concat(parts)


def _note_large_moves(cells: pd.DataFrame, findings: Findings) -> None:
    costs = cells[["indicated", "fully_loaded"]].mul(cells["claim_months"], axis=0).groupby(cells["segment"]).sum()
    moves = (costs["indicated"] / costs["fully_loaded"] - 1).loc[lambda move: move.abs() > LARGE_MOVE]
    if len(moves):
        names = listed(f"{segment} ({move:+.0%})" for segment, move in moves.items())
        message = (
            f"Thin study data leans on the other segments, which moves the measured cost of {names}. "
            'To keep what was measured, set [segments.NAME.study] credibility = { method = "none" }.'
        )
        findings.append(Note("assumed", "standards", message))


def _borrow(rows: list[Row], unused: Collection[tuple[str, str]], findings: Findings) -> None:
    """From the nearest band, the younger of two. The first is a last resort, since intake is unlike the rest."""
    lenders = [place for place, row in enumerate(rows) if row["indicated"] > 0]
    for place, row in enumerate(rows):
        if place in lenders:
            continue
        lender = rows[min((other == 0, abs(other - place), other) for other in lenders)[2]]
        cost, segment, band = lender["indicated"], row["segment"], row["age_band"]
        row.update(indicated=cost, complement=cost, relative_error=np.nan)
        row.update(source="borrowed", borrowed_from=lender["age_band"])
        message = (
            f"Band {band} of {segment} has no study data, so it borrows {cost:,.2f} a month from {lender['age_band']}. "
            f"To set it, give [segments.{segment}.study] selected = {{ {band} = ... }}."
        )
        if (segment, band) in unused:
            findings.append(Note("assumed", "standards", message, segment))
        else:
            findings.append(Finding("warning", "standards", "band_borrowed", message, segment=segment))


def split_standards(splits: pd.DataFrame, standards: pd.DataFrame, settings: BySegment[StudySettings]) -> pd.DataFrame:
    """Standards by market or state, as relativities to the segment's, on which the thin ones lean."""
    whole = standards[[*CELL, "fully_loaded", "selected"]].rename(columns={"fully_loaded": "of_segment"})
    cells = splits.merge(whole, on=CELL).query("of_segment > 0")
    full = cache(full_standard)  # a simulated one is slow, and segments share theirs
    parts = []
    for (segment, dimension), own in cells.groupby(["segment", "dimension"]):
        if dimension not in settings[segment].split_by:
            continue
        seen = own[own["fully_loaded"] > 0]
        weighed = pool(seen, seen["value"], seen["age_band"], settings[segment].credibility, full)
        own = own.assign(credibility=weighed["credibility"], relativity=weighted(weighed) / seen["of_segment"])
        parts.append(own.fillna({"credibility": 0.0, "relativity": 1.0}))
    if not parts:
        return pd.DataFrame()
    table = pd.concat(parts, ignore_index=True)
    measured = table["selected"] * table["fully_loaded"] / table["of_segment"]
    table["selected"] *= table["relativity"]
    table["std_error"] = _std_error(table["selected"], measured, table["relative_error"])
    keys = ["segment", "dimension", "value", "age_band"]
    return table[[*keys, "claim_months", "fully_loaded", "credibility", "relativity", "selected", "std_error"]]
