"""The years before the first origin are ceded and filed like the others."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from support.books import run_book, write_book
from support.net import CLAIM_INPUTS, ladder, netted, treaty

pytestmark = pytest.mark.slow
WIDE = '[[inputs.triangles]]\npath = "{0}.csv"\nlayout = "wide"\ncumulative = true\nacross = "valuation"\n'
WIDE += 'constants = {{ segment = "a", measure = "{0}" }}\n'
PAID = "AY,2022,2023,2024\nPrior,9000,9300,9500\n2022,1000,1500,1600\n2023,,1100,1700\n2024,,,1300\n"
INCURRED = "AY,2022,2023,2024\nPrior,9800,9850,9900\n2022,1400,1600,1600\n2023,,1600,1900\n2024,,,2000\n"


def with_a_prior_row(folder, toml, **more):
    tables = {"paid": PAID, "incurred": INCURRED} | more
    inputs = "".join(map(WIDE.format, tables))
    return write_book(folder, f"as_of = 2024-12-31\n{inputs}{ladder('incurred')}tail = 1\n{toml}", **tables)


def test_a_quota_share_takes_its_part_of_a_prior_row_and_the_filings_tie(tmp_path):
    toml = treaty("Quota", "quota_share", ceded=0.25) + "[filings.ifrs17]\ndiscount_rate = 0.03\nconfidence = 0.75\n"
    toml += '[filings.schedule_p]\nlines = { B = ["a"] }\n[ulae.estimates]\nc = { method = "classical", ratio = 0.05 }'
    run = run_book(with_a_prior_row(tmp_path, toml), tmp_path / "runs")
    assert run.status == "ok"
    assert list(run.tables.table("ceded_reserves").iloc[0][["paid", "case", "reserve"]]) == approx([2375, 100, 100])
    assert list(run.tables.table("ifrs17_balances").query("year == 2021")["paid"]) == approx([9500, 2375])


def test_a_stop_loss_cannot_take_a_prior_row(tmp_path):
    results = netted(with_a_prior_row(tmp_path, treaty("Stop", "stop_loss", retention=2000, limit=1000)))
    assert [each.at_stake for each in results.misstatements("prior_years_not_ceded")] == approx([400])
    assert results("net_reserves")["net"].iloc[0] == approx(400)


def test_a_cover_cannot_count_what_a_prior_row_has_paid(tmp_path):
    cover = treaty("Cover", "adverse_development", start="2024-01-01", retention=500)
    for name, more, stops in ("all", "", 1), ("later", "accidents_from = 2022-01-01\n", 0):
        assert (
            len(netted(with_a_prior_row(tmp_path / name, cover + more)).misstatements("prior_years_not_ceded")) == stops
        )


def test_with_net_triangles_a_prior_row_cedes_as_the_oldest_origin(tmp_path):
    net = "AY,2022,2023,2024\n2022,700,800,800\n2023,,800,950\n2024,,,1000\n"
    assert netted(with_a_prior_row(tmp_path, "", net_incurred=net))("net_reserves")["ceded"].iloc[0] == approx(200)


def test_old_claims_are_ceded_under_their_own_treaties(tmp_path):
    book = shutil.copytree(Path(__file__).parent / "case", tmp_path / "book")
    layer = treaty("Layer", start="2022-01-01", retention=25_000, limit=75_000)
    results = netted(write_book(book, f"as_of = 2025-12-31\nfirst_origin = 2024-01-01\n{CLAIM_INPUTS}{layer}"))
    claims = pd.read_csv(book / "claims.csv").query("'2022' < accident_date < '2024'")
    rows = pd.read_csv(book / "transactions.csv").merge(claims).query("date < '2026'")
    incurred = (rows["paid"] + rows["case_change"]).groupby(rows["claim_id"]).sum()
    prior = results("ceded_reserves").iloc[0]
    assert prior["paid"] + prior["case"] == approx((incurred - 25_000).clip(0, 75_000).sum())
    assert results.misstatements("claims_differ_from_triangles") == []


def test_a_prior_row_beside_recoveries_reaches_the_workbook(tmp_path):
    received = "AY,2022,2023,2024\n2022,50,150,192\n2023,,66,187\n2024,,,52\n"
    run = run_book(with_a_prior_row(tmp_path, "", recovery_received=received), tmp_path / "runs")
    assert run.status == "ok" and run.tables.table("net_reserves")["net"].iloc[0] == approx(400)
