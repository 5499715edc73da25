"""Origins by month and half-year, by report and by policy, from supplied triangles."""

from datetime import date

import numpy as np
import pytest

from reserveflow.book.load import load_book
from reserveflow.errors import BookError
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.valuation import value_book
from reserveflow.periods import Calendar, OriginBasis
from reserveflow.triangles.earning import average_age
from support.books import run_book, runner, write_book

ROWS = [[400, 700, 850, 900, 910], [420, 760, 900, 960], [460, 800, 980], [500, 900], [520]]
BOOK = """
as_of = {as_of}
{keys}
[inputs]
triangles = {{ path = "paid.csv", cumulative = true, constants = {{ segment = "line", measure = "paid"{basis} }} }}
{inputs}
[loss.estimates]
cl = {{ method = "chain_ladder", tail = 1 }}
"""


def book(folder, cells, keys, as_of="2024-12-31", basis="", inputs="", **tables):
    paid = "origin,age_months,value\n" + "".join(f"{origin},{age},{value}\n" for origin, age, value in cells)
    basis = f', basis = "{basis}"' if basis else ""
    return write_book(folder, BOOK.format(as_of=as_of, keys=keys, basis=basis, inputs=inputs), paid=paid, **tables)


def five_periods(origins, months):
    return [(o, months * age, value) for o, row in zip(origins, ROWS, strict=True) for age, value in enumerate(row, 1)]


def losses(folder):
    run, loaded = runner(folder / "runs"), load_book(folder)
    return value_book(run, loaded, read_extracts(run, loaded, loaded.sources())).losses["line"]


def reserve(tables, estimate="cl"):
    return tables.table("totals").set_index("estimate")["reserve"][estimate]


@pytest.mark.parametrize(
    ("keys", "origins", "months", "basis"),
    [
        ('origin_grain = "half"', ["2022-07-01", "2023-01-01", "2023-07-01", "2024-01-01", "2024-07-01"], 6, ""),
        ('origin_grain = "half"', ["2022H2", "2023 H1", "H2 2023", "2024S1", "2H2024"], 6, ""),
        ('origin_grain = "month"', [f"2024-{month:02}" for month in range(8, 13)], 1, ""),
        ('origin_basis = "report"', range(2020, 2025), 12, "report"),
        ('segments.line.origin_basis = "report"', range(2020, 2025), 12, ""),
    ],
)
def test_the_same_chain_ladder_on_any_origins(tmp_path, keys, origins, months, basis):
    tables = losses(book(tmp_path, five_periods(origins, months), keys, basis=basis))
    assert reserve(tables) == pytest.approx(1030.57, abs=0.005)
    assert not tables.has("findings")


@pytest.mark.parametrize(("basis", "keys"), [("report", ""), ("accident", 'origin_basis = "policy"')])
def test_a_triangle_on_another_basis_is_not_reserved_and_the_key_is_named(tmp_path, basis, keys):
    tables = losses(book(tmp_path, five_periods(range(2020, 2025), 12), keys, basis=basis))
    assert not tables.has("totals")
    assert f'origin_basis = "{basis}"' in tables.table("findings")["message"].item()


def paid_by(age, accidents_to=np.inf):
    """Of a policy year of 120,000 in annual policies written evenly, each accident paid with a mean delay of a year."""
    times = np.arange(0.0005, 24, 0.001)
    accidents = 120_000 * 0.001 * np.minimum(times, 24 - times) / 144 * (times < accidents_to)
    return float(accidents @ (1 - np.exp(-np.maximum(age - times, 0) / 12)))


def underwriting_years(folder, keys="", **more):
    cells = [(y, age, round(paid_by(age))) for y in range(2017, 2025) for age in range(6, 12 * (2025 - y), 12)]
    return book(folder, cells, f'origin_basis = "policy"\n{keys}', as_of="2024-06-30", **more)


def test_policy_years_reserve_only_what_is_earned(tmp_path):
    underwriting_years(tmp_path)
    with (tmp_path / "book.toml").open("a") as file:
        file.write(f'whole = {{ method = "chain_ladder", tail = {120_000 / 119_804} }}\n')
    run = run_book(tmp_path, tmp_path / "runs")
    assert reserve(run.tables, "whole") == pytest.approx(120_000 * (6 + 0.875 + 0.125) - 720_113, abs=0.5)
    assert reserve(run.tables, "cl") == pytest.approx(119_804 * 7 - 720_113, abs=0.5)
    assert set(run.tables.table("triangles")["basis"]) == {"policy"}

    next_year = sum(paid_by(age + 12, age) - paid_by(age) for age in range(6, 91, 12))
    flows = run.tables.table("cash_flows").query("estimate == 'whole'")
    assert flows["payment"].iloc[0] == pytest.approx(next_year, rel=0.02)
    report = (run.path / "report.html").read_text(encoding="utf-8")
    assert "87.5% of 2023, 12.5% of 2024" in report and "Origin periods are policy years" in report


@pytest.mark.parametrize(("latest", "stated"), [((175_000, 25_000), ""), ((200_000, 200_000), "full_period")])
def test_a_policy_years_premium_is_cut_to_what_is_earned(tmp_path, latest, stated):
    premiums = zip(range(2017, 2025), [200_000] * 6 + list(latest), strict=True)
    exposure = "segment,origin,earned_premium\n" + "".join(f"line,{year},{amount}\n" for year, amount in premiums)
    keys = f'latest_premium = "{stated}"' if stated else ""
    underwriting_years(tmp_path, keys, inputs='exposure = "exposure.csv"', exposure=exposure)
    with (tmp_path / "book.toml").open("a") as file:
        file.write('plan = { method = "expected_loss_ratio", loss_ratio = 0.6 }\n')
    assert reserve(losses(tmp_path), "plan") == pytest.approx(119_887, abs=0.5)


@pytest.mark.parametrize(
    ("basis", "shares"),
    [
        (OriginBasis("policy"), (1, 0.875, 0.125)),
        (OriginBasis("policy", 6), (1, 1, 0.25)),
        (OriginBasis("policy", 12, (1, *[1e-9] * 11)), (1, 1, 5.5 / 12)),
    ],
)
def test_the_earned_part_follows_the_term_and_the_months_of_inception(basis, shares):
    calendar = Calendar(date(2024, 6, 30), basis=basis)
    assert [calendar.exposure_share(date(year, 1, 1)) for year in (2022, 2023, 2024)] == pytest.approx(shares)


def test_a_policy_years_average_accident_is_at_its_end():
    period = Calendar(date(2024, 6, 30), basis=OriginBasis("policy")).period
    assert average_age([12, 24, 60], period) == pytest.approx([4, 12, 48], abs=0.02)


@pytest.mark.parametrize(
    "keys",
    [
        "policy_months = 6",
        'origin_basis = "policy"\npolicy_starts = [1, 2]',
        'origin_basis = "policy"\nloss.seasonality = [1, 1, 1, 2]',
    ],
)
def test_keys_that_would_have_no_effect_are_refused(tmp_path, keys):
    write_book(tmp_path, f'{keys}\n[inputs]\nclaims = "claims.csv"')
    with pytest.raises(BookError, match="policy"):
        load_book(tmp_path)
