"""No total is made, or shown, without a segment that should be in it."""

import pytest

from reserveflow.company.completeness import Attempt, lacking_reserves
from reserveflow.runs.tables import selected_totals
from support.books import run_book, write_book
from support.net import csv, ladder, netted, treaty

WHOLE = Attempt(["loss", "dcc", "ulae"], [])


@pytest.mark.parametrize(
    ("other", "attempt", "kinds"),
    [
        (WHOLE, WHOLE, []),
        (WHOLE, Attempt(["loss"], []), []),  # it has no data for the rest, which is a finding of its own
        (WHOLE, Attempt(["loss", "ulae"], ["dcc"]), ["dcc"]),
        (WHOLE, Attempt(["ulae"], ["loss"]), ["loss"]),
        (WHOLE, Attempt([], ["loss"]), ["loss", "ulae"]),
        (Attempt(["loss"], []), Attempt([], ["loss"]), ["loss"]),
    ],
)
def test_what_a_segment_lacks(other, attempt, kinds):
    assert lacking_reserves({"a": other, "b": attempt}) == {kind: ["b"] for kind in kinds}


def two_segments(folder, toml):
    """Each has a loss reserve of 111,000, DCC of 11,100, and ULAE at a tenth of the losses paid."""
    paid = {(2022, 12): 111_000, (2022, 24): 222_000, (2023, 12): 111_000}
    shares = {"paid": 1, "incurred": 1, "dcc_paid": 0.1}
    cells = [(name, m, *at, share * v) for name in "ab" for m, share in shares.items() for at, v in paid.items()]
    expenses = [(name, year, amount) for name in "ab" for year, amount in ((2022, 11_100), (2023, 22_200))]
    keys = 'as_of = 2023-12-31\n[inputs]\ntriangles = { path = "cells.csv", cumulative = true }\n'
    keys += f'expenses = "expenses.csv"\n{ladder()}tail = 1\n{ladder("dcc_paid", "defense")}tail = 1\n'
    return write_book(
        folder,
        keys + treaty("quota", "quota_share", ceded=0.25) + toml,
        cells=csv("segment,measure,origin,age_months,value", cells),
        expenses=csv("segment,period,paid_ulae", expenses),
    )


def unfit(key, measure):
    """Segment b selects an estimate that needs premium, which the book lacks."""
    estimate = f'[segments.b.loss.estimates.plan]\nmethod = "cape_cod"\nmeasure = "{measure}"\n'
    return f"[segments.b.loss]\n{key} = {{ plan = 1 }}\n{estimate}"


NO_ULAE = "[segments.b.ulae]\nselected = { standard_cost = 1 }\n"


@pytest.mark.parametrize(
    ("toml", "gross", "net"),
    [
        ("", {"loss", "dcc", "ulae"}, {"loss", "dcc", "ulae", "all"}),
        (unfit("selected", "paid"), {"dcc"}, set()),
        (unfit("selected_dcc", "dcc_paid"), {"loss", "ulae"}, set()),
        (NO_ULAE, {"loss", "dcc"}, {"loss", "dcc"}),
    ],
    ids=["whole", "loss", "dcc", "ulae"],
)
def test_the_company_has_only_the_totals_that_hold_both_segments(tmp_path, toml, gross, net):
    results = netted(two_segments(tmp_path, toml))

    def kinds(table):
        return set() if (rows := results(table)) is None else set(rows["kind"])

    assert (kinds("company_totals"), kinds("company_net_totals")) == (gross, net)
    assert kinds("company_percentiles") <= gross and kinds("company_net_percentiles") <= net
    assert bool(kinds("company_combined")) == (not toml)
    if toml == NO_ULAE:
        assert set(results("net_totals", "kind == 'all'")["segment"]) == {"a"}
        assert results("company_net_totals", "kind == 'loss' and basis == 'net'")["reserve"].item() == 166_500


@pytest.mark.slow
def test_a_close_with_a_failed_segment_books_nothing_and_shows_no_total(tmp_path):
    run = run_book(two_segments(tmp_path, unfit("selected", "paid") + "[booking]\nmargin = 0.04\n"), tmp_path / "runs")
    assert run.manifest.status == "blocked"
    assert run.manifest.totals == {"loss": None, "ulae": None}
    assert selected_totals(run.tables) == {"loss": None, "ulae": None, "dcc": pytest.approx(22_200)}
    assert not run.tables.has("margins") and "reserves.xlsx" not in run.manifest.outputs
    page = (run.path / "report.html").read_text(encoding="utf-8")
    assert "they have no total" in page
    assert not any(title in page for title in ("Net reserve<", "Booked reserve<", "Range and payments"))
