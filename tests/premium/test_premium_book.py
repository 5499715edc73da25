"""A book with every premium table, through the whole close."""

from datetime import date

import openpyxl
import pytest

from reserveflow.book.load import load_book
from reserveflow.errors import BookError
from reserveflow.flows.replay import verify
from support.books import run_book, write_book
from support.report_workbook import cells, labelled

BOOK = """
as_of = 2012-12-31
[inputs]
triangles = { path = "triangles.csv", cumulative = true }
exposure = "exposure.csv"
rate_changes = "rate_changes.csv"
premiums = "premiums.csv"
retro_policies = "retro_policies.csv"
[loss.estimates.cape_cod]
method = "cape_cod"
tail = { factor = 1.1111111111111112 }
[premium]
loss_trend = 0.04
deficiency = { basis = "us_gaap", ulae_ratio = 0.1, maintenance = 0.05, deferred_acquisition = 0.25 }
retro = { emergence = [0.8, 0.2], pdld = [1.4, 0.6] }
"""
TABLES = {
    "triangles": """
        segment,measure,origin,age_months,value
        a,paid,2010,12,350
        a,paid,2010,24,525
        a,paid,2010,36,630
        a,paid,2011,12,373.3333333333
        a,paid,2011,24,560
        a,paid,2012,12,400
    """.rstrip(),
    "exposure": "segment,origin,earned_premium\na,2010,1000\na,2011,1100\na,2012,1200\n",
    "rate_changes": "segment,date,change\na,2010-07-01,5%\na,2011-01-01,0.1\na,2012-04-01,-1%\na,2013-01-01,50%\n",
    "premiums": """
        segment,effective_date,expiry_date,written_premium,booked_date
        a,2011-07-01,2012-07-01,366,
        a,2012-10-01,2013-10-01,1200,
        a,2011-01-01,2012-01-01,40,2012-03-01
        a,2013-01-01,2014-01-01,100,2012-12-20
        a,2013-02-01,2014-02-01,999,
    """.rstrip(),
    "retro_policies": """
        segment,origin,valuation_date,next_adjustment,last_loss,last_premium,booked_premium,ultimate_loss
        a,2011,2012-12-31,2,540,770,775,680
        a,2011,2011-12-31,1,0,0,1000,700
    """.rstrip(),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("premium")
    return run_book(write_book(folder, BOOK, **TABLES), folder / "runs")


def test_the_loss_reserve_is_at_the_rates_known_on_the_valuation_date(run):
    assert run.manifest.totals["loss"] == pytest.approx(655.44, abs=0.005)


def test_premium_is_earned_by_the_day(run):
    table = run.tables.table("unearned_premium").set_index("origin")
    assert list(table.loc[date(2011, 1, 1), ["written", "unearned", "earned"]]) == pytest.approx([366, 182, 184])
    # A late audit is earned at once, and a policy that has not begun is all unearned.
    expected = [1340, 897.53 + 100, 182 + 302.47 + 40]
    assert list(table.loc[date(2012, 1, 1), ["written", "unearned", "earned"]]) == pytest.approx(expected, abs=0.005)


def test_the_deficiency_rests_on_the_selected_ultimates(run):
    losses = 630 + 70.5159, 560 + 185.1185, 400 + 399.8088
    current = (losses[0] * 1.04**2 + losses[1] * 1.04 + losses[2]) / (1136.348 + 1147.362 + 1191.350)
    days_ahead = (897.53 * 273 / 2 + 100 * 365 / 2) / 997.53
    ratio = current * 1.04 ** (0.5 + days_ahead / 365.25) * 0.99 / (0.0625 + 0.9375 * 0.99)
    (group,) = run.tables.table("premium_deficiency").itertuples()
    assert group.written_off == pytest.approx(997.53 * (1.1 * ratio + 0.3 - 1), abs=0.01)


def test_the_workbook_gives_it_all_in_formulas(run):
    book = openpyxl.load_workbook(run.path / "reserves.xlsx", data_only=True)
    assert labelled(book["Premium reserves"], "Asset").offset(1, 0).value == pytest.approx(770 + 0.6 * 140 - 775)
    formulas = openpyxl.load_workbook(run.path / "reserves.xlsx")["a loss"]
    assert labelled(formulas, "Loss ratio").offset(1, 0).value.startswith("=")
    assert "Rate level and trend" in [cell.value for cell in cells(book["Premium"])]


@pytest.mark.slow
def test_it_verifies(run):
    assert verify(run, lambda title: None).differences == []


def test_losses_are_not_trended_twice(tmp_path):
    with pytest.raises(BookError, match="would both trend it"):
        load_book(write_book(tmp_path, BOOK.replace("[premium]", "trend = 0.04\n[premium]")))


def test_a_segment_with_premium_and_no_losses_yet_needs_a_loss_ratio_for_its_deficiency(tmp_path):
    tables = TABLES | {"exposure": TABLES["exposure"] + "new,2012,300\n"}
    waiver = '[quality.rules.reserves.segment_not_in_total]\nwaiver = "It has no claims yet."\n'
    book = (
        BOOK
        + waiver
        + waiver.replace("segment_not_in_total", "no_loss_triangle")
        + "[segments.new.premium]\nunearned = { 2012-12-31 = 1000 }\n"
    )
    blocked = run_book(write_book(tmp_path, book, **tables), tmp_path / "out")
    assert list(blocked.tables.table("findings").query("severity == 'error'")["rule"]) == ["no_deficiency_test"]

    mended = run_book(write_book(tmp_path, book + "deficiency.loss_ratio = 0.8", **tables), tmp_path / "out")
    deficiency = mended.tables.table("premium_deficiency").set_index("group")["deficiency"]
    assert deficiency["new"] == pytest.approx(800 * 1.1 + 50 + 250 - 1000)
