"""The margin. By the chain ladder, the loss reserve is 113,333.33 + 813,015.87 in 2024, and 550,000 in 2023."""

from datetime import date

import pytest
from pytest import approx

from reserveflow.book.load import load_book
from reserveflow.errors import BookError
from reserveflow.report.formats import setting
from support.books import run_book
from support.command import call, call_json
from support.net import ladder, triangle_book
from support.storms import rules

PAID, SELECTED, BEFORE = [[1e6, 1.5e6, 1.6e6], [1.1e6, 1.7e6], [1.3e6]], 926_349.21, 550_000
LAST_YEAR = date(2023, 12, 31)
TYPED = '[[booking.amounts]]\nas_of = 2023-12-31\nsegment = "a"\ngross = 600_000\nreason = "Prudence."\n'


def book(folder, toml, estimate=None):
    return triangle_book(folder, (estimate or ladder() + "tail = 1\n") + toml, 2022, paid=PAID)


def close(folder, toml, as_of=None):
    return run_book(book(folder, toml), folder / "runs", as_of)


def entry(run):
    return {row["account"]: row["debit"] - row["credit"] for row in run.tables.rows("journal")}


def test_a_share_follows_the_reserve_and_a_change_of_it_is_a_decision(tmp_path):
    close(tmp_path, "[booking]\nmargin = 0.04\n", LAST_YEAR)
    run = close(tmp_path, '[booking]\nmargin = 0.05\naccounts = { loss_ibnr = 2410, loss_incurred = "=5000" }\n')
    row = run.tables.one("margins")
    steps = [0.04 * BEFORE, 0.04 * (SELECTED - BEFORE), 0.01 * SELECTED]
    assert [row["opening"], row["with_reserves"], row["by_decision"]] == approx(steps, abs=0.01)
    assert run.manifest.totals["booked"] == approx(1.05 * SELECTED, abs=0.01)
    assert run.tables.table("carried_reserves")["gross"].sum() == approx(1.05 * SELECTED, abs=0.01)
    rise, margin = SELECTED - BEFORE, sum(steps[1:])
    assert entry(run) == approx({"2410": -rise, "loss_margin": -margin, "=5000": rise + margin}, abs=0.011)
    assert (run.path / "journal.csv").read_text(encoding="utf-8").splitlines()[-1].startswith("'=5000,a,,")
    assert "The reserve to book at 31 December 2024 is 972,667" in (run.path / "report.html").read_text("utf-8")
    assert call_json("verify", run.path)["status"] == "ok"


@pytest.mark.slow
@pytest.mark.parametrize("table", ["booking.amounts", "filings.booked"])
def test_a_typed_margin_stays_until_it_is_changed(tmp_path, table):
    typed = TYPED.replace("booking.amounts", table) + '[filings.schedule_p]\nlines = { B = ["a"] }\n'
    assert close(tmp_path, typed, LAST_YEAR).manifest.totals["booked"] == 600_000
    run = close(tmp_path, typed)
    assert run.manifest.totals["booked"] == approx(SELECTED + 50_000, abs=0.01) and "loss_margin" not in entry(run)
    assert run.tables.table("carried_reserves")["gross"].sum() == approx(SELECTED + 50_000, abs=0.01)

    released = close(tmp_path, "[booking]\nmargin = 0\n" + typed)
    assert entry(released)["loss_margin"] == 50_000 and "booking_ended" not in rules(released, "warning")
    for keys in ("[booking]\n", ""):
        assert "50,000" in rules(close(tmp_path, keys), "warning")["booking_ended"]


@pytest.mark.slow
def test_a_percentile_is_that_of_the_company_and_needs_a_range(tmp_path):
    toml = "[company]\nrisk_margin_percentile = 80\n[booking]\npercentile = 80\n"
    rows = [[1e6, 1.5e6, 1.6e6, 1.62e6], [1.1e6, 1.7e6, 1.78e6], [1.3e6, 1.9e6], [1.2e6]]
    folder = triangle_book(tmp_path, '[loss.estimates.m]\nmethod = "mack"\ntail = 1\n' + toml, 2021, paid=rows)
    run = run_book(folder, tmp_path / "runs")
    assert run.manifest.totals["booked"] == approx(run.tables.one("company_percentiles", level=80)["reserve"], abs=0.01)
    assert "at the 80th percentile" in (run.path / "report.html").read_text("utf-8")
    bare = triangle_book(tmp_path / "no range", ladder() + "tail = 1\n" + toml, 2023, paid=[[1e6, 1.5e6], [1.1e6]])
    assert "margin_not_set" in rules(run_book(bare, bare / "runs"))


def test_a_margin_out_of_scale_stops(tmp_path):
    assert "40,000,000" in rules(close(tmp_path, "[booking]\nmargin_amount = 40_000_000\n"))["margin_out_of_scale"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("[booking]\nmargin = 4", "write 4% as 0.04"),
        ("[booking]\npercentile = 0.75", "write the 75th as 75"),
        ("[segments.a.booking]\nmargin = 0.1\npercentile = 75", "one of margin"),
        ('[booking]\naccounts = { los_ibnr = "1" }', "did you mean 'loss_ibnr'"),
        ("[scenarios.x]\nulae.inflaton = 0.1", r"(?s)scenarios.x.*did you mean 'inflation'"),
        ("[scenarios.x]\nas_of = 2020-12-31", "cannot change as_of"),
        ("[scenarios.x]", "changes no key"),
        ('[signoff]\nroles = ["a", "A"]', "listed twice"),
    ],
)
def test_slips_in_the_keys_are_refused(tmp_path, keys, words):
    with pytest.raises(BookError, match=words):
        load_book(book(tmp_path, keys))


def test_a_book_without_the_keys_sees_none_of_it(tmp_path):
    result = call("run", book(tmp_path, ""), "--direct")
    (run,) = (tmp_path / "runs").glob("2024*")
    names = {file.stem for file in run.rglob("*")}
    assert not [word for word in ("Book", "margin", "ournal", "Scenario") if word in result.stdout + result.stderr]
    assert not names & {"margins", "journal", "allocated_reserves", "carried_reserves", "scenarios", "earlier"}


@pytest.mark.slow
def test_scenarios(tmp_path):
    named = "[scenarios.longer]\nloss.estimates.ladder.tail = 1.02\n[scenarios.idle]\nulae.inflation = 0.1\n"
    quota = '[[reinsurance.treaties]]\nname = "Q"\nkind = "quota_share"\nstart = 2000-01-01\nceded = 0.25\n'
    run = close(tmp_path, named + "[scenarios.usual]\n" + quota)
    rows = {row["scenario"]: row for row in run.tables.rows("scenarios")}
    ultimate = SELECTED + 1.6e6 + 1.7e6 + 1.3e6
    expected = {
        "longer": 0.02 * ultimate,
        "Tail factor up 1%": 0.01 * ultimate,
        "Tail factor down 1%": -0.01 * (ultimate - 1.6e6),  # the oldest year has no reserve to lose
        "Expected loss ratio down 10%": -0.1 * SELECTED,
        "Inflation up 1% a year": (SELECTED - 132_063.49) * (1.01**0.5 - 1) + 132_063.49 * (1.01**1.5 - 1),
    }
    assert {name: rows[name]["change"] for name in expected} == approx(expected, abs=0.01)
    assert {name: rows[name]["net_change"] / 0.75 for name in expected} == approx(expected, abs=0.02)
    assert run.manifest.totals["loss"] == approx(SELECTED, abs=0.01)
    assert "idle" in rules(run, "warning")["scenario_changes_nothing"]


@pytest.mark.slow
def test_roles_are_signed_in_order_by_different_people_once_the_warnings_are_answered(tmp_path):
    run = close(tmp_path, '[signoff]\nroles = ["preparer", "approver"]\n[scenarios.idle]\nulae.inflation = 0.1\n')
    answers = [word for rule in run.open_warnings() for word in ("--answer", f"{rule}=It is = meant.")]

    def refused(*options):
        result = call("finalize", run.path, *options)
        assert result.exit_code
        return " ".join(result.stderr.split())

    assert "--answer scenario_changes_nothing=" in refused("--by", "Ann")
    assert "in order" in refused("--by", "Ann", "--role", "approver", *answers)
    assert "did you mean 'approver'" in refused("--by", "Ann", "--role", "aprover")
    assert call_json("finalize", run.path, "--by", "Ann", *answers)["roles_to_sign"] == ["approver"]
    assert not run.is_signed and run.state() == "Ann (preparer); awaits approver"
    assert "another person" in refused("--by", " ann ")
    assert "already signed" in refused("--by", "Bo", "--role", "preparer")
    assert call_json("finalize", run.path, "--by", "Bo", "--role", "approver")["roles_to_sign"] == []
    assert "already signed" in refused("--by", "Cy")
    assert run.is_signed and run.signoffs()[0].answers["scenario_changes_nothing"] == "It is = meant."


def test_the_claims_of_a_scenario_s_event_are_not_shown():
    assert "PR-1" not in setting("scenarios.fire.events.warehouse.claims", '["PR-1"]')
