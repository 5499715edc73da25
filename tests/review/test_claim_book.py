"""The screens on a book of claims, against its CSV files and against a run."""

import random
from contextlib import suppress

import pandas as pd
import pytest

from support.books import run_book
from support.report_book import CAPPED, DEFAULT, JUDGED
from support.review import Refused, blocks_in, cell_in, entry, grid_in, reviewing, wander

pytestmark = pytest.mark.slow


@pytest.fixture
def review(claim_book):
    with reviewing(claim_book) as reviewer:
        yield reviewer


def test_the_claims_behind_a_link_ratio_and_one_history(review, claim_book):
    claims, entries = (pd.read_csv(claim_book / f"{name}.csv") for name in ("claims", "transactions"))
    own = claims[(claims["segment"] == DEFAULT) & claims["accident_date"].str.startswith("2020")]
    entries = entries[entries["claim_id"].isin(own["claim_id"]) & (entries["date"] <= "2025-09-30")]
    entries["incurred"] = entries["paid"] + entries["case_change"]
    for measure in ("paid", "incurred"):
        between = entries[(entries["date"] > "2021-09-30") & (entries["date"] <= "2022-09-30")]
        moved = between.groupby("claim_id")[measure].sum().sort_values(key=abs, ascending=False)
        review.go("development", DEFAULT, estimate=f"{measure}_mack")
        ratio = review.cell("ratios", "2020", "21–33")
        rows = grid_in(review.panel(ratio["panel"]), "claims")
        assert list(rows)[1:6] == list(moved.index[:5])
        assert [rows[claim][3]["value"] for claim in moved.index[:5]] == pytest.approx(list(moved[:5]))
        assert rows["All claims"][3]["value"] == pytest.approx(moved.sum())
        assert rows["All claims"][5]["value"] == pytest.approx(ratio["value"])

    head, *_, last = grid_in(review.panel(rows[moved.index[0]][0]["panel"]), "days").values()
    to_date = {heading["text"]: cell.get("value") for heading, cell in zip(head, last, strict=True)}
    total = entries[entries["claim_id"] == moved.index[0]][["paid", "incurred"]].sum()
    assert (to_date["Paid"], to_date["Incurred"]) == pytest.approx(tuple(total))
    assert "No claim with this number" in review.panel({"panel": "claim", "claim": "O'Brien"})["blocks"][0]["title"]


def test_the_case_reserves_that_look_furthest_off_are_listed_and_open_their_claims(review, claim_book):
    entries = pd.read_csv(claim_book / "transactions.csv").query("date <= '2025-09-30'")
    case = entries.groupby("claim_id")["case_change"].sum()
    _, *listed = grid_in(review.go("claims", DEFAULT), "furthest_off").values()
    assert [cells[5]["value"] for cells in listed] == pytest.approx([case[cells[0]["text"]] for cells in listed])
    gaps = [abs(cells[6]["value"] - cells[5]["value"]) for cells in listed]
    assert len(gaps) == 10 and gaps == sorted(gaps, reverse=True)
    assert review.panel(listed[0][0]["panel"])["title"] == f"Claim {listed[0][0]['text']}"


def test_naming_the_default_moves_neither_its_reserve_nor_its_range(review):
    before = review.go("development", DEFAULT)["cards"]
    review.click("ratios", "2021", "9–21")
    assert [(each["tip"], each["range"]) for each in review.settle()["cards"]] == [
        (each["tip"], each["range"]) for each in before
    ]


def test_net_figures_follow_a_selection(review):
    review.go("selection", JUDGED)
    gross = review.cards["segment"]
    review.click("estimates", "Total", "glm")
    assert review.cards["segment"] != gross
    review.settle()
    assert review.cards["segment_net"] == pytest.approx(0.75 * review.cards["segment"])
    assert review.value("estimates", "2024", "Net reserve") == pytest.approx(
        0.75 * review.value("estimates", "2024", "Reserve")
    )


def test_standards_inflation_and_ulae_weights(review):
    review.go("department", DEFAULT)
    reserve, bands = review.cards["segment"], list(grid_in(review.view, "standards"))[1:]
    for band in bands:
        review.type("standards", band, "Selected", str(2 * review.value("standards", band, "Selected")))
    assert review.cards["segment"] == pytest.approx(2 * reserve)
    review.type("inflation", "This segment", "A year", "6%")
    assert review.cards["segment"] > 2.02 * reserve
    review.type("ulae", "classical", "Weight", "3")
    by_cost, classical = (review.value("ulae", name, "Reserve") for name in ("standard_cost", "classical"))
    assert review.cards["segment"] == pytest.approx((by_cost + 3 * classical) / 4)


def test_an_estimate_is_added_with_the_option_that_it_needs(review):
    review.go("selection", DEFAULT)
    review.do("add_estimate", method="case_adequacy", measure="incurred", name="adjusted", severity_trend="4%")
    options = review.panel(review.cell("estimates", "Origin", "adjusted")["panel"])
    assert cell_in(options, "options", "severity_trend", "Value")["text"] == "0.04"


def test_expected_loss_ratios_for_all_origins_and_for_one(review):
    review.go("selection", JUDGED, view="loss_ratio")
    review.type("weights", "All origins", "Loss ratio for plan", "80%")
    review.type("weights", "2024", "Loss ratio for plan", "0.9")
    assert [review.value("estimates", year, "plan") for year in ("2023", "2024")] == pytest.approx([0.8, 0.9])
    with pytest.raises(Refused, match="Is that 65%"):
        review.type("weights", "2025", "Loss ratio for bf", "65")


@pytest.mark.long
def test_after_any_clicks_the_run_has_the_figures_of_the_screen(review, claim_book):
    list(wander(review, random.Random(1), 30))
    assert review.go()["unsaved"] > 5
    shown = review.cards
    review.save()
    tables = run_book(claim_book, claim_book / "runs").tables
    net = tables.table("net_reserves")
    ran = tables.table("company_totals").set_index("kind")["reserve"].to_dict()
    ran |= {"total": sum(ran.values()), "net": net["net"].sum()}
    assert shown == review.cards == pytest.approx(ran, abs=0.005)


def test_on_any_screen_an_entry_that_leaves_the_screen_as_it_is_leaves_the_book(review, claim_book):
    with (claim_book / "book.toml").open("a", encoding="utf-8") as file:
        file.write("[booking]\nmargin = 0.04\n[events.day]\naccidents = [2024-03-01, 2024-03-09]\n")
    places = [("", ""), ("booking", ""), ("department", CAPPED)]
    places += [(screen, name) for screen in ("development", "selection") for name in (JUDGED, DEFAULT)]

    def looks(view):
        grids = [each for each in blocks_in(view["blocks"]) if each["type"] == "grid" and each["id"] != "judgments"]
        return [cell for each in grids for row in each["rows"] for cell in row["cells"]]

    for place in places:
        before = looks(review.go(*place))
        cells = [cell for cell in before if "edit" in cell]
        assert cells and not review.paste(cells, [str(cell.get("value", cell["text"])) for cell in cells])["undo"]
        for cell in {(cell["edit"]["do"], cell.get("mark")): cell for cell in cells}.values():
            with suppress(Refused):
                if review.command("change", entries=[entry(cell, "")])["undo"]:
                    changed = [(each["text"], "picked" in each.get("mark", "")) for each in looks(review.view)]
                    assert changed != [(each["text"], "picked" in each.get("mark", "")) for each in before], cell
                    review.command("undo")
