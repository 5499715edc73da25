"""The margin over each selected reserve, and its movement since the prior run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.booking.settings import MARGIN_KEYS, Booking
from reserveflow.company.aggregation import Reserve
from reserveflow.company.settings import CompanySettings
from reserveflow.company.totals import company_totals
from reserveflow.findings import Finding, Note, misstatement
from reserveflow.standards.cents import apportion, to_cents
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.reserves import COMPANY_COMBINED, COMPANY_TOTALS, RISK_MARGINS
from reserveflow.wording import listed

CELL = ["segment", "kind"]
TYPED, CARRIED, NONE = "typed", "carried", "none"
RULE = ["source", "basis", "scope"]
LARGE = 0.25  # of the reserve


@dataclass(frozen=True)
class Ranges:
    """The selected reserves by kind, with their percentiles, and how they add up."""

    reserves: Mapping[str, list[Reserve]]
    company: CompanySettings

    def to_percentile(self, cells: pd.DataFrame, level: float) -> tuple[float, np.ndarray] | None:
        """What takes these reserves together to a percentile, and each one's share of their variance."""
        keys = list(zip(cells["segment"], cells["kind"], strict=True))
        own = {kind: [r for r in parts if (r.segment, kind) in keys] for kind, parts in self.reserves.items()}
        own = {kind: parts for kind, parts in own.items() if parts}
        if not any(part.std_error for parts in own.values() for part in parts):
            return None
        tables = company_totals(own, self.company.model_copy(update={"risk_margin_percentile": level}))
        shares = tables[RISK_MARGINS].set_index(CELL)["risk_margin"].reindex(keys).abs().fillna(0.0)
        return tables.get(COMPANY_COMBINED, tables[COMPANY_TOTALS])["risk_margin"].iloc[0], shares.to_numpy()


def margin_table(
    selected: pd.DataFrame, booking: Booking, ranges: Ranges, prior: pd.DataFrame | None, as_of: date
) -> tuple[pd.DataFrame, list[Finding | Note]]:
    """`selected` has each segment and kind, with the margin and the reason of those that are typed for today.

    `prior` is the prior run's table.
    """
    before = {} if prior is None else {(row["segment"], row["kind"]): row for row in prior.to_dict("records")}
    today = selected.to_dict("records")
    rows = pd.DataFrame([row | _rule(row, booking, before.get((row["segment"], row["kind"])), as_of) for row in today])
    rows["margin"] = _amounts(rows.assign(margin=rows["margin"].astype(float)), ranges)
    remarks = list(_remarks(rows))
    rows = rows.fillna({"margin": 0.0, "ceded_margin": 0.0})
    for name in ("selected", "margin", "ceded_margin"):
        rows[name] = to_cents(rows[name]) / 100
    if prior is not None:
        rows = _with_movement(rows, prior, ranges)
    rows["booked"] = (rows["selected"] + rows["margin"]).round(2)
    return rows.reindex(columns=list(MARGINS.columns)), remarks


def _rule(row: dict, booking: Booking, was: dict | None, as_of: date) -> dict:
    """An amount typed for today goes first, then the segment's key, then the company's, and last an earlier amount."""
    fixed = {"basis": np.nan, "scope": "segment"}
    if not np.isnan(row["margin"]):
        return fixed | {"source": TYPED, "set_at": as_of}
    for scope, keys in (("segment", booking.segments.get(row["segment"])), ("company", booking.company)):
        if keys and keys.rule:
            return dict(zip(RULE, (*keys.rule, scope), strict=True), reason=keys.reason, set_at=keys.set_at)
    earlier = [
        each
        for each in booking.company.amounts
        if (each.segment, each.kind) == (row["segment"], row["kind"]) and each.as_of < as_of
    ]
    if earlier and was and was["source"] in (TYPED, CARRIED):
        last = max(earlier, key=lambda each: each.as_of)
        kept = {name: was[name] for name in ("margin", "ceded_margin")}
        return fixed | kept | {"source": CARRIED, "reason": last.reason, "set_at": last.as_of}
    return fixed | {"source": NONE, "margin": 0.0, "set_at": None}


def _by_rule(rows: pd.DataFrame) -> Iterator[tuple[str, float, pd.DataFrame]]:
    """The reserves that share one key."""
    keyed = rows[rows["source"].isin(MARGIN_KEYS)]
    owner = keyed["segment"].where(keyed["scope"] == "segment", "")
    for (source, basis, _, _), own in keyed.groupby([*RULE, owner]):
        yield source, basis, own


def _amounts(rows: pd.DataFrame, ranges: Ranges) -> pd.Series:
    """NaN where a percentile has no range to go by."""
    margins = rows["margin"].copy()
    for source, basis, own in _by_rule(rows):
        sizes = own["selected"].clip(lower=0).to_numpy()
        if source == "margin":
            margins[own.index] = to_cents(basis * own["selected"]) / 100
        elif found := (basis, sizes) if source == "margin_amount" else ranges.to_percentile(own, basis):
            weights = next(each for each in (found[1], sizes, np.ones(len(own))) if each.sum() > 0)
            margins[own.index] = apportion(to_cents([found[0]]), np.zeros(len(own)), weights) / 100
        else:
            margins[own.index] = np.nan
    return margins


def _with_movement(rows: pd.DataFrame, prior: pd.DataFrame, ranges: Ranges) -> pd.DataFrame:
    """The prior run's rules are put to today's reserves, and whatever else has changed was decided."""
    gone = prior.loc[prior["margin"] != 0, CELL].merge(rows[CELL], how="left", indicator=True)
    gone = gone.loc[gone["_merge"] == "left_only", CELL].assign(source=NONE, scope="segment", reason="", set_at=None)
    if len(gone):
        rows = pd.concat([rows, gone.assign(selected=0.0, margin=0.0, ceded_margin=0.0)], ignore_index=True)
    as_before = rows[[*CELL, "selected"]].merge(prior[[*CELL, *RULE, "margin"]], how="left")
    opening = as_before["margin"].fillna(0.0)
    company_had = prior.loc[prior["scope"] == "company", RULE]
    if len(company_had):  # its rule would have covered a new segment too
        as_before.loc[as_before["source"].isna(), RULE] = company_had.iloc[0].tolist()
    unchanged = _amounts(as_before, ranges).fillna(opening)
    steps = {"opening": opening, "with_reserves": unchanged - opening, "by_decision": rows["margin"] - unchanged}
    return rows.assign(**{name: amounts.round(2) + 0.0 for name, amounts in steps.items()})


def _remarks(rows: pd.DataFrame) -> Iterator[Finding | Note]:
    for source, basis, own in _by_rule(rows):
        segment = own["segment"].iloc[0] if own["scope"].iloc[0] == "segment" else ""
        where = f"[{f'segments.{segment}.' * bool(segment)}booking] has {source} = {basis:,.10g}"
        margin, reserve = own["margin"].sum(skipna=False), own["selected"].sum()
        if np.isnan(margin):
            message = f"{where}, but the selected estimates of {listed(own['segment'].unique())} give no range."
            remedy = "Use margin or margin_amount, or select an estimate that has a range."
            yield misstatement("margin_not_set", f"{message} {remedy}", segment=segment)
        elif source != "percentile" and abs(margin) > LARGE * abs(reserve) + 0.01:
            message = f"{where}, which is {margin:,.0f} on a selected reserve of {reserve:,.0f}."
            remedy = "Write 4% as 0.04, and an amount in the units of the losses."
            yield misstatement("margin_out_of_scale", f"{message} {remedy}", segment=segment, at_stake=margin)
    for row in rows[(rows["source"] == CARRIED) & (rows["margin"] != 0)].itertuples():
        message = f"The {row.kind} margin of {row.margin:,.0f}, booked at {row.set_at}, stays until it is changed."
        yield Note("assumed", "booking", message, row.segment)
