"""Ceded paid and case, claim by claim. The figures are worked by hand from the treaties' terms."""

from datetime import date

import pytest
from pytest import approx

from reserveflow.book.load import load_book
from reserveflow.errors import BookError
from reserveflow.reinsurance.programme import programme_findings
from support.books import write_book
from support.net import CLAIM_INPUTS, csv, ladder, netted, treaty, triangle_book

pytestmark = pytest.mark.usefixtures("shared_cache")

CLAIMS = "claim_id,segment,accident_date,report_date"
AS_INCURRED = ladder("incurred") + "factors = { 12-24 = 1.0 }\n"
LAYER = {"retention": 500, "limit": 500}
ANNUAL = LAYER | {"aggregate_deductible": 200, "reinstatements": 1, "reinstatement_rates": 1.0, "premium": 150}
# Paid and case, of loss and of DCC, for four occurrences in order of date.
OCCURRENCES = [(400, 0, 200, 0), (600, 200, 100, 0), (400, 800, 300, 0), (100, 800, 0, 0)]


def claim_book(folder, toml, claims, entries, header=CLAIMS, amounts="paid,case_change"):
    toml = f"as_of = 2024-12-31\n{CLAIM_INPUTS}{AS_INCURRED}[reinsurance]\nsimulations = 100\n{toml}"
    tables = {"claims": csv(header, claims), "transactions": csv(f"claim_id,date,{amounts}", entries)}
    return netted(write_book(folder, toml, **tables))


def four_occurrences(folder, toml):
    claims = [(n, "a", f"2024-0{n}-01", f"2024-0{n}-02") for n in range(1, 5)]
    entries = [(n, "2024-06-01", *amounts) for n, amounts in enumerate(OCCURRENCES, 1)]
    return claim_book(folder, toml, claims, entries, amounts="paid,case_change,dcc_paid,dcc_case_change")


def incurred(results, by="treaty"):
    return dict(results("ceded_reserves").eval("incurred = paid + case").groupby(by)["incurred"].sum())


@pytest.mark.parametrize(("dcc", "ceded_dcc"), [("excluded", 0), ("pro_rata", 110)])
def test_a_layer_with_annual_terms(tmp_path, dcc, ceded_dcc):
    results = four_occurrences(tmp_path, treaty("Layer", **ANNUAL, placed=0.8, dcc=dcc))
    assert {"dcc": 0} | incurred(results, "kind") == approx({"loss": 800, "dcc": ceded_dcc})


def test_a_layer_that_includes_dcc(tmp_path):
    results = four_occurrences(tmp_path, treaty("Layer", **ANNUAL, placed=0.8, dcc="included"))
    assert list(results("ceded_reserves")[["paid", "case"]].sum()) == approx([240, 560])
    (use,) = results("layer_use").itertuples()
    assert (use.occurrences, use.in_layer, use.incurred, use.capacity) == approx((4, 1400, 1000, 1000))
    assert use.reinstatement_premium_paid == approx(72)
    assert use.reinstatement_premium == approx(120, rel=0.03)  # an open claim may yet settle for less


@pytest.mark.parametrize(("rank", "expected"), [(3, {"Layer": 800, "Quota": 775}), (1, {"Layer": 520, "Quota": 975})])
def test_inuring_order(tmp_path, rank, expected):
    layer = treaty("Layer", **ANNUAL, placed=0.8, dcc="included", rank=2)
    results = four_occurrences(tmp_path, layer + treaty("Quota", "quota_share", ceded=0.25, rank=rank))
    assert incurred(results) == approx(expected)
    assert results("net_triangles")[["net_paid", "net_case"]].sum().sum() == approx(3900 - sum(expected.values()))


def test_the_index_clause(tmp_path):
    index = '{ base = 100, values = { "2024-01-01" = 110, "2024-07-01" = 125 } }'
    entries = [(1, "2024-03-01", 300, 0), (1, "2024-09-01", 900, 0)]
    claims = [(1, "a", "2024-01-05", "2024-01-06")]
    results = claim_book(tmp_path, treaty("Layer", **LAYER, index=index, reinstatements=0), claims, entries)
    assert results("ceded_reserves")["paid"].sum() == approx(595.60, abs=0.005)
    (use,) = results("layer_use").itertuples()
    assert use.paid <= use.capacity == approx(500 * 1.208791, rel=0.01)  # the claim is open, and may yet cost more


def test_each_basis_and_one_retention_for_an_occurrence(tmp_path):
    claims = [
        (1, "a", "2024-02-01", "2024-02-02", "2023-06-01", "storm"),
        (2, "b", "2024-02-01", "2024-02-03", "2023-06-01", "storm"),
        (3, "a", "2024-03-01", "2024-03-02", "2024-01-01", ""),
        (4, "a", "2023-12-31", "2024-01-02", "2023-06-01", ""),
    ]
    entries = [(claim, "2024-06-01", paid, 0) for claim, paid in enumerate([450, 300, 520, 507], 1)]
    bases = ["losses_occurring", "risks_attaching", "claims_made"]
    toml = "".join(treaty(basis, start="2024-01-01", basis=basis, placed=0.25, **LAYER) for basis in bases)
    results = claim_book(tmp_path, toml, claims, entries, f"{CLAIMS},policy_inception,occurrence_id")
    assert incurred(results) == approx(dict(zip(bases, [270 / 4, 20 / 4, 277 / 4], strict=True)))
    assert incurred(results, "segment")["b"] == approx(2 * 100 / 4)


def test_risks_attaching_needs_the_policys_date(tmp_path):
    results = four_occurrences(tmp_path, treaty("Layer", basis="risks_attaching", **LAYER))
    assert "'Layer' is on risks attaching" in results.said("error")["no_net_reserve"]
    assert results("net_reserves") is None


def programme(folder, toml):
    return load_book(triangle_book(folder, toml, 2024, paid=[[1]])).settings.reinsurance.treaties


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (treaty("A", "quota_share", ceded=0.6) + treaty("B", "quota_share", ceded=0.5), "'A' and 'B'"),
        (treaty("A", **LAYER) + treaty("B", retention=900, limit=500), "'A' and 'B'"),
        (treaty("A", **LAYER) + treaty("A", retention=1000), "more than one treaty is named 'A'"),
        (treaty("A", limit=5), "give its `retention`"),
        (treaty("A", "quota_share", ceded=25), "ceded"),
        (treaty("A", end="1999-01-01", **LAYER), "not after its start"),
        (treaty("A", "stop_loss", retention=0.8, limit=1e6), "both as loss ratios"),
        (treaty("A", "stop_loss", retention=0.8, subject_premium="{ 2024 = -1 }"), "one for each year"),
        (treaty("A", method="net_triangles", **ANNUAL), "aggregate terms"),
        (treaty("A", reinsurers="{ X = 0.5 }", **LAYER), "add up to 0.5"),
    ],
)
def test_a_programme_that_cannot_be_right_is_refused(tmp_path, toml, words):
    with pytest.raises(BookError, match=words):
        programme(tmp_path, toml)


def test_an_unknown_segment_is_an_error_and_gaps_are_warnings(tmp_path):
    toml = treaty("Low", end="2020-01-01", **LAYER) + treaty("High", end="2020-01-01", retention=2000)
    toml += treaty("Slip", "quota_share", ceded=0.1, rank=2, segments=["atuo"])
    said = [
        (each.severity, each.message)
        for each in programme_findings(programme(tmp_path, toml), ["auto"], date(2024, 12, 31))
    ]
    assert [severity for severity, _ in said] == ["error", "warning", "warning", "warning"]
    assert "'Slip'" in said[0][1] and "1,000 to 2,000, between 'Low' and 'High'" in said[1][1]
    assert "follows 'Low' from 2020-01-01" in said[2][1]
