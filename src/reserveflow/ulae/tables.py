"""A segment's ULAE results as the tables of a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from reserveflow.findings import remarks
from reserveflow.periods import Calendar
from reserveflow.tables.reserves import CASH_FLOWS, PERCENTILES, TOTALS
from reserveflow.tables.ulae import ULAE_ESTIMATES, ULAE_FIGURES, ULAE_RANGE_BASIS, ULAE_RESERVES, ULAE_UNCERTAINTY
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import Part, UlaeEstimate, period_ends
from reserveflow.ulae.reserving import UlaeReserves
from reserveflow.ulae.settings import SELECTED, UlaeSettings

LEVELS = np.r_[np.arange(1.0, 100.0), 99.5]
COMPONENTS = ("reported", "ibnr", "other_ao")


def percentiles(estimate: UlaeEstimate) -> Floats | None:
    """At `LEVELS`, of the lognormal with the estimate's reserve as its mean and with its standard error."""
    if estimate.std_error is None or estimate.reserve < 0:
        return None
    variance = np.log1p((estimate.std_error / estimate.reserve) ** 2) if estimate.reserve else 0.0
    return np.asarray(estimate.reserve * np.exp(np.sqrt(variance) * ndtri(LEVELS / 100) - variance / 2))


def _columns(estimate: UlaeEstimate, calendar: Calendar) -> dict[str, Mapping[str, Any]]:
    """One estimate's tables, each as its columns."""
    reserves: dict[Part, float] = {}
    for part, amount in estimate.parts.items():
        named = part._replace(origin_basis=calendar.origin_basis) if part.origin_basis == "accident" else part
        reserves[named] = reserves.get(named, 0.0) + amount
    parts = sorted(reserves, key=lambda part: (COMPONENTS.index(part.component), part.origin_basis, part.origin))
    periods = len(estimate.payments)
    tables: dict[str, Mapping[str, Any]] = {
        ULAE_RESERVES: {
            "component": [part.component for part in parts],
            "origin": [part.origin for part in parts],
            "origin_basis": [part.origin_basis for part in parts],
            "reserve": [reserves[part] for part in parts],
        },
        TOTALS: {
            "reserve": [estimate.reserve],
            "std_error": [np.nan if estimate.std_error is None else estimate.std_error],
            "one_year_std_error": [np.nan],
        },
        CASH_FLOWS: {
            "period_end": period_ends(calendar.month, estimate.period_months, periods),
            "payment": estimate.payments,
        },
        ULAE_UNCERTAINTY: {
            "source": list(estimate.variances),
            "std_error": np.sqrt(list(estimate.variances.values())),
        },
        ULAE_FIGURES: {
            "figure": list(estimate.figures),
            "value": [float(each) for each in estimate.figures.values()],
        },
    }
    if (at_levels := percentiles(estimate)) is not None:
        tables[PERCENTILES] = {"level": LEVELS, "reserve": at_levels}
    for name, frame in estimate.tables.items():
        if not name.startswith("_"):
            tables[name] = {column: values.to_numpy() for column, values in frame.items()}
    return tables


def _stacked(segment: str, name: str, by_estimate: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    lengths = {estimate: len(next(iter(columns.values()))) for estimate, columns in by_estimate.items()}
    filled = [columns for estimate, columns in by_estimate.items() if lengths[estimate]]
    if not filled:
        return {}
    keys = {"segment": segment} | ({} if name.startswith("ulae_") else {"kind": "ulae"})
    values = {column: np.concatenate([columns[column] for columns in filled]) for column in filled[0]}
    estimates = np.repeat(np.array(list(lengths), object), list(lengths.values()))
    return {key: [value] * len(estimates) for key, value in keys.items()} | {"estimate": estimates, **values}


def _estimates(segment: str, reserves: UlaeReserves, settings: UlaeSettings) -> dict[str, Any]:
    rows = []
    for name, options in reserves.options.items():
        estimate = reserves.estimates.get(name)
        rows.append(
            {
                "segment": segment,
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
        )
    return {column: [row[column] for row in rows] for column in rows[0]}


def ulae_tables(
    segment: str, reserves: UlaeReserves, settings: UlaeSettings, calendar: Calendar
) -> dict[str, Mapping[str, Any]]:
    """Every table's columns."""
    gathered: dict[str, dict[str, Mapping[str, Any]]] = {}
    for estimate_name, estimate in reserves.estimates.items():
        for name, columns in _columns(estimate, calendar).items():
            gathered.setdefault(name, {})[estimate_name] = columns
    tables: dict[str, Mapping[str, Any]] = {name: _stacked(segment, name, each) for name, each in gathered.items()}
    if reserves.estimates:
        tables[ULAE_ESTIMATES] = _estimates(segment, reserves, settings)
    if (selected := reserves.estimates.get(SELECTED)) and selected.range_basis:
        tables[ULAE_RANGE_BASIS] = {"segment": [segment], "basis": [selected.range_basis]}

    # Budgets and prices follow the run-off that carries the most weight.
    run_offs = [
        name for name in reserves.estimates if name != SELECTED and reserves.options[name].method == "standard_cost"
    ]
    if run_offs:
        main = reserves.estimates[max(run_offs, key=lambda name: reserves.weights.get(name, 0.0))]
        tables |= {name: frame.assign(segment=segment) for name, frame in main.tables.items() if name.startswith("_")}
    return tables | remarks(replace(remark, segment=segment) for remark in reserves.remarks)
