"""Tells stronger case reserves from higher prices, and restates the triangles at today's level of each.

Both raise the average case reserve. Only prices raise what claims settle for.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reserveflow.loss.claims.detail import ClaimDetail
from reserveflow.loss.claims.steps import Levels
from reserveflow.loss.default import shifts
from reserveflow.loss.default.history import History, column_means, slopes
from reserveflow.loss.default.shifts import Shift
from reserveflow.loss.default.timing import HALF_CREDIBLE, Settlement
from reserveflow.triangles.triangle import Floats

# Beforehand: the chance of a shift, its standard deviation over two years, and the yearly drift of a steady book.
CASE_CHANCE, CASE_SIZE, CASE_DRIFT = 0.3, 0.3, 0.01
PRICE_CHANCE, PRICE_SIZE, PRICE_DRIFT = 0.25, 0.14, 0.01
ORIGIN_DRIFT = 0.04
USUAL_TREND, TREND_SPREAD = 0.04, 0.1
NEW_CLAIMS_FIRST = 0.15  # a change in case reserving reaches new claims at once, and older ones as they are reviewed
PAID_BEFORE_CLOSING = 0.25  # years, on average

Terms = list[tuple[Floats | float, Floats]]  # so many times a level at such times


@dataclass(frozen=True, eq=False)
class Signal:
    """A triangle of averages, and how their logs move with case adequacy and with prices.

    `progress` says how far the claims behind each average had got, which moves it too. An average of amounts
    `is_level`: it also follows the trend and each origin's own size of claim, which cancel from a ratio.
    """

    averages: Floats
    claims: Floats
    spread: float
    adequacy: Terms
    prices: Terms
    progress: Floats
    is_level: bool = True


def price_shifts(history: History, detail: ClaimDetail | None, settled: Settlement | None) -> tuple[Shift, Shift]:
    """Those of case adequacy and of prices, beyond their steady trend."""
    kinds = shifts.ramps(history, 9, CASE_SIZE, 0.5), shifts.ramps(history, 4, PRICE_SIZE, 1)
    progress = settled.progress if settled else np.ones(history.ends.shape) * history.ages
    signals = list(_of_claims(history, detail, progress) if detail else _of_totals(history, settled, progress))
    origins = np.broadcast_to(history.starts[:, :1] - history.starts[-1, 0], progress.shape)
    # Closings that moved no payments make the average case reserve mean little.
    doubt = 0.25 + (2 * (1 - settled.real) if settled else 0)
    products = []
    for place, signal in enumerate(signals):
        logs = np.log(signal.averages) - USUAL_TREND * history.ends * signal.is_level
        claims = np.where(shifts.usable(history, logs + signal.progress, signal.claims), signal.claims, 0.0)
        usual = column_means(signal.progress, claims)
        ahead = (signal.progress - usual) * claims / (claims + HALF_CREDIBLE)
        expected = ahead * slopes(column_means(logs, claims), usual, -1, 2) * signal.is_level
        own = np.zeros((*claims.shape, len(signals), 2))
        own[:, :, place] = np.stack([0.4 * expected, doubt * ahead], axis=-1)
        columns = [
            own.reshape(*claims.shape, -1),
            TREND_SPREAD * history.ends[..., None] * signal.is_level,
            shifts.drift(origins, ORIGIN_DRIFT * signal.is_level),
        ]
        terms = [[(0.0, history.ends), *each] for each in (signal.adequacy, signal.prices)]
        for each, step in zip(terms, (CASE_DRIFT, PRICE_DRIFT), strict=True):
            columns.append(np.sum([_times(times) * shifts.drift(years, step) for times, years in each], axis=0))
        for each, kind in zip(terms, kinds, strict=True):
            columns.append(np.sum([_times(times) * kind.at(years) for times, years in each], axis=0))
        products.append(shifts.cross_products(history, logs - expected, claims, signal.spread, columns))
    found = shifts.posterior(np.sum(products, axis=0), [len(k.sizes) for k in kinds], [CASE_CHANCE, PRICE_CHANCE])
    return shifts.shift(kinds[0], *found[0]), shifts.shift(kinds[1], *found[1])


def _times(times: Floats | float) -> Floats:
    return np.asarray(times)[..., None]


def _reach(ages: Floats) -> Floats:
    """How far a change in case reserving has got at each age, against the older ages."""
    return 1 + NEW_CLAIMS_FIRST * 0.5 ** (np.maximum(ages, 12) / 12 - 1)


def _of_claims(history: History, detail: ClaimDetail, progress: Floats) -> Iterator[Signal]:
    start, middle, end = history.starts, history.middles, history.ends
    step, length = np.diff(progress, prepend=0), np.minimum(end - start, 1)
    case, cost, revision, closing = detail.case, detail.cost, detail.revision, detail.settlement
    now, before = _reach(history.ages), _reach(history.ages - 12 * (end - start)[0])
    # Diagonals less than a year apart hold much the same open claims.
    yield Signal(case.amount, case.claims * length, 3, [(now, end)], [(1, end)], np.log(progress))
    yield Signal(cost.amount, cost.claims, 3, [], [(1, middle - PAID_BEFORE_CLOSING)], np.log(progress - step / 2))
    held = detail.still_held
    terms: tuple[Terms, Terms] = [(held * now, end), (-before, start)], [(held, end), (-1, start), (1 - held, middle)]
    yield Signal(revision.amount, revision.claims, 0.4, *terms, np.log(step), False)
    yield Signal(
        closing.amount, closing.claims, 0.8, [(-before, start)], [(1, middle), (-1, start)], np.log(step), False
    )


def _of_totals(history: History, settled: Settlement | None, progress: Floats) -> Iterator[Signal]:
    values, end = history.values, history.ends
    if settled:
        still_open, closing = values["reported"] - values["closed"], np.diff(values["closed"], prepend=0)
        paid, volume = settled.restated.values["paid"], history.ultimate_claims
    else:  # open claims alone, as in Berquist and Sherman's example; their number is each origin's volume
        still_open, paid = values["open"], values["paid"]
        closing, usual = (-np.diff(still_open, prepend=0)).clip(0), column_means(still_open, np.isfinite(still_open))
        volume = np.nansum(still_open, axis=1) / np.nansum(usual * np.isfinite(still_open), axis=1)
    if "incurred" in values:
        average = (values["incurred"] - values["paid"]) / still_open
        claims = still_open * np.minimum(end - history.starts, 1)
        yield Signal(average, claims, 8, [(_reach(history.ages), end)], [(1, end)], np.log(progress))
    per_claim = np.diff(paid, prepend=0) / volume[:, None]
    yield Signal(per_claim, closing + still_open / 4, 8, [], [(1, history.middles)], np.zeros(end.shape))


def at_todays_prices(history: History, prices: Shift) -> History:
    """Past payments and case reserves as they would have been if the shock had come before them all."""
    paid = history.values["paid"]
    level = np.where(np.isnan(paid), 0.0, np.expm1(-prices.at(history.middles)))
    so_far = np.maximum.accumulate(np.where(np.isnan(paid), 0, np.arange(paid.shape[1])), axis=1)
    bridged = np.nan_to_num(np.take_along_axis(paid, so_far, axis=1))
    restated = {"paid": paid + np.cumsum(np.diff(bridged, prepend=0) * level, axis=1)}
    if "incurred" in history.values:
        restated["incurred"] = restated["paid"] + _case_today(history, prices)
    return history.restated(**restated)


def at_todays_adequacy(history: History, adequacy: Shift) -> History:
    """Berquist and Sherman's adjustment, with one index for all ages, so each origin keeps its own large claims."""
    return history.restated(incurred=history.values["paid"] + _case_today(history, adequacy, _reach(history.ages)))


def levels(adequacy: Shift, prices: Shift) -> Levels:
    ends = -np.arange(shifts.YEARS, dtype=float)
    return Levels(
        np.exp(-(1 + NEW_CLAIMS_FIRST / 2) * adequacy.at(ends) - prices.at(ends)), np.exp(-prices.at(ends - 0.5))
    )


def _case_today(history: History, level: Shift, reach: Floats | float = 1.0) -> Floats:
    return (history.values["incurred"] - history.values["paid"]) * np.exp(-reach * level.at(history.ends))
