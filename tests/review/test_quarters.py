"""Choices that are made in the review, in the quarters that follow."""

import random
import tomllib
from contextlib import suppress
from datetime import date

import pytest

from reserveflow.loss.selection.judgment_log import JUDGMENTS
from support.books import run_book
from support.review import Refused, grid_in, reviewing
from support.shared_book import ESTIMATES, shared_book
from support.steady_book import LOSS_RATIO, ON_PAID, errors, next_quarter, steady_book, ultimate

SEPTEMBER, DECEMBER, MARCH = date(2024, 9, 30), date(2024, 12, 31), date(2025, 3, 31)


def saved(book):
    return tomllib.loads((book / "book.toml").read_text(encoding="utf-8"))["segments"]["motor"]["loss"]


def stops(review):
    return {each["rule"] for each in review.session.valuer.draft.findings if each["severity"] == "error"}


def worst_miss(review, as_of, months=12):
    rows = review.session.valuer.draft.losses["motor"].rows("loss_reserves", estimate="selected")
    return max(abs(row["ultimate"] / ultimate(row["origin"], as_of, months) - 1) for row in rows)


def struck(review):
    return len(
        review.session.valuer.draft.losses["motor"].rows("loss_link_ratios", estimate="paid", left_out="excluded")
    )


@pytest.mark.parametrize(
    ("as_of", "latest", "named"),
    [
        (SEPTEMBER, None, {"diagonal": "2024-09-30"}),
        (DECEMBER, None, {"origin": "2019", "ages": "60-72"}),
        (DECEMBER, None, {"origin": "2019"}),
        (DECEMBER, 3, {"diagonal": "2023-12-31"}),
    ],
)
@pytest.mark.slow
def test_an_ordinary_exclusion_leaves_a_reserve_a_quarter_later_and_is_no_wider(tmp_path, out, as_of, latest, named):
    book = steady_book(tmp_path, as_of)
    with reviewing(book, out) as review:
        review.go("development", "motor")
        review.do("use_average", estimate="paid", average="volume", latest=latest, high_low=False)
        review.do("leave_out", estimate="paid", **named)
        before = struck(review)
        review.save("One large claim.")
        assert saved(book)["estimates"]["paid"]["exclude"][0]["set_at"] == as_of
    later = next_quarter(book, as_of)
    with reviewing(book, out) as review:
        assert not stops(review) and worst_miss(review, later) < 0.002
        assert before - 1 <= struck(review) <= before
        tips = [
            cell.get("tip", "") for row in grid_in(review.go("development", "motor"), "ratios").values() for cell in row
        ]
        assert not struck(review) or any(f"{as_of.year}. One large claim." in tip for tip in tips)


@pytest.mark.slow
def test_a_new_quarter_opens_on_its_judgments_and_each_takes_one_click(tmp_path, out):
    typed = round(ultimate(date(2024, 1, 1), SEPTEMBER))
    book = steady_book(tmp_path, SEPTEMBER)
    with reviewing(book, out) as review:
        assert review.view["blocks"][0]["id"] == "reserves"
        review.go("selection", "motor")
        review.do("pick_ultimate", origin="2024-01-01", text=str(typed))
        review.do("select_estimate", estimate="bf", origin="2023-01-01")
        review.do("pick_factor", estimate="paid", ages="33-45", text="1.5")
        review.save("As agreed.")
    run_book(book, out := tmp_path / "runs")
    next_quarter(book, SEPTEMBER)
    rows = "Ultimate, origin 2024", "Weights, origin 2023", "paid: Factor, ages 33-45"
    with reviewing(book, out) as review:
        assert review.view["blocks"][0]["id"] == "judgments" and stops(review) == {"stale_ultimate"}
        assert [review.cell("judgments", row, "State")["text"] for row in rows] == ["Stale", "Carried", "Carried"]
        assert review.cell("judgments", rows[0], "Set at")["text"] == "30 September 2024"
        for row, column in zip(rows, ("Update", "Keep", "Drop"), strict=True):
            review.click("judgments", row, column)
            review.settle()
        assert [review.cell("judgments", row, "State")["text"] for row in rows] == ["Updated", "Kept", "Dropped"]
        assert not stops(review)
        review.save("Another quarter.")
        assert "Run of 30 Sep 2024" in grid_in(review.go("development", "motor", estimate="incurred"), "ratios")
    assert saved(book) == {
        "origins": {
            "2024": {
                "ultimate": pytest.approx(typed * 12 / 9, abs=1),
                "reason": "Another quarter.",
                "set_at": DECEMBER,
            },
            "2023": {"selected": {"bf": 1}, "reason": "As agreed.", "set_at": DECEMBER},
        }
    }


def test_a_choice_for_one_origin_is_not_saved_under_an_open_range_and_keeping_it_keeps_its_follower(tmp_path, out):
    book = steady_book(
        tmp_path, DECEMBER, f'{ON_PAID}[loss.origins."2024.."]\nselected = {{ incurred = 1 }}\nset_at = {DECEMBER}\n'
    )
    with reviewing(book, out) as review:
        review.go("selection", "motor")
        review.do("select_estimate", estimate="bf", origin="2024-01-01")
        review.save()
    assert list(saved(book)["origins"]) == ["2024"]
    next_quarter(book, DECEMBER)
    with reviewing(book, out) as review:
        review.click("judgments", "Weights, origin 2024", "Keep")
        review.save()
    assert saved(book)["origins"]["2025"] == {"selected": {"bf": 1}, "reason": "A reason.", "set_at": MARCH}


def test_last_quarters_tail_makes_room_for_a_pasted_row(tmp_path, out):
    book = steady_book(tmp_path, SEPTEMBER)
    with reviewing(book, out) as review:
        review.go("development", "motor")
        review.type("ratios", "Selected", "Tail", "1.02")
        review.save()
    next_quarter(book, SEPTEMBER)
    with reviewing(book, out) as review:
        cells = grid_in(review.go("development", "motor"), "ratios")["Selected"][2:]
        review.command("change", entries=[cell["edit"] | {"text": f"{cell['value']:.6f}"} for cell in cells[:-1]])
        assert review.value("ratios", "Selected", "Tail") == pytest.approx(cells[-1]["value"], abs=1e-6)
        assert "The tail started within these ages" in review.view["notice"]


def choose(review, chance):
    """A click, or the figure that a cell shows typed back into it. With no noise, each is right when it is made."""
    estimate = chance.choice(["paid", "incurred", "bf"])
    screen, key = chance.choice(
        [("development", "ratios")] * 2 + [("selection", "estimates"), ("selection", "weights")]
    )
    rows = grid_in(review.go(screen, "motor", estimate=estimate), key)
    kinds = {}
    for cell in (cell for name, row in rows.items() for cell in row if not name.startswith("Benchmark")):
        if isinstance(click := cell.get("click"), dict):
            kinds.setdefault((click["do"], *sorted(click)), []).append(click)
        elif edit := cell.get("edit"):
            text = {"set_weight": chance.choice("123"), "set_loss_ratio": LOSS_RATIO}.get(edit["do"], cell.get("value"))
            kinds.setdefault((edit["do"],), []).append(edit | {"text": str(text)})
    offered = kinds[chance.choice(sorted(kinds))]
    with suppress(Refused):  # the ends of a grid are where choices go wrong
        review.command("change", entries=[chance.choice([offered[0], offered[-1], chance.choice(offered)])])


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(("grain", "months", "seed"), [("year", 12, 1), ("year", 12, 2), ("quarter", 3, 3)])
def test_random_choices_last_through_five_quarters_and_a_year_end(tmp_path, grain, months, seed):
    chance, as_of = random.Random(seed), DECEMBER
    book = steady_book(tmp_path, as_of, keys=f'origin_grain = "{grain}"')
    for quarter in range(6):
        with reviewing(book) as review:
            assert stops(review) <= {"stale_ultimate"}, review.said
            for name in grid_in(review.view, "judgments") if quarter else ():
                state = review.cell("judgments", name, "State")["text"]
                if state == "Stale" or (state == "Carried" and chance.random() < 0.15):
                    review.click("judgments", name, "Drop" if state == "Stale" else "Keep")
            review.settle()
            assert not stops(review), review.said
            assert worst_miss(review, as_of, months) < 0.01, (book / "book.toml").read_text()
            for _ in range(3 if quarter else 10):
                choose(review, chance)
            review.save()
        as_of = next_quarter(book, as_of) if quarter < 5 else as_of
    assert not errors(run_book(book, book / "runs"))


def test_a_new_dcc_ultimate_does_not_renew_the_stale_ultimate_beside_it(tmp_path, out):
    typed = "[segments.auto.loss.origins.2024]\nultimate = 1500\nset_at = 2024-06-30\n"
    book = shared_book(tmp_path, ESTIMATES + typed)
    paid = (book / "triangles.csv").read_text()
    (book / "triangles.csv").write_text(paid + paid.partition("\n")[2].replace("paid", "dcc_paid"))
    with reviewing(book, out) as review:
        review.go("selection", "auto", part="dcc")
        review.type("estimates", "2024", "Selected ultimate", "2,200")
        review.save("Counsel's estimate.")
        judged = review.session.valuer.draft.losses["auto"].rows(JUDGMENTS, kind="ultimate")
    assert [(row["state"], row["reason"]) for row in judged] == [("stale", ""), ("new", "Counsel's estimate.")]


@pytest.mark.slow
@pytest.mark.parametrize(("part", "states"), [("loss", ["new", "stale"]), ("dcc", ["stale", "new"])])
def test_nor_does_either_renew_the_other_when_only_an_earlier_run_dates_them(tmp_path, part, states):
    book = shared_book(
        tmp_path, ESTIMATES + "[segments.auto.loss.origins.2024]\nultimate = 1500\ndcc_ultimate = 1600\n"
    )
    paid = (book / "triangles.csv").read_text()
    rows = (paid + paid.partition("\n")[2].replace("paid", "dcc_paid")).splitlines()
    # The same amounts again, six months earlier.
    june = [",".join([*cells[:3], str(int(cells[3]) - 6), cells[4]]) for cells in (row.split(",") for row in rows[1:])]
    (book / "triangles.csv").write_text("\n".join([rows[0], *june]))
    assert run_book(book, book / "runs", date(2024, 6, 30)).status == "ok"
    (book / "triangles.csv").write_text("\n".join(rows))
    with reviewing(book) as review:
        review.go("selection", "auto", part=part)
        review.type("estimates", "2024", "Selected ultimate", "2,200")
        review.save()
        judged = review.session.valuer.draft.losses["auto"].rows(JUDGMENTS, kind="ultimate")
    assert [row["state"] for row in judged] == states
    assert "stale_ultimate" in errors(run_book(book, book / "runs"))


EVERY_KIND = """
[loss]
selected = { ladder = 2, bf = 1 }
seasonality = [1, 1, 1, 2]
reason = "General."
set_at = THEN
ages."..12" = { selected = { bf = 1 }, set_at = THEN }
origins.2022 = { ultimate = 2_100, set_at = THEN }
[loss.estimates]
bf = { method = "bornhuetter_ferguson", loss_ratio = { ".." = 0.7, 2023 = 0.6 }, reason = "Young.", set_at = THEN }
[loss.estimates.ladder]
method = "chain_ladder"
average = "simple"
drop_above = 3
set_at = THEN
exclude = [{ origin = 2021, ages = "12-24", set_at = THEN }, { diagonal = 2023-12-31, ages = "12-24", set_at = THEN }]
factors = { 24-36 = { factor = 1.2, set_at = THEN } }
tail = { factor = 1.01, set_at = THEN }
benchmark = { developed = { 12 = 0.5, 48 = 1 }, weight = 0.2, set_at = THEN }
"""


@pytest.mark.slow
@pytest.mark.parametrize(("offer", "state"), [("Keep", "Kept"), ("Drop", "Dropped")])
def test_each_kind_of_judgment_is_kept_or_dropped_and_no_other_with_it(tmp_path, out, offer, state):
    with reviewing(shared_book(tmp_path, EVERY_KIND.replace("THEN", "2023-12-31")), out) as review:

        def listed():
            return next(each for each in review.view["blocks"] if each["id"] == "judgments")["rows"][1:]

        before = [row["cells"][5]["text"] for row in listed()]
        offers = {at: cell for at, row in enumerate(listed()[:14]) for cell in row["cells"] if cell["text"] == offer}
        assert len(before) == 2 * 14 and len(offers) == {"Keep": 14, "Drop": 11}[offer]
        for at, cell in offers.items():
            review.command("change", entries=[cell["click"]])
            assert [row["cells"][5]["text"] for row in listed()] == [*before[:at], state, *before[at + 1 :]]
            assert review.command("undo")["unsaved"] == 0
