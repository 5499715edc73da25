"""How Schedule P ties to itself, to the run and to last year's filing; and why any cell is blank."""

from collections.abc import Iterable, Mapping

import numpy as np

from reserveflow.filings.checks import Record
from reserveflow.filings.ledger import KINDS, LOSSES, by_year, selected_rows, year_end
from reserveflow.filings.us.layout import LATEST, PERCENTAGES, POOLING, PRIOR, SUMMARY, Cells, has_counts
from reserveflow.filings.us.schedule_p import ScheduleP
from reserveflow.periods import month_end
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.wording import listed

Term = tuple[int, int, int]  # part, section, and the column, negative if it is taken off


def _part_1(*columns: int) -> list[Term]:
    return [(1, 0, column) for column in columns]


INCURRED, PAID, BULK = ((part, 0, LATEST) for part in (2, 3, 4))
WITH_PAYMENT, OUTSTANDING, REPORTED = ((5, section, LATEST) for section in (1, 2, 3))
AMOUNTS: dict[str, tuple[list[Term], list[Term]]] = {
    "Part 3 = Part 1, columns 4 − 5 + 6 − 7": ([PAID], _part_1(4, -5, 6, -7)),
    "Part 4 = Part 1, columns 15 − 16 + 19 − 20": ([BULK], _part_1(15, -16, 19, -20)),
    "Parts 2 − 3 − 4 = Part 1, columns 13 − 14 + 17 − 18": (
        [INCURRED, (3, 0, -LATEST), (4, 0, -LATEST)],
        _part_1(13, -14, 17, -18),
    ),
    "Part 2 = Part 1, columns 28 − 8 + 9 − 21 + 22": ([INCURRED], _part_1(28, -8, 9, -21, 22)),
    "Part 1, column 24 = columns 32 + 33 + 35 + 36": (_part_1(24), _part_1(32, 33, 35, 36)),
}
COUNTS: dict[str, tuple[list[Term], list[Term]]] = {
    "Part 5, section 1 = Part 3, column 11": ([WITH_PAYMENT], [(3, 0, 11)]),
    "Part 5, section 2 = Part 1, column 25": ([OUTSTANDING], _part_1(25)),
    "Part 5, section 3 = Part 1, column 12": ([REPORTED], _part_1(12)),
    "Reported = closed with payment + without + outstanding": ([REPORTED], [(3, 0, 11), (3, 0, 12), OUTSTANDING]),
}


def _total(cells: Cells, year: str, terms: Iterable[Term]) -> float:
    keyed = [((part, section, year, abs(column)), np.sign(column)) for part, section, column in terms]
    return float(sum(sign * cells.get(key, 0.0) for key, sign in keyed)) if keyed[0][0] in cells else np.nan


def check_parts(schedule: ScheduleP, record: Record) -> None:
    for line, cells in schedule.cells.items():
        for name, (left, right) in (AMOUNTS | COUNTS if has_counts(line) else AMOUNTS).items():
            pairs = {year: (_total(cells, year, left), _total(cells, year, right)) for year in schedule.rows}
            if left == [PAID]:  # Part 1's prior row has only this year's payments
                pairs[PRIOR] = _total(cells, PRIOR, [PAID, (3, 0, 1 - LATEST)]), pairs[PRIOR][1]
            record.check(name, pairs, line)
    summary, lines = schedule.cells[SUMMARY], [schedule.cells[line] for line in schedule.lines]
    pairs = {
        _place(key): (value, sum(cells.get(key, 0.0) for cells in lines))
        for key, value in summary.items()
        if key[0] > 1 or key[3] not in (*PERCENTAGES, POOLING)
    }
    record.check("The summary = the sum of the lines", pairs, SUMMARY)


def check_against_run(schedule: ScheduleP, record: Record) -> None:
    """To within a half for each figure that was rounded."""
    accounts, summary = schedule.accounts, schedule.cells[SUMMARY]
    ledger, scale = accounts.ledger, schedule.thousands
    slack = len(schedule.lines) * float(ledger.held.any(axis=0).sum())

    def column(*columns: int) -> float:
        return sum(summary.get((1, 0, year, each), 0.0) for year in schedule.rows for each in columns)

    for number, kinds in ((35, ["loss"]), (24, KINDS)):
        booked = sum(accounts.carried[kind, "net"].sum() for kind in kinds) * scale
        name = f"Part 1, column {number} = the run’s booked net reserve, to within rounding"
        record.check(name, {"": (column(number), booked)}, SUMMARY, slack * len(kinds))
    rows = by_year(selected_rows(ledger.read(LOSS_RESERVES)), ledger.calendar)
    # DCC that is too young to be reserved has been paid all the same.
    unreserved = np.where(ledger.has_reserve("dcc"), 0.0, ledger.paid("dcc", ledger.calendar.month))
    by_segment = ledger.grid(rows, "paid") + unreserved
    paid = dict(zip(ledger.years, by_segment.sum(axis=0) * scale, strict=True))
    pairs = {year: (_total(summary, year, _part_1(4, 6, 10)), paid[int(year)]) for year in schedule.rows[1:]}
    name = "Part 1, columns 4 + 6 + 10 = the run’s paid, to within rounding"
    record.check(name, pairs, SUMMARY, 1.5 * len(schedule.lines))


def check_against_last_year(schedule: ScheduleP, filed: Mapping[str, Cells], excuse: str, record: Record) -> None:
    """Each column has moved one to the left, and last year's oldest year has joined the prior row."""
    as_of, oldest = schedule.accounts.ledger.calendar.as_of, str(int(schedule.rows[1]) - 1)
    remedy = (
        "History has changed since that filing was signed. Correct the extracts, or if the change is meant, give "
        f'the reason in [filings.schedule_p]: restated = {{ {as_of} = "..." }}.'
    )
    for line, cells in schedule.cells.items():
        old, pairs = filed.get(line, {}), {}
        for (part, section, year, column), value in cells.items() if old else ():
            if part == 1 and column <= 2:
                then = old.get((part, section, year, column), np.nan)
            elif part == 1 or column >= LATEST:
                continue
            elif year == PRIOR:
                then = sum(old.get((part, section, row, column + 1), 0.0) for row in (PRIOR, oldest))
                then -= sum(old.get((3, 0, row, 2), 0.0) for row in (PRIOR, oldest)) if part in (2, 3) else 0.0
            else:
                then = old.get((part, section, year, column + 1), 0.0)
            pairs[_place((part, section, year, column))] = value, then
        record.check("Earlier columns = last year’s signed filing", pairs, line, 0.0, remedy, excuse)


def _place(cell: tuple[int, int, str, int]) -> str:
    part, section, year, column = cell
    return f"Part {part}" + f" section {section}" * bool(section) + f", row {year}, column {column}"


def explain_blanks(schedule: ScheduleP, record: Record) -> None:
    ledger = schedule.accounts.ledger
    dates = [month_end(year_end(int(year), ledger.calendar)) for year in schedule.rows[1:]]
    for line, ends in schedule.year_ends.items():
        cells = schedule.cells[line]
        blank = {(part, section, column) for (part, section, year, column), value in cells.items() if np.isnan(value)}
        recent = {(p, s, c) for (p, s, year, c), value in cells.items() if np.isnan(value) and year != PRIOR}
        gaps = {
            what: remedy for what, (where, remedy) in _PART_1_GAPS.items() if any((1, 0, c) in blank for c in where)
        }
        for what, remedy, figures in (
            ("Parts 2 and 4", _BOOKED, [end.net_reserve for end in ends]),
            ("Parts 2 and 3", _HISTORY.format("paid"), [end.net_paid for end in ends]),
            ("Part 4", _HISTORY.format("incurred"), [sum(e.case[k] - e.ceded_case[k] for k in LOSSES) for e in ends]),
        ):
            if lacking := [day.year for day, values in zip(dates, figures, strict=True) if np.isnan(values).any()]:
                gaps[f"{what}, at the end of {listed(lacking, LATEST)}"] = remedy
        if any(key[:2] in ((5, 2), (5, 3)) for key in recent):
            gaps["Part 1, columns 12 and 25; Part 5, sections 2 and 3"] = _COUNTS
        if any(key[:2] == (5, 1) for key in recent):
            gaps["Part 3, columns 11 and 12; Part 5, section 1"] = _WITH_PAYMENT
        if (5, 3, PRIOR, 1) in cells:
            gaps["The prior row of Part 3, columns 11 and 12, and of Part 5, sections 1 and 3"] = _BY_HAND
        if (1, 0, POOLING) in blank:
            gaps["Part 1, column 34"] = "pooling_percentage in [filings.schedule_p]; 0 if the company is in no pool."
        for what, (measure, remedy) in _ABSENT.items():
            if not schedule.has(line, ledger.has(measure)):
                gaps[what] = remedy
        if idle := [year for year in schedule.rows if (3, 0, year, LATEST) not in cells]:
            gaps[f"Row{'s' * (len(idle) > 1)} {listed(idle, LATEST + 1)}"] = _NO_YEARS
        for what, remedy in gaps.items():
            record.gap(what, remedy, line)


_BOOKED = (
    "The net reserves of each accident year as booked then: a signed run at that date, or rows of booked_reserves."
)
_HISTORY = "The {} amounts of every accident year at those dates, gross and ceded: transactions, or triangles."
_COUNTS = "Claims with their close dates, or triangles of reported_count and of closed_count or open_count."
_WITH_PAYMENT = "Claims with close dates and transactions, or triangles of closed_count and closed_paid_count."
_BY_HAND = "None: the blank’s rule for these counts is not established here. Fill them in by hand."
_NO_YEARS = "Losses of those accident years, if there are any. The totals count them as nil."
EXPECTED_BLANKS = (_BY_HAND, _NO_YEARS)  # the remedies of cells that are blank with complete data too
_PART_1_GAPS = {
    "Part 1, column 1, and 3, 29 and 31": ((1,), "earned_premium in the exposure table, for every year."),
    "Part 1, column 2, and 3, 30 and 31": ((2,), "ceded_premium in the exposure table, for every year."),
    "Part 1, columns 8 and 9, and 11 and 26 to 31": (
        (8,),
        "A triangle of ulae_paid; or claims, and expenses from the start of the accident year to today.",
    ),
    "Part 1, columns 13 to 16": ((13, 14), "Case reserves in transactions, or an incurred triangle."),
    "Part 1, columns 19 and 20, and their totals": ((19,), "A DCC reserve: estimated, or under [[booking.amounts]]."),
    "Part 1, columns 21 and 22, and 24, 26 to 31 and 36": (
        (21,),
        "A ULAE reserve: estimated, or under [[booking.amounts]].",
    ),
}
_ABSENT = {
    "Part 1, columns 6, 7, 19 and 20": ("dcc_paid", "dcc_paid. Until then, all parts take loss to include any DCC."),
    "Part 1, columns 17 and 18": ("dcc_incurred", "Case reserves for DCC. Until then, all of its reserve is bulk."),
    "Part 1, columns 10 and 23": (
        "recovery_received",
        "recovery in transactions, or a triangle of recovery_received. Until then, loss is taken as net of it.",
    ),
}
