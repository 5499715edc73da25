"""Amounts that are not what their column says: levels for changes, other units, or the other sign."""

import math
from collections.abc import Iterator

import numpy as np

from reserveflow.periods import month_start
from reserveflow.quality.anomalies import Anomaly, times
from reserveflow.quality.facts.ledger.sample import NEVER, Sample
from reserveflow.triangles.triangle import Floats

FEWEST = 6
UNITS = 40
FLOWS = ("paid", "dcc_paid", "recovery")
CASE_COLUMNS = {
    "case_change": "paid",
    "case_reserve": "paid",
    "dcc_case_change": "dcc_paid",
    "dcc_case_reserve": "dcc_paid",
}


def _filled(sample: Sample, column: str) -> tuple[np.ndarray, Floats]:
    """The claim and the amount of each entry that has one."""
    filled = np.nan_to_num(sample.entries[column]) != 0
    return sample.entries["claim"][filled], sample.entries[column][filled]


def reversals(sample: Sample, column: str) -> Iterator[Anomaly]:
    """Increments that were taken for running totals turn into payments that are mostly taken back."""
    _, values = _filled(sample, column)
    back, paid = -values[values < 0].sum(), values[values > 0].sum()
    if len(values) >= FEWEST and back > paid and column != "paid":
        yield Anomaly("signs_differ", f"{column} is negative in all", sample.segment)
    elif (values < 0).sum() >= FEWEST and (values < 0).mean() > 0.15 and 0.15 * paid < back <= paid:
        text = (
            f"{(values < 0).mean():.0%} of the changes in {column} are negative, and take back {back / paid:.0%} of it"
        )
        yield Anomaly("many_reversals", text, sample.segment)


def case_reserves(sample: Sample, column: str) -> Iterator[Anomaly]:
    claim, values = _filled(sample, column)
    if len(values) < FEWEST:
        return
    is_first, is_balance = np.append(True, np.diff(claim) != 0), column.endswith("reserve")
    paid = sample.by_claim(np.nan_to_num(sample.entries.columns.get(CASE_COLUMNS[column], 0 * sample.entries["paid"])))
    settled = (sample.claims["close"] != NEVER) & (paid > 0)
    left = sample.by_claim(np.nan_to_num(sample.entries[column]))
    if is_balance:
        given = ~np.isnan(sample.entries[column])
        left[sample.entries["claim"][given]] = sample.entries[column][given]
    peak = np.zeros(len(paid))
    np.maximum.at(peak, claim, np.abs(values))
    held = peak > 0
    ratio = peak[settled & held].sum() / paid[settled & held].sum() if (settled & held).sum() >= FEWEST else 1.0

    if is_first.sum() >= FEWEST and (values[is_first] < 0).mean() > 0.9:
        yield Anomaly(
            "signs_differ",
            f"a claim's first {column} is negative in {(values[is_first] < 0).mean():.0%} of claims",
            sample.segment,
        )
    elif (
        settled.sum() >= FEWEST
        and (np.abs(left / np.where(settled, paid, 1) - 1)[settled] < 0.02).mean() > 0.8
        and (values[is_first] != paid[claim[is_first]]).any()
    ):
        yield Anomaly("case_holds_incurred", f"on closed claims, {column} ends at what was paid", sample.segment)
    elif settled.sum() >= FEWEST and (np.abs(left / np.where(settled, paid, 1) + 1)[settled] < 0.02).mean() > 0.5:
        text = f"on closed claims, {column} ends at minus what was paid"
        yield Anomaly("case_released_twice", text, sample.segment)
    elif is_balance and (values < 0).sum() >= FEWEST and (values < 0).mean() > 0.2:
        yield Anomaly("case_looks_like_changes", f"{(values < 0).mean():.0%} of {column} is negative", sample.segment)
    elif (
        not is_balance
        and (~is_first).sum() >= 2 * FEWEST
        and (values < 0).mean() < 0.01
        and paid.any()
        and (np.diff(values)[~is_first[1:]] < 0).mean() > 0.3
    ):
        yield Anomaly(
            "case_looks_like_balances", f"{column} is hardly ever negative, though claims are paid", sample.segment
        )
    elif not 1 / UNITS < ratio < UNITS:
        yield Anomaly(
            "units_differ", f"on closed claims, {column} peaked at {times(ratio)} what was paid", sample.segment
        )


def lost_rows(sample: Sample, column: str) -> Iterator[Anomaly]:
    """A closed claim's case changes add up to nothing. Rows lost here and there leave some above and some below."""
    changes = np.nan_to_num(sample.entries[column])
    left, moved = sample.by_claim(changes), sample.by_claim(np.abs(changes))
    closed = (sample.claims["close"] != NEVER) & (moved > 0)
    above, below = ((closed & (side * left > 0.05 * moved)).sum() for side in (1, -1))
    if min(above, below) >= max(FEWEST, 0.03 * closed.sum()):
        shares = f"above zero on {above / closed.sum():.0%} of closed claims, and below on {below / closed.sum():.0%}"
        yield Anomaly("rows_lost", f"{column} ends {shares}", sample.segment)


def beside_paid(sample: Sample, column: str) -> Iterator[Anomaly]:
    ours, paid = (np.nansum(sample.entries[name]) for name in (column, "paid"))
    (_, values), (_, payments) = _filled(sample, column), _filled(sample, "paid")
    if min(len(values), len(payments)) < 3 * FEWEST or min(ours, paid) <= 0:
        return
    each = np.abs(values).mean() / np.abs(payments).mean()
    if ours / paid > 4 or each < 1 / 150:
        text = f"{column} comes to {times(ours / paid)} paid"
        yield Anomaly("units_differ" if ours / paid > 10 or each < 1 / 1000 else "odd_amounts", text, sample.segment)


def _oddest_span(months: np.ndarray, values: Floats) -> tuple[np.ndarray, str]:
    """The run of months whose values differ most surely from the others: which rows are in it, and its name."""
    labels, place = np.unique(months, return_inverse=True)
    counts = np.append(0, np.bincount(place).cumsum())
    sums = np.append(0, np.bincount(place, values - values.mean()).cumsum())
    inside = counts - counts[:, None]
    spread = np.where((inside >= 3) & (inside <= len(values) - 3), inside * (len(values) - inside), np.inf)
    start, stop = np.unravel_index(((sums - sums[:, None]) ** 2 / spread).argmax(), spread.shape)
    first, last = (month_start(labels[each]) for each in (start, stop - 1))
    return (place >= start) & (place < stop), f"from {first:%Y-%m} to {last:%Y-%m}"


def changes_of_scale(sample: Sample, column: str) -> Iterator[Anomaly]:
    filled = np.nan_to_num(sample.entries[column]) != 0
    values, months = sample.entries[column][filled], sample.entries["month"][filled]
    if len(values) < 3 * FEWEST or months.min() == months.max():
        return
    if column in FLOWS and 3 <= (values < 0).sum() <= len(values) - 3:
        inside, span = _oddest_span(months, (values < 0).astype(float))
        if inside.any():
            here, elsewhere = (values[inside] < 0).mean(), (values[~inside] < 0).mean()
            rarer = inside.sum() if here > elsewhere else (~inside).sum()
            if abs(here - elsewhere) > 0.7 and min(here, elsewhere) ** rarer * len(values) < 1e-5 and rarer >= 4:
                text = f"{column} is negative in {here:.0%} of rows {span}, and in {elsewhere:.0%} of the others"
                yield Anomaly("signs_differ", text, sample.segment)
    sizes, segment = np.log(np.abs(values)), sample.claims["segment"][sample.entries["claim"][filled]]
    sizes -= (np.bincount(segment, sizes) / np.maximum(np.bincount(segment), 1))[segment]
    inside, span = _oddest_span(months, sizes)
    if not inside.any():
        return
    step = sizes[inside].mean() - sizes[~inside].mean()
    scatter = math.sqrt((sizes[inside].var() * inside.sum() + sizes[~inside].var() * (~inside).sum()) / len(sizes))
    error = scatter * math.sqrt(1 / inside.sum() + 1 / (~inside).sum())
    # New units move the large amounts too, which a batch of small fees does not.
    top = np.quantile(sizes[inside], 0.9) - np.quantile(sizes[~inside], 0.9)
    if column.endswith("_change") and not _opening_reserves_differ(
        sample.entries["claim"][filled], sizes, inside, step
    ):
        return
    if abs(step) > max(math.log(6), (6 if abs(step) > math.log(UNITS) else 9) * error) and top / step > 0.6:
        text = f"amounts of {column} {span} are about {times(math.exp(step))} the others"
        yield Anomaly("period_out_of_scale" if abs(step) > math.log(UNITS) else "odd_amounts", text, sample.segment)


def _opening_reserves_differ(claim: np.ndarray, sizes: Floats, inside: np.ndarray, step: float) -> bool:
    """A review of every open claim fills a month with small changes. New units show in new claims' reserves too."""
    opens = np.append(True, np.diff(claim) != 0)
    if not (opens & inside).any() or not (opens & ~inside).any():
        return step > 0
    return bool((np.median(sizes[opens & inside]) - np.median(sizes[opens & ~inside])) * step > 0.6 * step**2)
