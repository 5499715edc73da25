from dataclasses import replace

import numpy as np
import pytest

from reserveflow.loss.experience import Experience
from reserveflow.loss.methods.adaptive import adaptive
from reserveflow.triangles.triangle import Triangle
from support.blend import book, changed, messages, reserves, selected, year
from support.triangles import TAYLOR_ASHE, paid_share, rules

BOTH = {"adaptive_paid", "adaptive_incurred"}


def weights(experience, **settings):
    return reserves(experience, **settings).weights["selected"].weights


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"part": 9},
        {"part": 3},
        {"part": 6, "step": 3},
        {"origins": 40, "months": 3},
        {"to_age": 120},
        {"to_age": 60},
        {"to_age": 120, "part": 9},
        {"to_age": 144},
    ],
    ids=str,
)
def test_every_component_finds_the_true_reserve_of_a_book_without_noise(shape):
    experience, truth = book(**shape)
    for name, estimate in reserves(experience).estimates.items():
        if not name.endswith("_mack"):  # these are no components, and have no tail
            assert estimate.total == pytest.approx(truth.sum(), rel=0.015), name
        assert estimate.payments.sum(axis=1) == pytest.approx(estimate.reserve)


def test_the_textbook_chain_ladder_stands_beside_the_default_and_can_be_selected():
    experience = Experience({"paid": TAYLOR_ASHE})
    beside, chosen = reserves(experience), reserves(experience, selected={"paid_mack": 1})
    textbook = beside.estimates["paid_mack"]
    assert (textbook.total, textbook.total_std_error) == pytest.approx((18_680_856, 2_447_095), abs=1)  # Mack (1993)
    assert "paid_mack" not in beside.weights["selected"].weights
    assert chosen.estimates["selected"].total == pytest.approx(18_680_856, abs=1)
    assert not rules(textbook) and "tail" in messages(textbook)
    assert rules(chosen.estimates["paid_mack"])


def test_the_tail_is_what_is_paid_after_the_last_age_and_is_shown_apart():
    experience, _ = book()
    whole, stopped = selected(experience), selected(replace(experience, to_age_months=120))
    assert whole.tail == pytest.approx(np.full(10, 1000 * (1 - paid_share(120, 30))), rel=0.05)
    assert whole.reserve - whole.tail == pytest.approx(stopped.reserve, abs=1e-6)
    assert not stopped.tail.any()
    assert "case reserves still open" in messages(whole)


def test_the_next_year_of_payments_is_timed_truly():
    experience, _ = book()
    now = experience.shape.current_ages
    truth = 1000 * (paid_share(now + 12, 30) - paid_share(now, 30))
    assert selected(experience).payments[:, 0] == pytest.approx(truth, rel=0.06)


def test_paid_alone_has_a_tail_from_the_decay_of_its_factors():
    experience, truth = book(origins=7)
    alone = selected(Experience({"paid": experience.triangle("paid")}))
    assert alone.tail.sum() == pytest.approx(7000 * (1 - paid_share(84, 30)), rel=0.1)
    assert alone.total == pytest.approx(truth.sum(), rel=0.03)


def test_a_tail_that_is_much_of_the_reserve_is_a_warning():
    experience, truth = book(origins=5)
    assert "large_tail" in rules(selected(experience))
    assert selected(experience).total == pytest.approx(truth.sum(), rel=0.03)


def test_the_selection_is_its_components_times_weights_that_follow_maturity():
    result = reserves(book(noise=0.1)[0])
    found = result.weights["selected"].weights
    assert set(found) == BOTH
    assert sum(found.values()) == pytest.approx(np.ones(10))
    ultimate = sum(weight * result.estimates[name].ultimate for name, weight in found.items())
    assert result.estimates["selected"].ultimate == pytest.approx(ultimate)
    assert (np.diff(found["adaptive_paid"]) > 0).all()


def test_weights_can_be_overridden_for_all_origins_or_one():
    experience, _ = book(noise=0.1)
    result = reserves(experience, selected={"paid_development": 1}, origins={"2019": {"selected": {"csr": 1}}})
    expected = [*result.estimates["paid_development"].reserve[:-1], result.estimates["csr"].reserve[-1]]
    assert result.estimates["selected"].reserve == pytest.approx(expected)


def test_adaptive_is_the_default_as_one_estimate():
    experience, _ = book(noise=0.1)
    named, default = adaptive(experience), selected(experience)
    assert named.percentiles == pytest.approx(default.percentiles)
    parts = named.table("loss_blend_components")
    assert (parts["weight"] * parts["ultimate"]).sum() == pytest.approx(default.ultimate.sum())


def test_it_degrades_in_the_stated_order_and_says_so():
    experience, _ = book(noise=0.1)
    no_premium = replace(experience, earned_premium={})
    paid = experience.triangle("paid")
    ladder = [
        (no_premium, BOTH, "no premium"),
        (replace(experience, triangles={"paid": paid}), {"adaptive_paid"}, "no incurred"),
        (replace(experience, triangles={"paid": paid, "incurred": paid}), {"adaptive_paid"}, "no case reserves"),
        (Experience({"incurred": experience.triangle("incurred")}), {"adaptive_incurred"}, "no paid"),
    ]
    for data, names, words in ladder:
        assert set(weights(data)) == names
        assert words in messages(selected(data))
    on_exposures = replace(no_premium, exposures=experience.earned_premium)
    assert selected(on_exposures).total == pytest.approx(selected(experience).total)


def test_a_first_year_rests_on_its_expected_loss_ratio_or_is_an_error():
    new = Experience({"paid": Triangle.from_rows([[100]], 2010)}, {year(0): 1000})
    assert selected(replace(new, expected_loss_ratio={year(0): 0.7})).total == pytest.approx(600)
    result = reserves(new)
    assert "selected" not in result.estimates
    assert "no_selection" in rules(result)


def test_a_year_with_no_loss_yet_is_reserved_from_premium():
    experience, truth = book(noise=0.3)  # without noise, a zero would be no chance

    def empty(values):
        values[-1, 0] = 0
        return values

    bare = replace(experience, triangles=changed(experience, empty))
    assert 0.3 * truth[-1] < selected(bare).reserve[-1] < truth[-1]


def test_an_age_at_which_nothing_was_ever_paid_gets_the_average_origin():
    triangle = Triangle.from_rows([[0, 50, 100, 100], [0, 50, 100], [0, 50], [0]], 2010)
    estimate = selected(Experience({"paid": triangle}))
    assert estimate.ultimate[-1] == pytest.approx(estimate.ultimate[:-1].mean())


@pytest.mark.parametrize("shape", ["a missing diagonal", "year ends and one September", "early diagonals missing"])
def test_awkward_shapes_come_close_to_the_truth(shape):
    experience, truth = book(part=9, step=3 if "September" in shape else 12)
    ages, now = np.array(experience.shape.ages), experience.shape.current_ages[:, None]
    known = {
        "a missing diagonal": ages != now - 12,
        "year ends and one September": (ages % 12 == 0) | (ages == now),
        "early diagonals missing": ages >= now - 36,
    }[shape]
    holed = replace(experience, triangles=changed(experience, lambda values: np.where(known, values, np.nan)))
    assert selected(holed).total == pytest.approx(truth.sum(), rel=0.04)


def test_quarterly_ages_give_the_same_answer_as_the_yearly_ones_among_them():
    fine, _ = book(part=9, step=3, noise=0.1)
    yearly = {name: replace(t, ages=t.ages[2::4], values=t.values[:, 2::4]) for name, t in fine.triangles.items()}
    assert selected(fine).percentiles == pytest.approx(selected(replace(fine, triangles=yearly)).percentiles)


def test_the_unit_of_money_does_not_matter():
    experience, _ = book(noise=0.2, part=9)
    scaled = replace(experience, triangles=changed(experience, lambda values: values * 1e6))
    assert selected(scaled).percentiles == pytest.approx(1e6 * selected(experience).percentiles, rel=1e-6)


def test_recoveries_give_a_negative_reserve_with_a_range():
    paid = Triangle.from_rows([[100, 92, 90, 90], [110, 99, 98], [105, 97], [108]], 2010)
    estimate = selected(Experience({"paid": paid}))
    assert estimate.percentiles[4] < estimate.total < estimate.percentiles[94] < 0


@pytest.mark.parametrize("seed", range(10))
def test_sparse_and_negative_cells_give_finite_figures_or_a_finding(seed):
    random = np.random.default_rng(seed)
    experience, _ = book(origins=random.choice([2, 4, 8]), part=random.choice([3, 12]), to_age=[None, 36][seed % 2])

    def thinned(values):
        kept = random.choice([0, 1, -0.5], values.shape, p=[0.6, 0.3, 0.1])
        return (np.diff(values, prepend=0) * kept).cumsum(axis=1)

    result = reserves(replace(experience, triangles=changed(experience, thinned)))
    estimate = result.estimates["selected"]
    assert np.isfinite(estimate.reserve).all()
    assert estimate.payments.sum(axis=1) == pytest.approx(estimate.reserve)
    assert "no range" in messages(estimate) or (np.diff(estimate.percentiles) >= 0).all()
