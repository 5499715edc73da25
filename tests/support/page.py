"""The review's page, as a user finds things on it."""

import re
from urllib.parse import urlencode

from support.browser import expect


def cell(page, grid, row, column=0):
    """`row` is the text of its first cell."""
    first = page.locator("td:first-child", has_text=re.compile(f"^{re.escape(row)}$"))
    return page.locator(f"[data-grid={grid}] tr", has=first).locator("td").nth(column)


def tab(page, name):
    page.locator("#screens").get_by_text(name, exact=True).click()


def amount(page, card):
    """To the cent, once it is no longer being worked on."""
    expect(page.locator("#cards .pending")).to_have_count(0)
    return float(page.locator(f"#card-{card} .amount").get_attribute("title").replace(",", ""))


def unsaved(page, count):
    expect(page.locator("#save")).to_have_text(f"Save ({count})" if count else "Save")


def at(visit, review, screen, segment="auto", **more):
    page = visit(review.url + "#" + urlencode({"screen": screen, "segment": segment, **more}))
    page.locator("#screen .cells").first.wait_for()
    return page


def answered(page):
    """Once the server has answered all that the page has asked."""
    page.evaluate("import('/assets/api.js').then((api) => api.inTurn(async () => {}))")


def paste(page, text):
    page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+v")
    answered(page)


def copied(page, kind="text/plain"):
    page.keyboard.press("Control+c")
    return page.evaluate("async (kind) => (await (await navigator.clipboard.read())[0].getType(kind)).text()", kind)


def drag(first, last):
    first.hover()
    first.page.mouse.down()
    last.hover()
    first.page.mouse.up()


def listed(page):
    """The choices in the open Save dialog, each with what it becomes."""
    expect(page.locator("#saving")).to_be_visible()
    rows = page.locator("#choices tbody tr").all()
    return dict(row.evaluate("(row) => [0, 1].map((at) => row.cells[at].firstChild.data)") for row in rows)


def save(page, *reasons):
    """The last reason serves for the rest."""
    if not page.locator("#saving").is_visible():
        page.locator("#save").click()
        listed(page)
    for index, field in enumerate(page.locator("#choices input").all()):
        field.fill(reasons[min(index, len(reasons) - 1)])
    page.locator("#save-only").click()
    expect(page.locator("#notice")).to_have_text("Saved to book.toml.")
    unsaved(page, 0)
