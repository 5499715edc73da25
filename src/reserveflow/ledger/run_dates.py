"""A book of loss runs knows its amounts only on the runs' dates. This keeps its results to those dates."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from reserveflow.findings import Note
from reserveflow.ingest.extracts import Extracts
from reserveflow.periods import Calendar, month_end, month_of


def run_months(extracts: Extracts) -> dict[str, set[int]]:
    """The months of each segment's runs. A run from before its first claim shows that it had none."""
    rows = extracts.execute("""
        with runs as (
            select last_segment as segment, valuation_date, min(report_date) as first_report from loss_runs group by all
        )
        select segment, month_of(valuation_date) from runs
        union select segment, month_of(valuation_date)
        from (select segment, min(first_report) as first_report from runs group by all)
        join (select distinct valuation_date from runs) on valuation_date < first_report""").fetchall()
    months: dict[str, set[int]] = {}
    for segment, month in rows:
        months.setdefault(segment, set()).add(month)
    return months


def on_run_dates(
    cells_at: Callable[[Calendar], pd.DataFrame], months: dict[str, set[int]], calendar: Calendar
) -> pd.DataFrame:
    """The cells (segment, origin, age_months, ...) that the runs show. `cells_at` builds them as at a date.

    Diagonals lie whole periods before `as_of` where the runs allow. Where more runs fall at another point of the
    period, as with year ends and one mid-year run, those are the diagonals, with the one at `as_of`.
    """
    step, now = calendar.origin_months, calendar.month
    built = {now: cells_at(calendar)}
    parts = []
    for segment, own in sorted(months.items()):
        phases = Counter(month % step for month in own)
        phase = max(phases, key=lambda each: (phases[each] + (each == now % step), each == now % step, each))
        last = now if phase == now % step else max(month for month in own if month % step == phase)
        if last not in built:
            built[last] = cells_at(replace(calendar, as_of=month_end(last)))
        for month, wanted in ({now: own & {now}} | {last: own}).items():
            cells = built[month][built[month]["segment"] == segment]
            parts.append(cells[(cells["origin"].map(month_of) + cells["age_months"] - 1).isin(wanted)])
    return pd.concat(parts, ignore_index=True) if parts else built[now]


def closings_are_dated(extracts: Extracts, months: dict[str, set[int]]) -> bool:
    """A status dates a closing to its month only if there is a run for every month since the first claim."""
    if extracts.has("loss_runs", "close_date") or not extracts.has("loss_runs", "status"):
        return True
    first = dict(extracts.execute("select segment, month_of(min(report_date)) from claims group by all").fetchall())
    return all(
        months.get(segment, set()) >= {*range(start, extracts.calendar.at_cut.month)}
        for segment, start in first.items()
    )


def limits_of_runs(months: dict[str, set[int]], dated: bool) -> list[Note]:
    every = sorted({month for own in months.values() for month in own})
    span = f"{len(every)} dates from {month_end(every[0])}" if len(every) > 1 else "one date"
    reasons = [
        f"The loss runs give amounts on {span}, so the triangles have no other diagonals, and payments by month are "
        "not worked out."
    ]
    if not dated:
        reasons.append(
            "Claims are not followed month by month, for ULAE or the work study: the loss runs say that a claim has "
            "closed, but not when. Supply close_date."
        )
    return [Note("skipped", "triangles", reason) for reason in reasons]
