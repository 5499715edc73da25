"""On a steady book whose claims are reserved at 80% and of which a quarter come late, so every figure is known."""

from datetime import date

import pandas as pd
import pytest

from reserveflow.errors import BookError
from support.books import run_book, write_book
from support.report_results import text_of
from support.storms import claim, rules, steady_book, steady_claims, storm_claims, treaty

pytestmark = pytest.mark.usefixtures("shared_cache")

RECENT, YOUNG = date(2025, 12, 10), date(2025, 12, 29)


def closed(folder, claims, keys="", **book):
    return run_book(steady_book(folder, [*steady_claims(), *claims], keys, **book), folder / "runs")


def events(run):
    return {(row["event"], row["segment"]): row for row in run.tables.rows("event_reserves")}


def test_a_storm_is_projected_from_like_claims(tmp_path):
    """30 of 40 claims of 5,000 are reported, and each is reserved at 4,000."""
    run = closed(tmp_path, storm_claims(RECENT))
    storm = events(run)["STORM", "home"]
    assert (storm["basis"], storm["claims"], storm["case"]) == ("like_claims", 30, 120_000)
    assert (storm["ultimate"], storm["late_claims"]) == pytest.approx((200_000, 10), rel=0.01)
    assert "event_still_arriving" in rules(run, "warning") and not rules(run)


@pytest.mark.slow
def test_earlier_storms_go_before_like_claims(tmp_path):
    """Half of a storm's claims come late. The earlier one's 450 claims have a credibility of 450 / 550."""
    run = closed(tmp_path, storm_claims(date(2023, 5, 5), 900, "OLD", late=2) + storm_claims(RECENT, late=2))
    storm = events(run)["STORM", "home"]
    assert storm["basis"] == "earlier_events"
    assert storm["late_claims"] == pytest.approx(20 * (450 * 1 + 100 / 3) / 550, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "definition",
    [
        'occurrences = ["storm"]',
        'occurrences = "STORM"',
        'accidents = [2025-12-10, 2025-12-10]\nsegments = ["Home"]',
        "accidents = 2025-12-10",
    ],
)
def test_an_event_across_segments_is_the_same_however_it_is_named(tmp_path, definition):
    others = [each | {"claim_id": f"A{each['claim_id']}", "segment": "auto"} for each in steady_claims()]
    claims = others + storm_claims(RECENT) + storm_claims(RECENT, 20, segment="auto")
    run = closed(tmp_path, claims, f"[loss]\nfind_events = false\n[events.ian]\n{definition}\nultimate = 600_000")
    found = {segment: row["ultimate"] for (_, segment), row in events(run).items()}
    assert found == pytest.approx({"home": 600_000} if "Home" in definition else {"home": 400_000, "auto": 200_000})
    assert not rules(run)


def test_a_single_large_claim_has_no_late_reports(tmp_path):
    run = closed(tmp_path, [claim("1001", YOUNG, 0, 500)], "[events.fire]\nclaims = [1001]")
    fire = events(run)["fire", "home"]
    assert (fire["ultimate"], fire["late_claims"]) == pytest.approx((500_000, 0), rel=0.01) and not rules(run)
    disclosed = text_of((run.path / "report.html").read_text(encoding="utf-8"), "disclosures")
    assert "events.fire.claims (claim numbers" in disclosed and "1001" not in disclosed.split()


@pytest.mark.slow
def test_an_occurrence_that_is_numbered_after_a_claim_gets_another_name(tmp_path):
    assert list(events(closed(tmp_path, storm_claims(date(2023, 5, 5), occurrence="C7")))) == [
        ("occurrence-2023", "home")
    ]


@pytest.mark.slow
def test_an_ultimate_can_be_typed_before_any_claim_is_reported(tmp_path):
    keys = treaty(100_000) + "[events.freeze]\naccidents = [2025-12-30, 2025-12-30]\nultimate = 400_000"
    calm, run = closed(tmp_path / "calm", [], treaty(100_000)), closed(tmp_path, [], keys)
    assert not rules(run)
    added = {name: run.manifest.totals[name] - calm.manifest.totals[name] for name in ("loss", "net_loss")}
    assert added == pytest.approx({"loss": 400_000, "net_loss": 100_000})


def test_two_storms_use_up_the_reinstatement_exactly(tmp_path):
    """The layer is 150,000 above 50,000, twice a year. The first two storms take 270,000 of it, which leaves 30,000."""
    claims = storm_claims(date(2025, 2, 5), occurrence="A") + storm_claims(date(2025, 11, 5), occurrence="B")
    layer = treaty(50_000, 150_000, "reinstatements = 1\nreinstatement_rates = 1.0\npremium = 20_000")
    run = closed(
        tmp_path,
        claims + storm_claims(YOUNG),
        layer + "[events.B]\nultimate = 170_000\n[events.STORM]\nultimate = 500_000",
    )
    ceded = {row["event"]: row["ceded_ultimate"] for row in run.tables.rows("event_net_reserves")}
    assert ceded == pytest.approx({"A": 150_000, "B": 120_000, "STORM": 30_000})
    year = run.tables.rows("layer_use")[-1]
    assert (year["ultimate"], year["reinstatement_premium"]) == pytest.approx((300_000, 20_000))


@pytest.mark.slow
def test_a_found_burst_under_a_layer_must_be_called_one_occurrence_or_not(tmp_path):
    claims, named = storm_claims(RECENT, occurrence=""), "[events.hail]\naccidents = [2025-12-10, 2025-12-10]\n"
    assert set(rules(closed(tmp_path, claims, treaty(50_000)))) == {"event_not_ceded"}
    for keys, net in ((named, 50_000), (named + "one_occurrence = false", 200_000)):
        run = closed(tmp_path, claims, treaty(50_000) + keys)
        assert not rules(run) and run.tables.one("event_net_reserves")["net_reserve"] == pytest.approx(net, rel=0.01)


@pytest.mark.slow
def test_a_selection_far_above_the_open_claims_is_ceded_in_full(tmp_path):
    """One claim of 80,000 is all that is open in 2024, and 900,000 more is selected for that year."""
    large = claim("BIG", date(2024, 6, 1), 0, 100) | {"close_date": date(2026, 6, 1)}
    paid = sum(1000 for each in steady_claims() if each["accident_date"].year == 2024)
    keys = f"[claim_sizes]\nopen_claim_cv = 0\n[loss.origins.2024]\nultimate = {paid + 900_000}\n"
    run = closed(
        tmp_path, [large], treaty(100_000) + keys + '[quality.rules.reserves.ultimate_out_of_line]\nwaiver = "A trial."'
    )
    assert run.tables.one("net_reserves", kind="loss", origin=date(2024, 1, 1))["net"] == pytest.approx(100_000)


SLIPS = {
    "a mistyped occurrence": ('[events.x]\noccurrences = ["STROM"]', "unmatched_event"),
    "a mistyped name": ("[events.STROM]\nultimate = 200_000", "unmatched_event"),
    "a mistyped claim": ('[events.x]\nclaims = ["C1", "nobody"]', "unmatched_event"),
    "a day with no claim": ("[events.x]\naccidents = [2024-01-02, 2024-01-02]", "unmatched_event"),
    "a mistyped segment": ('[events.x]\naccidents = [2025-12-10, 2025-12-10]\nsegments = ["hom"]', "unmatched_event"),
    "an ultimate for no segment": ("[events.STORM]\nultimate = { hom = 200_000 }", "unmatched_event"),
    "the same claims twice": ('[events.STORM]\n[events.x]\noccurrences = ["STORM"]', "events_overlap"),
    "in thousands": ("[events.STORM]\nultimate = 200", "choice_out_of_scale"),
    "in cents": ("[events.STORM]\nultimate = 20_000_000", "choice_out_of_scale"),
    "a year's ultimate without its storm": (
        "[events.STORM]\nultimate = 2e5\n[loss.origins.2025]\nultimate = 122_000",
        "choice_out_of_scale",
    ),
    "a year's ultimate from before it": (
        "[loss.origins.2025]\nultimate = 400_000\nset_at = 2025-11-30",
        "stale_ultimate",
    ),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_stops_the_run(tmp_path, slip):
    keys, rule = SLIPS[slip]
    assert rule in rules(closed(tmp_path, storm_claims(RECENT), keys))


@pytest.mark.slow
@pytest.mark.parametrize(("day", "top"), [(date(2021, 5, 5), "first_origin = 2022-01-01"), (YOUNG, "")])
def test_an_ultimate_for_claims_that_are_in_no_triangle_stops_the_run(tmp_path, day, top):
    run = closed(tmp_path, storm_claims(day, late=1), "[events.STORM]\nultimate = 200_000", top=top)
    assert "is not used" in rules(run)["unmatched_event"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("accidents = [2025-12-10, 2025-12-01]", "Give the earlier date first"),
        ("accidents = [2024-12-10, 2025-12-10]", "at most 184 days"),
        ("accidents = [2025-12-01, 2025-12-02, 2025-12-03]", "the first and the last"),
        ("apart = false\nultimate = 5", "cannot have an ultimate"),
        ('ultimate = "7,750,000"', "valid number"),
        ('occurrence = ["A"]', "did you mean 'occurrences'"),
    ],
)
def test_keys_that_cannot_be_meant_are_refused(tmp_path, keys, message):
    with pytest.raises(BookError, match=message):
        closed(tmp_path, [], f"[events.x]\n{keys}")


def test_a_book_of_triangles_is_told_how_to_reserve_an_event(tmp_path):
    keys = 'as_of = 2025-12-31\n[inputs.triangles]\npath = "t.csv"\ncumulative = true\n[events.x]\nultimate = 5'
    cells = "segment,measure,origin,age_months,value\na,paid,2024,12,5\na,paid,2024,24,9\na,paid,2025,12,6"
    with pytest.raises(BookError, match="segment of its own"):
        run_book(write_book(tmp_path, keys, t=cells), tmp_path / "runs")


@pytest.mark.slow
def test_a_typed_ultimate_ages_and_goes_stale(tmp_path):
    """It has no set_at, so it dates from the first run that used it. The storm costs 200,000 in the end."""
    claims = [*steady_claims(last=date(2026, 9, 30)), *storm_claims(YOUNG)]
    book = steady_book(tmp_path, claims, "[events.STORM]\nultimate = 230_000")
    runs = [
        run_book(book, tmp_path / "runs", day) for day in (date(2025, 12, 31), date(2026, 3, 31), date(2026, 6, 30))
    ]
    judged = [run.tables.one("loss_judgments", kind="event") for run in runs]
    assert [(row["state"], row["age_months"]) for row in judged] == [("new", 0), ("carried", 3), ("stale", 6)]
    assert judged[1]["effect"] == pytest.approx(30_000, rel=0.05)
    assert [set(rules(run)) for run in runs] == [set(), set(), {"stale_ultimate"}]


@pytest.mark.slow
def test_the_roll_forward_shows_a_storm_apart_under_its_new_name(tmp_path):
    claims, out = [*steady_claims(last=date(2026, 3, 31)), *storm_claims(RECENT)], tmp_path / "runs"

    def steps(day, keys=""):
        run = run_book(steady_book(tmp_path, claims, keys, day), out)
        return {(row["event"], row["step"]): row["amount"] for row in run.tables.rows("event_roll_forward")}

    assert not steps(date(2025, 9, 30))
    assert steps(date(2025, 12, 31), "[events.STORM]\nultimate = 210_000") == {
        ("STORM", "new_exposure"): pytest.approx(210_000)
    }
    later = steps(date(2026, 3, 31), '[events.ian]\noccurrences = ["STORM"]\nultimate = 200_000')
    assert later == pytest.approx(
        {("ian", "opening"): 210_000, ("ian", "payments"): -150_000, ("ian", "changed_selections"): -10_000}
    )


@pytest.mark.slow
def test_a_book_of_nothing_but_one_storm_needs_its_ultimate(tmp_path):
    def run(keys):
        return run_book(steady_book(tmp_path, storm_claims(RECENT), treaty(100_000) + keys), tmp_path / "runs")

    assert "too few earlier claims" in rules(run(""))["event_needs_ultimate"]
    assert run("[events.STORM]\nultimate = 200_000").manifest.totals == pytest.approx(
        {
            "loss": 200_000,
            "ulae": None,
            "net_loss": 100_000,
        }
    )


def with_entries(folder, claims, change):
    book = steady_book(folder, steady_claims() + claims)
    change(pd.read_csv(book / "transactions.csv")).to_csv(book / "transactions.csv", index=False)
    return run_book(book, book / "runs")


@pytest.mark.slow
def test_with_no_case_reserves_a_storm_that_has_paid_little_needs_its_ultimate(tmp_path):
    run = with_entries(tmp_path, storm_claims(RECENT), lambda rows: rows.drop(columns="case_change").query("paid > 0"))
    assert set(rules(run)) == {"event_needs_ultimate"}


@pytest.mark.slow
def test_dcc_that_only_a_storm_has_is_reserved(tmp_path):
    def with_dcc(rows):
        return rows.assign(dcc_paid=(rows["paid"] / 10).where(rows["claim_id"].str.startswith("STORM")))

    run = with_entries(tmp_path, storm_claims(date(2025, 7, 1)), with_dcc)
    assert not rules(run) and run.tables.rows("loss_reserves", estimate="selected_dcc")[-1]["ultimate"] == 20_000
