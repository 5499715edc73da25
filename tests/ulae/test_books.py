"""The ULAE stages on real extracts."""

import shutil
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
from pytest import approx

from reserveflow.book.load import load_book
from reserveflow.errors import BookError
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.ulae import reserve_ulae
from reserveflow.flows.valuation import value_book
from reserveflow.runs.folder import stacked
from reserveflow.simulate import Simulation
from reserveflow.ulae.methods.standard_cost import standard_cost
from reserveflow.ulae.settings import DEFAULT_ESTIMATES
from reserveflow.ulae.tail import Mortality
from support.books import example, runner, write_book
from support.ulae import NOW, claim_data, claims_csv, counts_of, lives

BOOK = """
as_of = 2025-09-30
[inputs]
claims = "claims.csv"
transactions = "transactions.csv"
expenses = "expenses.csv"
mortality = "mortality.csv"
[study]
cost_date = 2024-07-01
selected = { intake = 400, os1 = 200, os2 = 100, os3 = 40 }
[ulae]
inflation = 0.03
[loss.estimates]
paid = { method = "chain_ladder", measure = "paid" }
"""
LIFETIME = '[segments.big.ulae.estimates]\nplain = { method = "standard_cost" }\n'
LIFETIME += 'life = { method = "standard_cost", tail = "mortality" }\n'
CLAIMS = pd.concat(
    [lives(1200, 1, closing=0.06, reopening=0.15).assign(segment="big"), lives(6, 2, months=9).assign(segment="tiny")],
    ignore_index=True,
).assign(age=lambda claims: 30 + claims.index % 40)
MORTALITY = pd.DataFrame({"age": range(111), "rate": [min(1.0, 0.0001 * 1.09**age) for age in range(111)]})


def write(folder, toml=BOOK):
    claims, transactions = claims_csv(CLAIMS)
    expenses = "period,segment,paid_ulae\n" + "".join(f"{year},big,400000\n" for year in range(2021, 2025))
    tables = {"claims": claims, "transactions": transactions, "expenses": expenses}
    return write_book(folder, toml, **tables, mortality=MORTALITY.to_csv(index=False))


def value(folder, out, as_of=None):
    book, run = load_book(folder, as_of), runner(out)
    ingested = read_extracts(run, book)
    return run, book, ingested, value_book(run, book, ingested)


def total(folder, estimate="selected"):
    return folder.table("totals").set_index("estimate").loc[estimate, "reserve"]


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ulae")
    return value(write(folder / "book", BOOK + LIFETIME), folder / "out")


def test_extracts_give_what_the_claims_do_in_a_notebook(valued):
    big = CLAIMS[CLAIMS["segment"] == "big"]
    at_report = big.assign(age=big["age"] + (big["report"] - big["accident"]) // 12)
    data = claim_data(at_report, mortality=Mortality.from_table(MORTALITY))
    results = valued[-1].ulae["big"]
    assert total(results, "plain") == approx(standard_cost(data).reserve)
    assert total(results, "life") == approx(standard_cost(data, tail="mortality").reserve)
    assert total(results, "life") > total(results, "plain")
    assert total(results) == approx((total(results, "plain") + total(results, "life")) / 2)


def test_comparisons_run_with_no_weight(valued):
    rows = valued[-1].ulae["big"].table("ulae_estimates").set_index("estimate")
    assert rows.loc[rows["weight"] > 0].index.tolist() == ["plain", "life"]
    assert rows.loc[["johnson", "classical_refined", "conger_nolibos_development"], "fitted"].all()
    assert "incurred" in rows.loc["kittel", "description"]


def test_a_tiny_segment_leans_on_the_others(valued):
    results = valued[-1].ulae["tiny"]
    tiny = CLAIMS[CLAIMS["segment"] == "tiny"]
    data = replace(claim_data(tiny), claims=counts_of(tiny, company=counts_of(CLAIMS)))
    assert total(results) == approx(standard_cost(data).reserve)
    assert "ulae_thin_closures" in list(results.table("findings")["rule"])


@pytest.mark.slow
def test_closing_from_changes_only_the_rates(valued):
    run, book, ingested, now = valued
    same = reserve_ulae(run, book, now.counts, now.history, now.study, now.losses, closing_from=now.ulae)
    assert total(same["big"]) == total(now.ulae["big"])
    earlier = value_book(run, book.at(date(2025, 6, 30)), ingested, gross_only=True).ulae
    moved = reserve_ulae(run, book, now.counts, now.history, now.study, now.losses, closing_from=earlier)
    rates = [each["big"].table("ulae_closure_rates")["rate"][:12].tolist() for each in (moved, earlier, now.ulae)]
    assert rates[0] == rates[1] != rates[2]
    assert total(moved["big"], "johnson") == total(now.ulae["big"], "johnson")
    figure = moved["big"].table("ulae_figures").query("estimate == 'plain' and figure == 'open_claims'")
    big = CLAIMS.query("segment == 'big' and report <= @NOW")
    assert (
        figure["value"].item() == ((big["close"] > NOW) | (big["again"].between(0, NOW) & (big["reclose"] > NOW))).sum()
    )


@pytest.mark.slow
def test_an_amount_for_the_whole_book_is_not_repeated_in_each_segment(tmp_path):
    folder = write(tmp_path / "book", BOOK.replace("[ulae]", "[ulae]\nother_ao = { amount = 1000 }"))
    with pytest.raises(BookError, match=r"other_ao\.amount .* each of the 2 segments"):
        value(folder, tmp_path / "out")


@pytest.mark.slow
def test_the_papers_book_runs_from_the_work_study_to_exhibit_19(tmp_path):
    results = value(example("spalla"), tmp_path)[-1].ulae["wc_lost_time"]
    assert total(results) == approx(21_187_656, abs=4500)  # the paper rounds its standards to cents
    assert list(results.table("findings")["rule"]) == ["ulae_no_tail"]


@pytest.mark.slow
def test_a_book_with_no_inflation_is_asked_for_it(tmp_path):
    folder = shutil.copytree(example("spalla"), tmp_path / "book")
    lines = (folder / "book.toml").read_text().splitlines()
    (folder / "book.toml").write_text("\n".join(line for line in lines if not line.startswith("inflation")))
    results = value(folder, tmp_path / "out")[-1].ulae["wc_lost_time"]
    finding = results.table("findings").set_index("rule").loc["ulae_no_inflation"]
    assert (finding["table"], finding["at_stake"]) == ("reserves", 0) and "inflation = 0.03" in finding["message"]


@pytest.mark.slow
@pytest.mark.long
def test_simulated_books_of_60000_claims_are_reserved_near_their_true_cost(tmp_path):
    misses = []
    for seed in (1, 2, 3):
        simulation, folder = Simulation(claims=60_000, seed=seed), tmp_path / str(seed)
        results = value(simulation.write_book(folder / "book"), folder / "out")[-1].ulae
        reserves, truth = stacked(results.values(), "ulae_reserves"), simulation.truth().sum()
        assert set(reserves["estimate"]) == {*DEFAULT_ESTIMATES, "selected"}
        selected = reserves.query("estimate == 'selected'").groupby("component")["reserve"].sum()
        assert selected.sum() == approx(truth["ulae_reported"] + truth["ulae_ibnr"], rel=0.04)
        misses.append(abs(selected["reported"] / truth["ulae_reported"] - 1))
    # On average, since chance alone moves one book's true cost by 1%, and the first seed's by more than 2.5%.
    assert sum(misses) / len(misses) < 0.025


@pytest.mark.slow
def test_open_claims_in_triangle_rows_before_first_origin_are_not_lost(tmp_path):
    folder = shutil.copytree(example("spalla"), tmp_path / "book")
    toml = folder / "book.toml"
    toml.write_text(
        toml.read_text().replace("[inputs]", 'first_origin = 1990-01-01\norigin_basis = "report"\n[inputs]')
    )
    findings = value(folder, tmp_path / "out")[-1].ulae["wc_lost_time"].table("findings").set_index("rule")
    assert findings.loc["ulae_before_first_origin", "count"] == 228 + 303  # Exhibit 9
