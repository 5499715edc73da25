"""Premium and expenses, each period against its neighbours, and the whole against the losses."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from reserveflow.periods import month_start
from reserveflow.quality.anomalies import Anomaly, times
from reserveflow.quality.scan import FIRST_PLACE, Scan
from reserveflow.triangles.triangle import Floats
from reserveflow.wording import amount

RULES = ("year_to_date", "period_out_of_scale", "odd_period")
UNITS, ODD = 60, 4
_SERIES = {
    "exposure": ("origin", ("segment",), ("earned_premium", "exposures", "expected_loss_ratio")),
    "expenses": ("period", ("segment",), ("paid_ulae",)),
}


@dataclass(frozen=True)
class Series:
    """The periods of one length that are over, in order. `places` are their files and lines."""

    name: str
    column: str
    length: int
    starts: np.ndarray
    values: Floats
    places: list[tuple[str, int]]

    def anomaly(self, rule: str, at: int, text: str) -> Anomaly:
        return Anomaly(rule, f"{self.column} {text}", self.name, *self.places[at])

    def period(self, at: int) -> str:
        return f"{month_start(self.starts[at]):%Y-%m}"


def series_facts(scan: Scan) -> None:
    calendar = scan.extracts.calendar
    for table, (period, labels, columns) in _SERIES.items():
        columns = tuple(name for name in columns if scan.can_read(table, period, name))
        if not columns:
            continue
        name = f"concat_ws(', ', {', '.join(labels)})"
        rows = scan.all(
            f"""
            select {name} as name, {period}_months, month_of({period}), {FIRST_PLACE},
                {", ".join(f"coalesce(exact_sum({each}), 'nan')" for each in columns)}
            from {table} where {period} >= coalesce(?, {period}) group by all order by all""",
            [calendar.first_origin],
        )
        anomalies: list[Anomaly] = []
        for (label, length), group in groupby(rows, lambda row: row[:2]):
            own = list(group)
            starts, places = np.array([row[2] for row in own]), [row[3:5] for row in own]
            for at, column in enumerate(columns, 6):
                series = Series(label, column, length, starts, np.array([row[at] for row in own]), places)
                anomalies += [*_added_up(series, calendar.year_end_month)] or _out_of_line(series, calendar.month)
        scan.anomalies(table, RULES, anomalies)


def _added_up(series: Series, year_end_month: int) -> Iterator[Anomaly]:
    values, count = series.values, 12 // series.length
    if len(values) < 4 or not (values > 0).all() or series.column == "expected_loss_ratio":
        return
    place = (series.starts - year_end_month) % 12 // series.length
    follows = np.diff(series.starts) == series.length
    within, restarts = follows & (place[1:] > 0), follows & (place[1:] == 0)
    steps = values[1:] / values[:-1]
    # The second quarter to date is twice the first, the third half as much again, and the new year starts afresh.
    as_to_date = np.abs(np.log(steps[within]) / np.log((place[1:][within] + 1) / place[1:][within]) - 1) < 0.6
    if (
        count > 1
        and restarts.any()
        and within.sum() >= 3
        and as_to_date.mean() > 0.75
        and (steps[restarts] < 2 / count).all()
    ):
        yield series.anomaly("year_to_date", 0, "rises through each year and falls back at the next")
        return
    changes = np.diff(values, prepend=0)
    even = np.abs(np.log(changes[1:] / changes[:-1])) < 0.4 if (changes > 0).all() else np.zeros(1, bool)
    if len(values) >= 5 and even[0] and even.mean() > 0.85:
        yield series.anomaly(
            "odd_period", 0, "grows each period by about what the first one holds, as a running total does"
        )


def _out_of_line(series: Series, month: int) -> list[Anomaly]:
    values = series.values
    if len(values) < 3 or not (values > 0).any():
        return []
    logs = np.log(np.where(values > 0, values, np.nan))
    steps = np.abs(np.diff(logs))
    leaps = np.flatnonzero(steps > math.log(UNITS))
    calm = np.delete(steps, leaps)
    if 0 < len(leaps) <= 2 and len(calm) >= 2 and (calm >= math.log(2)).sum() <= len(calm) // 10:
        at = int(leaps[0]) + 1
        alone = at == len(values) - 1 or at == 1 or (len(leaps) == 2 and leaps[1] == at)
        text = f"from {series.period(at)} is {times(values[at] / values[at - 1])} that of the period before"
        # A line can begin or end with a trickle, which is small; a slip of units at either end can also be large.
        trickle = alone and len(leaps) == 1 and values[0 if at == 1 else -1] < np.median(values)
        # So can a line that is sold, or ceded. It leaves small whole numbers, or a step that is no change of units.
        small = values[at - 1 : at + 1].min()
        is_units = min(abs(steps[at - 1] - math.log(unit)) for unit in (100, 1_000, 1_000_000)) < 0.3
        sure = is_units and not trickle and not (small < 1_000 and (values == values.round()).all())
        return [series.anomaly("period_out_of_scale" if sure else "odd_period", at, text)]
    anomalies = []
    for at in np.flatnonzero(np.append(steps > 1, False) | np.append(False, steps > 1) | (values == 0)).tolist():
        near = np.delete(np.arange(len(values)), at)
        near = near[np.argsort(np.abs(near - at), kind="stable")[:4]]
        usual = float(np.median(values[near]))
        is_start, is_end = at == 0 and values[0] < usual, at == len(values) - 1 and values[at] == 0
        if not values[near].min() > values[near].max() / 2 > 0 or is_start or is_end:
            continue
        seasons = values[np.abs(series.starts - series.starts[at]) == 12] if series.length < 12 else np.array([])
        under_way = series.starts[at] + series.length - 1 > month and values[at] < usual
        odd = not 1 / ODD < values[at] / usual < ODD and not (np.abs(seasons - values[at]) <= values[at] / 2).any()
        if odd and not (under_way and values[at] > usual / 15):
            text = f"of {series.period(at)} is {amount(values[at])}, and about {amount(usual)} in the periods near it"
            anomalies.append(series.anomaly("odd_period", at, text))
    return anomalies


def premium_by_origin(scan: Scan) -> dict[tuple[str, int], float]:
    """By segment and the origin's first month."""
    earned: dict[tuple[str, int], float] = defaultdict(float)
    if scan.can_read("exposure", "segment", "origin", "earned_premium"):
        for segment, month, premium in scan.all(
            "select segment, month_of(origin), earned_premium from exposure order by all"
        ):
            earned[segment, scan.extracts.calendar.period_start(month)] += premium
    return dict(earned)


def premium_doubts(segment: str, measure: str, losses: Floats, premium: Floats) -> Iterator[Anomaly]:
    """`losses` are to date, by origin. A young origin may have paid little, so the highest ratio speaks for them."""
    both = (premium > 0) & (losses > 0)
    if both.sum() < 2:
        return
    ratios, overall = losses[both] / premium[both], float(losses[both].sum() / premium[both].sum())
    usual, everywhere = float(np.median(ratios)), both.sum() >= max(3, (premium > 0).sum() - 1)
    if min(usual, overall) > 3.5 or (everywhere and ratios.max() < 0.12 and overall < 0.09):
        sure = usual > 25 or ratios.max() < 0.003
        text = f"{measure} to date is {times(overall)} earned premium"
        yield Anomaly("premium_units" if sure else "odd_loss_ratio", text, segment)


def expense_doubts(scan: Scan, months: np.ndarray, paid: Floats) -> None:
    """`paid` are losses, and `months` when they were paid. Handling claims costs some hundredths of them."""
    if not scan.can_read("expenses", "period", "paid_ulae"):
        return
    first, last, spent = scan.all(
        "select min(month_of(period)), max(month_of(period) + period_months), exact_sum(paid_ulae) from expenses"
    )[0]
    losses = paid[(months >= first) & (months < last)].sum() if spent else 0
    ratio = spent / losses if losses > 0 and spent > 0 else 0.1
    text = f"paid_ulae is {times(ratio)} the losses paid in its periods"
    if 0.5 < ratio < 3:
        totals = [
            each for (each,) in scan.all("select exact_sum(paid_ulae) from expenses group by period order by period")
        ]
        if len(totals) >= 5 and (np.diff(np.array(totals, float)) > 0).all():
            scan.anomalies(
                "expenses", ("odd_period",), [Anomaly("odd_period", f"{text}, and rises like a running total")]
            )
    scan.anomalies("expenses", ("expense_units",), [] if 0.002 < ratio < 3 else [Anomaly("expense_units", text)])
