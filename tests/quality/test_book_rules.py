"""A book's changes to the rules, and its own expectations."""

import re
from datetime import date
from pathlib import Path

import pytest
from pydantic import ValidationError

from reserveflow.errors import BookError
from reserveflow.ingest.extracts import Extracts
from reserveflow.ingest.tables import TABLES
from reserveflow.quality import row_rules
from reserveflow.quality.rules import READING, all_rules, suite
from reserveflow.quality.scan import Scan
from reserveflow.quality.settings import OwnExpectation, QualitySettings
from reserveflow.quality.translation import offends
from support import rule_list
from support.extracts import YEAR_END, by_rule, checked, ingested
from support.sound_book import SOUND

ODD_CLAIMS = "R,boat,2024-05-02,2024-05-01,,\nK,it's,2024-05-01,2024-05-03,2024-05-02,17\nC1,auto,45382,45382,,99\n"


@pytest.fixture(scope="module")
def extracts(tmp_path_factory):
    transactions = SOUND["transactions"] + "gone,2024-12-01,1,0,\nC2,2024-12-01,1,0,\nC3,2024-12-01,0,-70,\n"
    return ingested(tmp_path_factory.mktemp("book"), claims=SOUND["claims"] + ODD_CLAIMS, transactions=transactions)


def own(name, kind, segments=(), **kwargs):
    return {"table": "claims", "name": name, "type": f"expect_{kind}", "kwargs": kwargs, "segments": segments}


@pytest.fixture(scope="module")
def changed(extracts):
    rules = {
        "claims": {
            "duplicate_claim": {"waiver": "Two claimants; agreed with the auditors."},
            "report_before_accident": {"tolerance": 0.01},
            "close_before_report": {"severity": "warning"},
            "adults": {"waiver": "A minor."},
        },
        "transactions": {
            "unknown_claim": {"tolerance": 0.005},
            "payment_on_closed_claim": {"severity": "error"},
            "negative_case_reserve": {"tolerance": 1},
        },
    }
    expectations = [
        own("adults", "column_values_to_be_between", column="claimant_age", min_value=18),
        own("auto_adults", "column_values_to_be_between", ["auto"], column="claimant_age", min_value=18),
        own("numbered", "column_values_to_match_regex", column="claim_id", regex=r"^C\d+$"),
        own("mostly_numbered", "column_values_to_match_regex", column="claim_id", regex="^C", mostly=0.99)
        | {"severity": "warning"},
        own("mean_age", "column_mean_to_be_between", column="claimant_age", max_value=30),
        own("known_segments", "column_distinct_values_to_be_in_set", column="segment", value_set=["auto", "it's"]),
        own("rows", "table_row_count_to_be_between", min_value=368, max_value=368),
        own("offices", "column_values_to_not_be_null", column="office"),
    ]
    return checked(extracts, rules=rules, expectations=expectations)


@pytest.mark.slow
def test_severity_tolerance_waivers_and_own_expectations(changed):
    assert {name: (each.severity, each.count) for name, each in by_rule(changed).items()} == {
        "claims.duplicate_claim": ("warning", 1),
        "claims.report_before_accident": ("warning", 1),
        "claims.close_before_report": ("warning", 1),
        "transactions.unknown_claim": ("warning", 1),
        "transactions.payment_on_closed_claim": ("error", 1),
        "transactions.negative_case_reserve": ("warning", 1),
        "claims.adults": ("warning", 1),
        "claims.numbered": ("error", 2),
        "claims.mean_age": ("error", 1),
        "claims.known_segments": ("error", 1),
        "claims.offices": ("warning", 1),
    }
    assert by_rule(changed)["claims.known_segments"].example_rows == "segment: 'boat'"
    assert "claims.csv line 368: claim_id = 'R'" in by_rule(changed)["claims.numbered"].example_rows


@pytest.mark.slow
def test_a_waivers_reason_is_kept_for_the_report(changed):
    reason = "Two claimants; agreed with the auditors."
    assert by_rule(changed)["claims.duplicate_claim"].waiver == reason
    listed = changed["rules_checked"].set_index(["table", "rule"]).loc["claims", "duplicate_claim"]
    assert (listed["outcome"], listed["waiver"]) == ("waived", reason)


@pytest.mark.parametrize(
    ("kind", "kwargs", "count"),
    [
        ("values_to_not_be_null", {"column": "close_date"}, 185),
        ("values_to_be_null", {"column": "claimant_age"}, 368),
        ("values_to_be_between", {"column": "claimant_age", "min_value": 17, "max_value": 99, "strict_min": True}, 1),
        ("values_to_be_between", {"column": "close_date", "min_value": date(2024, 1, 3), "max_value": "2024-12-28"}, 2),
        ("values_to_be_in_set", {"column": "segment", "value_set": ["auto", "it's"]}, 1),
        ("values_to_not_be_in_set", {"column": "claimant_age", "value_set": [17, 99]}, 2),
        (
            "pair_values_a_to_be_greater_than_b",
            {"column_A": "report_date", "column_B": "close_date", "ignore_row_if": "either_value_is_missing"},
            183,
        ),
    ],
)
@pytest.mark.slow
def test_duckdb_and_great_expectations_agree_on_every_row(extracts, monkeypatch, kind, kwargs, count):
    monkeypatch.setattr(row_rules, "BATCH_ROWS", 200)
    rule = OwnExpectation.model_validate(own("x", f"column_{kind}", **kwargs)).rule
    with Extracts(extracts, YEAR_END) as opened:
        scan = Scan(opened, {}, {}, {})
        pushed_down = row_rules.count_offenders(scan, [rule], "given_claims")["x"]
        assert pushed_down == row_rules.check_every_row(scan, rule, "given_claims")
    assert pushed_down.count == count


@pytest.mark.parametrize(
    "expectation",
    [
        own("x", "column_values_to_be_nice", column="segment"),
        own("x", "column_values_to_be_between", column="segment", lowest=1),
        own("x", "column_values_to_be_between", column="segment", min_value=1),
        own("x", "column_values_to_match_regex", column="segment", regex="("),
    ],
)
@pytest.mark.slow
def test_an_expectation_that_cannot_run_is_a_fault_of_the_book(extracts, expectation):
    with Extracts(extracts, YEAR_END) as opened, pytest.raises(BookError, match=r"quality\.expectations: x"):
        row_rules.check_own(Scan(opened, {}, {}, {}), OwnExpectation.model_validate(expectation).rule, ())


@pytest.mark.parametrize(
    ("quality", "words"),
    [
        ({"rules": {"claims": {"duplicate_claims": {}}}}, "did you mean 'duplicate_claim'"),
        ({"rules": {"duplicate_claim": {}}}, "unknown table"),
        ({"rules": {"claims": {"duplicate_claim": {"waiver": " "}}}}, "at least 1 character"),
        ({"rules": {"triangles": {"origin_off_grain": {"waiver": "no"}}}}, "cannot be changed"),
        ({"rules": {"transactions": {"unknown_claim": {"tolerance": 2}}}}, "0.02 for 2%"),
        ({"expectations": [own("x", "column_values_to_be_null", column='a"; drop')]}, "unknown column"),
        ({"expectations": [own("x", "column_values_to_be_null", column="state", row_condition="1")]}, "row_condition"),
        ({"expectations": [own("ends_early", "column_values_to_be_null", column="state")]}, "already has a rule"),
        ({"expectations": [own("x", "query_results_to_match_comparison")]}, "not an expectation on columns"),
    ],
)
def test_wrong_settings(quality, words):
    with pytest.raises(ValidationError, match=words):
        QualitySettings.model_validate(quality)


@pytest.mark.parametrize("name", [*TABLES, READING])
def test_each_suite_loads_in_great_expectations_as_it_is(name):
    import great_expectations as gx

    assert len(gx.ExpectationSuite(**suite(name)).expectations) == len(suite(name)["expectations"])


def test_every_rule_on_rows_is_pushed_down():
    assert all(rule.is_fact or offends(rule) for table in TABLES for rule in all_rules(table).values())


def test_the_list_of_rules_is_current():
    assert rule_list.PAGE.read_text(encoding="utf-8") == rule_list.current_page(), "python tests/support/rule_list.py"


def test_the_docs_list_every_table_and_column():
    inputs = (Path(__file__).parents[2] / "docs/inputs.md").read_text(encoding="utf-8")
    for table in TABLES.values():
        section = re.search(rf"^### `{table.name}`\n(.*?)^#", inputs, re.S | re.M)[1]
        assert [name for name in table.names if f"`{name}`" not in section] == []
