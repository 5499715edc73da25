"""Headless Chromium at the size of a laptop, for the tests of the review."""

import shutil

import pytest
from playwright import sync_api

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
NEEDS_CHROMIUM = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")

expect = sync_api.expect

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
PATIENCE = 240_000  # ms: a busy machine is no failure


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE)
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS.split())


@pytest.fixture
def visit(browser, request):
    """Opens a review. Afterwards, no script may have failed, opened a dialog or asked another host for anything.

    A test may give the browser's language as this fixture's parameter.
    """
    context = browser.new_context(viewport={"width": 1366, "height": 768}, locale=getattr(request, "param", "en-US"))
    context.grant_permissions(["clipboard-read", "clipboard-write"])
    context.set_default_timeout(PATIENCE)
    trouble = []

    def opened(url):
        page, origin = context.new_page(), url.partition("?")[0]
        page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(origin) or trouble.append(request.url))
        page.goto(url)
        return page

    yield opened
    context.close()
    assert trouble == []
