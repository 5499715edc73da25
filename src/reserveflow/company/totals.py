"""The company's totals, their ranges and the risk margin, from the segments' selected reserves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from reserveflow.company.aggregation import (
    LEVELS,
    Reserve,
    correlations,
    in_order_of_size,
    scores_by_kind,
    simulated_sum,
    sum_percentiles,
)
from reserveflow.company.settings import CompanySettings
from reserveflow.findings import Tables
from reserveflow.tables.reserves import (
    COMPANY_COMBINED,
    COMPANY_COMBINED_PERCENTILES,
    COMPANY_PERCENTILES,
    COMPANY_TOTALS,
    RISK_MARGINS,
)
from reserveflow.triangles.triangle import Floats

SELECTIONS = ("selected", "selected_dcc")


def selections(table: pd.DataFrame) -> pd.DataFrame:
    """A table's selected rows. Defense and cost containment, a loss estimate in a segment, is a kind of its own."""
    rows = table[table["estimate"].isin(SELECTIONS)]
    return rows.assign(kind=rows["kind"].mask(rows["estimate"] == "selected_dcc", "dcc"))


def selected_reserves(totals: pd.DataFrame, percentiles: pd.DataFrame | None) -> dict[str, list[Reserve]]:
    """The `selected` rows of a run's `totals` and `percentiles`, by kind, in order of segment."""
    curves = {}
    if percentiles is not None:
        chosen = selections(percentiles).sort_values("level")
        levels, values = chosen["level"].to_numpy(float), chosen["reserve"].to_numpy(float)
        curves = {key: (levels[at], values[at]) for key, at in chosen.groupby(["kind", "segment"]).indices.items()}
    reserves: dict[str, list[Reserve]] = {}
    for row in selections(totals).sort_values(["kind", "segment"]).itertuples():
        reserve = Reserve(row.segment, row.reserve)
        if pd.notna(row.std_error):
            reserve = Reserve(row.segment, row.reserve, row.std_error, *curves.get((row.kind, row.segment), ()))
        reserves.setdefault(row.kind, []).append(reserve)
    return {kind: reserves[kind] for kind in ("loss", "dcc", "ulae") if kind in reserves}


def company_totals(
    reserves: dict[str, list[Reserve]],
    settings: CompanySettings,
    discounted: dict[str, float] | None = None,
    *,
    combine: bool = True,
) -> Tables:
    """The company's tables. `discounted` is the present value of each kind's total, where it is known.

    Within a segment, any two of loss, DCC and ULAE have `ulae_correlation`. Across two segments, they have that
    times the correlation of the segments.
    """
    segments = in_order_of_size(reserves)
    row_of = {name: index for index, name in enumerate(segments)}
    matrix = correlations(segments, settings)
    link = settings.ulae_correlation

    totals, curves, margins = [], [], []
    errors, outcomes = {}, {}
    for kind, scores in scores_by_kind(segments, settings, reserves):
        parts = reserves[kind]
        rows = [row_of[part.segment] for part in parts]
        errors[kind] = np.zeros(len(segments))
        errors[kind][rows] = [part.std_error or 0.0 for part in parts]
        covariances = errors[kind] * (matrix * errors[kind]).sum(axis=1)
        outcomes[kind] = simulated_sum(parts, [scores[row] for row in rows])
        total, curve = _total(kind, parts, covariances.sum(), outcomes[kind], settings)
        totals.append(total | {"discounted_reserve": (discounted or {}).get(kind, np.nan)})
        curves.append(curve)
        shares = covariances[rows] / (covariances.sum() or 1.0)
        margins.append(_risk_margins(kind, parts, shares * total["risk_margin"], settings))
    tables: Tables = {
        COMPANY_TOTALS: pd.DataFrame(totals),
        COMPANY_PERCENTILES: pd.concat(curves, ignore_index=True),
        RISK_MARGINS: pd.concat(margins, ignore_index=True),
    }
    if combine and len(reserves) > 1:
        together = np.sum(list(errors.values()), axis=0)
        products = link * np.outer(together, together) + (1 - link) * sum(np.outer(e, e) for e in errors.values())
        everything = [part for parts in reserves.values() for part in parts]
        outcome = np.sum(list(outcomes.values()), axis=0)
        total, curve = _total("loss_and_ulae", everything, (matrix * products).sum(), outcome, settings)
        total |= {"discounted_reserve": sum(each["discounted_reserve"] for each in totals), "ulae_correlation": link}
        tables |= {COMPANY_COMBINED: pd.DataFrame([total]), COMPANY_COMBINED_PERCENTILES: curve}
    return tables


def _total(
    kind: str, parts: Sequence[Reserve], variance: float, outcomes: Floats, settings: CompanySettings
) -> tuple[dict[str, Any], pd.DataFrame]:
    amount = float(sum(part.amount for part in parts))
    ranged = any(part.std_error is not None for part in parts)
    *curve, margin_point = sum_percentiles(parts, outcomes, np.append(LEVELS, settings.risk_margin_percentile))
    total = {
        "kind": kind,
        "segments": len({part.segment for part in parts}),
        "segments_without_range": len({part.segment for part in parts if part.std_error is None or part.borrowed}),
        "reserve": amount,
        "std_error": np.sqrt(max(variance, 0.0)) if ranged else np.nan,
        "correlation": float(settings.correlation),
        "risk_margin_percentile": float(settings.risk_margin_percentile),
        "risk_margin": margin_point - amount if ranged else np.nan,
        "undiversified_risk_margin": np.nansum(_standalone(parts, settings)) if ranged else np.nan,
    }
    percentiles = pd.DataFrame({"kind": kind, "level": LEVELS, "reserve": curve})
    return total, percentiles if ranged else percentiles.iloc[:0]


def _standalone(parts: Sequence[Reserve], settings: CompanySettings) -> Floats:
    score = ndtri(np.array([settings.risk_margin_percentile / 100]))
    return np.array([np.nan if part.std_error is None else part.at(score)[0] - part.amount for part in parts])


def _risk_margins(kind: str, parts: Sequence[Reserve], allocated: Floats, settings: CompanySettings) -> pd.DataFrame:
    """Each segment's own margin, and its part of the company's: in proportion to its covariance with the total."""
    standalone = _standalone(parts, settings)
    return pd.DataFrame(
        {
            "segment": [part.segment for part in parts],
            "kind": kind,
            "reserve": np.array([part.amount for part in parts], dtype=float),
            "std_error": np.array([part.std_error for part in parts], dtype=float),
            "risk_margin_percentile": float(settings.risk_margin_percentile),
            "standalone_risk_margin": standalone,
            "risk_margin": np.where(np.isnan(standalone), np.nan, allocated),
        }
    )
