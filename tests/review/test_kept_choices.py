"""In Chromium: no gesture and no save loses a choice, or writes one that was not listed."""

import re
from datetime import date

import pytest

from support.books import run_book
from support.browser import NEEDS_CHROMIUM, expect
from support.calc import calc, has_calc
from support.page import amount, answered, at, cell, copied, drag, listed, paste, save, unsaved
from support.review import reviewing
from support.shared_book import ESTIMATES, PAID, choices_in, edit_by_hand, keys_of, reserve, shared_book

pytestmark = [pytest.mark.slow, NEEDS_CHROMIUM]

JUDGED = f"""{ESTIMATES}
[segments.auto.loss]
selected = {{ ladder = 2, bf = 1 }}
origins.2023 = {{ ultimate = 2_100, reason = "Every file was read." }}
origins.2024 = {{ selected = {{ bf = 1 }}, reason = "Too green." }}
"""
SAVED = {("weights", ""): {"ladder": 2, "bf": 1}, ("ultimate", "2023"): 2100}


@pytest.fixture
def book(tmp_path):
    return shared_book(tmp_path / "book", JUDGED)


@pytest.fixture
def review(book, out):
    with reviewing(book, out) as reviewer:
        yield reviewer


def test_an_estimate_that_a_colleague_adds_keeps_its_weight(visit, tmp_path, out):
    book = shared_book(tmp_path, "")
    with reviewing(book, out) as review:
        page = at(visit, review, "selection")
        page.get_by_role("button", name="+ Add an estimate").click()
        page.locator("select[name=method]").select_option("cape_cod")
        page.get_by_role("button", name="Add", exact=True).dblclick()
        unsaved(page, 1)
        with (book / "book.toml").open("a") as file:
            file.write('[segments.auto.loss.estimates]\ntheirs = { method = "chain_ladder" }\n')
        expect(page.locator("[data-grid=weights]")).to_contain_text("theirs")
        page.locator("#save").click()
        shown = listed(page)
        save(page, "To compare.")
    assert shown["Weights, all origins"] == "theirs 1"
    loss = keys_of(book)["segments"]["auto"]["loss"]
    assert loss["selected"] == {"theirs": 1} and {*loss["estimates"]} - {*shown} == {"theirs"}
    assert sum("cape_cod" in name for name in loss["estimates"]) == 1
    ran = run_book(book, out).tables.rows("totals", "auto", estimate="selected")
    assert ran[0]["reserve"] == pytest.approx(reserve({("weights", ""): {"theirs": 1}}))


def test_a_change_from_another_tab_is_not_saved_before_it_is_listed(visit, review, book):
    first, second, before = at(visit, review, "development"), at(visit, review, "selection"), keys_of(book)
    cell(first, "ratios", "2021", 2).click()
    first.locator("#save").click()
    first.locator("#choices input").fill("A large claim.")
    cell(second, "estimates", "2023", 3).click()
    second.keyboard.press("Delete")
    unsaved(second, 2)
    first.locator("#save-only").click()
    expect(first.locator("#save-fault")).to_contain_text("has changed meanwhile")
    expect(first.locator("#choices")).to_contain_text("Origin 2023")
    assert keys_of(book) == before and listed(first)["Origin 2023"] == "taken away"
    expect(first.locator("#choices input")).to_have_value("A large claim.")


def test_gestures_that_change_nothing_on_the_screen_change_nothing(visit, review):
    page = at(visit, review, "selection")
    for grid, row, column in ("weights", "2023", 1), ("weights", "2024", 1), ("estimates", "2024", 3):
        cell(page, grid, row, column).click()
        page.keyboard.press("Delete")
    cell(page, "weights", "All origins", 1).click(button="middle")
    paste(page, "")
    drag(cell(page, "weights", "All origins", 1), cell(page, "weights", "2024", 3))
    paste(page, copied(page))
    expect(page.locator("#notice")).to_contain_text("The paste left 12 figures as shown")
    cell(page, "estimates", "2024", 2).dblclick()
    cell(page, "estimates", "2023", 3).dblclick()
    page.keyboard.press("Enter")
    answered(page)
    assert not review.session.draft.done


def test_a_double_click_is_one_click(visit, review):
    page = at(visit, review, "selection")
    cell(page, "estimates", "2024", 1).dblclick(delay=300)
    answered(page)
    expect(cell(page, "weights", "2024", 1)).to_have_text("1")
    page = at(visit, review, "development")
    cell(page, "ratios", "2021", 2).dblclick(delay=300)
    answered(page)
    assert len(review.session.draft.done) == 2
    expect(cell(page, "ratios", "2021", 2)).to_have_class(re.compile("excluded"))


def test_a_typo_in_a_row_shifts_nothing_and_stays_in_view(visit, review):
    page = at(visit, review, "development")
    cell(page, "ratios", "Selected", 2).click()
    for text in "1.6", "1..55", "1.02", "1.01":
        page.keyboard.type(text)
        page.keyboard.press("Tab")
        answered(page)
    assert [cell(page, "ratios", "Selected", at).inner_text() for at in (2, 3, 4, 5)] == [
        "1.600",
        "1..55",
        "1.020",
        "1.010",
    ]
    expect(page.locator(".why:visible")).to_contain_text("“1..55” is not a number")
    page.locator("#save").click()
    expect(page.locator("#refused")).to_be_visible()
    assert "ladder: factor 24-36" not in listed(page)


def test_saving_from_the_keyboard_takes_in_the_entry_being_typed(visit, review, book):
    page = at(visit, review, "development")
    cell(page, "ratios", "Selected", 2).click()
    page.keyboard.type("1.6")
    page.keyboard.press("Control+s")
    assert listed(page) == {"ladder: factor 12-24": "1.6"}
    page.locator("#save-only").click()
    expect(page.locator("#save-fault")).to_contain_text("Give a reason")
    page.locator("#choices input").fill("Faster.")
    expect(page.locator("#save-fault")).to_be_hidden()
    save(page, "Faster.")
    assert keys_of(book)["segments"]["auto"]["loss"]["estimates"]["ladder"]["factors"]["12-24"]["factor"] == 1.6


def test_two_peoples_loss_ratios_are_both_kept_and_a_clash_shows_both_values(visit, tmp_path, out):
    book = shared_book(tmp_path)
    with reviewing(book, out) as review:
        page = at(visit, review, "selection")
        cell(page, "weights", "2022", 3).click()
        paste(page, "61%\n62%\n")
        edit_by_hand(book, ("ratio", "2023"), 0.8, "Hail.")
        edit_by_hand(book, ("ratio", "2024"), 0.9, "Rates fell.")
        expect(page.locator("#banners .message")).to_have_text(
            re.compile("of 2023.*Yours: 0.62. The file’s: 0.8 .“Hail")
        )
        page.get_by_role("button", name="Keep the file’s").click()
        unsaved(page, 1)
        save(page, "Mine.")
    ratios = {year: each for (kind, year), each in choices_in(book).items() if kind == "ratio"}
    assert ratios == {"2022": (0.61, "Mine."), "2023": (0.8, "Hail."), "2024": (0.9, "Rates fell.")}


def test_doubtful_figures_are_refused_beside_their_cells(visit, review):
    page = at(visit, review, "selection")
    for place, text, why in [
        (("weights", "2024", 3), "4", "Is that 4% or 400%?"),
        (("estimates", "2022", 3), "-5", "cannot be below zero"),
        (("estimates", "2022", 3), "2.150", "2.15 or 2150?"),
    ]:
        cell(page, *place).click()
        page.keyboard.type(f"{text}\n")
        expect(page.locator(f"[data-grid={place[0]}] .why")).to_contain_text(why)
    page = at(visit, review, "development")
    cell(page, "tails", "Exponential").click()
    cell(page, "tails", "Fit from age", 1).click()
    page.keyboard.type("12.5\n")
    expect(page.locator(".why:visible")).to_have_text("An age is a whole number of months, from 1 to 2,400.")
    unsaved(page, 1)


def test_space_strikes_only_the_selected_ratios_and_a_copy_shows_which(visit, review):
    page = at(visit, review, "development")
    cell(page, "ratios", "2022", 3).click()
    unsaved(page, 1)
    drag(cell(page, "ratios", "2022"), cell(page, "ratios", "2022", 5))
    page.keyboard.press("Space")
    unsaved(page, 2)
    expect(page.locator("[data-grid=ratios] td.excluded:not(.text)")).to_have_count(2)
    assert copied(page).split("\t")[2:4] == [f"{1700 / 1100} (left out)", f"{2000 / 1700} (left out)"]


def test_the_keyboard_stays_in_the_grid_and_a_book_of_triangles_offers_no_claims(visit, review):
    page = at(visit, review, "development", "home")
    cell(page, "ratios", "Selected", 2).click()
    page.keyboard.type("1.6\n[")
    expect(page.locator("#card-segment dt")).to_contain_text("auto")
    expect(page.locator("[data-grid=ratios] .cells")).to_be_focused()
    assert "laims" not in page.locator("#screens").inner_text() + page.locator("[data-grid=ratios]").inner_text()


def test_the_message_that_the_review_has_stopped_goes_when_it_answers_again(visit, review):
    page = at(visit, review, "development")
    page.route("**/api/**", lambda route: route.abort())
    expect(page.locator("#banners")).to_contain_text("The review has stopped")
    page.unroute("**/api/**")
    expect(page.locator("#banners")).to_be_empty()


def test_margins_that_are_pasted_go_each_to_its_own_segment(visit, tmp_path, out):
    book = shared_book(tmp_path, f"{ESTIMATES}[booking]\nmargin = 0\n")
    with reviewing(book, out) as review:
        page = at(visit, review, "booking", "")
        cell(page, "margins", "auto", 1).click()
        paste(page, "4%\n6%")
        save(page, "Auto's.", "Home's.")
    assert {name: each["booking"] for name, each in keys_of(book)["segments"].items()} == {
        "auto": {"margin": 0.04, "reason": "Auto's.", "set_at": date(2024, 12, 31)},
        "home": {"margin": 0.06, "reason": "Home's.", "set_at": date(2024, 12, 31)},
    }


@pytest.mark.skipif(not has_calc(), reason="LibreOffice and python3-uno are not installed")
@pytest.mark.parametrize(("visit", "locale"), [("en-US", "en-US"), ("de-DE", "de-DE")], indirect=["visit"])
def test_figures_go_to_a_real_spreadsheet_and_back(visit, locale, review, tmp_path):
    page = at(visit, review, "development")
    with calc(tmp_path / "calc", locale) as sheet:
        drag(cell(page, "ratios", "2021", 2), cell(page, "ratios", "2022", 3))
        assert sheet(text=copied(page))["values"] == [pytest.approx(each) for each in PAID[:2, 1:3] / PAID[:2, :2]]

        drag(cell(page, "ratios", "Selected", 2), cell(page, "ratios", "Selected", 4))
        factors = copied(page)
        for shown_as in "", "0.000":
            paste(page, sheet(text=factors, format=shown_as)["copied"])
        assert not review.session.draft.done
        changed = sheet(text=factors, formulas={"B1": "=1+0.125"})["copied"]
        assert ("1,125" in changed) == (locale == "de-DE")
        paste(page, changed)
        unsaved(page, 1)
        # A spreadsheet with the other decimal mark would read this text as 1125.
        drag(cell(page, "ratios", "Selected", 3), cell(page, "ratios", "Selected", 3))
        table = copied(page, "text/html").replace("1,125", "1.125" if locale == "de-DE" else "1,125")
        assert sheet(html=table)["values"] == [[1.125]]

        page = at(visit, review, "selection")
        cell(page, "estimates", "2023", 3).click()
        paste(page, sheet(formulas={"A1": "2150.5", "A2": "2400"}, format="#,##0.00")["copied"])
        unsaved(page, 3)
    typed = {("ultimate", "2023"): 2150.5, ("ultimate", "2024"): 2400, ("factor", "24-36"): 1.125}
    assert amount(page, "segment") == pytest.approx(reserve(SAVED | typed), abs=0.005)
