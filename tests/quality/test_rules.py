"""One sound book passes. The same book with every fault in it gives every finding, in one pass."""

from datetime import date, timedelta

import pytest

from reserveflow.quality.rules import suite_rules
from support.extracts import by_rule, checked, ingested
from support.sound_book import SOUND

LATE = "2024-12-20"
# table.rule: severity, the rows added to each table, and words that its examples must hold.
FAULTS = {
    "claims.duplicate_claim": (
        "error",
        {"claims": "C1,auto,2024-01-01,2024-01-02,,"},
        "first_at = 'claims.csv line 3'",
    ),
    "claims.report_before_accident": ("error", {"claims": "R,auto,2024-05-02,2024-05-01,,"}, "claim_id = 'R'"),
    "claims.close_before_report": ("error", {"claims": "K,auto,2024-05-01,2024-05-03,2024-05-02,"}, "2024-05-03"),
    "claims.blank_accident_date": ("error", {"claims": "B,auto,,2024-05-01,,"}, "accident_date = blank"),
    "claims.stand_in_date": ("error", {"claims": "S,auto,1900-01-01,2024-05-01,,"}, "1900-01-01"),
    "claims.impossible_age": ("error", {"claims": "A,auto,2024-05-01,2024-05-01,,1980"}, "1,980"),
    "claims.similar_segments": ("warning", {"claims": "U,AUTO,2024-05-01,2024-05-01,,"}, "'AUTO', but 'auto'"),
    "claims.padded_segment": ("warning", {"claims": "P,auto ,2024-05-01,2024-05-01,,"}, "'auto '"),
    "claims.far_future_date": ("warning", {"claims": "F,auto,2024-05-01,2042-05-01,,"}, "2042-05-01"),
    "transactions.unknown_claim": ("error", {"transactions": f"c7,{LATE},5000,0,"}, "claim_id = 'c7'"),
    "transactions.unknown_event": ("error", {"transactions": f"C3,{LATE},0,0,void"}, "'void'"),
    "transactions.blank_date": ("error", {"transactions": "C3,,1,0,"}, "date = blank"),
    "transactions.duplicate_transaction": ("warning", {"transactions": f"C5,{LATE},7,0,\nC5,{LATE},7,0,"}, "'C5'"),
    "transactions.negative_case_reserve": ("warning", {"transactions": f"C7,{LATE},0,-60,"}, "case_reserve = -10"),
    "transactions.payment_on_closed_claim": ("warning", {"transactions": f"C2,{LATE},9,0,"}, "'C2'"),
    "transactions.case_reserve_on_closed_claim": ("warning", {"transactions": f"C4,{LATE},0,8,"}, "'C4'"),
    "transactions.before_report": ("warning", {"transactions": "C101,2024-01-05,3,0,"}, "'C101'"),
    "transactions.claim_reported_later": ("warning", {"transactions": f"F,{LATE},3,0,"}, "'F'"),
    "transactions.outsized_claim": ("warning", {"transactions": f"C9,{LATE},90000,0,"}, "incurred = 90,150"),
    "transactions.negative_paid": ("error", {"transactions": f"U,{LATE},-4,0,"}, "AUTO: paid = -4"),
    "triangles.duplicate_cell": ("error", {"triangles": "home,paid,2022,12,5"}, "first_on_line = 2"),
    "triangles.unknown_measure": ("error", {"triangles": "home,payd,2024,12,5"}, "'payd'"),
    "triangles.origin_off_grain": ("error", {"triangles": "home,dcc_paid,2024Q4,3,5"}, "2024-10-01"),
    "triangles.impossible_age": ("error", {"triangles": "home,paid,2024,0,0"}, "age_months = 0"),
    "triangles.ends_early": ("error", {"triangles": "old,paid,2023,12,5"}, "old: the last diagonal is at 2023-12-31"),
    "triangles.origin_behind": ("error", {"triangles": "home,paid,2021,12,5"}, "2021 at 12 months"),
    "triangles.negative_count": ("error", {"triangles": "home,reported_count,2024,12,-1"}, "value = -1"),
    "triangles.more_closed_than_reported": ("warning", {"triangles": "home,closed_count,2024,12,2"}, "value = 2"),
    "triangles.falls_to_zero": ("warning", {"triangles": "z,paid,2023,12,5\nz,paid,2023,24,0"}, "value_before = 5"),
    "triangles.looks_incremental": (
        "error",
        {"triangles": "\n".join(f"i,paid,2018,{12 * year},{2 ** (8 - year)}" for year in range(1, 8))},
        "6 of 6 steps",
    ),
    "exposure.duplicate_row": ("error", {"exposure": "auto,2024,1,0.6"}, "first_on_line = 2"),
    "exposure.impossible_loss_ratio": ("error", {"exposure": "auto,2023,1,65"}, "65"),
    "exposure.overlapping_periods": ("error", {"exposure": "auto,2024Q2,1,0.6"}, "2024-04-01"),
    "exposure.unknown_segment": ("warning", {"exposure": "boat,2024,1,0.6"}, "'boat'"),
    "activity.unknown_position": ("error", {"activity": "C1,East,Wizard,call,2024-06-03 10:00,5"}, "'Wizard'"),
    "activity.negative_minutes": ("error", {"activity": "C1,East,Adjuster,call,2024-06-03 10:00,-5"}, "-5"),
    "activity.unknown_claim": ("error", {"activity": "Q,East,Adjuster,call,2024-06-03 10:00,5"}, "'Q'"),
    "activity.study_not_covered": ("warning", {"activity": ",East,Adjuster,call,2019-06-03 10:00,5"}, "2019-06-03"),
    "availability.hours_above_available": (
        "error",
        {"availability": "West,Adjuster,1,", "activity": "C1,West,Adjuster,visit,2024-06-03 10:00,90"},
        "recorded_hours = 1.5",
    ),
    "availability.impossible_share": ("error", {"availability": "North,Adjuster,,66"}, "66"),
    "availability.blank_availability": ("error", {"availability": "South,Adjuster,,"}, "'South'"),
    "positions.no_staff": ("error", {"positions": "Ghost,0,yes,1"}, "'Ghost'"),
    "overhead.total_among_rows": ("error", {"overhead": "Subtotal,5\nRent,1"}, "'Subtotal'"),
    "positions.total_among_rows": (
        "error",
        {"positions": "Adjuster Total,1,no,1\nPermanent Total,1,no,1\nX,1,no,1"},
        "'Adjuster Total'",
    ),
    "overhead.duplicate_row": ("warning", {"overhead": "IT,5"}, "'IT'"),
    "expenses.missing_period": ("warning", {"expenses": "2023Q2,1"}, "2023-07-01 to 2023-12-31"),
    "study_hours.study_not_covered": ("warning", {"study_hours": "auto,os1,East,Adjuster,1"}, "'os1'"),
    "positions.value_out_of_scale": ("error", {}, "the salary a head of Adjuster"),
    "overhead.value_out_of_scale": ("error", {}, "of all the salaries"),
    "mortality.impossible_rate": ("error", {"mortality": "61,12"}, "rate = 12"),
    "control_totals.control_total_mismatch": ("error", {}, "paid of 'auto' at 2024-12-31 is 36,600.00 in the ledger"),
    "control_totals.control_total_unchecked": (
        "warning",
        {"control_totals": "home,open_count,1"},
        "do not give open_count",
    ),
    "control_totals.segment_without_control": ("warning", {}, "'AUTO'"),
}


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    tables = dict(SOUND)
    for _, added, _ in FAULTS.values():
        for table, rows in added.items():
            tables[table] += f"{rows}\n"
    return checked(ingested(tmp_path_factory.mktemp("faulty"), **tables))


@pytest.mark.parametrize("rule", FAULTS)
def test_a_fault_is_found_with_its_file_and_rows(faulty, rule):
    severity, _, words = FAULTS[rule]
    finding = by_rule(faulty)[rule]
    assert finding.severity == severity
    assert words in finding.example_rows
    assert finding.file.endswith(".csv")


def test_a_name_that_merely_ends_in_total_is_not_one(faulty):
    assert by_rule(faulty)["positions.total_among_rows"].count == 1


def test_nothing_else_is_found_and_the_report_can_list_every_rule(faulty):
    assert set(by_rule(faulty)) == set(FAULTS)
    outcomes = faulty["rules_checked"]
    assert set((outcomes["table"] + "." + outcomes["rule"])[outcomes["outcome"] == "failed"]) == set(FAULTS)
    assert sum(len(suite_rules(table)) for table in SOUND) <= len(outcomes)


@pytest.mark.slow
def test_a_sound_book_has_no_finding_and_reconciles(tmp_path):
    tables = checked(ingested(tmp_path, **SOUND))
    assert tables["findings"].empty
    assert tables["reconciliation"][
        ["segment", "measure", "control_total", "extract_total", "difference"]
    ].values.tolist() == [
        ["auto", "incurred", 45750, 45750, 0],
        ["auto", "open_count", 183, 183, 0],
        ["auto", "paid", 36600, 36600, 0],
        ["home", "paid", 450, 450, 0],
    ]


@pytest.mark.parametrize(
    ("rows", "found"),
    [
        ("IT,5000\nRent,9000\nPost,700\n", {}),
        ("IT,5000\nRent,90000\nPost,700\n", {"overhead.odd_value": "warning"}),
        ("IT,5000\nRent,9000000\nPost,700\n", {"overhead.value_out_of_scale": "error"}),
        (
            "IT,5000\nRent,9000\nPost,700\n" * 2,
            {"overhead.duplicate_row": "warning", "overhead.every_row_twice": "error"},
        ),
    ],
    ids=["sound", "a dear lease", "other units", "pasted twice"],
)
def test_overhead_stops_only_where_no_department_is_like_that(tmp_path, rows, found):
    extracts = ingested(tmp_path, positions=SOUND["positions"], overhead=f"category,annual_cost\n{rows}")
    assert {rule: finding.severity for rule, finding in by_rule(checked(extracts)).items()} == found


def daily_claims(days):
    dates = [date(2024, 1, 1) + timedelta(day) for day in days]
    return "claim_id,segment,accident_date,report_date\n" + "".join(f"{day},a,{day},{day}\n" for day in dates)


@pytest.mark.parametrize(
    ("days", "found"),
    [
        (range(335), {"claims.ends_early"}),
        pytest.param(range(358), set(), marks=pytest.mark.slow),
        pytest.param(range(0, 200, 40), {"claims.quiet_end"}, marks=pytest.mark.slow),
        ([*range(152), *range(182, 400)], {"claims.missing_month"}),
        pytest.param(range(400, 420), {"claims.nothing_known"}, marks=pytest.mark.slow),
    ],
    ids=["a month short", "a holiday week", "a small book", "no June", "all later"],
)
def test_the_timeline(tmp_path, days, found):
    assert set(by_rule(checked(ingested(tmp_path, claims=daily_claims(days))))) == found


def test_a_fault_in_reading_is_not_reported_again_and_hides_no_other(tmp_path):
    extracts = ingested(
        tmp_path,
        claims="claim_id,accident_date,report_date\n1,soon,2024-12-01\n2,2024-12-09,2024-12-02\n",
        transactions="claim_id,date,paid\n1,2024-12-05,lots\n",
    )
    assert set(extracts.table("findings")["rule"]) == {"missing_column", "not_a_date", "not_a_number"}
    assert set(by_rule(checked(extracts))) == {"claims.report_before_accident"}


@pytest.mark.slow
@pytest.mark.parametrize(("order", "warned"), [((0, 1, 2), False), ((2, 0, 1), True)])
def test_same_day_balances_are_trusted_only_in_date_order(tmp_path, order, warned):
    rows = ["1,2024-12-02,0,5\n", "1,2024-12-02,0,9\n", "1,2024-12-03,0,7\n"]
    extracts = ingested(
        tmp_path,
        claims="claim_id,segment,accident_date,report_date\n1,a,2024-12-01,2024-12-01\n",
        transactions="claim_id,date,paid,case_reserve\n" + "".join(rows[place] for place in order),
        control_totals="segment,measure,value\na,incurred,7\n",
    )
    assert set(by_rule(checked(extracts))) == ({"transactions.same_day_balances"} if warned else set())


@pytest.mark.slow
def test_increments_with_gaps(tmp_path):
    cells = ["corner,2022,24", "corner,2022,36", "corner,2023,12", "corner,2023,24", "corner,2024,12"]
    cells += ["hole,2022,12", "hole,2022,36", "hole,2023,12", "hole,2023,24", "hole,2021,12", "hole,2021,24"]
    cells += [f"rising,{year},{age}" for year in (2014, 2015) for age in range(12, 121, 12)]
    text = "segment,origin,age_months,measure,value\n" + "".join(f"{cell},paid,5\n" for cell in cells)
    found = by_rule(
        checked(ingested(tmp_path, triangles=text, inputs={"triangles": {"path": "*.csv", "cumulative": False}}))
    )
    assert "'corner'" in found["triangles.early_increments_missing"].example_rows
    assert (found["triangles.missing_increment"].count, found["triangles.missing_increment"].severity) == (1, "error")
    assert "rising" in found["triangles.looks_cumulative"].example_rows


@pytest.mark.slow
def test_columns_that_are_wholly_blank(tmp_path):
    claims = daily_claims(range(366)).replace("\n", ",\n").replace(",\n", ",close_date\n", 1)
    found = by_rule(checked(ingested(tmp_path, claims=claims, transactions="claim_id,date,paid\n2024-01-01,45292,\n")))
    assert {
        "claims.no_claim_closed",
        "transactions.paid_all_blank",
        "transactions.segment_without_transactions",
    } <= set(found)


@pytest.mark.slow
def test_too_many_segments_are_refused(tmp_path):
    claims = "claim_id,segment,accident_date,report_date\n" + "".join(f"{n},{n},45657,45657\n" for n in range(5001))
    assert by_rule(checked(ingested(tmp_path, claims=claims)))["claims.too_many_segments"].severity == "error"
