"""The default on books without chance, whose true reserves follow from how they are made."""

from dataclasses import replace

import numpy as np
import pytest

from reserveflow.loss.diagnostics.diagnosis import diagnose
from reserveflow.loss.experience import Experience
from reserveflow.loss.methods.adaptive import adaptive
from reserveflow.loss.methods.blend import blend
from reserveflow.loss.settings import LossSettings
from support.blend import book, department, messages, reserves


def step(estimate, subject):
    return estimate.table("loss_changes").set_index("subject").loc[subject]


@pytest.mark.parametrize(
    ("change", "subject", "words"),
    [
        ({"case": 0.45}, "case_adequacy", "Case reserves have strengthened in about the last 2 years"),
        ({"case": -0.3}, "case_adequacy", "Case reserves have weakened"),
        ({"speed": 0.4}, "settlement", "faster than they did"),
        ({"speed": -0.3}, "settlement", "more slowly than they did"),
        ({"cost": 0.45}, "loss_ratio", "against 6"),
    ],
    ids=str,
)
def test_it_sees_a_change_that_misleads_the_chain_ladder_and_says_so(change, subject, words):
    experience, truth = department(**change)
    estimate = adaptive(experience)
    assert estimate.total == pytest.approx(truth, rel=0.04)
    plain = reserves(experience).estimates
    assert max(abs(plain[name].total / truth - 1) for name in plain if name.endswith(("_development", "_cod"))) > 0.05
    assert words in step(estimate, subject)["message"]
    assert estimate.table("loss_changes")["effect"].sum() == pytest.approx(estimate.total)


def test_it_measures_stronger_case_reserves_and_takes_them_for_nothing_else():
    estimate = adaptive(department(case=0.45)[0])
    assert step(estimate, "case_adequacy")["size"] == pytest.approx(0.45, abs=0.05)
    assert step(estimate, "case_adequacy")["effect"] < 0
    assert step(estimate, "settlement")["size"] == 0
    assert abs(step(estimate, "inflation")["size"]) < 0.02


def test_higher_prices_are_not_taken_for_stronger_case_reserves_and_the_range_holds_their_stopping():
    experience, truth = department(shock=0.2)
    estimate = adaptive(experience)
    assert step(estimate, "inflation")["size"] == pytest.approx(0.2, abs=0.04)
    assert abs(step(estimate, "case_adequacy")["size"]) < 0.03
    assert "No data can show whether it will" in step(estimate, "inflation")["message"]
    assert estimate.percentiles[4] < truth < estimate.total


def test_a_failed_test_undermines_the_selection_only_if_the_default_did_not_allow_for_it():
    result = reserves(department(case=0.45)[0])

    def undermined():
        tests = (row for table, row in diagnose(result, LossSettings())[0] if table == "loss_diagnostics")
        return next(row["undermines"] for row in tests if row["test"] == "case_adequacy").split(", ")

    assert "incurred_development" in undermined() and "selected" not in undermined()
    result.estimates["selected"] = replace(result.estimates["selected"], workings={})
    assert {"adaptive_incurred", "selected"} <= set(undermined())


def test_blend_is_the_default_without_its_allowances():
    experience, truth = department(speed=0.4)
    estimate = blend(experience)
    assert estimate.table("loss_changes")["subject"].tolist() == ["start", "loss_ratio", "weights"]
    assert estimate.total > 1.05 * truth
    assert reserves(experience, default="blend").estimates["selected"].total == estimate.total
    nothing_to_allow_for, _ = book(noise=0.1)
    assert blend(nothing_to_allow_for).percentiles == pytest.approx(adaptive(nothing_to_allow_for).percentiles)


def test_dcc_has_the_same_default_and_says_what_it_allowed_for():
    experience, truth = department(speed=0.4)
    paid = experience.triangle("paid")
    with_dcc = replace(experience, triangles={**experience.triangles, "dcc_paid": paid.with_values(paid.values / 10)})
    allowed, plain = (reserves(with_dcc, default=name).estimates for name in ("adaptive", "blend"))
    assert allowed["selected_dcc"].total == pytest.approx(truth / 10, rel=0.05)
    assert plain["selected_dcc"].total > 1.2 * truth / 10
    assert "faster than they did" in messages(allowed["dcc_blend"])
    assert "loss_changes" not in allowed["dcc_blend"].workings


def test_a_steady_book_is_left_alone():
    experience, truth = department()
    estimate = adaptive(experience)
    assert estimate.total == pytest.approx(truth, rel=0.01)
    assert [step(estimate, each)["effect"] for each in ("settlement", "inflation", "case_adequacy")] == [0, 0, 0]


@pytest.mark.parametrize("years", [3, 5, 8])
def test_the_tail_of_a_young_book_with_no_premium_lies_between_its_case_reserves_and_their_past_development(years):
    experience, truth = department(years)
    estimate = adaptive(replace(experience, earned_premium={}))
    # Whatever is open at the last age is reserved at 80%, and the development that is assumed of it fades.
    still_open = 1.2e6 * years * (0.96 ** np.arange(12 * years - 12, 12 * years)).mean()
    assert truth - 0.2 * still_open < estimate.total < truth


def test_counts_of_open_claims_alone_show_stronger_case_reserves():
    experience, truth = department(case=0.45)
    triangles = {measure: experience.triangle(measure) for measure in ("paid", "incurred", "open_count")}
    estimate = adaptive(Experience(triangles))
    assert step(estimate, "case_adequacy")["size"] == pytest.approx(0.45, abs=0.08)
    assert estimate.total == pytest.approx(truth, rel=0.04)


def test_without_counts_steady_paid_outweighs_incurred_that_has_jumped():
    experience, truth = department(case=0.45)
    estimate = adaptive(replace(experience, triangles={m: experience.triangles[m] for m in ("paid", "incurred")}))
    assert estimate.total == pytest.approx(truth, rel=0.03)
    assert step(estimate, "weights")["size"] > 0.5
    assert "Not looked for" in step(estimate, "case_adequacy")["message"]


@pytest.mark.parametrize(
    "shape", [{}, {"part": 3}, {"part": 6, "step": 3}, {"origins": 40, "months": 3}, {"to_age": 60}], ids=str
)
def test_any_valuation_date_grain_and_horizon(shape):
    experience, truth = book(**shape)
    estimate = adaptive(experience)
    assert estimate.total == pytest.approx(truth.sum(), rel=0.015)
    assert estimate.payments.sum(axis=1) == pytest.approx(estimate.reserve)


def test_it_is_selected_and_the_plainer_methods_stand_beside_it():
    experience, _ = book(noise=0.1)
    new, old, named = reserves(experience), reserves(experience, default="blend").estimates, adaptive(experience)
    assert set(new.weights["selected"].weights) == {"adaptive_paid", "adaptive_incurred"}
    assert new.estimates["selected"].percentiles == pytest.approx(named.percentiles)
    assert 0 < new.estimates["selected"].one_year_std_error < named.total_std_error
    for name in old.keys() - {"selected", "adaptive_paid", "adaptive_incurred"}:
        assert new.estimates[name].reserve == pytest.approx(old[name].reserve), name
    weights = {"incurred_cape_cod": 0.7, "csr": 0.3}
    chosen = reserves(experience, selected=weights).estimates["selected"]
    assert chosen.total == pytest.approx(sum(weight * old[name].total for name, weight in weights.items()))


def test_recoveries_are_the_mirror_image_of_payments():
    paid = book(noise=0.1)[0].triangles["paid"]
    negative = adaptive(paid.with_values(-paid.values))
    assert negative.reserve == pytest.approx(-adaptive(paid).reserve)
    assert "developed as recoveries" in messages(negative)


def test_it_does_not_depend_on_the_unit_of_money():
    experience, _ = department(case=0.3, speed=0.2)
    cents = {m: each.with_values(each.values * 100) for m, each in experience.triangles.items() if "count" not in m}
    in_cents = replace(experience, triangles={**experience.triangles, **cents})
    assert adaptive(in_cents).total == pytest.approx(100 * adaptive(experience).total)
