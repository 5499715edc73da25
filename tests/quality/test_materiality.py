"""A fault that omits an amount, or counts it twice, stops the run unless it is immaterial or waived."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from reserveflow.periods import Calendar, OriginBasis
from support.extracts import by_rule, checked, ingested
from support.ledgers import CLAIMS, ROWS, book, chain_ladder, coded, errors, gate

slow = pytest.mark.slow
CLOSED = CLAIMS.dropna()
KEPT = "transactions.case_reserve_on_closed_claim"
RESERVE = chain_ladder(CLAIMS, ROWS, "paid") / 2 + chain_ladder(CLAIMS, ROWS, "incurred") / 2


def plus(claims, day="close_date", paid=0.0, case=0.0):
    added = pd.DataFrame({"claim_id": claims["claim_id"], "date": claims[day], "paid": paid, "case_change": case})
    return pd.concat([ROWS, added], ignore_index=True)


def moved(claims, rows):
    return max(
        abs(chain_ladder(claims, rows, each) - chain_ladder(CLAIMS, ROWS, each)) for each in ("paid", "incurred")
    )


@pytest.mark.parametrize(("share", "severity"), [(0.008, "warning"), (0.012, "error")])
def test_the_stake_is_how_far_a_chain_ladder_moves_and_a_hundredth_is_material(tmp_path, share, severity):
    rows = plus(CLOSED[-1:], case=round(share * RESERVE))
    finding = gate(book(tmp_path, rows=rows))[KEPT]
    assert (finding.severity, finding.segment) == (severity, "auto")
    assert finding.at_stake == pytest.approx(moved(CLAIMS, rows), abs=0.1)
    assert ("immaterial" in finding.message) == (severity == "warning")


@slow
@pytest.mark.parametrize(
    ("share", "quality", "severity"),
    [
        (0.012, {"materiality": 0.05}, "warning"),
        (0.001, {"materiality": 0}, "error"),
        (0.001, {"rules": {"transactions": {"case_reserve_on_closed_claim": {"severity": "error"}}}}, "error"),
        (0.5, {"rules": {"transactions": {"case_reserve_on_closed_claim": {"severity": "warning"}}}}, "warning"),
    ],
)
def test_a_book_sets_materiality_and_severity(tmp_path, share, quality, severity):
    assert gate(book(tmp_path, rows=plus(CLOSED[-1:], case=share * RESERVE)), **quality)[KEPT].severity == severity


LATEST = ROWS[(ROWS["date"] > "2024-06-30") & (ROWS["paid"] > 0)].index[::12]
NEW = CLAIMS.index[-30:-20]
IN_2042 = ROWS["date"].mask(ROWS.index.isin(LATEST), pd.Timestamp(2042, 9, 1))
NO_JUNE = ROWS[ROWS["date"].dt.to_period("M") != "2024-06"]
OMISSIONS = {
    "duplicate_transaction": (CLAIMS, pd.concat([ROWS, ROWS.loc[LATEST]])),
    "negative_case_reserve": (CLAIMS, plus(CLOSED[-5:], case=-3000.0)),
    "far_future_date": (CLAIMS, ROWS.assign(date=IN_2042)),
    "claim_reported_later": (
        CLAIMS.assign(report_date=CLAIMS["report_date"].mask(CLAIMS.index.isin(NEW), pd.Timestamp(2025, 2, 1))),
        ROWS,
    ),
    "missing_month": (CLAIMS, NO_JUNE),
}


@slow
@pytest.mark.parametrize("rule", OMISSIONS)
def test_a_material_omission_stops(tmp_path, rule):
    finding = gate(book(tmp_path, *OMISSIONS[rule]))[f"transactions.{rule}"]
    assert finding.severity == "error" and 0.01 * RESERVE < finding.at_stake < RESERVE


@slow
def test_rows_of_unknown_claims_are_weighed_by_what_they_would_add(tmp_path):
    folder = book(tmp_path)
    CLAIMS.drop(NEW).to_csv(folder / "claims.csv", index=False)
    finding = gate(folder)["transactions.unknown_claim"]
    assert finding.severity == "error"
    assert finding.at_stake == pytest.approx(moved(CLAIMS.drop(NEW), ROWS), abs=0.1)


@slow
def test_real_repeats_and_reopened_claims_only_warn(tmp_path):
    claim = CLAIMS.iloc[[-40]]
    weekly = [("C440", day, 9000.0, 0.0) for day in pd.date_range("2024-10-01", periods=3, freq="MS") for _ in "1234"]
    reissued = [("C441", pd.Timestamp(2024, 12, 2), amount, 0.0) for amount in (50_000.0, -50_000.0, 50_000.0)]
    reopened = [(CLOSED["claim_id"].iloc[0], pd.Timestamp(2024, 12, 2), 0.0, 40_000.0)]
    assert claim["close_date"].isna().all()
    found = gate(
        book(tmp_path, rows=pd.concat([ROWS, pd.DataFrame(weekly + reissued + reopened, columns=ROWS.columns)]))
    )
    assert {KEPT, "transactions.duplicate_transaction"} <= set(found) and not errors(found)


@slow
def test_balances_in_an_unknown_order_are_weighed_by_their_spread(tmp_path):
    rows = ROWS.assign(case_reserve=ROWS.groupby("claim_id")["case_change"].cumsum().round(2)).drop(
        columns="case_change"
    )
    day = pd.Timestamp(2024, 12, 30)
    first = pd.DataFrame([("C440", day, 0, 30_000), ("C440", day, 0, 1_000)], columns=rows.columns)
    finding = gate(book(tmp_path, rows=pd.concat([first, rows])))["transactions.same_day_balances"]
    other_order = plus(CLAIMS[CLAIMS["claim_id"] == "C440"].assign(close_date=day), case=29_000.0)
    assert finding.severity == "error" and finding.at_stake == pytest.approx(moved(CLAIMS, other_order), rel=0.01)


@slow
@pytest.mark.parametrize(("renumbered", "severity"), [(False, "error"), (True, "warning")])
def test_claims_that_vanish_since_the_last_run(tmp_path, renumbered, severity):
    then = Calendar(date(2024, 9, 30))
    book(tmp_path / "then")
    prior = ingested(tmp_path / "then", then, {"claims": "claims.csv", "transactions": "rows.csv"}), then
    names = {name: f"{name}R" for name in CLAIMS["claim_id"][420:430]}
    claims = CLAIMS.replace(names) if renumbered else CLAIMS[~CLAIMS["claim_id"].isin(names)]
    assert (
        gate(book(tmp_path / "now", claims, ROWS.replace(names)), prior)["claims.vanished_claim"].severity == severity
    )


@pytest.mark.parametrize(("every", "severity"), [(3, "error"), pytest.param(1000, "warning", marks=slow)])
def test_money_on_an_ignored_code(tmp_path, every, severity):
    rows = coded(ROWS)
    final = (rows["type"] == "LP") & (rows.index % every == 1)
    keys = 'types = { paid = ["LP"], case_change = ["RC"], ignore = ["FP"] }'
    finding = gate(book(tmp_path, rows=rows.assign(type=rows["type"].mask(final, "FP")), keys=keys))
    finding = finding["transactions.ignored_money"]
    assert finding.severity == severity and f"{rows['amount'][final].sum():,.0f} on 'FP'" in finding.message


@slow
@pytest.mark.parametrize(
    ("rule", "row", "severity"),
    [
        ("duplicate_row", "2024,auto,90000", "error"),
        ("unknown_segment", "2024,atuo,90000", "error"),
        ("unknown_segment", "2024,boat,90", "warning"),
    ],
)
def test_expenses_that_count_twice_or_nowhere(tmp_path, rule, row, severity):
    folder = book(tmp_path)
    (folder / "costs.csv").write_text(f"period,segment,paid_ulae\n2023,auto,80000\n2024,auto,90000\n{row}\n")
    (folder / "book.toml").write_text(
        (folder / "book.toml").read_text().replace("inputs.claims", 'inputs.expenses = "costs.csv"\ninputs.claims')
    )
    assert gate(folder)[f"expenses.{rule}"].severity == severity


TWO = CLAIMS.assign(segment=np.where(CLAIMS.index % 2, "home", "auto"))
IN_BOTH = plus(TWO.dropna().groupby("segment").tail(1), case=20_000.0)


def waived(table, rule, **limits):
    return {"rules": {table: {rule: {"waiver": "Agreed.", **limits}}}}


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"segments": ["auto"]}, "Its waiver covers auto, but not home."),
        ({"until": date(2024, 9, 30)}, "Its waiver ended on 2024-09-30."),
        ({"segments": ["auto", "home"], "until": date(2024, 12, 31)}, None),
    ],
)
def test_a_waiver_covers_its_segments_until_its_date(tmp_path, limits, words):
    finding = gate(book(tmp_path, TWO, IN_BOTH), **waived(*KEPT.split("."), **limits))[KEPT]
    assert (finding.severity, finding.waiver) == (("error", "") if words else ("warning", "Agreed."))
    assert not words or words in finding.message
    assert ("'auto'" in finding.example_rows) == (not words)


@slow
def test_a_misspelt_segment_waives_nothing_and_is_named(tmp_path):
    found = gate(book(tmp_path, TWO, IN_BOTH), **waived(*KEPT.split("."), segments=["auto", "hoem"]))
    assert errors(found) == {KEPT} and "did you mean 'home'" in found["book.unknown_waiver_segment"].message


IS_HOME = ROWS["claim_id"].isin(TWO["claim_id"][1::2])
ONLY_IN_HOME = {
    "claims.report_before_accident": (
        TWO.assign(accident_date=TWO["accident_date"].mask(TWO.index == 1, "2020-12-01")),
        ROWS,
    ),
    "claims.duplicate_claim": (pd.concat([TWO, TWO[1:2]]), ROWS),
    "transactions.negative_paid": (TWO, ROWS.assign(paid=ROWS["paid"].mask(IS_HOME, -ROWS["paid"]))),
    # Cents in one segment put the whole book's columns out of scale.
    "transactions.units_differ": (
        TWO,
        ROWS.assign(case_change=ROWS["case_change"].mask(IS_HOME, ROWS["case_change"] * 1000)),
    ),
}


@slow
@pytest.mark.parametrize("segment", ["home", "auto"])
@pytest.mark.parametrize("rule", ONLY_IN_HOME)
def test_every_kind_of_rule_knows_its_segments(tmp_path, rule, segment):
    found = gate(book(tmp_path, *ONLY_IN_HOME[rule]), **waived(*rule.split("."), segments=[segment]))
    assert found[rule].severity == ("warning" if segment == "home" else "error")


@slow
@pytest.mark.parametrize(("segment", "severity"), [("home", "warning"), ("auto", "error")])
def test_the_books_own_expectation_is_waived_by_segment(tmp_path, segment, severity):
    kwargs = {"column": "claim_id", "regex": "^C1$"}
    own = {"table": "claims", "name": "own", "type": "expect_column_values_to_not_match_regex", "kwargs": kwargs}
    found = gate(book(tmp_path, TWO), expectations=[own], **waived("claims", "own", segments=[segment]))
    assert found["claims.own"].severity == severity


@slow
@pytest.mark.parametrize(("months", "severity"), [(12, "error"), (24, None)])
def test_accidents_after_their_policys_term(tmp_path, months, severity):

    claims = CLAIMS.assign(policy_inception=CLAIMS["accident_date"] - pd.to_timedelta(CLAIMS.index % 7 * 100, "D"))
    calendar = Calendar(date(2024, 12, 31), basis=OriginBasis("policy", months))
    extracts = ingested(tmp_path, calendar, claims=claims.to_csv(index=False), transactions=ROWS.to_csv(index=False))
    finding = by_rule(checked(extracts, calendar)).get("claims.outside_policy")
    assert (finding.severity if finding and finding.at_stake else finding) == severity
