"""Follows docs/tutorial.md as a reader would. Run this file to draw the tutorial's pictures again."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
TEXT = (DOCS / "tutorial.md").read_text(encoding="utf-8")
PICTURES = {
    "summary": ("Summary", ""),
    "estimates": ("AL", "Loss estimates"),
    "rows": ("Data and findings", "What became of every row"),
}


def follow(folder, env, page=TEXT, name="acme"):
    """Gives the last run. What the page shows must be on the screen after the commands before it."""
    screen, run, toml = "", None, folder / name / "book.toml"
    questions = dict(re.findall(r"(?m)^\| (.*\?) \| `(.*?)` \|", page))
    for kind, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page):
        if kind == "toml":
            with toml.open("a", encoding="utf-8") as book:
                book.write(f"\n{block}")
        elif kind == "diff":
            old, new = (line[1:] for line in block.splitlines())
            text = toml.read_text(encoding="utf-8")
            assert text.count(old) == 1
            toml.write_text(text.replace(old, new), encoding="utf-8")
        elif kind == "text":
            lines = [line.split() for line in screen.splitlines()]
            assert not [line for line in block.splitlines() if line.split() not in lines], screen
        elif kind == "csv":
            assert set(block.splitlines()) <= set((run / "journal.csv").read_text(encoding="utf-8").splitlines())
        for line in block.splitlines() if kind == "sh" else ():
            command = [sys.executable, "-m", *(str(run) if word == "RUN" else word for word in shlex.split(line))]
            answers = "".join(f"{answer}\n" for answer in questions.values()) * ("--from" in command)
            done = subprocess.run(command, cwd=folder, env=env, input=answers, capture_output=True, encoding="utf-8")
            screen = done.stdout + done.stderr
            assert done.returncode == 0 or screen.count("[stale_ultimate]") == 1, screen
            assert re.findall(r"(?m)^(?:\S+: )?(.*\?)$", screen) == (list(questions) if answers else []), screen
            if report := re.search(r"(?m)^Report: (.*)$", screen):
                run = Path(report[1]).parent
    return run


def draw(run):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(180_000)
        page.goto((run / "report.html").as_uri())
        for name, (title, heading) in PICTURES.items():
            page.get_by_role("navigation").get_by_title(title, exact=True).click()
            if heading:
                found = page.locator("article:visible :is(h3, summary)").filter(has_text=heading).first
                found.click()  # unfolds a table
                found.evaluate("each => scrollBy(0, each.getBoundingClientRect().top - 70)")  # clear of the links
            page.wait_for_timeout(8_000)  # for the charts
            page.screenshot(path=DOCS / "tutorial" / f"{name}.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        draw(follow(Path(scratch), os.environ | {"PREFECT_HOME": f"{scratch}/prefect"}))
