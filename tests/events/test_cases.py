"""Three books that went wrong while storms stayed in the triangles. The right figures are what was later paid."""

import pandas as pd
import pytest

from support.books import run_book
from support.storms import case, rules, treaty

pytestmark = pytest.mark.usefixtures("shared_cache")

TYPED = "[events.CAT2026]\nultimate = 7_750_000\n"


def test_a_settled_hurricane_does_not_inflate_the_reserve(tmp_path):
    run = run_book(case("past-storm", tmp_path), tmp_path / "runs")
    assert run.manifest.totals["loss"] == pytest.approx(2_311_224, rel=0.05)
    (event,) = run.tables.rows("event_reserves")
    assert (event["event"], event["claims"], round(event["ultimate"]), event["reserve"]) == (
        "CAT2023",
        900,
        13_566_770,
        0,
    )
    (note,) = run.tables.rows("notes", topic="events")
    assert "CAT2023 (900 claims" in note["message"]


@pytest.mark.parametrize("keys", ["[events.CAT2023]\napart = false", "[loss]\nfind_events = false"])
def test_a_hurricane_can_be_put_back(tmp_path, keys):
    run = run_book(case("past-storm", tmp_path, keys), tmp_path / "runs")
    (note,) = run_book(case("past-storm", tmp_path / "apart"), tmp_path / "runs").tables.rows("notes", topic="events")
    assert f"would be {run.manifest.totals['loss']:,.0f} with them left in" in note["message"]
    assert run.manifest.totals["loss"] > 1.5 * 2_311_224
    assert not [name for name in run.tables.names() if "event" in name]


@pytest.mark.slow
def test_a_storm_three_days_before_the_close_stops_the_run_until_it_has_an_ultimate(tmp_path):
    stopped = run_book(case("fresh-storm", tmp_path, treaty()), tmp_path / "runs")
    assert set(rules(stopped)) == {"event_needs_ultimate"}
    assert "under [events.CAT2026]" in rules(stopped)["event_needs_ultimate"]

    run = run_book(case("fresh-storm", tmp_path, treaty() + TYPED), tmp_path / "runs")
    assert not rules(run)
    latest = run.tables.rows("loss_reserves", estimate="selected")[-1]
    assert latest["ultimate"] == pytest.approx(9_233_670, rel=0.05)
    assert run.tables.table("ceded_reserves")["reserve"].sum() == pytest.approx(5_752_440, rel=0.001)
    net = run.tables.one("event_net_reserves")
    assert (net["ceded_reserve"], net["net_reserve"]) == (5_750_000, 2_000_000)


@pytest.mark.slow
def test_a_storm_in_a_segment_of_its_own_is_ceded_down_to_the_retention(tmp_path):
    book = case("fresh-storm", tmp_path, treaty() + "[segments.CAT.loss.origins.2026]\nultimate = 7_750_000")
    claims = pd.read_csv(book / "claims.csv.gz")
    claims.loc[claims["occurrence_id"].notna(), "segment"] = "CAT"
    claims.to_csv(book / "claims.csv.gz", index=False)
    run = run_book(book, tmp_path / "runs")
    assert not run.tables.rows("findings", "CAT") and run.manifest.status == "ok"
    net = run.tables.one("net_reserves", "CAT", kind="loss")
    assert (net["ceded"], net["net"]) == pytest.approx((5_750_000, 2_000_000), abs=0.005)
    # The treaty takes most of the doubt in the storm too.
    errors = {row["basis"]: row["std_error"] for row in run.tables.rows("net_totals", "CAT", kind="loss")}
    assert errors["net"] < errors["gross"] / 3


@pytest.mark.slow
def test_an_ultimate_typed_for_the_year_gives_a_young_storm_what_the_other_claims_leave(tmp_path):
    run = run_book(
        case("fresh-storm", tmp_path, treaty() + "[loss.origins.2026]\nultimate = 9_250_000"), tmp_path / "runs"
    )
    assert run.tables.rows("loss_reserves", estimate="selected")[-1]["ultimate"] == pytest.approx(9_250_000)
    net = run.tables.one("event_net_reserves")
    assert net["gross_ultimate"] == pytest.approx(7_750_000, rel=0.05) and net["net_ultimate"] == pytest.approx(2e6)
