"""Facts about loss runs: whether they reach the valuation date, and what befell claims from one to the next."""

from reserveflow.findings import Note
from reserveflow.ingest.faults import shown
from reserveflow.quality.anomalies import times
from reserveflow.quality.facts.ledger.amounts import FEWEST, UNITS
from reserveflow.quality.scan import PLACE, Scan
from reserveflow.wording import counted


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

    gone = f"gone_from <= date '{as_of}'"
    _claims(scan, "open_claim_vanished", f"{gone} and vanishes", "gone_from, balance as case_reserve", "balance")
    _claims(scan, "claim_skips_a_run", f"{gone} and is_open and not vanishes", "gone_from, next_listed", "balance")
    _claims(scan, "claim_listed_late", "is_late", "report_date, valuation_date", "coalesce(paid, 0) + balance")
    _claims(scan, "claim_changes_segment", "segment != last_segment", "segment, last_segment")
    _claims(
        scan, "claim_changes_accident_date", "accident_date != last_accident_date", "accident_date, last_accident_date"
    )
    if scan.can_read("loss_runs", "case_reserve", "incurred"):
        differs = "abs(coalesce(paid, 0) + case_reserve - incurred) > 1.5"
        _claims(scan, "case_differs", differs, "paid, case_reserve, incurred")
    _whole_runs(scan)

    dropped, reopened = scan.all(
        f"select count(distinct claim_key) filter ({gone} and not is_open), count(distinct claim_key) filter (reopens) "
        "from loss_runs"
    )[0]
    assumed = [
        (dropped, "closed and then missing from a later loss run. Each keeps its payments, and stays closed."),
        (reopened, "reopened between loss runs. Each is taken to reopen on the date of the run or of its new closing."),
    ]
    return [Note("assumed", "inputs", f"{counted(count, 'claim')} {text}") for count, text in assumed if count]


def _claims(scan: Scan, rule: str, where: str, columns: str, amount: str = "0") -> None:
    """Each claim once, at the last row that shows it."""
    rows = f"from loss_runs where {where} qualify valuation_date = max(valuation_date) over (partition by claim_key)"
    count, total = scan.all(f"select count(*), exact_sum({amount}) from ({rows})")[0]
    extent = counted(count, "claim") + (f", for {shown(round(total, 2))}" if total else "")
    scan.rows("loss_runs", rule, f"select {PLACE}, claim_id, {columns} from ({rows})", count=count, extent=extent)


def _whole_runs(scan: Scan) -> None:
    """Compare the claims that two runs in a row both list."""
    pairs = scan.all("""
        select later.valuation_date, count(*), count_if(earlier.is_open),
            count_if(earlier.paid > 0), count_if(earlier.paid > 0 and coalesce(later.paid, 0) < earlier.paid / 2),
            bool_and(later.paid is not distinct from earlier.paid and later.balance = earlier.balance),
            median(later.paid / earlier.paid) filter (earlier.paid > 0)
        from loss_runs as earlier
        join loss_runs as later on later.claim_key = earlier.claim_key and later.valuation_date = earlier.next_listed
        group by all order by all""")
    rescaled = [
        f"at {day}, the usual claim's paid is {times(ratio)} that of the run before"
        for day, _, _, paid, *_, ratio in pairs
        if paid >= FEWEST and ratio and ratio > 0 and not 1 / UNITS < ratio < UNITS
    ]
    scan.lines("loss_runs", "run_out_of_scale", rescaled)
    scan.lines(
        "loss_runs",
        "paid_not_to_date",
        [
            f"at {day}, paid has halved on {fell:,} of {paid:,} claims"
            for day, _, _, paid, fell, *_ in pairs
            if fell > 2 + paid / 3 and not rescaled
        ],
    )
    scan.lines(
        "loss_runs",
        "unchanged_run",
        [
            f"at {day}, all {count:,} claims are as before"
            for day, count, live, *_, same, _ in pairs
            if same and live >= 20
        ],
    )
