"""The claim department's tables, each row against the others and each table against the next."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from reserveflow.quality.anomalies import Anomaly, times
from reserveflow.quality.scan import FIRST_PLACE, Scan
from reserveflow.wording import amount

RULE, SURELY_A_SLIP = RULES = "odd_value", "value_out_of_scale"


def department_facts(scan: Scan) -> None:
    for table, find in (
        ("positions", _positions),
        ("overhead", _overhead),
        ("study_hours", _study_hours),
        ("ibnr_counts", _late_claims),
        ("mortality", _mortality),
    ):
        if scan.can_read(table) and not scan.unread.get(table):
            scan.anomalies(table, [rule for rule in RULES if rule in scan.rules[table]], find(scan))


def _rule(ratio: float, least: float = 1 / 50, most: float = 50) -> str:
    """Beyond these bounds no department is like that, and only a slip of units explains it."""
    return RULE if least < ratio < most else SURELY_A_SLIP


def far_from_the_rest(scan: Scan, sql: str, what: str, factor: float) -> Iterator[Anomaly]:
    """`sql` selects file, line, group, name, value and weight. A row counts if it is out by a 25th of the whole."""
    groups = defaultdict(list)
    for file, line, group, name, value, weight in scan.all(f"from ({sql}) order by all"):
        if value and value > 0:
            groups[group].append((file, line, name, value, weight))
    whole = sum(value * weight for rows in groups.values() for *_, value, weight in rows)
    for rows in (rows for rows in groups.values() if len(rows) >= 3):
        usual = median(value for *_, value, _ in rows)
        for file, line, name, value, weight in rows:
            if not 1 / factor < value / usual < factor and abs(value - usual) * weight > whole / 25:
                text = f"{what} of {name} is {amount(value)}, or {times(value / usual)} the usual"
                yield Anomaly(_rule(value / usual), text, "", file, line)


def recorded_shares(scan: Scan) -> Iterator[Anomaly]:
    """From the table `worked`. Every standard is scaled up by available over recorded hours."""
    share = scan.one("select exact_sum(recorded_hours) / nullif(exact_sum(available_hours), 0) from worked")
    study = "activity" if scan.extracts.has("activity") else "study_hours"
    if share is not None and share < 0.12 and scan.one(f"select count(*) from (from {study} limit 20)") == 20:
        yield Anomaly(RULE, f"only {share:.1%} of the available hours are recorded")
        return
    sql = """select source_file, source_line, '', office || ', ' || position, available_hours / recorded_hours,
        recorded_hours from worked where recorded_hours >= 20"""
    yield from far_from_the_rest(scan, sql, "available over recorded hours", 3)


def _payroll(scan: Scan) -> float:
    latest = "select arg_max(salary, coalesce(start, '-infinity')) as salary from positions group by position"
    return (scan.can_read("positions", "salary") and scan.one(f"select exact_sum(salary) from ({latest})")) or 0.0


def _positions(scan: Scan) -> Iterator[Anomaly]:
    sql = "select source_file, source_line, '', position, salary / staff, staff from positions where staff > 0"
    yield from far_from_the_rest(scan, sql, "the salary a head", 5)
    sql = (
        "select count(*), stddev_pop(ln(salary)), stddev_pop(ln(salary / staff)), stddev_pop(ln(staff)) from positions"
    )
    count, totals, heads, sizes = scan.all(f"{sql} where staff > 0 and salary > 0")[0]
    if count >= 4 and sizes > 0.4 and totals < 0.6 * heads:
        yield Anomaly(RULE, "salary does not grow with staff, as if it were for one person")
    for column in "benefits", "auto", "travel", "other":
        for file, line, position, ratio in scan.all(
            f"select source_file, source_line, position, {column} / salary from positions "
            f"where {column} > 1.5 * salary and salary > 0 order by source_row"
        ):
            yield Anomaly(_rule(ratio, most=3), f"{column} of {position} is {times(ratio)} its salary", "", file, line)
    if (payroll := _payroll(scan)) > 0 and scan.can_read("expenses", "period", "paid_ulae"):
        yearly = scan.one("""
            select 12 * exact_sum(paid_ulae) / (max(month_of(period) + period_months) - min(month_of(period)))
            from expenses where period > (select max(period) - interval 1 year from expenses)""")
        if yearly and yearly > 0 and not 1 / 8 < payroll / yearly < 3:
            text = f"a year's salaries are {times(payroll / yearly)} a year's paid_ulae"
            yield Anomaly(_rule(payroll / yearly, 1 / 200), text)


def _overhead(scan: Scan) -> Iterator[Anomaly]:
    rows = scan.all(
        "select source_file, source_line, category, annual_cost from overhead order by annual_cost desc, source_row"
    )
    payroll, total = _payroll(scan), sum(row[-1] for row in rows)
    if total < 0:
        yield Anomaly(SURELY_A_SLIP, f"overhead adds up to {amount(total)}")
    if payroll <= 0 or total <= 0:
        return
    file, line, category, cost = rows[0]
    if cost > 0.75 * payroll and len(rows) > 2 and cost > 4 * rows[1][-1]:
        yield Anomaly(
            _rule(cost / payroll, most=10), f"{category} costs {times(cost / payroll)} all the salaries", "", file, line
        )
    elif total / payroll > 3 or (total / payroll < 1 / 100 and len(rows) > 2):
        yield Anomaly(_rule(total / payroll, 1 / 500, 10), f"overhead is {times(total / payroll)} all the salaries")


def _study_hours(scan: Scan) -> Iterator[Anomaly]:
    if not scan.can_read("study_claims", "segment", "age_band", "office", "claim_months"):
        return
    sql = """select source_file, source_line, (segment, age_band), concat_ws(', ', segment, age_band, office),
            hours / months, months
        from (select segment, age_band, office, exact_sum(hours) as hours, arg_max(source_file, hours) as source_file,
            arg_max(source_line, (hours, source_row)) as source_line from study_hours group by all)
        join (select segment, age_band, office, exact_sum(claim_months) as months from study_claims group by all)
            using (segment, age_band, office)
        where months >= 10"""
    yield from far_from_the_rest(scan, sql, "hours over study_claims' claim-months", 4)
    each = scan.one(
        "select (select exact_sum(hours) from study_hours) / nullif(exact_sum(claim_months), 0) from study_claims"
    )
    if each and not 0.02 < each < 50:
        yield Anomaly(RULE, f"a claim takes {amount(each)} hours a month, by study_claims")


def _late_claims(scan: Scan) -> Iterator[Anomaly]:
    """Fewer claims are still to come as they age, and an origin past its first year has most of its own."""
    if not scan.can_read("triangles", "segment", "measure", "origin", "age_months", "value"):
        return
    for file, line, segment, origin, late, reported in scan.all(f"""
        select source_file, source_line, segment, origin, late, reported
        from (select segment, origin, exact_sum(claims) as late, {FIRST_PLACE} from ibnr_counts group by all)
        join (
            select segment, max(value) as reported from triangles where measure = 'reported_count' group by all
        ) using (segment) where late > 1.5 * reported and reported >= 20 order by source_row"""):
        text = f"{amount(late)} late claims of {origin} are {times(late / reported)} what any origin has reported"
        yield Anomaly(_rule(late / reported, most=10), text, segment, file, line)


def _mortality(scan: Scan) -> Iterator[Anomaly]:
    for file, line, age, rate, before in scan.all("""
        select source_file, source_line, age, rate, lag(rate) over life as before from mortality
        window life as (partition by segment order by age)
        qualify age between 31 and 99 and before > 0 and age - lag(age) over life = 1 and rate < 1
            and rate not between before / 3 and before * 3 order by source_row"""):
        yield Anomaly(RULE, f"the rate at {age} is {rate:g}, and {before:g} a year before", "", file, line)
    for (rate,) in scan.all(
        "select median(rate) from mortality where age between 20 and 70 having median(rate) > 0.5 and count(*) > 4"
    ):
        yield Anomaly(RULE, f"the rate up to age 70 is about {rate:.2f}, like a chance of surviving")
