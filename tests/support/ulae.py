"""Small inputs for the ULAE methods."""

from datetime import date

import numpy as np
import pandas as pd

from reserveflow.periods import Calendar, month_start
from reserveflow.standards.bands import SPALLA_BANDS, AgeBands, Standards
from reserveflow.triangles.triangle import Triangle
from reserveflow.ulae.experience import UlaeData
from reserveflow.ulae.monthly.claim_counts import ClaimCounts

BANDS = AgeBands.of(SPALLA_BANDS)
SEPTEMBER = Calendar(date(2025, 9, 30))
NOW = SEPTEMBER.month
STANDARDS = Standards(BANDS, (400.0, 200.0, 100.0, 40.0), date(2024, 7, 1))
FLAT = Standards(AgeBands.of({"any": 1}), (10.0,), SEPTEMBER.as_of)

# Spalla (2001), Exhibit 9: open claims by report year, and each year's ultimate count.
SPALLA_OPEN = [
    [7083, 3250, 1855, 1324, 981, 753, 547, 366, 287, 228],
    [8196, 3632, 2283, 1507, 1104, 770, 576, 391, 303],
    [8463, 4181, 2638, 1866, 1352, 938, 702, 566],
    [8803, 4367, 2848, 1925, 1229, 793, 560],
    [9961, 5287, 3429, 1988, 1246, 837],
    [9408, 4239, 2414, 1421, 953],
    [10365, 4667, 2744, 1616],
    [8879, 4136, 2312],
    [7596, 3785],
    [8107],
]
SPALLA_ULTIMATE = [15189, 17426, 16918, 16923, 18602, 17001, 19333, 17693, 15386, 15025]
# Exhibit 12: accident year, age and IBNR claims.
SPALLA_IBNR = [
    (1994, 60, 50), (1995, 48, 296), (1996, 36, 597), (1996, 48, 92), (1997, 24, 584), (1997, 36, 218), (1997, 48, 34),
]  # fmt: skip


def ibnr_counts(rows):
    return pd.DataFrame([(date(year, 1, 1), *rest) for year, *rest in rows], columns=["origin", "age_months", "claims"])


def report_years(open_rows, reported, first_year):
    counts = [[count] * len(row) for row, count in zip(open_rows, reported, strict=True)]
    return {
        ("report", "open_count"): Triangle.from_rows(open_rows, first_year),
        ("report", "reported_count"): Triangle.from_rows(counts, first_year),
    }


def spalla(**changes):
    given = {
        "standards": Standards(BANDS, (222.42, 111.56, 49.80, 17.00), date(1997, 7, 1)),  # Exhibits 6 and 11
        "inflation": 0.03,
        "triangles": report_years(SPALLA_OPEN, SPALLA_ULTIMATE, 1988),
        "ibnr_counts": ibnr_counts(SPALLA_IBNR),
    }
    return UlaeData(Calendar(date(1997, 12, 31)), **given | changes)


def expenses(amounts, first_year):
    periods = [date(first_year + index, 1, 1) for index in range(len(amounts))]
    return pd.DataFrame({"period": periods, "period_months": 12, "paid_ulae": amounts})


def rules(estimate):
    return {remark.rule for remark in estimate.remarks if hasattr(remark, "rule")}


def lives(count, seed, *, months=60, lag=0.5, closing=0.15, reopening=0.0, growth=0.0):
    """Claims with their whole future, in months. Lags and lengths are geometric; `again` is -1 if never reopened."""
    rng = np.random.default_rng(seed)
    weights = (1 + growth) ** (np.arange(months) / 12)
    accident = NOW - months + 1 + rng.choice(months, count, p=weights / weights.sum())
    report = accident + rng.geometric(lag, count) - 1
    close = report + rng.geometric(closing, count) - 1
    again = np.where(rng.random(count) < reopening, close + rng.geometric(0.3, count), -1)
    reclose = np.where(again > 0, again + rng.geometric(0.25, count) - 1, -1)
    return pd.DataFrame({"accident": accident, "report": report, "close": close, "again": again, "reclose": reclose})


def counts_of(claims, now=NOW, company=None):
    """What is known of `lives` at the end of a month."""
    known = claims[claims["report"] <= now]
    closed, back = known[known["close"] <= now], known[known["again"].between(0, now)]
    reclosed = back[back["reclose"] <= now]

    def waits(kind, rows, first, event):
        columns = {"kind": kind, "origin_month": rows["accident"] // 12 * 12, "report_month": rows["report"]}
        ended = np.where((event >= 0) & (event <= now), event, -1)
        age = rows["age"].where(ended < 0, -1) if "age" in rows else -1
        return pd.DataFrame(columns | {"first_month": first, "event_month": ended, "claimant_age": age, "claims": 1})

    table = pd.concat(
        [
            waits("closure", known, known["report"], known["close"]),
            waits("reopening", closed, closed["close"] + 1, closed["again"]),
            waits("reclosure", back, back["again"], back["reclose"]),
            waits("reopening_again", reclosed, reclosed["reclose"] + 1, reclosed["again"] * 0 - 1),
        ]
    )
    reports = pd.DataFrame({"accident_month": known["accident"], "report_month": known["report"], "claims": 1})
    return ClaimCounts.from_tables(table, reports, company)


def claim_data(claims, **changes):
    given = {"calendar": SEPTEMBER, "standards": STANDARDS, "inflation": 0.03}
    return UlaeData(**given | {"claims": counts_of(claims)} | changes)


def true_cost(claims, standards=STANDARDS, inflation=0.03):
    """Each claim's handling after `NOW`, month by month."""
    cost = np.zeros(len(claims))
    report, close, again, reclose = (claims[name].to_numpy() for name in ("report", "close", "again", "reclose"))
    level = standards.cost_date.year * 12 + standards.cost_date.month - (standards.cost_date.day == 1)
    for month in range(NOW + 1, max(close.max(), reclose.max()) + 1):
        is_open = ((report <= month) & (month <= close)) | ((again <= month) & (month <= reclose))
        cost[is_open] += standards.at(month - report[is_open] + 1) * (1 + inflation) ** ((month + 0.5 - level) / 12)
    return cost


def count_triangles(claims, basis, *, now=NOW, length=12, ages=None):
    """Reported and open counts by accident or report period, as a claim system would print them."""
    period = claims[basis].to_numpy() // length * length
    report, close = claims["report"].to_numpy(), claims["close"].to_numpy()
    starts = np.arange(period.min(), now + 1, length)
    ages = np.array(ages or (now + 1 - starts[::-1]).tolist())
    cells = np.full((2, len(starts), len(ages)), np.nan)
    for row, start in enumerate(starts):
        for column, month in enumerate(start + ages - 1):
            if month == now or (month < now and (ages[column] % length == ages[-1] % length or ages[column] % 12 == 0)):
                seen = (period == start) & (report <= month)
                cells[:, row, column] = seen.sum(), (seen & (close > month)).sum()
    origins = tuple(map(month_start, starts))
    as_of = month_start(now + 1) - pd.Timedelta(days=1).to_pytimedelta()
    return {
        (basis, measure): Triangle(origins, tuple(ages.tolist()), values, as_of, length)
        for measure, values in zip(("reported_count", "open_count"), cells, strict=True)
    }


def claims_csv(claims, segment="line"):
    """`lives` as a claims extract and the events of its transactions. Both run on past any valuation date."""
    rows, events = ["claim_id,segment,accident_date,report_date,close_date,claimant_age"], ["claim_id,date,paid,event"]
    for number, claim in enumerate(claims.itertuples()):
        name, last = getattr(claim, "segment", segment), max(claim.close, claim.reclose)
        dates = ",".join(str(month_start(month)) for month in (claim.accident, claim.report, last))
        rows.append(f"C{number},{name},{dates},{getattr(claim, 'age', '')}")
        events.append(f"C{number},{month_start(claim.close)},100,close")
        if claim.again > 0:
            events.append(f"C{number},{month_start(claim.again)},0,reopen")
            events.append(f"C{number},{month_start(claim.reclose).replace(day=2)},20,close")
    return "\n".join(rows) + "\n", "\n".join(events) + "\n"
