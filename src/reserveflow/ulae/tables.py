"""A segment's ULAE results as the tables of a run."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from reserveflow.findings import Tables, remarks
from reserveflow.periods import Calendar
from reserveflow.tables.reserves import CASH_FLOWS, PERCENTILES, TOTALS
from reserveflow.tables.ulae import ULAE_ESTIMATES, ULAE_FIGURES, ULAE_RANGE_BASIS, ULAE_RESERVES, ULAE_UNCERTAINTY
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import Part, UlaeEstimate, period_ends
from reserveflow.ulae.reserving import UlaeReserves
from reserveflow.ulae.settings import SELECTED, UlaeSettings

LEVELS = np.r_[np.arange(1.0, 100.0), 99.5]
COMPONENTS = ("reported", "ibnr", "other_ao")
Row = dict[str, Any]


def percentiles(estimate: UlaeEstimate) -> Floats | None:
    """At `LEVELS`, of the lognormal with the estimate's reserve as its mean and with its standard error."""
    if estimate.std_error is None or estimate.reserve < 0:
        return None
    variance = np.log1p((estimate.std_error / estimate.reserve) ** 2) if estimate.reserve else 0.0
    return np.asarray(estimate.reserve * np.exp(np.sqrt(variance) * ndtri(LEVELS / 100) - variance / 2))


def _rows(estimate: UlaeEstimate, calendar: Calendar) -> dict[str, list[Row]]:
    """One estimate's tables."""
    reserves: dict[Part, float] = defaultdict(float)
    for part, amount in estimate.parts.items():
        reserves[part._replace(origin_basis=calendar.origin_basis) if part.origin_basis == "accident" else part] += (
            amount
        )
    parts = sorted(reserves, key=lambda part: (COMPONENTS.index(part.component), part.origin_basis, part.origin))
    ends = period_ends(calendar.month, estimate.period_months, len(estimate.payments))
    error = np.nan if estimate.std_error is None else estimate.std_error
    tables: dict[str, list[Row]] = {
        ULAE_RESERVES: [part._asdict() | {"reserve": reserves[part]} for part in parts],
        TOTALS: [{"reserve": estimate.reserve, "std_error": error, "one_year_std_error": np.nan}],
        CASH_FLOWS: [{"period_end": end, "payment": paid} for end, paid in zip(ends, estimate.payments, strict=True)],
        ULAE_UNCERTAINTY: [{"source": name, "std_error": np.sqrt(each)} for name, each in estimate.variances.items()],
        ULAE_FIGURES: [{"figure": name, "value": float(value)} for name, value in estimate.figures.items()],
    }
    if (at_levels := percentiles(estimate)) is not None:
        tables[PERCENTILES] = [{"level": level, "reserve": at} for level, at in zip(LEVELS, at_levels, strict=True)]
    return tables | {
        name: frame.to_dict("records") for name, frame in estimate.tables.items() if not name.startswith("_")
    }


def _about(name: str, reserves: UlaeReserves, settings: UlaeSettings) -> Row:
    estimate, options = reserves.estimates.get(name), reserves.options[name]
    return {
        "estimate": name,
        "method": options.method,
        "description": estimate.description if estimate else f"Not fitted: {reserves.failures[name]}.",
        "named": name in settings.estimates,
        "fitted": estimate is not None,
        "weight": reserves.weights.get(name, 0.0),
        "reason": options.reason,
        "selection_reason": reserves.reason,
        "range_basis": estimate.range_basis if estimate else "",
    }


def ulae_tables(segment: str, reserves: UlaeReserves, settings: UlaeSettings, calendar: Calendar) -> Tables:
    rows: dict[str, list[Row]] = defaultdict(list)
    for estimate_name, estimate in reserves.estimates.items():
        for name, own in _rows(estimate, calendar).items():
            kind = {} if name.startswith("ulae_") else {"kind": "ulae"}
            rows[name] += [kind | {"estimate": estimate_name} | row for row in own]
    if reserves.estimates:
        rows[ULAE_ESTIMATES] = [_about(name, reserves, settings) for name in reserves.options]
    if (selected := reserves.estimates.get(SELECTED)) and selected.range_basis:
        rows[ULAE_RANGE_BASIS] = [{"basis": selected.range_basis}]
    tables = {name: pd.DataFrame([{"segment": segment} | row for row in own]) for name, own in rows.items()}

    # Budgets and prices follow the run-off that carries the most weight.
    run_offs = [
        name for name in reserves.estimates if name != SELECTED and reserves.options[name].method == "standard_cost"
    ]
    if run_offs:
        main = reserves.estimates[max(run_offs, key=lambda name: reserves.weights.get(name, 0.0))]
        tables |= {name: frame.assign(segment=segment) for name, frame in main.tables.items() if name.startswith("_")}
    return tables | remarks(replace(remark, segment=segment) for remark in reserves.remarks)
