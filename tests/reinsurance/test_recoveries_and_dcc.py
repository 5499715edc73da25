"""Salvage, subrogation and DCC on one small book, whose figures are worked by hand from the formulas."""

import pytest
from pytest import approx

from support.books import run_book, write_book
from support.net import CLAIM_INPUTS, csv, ladder, netted, treaty, triangle_book

pytestmark = pytest.mark.usefixtures("shared_cache")

PAID = [[1000, 1500, 1600], [1100, 1700], [1300]]
RECEIVED = [[50, 150, 192], [66, 187], [52]]
DCC = {"dcc_paid": [[40, 120, 160], [50, 140], [60]], "dcc_incurred": [[100, 160, 176], [120, 180], [140]]}
MULTIPLYING = 'method = "ratio"\ndevelopment = "multiplicative"\n'


def with_recoveries(folder, toml):
    return netted(triangle_book(folder, ladder() + toml, 2022, paid=PAID, recovery_received=RECEIVED))


@pytest.mark.parametrize(
    ("keys", "recoverable", "ratios"),
    [
        ('method = "chain_ladder"\n', 193.73, None),
        (MULTIPLYING, 194.76, [0.120, 0.132, 0.092]),
        ("", 229.17, [0.120, 0.130, 0.110]),
    ],
)
def test_recoveries_by_each_method(tmp_path, keys, recoverable, ratios):
    results = with_recoveries(tmp_path, keys and f"[recoveries]\n{keys}")
    rows, bridge = results("recovery_reserves"), results("net_reserves")
    assert rows["recoverable"].sum() == approx(recoverable, abs=0.005)
    assert ratios is None or list(rows["ratio"]) == approx(ratios, abs=0.0005)
    assert list(bridge["gross"]) == approx([0, 113.33, 813.02], abs=0.005)
    assert bridge["net"].sum() == approx(926.35 - recoverable, abs=0.01)


def test_a_picked_ratio_and_a_quota_share_on_what_is_left(tmp_path):
    toml = "[recoveries]\nratios = { 2024 = 0.2 }\n" + treaty("Quota", "quota_share", ceded=0.25)
    latest = with_recoveries(tmp_path, toml)("net_reserves").iloc[-1]
    assert latest["recoveries"] == approx(0.2 * 2113.016 - 52, abs=0.005)
    assert latest["ceded"] == approx(0.25 * (813.016 - latest["recoveries"]), abs=0.005)


@pytest.mark.parametrize(
    ("keys", "unpaid"),
    [
        ('method = "chain_ladder"\nmeasure = "dcc_paid"\n', 217.78),
        (MULTIPLYING + 'measure = "dcc_paid"\n', 219.00),
        ('method = "ratio"\nmeasure = "dcc_paid"\n', 206.63),
        ('method = "chain_ladder"\nmeasure = "dcc_incurred"\n', 252.00),
    ],
)
def test_dcc_by_each_method(tmp_path, keys, unpaid):
    results = netted(triangle_book(tmp_path, f"{ladder()}[loss.estimates.defense]\n{keys}", 2022, paid=PAID, **DCC))
    selected = results("loss_reserves", "estimate == 'selected_dcc'")
    assert selected["reserve"].sum() == approx(unpaid, abs=0.005)
    assert selected["case_reserve"].sum() == 136
    assert results("totals", "estimate == 'selected'")["reserve"].item() == approx(926.35, abs=0.005)


def test_the_default_for_dcc_heeds_its_case_reserves(tmp_path):
    def reserve(name, incurred):
        book = triangle_book(tmp_path / name, ladder(), 2022, paid=PAID, **DCC | {"dcc_incurred": incurred})
        return netted(book)("totals", "estimate == 'selected_dcc'")["reserve"].item()

    assert reserve("high", [[100, 160, 176], [120, 180], [400]]) > reserve("usual", DCC["dcc_incurred"]) + 50


def test_a_negative_payment_is_not_deducted_again(tmp_path):
    claims = csv(
        "claim_id,segment,accident_date,report_date", [(y, "a", f"{y}-03-01", f"{y}-03-02") for y in (2023, 2024)]
    )
    entries = [
        (2023, "2023-06-01", 100),
        (2023, "2024-06-01", 100),
        (2023, "2024-07-01", -50),
        (2024, "2024-06-01", 100),
    ]
    toml = f"as_of = 2024-12-31\n{CLAIM_INPUTS}{ladder()}"
    results = netted(write_book(tmp_path, toml, claims=claims, transactions=csv("claim_id,date,paid", entries)))
    assert results("totals", "estimate == 'selected'")["reserve"].item() == approx(50)
    assert results("net_reserves") is None


@pytest.mark.slow
def test_slips_in_the_new_columns_are_found(tmp_path):
    claims = [(1, "a", "2024-01-01", "2024-01-02", 0), (2, "a", "2024-12-20", "2024-12-28", 0)]
    claims += [(3, "b", "2024-12-20", "2024-12-28", "")]
    entries = [(1, "2024-06-01", 900, 0, -500), (1, "2024-07-01", -40, 40, 0), (3, "2024-12-30", 100, -30, 0)]
    tables = {
        "claims": csv("claim_id,segment,accident_date,report_date,occurrence_id", claims),
        "transactions": csv("claim_id,date,paid,recovery,dcc_case_change", entries),
        "cells": "segment,measure,origin,age_months,value\nc,paid,2024,12,100\nc,net_paid,2024,12,150\n",
    }
    toml = f'as_of = 2024-12-31\n{CLAIM_INPUTS}triangles = {{ path = "cells.csv", cumulative = true }}\n'
    run = run_book(write_book(tmp_path, toml, **tables), tmp_path / "runs", check_only=True)
    found = dict(run.tables.table("findings")[["rule", "severity"]].to_numpy())
    expected = dict.fromkeys(["recovery_also_in_paid", "negative_recoveries", "negative_dcc_case_reserve"], "error")
    expected |= dict.fromkeys(["long_occurrence", "net_exceeds_gross"], "warning")
    assert {rule: found.get(rule) for rule in expected} == expected


def test_keys_for_recoveries_that_have_no_data_are_not_passed_over(tmp_path):
    results = netted(triangle_book(tmp_path, f"{ladder()}[recoveries]\n{MULTIPLYING}", 2022, paid=PAID))
    assert "Supply `recovery`" in results.said()["recoveries_left_out"]
