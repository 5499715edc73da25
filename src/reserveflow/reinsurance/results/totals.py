"""Totals by segment and for the company, with their ranges and present values."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from reserveflow.company.aggregation import LEVELS
from reserveflow.company.completeness import Lacking
from reserveflow.company.discounting import discounted_reserves
from reserveflow.company.settings import CompanySettings
from reserveflow.findings import Tables
from reserveflow.periods import Calendar
from reserveflow.reinsurance.ranges import GrossDraws, Key, StatedRange, spread_like
from reserveflow.tables import net
from reserveflow.triangles.triangle import Floats

BASES = ["gross", "recoveries", "ceded", "net"]
ALL, COMPANY = "all", ""


def total_tables(
    bridge: Tables,
    draws: GrossDraws,
    deviations: Mapping[Key, Floats],
    company: Mapping[str, StatedRange],
    lacking: Lacking,
    settings: CompanySettings,
    calendar: Calendar,
) -> Tables:
    """`deviations` are `BASES` and retroactive × draws. `company` holds the gross ranges that the run states."""
    means = bridge[net.NET_RESERVES].groupby(["segment", "kind"], sort=False)[[*BASES, "retroactive"]].sum()
    values = _present_values(means[BASES], bridge.get(net.NET_CASH_FLOWS), settings, calendar)
    parts: dict[Key, list[Key]] = defaultdict(list)
    for segment, kind in means.index:
        parts[segment, kind].append((segment, kind))
    for segment, kind in means.index:
        for whole in ((segment, ALL), (COMPANY, kind), (COMPANY, ALL)):
            parts[whole].append((segment, kind))
    for kind, segments in lacking.items():
        for whole in ((COMPANY, kind), (COMPANY, ALL), *((segment, ALL) for segment in segments)):
            parts.pop(whole, None)

    totals, curves = [], []
    amounts, present = (dict(zip(means.index, each.to_numpy(), strict=True)) for each in (means, values))
    for (segment, kind), keys in sorted(parts.items(), key=lambda part: (part[0][0], part[0][1] == ALL)):
        reserve, errors = np.sum([amounts[key] for key in keys], axis=0), np.full(len(BASES), np.nan)
        ranged = [draws.reserves[key] for key in keys if key in draws.reserves and draws.reserves[key].std_error]
        if ranged:
            outcomes = reserve[:, None] + np.sum([deviations[key] for key in keys if key in deviations], axis=0)
            stated = company.get(kind) if segment == COMPANY else None
            if len(ranged) == 1 and not stated:
                shifted = ranged[0].at(ndtri(LEVELS / 100)) + reserve[0] - ranged[0].amount
                stated = StatedRange(ranged[0].std_error or 0.0, shifted)
            spreads = {name: spread_like(outcomes[at], outcomes[0], stated) for at, name in enumerate(BASES)}
            errors = np.array([each.std_error for each in spreads.values()])
            figures = {name: spreads[name].percentiles for name in ("gross", "ceded", "net")}
            figures["net_before_retroactive"] = spread_like(outcomes[3] + outcomes[4], outcomes[0], stated).percentiles
            curves.append(pd.DataFrame({"segment": segment, "kind": kind, "level": LEVELS, **figures}))
        discounted = np.sum([present[key] for key in keys], axis=0)
        totals += [(segment, kind, *row) for row in zip(BASES, reserve[:-1], errors, discounted, strict=True)]
    tables = _split(pd.DataFrame(totals, columns=list(net.NET_TOTALS.columns)), net.NET_TOTALS, net.COMPANY_NET_TOTALS)
    return tables | (_split(pd.concat(curves), net.NET_PERCENTILES, net.COMPANY_NET_PERCENTILES) if curves else {})


def _split(rows: pd.DataFrame, segments: str, company: str) -> Tables:
    whole = rows["segment"] == COMPANY
    return {segments: rows[~whole], company: rows[whole].drop(columns="segment")}


def _present_values(
    means: pd.DataFrame, payments: pd.DataFrame | None, settings: CompanySettings, calendar: Calendar
) -> pd.DataFrame:
    rates = settings.yield_curve or settings.discount_rate
    if rates is None or payments is None:
        return means * np.nan
    key = ["segment", "kind"]
    totals = means.reset_index().melt(key, BASES, "estimate", "reserve")
    by_period = payments.groupby([*key, "period_end"], as_index=False)[BASES].sum()
    flows = by_period.melt([*key, "period_end"], BASES, "estimate", "payment")
    table, _ = discounted_reserves(totals, flows, calendar.as_of, rates)  # the gross total reports what is untimed
    return table.pivot(index=key, columns="estimate", values="discounted_reserve").loc[means.index, BASES]
