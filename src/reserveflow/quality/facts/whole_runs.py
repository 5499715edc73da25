"""Facts about a loss run as a whole: its units, its columns, and whether it reaches its own date."""

from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise

from reserveflow.quality.anomalies import Anomaly, times
from reserveflow.quality.facts.ledger.amounts import FEWEST, UNITS
from reserveflow.quality.facts.ledger.gaps import SURELY
from reserveflow.quality.facts.timeline import SURELY_SOME
from reserveflow.quality.scan import Scan

_DAYS_TO_LIST = 10  # a claim that was only just reported may not be on the system yet
_PAIRS = """loss_runs as earlier
    join loss_runs as later on later.claim_key = earlier.claim_key and later.valuation_date = earlier.next_listed"""


def run_facts(scan: Scan) -> None:
    _against_the_run_before(scan)
    _missing_reserves(scan)
    _cut_short(scan)


def _against_the_run_before(scan: Scan) -> None:
    """By the claims that two runs in a row both list."""
    pairs = scan.all(f"""
        select later.valuation_date, count(*), count_if(earlier.is_open), count_if(earlier.paid > 0),
            bool_and(later.paid is not distinct from earlier.paid and later.balance = earlier.balance),
            median(later.paid / earlier.paid) filter (earlier.paid > 0)
        from {_PAIRS} group by all order by all""")
    rescaled = [
        f"at {day}, the usual claim's paid is {times(ratio)} that of the run before"
        for day, _, _, paid, _, ratio in pairs
        if ratio and ratio > 0 and paid >= FEWEST and not 1 / UNITS < ratio < UNITS
    ]
    scan.lines("loss_runs", "run_out_of_scale", rescaled)
    halved = [
        f"at {day}, {column} has halved on {fell:,} of {paid:,} claims"
        for column in ("paid", "dcc_paid", "recovery")
        if scan.can_read("loss_runs", column) and not rescaled
        for day, paid, fell in scan.all(f"""
            select later.valuation_date, count(*), count_if(coalesce(later.{column}, 0) < earlier.{column} / 2)
            from {_PAIRS} where earlier.{column} > 0 group by all order by all""")
        if fell > 2 + paid / 3
    ]
    scan.lines("loss_runs", "paid_not_to_date", halved)
    copies = [
        f"at {day}, all {count:,} claims are as before"
        for day, count, live, _, same, _ in pairs
        if same and (live or 0) >= 20
    ]
    scan.lines("loss_runs", "unchanged_run", copies)


def _missing_reserves(scan: Scan) -> None:
    """Where no status says which claims are open, those that are new to a run stand for them."""
    live = "is_open" if scan.extracts.has("claims", "close_date") else "is_new"
    anomalies = []
    for name, column in ("case reserve", "balance"), ("DCC case reserve", "dcc_case_reserve"):
        for segment, day, claims, held, usual in scan.all(f"""
            select last_segment, valuation_date, count(*) as claims, count_if(abs({column}) > 0.005) as held,
                (sum(held) over own - held) / nullif(sum(claims) over own - claims, 0) as usual
            from run_steps where {live} and not lacks_case group by last_segment, valuation_date
            window own as (partition by last_segment) order by all"""):
            if usual and claims * usual >= SURELY_SOME and usual > 0.3 and (held or 0) < claims * usual / 10:
                text = f"at {day}, {held or 0:,} of {claims:,} have a {name}, where {usual:.0%} do in the other runs"
                anomalies.append(Anomaly("reserves_missing", text, segment))
    scan.anomalies("loss_runs", ("reserves_missing",), anomalies)


def _cut_short(scan: Scan) -> None:
    """A run in order of report that loses its last rows loses only new claims, so none is seen to vanish."""
    reports: dict[str, dict[date, int]] = defaultdict(lambda: defaultdict(int))
    for segment, day, count in scan.all(
        "select last_segment, report_date, count(*) from loss_runs where valuation_date = ? group by all order by all",
        [scan.extracts.calendar.as_of],
    ):
        reports[segment][day] += count
        reports[""][day] += count
    whole = reports.pop("", None)
    anomalies = _silent_end(scan, "", whole, SURELY_SOME) if whole else []
    anomalies = anomalies or [each for own in reports.items() for each in _silent_end(scan, *own, SURELY)]
    scan.anomalies("loss_runs", ("run_cut_short",), anomalies)


def _silent_end(scan: Scan, segment: str, reports: dict[date, int], surely: float) -> list[Anomaly]:
    calendar, last = scan.extracts.calendar, max(reports)
    year = sorted(day for day in reports if last - day < timedelta(365))
    if (claims := sum(reports[day] for day in year)) < surely:
        return []  # too few to have a pace
    pace = claims / max((last - year[0]).days, 31)
    faded = sum(reports[day] for day in year if last - day < timedelta(91)) < pace * 91 / 3
    lull = max(((later - earlier).days for earlier, later in pairwise(year)), default=0)
    # After a year, the run before lacks them too, and `missing_span` speaks.
    if not max(lull, _DAYS_TO_LIST) < (gap := (calendar.known_to - last).days) <= 366 or gap * pace < surely or faded:
        return []
    text = f"no claim is reported in its last {gap} days, after {last}, where about {gap * pace:,.0f} are usual"
    stake = scan.rough.of_claims(segment, {calendar.month: gap * pace})
    return [Anomaly("run_cut_short", text, segment, stake=stake)]
