"""A review driven as its page drives it: served from this process, or by the command."""

import json
import subprocess
import sys
import threading
from contextlib import closing, contextmanager

import httpx

from reserveflow.review.server import Server, listen, routes
from reserveflow.review.session import Session


class Refused(Exception):
    pass


def blocks_in(blocks):
    for block in blocks:
        yield from blocks_in(block["blocks"]) if block["type"] == "group" else [block]


def grid_in(view, key):
    """Each row's cells, under the text of its first. The headings are the first row."""
    (grid,) = (each for each in blocks_in(view["blocks"]) if each["type"] == "grid" and each["id"] == key)
    return {row["cells"][0]["text"]: row["cells"] for row in grid["rows"]}


def cell_in(view, key, row, column):
    """`column` is a heading or a position."""
    rows = grid_in(view, key)
    headings = [each["text"] for each in next(iter(rows.values()))]
    return rows[row][headings.index(column) if isinstance(column, str) else column]


def entry(cell, text, pasted=False):
    return cell["edit"] | {"text": text, "shown": {"text": cell["text"], "value": cell.get("value"), "pasted": pasted}}


def plain_client(origin, **options):
    # Without TLS there are no certificates to load, which would take longer than most tests.
    return httpx.Client(base_url=origin, trust_env=False, verify=False, timeout=300, **options)


class Reviewer:
    def __init__(self, session, url):
        self.session, self.url, self.view = session, url, {"place": {}}
        self.origin = url.partition("/?")[0]
        self.client = plain_client(self.origin, headers={"origin": self.origin})
        self.client.get(url)

    def _answer(self, response):
        if response.status_code == 422:
            raise Refused(response.json()["refusal"])
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, path, **body):
        return self._answer(self.client.post(f"/api/{path}", json=body))

    def go(self, screen="", segment="", **more):
        self.view["place"] = {"screen": screen, "segment": segment, **more}
        return self.settle()

    def settle(self):
        """The screen once the slower figures are in."""
        for _ in range(2):  # the first look may notice a changed file
            self.session.valuer.wait()
            self.view = self._answer(self.client.get("/api/view", params=self.view["place"]))
            if not self.view["busy"]:
                break
        return self.view

    def command(self, name, **details):
        self.view = self.post(name, place=self.view["place"], **details)
        return self.view

    def do(self, action, **arguments):
        return self.command("change", entries=[{"do": action, **arguments}])

    def cell(self, grid, row, column):
        return cell_in(self.view, grid, row, column)

    def value(self, grid, row, column):
        return self.cell(grid, row, column).get("value")

    def click(self, grid, row, column=0):
        click = self.cell(grid, row, column)["click"]
        return self.command("change", entries=click if isinstance(click, list) else [click])

    def type(self, grid, row, column, text):
        return self.command("change", entries=[entry(self.cell(grid, row, column), text)])

    def paste(self, cells, texts):
        return self.command("change", entries=[entry(*each, pasted=True) for each in zip(cells, texts, strict=True)])

    def settle_clash(self, command, about=""):
        banner = next(each for each in self.view["banners"] if about in each["title"])
        return self.command(command, clash=banner["buttons"][0]["clash"])

    def panel(self, place):
        return self._answer(self.client.get("/api/panel", params=place))

    @property
    def cards(self):
        return {card["id"]: card.get("value") for card in self.view["cards"]}

    @property
    def said(self):
        messages = [each for each in blocks_in(self.view["banners"] + self.view["blocks"]) if each["type"] == "message"]
        return "\n".join(f"{each['title']} {each['body']}" for each in messages)

    def save(self, reason="A reason."):
        difference = self.post("difference")
        reasons = {each["key"]: each["reason"] or reason for each in difference["choices"]}
        self.post("save", reasons=reasons, seen=difference["seen"])
        return self.settle()


@contextmanager
def reviewing(book, out=None):
    with Session.opened(book / "book.toml", out or book / "runs") as session, listen(0) as listener:
        server = Server(listener)
        serving = threading.Thread(target=server.serve, args=(routes(session),))
        serving.start()
        try:
            reviewer = Reviewer(session, server.url)
            with closing(reviewer.client):
                reviewer.settle()
                yield reviewer
        finally:
            server.stop()
            serving.join()


@contextmanager
def review_command(book, *flags):
    """Gives the process, and the address that it prints."""
    command = [sys.executable, "-m", "reserveflow", "review", book, "--no-browser", "--json", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, json.loads(process.stdout.readline())["url"]
        finally:
            process.terminate()


TYPED = ["", "1", "0.5", "1.07", "65%", "60", "2,500,000", "0", "-1", "x"]


def wander(reviewer, random, steps):
    """Clicks and types at random on every screen. Anything may be refused, and nothing may fail."""
    names = [each["name"] for each in reviewer.view["segments"]]
    for _ in range(steps if names else 0):
        screen = random.choice(["development", "development", "selection", "selection", "claims", "department"])
        reviewer.view["place"] = {"screen": screen, "segment": random.choice(names)}
        blocks = list(blocks_in(reviewer.command("change")["blocks"]))
        if links := [link["link"] for each in blocks if each["type"] == "tabs" for link in each["links"]]:
            reviewer.view["place"] = random.choice(links)
            blocks = list(blocks_in(reviewer.command("change")["blocks"]))
        try:
            _touch_something(reviewer, random, blocks)
            if random.random() < 0.1:
                reviewer.command(random.choice(["undo", "redo"]))
        except Refused as refusal:
            assert "Reload the page" not in str(refusal)
            yield str(refusal)
        reviewer.post("difference")


def _touch_something(reviewer, random, blocks):
    cells = [cell for each in blocks for row in each.get("rows", ()) for cell in row["cells"]]
    cells += [cell for each in blocks for cell in each.get("buttons", ())]
    for form in (each for each in blocks if "click" in each.get("button", ())):
        values = {each["name"]: random.choice(each["options"])[0] for each in form["fields"] if "options" in each}
        cells.append({"click": form["button"]["click"] | values})
    kinds = {}  # each kind of act is as likely as another, however many cells offer it
    for cell in cells:
        for trait in (each for each in ("click", "edit", "panel") if each in cell):
            entries = cell[trait] if isinstance(cell[trait], list) else [cell[trait]]
            kinds.setdefault((trait, entries[0].get("do") or entries[0]["panel"]), []).append(entries)
    if not kinds:
        return
    (trait, _), offered = random.choice(sorted(kinds.items()))
    entries = random.choice(offered)
    if trait == "panel":
        _touch_something(reviewer, random, list(blocks_in(reviewer.panel(entries[0])["blocks"])))
    else:
        typed = {"text": random.choice(TYPED)} if trait == "edit" else {}
        reviewer.command("change", entries=[each | typed for each in entries])
