"""Facts about loss runs: whether they reach the valuation date, and what befell claims from one to the next."""

from reserveflow.findings import Note
from reserveflow.ingest.faults import shown
from reserveflow.quality.facts.whole_runs import run_facts
from reserveflow.quality.scan import PLACE, Scan
from reserveflow.wording import counted

_DAYS_TO_ENTER = 31  # every run lacks some claims that were reported just before it, so that is no fault

# Each row beside its claim's earlier ones. A blank is 0, unless the claim had an amount there and cannot have lost it.
_STEPS = """
create temp table run_steps as
select *, valuation_date = min(valuation_date) over life as is_new,
    {lost_payments} as lost_paid,
    coalesce(case_reserve, incurred) is null and not coalesce(status = 'close', close_date <= valuation_date, false)
        and ({blank_is_unknown}) as lacks_case,
    coalesce(nullif(lag(balance) over life, 0), avg(nullif(balance, 0)) over (partition by last_segment), paid)
        as likely_case,
    coalesce(paid, 0) as paid_now, lead(coalesce(paid, 0)) over life as next_paid,
    lead(balance) over life as next_balance
from loss_runs window life as (partition by claim_key order by valuation_date)
"""


def loss_run_facts(scan: Scan) -> list[Note]:
    if not scan.is_whole("loss_runs", "last_segment"):
        return []
    as_of = scan.extracts.calendar.as_of
    ends = scan.all(
        "select last_segment, max(valuation_date) filter (valuation_date <= $1), max(valuation_date) "
        "from uncut_loss_runs group by all having min(report_date) <= $1 order by all",
        [as_of],
    )
    lines = [f"{segment}: its nearest run is at {last or later}" for segment, last, later in ends if last != as_of]
    scan.lines("loss_runs", "no_run_at_as_of", lines if ends else [f"no claim is reported by {as_of}"])
    _compare_rows(scan)

    gone = f"gone_from <= date '{as_of}'"
    _claims(scan, "open_claim_vanished", f"{gone} and vanishes", "gone_from, balance as case_reserve", "balance")
    skips = f"{gone} and is_open and not vanishes"
    changes = _between("gone_from", "next_listed", "next_paid - paid_now", "next_balance - balance", skips)
    _claims(scan, "claim_skips_a_run", skips, "gone_from, next_listed", "balance", changes)
    first_due = f"""(
        select min(day) from (select distinct last_segment as own, valuation_date as day from loss_runs)
        where own = last_segment and day > report_date + {_DAYS_TO_ENTER}
    )"""
    changes = _between(first_due, "valuation_date", "paid_now", "balance", "is_late")
    _claims(scan, "claim_listed_late", "is_late", "report_date, valuation_date", "paid_now + balance", changes)
    _claims(scan, "claim_changes_segment", "segment != last_segment", "segment, last_segment")
    _claims(
        scan, "claim_changes_accident_date", "accident_date != last_accident_date", "accident_date, last_accident_date"
    )
    _amounts(scan)
    run_facts(scan)

    dropped, reopened = scan.all(
        f"select count(distinct claim_key) filter ({gone} and not is_open), count(distinct claim_key) filter (reopens) "
        "from loss_runs"
    )[0]
    assumed = [
        (dropped, "closed and then missing from a later loss run. Each keeps its payments, and stays closed."),
        (reopened, "reopened between loss runs. Each is taken to reopen on the date of the run or of its new closing."),
    ]
    return [Note("assumed", "inputs", f"{counted(count, 'claim')} {text}") for count, text in assumed if count]


def _compare_rows(scan: Scan) -> None:
    lost = [
        f"if({name} is null, abs(coalesce(lag({name} ignore nulls) over life, 0)), 0)"
        for name in ("paid", "dcc_paid", "recovery")
    ]
    # A blank is not 0 in a run that writes 0 for other case reserves, nor as the incurred beside a paid amount.
    unknown = "coalesce(bool_or(case_reserve = 0) over (partition by source_file, valuation_date), false)"
    if not scan.extracts.has("loss_runs", "case_reserve"):
        unknown = "paid is not null or coalesce(lag(balance) over life != 0, false)"
    scan.extracts.execute(_STEPS.format(lost_payments=" + ".join(lost), blank_is_unknown=unknown))


def _amounts(scan: Scan) -> None:
    columns = [
        name for name in ("paid", "case_reserve", "incurred", "dcc_paid") if scan.extracts.has("loss_runs", name)
    ]
    shown_columns, blank = ", ".join(["valuation_date", *columns]), "(lacks_case or lost_paid > 0)"
    changes = _between("valuation_date", "next_listed", "lost_paid", "if(lacks_case, likely_case, 0)", blank)
    _claims(scan, "amount_left_blank", blank, shown_columns, changes=changes)
    if scan.can_read("loss_runs", "case_reserve", "incurred"):
        # Incurred often includes DCC, or is net of recoveries. Then nothing is lost by ignoring it.
        gap, dcc = "incurred - paid_now - case_reserve", "coalesce(dcc_paid, 0) + coalesce(dcc_case_reserve, 0)"
        parts = ["0", dcc, "-coalesce(recovery, 0)", f"{dcc} - coalesce(recovery, 0)", "coalesce(dcc_paid, 0)"]
        differs = " and ".join(f"abs({gap} - ({part})) > 1.5" for part in parts)
        changes = _between("valuation_date", "next_listed", "0", gap, differs)
        _claims(scan, "case_differs", differs, shown_columns, changes=changes)


def _between(start: str, stop: str, paid: str, case: str, where: str) -> str:
    """SQL for the rows that would raise a claim's amounts from one date until another, or for good."""
    return f"""
        select segment, origin_date, if(sign > 0, start, stop) as date, sign * paid as paid, sign * held as case_change
        from (
            select claim_key, {start} as start, {stop} as stop, {paid} as paid, {case} as held
            from run_steps where {where}
        ) join claims using (claim_key), (values (1), (-1)) as signs(sign)
        where start < coalesce(stop, start + 1)"""


def _claims(scan: Scan, rule: str, where: str, columns: str, amount: str = "0", changes: str = "") -> None:
    """Each claim once, at the last row that shows it."""
    rows = f"from run_steps where {where} qualify valuation_date = max(valuation_date) over (partition by claim_key)"
    count, total = scan.all(f"select count(*), exact_sum({amount}) from ({rows})")[0]
    extent = counted(count, "claim") + (f", for {shown(round(total, 2))}" if total else "")
    sql = f"select {PLACE}, claim_id, {columns} from ({rows})"
    changes = changes and f"from ({changes}) where date <= date '{scan.extracts.calendar.as_of}'"
    scan.rows("loss_runs", rule, sql, count=count, extent=extent, changes=changes)
