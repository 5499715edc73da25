"""Mistyped treaties stop, and honest ones do not.

The book in `case/` has five years of claims, with premium of about 2.35 million a year and losses of 1.5 million.
"""

import json
import shutil
from datetime import date
from importlib.resources import files
from pathlib import Path

import pytest
from pytest import approx

from support.books import run_book, write_book
from support.net import CLAIM_INPUTS, ladder, netted, treaty, triangle_book

RULES = json.loads((files("reserveflow.expectations") / "reserves" / "net.json").read_text(encoding="utf-8"))
HEAD = f'as_of = 2025-12-31\n{CLAIM_INPUTS}exposure = "premium.csv"\n'
START, LAYER = "2021-01-01", {"retention": 25_000, "limit": 75_000}
PANEL = {"ceded": 0.25, "reinsurers": "{ Re = 1.0 }"}
slow = pytest.mark.slow


def layer(name="Layer", start=START, **terms):
    return treaty(name, "excess", start, **LAYER | terms)


def quota(name="Quota", start=START, **terms):
    return treaty(name, "quota_share", start, **{"ceded": 0.25} | terms)


def stop_loss(**terms):
    return treaty("Stop", "stop_loss", START, **terms)


def cover(start="2024-01-01", **terms):
    return treaty("Cover", "adverse_development", start, **terms)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """One folder for every programme, so that the gross reserve comes from the cache."""
    return shutil.copytree(Path(__file__).parent / "case", tmp_path_factory.mktemp("treaties") / "book")


def valued(case, toml, as_of=None):
    return netted(write_book(case, f"{HEAD}[reinsurance]\nsimulations = 100\n{toml}"), as_of)


SLIPS = {
    "stop-loss-as-percent": (stop_loss(retention=60, limit=30), "treaty_terms", "60% as 0.6"),
    "treaty-start-typo": (layer(start="2201-01-01"), "treaty_dates", "Did you mean 2021?"),
    "layer in thousands": (layer(retention=25, limit=75), "treaty_terms", "retention of 25 for each"),
    "layer times a thousand": (layer(retention=25e6, limit=75e6), "treaty_terms", "The largest so far"),
}
MORE_SLIPS = {
    "start a century early": (layer(start="1923-01-01"), "treaty_dates", "Did you mean 2023?"),
    "start with swapped digits": (layer(start="2032-01-01"), "treaty_dates", "Did you mean 2023?"),
    "end with swapped digits": (quota(end="2204-01-01"), "treaty_dates", "Did you mean 2024?"),
    "day and month swapped": (quota(start="2023-01-07"), "treaty_dates", "Did you mean 2023-07-01?"),
    "a term of one day": (quota(start="2023-01-01", end="2023-01-02"), "treaty_dates", "runs only from"),
    "both a century early": (quota(start="1921-01-01", end="1925-01-01"), "treaty_covers_nothing", "no origin"),
    "a cover with an end": (cover(retention=1e6, end="2025-01-01"), "treaty_dates", "has no effect"),
    "limit in thousands": (layer(limit=75), "treaty_terms", "limit of only 75"),
    "cap in thousands": (quota(limit=100), "treaty_terms", "limit of 100"),
    "annual limit in thousands": (layer(aggregate_limit=300), "treaty_terms", "`aggregate_limit` of 300"),
    "share divided twice": (quota(ceded=0.0025), "treaty_terms", "only 0.25%"),
    "stop loss in thousands": (stop_loss(retention=1_400, limit=700), "treaty_terms", "700 above 1,400"),
    "stop loss with a zero too many": (stop_loss(retention=14e6, limit=7e5), "treaty_terms", "14,000,000"),
    "loss ratio times ten": (stop_loss(retention=6, limit=0.3), "treaty_terms", "above 6 times"),
    "loss ratio over ten": (stop_loss(retention=0.06, limit=0.3), "treaty_terms", "above 0.06 times"),
    "percents as ratios": (stop_loss(retention=60, limit=30, loss_ratios=True), "treaty_terms", "above 60 times"),
    "premium in thousands": (stop_loss(retention=0.6, limit=0.3, subject_premium=2_350), "treaty_terms", "2,350"),
    "cover in thousands": (cover(retention=2_000, limit=1_000), "treaty_terms", "1,000 above 2,000"),
    "cover with a zero too many": (cover(retention=2e7, limit=1e6), "treaty_terms", "above 20,000,000"),
    "upper layer with a zero too many": (
        layer() + layer("Upper", retention=1e6, limit=2e5),
        "treaty_terms",
        "would meet",
    ),
    "lower layer with a zero too many": (
        layer(retention=250_000) + layer("Upper", retention=1e5, limit=1e5),
        "treaty_terms",
        "would meet",
    ),
    "renewal with a zero too many": (
        layer(end="2024-01-01") + layer("Renewal", "2024-01-01", retention=300_000),
        "treaty_terms",
        "from 25,000 under 'Layer' to 300,000",
    ),
    "reinstatement as a percent": (
        layer(reinstatements=2, reinstatement_rates=100, premium=1e5),
        "treaty_terms",
        "100% as 1",
    ),
    "franchise as a percent": (
        layer(index='{ values = { "2021-01-01" = 100 }, franchise = 10 }'),
        "treaty_terms",
        "10% as 0.1",
    ),
    "index on two scales": (layer(index='{ values = { "2021-01-01" = 100 }, base = 1 }'), "treaty_terms", "1 to 100"),
    "half-placed layer left in force": (
        layer(placed=0.5) + layer("Renewal", "2025-01-01", placed=0.5),
        "treaties_overlap",
        "100% of the same",
    ),
    "share to date on a layer": (layer(method="ceded_ratio"), "ceded_method", "emerge late"),
    "net triangle over a change": (layer(start="2024-01-01", method="net_triangles"), "ceded_method", "mixes years"),
    "policy limit in thousands": (layer() + "[claim_sizes]\npolicy_limit = 500", "claim_size_settings", "= 500"),
    "default as a percent": (
        quota(**PANEL) + "[reinsurance.reinsurers.Re]\ndefault_probability = 0.5",
        "reinsurer_settings",
        "0.5% as 0.005",
    ),
    "dispute times a thousand": (
        quota(**PANEL) + "[reinsurance.reinsurers.Re]\ndisputed = 5e7",
        "reinsurer_settings",
        "50,000,000 disputed",
    ),
}
HONEST = {
    "next year's renewal": quota(end="2026-01-01") + quota("Renewal", "2026-01-01", ceded=0.3) + layer(rank=0),
    "a layer above any claim": layer(retention=5e6, limit=5e6),
}
MORE_HONEST = {
    "a stop loss": stop_loss(retention=0.6, limit=0.3),
    "a remote stop loss": stop_loss(retention=2.0, limit=0.5),
    "a stop loss on what a large quota share leaves": quota(ceded=0.9) + stop_loss(retention=150_000, limit=50_000),
    "a catastrophe cover": layer() + layer("Cat", retention=1e6, limit=4e6) + layer("Top", retention=5e6, limit=5e7),
    "a panel": quota() + quota("Second", ceded=0.1),
    "from the beginning and for ever": quota(start="1900-01-01", end="2999-12-31"),
    "an expired treaty": quota("Old", "2015-01-01", end=START) + quota(),
    "a treaty that starts next year": layer(start="2026-07-01"),
    "a portfolio transfer": cover(retention=0, limit=3e6),
}


def cases(quick, others):
    marked = [(quick, ()), (others, slow)]
    return [pytest.param(each, id=name, marks=mark) for group, mark in marked for name, each in group.items()]


@pytest.mark.parametrize("slip", cases(SLIPS, MORE_SLIPS))
def test_a_slip_is_found_with_its_cause(case, slip):
    toml, rule, words = slip
    assert any(words in each.message for each in valued(case, toml).misstatements(rule))


@pytest.mark.parametrize("toml", cases(HONEST, MORE_HONEST))
def test_an_honest_programme_has_no_misstatement(case, toml):
    results = valued(case, toml)
    assert results.misstatements(*RULES) == [] and results("net_reserves") is not None


@slow
def test_an_earlier_valuation_does_not_take_later_treaties_for_slips(case):
    assert valued(case, quota(start="2025-01-01"), date(2021, 12, 31)).misstatements(*RULES) == []


@slow
def test_a_renewal_that_leaves_the_old_treaty_in_force_stops_until_it_is_mended_or_waived(case):
    def close(toml):
        return run_book(write_book(case, HEAD + toml), case / "runs")

    renewal = quota("Renewal", "2025-01-01", ceded=0.3)
    mended, blocked = close(quota(end="2025-01-01") + renewal), close(quota() + renewal)
    waived = close(quota() + renewal + '[quality.rules.reserves.treaties_overlap]\nwaiver = "Both are in force."')
    assert (mended.status, blocked.status, waived.status) == ("ok", "blocked", "ok")
    *earlier, latest = mended.tables.table("net_reserves").query("kind == 'loss'")["gross"]
    assert mended.manifest.totals["net_loss"] == approx(0.75 * sum(earlier) + 0.7 * latest)
    assert waived.manifest.totals["net_loss"] == approx(0.75 * sum(earlier) + 0.45 * latest)
    (error,) = blocked.tables.table("findings").query("severity == 'error'").itertuples()
    assert error.at_stake == approx(0.25 * latest) and "55% of the same losses" in error.message


PAID, INCURRED = [[1000, 1500, 1600], [1100, 1700], [1300]], [[1400, 1600, 1600], [1600, 1900], [2000]]
RECEIVED = [[50, 150, 192], [66, 187], [52]]


@pytest.mark.parametrize(
    ("keys", "stake"),
    [
        ("ratios = { 2024 = 11 }", (11 - 0.11) * 2113.016),
        pytest.param("ratios = { 2042 = 0.11 }", 0, marks=slow),
        pytest.param("tail = 0.8", 0.8 * (1600 + 1813.333 + 2113.016), marks=slow),
        pytest.param("ratios = { 2024 = 0.3 }\ntail = 0.01", None, marks=slow),
    ],
)
def test_recoveries_that_are_typed_as_percents(tmp_path, keys, stake):
    book = triangle_book(tmp_path, f"{ladder()}[recoveries]\n{keys}", 2022, paid=PAID, recovery_received=RECEIVED)
    found = netted(book).misstatements("recovery_settings")
    assert [each.at_stake for each in found] == approx([] if stake is None else [stake], abs=0.05)


@slow
def test_recoveries_that_cannot_be_fitted_are_not_left_out(tmp_path):
    toml = f'{ladder()}[recoveries]\nmethod = "cape_cod"'  # which needs premium
    results = netted(triangle_book(tmp_path, toml, 2022, paid=PAID, recovery_received=RECEIVED))
    (found,) = results.misstatements("recoveries_left_out")
    assert found.at_stake == approx(431 / 4600 * 926.35, abs=0.01)


@slow
def test_net_paid_is_worked_out_under_a_quota_share_and_asked_for_under_a_layer(tmp_path):
    def found(name, net):
        book = triangle_book(tmp_path / name, ladder("incurred"), 2022, paid=PAID, incurred=INCURRED, net_incurred=net)
        return [each.at_stake for each in netted(book).misstatements("no_net_paid")]

    assert found("share", [[0.7 * cell for cell in row] for row in INCURRED]) == []
    # A tenth of 2023 is ceded, so 170 of its payments are taken as ceded. The other origins have no such doubt.
    assert found("layer", [[1400, 1440, 1440], [1600, 1710], [2000]]) == approx([170])
