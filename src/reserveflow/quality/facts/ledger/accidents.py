"""Accident dates that lie years before all the others: nearly always a mistyped year."""

from collections import defaultdict
from itertools import pairwise

from reserveflow.quality.facts.timeline import SURELY_SOME
from reserveflow.quality.scan import PLACE, Scan
from reserveflow.wording import counted

FAR_YEARS = 10


def stray_accidents(scan: Scan) -> None:
    """A book of latent claims thins out slowly and has many long waits, so it is let be."""
    first_origin = scan.extracts.calendar.first_origin
    claims = "(from claims where accident_date >= date '1902-01-01'"
    claims += f" and origin_date >= date '{first_origin}')" if first_origin else ")"
    years: dict[str, list[tuple[int, int]]] = defaultdict(list)
    waits: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for segment, year, count, longest in scan.all(
        f"select segment, year(accident_date), count(*), max(report_date - accident_date, 5) from {claims} "
        "group by all order by all"
    ):
        years[segment].append((year, count))
        waits[segment] += [(days, year) for days in longest]
    found: dict[str, list[tuple[str, int, int]]] = {"stray_accident": [], "early_accident": []}
    for segment, counts in years.items():
        total = sum(count for _, count in counts)
        starts = _start_of_the_rest(counts, total)
        rest = sorted((days for days, year in waits[segment] if year >= starts), reverse=True)
        # Five waits are kept of each year, so the fifth longest of the rest is known.
        too_long = max(3 * rest[4], 8 * 365) if total >= 2 * SURELY_SOME and len(rest) > 4 else 10**6
        if counts[0][0] < starts - FAR_YEARS and rest[0] < FAR_YEARS * 365:
            found["stray_accident"].append((segment, starts - FAR_YEARS, 10**6))
        elif counts[0][0] < starts or rest[0] > too_long:
            found["early_accident"].append((segment, starts, too_long))
    for rule, limits in found.items():
        sql = f"""select {PLACE}, claim_id, accident_date, report_date from {claims}
            join (select unnest(?) as segment, unnest(?) as before, unnest(?) as wait) using (segment)
            where year(accident_date) < before or report_date - accident_date > wait"""
        columns = [list(column) for column in zip(*limits, strict=True)]
        count = scan.one(f"select count(*) from ({sql})", columns) if limits else 0
        scan.rows("claims", rule, sql, columns, count=count, extent=counted(count, "claim"))


def _start_of_the_rest(counts: list[tuple[int, int]], total: int) -> int:
    """The first year after the last gap that has only a few claims before it, and many after."""
    starts, before = counts[0][0], 0
    for (year, count), (after, many) in pairwise(counts):
        before += count
        if before > max(min(3, total // 10), total // 1000):
            break
        pace = max(many, (total - before) / (counts[-1][0] - after + 1) / 2 if after - year > FAR_YEARS else 0)
        if after - year > 1 and pace * (after - year - 1) >= SURELY_SOME / 2:
            starts = after
    return starts
