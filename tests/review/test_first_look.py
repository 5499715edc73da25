"""Doubts about the files are settled by clicking, and the review then opens at the same address."""

import tomllib
from datetime import date

import pytest

from reserveflow.book.load import load_book
from reserveflow.errors import BookError, ReserveflowError
from reserveflow.review.first_look.look import FirstLook
from reserveflow.review.first_look.routes import Click, obey
from reserveflow.review.first_look.screen import first_look
from support.books import run_book, runner
from support.browser import NEEDS_CHROMIUM, expect
from support.command import call
from support.extracts import save, workbook
from support.review import review_command

# Every year develops alike, to 1,000, so the reserve is 5,000 less what is paid.
PAID, CASE = [400, 700, 900, 1000, 1000], [500, 250, 100, 0, 0]
RESERVE = 5_000 - sum(PAID)


def block(title, row, corner="Accident Year"):
    return [[title], [corner, 12, 24, 36, 48, 60], *([2020 + year, *row[: 5 - year]] for year in range(5)), []]


def started(folder, name, content):
    save(folder, name, content)
    call("init", folder, "--from", folder / name, "--yes")
    return folder / "book.toml"


def answer(look, words, text):
    (key,) = (key for key in look.questions if words in key)
    obey(look, Click(do="answer", question=key, answer=text))


def offer(look):
    """The message that holds the button."""
    return first_look(look, runner(look.file.path.parent / "runs"))[0]


def use(look, offered):
    obey(look, Click(**offered["buttons"][0]["click"]))


@pytest.mark.slow
@NEEDS_CHROMIUM
def test_a_workbook_with_doubts_becomes_a_reserve_by_clicks_alone(tmp_path, visit):
    factors = block("Selected", [1.75, 1.286, 1.111, 1.001, 1.001])
    started(tmp_path, "x.xlsx", workbook(Motor=[*block("Paid", PAID, "Cohort"), *block("<b>Held</b>", CASE), *factors]))
    with review_command(tmp_path) as (_, url):
        page = visit(url)
        expect(page.get_by_text("The files leave some doubts.")).to_be_visible()
        sheet = page.locator("[data-grid=sheet]")
        expect(sheet.get_by_text("<b>Held</b>")).to_be_visible()
        expect(sheet.locator(".unused", has_text="1.286").first).to_be_visible()
        sent = []
        page.on("request", lambda request: sent.append(request.post_data_json))
        page.locator(".doubt", has_text="periods of accident").get_by_role("button", name="accident").dblclick()
        expect(page.locator(".doubt")).to_have_count(1)
        # The second click of a slow double-click, on a button that has moved under the pointer.
        page.locator(".doubt").get_by_role("button", name="paid", exact=True).dispatch_event("click", {"detail": 2})
        page.locator(".doubt", has_text="Which measure").get_by_role("button", name="case reserve").click()
        expect(page.locator("[data-grid='all incurred']").get_by_text("950").first).to_be_visible()
        assert [each["answer"] for each in sent] == ["accident", "case_reserve"]
        page.get_by_role("button", name="Use this").dblclick()
        expect(page.locator("#cards .amount").first).to_contain_text(f"{RESERVE:,}")
    assert run_book(tmp_path, tmp_path / "runs").manifest.totals["loss"] == pytest.approx(RESERVE, abs=0.5)


def test_a_column_is_given_another_role(tmp_path):
    rows = "".join(f"{2020 + y},{lag + 1},{v},{2 * v}\n" for y in range(5) for lag, v in enumerate(PAID[: 5 - y]))
    look = FirstLook.of(started(tmp_path, "x.csv", f"Year,Lag,Paid,Ours\n{rows}"))
    for _ in range(2):  # the same click twice is one answer
        obey(look, Click(do="role", sheet=look.sheet, column="Ours", role="paid"))
    use(look, offer(look))
    assert load_book(tmp_path).settings.inputs.triangles[0].measures == {"paid": "Ours"}
    assert "ASSUMED" not in (tmp_path / "book.toml").read_text(encoding="utf-8")
    assert FirstLook.of(tmp_path / "book.toml") is None


def test_what_was_settled_can_be_corrected_and_the_users_own_keys_are_kept(tmp_path):
    file = started(tmp_path, "x.xlsx", workbook(Motor=block("Incurred", PAID, "Cohort")))
    edited = file.read_text(encoding="utf-8") + '\n[report]\ncurrency = "€"  # agreed\n'
    file.write_text(edited, encoding="utf-8")
    look = FirstLook.of(file)
    with pytest.raises(BookError, match="origin_basis"):
        obey(look, Click(do="accept"))
    answer(look, "periods of accident", "report")
    answer(look, "Which measure", "paid")
    use(look, offer(look))
    book = tomllib.loads(text := file.read_text(encoding="utf-8"))
    assert (book["origin_basis"], book["as_of"]) == ("report", date(2024, 12, 31))
    assert book["inputs"]["triangles"]["constants"]["measure"] == "paid" and 'currency = "€"  # agreed' in text
    assert (tmp_path / "book.old.toml").read_text(encoding="utf-8") == edited


def two_sheets(folder):
    sheets = {"Motor": block("Paid", PAID, "Year"), "Home": block("Paid", [2 * each for each in PAID], "Period")}
    return started(folder, "x.xlsx", workbook(**sheets))


def test_the_button_lists_what_it_confirms_on_every_sheet(tmp_path):
    look = FirstLook.of(file := two_sheets(tmp_path))
    listed = (offered := offer(look))["verbatim"].splitlines()
    assert len(listed) == file.read_text(encoding="utf-8").count("# ASSUMED")
    assert all(any(sheet in line for line in listed) for sheet in ("Motor", "Home"))
    use(look, offered)
    assert "ASSUMED" not in file.read_text(encoding="utf-8")


def test_nothing_is_written_after_another_tab_has_changed_an_answer(tmp_path):
    look = FirstLook.of(file := started(tmp_path, "x.xlsx", workbook(Motor=block("Paid", PAID, "Year"))))
    before, offered = file.read_bytes(), offer(look)
    answer(look, "Which measure", "incurred")
    with pytest.raises(ReserveflowError, match="An answer has changed"):
        use(look, offered)
    assert file.read_bytes() == before and not look.is_accepted


def test_an_edit_to_the_book_meanwhile_is_kept(tmp_path):
    look = FirstLook.of(file := started(tmp_path, "x.xlsx", workbook(Motor=block("Paid", PAID, "Year"))))
    offered, edited = offer(look), file.read_bytes() + b"[loss]\nto_age_months = 60\n"
    file.write_bytes(edited)
    with pytest.raises(ReserveflowError, match="has been edited since"):
        use(look, offered)
    assert file.read_bytes() == edited and not look.is_accepted and offer(look) == offered


def test_a_book_whose_user_has_gone_on_from_an_assumption_opens_as_it_is(tmp_path):
    file = started(tmp_path, "x.xlsx", workbook(Motor=block("Paid", PAID, "Year")))
    assert FirstLook.of(file)
    file.write_text(file.read_text(encoding="utf-8") + "\n[loss]\nto_age_months = 60\n", encoding="utf-8")
    assert FirstLook.of(file) is None
