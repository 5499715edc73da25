"""The latest years' premium, loss ratios and payout, on the selected ultimates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from reserveflow.analyses.known.close import Close, Known, Unknown, months_of
from reserveflow.analyses.known.reserves import require_paid, selected_losses
from reserveflow.errors import CannotFit
from reserveflow.periods import exposed_months, month_end, month_of
from reserveflow.premium.origins import single_origins
from reserveflow.tables.data import EXPOSURE, TRIANGLES
from reserveflow.tables.loss import LOSS_CASH_FLOWS, LOSS_PRIOR_YEARS
from reserveflow.tables.net import NET_RESERVES, NET_TRIANGLES
from reserveflow.tables.premium import PREMIUM_LEVELS, UNEARNED_PREMIUM
from reserveflow.tables.standards import SEGMENT_EXPENSES
from reserveflow.triangles.build import on_origin_basis

KEY = ["segment", "origin"]
PREMIUMS = ["earned_premium", "ceded_premium"]
LEVELS = ["on_level", "law_factor", "premium_level", "loss_level"]


def _origins(close: Close) -> pd.DataFrame:
    """By segment and origin: the ultimate loss and DCC after recoveries, the premium, and the factors to today.

    `ceded` leaves out adverse development covers, which say nothing of new business.
    """
    ultimate = selected_losses(close).groupby(KEY)["ultimate"].sum().to_frame().assign(recoveries=0.0, ceded=0.0)
    if (cells := close.rows(NET_TRIANGLES)) is not None:
        to_date = cells.sort_values("age_months").groupby([*KEY, "kind"])[["recoveries", "ceded_paid"]].last()
        ultimate = ultimate.add(to_date.groupby(KEY).sum().rename(columns={"ceded_paid": "ceded"}), fill_value=0)
    if (bridge := close.rows(NET_RESERVES)) is not None:
        bridge = bridge.query("kind != 'ulae'").eval("ceded = ceded - retroactive")
        ultimate = ultimate.add(bridge.groupby(KEY)[["recoveries", "ceded"]].sum(), fill_value=0)
    if (exposure := close.rows(EXPOSURE)) is None:
        raise Unknown("it has no premium, which comes from the `exposure` table")
    rows = single_origins(ultimate.reset_index(), close.rows(LOSS_PRIOR_YEARS))
    rows = rows.merge(exposure.reindex(columns=[*KEY, *PREMIUMS]), "left", KEY)
    levels = close.rows(PREMIUM_LEVELS)
    rows = (
        rows.assign(**dict.fromkeys(LEVELS, 1.0)) if levels is None else rows.merge(levels[KEY + LEVELS], "left", KEY)
    )
    rows = rows.astype(dict.fromkeys(PREMIUMS, float)).fillna(dict.fromkeys(LEVELS, 1.0))
    rows["ultimate"] -= rows["recoveries"]
    in_proportion = rows["earned_premium"] * (rows["ceded"] / rows["ultimate"]).clip(0, 1)
    rows["ultimate"] -= close.net * rows["ceded"]
    rows["ceded_premium"] = rows["ceded_premium"].mask(rows["ceded_premium"].isna() & (rows["ceded"].abs() < 0.5), 0.0)
    return rows.assign(
        premium=rows["earned_premium"] - (rows["ceded_premium"].fillna(in_proportion) if close.net else 0)
    )


def cessions(close: Close) -> tuple[bool, str]:
    """Whether the latest years are reinsured, and the first segment and origin that lacks its ceded premium."""
    try:
        rows = _priced(close)
    except CannotFit:
        return False, ""
    lacking = rows[rows["ceded_premium"].isna()]
    return (rows["ceded_premium"] != 0).any(), next((f"{s} in {o}" for s, o in lacking[KEY].to_numpy()), "")


def retained_share(close: Close) -> float:
    rows = _priced(replace(close, net=False))
    return float(1 - rows["ceded"].sum() / rows["ultimate"].sum())


def _basis(close: Close) -> str:
    return "net of reinsurance" if close.net else "before reinsurance"


def _priced(close: Close) -> pd.DataFrame:
    rows = close.recent(_origins(close)).query("premium > 0")
    if rows.empty:
        raise Unknown(f"it has no premium in the latest {close.years} years")
    return rows


def loss_ratio(close: Close) -> Known[tuple[float, ...]]:
    rows = _priced(close)
    ratio = (rows["ultimate"] * rows["loss_level"]).sum() / (rows["premium"] * rows["premium_level"]).sum()
    level = "at today's rates and costs" if (rows[LEVELS] != 1).any(axis=None) else "not trended or put on level"
    basis = f"Selected ultimate loss and DCC ÷ earned premium, {_basis(close)}, for {close.span(rows)}; {level}."
    return Known((float(ratio),), basis)


def future_loss_ratio(close: Close, trend: float | None) -> Known[tuple[float, ...]]:
    """That of the next year's policies, whose average accident is a year from now. `trend` replaces the book's."""
    rows, calendar = _priced(close), close.calendar
    start = months_of(rows["origin"])
    exposed = np.array([exposed_months(calendar.of(each).period) for each in rows["segment"]])
    years = (calendar.month + 13 - (start + np.minimum(start + exposed, calendar.month + 1)) / 2) / 12
    own = [close.premium[each] if close.premium else None for each in rows["segment"]]
    trends = np.array([(each.loss_trend, each.premium_trend) if each else (0.0, 0.0) for each in own])
    losses = rows["ultimate"] * rows["law_factor"] * (1 + (trends[:, 0] if trend is None else trend)) ** years
    premium = rows["premium"] * rows["on_level"] * (1 + trends[:, 1]) ** years
    rates = "at today's rates" if (rows["on_level"] != 1).any() else "with no rate changes"
    trended = "trended to next year's policies" if trend or trends.any() else "with no trend"
    basis = f"Selected ultimate loss and DCC ÷ earned premium for {close.span(rows)}, {rates} and {trended}."
    return Known((float(losses.sum() / premium.sum()),), basis)


def whole_years(close: Close) -> pd.DataFrame:
    """Ultimate and premium by year, for the years that are over and in which all losses have their premium."""
    rows, calendar = _origins(close), close.calendar
    start = np.array([calendar.period_start(month_of(each), 12) for each in rows["origin"]])
    rows = rows.assign(year=(start + 11) // 12, unpriced=(rows["ultimate"] > 0) & ~(rows["premium"] > 0))
    years = rows[start + 11 <= calendar.month].groupby("year")[["ultimate", "premium", "unpriced"]].sum()
    return years.query("premium > 0 and unpriced == 0")


def next_premium(close: Close, growth: float = 0.0) -> Known[tuple[float, ...]]:
    rows, now = _origins(close), close.calendar
    before = replace(now, as_of=month_end(now.month - 12))
    shares = [(before.of(s).exposure_share(o), now.of(s).exposure_share(o)) for s, o in rows[KEY].to_numpy()]
    rows = rows.assign(part=[1 - max(then, 0) / today if today > 0 else 0.0 for then, today in shares]).query(
        "part > 0"
    )
    if len(lacking := rows.query("ultimate > 0 and premium != premium")):
        raise Unknown(f"it has no premium for {lacking['segment'].iloc[0]} in {lacking['origin'].iloc[0]}")
    earned = (rows["premium"] * rows["part"]).groupby(rows["segment"]).sum()
    months = (now.month + 1 - months_of(rows.groupby("segment")["origin"].min())).clip(max=12)
    basis = f"The premium earned in the last twelve months, {_basis(close)}"
    basis += ", with a year's growth." if growth else "."
    basis += " A younger segment's is scaled up to a year." if (months < 12).any() else ""
    return Known((float((earned * 12 / months).sum() * (1 + growth)),), basis)


def unearned_premium(close: Close) -> Known[float]:
    if (rows := close.rows(UNEARNED_PREMIUM)) is None:
        raise Unknown("it has no `premiums` table, so this is the unearned share of a year's premium")
    latest = rows[rows["origin"] == close.calendar.origin_of(close.calendar.as_of)]
    if not close.net:
        return Known(float(latest["unearned"].sum()), "The run's unearned premium.")
    (net,), (gross,) = next_premium(close).value, next_premium(replace(close, net=False)).value
    share = net / gross if gross else 1.0
    return Known(float(latest["unearned"].sum() * share), f"The run's unearned premium, of which {share:.1%} is kept.")


def to_premium(close: Close, known: Known[float]) -> Known[float]:
    (premium,) = next_premium(close).value
    if premium <= 0:
        raise Unknown("it has earned no premium in the last twelve months")
    return Known(
        known.value / premium, f"{known.basis} Divided by the last twelve months' earned premium, {_basis(close)}."
    )


def ulae_ratio(close: Close) -> Known[float]:
    """Paid ULAE over earned premium, in the recent origin periods whose expenses are all there."""
    paid, calendar = close.rows(SEGMENT_EXPENSES), close.calendar
    if paid is None:
        raise Unknown("it has no paid ULAE, so the other ratios must include claim handling")
    paid = paid.assign(origin=paid["period"].map(calendar.origin_of))
    rows = _priced(close).join(paid.groupby(KEY)[["paid_ulae", "period_months"]].sum(), on=KEY, how="inner")
    rows = rows[rows["period_months"] == rows["origin"].map(calendar.age).clip(upper=calendar.origin_months)]
    if rows.empty:
        raise Unknown("its paid ULAE and its premium share no whole period")
    ratio = rows["paid_ulae"].sum() / rows["premium"].sum()
    return Known(float(ratio), f"Paid ULAE ÷ earned premium, {_basis(close)}, from {rows['origin'].min()}.")


def payout(close: Close) -> Known[tuple[float, ...]]:
    """The share of an accident year paid in each year: recent origins' payments, past and as selected."""
    require_paid(close)
    calendar, months = close.calendar, close.calendar.origin_months
    losses = single_origins(selected_losses(close), close.rows(LOSS_PRIOR_YEARS))
    losses = losses[losses["ultimate"] != 0]
    over = np.array([calendar.of(s).exposure_share(o) == 1 for s, o in losses[KEY].to_numpy()], dtype=bool)
    losses = losses[over] if over.any() else losses
    losses = losses[months_of(losses["origin"]) > months_of(losses["origin"]).max(initial=0) - 12 * close.years]

    cells = on_origin_basis(close.rows(TRIANGLES), calendar).sort_values("age_months")
    past = dict(list(cells[cells["measure"].isin(["paid", "dcc_paid"])].groupby([*KEY, "measure"])))
    flows = close.rows(LOSS_CASH_FLOWS)
    future = {} if flows is None else dict(list(flows.sort_values("period_end").groupby([*KEY, "estimate"])))
    # An accident year of shorter origins is those origins at their several ages.
    ages = 12 * np.arange(1, 101)[:, None] - np.arange(0, 12, months)
    paid = np.zeros(len(ages))
    for row in losses.itertuples():
        x, y = [0.0], [0.0]
        if (seen := past.get((row.segment, row.origin, "paid" if row.kind == "loss" else "dcc_paid"))) is not None:
            x, y = [0.0, *seen["age_months"]], [0.0, *seen["value"]]
        if (ahead := future.get((row.segment, row.origin, row.estimate))) is not None:
            x += list(months_of(ahead["period_end"]) - month_of(row.origin) + 1)
            y += list(y[-1] + ahead["payment"].cumsum())
        delay = (exposed_months(calendar.of(row.segment).period) - months) / 2  # a policy year's accidents are later
        paid += np.interp(ages + delay, x, y).mean(axis=1)
    if paid[-1] <= 0:
        raise CannotFit("its recent origins have no payments to take a payout from")
    shares = np.diff(np.maximum.accumulate((paid / paid[-1]).clip(0, 1)), prepend=0.0)
    shares = shares[: np.flatnonzero(shares > 1e-9)[-1] + 1]
    basis = f"Loss and DCC of {close.span(losses)}: what has been paid, and then the selected cash flows."
    return Known(tuple(shares / shares.sum()), basis)


def run_off(close: Close) -> Known[tuple[float, ...]]:
    shares = payout(close)
    return Known(tuple((1 - np.cumsum(shares.value)).round(12).clip(min=0)), shares.basis)
