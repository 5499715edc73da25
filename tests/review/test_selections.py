"""Clicks and entries on Taylor and Ashe's triangle, against a chain ladder worked out here."""

import numpy as np
import pytest

from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.actions.typed import Shown, typed_number
from support.books import example, run_book
from support.review import Refused, blocks_in, grid_in, reviewing

PAID = np.genfromtxt(example("taylor-ashe") / "paid.csv", delimiter=",", skip_header=1)[:, 1:]
LATEST = np.fliplr(PAID).diagonal()
RATIOS = PAID[:, 1:] / PAID[:, :-1]
SIMPLE = np.nanmean(RATIOS, axis=0)


def volume(without=()):
    used = ~np.isnan(RATIOS)
    for cell in without:
        used[cell] = False
    return PAID[:, 1:].sum(axis=0, where=used) / PAID[:, :-1].sum(axis=0, where=used)


def reserves(factors, tail=1.0):
    return LATEST * (np.cumprod([tail, *factors[::-1]]) - 1)


def to_the_cent(amounts):
    return pytest.approx(np.sum(amounts), abs=0.005)


def test_it_opens_on_the_published_reserve(review):
    assert round(review.cards["segment"]) == round(review.cards["loss"]) == 18_680_856
    assert review.value("ratios", "2004", "12–24") == pytest.approx(1418858 / 310608)
    offered = {
        "Volume": volume()[0],
        "Simple": SIMPLE[0],
        "Volume, latest 3": PAID[6:9, 1].sum() / PAID[6:9, 0].sum(),
        "Volume, latest 5": PAID[4:9, 1].sum() / PAID[4:9, 0].sum(),
        "Simple, no high or low": np.sort(RATIOS[:9, 0])[1:-1].mean(),
    }
    assert {name: review.value("ratios", name, "12–24") for name in offered} == pytest.approx(offered)


def test_a_row_is_left_out_and_put_back_in_part(review):
    review.click("ratios", "2004")
    assert review.cards["segment"] == to_the_cent(reserves(volume([3])))
    review.click("ratios", "2004", "12–24")
    assert review.cards["segment"] == to_the_cent(reserves(volume([(3, slice(1, None))])))
    assert review.cell("ratios", "2004", "24–36")["mark"] == "excluded"


def test_the_latest_diagonal_leaves_the_last_factor_as_it_stood(review):
    assert "held at 1.0177" in review.click("ratios", "2009", "Diagonal")["notice"]
    factors = volume([(origin, 8 - origin) for origin in range(1, 9)])
    factors[-1] = round(factors[-1], 6)
    assert review.cards["segment"] == to_the_cent(reserves(factors))
    assert review.click("ratios", "2009", "Diagonal")["unsaved"] == 0


def test_an_average_for_one_age_or_for_all_and_a_typed_factor(review):
    review.click("ratios", "Simple", "24–36")
    review.type("ratios", "Selected", "12–24", "3.6")
    assert review.cards["segment"] == to_the_cent(reserves([3.6, round(SIMPLE[1], 6), *volume()[2:]]))
    review.click("ratios", "Simple")
    assert review.cards["segment"] == to_the_cent(reserves(SIMPLE))


def test_a_typed_tail_and_each_curve_as_it_was_offered(review):
    review.type("ratios", "Selected", "Tail", "1.05")
    assert review.cards["segment"] == to_the_cent(reserves(volume(), 1.05))
    slope, intercept = np.polyfit(np.arange(1, 10), np.log(volume() - 1), 1)
    exponential = np.prod(1 + np.exp(intercept + slope * np.arange(10, 50)))
    assert review.value("tails", "Exponential", "Factor") == pytest.approx(exponential)
    for curve in ("Exponential", "Inverse power", "Bondy"):
        offered = review.value("tails", curve, "Factor")
        review.click("tails", curve)
        assert review.cards["segment"] == to_the_cent(reserves(volume(), offered))


def test_a_pasted_benchmark_moves_nothing_until_it_is_picked(review):
    cells = grid_in(review.view, "ratios")["Benchmark, % developed"][2:5]
    review.command(
        "change", entries=[c["edit"] | {"text": t} for c, t in zip(cells, ["8%", "24%", "0.4"], strict=True)]
    )
    assert review.cards["segment"] == to_the_cent(reserves(volume()))
    review.click("ratios", "Benchmark", "12–24")
    assert review.cards["segment"] == to_the_cent(reserves([3, *volume()[1:]]))


def test_weights_and_an_ultimate_by_origin_are_those_of_the_run(review, book, out):
    review.go("selection", "motor")
    review.type("weights", "All origins", "simple", "3")
    review.click("estimates", "2009", "ladder")
    review.type("estimates", "2010", "Selected ultimate", "5,000,000")
    expected = (reserves(volume()) + 3 * reserves(SIMPLE)) / 4
    expected[8:] = reserves(volume())[8], 5_000_000 - 344_014
    assert review.value("estimates", "Total", "Reserve") == to_the_cent(expected)
    review.save()
    assert run_book(book, out).manifest.totals["loss"] == to_the_cent(expected)


def test_an_estimate_is_added_without_weight_and_one_with_it_all_is_not_dropped(review):
    review.go("selection", "motor")
    review.do("add_estimate", method="mack", measure="paid")
    review.do("drop_estimate", estimate="simple")
    assert [each["text"] for each in grid_in(review.view, "weights")["Origin"]] == ["Origin", "ladder", "paid_mack"]
    assert review.cards["segment"] == to_the_cent(reserves(volume()))
    with pytest.raises(Refused, match="ladder has all the weight"):
        review.do("drop_estimate", estimate="ladder")


def test_a_pattern_is_given_to_another_estimate(review):
    review.click("ratios", "2004", "12–24")
    review.type("ratios", "Selected", "Tail", "1.05")
    (offer,) = (each for each in blocks_in(review.view["blocks"]) if each["id"] == "share")
    review.command("change", entries=[offer["buttons"][0]["click"]])
    assert "share" not in [each["id"] for each in blocks_in(review.view["blocks"])]
    review.do("select_estimate", estimate="simple")
    assert review.cards["segment"] == to_the_cent(reserves(volume([(3, 0)]), 1.05))


@pytest.mark.parametrize("default", ["blend", "adaptive"])
def test_a_first_click_in_a_book_without_selections_keeps_the_default(book, out, default):
    text = (book / "book.toml").read_text().partition("# Our usual")[0]
    (book / "book.toml").write_text(f'{text}[loss]\ndefault = "{default}"\n')
    with reviewing(book, out) as review:
        before = review.go("development", "motor")["cards"][0]
        after = review.click("ratios", "2004", "12–24")["cards"][0]
        assert (after["value"], after["range"]) == (to_the_cent(before["value"]), before["range"])
        review.do("select_estimate", estimate="paid_mack")
        assert review.cards["segment"] == to_the_cent(reserves(volume([(3, 0)])))
        review.do("drop_judgment", estimate="selected", kind="weights", subject="all origins")
        assert review.cards["segment"] == to_the_cent(before["value"])


def test_a_paste_with_one_bad_cell_changes_none(review):
    cells = grid_in(review.view, "ratios")["Selected"][2:4]
    entries = [cell["edit"] | {"text": text} for cell, text in zip(cells, ["3.6", "1.7x"], strict=True)]
    answer = review.client.post("/api/change", json={"place": review.view["place"], "entries": entries}).json()
    assert answer == {"refusal": "“1.7x” is not a number. Write one like 1.25 or 65%.", "entry": 1}
    assert review.settle()["unsaved"] == 0


def test_a_mark_of_review_lapses_when_the_reserve_moves(review):
    review.command("reviewed", reviewed=True)
    review.type("ratios", "Selected", "12–24", "3.6")
    review.go()
    assert review.cell("reserves", "motor", "Review")["text"] == "Changed since"
    review.command("undo")
    review.go()
    assert review.cell("reserves", "motor", "Review")["text"] == "✓ Reviewed"


def test_blocking_findings_are_shown_and_corrected_extracts_are_noticed(book, out):
    sound = (book / "paid.csv").read_text()
    (book / "paid.csv").write_text(sound.replace("1418858", "many"))
    with reviewing(book, out) as review:
        assert "The data blocks the run" in review.said and "many" in str(review.view) and not review.cards
        (book / "paid.csv").write_text(sound)
        review.settle()
        assert "The extracts have changed" in review.said
        review.command("reload")
        review.settle()
        assert round(review.cards["loss"]) == 18_680_856


@pytest.mark.parametrize(
    ("text", "kind", "number"),
    [
        (" $1,250,000.50 ", "amount", 1_250_000.5),
        ("(1,250)", "amount", -1250),
        ("1\u00a0250,5", "amount", 1250.5),
        ("1.250.000,50 €", "amount", 1_250_000.5),
        ("1’250’000", "amount", 1_250_000),
        ("1.2E+06", "amount", 1_200_000),
        ("1,025", "ratio", 1.025),
        ("65%", "ratio", 0.65),
        ("3.5", "rate", 0.035),
        ("−0.5%", "rate", -0.005),
        (" ", "ratio", None),
    ],
)
def test_numbers_are_read_as_excel_shows_them(text, kind, number):
    assert typed_number(text, kind) == number


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("nan", "ratio"),
        ("1e999", "ratio"),
        ("#DIV/0!", "ratio"),
        ("5%", "amount"),
        ("0.03", "rate"),
        ("$", "amount"),
        ("450.000", "amount"),
        ("1,2,3", "ratio"),
    ],
)
def test_a_doubtful_number_is_refused(text, kind):
    with pytest.raises(Refusal):
        typed_number(text, kind)


def test_an_amount_that_can_be_read_two_ways_is_asked_about_if_its_cell_suggests_the_other():
    standard, ultimate = Shown(text="118.20", value=118.2), Shown(text="430,000", value=430_000.0)
    assert (typed_number("120.125", "amount", standard), typed_number("450,000", "amount", ultimate)) == (
        120.125,
        450_000,
    )
    for text, shown in ("120,125", standard), ("450.000", ultimate):
        with pytest.raises(Refusal, match="with no separator"):
            typed_number(text, "amount", shown)


def test_a_bound_leaves_out_the_ratios_beyond_it(review):
    review.type("bounds", "Above", "Bound", "4")
    assert review.cards["segment"] == to_the_cent(reserves(volume(map(tuple, np.argwhere(RATIOS > 4)))))
    assert review.cell("ratios", "2004", "12–24")["mark"] == "unused"
    review.type("bounds", "Above", "Bound", "")
    assert review.cards["segment"] == to_the_cent(reserves(volume()))


def test_a_point_is_clicked_out_of_a_weibull_tail_and_saved(review, book):
    def weibull(steps):
        line = np.polyfit(np.log(steps), np.log(-np.log(1 - 1 / volume()[steps - 1])), 1)
        return np.prod(1 / (1 - np.exp(-np.exp(np.polyval(line, np.log(np.arange(10, 50)))))))

    review.click("tails", "Weibull")
    assert review.cards["segment"] == pytest.approx(reserves(volume(), weibull(np.arange(1, 10))).sum())
    review.click("points", "Factor", "96-108")
    assert review.cell("points", "Factor", "96-108")["mark"] == "excluded"
    review.save()
    expected = reserves(volume(), weibull(np.delete(np.arange(1, 10), 7))).sum()
    assert run_book(book, book / "runs").manifest.totals["loss"] == pytest.approx(expected)
