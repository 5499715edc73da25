"""What the summary, the movement, the findings and the disclosures say, from tables written by hand."""

from datetime import date

import pytest

from reserveflow.report.document import reserve_report
from reserveflow.report.html import render_html
from reserveflow.report.settings import ReportSettings
from support.report_results import page_of, results_of, rows, table, text_of

ORIGIN = date(2025, 1, 1)
PRIOR = {"prior_as_of": date(2025, 6, 30)}
TOTALS = rows(
    "segment kind estimate reserve std_error",
    ("auto", "loss", "selected", 30e6, None),
    ("auto", "loss", "selected_dcc", 2e6, None),
    ("auto", "ulae", "selected", 3e6, None),
    ("home", "loss", "selected", 10e6, None),
    ("home", "ulae", "selected", 1e6, None),
)
LOSSES = "segment estimate origin latest ultimate reserve paid case_reserve"
AUTO = ("auto", "selected", ORIGIN, 5e6, 35e6, 30e6, 5e6, 18e6)
RESERVES = {
    "totals": TOTALS,
    "loss_reserves": rows(LOSSES, AUTO, ("home", "selected", ORIGIN, 1e6, 11e6, 10e6, 1e6, 6e6)),
}
STEPS = "segment kind step amount"
MOVEMENT = {
    "roll_forward": rows(
        STEPS,
        ("auto", "loss", "opening", 25e6),
        ("auto", "loss", "payments", -4e6),
        ("auto", "loss", "new_exposure", 6e6),
        ("auto", "loss", "actual_vs_expected", 3e6),
        ("auto", "ulae", "opening", 3e6),
        ("home", "loss", "opening", 10.5e6),
        ("home", "loss", "changed_selections", -0.5e6),
        ("home", "ulae", "opening", 1e6),
    ),
    "dcc_roll_forward": rows(STEPS, ("auto", "loss", "opening", 2.5e6), ("auto", "loss", "payments", -0.5e6)),
    "actual_vs_expected": rows("segment measure expected actual", ("auto", "claims_closed", 200.0, 150.0)),
    "ulae_drivers": rows("segment driver amount", ("auto", "claim_volume", 4e4), ("auto", "inflation", -4e4)),
    "setting_changes": rows("key prior current", ("ulae.inflation", "", "0.04")),
}
FINDINGS = "severity table rule message file count example_rows segment waiver"
ERROR = ("error", "claims", "duplicate_claim", "Two rows share an id.", "claims.csv", 2, "line 7: C1", "", "")
WAIVED = ("warning", "claims", "late_report", "Reported 30 years on.", "claims.csv", 1, "", "", "Asbestos.")


def said(results, key="summary"):
    return text_of("".join(render_html(reserve_report(results))), key)


def company_range(reserve):
    total = rows(
        "kind segments reserve std_error correlation risk_margin_percentile risk_margin",
        ("loss", 2, reserve, 4e6, 0.25, 75.0, 2.5e6),
    )
    levels = rows("kind level reserve", ("loss", 5.0, 39e6), ("loss", 95.0, 54e6))
    return {"company_totals": total, "company_percentiles": levels}


def test_the_first_screen_gives_the_reserves_and_their_range(tmp_path):
    text = said(results_of(tmp_path, **RESERVES, **company_range(46e6)))
    assert "Total reserve $46.0 million 90% range $39.0 to $54.0 million" in text
    assert "Case reserves $24.0 million" in text
    assert "IBNR $16.0 million" in text
    assert "$40.0 million for losses, $2.00 million for DCC and $4.00 million for ULAE" in text
    assert "75th percentile would add $2.50 million" in text
    assert "no earlier run" in text


def test_a_range_of_part_of_the_total_is_not_passed_off_as_that_of_the_whole(tmp_path):
    text = said(results_of(tmp_path, **RESERVES, **company_range(40e6)))
    assert "90% range" not in text
    assert "the outcome for losses alone lies between $39.0 million and $54.0 million" in text


def test_case_reserves_have_no_total_if_a_segment_lacks_them(tmp_path):
    losses = rows(LOSSES, AUTO, ("home", "selected", ORIGIN, 1e6, 11e6, 10e6, 1e6, None))
    text = said(results_of(tmp_path, totals=TOTALS, loss_reserves=losses))
    assert "Case reserves $" not in text
    assert "Loss reserve $40.0 million case and IBNR together" in text


@pytest.mark.parametrize("key", ["summary", "disclosures"])
def test_what_the_total_leaves_out_is_said(tmp_path, key):
    losses = rows(LOSSES, AUTO, ("home", "selected", ORIGIN, 1e6, 11e6, 10e6, None, None))
    assumptions = (("first_origin", "2020-01-01"), ("loss.to_age_months", "120"), ("ulae.basis", "reported"))
    text = said(results_of(tmp_path, {"assumptions": assumptions}, totals=TOTALS[:-1], loss_reserves=losses), key)
    for limit in ("nothing for the ULAE of home", "leaves out the case reserves of home", "short of ultimate"):
        assert limit in text
    assert "from 1 January 2020 on" in text
    assert "reported claims only" in text


def test_the_movement_is_told_in_words_and_ties_to_the_total(tmp_path):
    results = results_of(tmp_path, PRIOR, **RESERVES, **MOVEMENT)
    text = said(results)
    assert "Since 30 June 2025 the reserve has risen by $4.00 million (9.5%)." in text
    assert "New accidents added $6.00 million and payments took off $4.50 million." in text
    assert "Experience on earlier accidents added $3.00 million and changed selections took off $500,000." in text
    assert "up $3.00 million in auto (10% of its opening reserve)" in text

    page = page_of(reserve_report(results), "What changed")
    assert table(page, "Roll-forward").total == ["Closing reserve", 40e6, 2e6, 4e6, 46e6]
    assert table(page, "Claims closed").rows[0][1:] == [200, 150, -50, -0.25]
    assert table(page, "Change in the ULAE reserve").rows[0][1:] == [4e4, -4e4, 0]
    assert table(page, "Settings that differ").rows == [["ulae.inflation", "not set", "0.04"]]


def test_a_segment_that_has_gone_still_explains_its_part_of_the_change(tmp_path):
    gone = rows(STEPS, ("marine", "loss", "opening", 1e6), ("marine", "loss", "restated_data", -1e6))
    movement = MOVEMENT | {"roll_forward": MOVEMENT["roll_forward"] + gone}
    summary = reserve_report(results_of(tmp_path, PRIOR, **RESERVES, **movement)).pages[0]
    reserves = table(summary, "Selected reserves")
    assert reserves.rows[-1][0] == "marine"
    assert reserves.total[-4:-1] == [46e6, 43e6, 3e6]


def test_past_reserves_are_run_off(tmp_path):
    runoff = rows(
        "valuation source booked paid_since unpaid_now developed deficiency",
        (date(2023, 12, 31), "statement", 20e6, 14e6, 8e6, 22e6, 2e6),
    )
    text = said(results_of(tmp_path, reserve_runoff=runoff, **RESERVES), "yardsticks")
    assert "31 Dec 2023 statement 20,000 14,000 8,000 22,000 2,000 +10.0%" in text


def test_a_blocked_run_shows_its_errors_and_no_total(tmp_path):
    results = results_of(tmp_path, {"status": "blocked"}, findings=rows(FINDINGS, WAIVED, ERROR), **RESERVES)
    text = said(results)
    assert "blocked and gives no reserve to book" in text
    assert "Duplicate claim (claims.csv). Two rows share an id. line 7: C1" in text
    assert "46,000" not in text
    assert "$46.0" not in text
    assert "blocked" in said(results, "segment-1")
    assert "has risen" not in said(results, "disclosures")


def test_a_check_reports_findings_waivers_and_the_ledger(tmp_path):
    ledger = rows("segment measure control_total extract_total difference", ("auto", "paid", 1e8, 1e8 + 0.07, 0.07))
    results = results_of(tmp_path, {"command": "check"}, findings=rows(FINDINGS, WAIVED), reconciliation=ledger)
    assert [page.key for page in reserve_report(results).pages] == ["summary", "findings", "disclosures"]
    assert "The data can be run" in said(results)
    assert "Waived: Asbestos." in said(results, "findings")
    assert "100,000,000.00 100,000,000.07 0.07" in said(results, "findings")


def test_a_run_with_no_tables_at_all_has_a_report(tmp_path):
    assert "estimates no reserve" in said(results_of(tmp_path))


def test_one_rule_in_many_segments_takes_one_line_of_the_first_screen(tmp_path):
    findings = rows(FINDINGS, *[("warning", "", "no_tail", "Add one.", "", 1, "", f"s{n}", "") for n in range(200)])
    text = said(results_of(tmp_path, findings=findings, **RESERVES))
    assert text.count("Add one.") == 1
    assert "No tail in s0, s1, s2 and 197 more." in text


def test_the_disclosures_give_what_the_book_states_and_say_what_it_does_not(tmp_path):
    about = {
        "settings": ReportSettings(purpose="Board pack.", basis="Net of reinsurance.", review_date=date(2025, 10, 9)),
        "inputs": (("claims", "claims.csv", "ab12"),),
        "assumptions": (("ulae.inflation", "0.03"),),
    }
    text = said(results_of(tmp_path, about, **RESERVES, **company_range(46e6)), "disclosures")
    for part in (
        "Purpose Board pack.",
        "Basis Net of reinsurance.",
        "considered up to 9 October 2025",
        "correlation of 0.25",
        "Responsible actuary Not stated.",
        "claims compliance with no actuarial or accounting standard",
        "ulae.inflation 0.03",
        "claims.csv ab12",
    ):
        assert part in text
