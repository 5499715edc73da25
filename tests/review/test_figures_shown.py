"""In Chromium: each figure is what it seems to be, and each choice keeps its own reason."""

import re

import pandas as pd
import pytest

from support.books import run_book, write_book
from support.browser import NEEDS_CHROMIUM, expect
from support.page import amount, answered, at, cell, paste, save, tab, unsaved
from support.report_book import CAPPED, DEFAULT
from support.review import reviewing
from support.shared_book import ESTIMATES, keys_of, shared_book

pytestmark = [pytest.mark.slow, NEEDS_CHROMIUM]

QUOTA = '[[reinsurance.treaties]]\nname = "Quota"\nkind = "quota_share"\nstart = 2000-01-01\nceded = 0.25\n'


def figure(locator):
    return float(locator.inner_text().replace(",", "").replace("%", ""))


def add(book, text):
    with (book / "book.toml").open("a", encoding="utf-8") as file:
        file.write(text)


@pytest.fixture
def review(claim_book):
    with reviewing(claim_book) as reviewer:
        yield reviewer


def test_no_total_is_shown_while_a_segment_has_no_reserve(visit, tmp_path, out):
    broken = '[segments.home.loss]\nselected = { bf = 1 }\nestimates.bf.loss_ratio = "unset"\n'
    with reviewing(shared_book(tmp_path, ESTIMATES + broken + QUOTA), out) as review:
        page = at(visit, review, "", "")
        expect(page.locator("#card-loss")).to_have_text(re.compile("No total.*No reserve for home"))
        assert not re.search(r"\d", page.locator("#cards").inner_text())
        assert not re.search(r"\d{3}", cell(page, "reserves", "Total").locator("..").inner_text())
        review.go("selection", "home")
        review.click("estimates", "Total", "ladder")
        expect(page.locator("#card-net")).to_contain_text("Net loss")
        assert amount(page, "net") == pytest.approx(0.75 * amount(page, "loss"), abs=0.01)


def test_a_blocked_page_gives_the_waiver_to_paste(visit, tmp_path, out):
    book = shared_book(tmp_path, f"{ESTIMATES}[segments.home.loss]\norigins.2024.ultimate = 2_400_000\n")
    with reviewing(book, out) as review:
        page = at(visit, review, "", "")
        expect(page.locator("#banners")).to_contain_text("would be blocked")
        waivers = {each.text_content() for each in page.locator("#screen .is-error pre").all()}
        add(book, "\n".join(waivers).replace('""', '"One very large claim."') + "\n")
        expect(page.locator("#screen")).to_contain_text("Waived: One very large claim.")
        expect(page.locator("#banners")).to_be_empty()


def test_an_estimate_needs_loss_ratios_only_where_it_has_weight(visit, tmp_path, out):
    book = shared_book(
        tmp_path, ESTIMATES.replace(', loss_ratio = { ".." = 0.7 }', "") + "[loss.selected]\nladder = 1\n"
    )
    with reviewing(book, out) as review:
        page = at(visit, review, "selection")
        cell(page, "weights", "2024", 3).click()
        paste(page, "80%")
        cell(page, "estimates", "2024", 2).click()
        unsaved(page, 2)
        emerged = 1 / (4700 / 3000 * 3800 / 3200 * 1850 / 1800)
        assert figure(cell(page, "estimates", "2024", 3)) == round(1200 + 0.8 * 3000 * (1 - emerged))
        cell(page, "estimates", "2022", 2).click()
        expect(page.locator("#notice")).to_contain_text("no loss ratio for")
        unsaved(page, 2)


def test_a_part_year_can_be_followed_from_its_factor_to_the_reserve(visit, review):
    page = at(visit, review, "development", DEFAULT)
    expect(page.locator("[data-grid=projection] th").nth(3)).to_have_text("Share passed")
    latest, factor, share, projected, paid, reserve = (figure(cell(page, "projection", "2025", n)) for n in range(1, 7))
    assert (share, factor) == (75, figure(cell(page, "ratios", "To ultimate", 2)))
    assert projected == pytest.approx(latest * factor * 0.75, rel=2e-4) and abs(projected - paid - reserve) <= 1
    expect(page.locator(".remark b")).to_have_text(cell(page, "projection", "Total", 6).inner_text())


def test_the_claims_behind_a_capped_ratio_are_capped(visit, review, claim_book):
    claims, entries = (pd.read_csv(claim_book / f"{name}.csv") for name in ("claims", "transactions"))
    own = claims[(claims["segment"] == CAPPED) & claims["accident_date"].str.startswith("2022")]
    entries = entries[entries["claim_id"].isin(own["claim_id"])]
    paid = [entries[entries["date"] <= day].groupby("claim_id")["paid"].sum() for day in ("2022-09-30", "2023-09-30")]
    capped = paid[1].clip(upper=30_000).sum() / paid[0].clip(upper=30_000).sum()
    assert abs(capped - paid[1].sum() / paid[0].sum()) > 0.01
    page = at(visit, review, "development", CAPPED)
    cell(page, "ratios", "2022", 2).click(button="right")
    expect(cell(page, "claims", "All claims", 5)).to_have_text(f"{capped:.3f}")
    expect(cell(page, "ratios", "2022", 2)).to_have_text(f"{capped:.3f}")
    expect(page.locator("#panel")).to_contain_text("Each claim counts up to 30,000")
    assert "do not add up" not in page.locator("#panel").inner_text()


def test_a_claim_is_found_in_any_case_and_shows_its_recoveries(visit, tmp_path, out):
    years = [(f"Ab{year}{n}", year) for year in (2022, 2023, 2024) for n in range(3)]
    claims = "".join(f"{name},auto,{year}-02-01,{year}-02-09,{year}-06-01\n" for name, year in years)
    entries = "".join(f"{name},{year}-03-01,1000,\n{name},{year}-06-01,0,250\n" for name, year in years)
    book = write_book(
        tmp_path,
        'as_of = 2024-12-31\ninputs.claims.path = "claims.csv"\ninputs.transactions.path = "transactions.csv"\n',
        claims=f"claim_id,segment,accident_date,report_date,close_date\n{claims}",
        transactions=f"claim_id,date,paid,recovery\n{entries}",
    )
    with reviewing(book, out) as review:
        page = at(visit, review, "claims")
        page.get_by_label("Claim number").fill(" aB20231")
        page.keyboard.press("Enter")
        expect(page.locator("#panel-title")).to_have_text("Claim Ab20231")
        expect(page.locator("[data-grid=days] th")).to_contain_text(["Paid", "Recovery", "Recovered"])
        expect(page.locator("[data-grid=days] tr").last).to_contain_text("250")


def test_a_typed_standard_stands_beside_the_indicated_one_and_its_recalibration(visit, claim_book):
    add(claim_book, f'[segments."{DEFAULT}".study]\nrecalibrate = true\n')
    with reviewing(claim_book) as review:
        page = at(visit, review, "department", DEFAULT)
        first = page.locator("[data-grid=standards] tr").nth(2).locator("td")
        indicated = first.nth(5).inner_text()
        first.nth(8).click()
        page.keyboard.type("120\n")
        unsaved(page, 1)
        expect(first.nth(8)).to_have_text("120.00")
        expect(first.nth(5)).to_have_text(indicated)
        trend, recalibration, used = (figure(first.nth(n)) for n in (9, 10, 11))
        assert used == pytest.approx(120 * trend * recalibration, rel=1e-3) and used != 120
        expect(page.locator("[data-grid=standards] .note")).to_contain_text("recalibrates")


def test_a_segment_with_no_inflation_of_its_own_has_that_of_all(visit, claim_book):
    add(claim_book, f'[segments."{DEFAULT}".ulae]\ninflation = 0.09\ninflation_reason = "New offices."\n')
    with reviewing(claim_book) as review:
        page = at(visit, review, "department", DEFAULT)
        cell(page, "inflation", "This segment", 1).click()
        page.keyboard.press("Delete")
        expect(cell(page, "inflation", "This segment", 1)).to_have_text(
            cell(page, "inflation", "All segments", 1).inner_text()
        )
        cell(page, "inflation", "All segments", 1).click()
        page.keyboard.type("5%\n")
        expect(cell(page, "inflation", "This segment", 1)).to_have_text("5.00%")
        save(page, "Wages.")
    assert "ulae" not in keys_of(claim_book)["segments"].get(DEFAULT, {})


def test_each_choice_of_one_table_has_its_own_reason(visit, review, claim_book):
    review.go("selection", DEFAULT)
    review.click("estimates", "Total", "paid_mack")
    review.type("estimates", "2025", "Selected ultimate", "4,000,000")
    review.save("For loss.")
    page = at(visit, review, "selection", DEFAULT, part="dcc")
    expect(page.locator("#card-segment_net dt")).to_have_text("Its net DCC")
    assert amount(page, "segment_net") == pytest.approx(0.75 * amount(page, "segment"), abs=0.01)
    cell(page, "weights", "All origins", 1).click()
    page.keyboard.type("2\n")
    cell(page, "estimates", "2025", 2).click()
    page.keyboard.type("500,000\n")
    answered(page)
    save(page, "For DCC.")
    tab(page, "Claim department")
    page.locator("[data-grid=standards] td.entry").first.click()
    paste(page, "200\n100")
    save(page, "The first.", "The second.")

    tables = run_book(claim_book, claim_book / "runs").tables
    judged = {(row["estimate"], row["kind"]): row["reason"] for row in tables.rows("loss_judgments", DEFAULT)}
    assert [judged[name, kind] for kind in ("weights", "ultimate") for name in ("selected", "selected_dcc")] == 2 * [
        *("For loss.", "For DCC.")
    ]
    assert [row["reason"] for row in tables.rows("standards", DEFAULT)][:3] == ["The first.", "The second.", ""]


def test_reviewed_lapses_when_ulae_or_the_net_reserve_moves(visit, review, claim_book):
    page = at(visit, review, "department", DEFAULT)
    page.locator("#reviewed").check()
    expect(page.locator("#segments i")).to_have_count(1)
    cell(page, "ulae", "classical", 1).click()
    expect(page.locator("#reviewed")).not_to_be_checked()
    page.locator("#undo").click()
    expect(page.locator("#reviewed")).to_be_checked()
    file = claim_book / "book.toml"
    file.write_text(file.read_text(encoding="utf-8").replace("ceded = 0.25", "ceded = 0.4"), encoding="utf-8")
    review.go()
    assert review.cell("reserves", DEFAULT, "Review")["text"] == "Changed since"


def test_no_card_is_cut_on_a_small_screen(visit, review):
    page = at(visit, review, "development", CAPPED)
    page.set_viewport_size({"width": 1024, "height": 768})
    height = page.locator("#top").bounding_box()["height"]
    cell(page, "ratios", "2022", 2).click()
    unsaved(page, 1)
    amount(page, "net")
    assert page.locator("#top").bounding_box()["height"] == height
    cut = "(all) => all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.textContent)"
    assert page.locator("html, #cards > div, #cards dt, #cards dd").evaluate_all(cut) == []
