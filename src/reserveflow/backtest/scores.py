"""Scores of past estimates against what was paid afterwards."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from reserveflow.backtest.outcomes import PaidByMonth
from reserveflow.company.aggregation import Reserve
from reserveflow.periods import month_end, month_of
from reserveflow.triangles.triangle import Floats

FINAL_SHARE = 0.005  # an outcome is final when less than this is still to be paid
RANGES = (50, 75, 90)
_SCORES = np.linspace(-6, 6, 1201)


def emerged_by_origin(
    reserves: pd.DataFrame,
    cash_flows: pd.DataFrame,
    paid: Mapping[date, PaidByMonth],
    valued_at: date,
    period_months: int,
    to_age_months: int | None,
) -> list[dict[str, Any]]:
    """One estimate's expected and actual payments, for each origin up to its last period with a known outcome."""
    flows: dict[date, list[tuple[int, float]]] = {}
    for origin, end, payment in zip(*(cash_flows[c] for c in ("origin", "period_end", "payment")), strict=True):
        flows.setdefault(origin, []).append((month_of(end), payment))
    start, rows = month_of(valued_at), []
    for origin, paid_then in zip(reserves["origin"], reserves["paid"], strict=True):
        stop = month_of(origin) + to_age_months - 1 if to_age_months else np.inf
        known = paid.get(origin, {})
        months = [m for m in known if start < m <= stop and (m == stop or (m - start) % period_months == 0)]
        if not months or pd.isna(paid_then):
            continue
        last = max(months)
        expected = sum(payment for end, payment in flows.get(origin, []) if end <= last or last == stop)
        actual = known[last] - paid_then
        rows.append({"origin": origin, "through": month_end(last), "expected": float(expected), "actual": actual})
    return rows


def expected_through(cash_flows: pd.DataFrame, valued_at: date, month: int) -> float:
    """The payments expected up to a month, spread evenly within each period."""
    payments = cash_flows.groupby("period_end")["payment"].sum()
    ends = [month_of(valued_at), *map(month_of, payments.index)]
    return float(np.interp(month, ends, [0, *payments.cumsum()]))


def score(reserve: Reserve, expected: float, actual: float) -> dict[str, Any]:
    """Where the payments so far fall in the estimate's range, narrowed in proportion to the part that has emerged.

    Independent payments would narrow it only by the square root, but on Schedule P the years move together.
    """
    share = expected / reserve.amount if reserve.amount else 1.0
    scored = {
        "reserve": float(reserve.amount),
        "emerged_share": share,
        "final": abs(1 - share) < FINAL_SHARE,
        "expected": float(expected),
        "actual": float(actual),
        "error": (expected - actual) / abs(actual) if actual else np.nan,
        "low": np.nan,
        "high": np.nan,
        "percentile": np.nan,
    }
    if reserve.std_error and share:
        outcomes = expected + (reserve.at(_SCORES) - reserve.amount) * min(abs(share), 1.0)
        scored["low"], scored["high"] = np.interp([0.05, 0.95], ndtr(_SCORES), outcomes)
        scored["percentile"] = 100 * ndtr(np.interp(actual, outcomes, _SCORES))
    return scored


def ks_distance(percentiles: Floats) -> float:
    """The greatest gap, in points, between the outcomes' percentiles and an even spread (Kolmogorov-Smirnov)."""
    ordered, steps = np.sort(percentiles), np.linspace(0, 100, len(percentiles) + 1)
    return float(max((steps[1:] - ordered).max(), (ordered - steps[:-1]).max()))


def summarize(scores: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Bias, error and the share of outcomes inside each range, for each group of scores."""
    rows = []
    for key, group in scores.groupby(list(by)):
        miss, volume = group["expected"] - group["actual"], group["actual"].abs().sum() or np.nan
        # Expecting something where nothing came is an error without limit, not a case to leave out.
        errors = group["error"].abs().fillna(miss.abs().mask(miss != 0, np.inf))
        placed = group["percentile"].dropna().to_numpy()
        inside = {f"inside_{size}": np.mean(abs(placed - 50) <= size / 2) if len(placed) else np.nan for size in RANGES}
        rows.append(
            dict(zip(by, key, strict=True))
            | {"cases": len(group), "final_cases": int(group["final"].sum())}
            | {"bias": miss.sum() / volume, "weighted_error": miss.abs().sum() / volume}
            | {"median_error": errors.median() if np.isfinite(errors.median()) else np.nan}
            | {"cases_with_range": len(placed), **inside, "ks_distance": ks_distance(placed) if len(placed) else np.nan}
        )
    return pd.DataFrame(rows)
