"""Judgments in a later quarter than their own, on a ledger whose true ultimates are known."""

from datetime import date

import pytest

from reserveflow.book.load import dated, load_book
from reserveflow.errors import BookError
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.loss import reserve_losses
from reserveflow.loss.selection.choices import choices_in
from reserveflow.loss.selection.judgment_log import entries
from reserveflow.tasks.history import claim_history
from support.books import run_book, runner
from support.command import call_json
from support.steady_book import (
    ESTIMATES,
    INCURRED,
    ON_PAID,
    PAID,
    errors,
    month_of,
    selected,
    steady_book,
    to_date,
    ultimate,
)

DECEMBER, MARCH, JUNE = date(2024, 12, 31), date(2025, 3, 31), date(2025, 6, 30)
MACK = '[loss.estimates.paid]\nmethod = "mack"\ntail = 1\n'


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    """The tables of the loss reserve alone, which is much quicker than a close."""
    out = tmp_path_factory.mktemp("out")

    def value(as_of, toml, **more):
        book, run = load_book(steady_book(out / "book", as_of, toml, **more)), runner(out)
        ingested = read_extracts(run, book)
        history = run(claim_history, ingested, book.calendar, None)
        losses = reserve_losses(run, book, ingested, history, with_effects=True)["motor"]
        judged = [row for folder in run.results for row in folder.rows("loss_judgments")]
        return losses, {(row["kind"], row["subject"]): row for row in judged}

    return value


def ultimates(tables, estimate="selected"):
    return {row["origin"].year: row["ultimate"] for row in tables.rows("loss_reserves", estimate=estimate)}


def truth(as_of):
    return {year: ultimate(date(year, 1, 1), as_of) for year in range(2019, as_of.year + 1)}


def whole_year(shares, age):
    months = range(month_of(date(2019, 1, 1)), month_of(date(2020, 1, 1)))
    return sum(to_date(shares, date(2019 + (age - 1) // 12, (age - 1) % 12 + 1, 1), [month]) for month in months)


@pytest.mark.slow
def test_a_typed_ultimate_stops_once_its_origin_has_earned_more(tmp_path):
    typed = round(ultimate(date(2025, 1, 1), MARCH))
    book = steady_book(tmp_path, JUNE, f"{ON_PAID}[loss.origins.2025]\nultimate = {typed}\n")
    assert run_book(book, book / "runs", MARCH).status == "ok"
    run = run_book(book, book / "runs")
    assert "for origin 2025 is stale. It was set for the accidents up to 2025-03-31" in errors(run)["stale_ultimate"]
    row = run.tables.one("loss_judgments", kind="ultimate")
    assert (row["set_at"], row["age_months"], row["state"], row["updated"]) == (MARCH, 3, "stale", 2 * typed)
    assert row["effect"] == pytest.approx(typed - truth(JUNE)[2025], rel=1e-4)

    # Typed anew for June, it is no experience that the old figure lacked a quarter's accidents.
    again = round(truth(JUNE)[2025])
    run = run_book(steady_book(tmp_path, JUNE, f"{ON_PAID}[loss.origins.2025]\nultimate = {again}\n"), book / "runs")
    steps = {row["step"]: row["amount"] for row in run.tables.rows("roll_forward")}
    assert steps["new_exposure"] == pytest.approx(again - typed, rel=0.01)
    assert abs(steps["actual_vs_expected"]) + abs(steps["changed_selections"]) < 0.01 * again
    # Going back to March does not make June's figure March's.
    assert run_book(book, book / "runs", MARCH).status == "blocked"
    assert run_book(book, book / "runs").status == "ok"


@pytest.mark.slow
def test_a_new_origin_is_treated_as_the_youngest_was_and_the_run_verifies(tmp_path):
    toml = ON_PAID.replace("0.65", "0.78") + '[loss.origins."2023..2024"]\nselected = { bf = 1 }\n'
    book = steady_book(tmp_path, MARCH, toml)
    run_book(book, book / "runs", DECEMBER)
    run, true = run_book(book, book / "runs"), truth(MARCH)[2025]
    reported = to_date(INCURRED, MARCH, range(month_of(MARCH) - 2, month_of(MARCH) + 1))
    assert selected(run)[2025] == pytest.approx(reported + 1.2 * (true - reported), rel=0.01)
    assert (
        "Origin 2025 began after it was made" in run.tables.one("loss_judgments", subject="origin 2023..2024")["since"]
    )
    assert call_json("verify", run.path)["differences"] == []


@pytest.mark.parametrize(
    ("choices", "on_bf"),
    [
        ('[loss.ages."..15"]\nselected = { bf = 1 }', {2024, 2025}),
        ('[loss.ages."..27"]\nselected = { bf = 1 }\n[loss.origins.2024]\nselected = { paid = 1 }', {2023, 2025}),
        ("[loss.origins.2024]\nselected = { bf = 1 }\nset_at = 2024-12-31", {2024, 2025}),
        ("[loss.origins.2024]\nselected = { bf = 1 }\nset_at = 2025-03-31", {2024}),
        ("[loss.origins.2023]\nselected = { bf = 1 }\nset_at = 2023-12-31", {2023, 2024, 2025}),
        ("[loss.origins.2023]\nselected = { bf = 1 }\nset_at = 2024-12-31", {2023}),
        (
            '[loss.origins]\n"2022.." = { selected = { incurred = 1 }, set_at = 2024-12-31 }\n'
            "2024 = { selected = { bf = 1 }, set_at = 2024-12-31 }",
            {2024, 2025},
        ),
    ],
)
def test_which_origins_some_weights_govern(valued, choices, on_bf):
    weights = valued(MARCH, f"{ON_PAID}{choices}\n")[0].rows("loss_weights", estimate="bf")
    assert {row["origin"].year for row in weights if row["weight"]} == on_bf


def test_an_ultimate_under_an_open_range_stays_with_its_origin_and_a_loss_ratio_is_passed_on(valued):
    tables, _ = valued(MARCH, f'{ON_PAID}[loss.origins."2024.."]\nultimate = 1_700_000\nset_at = 2024-12-31\n')
    assert ultimates(tables) == pytest.approx(truth(MARCH) | {2024: 1_700_000}, rel=1e-4)
    assert tables.one("findings", rule="new_origin")
    tables, _ = valued(MARCH, f"{ON_PAID}[loss.origins.2024]\nloss_ratio = 0.78\nset_at = 2024-12-31\n")
    assert [ultimates(tables)[year] / truth(MARCH)[year] for year in (2023, 2024, 2025)] == pytest.approx([1, 1.2, 1.2])


@pytest.mark.parametrize(
    ("share", "set_at", "state"),
    [(1.0, DECEMBER, "carried"), (0.93, DECEMBER, "stale"), (0.8, None, "stale"), (0.8, JUNE, "new")],
)
def test_an_ultimate_that_reported_losses_have_passed_is_stale(valued, share, set_at, state):
    choice = f"ultimate = {share * truth(JUNE)[2024]:.0f}\n" + f"set_at = {set_at}\n" * bool(set_at)
    tables, judged = valued(JUNE, f"{ON_PAID}[loss.origins.2024]\n{choice}")
    assert judged["ultimate", "origin 2024"]["state"] == state
    assert bool(tables.one("findings", rule="stale_ultimate")) == (state == "stale")


def test_year_end_picks_follow_the_books_own_months(valued):
    spans = [(age, age + 12) for age in range(12, 72, 12)]
    picks = ", ".join(f'"{a}-{b}" = {whole_year(PAID, b) / whole_year(PAID, a):.8f}' for a, b in spans)
    for as_of in MARCH, JUNE:
        assert ultimates(valued(as_of, f"{MACK}factors = {{ {picks} }}\n")[0]) == pytest.approx(truth(as_of), rel=1e-4)


@pytest.mark.parametrize(("day", "age"), [(date(2023, 2, 20), 15), (date(2023, 8, 20), 27)])
@pytest.mark.parametrize("named", ['origin = 2021, ages = "24-36"', "origin = 2021, diagonal = 2023-12-31"])
def test_an_exclusion_takes_the_one_ratio_that_holds_its_movement(valued, named, day, age):
    tables, judged = valued(MARCH, f"{MACK}exclude = [{{ {named} }}]\n", extra=(date(2021, 6, 1), day, 400_000))
    assert [row["age_months"] for row in tables.rows("loss_link_ratios", left_out="excluded")] == [age]
    assert ultimates(tables)[2025] == pytest.approx(truth(MARCH)[2025], rel=0.02)
    (row,) = (row for (kind, _), row in judged.items() if kind == "exclusion")
    assert row["effect"] < 0 and f"takes ages {age}-{age + 12}" in row["since"]


def test_of_two_overlapping_picks_the_later_applies(valued):
    picks = 'factors = { "9-21" = { factor = 9, set_at = 2024-09-30 }, "12-24" = 3.0 }\n'
    tables, judged = valued(DECEMBER, MACK + picks)
    assert tables.one("loss_factors", estimate="paid", age_months=12)["selected"] == 3.0
    assert (judged["factor", "ages 9-21"]["effect"], judged["factor", "ages 9-21"]["state"]) == (0, "carried")
    _, judged = valued(DECEMBER, MACK + 'factors = { "12-24" = 3.0 }\n')
    own = whole_year(PAID, 24) / whole_year(PAID, 12)
    assert judged["factor", "ages 12-24"]["effect"] == pytest.approx(truth(DECEMBER)[2024] * (3 / own - 1), rel=1e-4)
    assert judged["factor", "ages 12-24"]["updated"] == pytest.approx(own, rel=1e-5)


def test_a_held_factor_lapses_when_a_ratio_counts_again(valued):
    held = 'exclude = [{ origin = 2019, ages = "60-72" }]\nfactors."60-72" = { factor = 1.1, held = true }\n'
    assert ultimates(valued(DECEMBER, MACK + held)[0])[2022] > 1.09 * truth(DECEMBER)[2022]
    later = date(2025, 12, 31)
    tables, judged = valued(later, MACK + held)
    assert ultimates(tables) == pytest.approx(truth(later), rel=1e-4)
    assert "Some count again" in judged["factor", "ages 60-72"]["since"]


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("[loss.origins.2024]\nultimate = 1\nset_at = 2025-01-14", "give the valuation date that this was chosen for"),
        ("[loss.origins.2024]\nultimate = 1\nloss_ratio = 0.7", "give either"),
        ('[loss.ages."young"]\nselected = { bf = 1 }', "not a range of ages"),
        ('[loss.ages."..24"]\nselected = { fb = 1 }', "unknown estimate 'fb'"),
    ],
)
def test_slips_in_the_keys(tmp_path, toml, words):
    with pytest.raises(BookError, match=words):
        load_book(steady_book(tmp_path, MARCH, f"{ESTIMATES}{toml}\n"))


@pytest.mark.slow
def test_a_choice_for_the_books_own_date_is_no_slip_at_an_earlier_one(tmp_path):
    book = steady_book(tmp_path, MARCH, f"{ON_PAID}[loss.origins.2025]\nultimate = 400_000\n")
    assert run_book(book, book / "runs", DECEMBER).status == "ok"
    assert run_book(book, book / "runs").tables.one("loss_judgments", kind="ultimate")["state"] == "new"
    book = steady_book(tmp_path, MARCH, f"{ON_PAID}[loss.origins.2052]\nselected = {{ bf = 1 }}\n")
    assert "unmatched_selection" in errors(run_book(book, book / "runs", DECEMBER))


def test_a_choice_with_a_reason_of_its_own_has_its_own_date_and_effect(valued):
    toml = """
[loss.estimates.plan]
method = "expected_loss_ratio"
loss_ratio = { ".." = 0.65, 2023 = 0.70, 2024 = 0.75 }
reason = "The plan."
set_at = 2024-09-30
reasons."loss_ratio 2024" = { reason = "Rates fell.", set_at = 2024-12-31 }
"""
    _, judged = valued(DECEMBER, toml)
    rows = [judged["loss_ratio", f"origin {year}"] for year in (2023, 2024)]
    assert [(row["reason"], row["state"]) for row in rows] == [("", "carried"), ("Rates fell.", "new")]
    premium = {year: amount / 0.65 for year, amount in truth(DECEMBER).items()}
    assert [row["effect"] for row in rows] == pytest.approx([0.05 * premium[2023], 0.10 * premium[2024]])
    with pytest.raises(BookError, match="did you mean 'average'"):
        valued(DECEMBER, toml + 'reasons.averge = { reason = "A slip." }')


def test_weights_that_only_keep_the_default_have_no_effect(valued):
    _, judged = valued(DECEMBER, f'{MACK}[loss.estimates.default]\nmethod = "adaptive"\n[loss.selected]\ndefault = 1\n')
    assert judged["weights", "all origins"]["effect"] == 0


def test_loss_ratios_are_needed_for_the_origins_that_have_weight_and_no_others(valued):
    toml = ON_PAID.replace("= 0.65", "= { 2024 = 0.65 }") + "[loss.origins.{}]\nselected.bf = 1\n"
    losses, _ = valued(DECEMBER, toml.replace("{}", "2024"))
    assert ultimates(losses) == pytest.approx(truth(DECEMBER), rel=1e-4)
    losses, _ = valued(DECEMBER, toml.replace("{}", '"2023.."'))
    assert not ultimates(losses) and "no loss ratio for" in losses.one("loss_estimates", estimate="bf")["message"]


@pytest.mark.parametrize(
    ("june", "stale"),
    [
        ("ultimate = 400_000\ndcc_ultimate = 80_000", {"selected"}),
        ("ultimate = 800_000\ndcc_ultimate = 40_000", {"selected_dcc"}),
        ("ultimate = 400_000\ndcc_ultimate = 80_000\nreasons.dcc_ultimate.set_at = 2025-06-30", {"selected"}),
        ("ultimate = 400_000", {"selected"}),
        ("dcc_ultimate = 40_000", {"selected_dcc"}),
    ],
)
def test_a_new_ultimate_does_not_renew_the_other_in_a_table_with_no_date(tmp_path, june, stale):
    table = "[loss.origins.2025]\nreason = 'Floods.'\n"
    march = load_book(steady_book(tmp_path, MARCH, f"{table}ultimate = 400_000\ndcc_ultimate = 40_000"))
    seen = {choice.key(None): MARCH for choice in choices_in(march.given["loss"])}
    settings = dated(load_book(steady_book(tmp_path, JUNE, table + june)), seen).settings.loss
    made = {entry.estimate: entry.made for entry in entries(settings)}
    assert {estimate for estimate, each in made.items() if each.set_at == MARCH} == stale
    assert made[stale.pop()].reason == "Floods."
