"""From a book's extracts to the loss tables, through the stages."""

import re
from pathlib import Path

import numpy as np
import pytest

from reserveflow.book.load import load_book
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.loss import reserve_losses
from reserveflow.simulate import Simulation
from reserveflow.tasks.history import claim_history
from support.books import runner, write_book
from support.triangles import RAA, TAYLOR_ASHE

CLAIM_INPUTS = '[inputs]\nclaims = "claims.csv"\ntransactions = "transactions.csv"\n'
LADDER = '[loss.estimates.paid]\nmethod = "chain_ladder"\n'


def losses(folder, as_of=None):
    book, run = load_book(folder, as_of), runner(folder / "runs")
    ingested = read_extracts(run, book)
    history = run(claim_history, ingested, book.calendar, book.settings.latest_premium)
    return reserve_losses(run, book, ingested, history)


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def triangle_book(folder, toml, triangles, measure="paid", cumulative="true"):
    rows = [(name, measure, *cell) for name, each in triangles.items() for cell in each.to_frame().to_numpy()]
    inputs = f'as_of = 2010-12-31\n[inputs]\ntriangles = {{ path = "cells.csv", cumulative = {cumulative} }}\n'
    return write_book(folder, inputs + toml, cells=csv("segment,measure,origin,age_months,value", rows))


def column(folder, table, estimate, name):
    return folder.table(table).query("estimate == @estimate")[name].to_numpy()


def test_simulations_do_not_depend_on_the_other_segments(tmp_path):
    toml = '[loss.estimates.b]\nmethod = "bootstrap"\nsimulations = 500\n'
    alone = losses(triangle_book(tmp_path / "one", toml, {"m": TAYLOR_ASHE}))
    among = losses(triangle_book(tmp_path / "three", toml, {"z": RAA, "m": TAYLOR_ASHE, "a": TAYLOR_ASHE}))
    assert alone["m"].digest == among["m"].digest
    assert column(among["a"], "totals", "b", "std_error") == column(among["m"], "totals", "b", "std_error")


@pytest.mark.slow
def test_one_segments_failure_leaves_the_others(tmp_path):
    toml = LADDER + '[segments.b.loss]\nselected = { x = 1 }\nestimates.x = { method = "cape_cod" }\n'
    found = losses(triangle_book(tmp_path, toml, {"a": TAYLOR_ASHE, "b": TAYLOR_ASHE}))
    assert column(found["a"], "totals", "selected", "reserve") == pytest.approx(18_680_856, abs=1)
    assert found["b"].table("totals")["estimate"].tolist() == ["paid"]
    assert found["b"].table("findings").query("severity == 'error'")["segment"].tolist() == ["b"]


@pytest.mark.slow
def test_a_segment_with_only_counts_has_a_note_and_no_rows(tmp_path):
    (folder,) = losses(triangle_book(tmp_path, "", {"a": TAYLOR_ASHE}, measure="reported_count")).values()
    assert folder.names() == ["notes"]


@pytest.mark.slow
def test_increments_with_a_missing_corner_reach_the_glm(tmp_path):
    row, age = np.indices((10, 10))
    payments = 1000 * 1.1**row * 0.5**age
    cells = TAYLOR_ASHE.with_values(np.where((row + age < 10) & (row + age > 2), payments, np.nan))
    (folder,) = losses(triangle_book(tmp_path, "", {"a": cells}, cumulative="false")).values()
    assert column(folder, "totals", "selected", "reserve") == pytest.approx(payments[row + age >= 10].sum())


def large_claim_book(folder, toml):
    """Each year has a claim of 100, half paid in its first year, and one that grows from 300 to 1,000 and is paid."""
    claims, entries = [], []
    for year in (2022, 2023, 2024):
        claims += [(f"{size}{year}", "a", f"{year}-03-01", f"{year}-03-02") for size in "SL"]
        entries += [(f"S{year}", f"{year}-06-01", 50, 50), (f"S{year}", f"{year + 1}-06-01", 50, -50)]
        entries += [(f"L{year}", f"{year}-06-01", 100, 200), (f"L{year}", f"{year + 1}-06-01", 900, -200)]
    return write_book(
        folder,
        f"as_of = 2024-12-31\n{CLAIM_INPUTS}{toml}{LADDER}",
        claims=csv("claim_id,segment,accident_date,report_date", claims),
        transactions=csv("claim_id,date,paid,case_change", entries),
    )


def test_large_claims_are_capped_and_shown_apart(tmp_path):
    (folder,) = losses(large_claim_book(tmp_path, "[loss]\nlarge_claims = { cap = 250 }\n")).values()
    large = folder.table("large_claims")
    assert large["claims"].tolist() == [1, 1, 1]
    assert large["excess_paid"].tolist() == [750, 750, 0]
    assert large["excess_incurred"].tolist() == [750, 750, 50]
    assert large["excess_reserve"].tolist() == pytest.approx([0, 0, 750])
    assert column(folder, "loss_factors", "paid", "selected")[0] == pytest.approx(350 / 150)
    for estimate in ("paid", "selected"):
        assert column(folder, "loss_reserves", estimate, "latest").tolist() == [1100, 1100, 150]
        assert column(folder, "loss_reserves", estimate, "reserve") == pytest.approx([0, 0, 950])
        assert column(folder, "cash_flows", estimate, "payment").sum() == pytest.approx(950)


@pytest.mark.slow
def test_a_given_load_and_a_picked_ultimate_are_for_whole_claims(tmp_path):
    toml = "[loss]\nlarge_claims = { cap = 250, load = 3.0 }\norigins.2023.ultimate = 1234\n"
    (folder,) = losses(large_claim_book(tmp_path, toml)).values()
    assert column(folder, "loss_reserves", "selected", "ultimate") == pytest.approx(
        [1100, 1234, 400 + 3 * 350 * 700 / 750]
    )


@pytest.mark.slow
def test_a_claim_that_settles_below_the_cap_gives_its_excess_back(tmp_path):
    claims = [(year, "a", f"{year}-03-01", f"{year}-03-02") for year in (2023, 2024)]
    entries = [(2023, "2023-06-01", 10, 390), (2023, "2024-06-01", 190, 0), (2024, "2024-06-01", 10, 390)]
    tables = {
        "claims": csv("claim_id,segment,accident_date,report_date", claims),
        "transactions": csv("claim_id,date,paid,case_reserve", entries),
    }
    toml = f"as_of = 2024-12-31\n{CLAIM_INPUTS}[loss]\nlarge_claims = {{ cap = 250 }}\n{LADDER}"
    large = losses(write_book(tmp_path, toml, **tables))["a"].table("large_claims")
    assert large[["claims", "excess_incurred"]].to_numpy().tolist() == [[0, 0], [1, 150]]
    assert large["excess_ultimate"].tolist() == pytest.approx([0, 0])


@pytest.mark.slow
def test_a_cap_that_cannot_be_applied_is_a_finding(tmp_path):
    (folder,) = losses(triangle_book(tmp_path, "[loss]\nlarge_claims = { cap = 5 }\n" + LADDER, {"a": RAA})).values()
    assert "large_claims" in folder.table("findings")["rule"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("toml", "reserve"), [("", 50), ("[loss]\nseasonality = [1, 1, 1, 1]\n", 100)])
def test_a_busy_fourth_quarter_is_not_reserved_for_at_30_september(tmp_path, toml, reserve):
    """A year has 50 claims in September and 50 in October, each paid 1 then and 1 two months later."""
    claims, entries = [], []
    for year, month, number in np.ndindex(6, 2, 50):
        name, (first, second) = (
            f"{year}-{month}-{number}",
            [f"{2019 + year}-{m}" for m in (("09-15", "11-15"), ("10-15", "12-15"))[month]],
        )
        claims.append((name, "a", first, first))
        entries += [(name, first, 1), (name, second, 1)]
    tables = {
        "claims": csv("claim_id,segment,accident_date,report_date", claims),
        "transactions": csv("claim_id,date,paid", entries),
    }
    (folder,) = losses(write_book(tmp_path, f"as_of = 2024-09-30\n{CLAIM_INPUTS}{toml}{LADDER}", **tables)).values()
    assert column(folder, "totals", "paid", "reserve") == pytest.approx(reserve)


@pytest.mark.slow
def test_the_example_in_the_manual_runs_with_every_choice_applied(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "loss.md").read_text(encoding="utf-8")
    Simulation(claims=5000, segments=1).write_book(tmp_path)
    with (tmp_path / "book.toml").open("a", encoding="utf-8") as book:
        blocks = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
        book.write("\n".join(block for block in blocks if not block.startswith("[segments.south")))  # of another book
    (folder,) = losses(tmp_path).values()
    findings = folder.get("findings")
    assert findings is None or not {"cannot_fit", "unmatched_selection", "no_selection"} & set(findings["rule"])
    assert {"exclusion", "factor", "tail", "benchmark", "ultimate"} <= set(folder.table("_judgments")["kind"])


@pytest.mark.parametrize(("tail", "ladder"), [("1.05", ""), ("true", "tail = 1.05\n")])
def test_a_tail_on_capped_losses_gives_a_larger_one_above_the_cap(tmp_path, tail, ladder):
    book = large_claim_book(tmp_path, f"[loss]\nlarge_claims = {{ cap = 250, tail = {tail} }}\n")
    (book / "book.toml").write_text((book / "book.toml").read_text() + ladder)
    (folder,) = losses(book).values()
    # Claims of 100, 100, 100, 300, 1,000 and 1,000 are 1,050 when capped. Only the small ones can add 5% to that,
    # so all grow by 52.5 / 300, and the large ones by that share of 2,300. Each year's capped losses are 350.
    added = 2_300 * 52.5 / 300 / 1_050 * 350
    assert folder.table("large_claims")["excess_reserve"].tolist() == pytest.approx([added, added, 750 + added])
    assert column(folder, "loss_reserves", "selected", "reserve")[0] == pytest.approx(added + 17.5 * bool(ladder))
