"""A selection that is known to leave something out is a misstatement, sized by how far the reserve would move."""

from dataclasses import replace

import pytest

from reserveflow.loss.experience import Experience
from support.blend import book, changed, reserves, selected
from support.triangles import paid_share, rules

PAID = {"method": "chain_ladder"}


def misstatements(experience, selection="selected", **settings):
    remarks = reserves(experience, **settings).estimates[selection].remarks
    return {each.rule: each for each in remarks if getattr(each, "table", "") == "reserves"}


def after(age, origins):
    return origins * 1000 * (1 - paid_share(age, 30))


@pytest.mark.parametrize("method", ["chain_ladder", "mack", "cape_cod", "munich", "glm"])
def test_a_forgotten_tail_is_sized_by_what_is_truly_paid_after_the_last_age(method):
    experience, _ = book(origins=7, noise=0.001)
    found = misstatements(experience, estimates={"own": {"method": method}})["missing_tail"]
    assert found.at_stake == pytest.approx(after(84, 7), rel=0.05)
    assert "'own', and the default's (1.081 from 84 months)" in found.message and "tail = 1" in found.message
    assert not misstatements(experience, estimates={"own": {"method": method, "tail": 1}})


def test_it_counts_only_as_far_as_the_estimate_is_selected():
    experience, _ = book(origins=7)
    estimates = {"short": PAID, "whole": PAID | {"tail": 1.08}}
    assert misstatements(experience, estimates=estimates)["missing_tail"].at_stake == pytest.approx(
        after(84, 7) / 2, rel=0.05
    )
    assert not misstatements(experience, estimates=estimates, selected={"short": 0.2, "whole": 0.8})
    assert not misstatements(experience)
    assert "missing_tail" in misstatements(experience, selected={"paid_mack": 1})


@pytest.mark.parametrize(("origins", "stops"), [(10, True), (11, False)])
def test_the_limit_is_a_tenth_of_the_reserve(origins, stops):
    experience, truth = book(origins=origins)
    tail = after(12 * origins, origins)
    assert (tail > 0.1 * (truth.sum() - tail)) == stops
    assert bool(misstatements(experience, estimates={"own": PAID})) == stops


def test_no_tail_is_missing_from_incurred_that_has_stopped_or_within_a_horizon_or_a_benchmark():
    experience, _ = book(origins=7)
    assert not misstatements(experience, estimates={"own": PAID | {"measure": "incurred"}})
    assert not misstatements(experience, estimates={"own": PAID}, to_age_months=84)
    assert not misstatements(experience, estimates={"own": PAID | {"benchmark": {"developed": {12: 0.3, 84: 1}}}})
    found = misstatements(experience, estimates={"own": PAID}, to_age_months=120)["missing_tail"]
    assert found.at_stake == pytest.approx(after(84, 7) - after(120, 7), rel=0.05)


def test_dcc_needs_its_tail_too():
    experience, _ = book(origins=7)
    with_dcc = replace(experience, triangles={**experience.triangles, "dcc_paid": experience.triangle("paid")})
    found = misstatements(with_dcc, "selected_dcc", estimates={"own": PAID | {"measure": "dcc_paid"}})
    assert found["missing_tail"].at_stake == pytest.approx(after(84, 7), rel=0.1)


def emptied(origins):
    def empty(values):
        values[-origins:] *= 0
        return values

    experience, _ = book(part=3)
    return Experience(changed(experience, empty)), experience.earned_premium


def test_a_young_origin_with_no_loss_and_no_reserve_is_a_misstatement_until_the_book_says_what_it_is():
    bare, premium = emptied(1)
    to_be_reported = 1000 * (0.25 - paid_share(3, 6))
    assert misstatements(bare)["nothing_reserved"].at_stake == pytest.approx(to_be_reported, rel=0.03)
    assert "nothing_reserved" in misstatements(bare, estimates={"own": PAID | {"tail": 1.02}})
    assert not misstatements(bare, origins={"2019": {"ultimate": 0}})
    assert not misstatements(replace(bare, earned_premium=premium | {bare.origins[-1]: 0}))


def test_a_line_whose_losses_ended_some_years_ago_is_taken_to_have_closed():
    assert not misstatements(emptied(3)[0])
    assert "nothing_to_develop" in rules(selected(emptied(3)[0]))


def test_a_named_estimate_that_cannot_be_fitted_does_not_quietly_pass_its_weight_on():
    experience, truth = book()
    estimates = {"high": PAID | {"tail": 1.1}, "plan": {"method": "expected_loss_ratio"}}
    high = 10_000 * paid_share(120, 30) * 1.1 - experience.latest("paid").sum()
    found = misstatements(experience, estimates=estimates)["reweighted"]
    assert found.at_stake == pytest.approx((high - truth.sum()) / 2, rel=0.05)
    assert not misstatements(experience, estimates=estimates, selected={"high": 1})
