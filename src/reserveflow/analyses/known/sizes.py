"""Ultimate claim sizes at today's costs, by the model that develops claims into reinsurance layers.

Amounts to date will not do: young claims have yet to grow, and old ones cost less than they would now.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from reserveflow.analyses.known.claims_to_date import claim_rows
from reserveflow.analyses.known.close import SIZES, Close, Known, Unknown
from reserveflow.analyses.known.experience import retained_share
from reserveflow.analyses.known.reserves import selected_losses
from reserveflow.loss.fitting.size_curves import Observed
from reserveflow.loss.from_tables import triangles_from
from reserveflow.premium.origins import single_origins
from reserveflow.reinsurance.gross import Gross
from reserveflow.reinsurance.ibnr.outcomes import HALF_CENT, segment_model
from reserveflow.reinsurance.ledger import SubjectLedger
from reserveflow.reinsurance.terms import layer
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.loss import LOSS_CASH_FLOWS, LOSS_PRIOR_YEARS, LOSS_RESERVES
from reserveflow.tables.net import TREATIES
from reserveflow.triangles.triangle import Floats
from reserveflow.wording import listed

PRICED_TO = 10  # times the largest claim yet: a price covers claims to come, which may be far larger


@dataclass(frozen=True)
class ClaimSizes:
    """Sizes, each standing for so many claims: an open claim has several outcomes, and a large book is sampled."""

    sizes: Floats
    counts: Floats

    @classmethod
    def listed(cls, sizes: Floats) -> "ClaimSizes":
        return cls(sizes, np.ones(len(sizes)))

    @property
    def curve(self) -> Observed:
        return Observed(self.sizes, self.counts)

    @property
    def cv(self) -> float:
        return float(np.sqrt(np.cov(self.sizes, aweights=self.counts, ddof=0)) / self.curve.mean)

    def __str__(self) -> str:
        return f"{self.counts.sum():,.0f} claims, with a mean of {self.curve.mean:,.0f}"


def size_table(close: Close, units: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """Each chosen segment's claims, and again with a `fitted` tail. The frames are from `occurrence_movements`."""
    calendar, cells = close.calendar, close.read(TRIANGLES)
    assert cells is not None  # claims make triangles
    reserves = single_origins(close.rows(LOSS_RESERVES), close.rows(LOSS_PRIOR_YEARS))
    gross = Gross.of(reserves, pd.DataFrame(columns=list(LOSS_CASH_FLOWS.columns)), [], calendar)
    by_policy = {name for name in gross.segments if calendar.of(name).origin_basis == "policy"}
    ledger = SubjectLedger.of(units[units["segment"].isin(list(gross.segments))], changes, gross, (), by_policy)
    parts = []
    for segment in sorted(set(gross.segments) & set(units["segment"])):
        own, triangles = close.sizes[segment], triangles_from(cells[cells["segment"] == segment], calendar.of(segment))
        model = segment_model(segment, ledger, gross, triangles, own, (np.inf, 0.0), 0, PRICED_TO)
        claims = ledger.singles.query("segment == @segment and cell >= 0")["weight"].sum()
        about = {"segment": segment, "trend": model.trend, "remark": " ".join(each.message for each in model.remarks)}
        booked = model.booked_sizes() if model.sizes else None
        for fitted, curve in ((False, booked.observed), (True, booked.whole)) if booked else ():
            if curve:
                sizes = curve.sizes.clip(max=own.policy_limit or np.inf)
                parts.append(pd.DataFrame({"fitted": fitted, "size": sizes, "claims": claims * curve.shares, **about}))
    return pd.concat(parts) if parts else pd.DataFrame(columns=["segment"])


def ultimate_claims(
    close: Close, *, fitted: bool = False, with_dcc: bool = False, net: bool = False
) -> Known[ClaimSizes]:
    """`fitted` puts a curve in place of the largest claims. DCC, if wanted, is in proportion to loss.

    `net` takes off what the treaties in force pay on each occurrence.
    """
    recent = close.recent(claim_rows(close))
    ultimate = selected_losses(close).pivot_table("ultimate", "segment", "kind", "sum")
    if (rows := close.rows(SIZES)) is None:
        raise Unknown("it has no amounts for its claims, which come from `transactions`")
    rows = rows[(rows["fitted"] == fitted) & (rows["size"] > HALF_CENT)]
    if lacking := sorted(set(close.segments) - set(rows["segment"])):
        raise Unknown(f"it has no claim sizes for {listed(lacking)} (`segments` can leave a segment out)")
    sizes, counts = _retained(close, rows) if net else rows["size"], rows["claims"]
    if with_dcc:
        sizes = sizes * rows["segment"].map(ultimate.sum(axis=1) / ultimate["loss"]).astype(float)
    if fitted:  # the mix of segments is that of recent claims
        paying = recent[recent["size"] > 0].groupby("segment", observed=True).size()
        counts = counts / counts.groupby(rows["segment"]).transform("sum") * rows["segment"].map(paying).astype(float)
    kept = (counts > 0) & np.isfinite(sizes)
    if sizes[kept].nunique() < 2:
        raise Unknown(f"it has fewer than two different claims in the latest {close.years} years")
    trends = listed(f"{trend:+.1%} in {name}" for name, trend in rows.groupby("segment")["trend"].first().items())
    basis = f"Loss{' and DCC' * with_dcc} of each occurrence, developed and trended to the latest origin ({trends})"
    basis += ", with a curve fitted to the largest." if fitted else "."
    remarks = dict.fromkeys(rows["remark"])
    return Known(ClaimSizes(sizes[kept].to_numpy(), counts[kept].to_numpy()), " ".join([basis, *remarks]).strip())


def _treaties_in_force(close: Close) -> pd.DataFrame | None:
    """Those that apply to each occurrence, or to a share of it."""
    if not close.net or (rows := close.read(TREATIES)) is None:
        return None
    as_of = close.calendar.as_of
    current = [start <= as_of and (pd.isna(end) or as_of < end) for start, end in rows[["start", "end"]].to_numpy()]
    rows = rows[rows["kind"].isin(["quota_share", "excess"]) & np.array(current, dtype=bool)]
    return None if rows.empty else rows.fillna({"ceded": 1.0, "retention": 0.0, "limit": np.inf, "segments": ""})


def _retained(close: Close, rows: pd.DataFrame) -> pd.Series:
    sizes, treaties = rows["size"], _treaties_in_force(close)
    for _, equals in () if treaties is None else treaties.groupby("rank"):
        ceded = 0.0
        for each in equals.itertuples():
            covered = rows["segment"].isin(each.segments.split(", ")) if each.segments else True
            ceded += covered * each.placed * each.ceded * layer(sizes, each.retention, each.limit)
        sizes = sizes - ceded
    return sizes


def _kept_claims(close: Close) -> Known[ClaimSizes]:
    """As the company keeps them. Net triangles do not say how, so each claim then keeps the same share."""
    found = ultimate_claims(close, fitted=True, with_dcc=True, net=close.net)
    if _treaties_in_force(close) is not None:
        return Known(found.value, f"{found.basis} Net of the treaties in force, before their annual terms.")
    if not close.net:
        return found
    share = retained_share(close)
    kept = ClaimSizes(found.value.sizes * share, found.value.counts)
    return Known(kept, f"{found.basis} Times the {share:.1%} of losses that is retained.")


def claim_mean(close: Close) -> Known[float]:
    found = _kept_claims(close)
    return Known(found.value.curve.mean, found.basis)


def claim_cv(close: Close) -> Known[float]:
    return Known(_kept_claims(close).value.cv, "The deviation ÷ the mean of the same claims as for `claim_mean`.")
