"""Ceded IBNR by each method, against published triangles and closed forms."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reserveflow.company.aggregation import Reserve
from reserveflow.company.settings import CompanySettings
from reserveflow.loss.experience import Experience
from reserveflow.periods import Calendar
from reserveflow.reinsurance.collectibility import expected_default
from reserveflow.reinsurance.gross import Gross
from reserveflow.reinsurance.reserving import net_of_reinsurance
from reserveflow.reinsurance.settings import ReinsuranceSettings, Reinsurer
from reserveflow.reinsurance.valuation import GrossValuation
from reserveflow.runs.folder import reader
from reserveflow.tables.events import EVENT_RESERVES
from reserveflow.triangles.triangle import Triangle
from support.books import write_book
from support.net import CLAIM_INPUTS, csv, ladder, netted, treaty, triangle_book

# Friedland, Estimating Unpaid Claims Using Basic Techniques, as chainladder's samples have it: reported, from 2005.
QUOTA_GROSS = [[35839, 42290, 47365, 49733], [37452, 44568, 49024], [39324, 46009], [41212]]
EXCESS_GROSS = [[12199, 15615, 18425, 20268], [12992, 16890, 20267], [13901, 17655], [14735]]
EXCESS_NET = [[11752, 14076, 16502, 18056], [12992, 16890, 20267], [13644, 17303], [14735]]


def test_a_quota_share_that_changes_by_year(tmp_path):
    years = [(2005, 2007, 0.3), (2007, 2008, 0.15), (2008, 2009, 0.1)]
    toml = "".join(treaty(str(a), "quota_share", f"{a}-01-01", end=f"{b}-01-01", ceded=q) for a, b, q in years)
    results = netted(triangle_book(tmp_path, ladder("incurred") + toml, 2005, incurred=QUOTA_GROSS))
    assert list(results("net_reserves")[["gross", "ceded"]].sum()) == approx([25_496.61, 3_419.91], abs=0.005)


def test_a_book_with_only_gross_and_net_triangles(tmp_path):
    results = netted(triangle_book(tmp_path, ladder("incurred"), 2005, incurred=EXCESS_GROSS, net_incurred=EXCESS_NET))
    totals = results("net_reserves")[["gross", "net", "ceded"]].sum()
    assert list(totals) == approx([17_511.60, 16_422.48, 1_089.11], abs=0.005)


def test_a_layer_on_triangles_alone_is_refused(tmp_path):
    results = netted(triangle_book(tmp_path, ladder() + treaty("Layer", retention=500), 2005, paid=EXCESS_GROSS))
    assert "Supply claims and transactions" in results.said("error")["no_net_reserve"]


@pytest.mark.parametrize("method", ["frequency_severity", "simulation"])
def test_twenty_late_claims_in_a_layer(tmp_path, method):
    reports = [(2023, 2023)] * 10 + [(2023, 2024)] * 20 + [(2024, 2024)] * 10
    claims = [
        (n, "a", f"{happened}-03-01", f"{year}-03-02", f"{year}-04-01") for n, (happened, year) in enumerate(reports)
    ]
    toml = f"as_of = 2024-12-31\n{CLAIM_INPUTS}{ladder()}[claim_sizes]\nmean = 100\ncv = 3\n"
    book = write_book(
        tmp_path,
        toml + treaty("Layer", retention=500, limit=500, method=method),
        claims=csv("claim_id,segment,accident_date,report_date,close_date", claims),
        transactions=csv("claim_id,date,paid,case_change", [(claim[0], claim[-1], 100, 0) for claim in claims]),
    )
    totals = netted(book)("net_reserves")[["gross", "ceded"]].sum()
    assert list(totals) == approx([2_000, 198.77], abs=0.1)


def ceded_of(paid, means, cv, **terms):
    """A treaty's reserve by origin, up to 2024, where what is unpaid is lognormal."""
    as_of, first = date(2024, 12, 31), 2025 - len(paid)
    triangle = Triangle.from_rows(paid, first)
    rows = pd.DataFrame({"segment": "a", "estimate": "selected", "origin": triangle.origins, "reserve": means})
    rows = rows.assign(ultimate=triangle.latest + means, std_error=cv * rows["reserve"], payment=means)
    ends = [date(2025, 12, 31)]
    gross = Gross.of(rows, rows.assign(period_end=ends[0]), ends, Calendar(as_of))
    events = reader([])(EVENT_RESERVES)
    valued = GrossValuation(gross, {"a": Experience({"paid": triangle})}, None, {}, None, events, gross, {})
    ranged = {"loss": [Reserve("a", sum(means), cv * sum(means), None)]}
    settings = ReinsuranceSettings.model_validate({"treaties": [{"name": "Cover", **terms}]})
    (ceded,) = net_of_reinsurance(valued, None, ranged, settings, None, CompanySettings(), None).ceded
    return ceded


@pytest.mark.parametrize(("retention", "limit", "expected"), [(1_100, 300, 37.91), (0, 1_200, 979.09)])
def test_retroactive_covers_approach_their_closed_forms(retention, limit, expected):
    terms = {"kind": "adverse_development", "start": "2024-01-01", "retention": retention, "limit": limit}
    assert ceded_of([[700, 700], [50]], [1_000, 0], 0.2, **terms).reserve.sum() == approx(expected, abs=0.05)


def test_a_stop_loss_approaches_its_closed_form():
    terms = {"kind": "stop_loss", "start": "2024-01-01", "retention": 800, "limit": 200}
    assert ceded_of([[300]], [450], 0.25, **terms).reserve.sum() == approx(23.72, abs=0.05)


@pytest.mark.parametrize(("limit", "reserves"), [(10_000, [0, 1_000, 0]), (150, [0, 0, 0])])
def test_a_cover_on_a_total_holds_nothing_for_a_settled_origin_or_once_it_is_used_up(limit, reserves):
    terms = {"kind": "adverse_development", "start": "2024-01-01", "retention": 100, "limit": limit}
    ceded = ceded_of([[500, 600, 700], [500, 700], [50]], [0, 1_000, 0], 0.1, **terms)
    assert list(ceded.reserve[0]) == approx(reserves, abs=1e-6)
    assert list(ceded.paid[0, :, -1]) == approx(min(limit, 200) * np.array([1, 2, 0]) / 3)


def test_the_provision_for_a_reinsurers_default():
    owed, years = np.array([500, 300, 200]), np.array([0.5, 1.5, 2.5])
    assert expected_default(owed, years, Reinsurer(default_probability=0.01)).sum() == approx(5.98, abs=0.005)
    secured = Reinsurer(default_probability=0.01, collateral=500)
    assert expected_default(owed, years, secured).sum() == approx(2.99, abs=0.005)
