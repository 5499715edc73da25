"""From gross to net: by origin, at every past age and in every future period."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserveflow.findings import Finding, Tables
from reserveflow.periods import month_end
from reserveflow.reinsurance.diagonals import by_age, by_month, cell_months
from reserveflow.reinsurance.gross import KINDS, Gross
from reserveflow.reinsurance.programme import warning
from reserveflow.reinsurance.terms import quotient
from reserveflow.reinsurance.valuation import Ceded, GrossValuation
from reserveflow.tables import net
from reserveflow.tables.declaration import Table
from reserveflow.triangles.triangle import Floats, Triangle

_MEASURES = (("paid", "incurred"), ("dcc_paid", "dcc_incurred"))


def bridge_tables(
    valued: GrossValuation, ceded: Sequence[Ceded], ulae: pd.DataFrame, ulae_payments: pd.DataFrame
) -> Tables:
    """`ulae` is the selected ULAE reserve by segment and origin, and `ulae_payments` by segment and period."""
    gross, ends = valued.gross, {"period_end": valued.gross.period_ends}
    has_paid = np.array([valued.has("paid"), valued.has("dcc_paid")])
    parts: dict[Table, list[pd.DataFrame]] = {net.CEDED_RESERVES: [], net.CEDED_MOVEMENTS: [], net.CEDED_CASH_FLOWS: []}
    for each in ceded:
        held = (gross.held | (each.incurred[..., -1] != 0)) & each.covered
        about = {"treaty": each.name, "retroactive": each.retroactive}
        figures = {"paid": np.where(has_paid, each.paid[..., -1], np.nan), "case": each.case}
        figures |= {"ibnr": each.reserve - each.case, "reserve": each.reserve}
        parts[net.CEDED_RESERVES].append(_rows(gross, held, figures).assign(**about))
        paid, incurred = (np.diff(amounts, axis=2, prepend=0.0).round(6) for amounts in (each.paid, each.incurred))
        figures = {"paid": np.where(has_paid[..., None], paid, np.nan), "incurred": incurred}
        months = {"month_end": [*map(month_end, each.months)]}
        parts[net.CEDED_MOVEMENTS].append(_rows(gross, (paid != 0) | (incurred != 0), figures, months).assign(**about))
        flows = _rows(gross, held[..., None] & (each.payments != 0), {"payment": each.payments}, ends)
        by_period = flows.groupby(["segment", "kind", "period_end"], as_index=False, sort=False)["payment"].sum()
        parts[net.CEDED_CASH_FLOWS].append(by_period.assign(treaty=each.name))

    def bridge(whole: Floats, recoveries: Floats, figure: str) -> dict[str, Floats]:
        total, retroactive = (
            sum((getattr(each, figure) for each in ceded if each.retroactive or every), np.zeros(whole.shape))
            for every in (True, False)
        )
        names = ("gross", "recoveries", "ceded", "net", "retroactive")
        return dict(zip(names, (whole, recoveries, total, whole - recoveries - total, retroactive), strict=True))

    reserves = bridge(gross.reserve, valued.recoverable, "reserve")
    case = {"gross_case": gross.case, "ceded_case": bridge(gross.reserve, gross.reserve, "case")["ceded"]}
    payments = bridge(gross.payments, valued.recovery_payments, "payments")
    due = gross.held[..., None] & np.any([each != 0 for each in payments.values()], axis=0)
    kept = {"kind": "ulae", "recoveries": 0.0, "ceded": 0.0, "retroactive": 0.0}
    ulae_reserves = ulae.rename(columns={"reserve": "gross"}).assign(net=ulae["reserve"], ceded_case=0.0, **kept)
    parts[net.NET_RESERVES] = [_rows(gross, gross.held, reserves | case), ulae_reserves]
    parts[net.NET_CASH_FLOWS] = [_rows(gross, due, payments, ends), _ulae_by_origin(ulae, ulae_payments).assign(**kept)]
    parts[net.NET_TRIANGLES] = list(_net_triangles(valued, [each for each in ceded if not each.retroactive]))
    return {name: _in_order(name, frames) for name, frames in parts.items() if any(map(len, frames))}


def _in_order(table: Table, frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One frame, with the declared order of columns, and each segment's rows together."""
    rows = pd.concat([each for each in frames if len(each)], ignore_index=True)
    rows = rows.reindex(columns=list(table.columns))
    return rows.sort_values("segment", kind="stable", ignore_index=True)


def _rows(
    gross: Gross,
    kept: NDArray[np.bool_],
    figures: Mapping[str, Floats],
    last: Mapping[str, Sequence[object]] | None = None,
) -> pd.DataFrame:
    """Arrays of [loss, DCC] × cells as a row for each place that is `kept`. `last` labels a further axis."""
    kind, cell, *further = places = np.nonzero(kept)
    keys = {name: gross.cells.get_level_values(name).to_numpy(dtype=object)[cell] for name in ("segment", "origin")}
    keys |= {name: np.array(labels, dtype=object)[further[0]] for name, labels in (last or {}).items()}
    values = {name: each[places] + 0.0 for name, each in figures.items()}
    return pd.DataFrame({**keys, "kind": np.array(KINDS, dtype=object)[kind], **values})


def _ulae_by_origin(reserves: pd.DataFrame, payments: pd.DataFrame) -> pd.DataFrame:
    """ULAE is timed by segment, so each origin takes its share of every period."""
    rows = reserves.assign(share=quotient(reserves["reserve"], reserves.groupby("segment")["reserve"].transform("sum")))
    rows = rows[rows["share"] != 0].merge(payments, on="segment")
    return rows.assign(gross=rows["payment"] * rows["share"], net=rows["payment"] * rows["share"])


def _net_triangles(valued: GrossValuation, ceded: Sequence[Ceded]) -> Iterator[pd.DataFrame]:
    for segment, experience in valued.experience.items():
        cells = valued.cells(segment)
        for kind, names in enumerate(_MEASURES):
            like = experience.triangles.get(names[0]) or experience.triangles.get(names[1])
            if like is None:
                continue
            paid, incurred, received = (
                _on_cells(like, experience.triangles.get(name))
                for name in (*names, "" if kind else "recovery_received")
            )
            ceded_paid, ceded_incurred = (
                sum(
                    (by_age(like, getattr(each, name)[kind, cells], each.months) for each in ceded),
                    np.zeros(paid.shape),
                )
                for name in ("paid", "incurred")
            )
            received, case, ceded_case = np.nan_to_num(received), incurred - paid, ceded_incurred - ceded_paid
            figures = {
                "gross_paid": paid,
                "recoveries": received,
                "ceded_paid": np.where(np.isnan(paid), np.nan, ceded_paid),
                "net_paid": paid - received - ceded_paid,
                "gross_case": case,
                "ceded_case": np.where(np.isnan(case), np.nan, ceded_case),
                "net_case": case - ceded_case,
            }
            known = {name: each[like.known].round(6) + 0.0 for name, each in figures.items()}
            yield like.to_frame().assign(segment=segment, kind=KINDS[kind], **known)


def _on_cells(like: Triangle, triangle: Triangle | None) -> Floats:
    if triangle is None:
        return np.full(like.values.shape, np.nan)
    months = np.unique(cell_months(like))
    return by_age(like, by_month(triangle, months), months)


def unusual_cessions(ceded: pd.DataFrame | None, reserves: pd.DataFrame) -> Iterator[Finding]:
    """From `ceded_reserves` and `net_reserves`. Neither is floored, since both can be right."""
    if ceded is not None:
        for (segment, treaty), total in ceded.groupby(["segment", "treaty"])[["case", "ibnr"]].sum().iterrows():
            if total["ibnr"] < -max(0.02 * abs(total["case"]), 0.5):
                message = (
                    f"Treaty {treaty!r} has a ceded IBNR of {total['ibnr']:,.0f}: it is expected to pay less than its "
                    f"{total['case']:,.0f} of case reserves. Check the selected gross reserve against the large claims."
                )
                yield warning("negative_ceded_ibnr", message, segment=segment)
    # Loss and DCC together, since a claim that grows into a layer takes part of its past DCC with it.
    reserves = reserves[reserves["kind"] != "ulae"]
    reserves = reserves.groupby(["segment", "origin"], as_index=False)[["gross", "ceded", "net"]].sum()
    material = 0.5 + reserves.groupby("segment")["gross"].transform("sum").abs() / 1000
    below = reserves[reserves["ceded"] > reserves["gross"].clip(lower=0) + material]
    for segment, rows in below.groupby("segment"):
        origins = ", ".join(map(str, sorted(set(rows["origin"]))))
        message = (
            f"More is ceded than the gross reserve of {origins}, which leaves {rows['net'].sum():,.0f} net. An "
            "aggregate cover can do that; otherwise check the gross reserve against the large claims."
        )
        yield warning("ceded_above_gross", message, segment=segment)
