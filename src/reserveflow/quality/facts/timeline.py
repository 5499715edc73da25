"""Whether a dated extract reaches the valuation date, and has no month missing on the way."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from statistics import median

from reserveflow.periods import month_end, month_of, month_start
from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.facts import corrections
from reserveflow.quality.scan import PLACE, Scan

Days = Mapping[date, int]

YEAR = timedelta(days=366)
# If this many rows were due, chance leaves none about once in 20,000 times.
SURELY_SOME = 10


def check_timeline(scan: Scan, table: str, column: str, also_alive: Days | None = None) -> None:
    """`also_alive` are other dates, such as closings, which show that the extract is up to date."""
    as_of = scan.extracts.calendar.known_to
    days = scan.rows_by_day(table, column)
    known = [day for day in days if day <= as_of]
    scan.lines(table, "nothing_known", [] if known or not days else [f"its first {column} is {min(days)}"])
    if known:
        _check_end(scan, table, days + Counter(also_alive))
        _check_stray_dates(scan, table, column, days)
        check_months(scan, table, column)


def check_months(scan: Scan, table: str, column: str) -> None:
    """A month that the whole book lacks is not reported again for each segment."""
    if not (days := scan.rows_by_day(table, column)):
        return
    by_segment: dict[str, dict[date, int]] = defaultdict(dict)
    if scan.can_read(table, "segment"):
        for segment, month, count in scan.all(f"""select segment, month_of("{column}"), count(*) from given_{table}
            where "{column}" is not null and segment is not null group by all order by all"""):
            by_segment[segment][month_start(month)] = count
    last = min(scan.extracts.calendar.at_whole_month.month, month_of(max(days)))
    gaps = {"": _missing_months(days, last)}
    for segment, own in by_segment.items() if len(by_segment) > 1 else ():
        gaps[segment] = {month: gap for month, gap in _missing_months(own, last).items() if month not in gaps[""]}
    anomalies = []
    for segment, months in (each for each in gaps.items() if each[1]):
        if table == "claims":
            stake = scan.rough.of_claims(segment, {month: usual - rows for month, (rows, usual) in months.items()})
        else:
            shares = {month: 1 - rows / usual for month, (rows, usual) in months.items()}
            stake = sum(scan.rough.moved_by(corrections.of_usual_months(scan, shares)).values())
        for month, (rows, usual) in months.items():
            text = f"{month_start(month):%Y-%m}: {rows:,} rows, where about {usual:,.0f} are usual"
            anomalies.append(Anomaly("missing_month", text, segment, stake=stake / len(months)))
    scan.anomalies(table, ("missing_month",), anomalies)


def _check_end(scan: Scan, table: str, days: Days) -> None:
    """A small or quiet book may have nothing for weeks, so a gap counts only if its own pace makes that unlikely."""
    as_of = scan.extracts.calendar.known_to
    last = max(day for day in days if day <= as_of)
    recent = sorted(day for day in days if last - YEAR < day <= last)
    if all(day.day == 1 for day in recent):  # dates that give only the month
        last = month_end(month_of(last))
    runs_on = sum(count for day, count in days.items() if day > as_of) >= SURELY_SOME
    gap = 0 if runs_on else (as_of - last).days
    due = gap * sum(days[day] for day in recent) / max((last - recent[0]).days, 31)
    longest_lull = max(((later - earlier).days for earlier, later in pairwise(recent)), default=0)
    unlikely = due >= SURELY_SOME and gap > longest_lull and sum(days.values()) >= 2 * SURELY_SOME
    for rule, days_short in ("ends_early", gap * unlikely), ("quiet_end", gap * (not unlikely)):
        failed = days_short > scan.tolerance(table, rule)
        line = f"its last date is {last}, {gap:,} days before {as_of}"
        scan.lines(table, rule, [line] * failed, value=days_short)


def _check_stray_dates(scan: Scan, table: str, column: str, days: Days) -> None:
    """A year typed wrong moves a row far from all the others, where the cut at the valuation date would hide it."""
    as_of, ordered = scan.extracts.calendar.known_to, sorted(days)
    jumps = [later for earlier, later in pairwise(ordered) if later > as_of and later - earlier > YEAR]
    count = sum(days[day] for day in ordered if jumps and day >= jumps[0])
    sql = f'select {PLACE}, claim_id, "{column}" from given_{table} where "{column}" >= ?'
    changes = corrections.of_rows_dated_from(jumps[0]) if jumps and table == "transactions" else ""
    scan.rows(table, "far_future_date", sql, jumps[:1], count=count, changes=changes)


def _missing_months(days: Days, last: int) -> dict[int, tuple[int, float]]:
    """Each with its rows and the usual number. Not a slack season, a backlog, or a line that has faded out."""
    months: Counter[int] = Counter()
    for day, count in days.items():
        months[month_of(day)] += count
    gaps: dict[int, tuple[int, float]] = {}
    first = min(months)
    for month in range(first + 1, last + 1):
        usual = median(months[earlier] for earlier in range(max(month - 12, first), month))
        if usual < SURELY_SOME or months[month] >= usual / 10 or (months[month] and usual < 10 * SURELY_SOME):
            continue
        seasonal = any(months[other] < usual / 3 for other in (month - 12, month + 12) if first < other <= last)
        made_up = months[month + 1] > 1.7 * usual
        faded = (
            month > first + 2
            and month - 1 not in gaps
            and sum(months[month - back] for back in (1, 2, 3)) < 1.5 * usual
        )
        if not (seasonal or made_up or faded):
            gaps[month] = months[month], usual
    return gaps
