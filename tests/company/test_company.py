from datetime import date

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.special import ndtri

from reserveflow.company.aggregation import LEVELS
from reserveflow.company.discounting import discount_factors
from reserveflow.company.settings import CompanySettings
from reserveflow.engine.cache import Cache
from reserveflow.engine.runner import Runner
from reserveflow.errors import BookError
from reserveflow.findings import Finding, Note, remarks
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.tasks.company import add_up_company

AS_OF = date(2024, 12, 31)
YEAR_ENDS = [date(2025, 12, 31), date(2026, 12, 31)]


@pytest.fixture
def folder(tmp_path_factory):
    def make(tables):
        path = tmp_path_factory.mktemp("segment")
        write_tables(path, tables)
        return Folder.at(path)

    return make


@pytest.fixture
def segment(folder):
    """A segment with a normal distribution, paid 60% and 40% in two periods."""

    def make(name, reserve, std_error, kind="loss", ends=YEAR_ENDS, timed=1.0, estimate="selected"):
        key = {"segment": name, "kind": kind, "estimate": estimate}
        payments = np.array([0.6, 0.4]) * reserve * timed
        tables = {
            "totals": pd.DataFrame([key | {"reserve": float(reserve), "std_error": float(std_error)}]),
            "cash_flows": pd.DataFrame(key | {"period_end": ends, "payment": payments}),
        }
        if not np.isnan(std_error):
            curve = reserve + std_error * ndtri(LEVELS / 100)
            tables["percentiles"] = pd.DataFrame(key | {"level": LEVELS, "reserve": curve})
        return {name: folder(tables)}

    return make


@pytest.fixture
def company(tmp_path):
    def add_up(losses, ulae=None, **settings):
        return Runner(Cache(tmp_path))(add_up_company, losses, ulae or {}, CompanySettings(**settings), AS_OF)

    return add_up


@pytest.mark.parametrize(("correlation", "std_error"), [(0, 50), (0.25, 3100**0.5), (1, 70)])
def test_normal_segments_add_up_to_the_normal_that_their_correlation_gives(segment, company, correlation, std_error):
    result = company(segment("a", 300, 30) | segment("b", 200, 40), correlation=correlation)
    total = result.table("company_totals").iloc[0]
    assert (total.reserve, total.std_error) == pytest.approx((500, std_error))
    curve = result.table("company_percentiles")
    assert curve["reserve"].to_numpy() == pytest.approx(500 + std_error * ndtri(LEVELS / 100), abs=0.05 * std_error)
    assert total.risk_margin == pytest.approx(0.6745 * std_error, rel=0.02)
    assert total.undiversified_risk_margin == pytest.approx(0.6745 * 70, rel=1e-4)
    assert result.table("risk_margins")["risk_margin"].sum() == pytest.approx(total.risk_margin)


def test_one_segment_is_the_company(segment, company):
    losses = segment("a", 300, 30)
    curve = company(losses).table("company_percentiles")
    assert curve["reserve"].tolist() == pytest.approx(losses["a"].table("percentiles")["reserve"].tolist())


def test_loss_and_ulae_together_stand_in_their_own_table(segment, company):
    losses = segment("a", 300, 30) | segment("b", 200, 40)
    ulae = segment("a", 30, 10, "ulae") | segment("b", 20, 20, "ulae")
    result = company(losses, ulae, correlation=0.5, ulae_correlation=0.8, risk_margin_percentile=90)
    errors = np.array([30, 40, 10, 20])
    std_error = np.sqrt(errors @ np.kron([[1, 0.8], [0.8, 1]], [[1, 0.5], [0.5, 1]]) @ errors)
    both = result.table("company_combined").iloc[0]
    assert result.table("company_totals")["kind"].tolist() == ["loss", "ulae"]
    assert (both.reserve, both.std_error) == pytest.approx((550, std_error))
    assert both.risk_margin == pytest.approx(1.2816 * std_error, rel=0.02)


def test_dcc_is_a_line_of_its_own_and_part_of_the_whole(segment, folder, company):
    loss, dcc = segment("a", 300, 30)["a"], segment("a", 50, 10, estimate="selected_dcc")["a"]
    both = folder({name: pd.concat([loss.table(name), dcc.table(name)]) for name in loss.names()})
    result = company({"a": both}, segment("a", 30, 5, "ulae"), ulae_correlation=0.5)
    assert result.table("company_totals").set_index("kind")["reserve"].to_dict() == {"loss": 300, "dcc": 50, "ulae": 30}
    whole = result.table("company_combined").iloc[0]
    assert (whole.reserve, whole.std_error) == pytest.approx((380, (900 + 100 + 25 + 300 + 150 + 50) ** 0.5))


def test_a_pair_overrides_the_correlation_and_impossible_pairs_are_refused(segment, company):
    losses = segment("a", 300, 30) | segment("b", 200, 40) | segment("c", 100, 10)
    result = company(losses, correlation=0, pairs=[{"segments": ["b", "a"], "correlation": -0.5}])
    total = result.table("company_totals").iloc[0]
    assert total.std_error == pytest.approx(1400**0.5)
    assert total.risk_margin == pytest.approx(0.6745 * 1400**0.5, rel=0.02)
    with pytest.raises(BookError, match="pairs"):
        company(losses, correlation=0.9, pairs=[{"segments": ["a", "b"], "correlation": -0.9}])
    misspelt = company(losses, pairs=[{"segments": ["a", "bb"], "correlation": 0.5}])
    assert "did you mean 'b'" in misspelt.table("findings")["message"][0]


def test_the_order_of_segments_changes_nothing(segment, company):
    a, b = segment("a", 300, 30), segment("b", 200, 40)
    assert company(a | b).digest == company(b | a).digest


@pytest.mark.parametrize("paired", [False, True])
def test_the_names_of_segments_change_no_range(segment, company, paired):
    def curve(x, y, z):
        losses = segment(x, 300, 30) | segment(y, 200, 40) | segment(z, 200, 10)
        pairs = [{"segments": [x, y], "correlation": 0.6}] * paired
        result = company(losses, segment(x, 30, 9, "ulae") | segment(y, 40, 3, "ulae"), pairs=pairs)
        return result.table("company_combined_percentiles")["reserve"].tolist()

    assert curve("a", "b", "c") == pytest.approx(curve("z", "y", "x"), rel=1e-12)


def test_no_total_is_given_when_a_segment_failed(segment, folder, company):
    failed = folder(remarks([Finding("error", "triangles", "no_fit", "nothing fits", segment="b")]))
    result = company(segment("a", 300, 30) | {"b": failed}, segment("a", 30, 3, "ulae") | segment("b", 9, 1, "ulae"))
    assert result.table("company_totals")["kind"].tolist() == ["ulae"]
    assert not result.has("company_combined")
    finding = result.table("findings").iloc[0]
    assert finding.severity == "error"
    assert "'b'" in finding.message


def test_a_segment_that_is_left_out_of_a_total_is_a_misstatement(segment, folder, company):
    empty = folder(remarks([Note("skipped", "loss", "no triangles", "c")]))
    result = company(segment("a", 300, 30) | segment("b", 200, 20) | {"c": empty}, segment("a", 30, 3, "ulae"))
    found = result.table("findings")
    assert set(zip(found["table"], found["rule"], strict=True)) == {("reserves", "segment_not_in_total")}
    # The loss of c and its ULAE cannot be sized. The ULAE of b would be a tenth of its loss reserve, as in a.
    assert sorted(zip(found["segment"], found["at_stake"], strict=True)) == [("b", 20), ("c", 0), ("c", 0)]


def test_a_segment_without_a_range_is_as_uncertain_as_the_others(segment, company):
    result = company(segment("a", 300, 30) | segment("b", 200, np.nan), correlation=0.25)
    total = result.table("company_totals").iloc[0]
    assert total.std_error == pytest.approx((30**2 + 20**2 + 2 * 0.25 * 30 * 20) ** 0.5)
    assert total.segments_without_range == 1
    assert result.table("notes")["segment"].tolist() == ["b"]


def test_a_total_has_no_range_when_no_segment_has_one(segment, company):
    result = company(segment("a", 300, np.nan))
    assert result.table("company_totals")[["std_error", "risk_margin"]].isna().all(axis=None)
    assert not result.has("company_percentiles")
    assert result.has("notes")


def test_payments_are_discounted_from_the_middle_of_their_period(segment, company):
    quarters = [date(2025, 3, 31), date(2025, 6, 30)]
    result = company(segment("a", 1000, 30), segment("a", 100, 3, "ulae", quarters), discount_rate=0.05)
    loss, ulae = 600 / 1.05**0.5 + 400 / 1.05**1.5, 60 / 1.05**0.125 + 40 / 1.05**0.375
    table = result.table("discounted_reserves")
    assert table["discounted_reserve"].tolist() == pytest.approx([loss, ulae])
    assert table["mean_term_years"].tolist() == pytest.approx([0.9, 0.225])
    assert result.table("company_combined")["discounted_reserve"][0] == pytest.approx(loss + ulae)


def test_a_yield_curve_is_interpolated_and_level_outside_its_terms():
    factors = discount_factors(np.array([0.5, 2, 10]), {3: 0.04, 1: 0.02})
    assert factors == pytest.approx([1.02**-0.5, 1.03**-2, 1.04**-10])


def test_a_reserve_whose_payments_do_not_add_up_is_not_discounted(segment, company):
    result = company(segment("a", 1000, 30) | segment("b", 100, 3, timed=0.5), yield_curve={"1": 0.03})
    assert result.table("discounted_reserves")["discounted_reserve"].isna().tolist() == [False, True]
    assert np.isnan(result.table("company_totals")["discounted_reserve"][0])
    assert result.table("findings")["rule"].tolist() == ["not_discounted"]


@pytest.mark.parametrize(
    "given",
    [
        {"discount_rate": 4},
        {"discount_rate": 0.04, "yield_curve": {"1": 0.04}},
        {"risk_margin_percentile": 0.75},
        {"pairs": [{"segments": ["a", "a"], "correlation": 0.5}]},
    ],
)
def test_mistaken_settings_are_refused(given):
    with pytest.raises(ValidationError):
        CompanySettings(**given)
