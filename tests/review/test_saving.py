"""`book.toml` is written whole or not at all, and unsaved work is never lost."""

import random
import signal
import subprocess
import sys
import tomllib
from datetime import date

import pytest

from reserveflow.errors import ReserveflowError
from reserveflow.review.editing.book_file import BookFile
from reserveflow.review.editing.keys import with_value
from reserveflow.review.editing.toml_text import rewritten
from reserveflow.review.session import Session
from support.review import Refused, reviewing


def pick(review, factor="3.6"):
    return review.type("ratios", "Selected", "12–24", factor)


def picked(book):
    given = tomllib.loads((book / "book.toml").read_text(encoding="utf-8"))
    return given["segments"]["motor"]["loss"]["estimates"]["ladder"]["factors"]["12-24"]


def add(book, text):
    with (book / "book.toml").open("a") as file:
        file.write(text)
    return (book / "book.toml").read_bytes()


def test_a_save_needs_reasons_shows_what_it_writes_and_keeps_the_rest(review, book):
    before, reason = (book / "book.toml").read_text(), 'A "large" claim \\ # née'
    pick(review)
    difference = review.post("difference")
    (choice,) = difference["choices"]
    assert (choice["segment"], choice["subject"], choice["after"]) == ("motor", "ladder: factor 12-24", "3.6")
    with pytest.raises(Refused, match="There is none for: ladder: factor 12-24"):
        review.post("save", seen=difference["seen"], reasons={choice["key"]: " "})
    with pytest.raises(Refused, match="save or undo your changes first"):
        review.command("run")
    shown = review.post("difference", reasons={choice["key"]: reason})["lines"]
    assert (book / "book.toml").read_text() == before
    assert review.save()["unsaved"] == 0
    added = "".join(f"{line[1:]}\n" for line in shown if line.startswith("+"))
    assert (book / "book.toml").read_text(encoding="utf-8") == before + added
    assert picked(book) == {"factor": 3.6, "reason": reason, "set_at": date(2010, 12, 31)}


def test_changes_reasons_and_redo_outlive_a_restart(book, out):
    with reviewing(book, out) as review:
        review.go("development", "motor")
        first = pick(review)["cards"][0]["value"]
        second = review.click("ratios", "2004", "24–36")["cards"][0]["value"]
        review.command("undo")
        review.post("difference", reasons={review.post("difference")["choices"][0]["key"]: "Half a thou"})
    with reviewing(book, out) as review:
        assert review.cards["loss"] == first != second
        assert review.post("difference")["choices"][0]["reason"] == "Half a thou"
        review.command("redo")
        assert review.cards["loss"] == second
        assert review.command("discard")["unsaved"] == 0
        assert round(review.cards["loss"]) == 18_680_856


def test_a_change_made_elsewhere_stops_the_save_and_is_then_kept(review, book):
    pick(review)
    difference = review.post("difference")
    theirs = add(book, "simple = 1  # theirs\n")
    with pytest.raises(Refused, match="has changed meanwhile"):
        review.post("save", seen=difference["seen"], reasons={difference["choices"][0]["key"]: "Mine."})
    assert (book / "book.toml").read_bytes() == theirs
    review.settle()
    review.save()
    assert (book / "book.toml").read_bytes().startswith(theirs)
    assert picked(book) == {"factor": 3.6, "reason": "Mine.", "set_at": date(2010, 12, 31)}


@pytest.mark.parametrize(("keep", "factor"), [("keep_mine", 3.6), ("keep_theirs", 3.2)])
def test_two_changes_to_one_key_wait_for_a_choice(review, book, keep, factor):
    pick(review)
    theirs = add(book, '[segments.motor.loss.estimates.ladder.factors]\n12-24 = { factor = 3.2, reason = "Theirs." }\n')
    review.settle()
    assert "Yours: 3.6. The file’s: 3.2 (“Theirs.”)" in review.said
    with pytest.raises(Refused, match="choose whose to keep"):
        review.save()
    assert (book / "book.toml").read_bytes() == theirs
    review.settle_clash(keep)
    review.save()
    assert picked(book)["factor"] == review.value("ratios", "Selected", "12–24") == factor


def test_a_save_waits_while_a_changed_file_is_being_read(review, book):
    pick(review)
    add(book, "[ulae]\ninflation = 0.031\n")
    review.save()
    assert picked(book)["factor"] == 3.6 and "inflation = 0.031" in (book / "book.toml").read_text()


def test_a_file_that_was_broken_elsewhere_is_left_alone(review, book):
    pick(review)
    theirs = add(book, "[half a table")
    with pytest.raises(Refused, match="Nothing was written"):
        review.save()
    assert review.settle()["unsaved"] == 1 and "cannot be used as it is now" in review.said
    assert (book / "book.toml").read_bytes() == theirs


def test_a_change_at_the_last_moment_is_not_overwritten(book):
    file = BookFile.read(book / "book.toml")
    theirs = add(book, "# late\n")
    with pytest.raises(ReserveflowError, match="has changed meanwhile"):
        file.replace_with(file.holding({**file.given, "name": "Mine"}))
    assert file.path.read_bytes() == theirs
    assert sorted(each.name for each in book.iterdir()) == ["book.toml", "paid.csv"]


def test_a_read_only_book_can_be_tried_but_not_saved(review, book):
    file = book / "book.toml"
    before = file.read_bytes()
    file.chmod(0o444)
    pick(review)
    with pytest.raises(Refused, match=r"is read-only\. Nothing was written, and your changes are kept"):
        review.save()
    assert file.read_bytes() == before
    file.chmod(0o644)
    review.save()
    assert picked(book)["factor"] == 3.6


def test_one_review_at_a_time(review, book, out):
    with pytest.raises(ReserveflowError, match="Another review"), Session.opened(book / "book.toml", out):
        pass


# Saves the unsaved work, and kills itself before or after the new file takes the old one's place.
KILLED = """
import os, signal, sys
from pathlib import Path
from reserveflow.review.session import Session

book, out, moment = Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]
replace = Path.replace

def dying(source, target):
    if target.name != "book.toml" or moment == "after":
        replace(source, target)
    if target.name == "book.toml":
        os.kill(os.getpid(), signal.SIGKILL)

with Session.opened(book / "book.toml", out) as session:
    session.valuer.wait()
    session.keep_reasons(dict.fromkeys(session.reasons(), "A reason."))
    Path.replace = dying
    session.save(session.listing)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="SIGKILL")
@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_kill_while_saving_leaves_a_whole_book_and_the_work(book, out, moment):
    before = (book / "book.toml").read_bytes()
    with reviewing(book, out) as review:
        review.go("development", "motor")
        reserve = pick(review)["cards"][0]["value"]
    assert subprocess.run([sys.executable, "-c", KILLED, book, out, moment]).returncode == -signal.SIGKILL
    assert ((book / "book.toml").read_bytes() == before) == (moment == "before")
    with reviewing(book, out) as review:
        assert (review.cards["loss"], review.view["banners"]) == (reserve, [])
        assert review.view["unsaved"] == (moment == "before")
        review.save()
    assert picked(book) == {"factor": 3.6, "reason": "A reason.", "set_at": date(2010, 12, 31)}
    assert sorted(each.name for each in book.glob("[!.]*")) == ["book.toml", "paid.csv"]


LAYOUTS = {
    "headers": """
        [segments.motor.loss]  # one
        selected = { a = 1 }  # two
        # three
        [segments.motor.loss.estimates.a]
        method = "mack"
        tail = 1.05  # four
        [[segments.motor.loss.estimates.a.exclude]]
        origin = 2004  # five
        [report]  # six
    """,
    "inline": """
        [segments.motor]  # one
        loss = { selected = { a = 1 }, estimates = { a = { method = "mack", tail = 1.05 } } }  # two
    """,
    "dotted": """
        [segments.motor]
        loss.selected.a = 1  # one
        loss.estimates.a.method = "mack"  # two
        loss.estimates.a.tail = 1.05  # three
    """,
    "root": """
        segments.motor.loss = { selected.a = 1, estimates.a.method = "mack" }  # one
        name = '''
        [segments.home]
        '''
    """,
    "scattered": """
        [segments.motor.loss.estimates.a]  # one
        method = "mack"
        exclude = [
            { origin = 2004 },  # two
        ]
        [report]  # three
        [segments.home.ulae]
        inflation = 0.02
        [segments.motor.loss]  # four
        selected = { a = 1 }
    """,
}
CHANGES = {
    ("selected",): {"a": 1, "b": 2},
    ("reason",): "Why",
    ("estimates", "a", "tail"): None,
    ("estimates", "a", "exclude"): [{"origin": "2005", "ages": "12-24"}],
    ("estimates", "a", "factors", "12-24"): {"factor": 3.6},
    ("estimates", "b"): {"method": "cape_cod"},
    ("origins", "2010"): {"ultimate": 5},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n")])
def test_any_layout_keeps_its_comments_in_order_and_its_encoding(tmp_path, layout, encoding, newline):
    lines = [line.strip() for line in LAYOUTS[layout].splitlines()]
    file = BookFile.of(tmp_path / "book.toml", newline.join(lines).encode(encoding))
    given = file.given
    for path, value in CHANGES.items():
        given = with_value(given, ("segments", "motor", "loss", *path), value)
    data = file.holding(given).data
    text = data.decode(encoding)
    assert tomllib.loads(text) == given
    assert text.encode(encoding) == data and text.count("\n") == text.count(newline)

    def comments(of):
        return [line.partition("#")[2] for line in of if "#" in line]

    assert comments(text.splitlines()) == comments(lines)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_save_after_save_the_text_holds_the_content(layout):
    chance, text = random.Random(1), LAYOUTS[layout]
    for _ in range(60):
        old = new = tomllib.loads(text)
        for path, value in chance.sample(sorted(CHANGES.items()), 3):
            values = [value * chance.randint(1, 2) if isinstance(value, list) else value or {"curve": "bondy"}] * 2
            segment = chance.choice(["motor", "motor", "home", 'a "b".c = #'])
            new = with_value(new, ("segments", segment, "loss", *path), chance.choice([*values, None]))
        text = rewritten(text, old, new)
        assert tomllib.loads(text) == new
    assert all(text.count(word) == LAYOUTS[layout].count(word) for word in ("# one", "# two", "# three", "# four"))


def test_a_choice_that_the_changed_book_cannot_take_waits_and_the_others_stand(review, book):
    pick(review)
    review.go("development", "motor", estimate="simple")
    pick(review, "3.9")
    file = book / "book.toml"
    file.write_text(file.read_text().replace("simple = {", "# simple = {"))
    assert review.settle()["unsaved"] == 1 and "simple: factor 12-24: this no longer fits the book" in review.said
    with pytest.raises(Refused, match="choose whose to keep"):
        review.save()
    review.settle_clash("keep_theirs")
    review.save()
    assert picked(book)["factor"] == 3.6 and "3.9" not in file.read_text()


def test_a_choice_that_is_made_again_or_changed_back_keeps_its_reason_and_date(review, book):
    add(book, "[segments.motor.loss.estimates.ladder.factors]\n")
    add(book, '12-24 = { factor = 3.2, reason = "Theirs.", set_at = 2009-12-31 }\n')
    review.settle()
    assert pick(review, "3.2")["undo"] == ""
    assert pick(review, "3.3")["unsaved"] == 1
    assert pick(review, "3.2")["unsaved"] == 0


def test_a_segment_drops_an_estimate_of_the_book_with_all_its_choices(review, book):
    file = book / "book.toml"
    file.write_text(file.read_text().replace('average = "simple"', 'average = "simple", tail = 1.05'))
    review.go("selection", "motor")
    review.do("drop_estimate", estimate="simple")
    review.save()
    assert tomllib.loads(file.read_text())["segments"] == {"motor": {"loss": {"estimates": {"simple": "unset"}}}}
