"""Whole reviews in headless Chromium, at the size of a laptop."""

import json
import re
import tomllib
from datetime import date

import pytest

from reserveflow.runs.store import Store
from support.browser import NEEDS_CHROMIUM, expect
from support.page import amount, cell, tab, unsaved
from support.report_book import DEFAULT, JUDGED, OFFICE, REASON
from support.review import review_command, reviewing

pytestmark = [pytest.mark.slow, NEEDS_CHROMIUM]


def test_a_whole_review_ends_in_a_run_with_the_totals_of_the_screen(visit, claim_book):
    file = claim_book / "book.toml"
    before = file.read_text(encoding="utf-8")
    with review_command(claim_book) as (process, url):
        page = visit(url)
        cell(page, "reserves", DEFAULT).click()
        assert "token" not in page.url
        page.get_by_role("button", name="Select it").click()
        unsaved(page, 1)
        reserves = [amount(page, "segment")]

        cell(page, "ratios", "2021", 2).click()
        expect(cell(page, "ratios", "2021", 2)).to_have_class(re.compile("excluded"))
        reserves.append(amount(page, "segment"))
        cell(page, "ratios", "Simple").click()
        expect(cell(page, "ratios", "Simple")).to_have_class(re.compile("chosen"))
        reserves.append(amount(page, "segment"))
        cell(page, "tails", "Inverse power").click()
        unsaved(page, 4)
        reserves.append(amount(page, "segment"))
        page.locator(".chart .trace").first.wait_for(state="attached")

        ratio = cell(page, "ratios", "2020", 3)
        ratio.click(button="right")
        expect(cell(page, "claims", "All claims", 5)).to_have_text(ratio.inner_text())
        page.locator("[data-grid=claims] td").first.click()
        expect(page.locator("#panel-title")).to_contain_text("Claim C0")

        tab(page, "Selection")
        cell(page, "weights", "All origins", 3).click()
        page.keyboard.type("1\n")
        expect(cell(page, "weights", "2025", 3)).to_have_text("0.5")
        reserves.append(amount(page, "segment"))
        cell(page, "estimates", "2025", 4).click()
        page.keyboard.type("9,000,000\n")
        unsaved(page, 5)
        page.keyboard.press("Control+z")
        unsaved(page, 4)
        page.reload()
        unsaved(page, 4)
        assert amount(page, "segment") == reserves[-1] and len(set(reserves)) == 5
        page.locator("#overview").click()
        shown = {card: amount(page, card) for card in ("ulae", "dcc", "loss", "net")}

        page.locator("#save").click()
        page.locator("#save-run").click()
        expect(page.locator("#save-fault")).to_contain_text("Give a reason")
        page.locator("#choices input").first.fill(REASON)
        page.locator("#fill").click()
        page.locator("#save-run").click()
        expect(page.locator("#ended")).to_contain_text("The run is done.")
        expect(page.locator("#stages")).to_contain_text("Loss reserves")
        with page.context.expect_page() as opened:
            page.locator("#report").click()
        opened.value.locator("#summary .chart .trace").first.wait_for(state="attached")
        process.terminate()
        assert process.wait() == 0
        expect(page.locator("#banners")).to_contain_text("The review has stopped")

    tables = Store(claim_book / "runs").runs()[-1].tables
    ran = tables.table("company_totals").set_index("kind")["reserve"].to_dict()
    assert shown == pytest.approx(ran | {"net": tables.table("net_reserves")["net"].sum()}, abs=0.0051)
    after = file.read_text(encoding="utf-8")
    remaining = iter(after.splitlines())
    assert before.count("#") > 10 and all(line in remaining for line in before.splitlines())
    assert tomllib.loads(after)["segments"][DEFAULT]["loss"]["estimates"]["paid_mack"] == {
        "method": "mack",
        "measure": "paid",
        "average": "simple",
        "reasons": {"average": (made := {"reason": REASON, "set_at": date(2025, 9, 30)})},
        "exclude": [{"origin": "2021", "ages": "9-21", **made}],
        "tail": {"curve": "inverse_power", **made},
    }


def test_names_that_try_to_be_markup_stay_text(visit, claim_book):
    with reviewing(claim_book) as review:
        page = visit(review.url)
        page.locator(".chart .trace").first.wait_for(state="attached")
        cell(page, "reserves", JUDGED).click()
        expect(page.locator("#card-segment dt")).to_have_text(f"{JUDGED}: gross loss")
        tab(page, "Claims")
        claims = (claim_book / "claims.csv").read_text(encoding="utf-8").splitlines()
        page.get_by_label("Claim number").fill(next(line for line in claims if OFFICE in line).partition(",")[0])
        page.keyboard.press("Enter")
        expect(page.locator("#panel")).to_contain_text(OFFICE)
        page.locator("#overview").click()
        page.locator("[data-grid=reserves]").get_by_role("button", name="Copy").click()
        assert f"\n'{DEFAULT}\t" in page.evaluate("navigator.clipboard.readText()")
        assert page.locator("img, a[href^='https']").count() == 0


def test_only_a_typed_reason_is_filled_down(visit, review):
    review.click("ratios", "2004", "12–24")
    review.click("ratios", "Simple", "24–36")
    review.click("tails", "Bondy")
    page = visit(review.url)
    page.locator("#save").click()
    page.locator("#choices input").first.fill("Mine.")
    page.locator("#fill").click()
    assert [each.input_value() for each in page.locator("#choices input").all()] == ["Mine.", "Simple.", "Mine."]


def test_the_keyboard_the_clipboard_and_a_bad_entry(visit, review):
    page = visit(review.url)
    page.locator("#segments a").click()
    page.locator("[data-grid=ratios] .cells").focus()
    for key in ("ArrowRight", "ArrowRight", "Shift+ArrowRight", "Shift+ArrowDown", "Control+c"):
        page.keyboard.press(key)
    copied = [line.split("\t") for line in page.evaluate("navigator.clipboard.readText()").splitlines()]
    assert json.loads(str(copied).replace("'", "")) == [
        [1124788 / 357848, 1735330 / 1124788],
        [1236139 / 352118, 2170033 / 1236139],
    ]
    page.keyboard.press("Space")
    unsaved(page, 4)
    page.keyboard.press("Control+z")
    unsaved(page, 0)

    first, second = (cell(page, "ratios", "Selected", column) for column in (2, 3))
    first.click()
    page.evaluate("navigator.clipboard.writeText('3.6\\t1,8\\r\\n')")
    page.keyboard.press("Control+v")
    unsaved(page, 2)
    expect(second).to_have_text("1.800")

    page.keyboard.type("3.7x\n")
    why = page.get_by_role("alert")
    expect(why).to_contain_text("“3.7x” is not a number")
    expect(first).to_have_text("3.7x")
    beside, box = why.bounding_box(), first.bounding_box()
    assert abs(beside["x"] - box["x"]) < 10 and abs(beside["y"] - box["y"]) < 60
    page.keyboard.press("Escape")
    expect(first).to_have_text("3.600")
    page.keyboard.press("Delete")
    unsaved(page, 1)
    expect(first).to_have_text("3.491")
    page.keyboard.type("3.491\n")  # the rounded figure, as a pick of its own
    unsaved(page, 2)
