from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from reserveflow import Experience
from reserveflow.loss.reserving import reserve_segment
from reserveflow.loss.selection.judgment_log import judgments
from reserveflow.loss.settings import LossSettings
from reserveflow.loss.tables import loss_tables
from reserveflow.triangles.triangle import Triangle
from support.tables import as_frames
from support.triangles import premiums, rules

PAID = Triangle.from_rows([[40, 80, 100], [60, 120], [30]], 2020)
BOOK = Experience({"paid": PAID}, premiums(PAID, 200), segment="motor")
WITH_DCC = replace(BOOK, triangles={"paid": PAID, "dcc_paid": PAID.with_values(PAID.values / 10)})
LADDER = {"method": "chain_ladder", "tail": 1}  # reserves 0, 30, 45
RATIO = {"method": "expected_loss_ratio", "loss_ratio": 0.8}  # reserves 60, 40, 130
BROKEN = {"method": "chain_ladder", "measure": "incurred"}
DCC = {"method": "chain_ladder", "measure": "dcc_paid"}


def reserve(experience=BOOK, **settings):
    return reserve_segment(experience, LossSettings(**{"estimates": {"ladder": LADDER, "ratio": RATIO}, **settings}))


def errors(reserves):
    return [remark.message for remark in reserves.remarks if getattr(remark, "severity", "") == "error"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [30, 35, 87.5]),
        ({"selected": {"ladder": 0.75, "ratio": 0.25}}, [15, 32.5, 66.25]),
        ({"selected": {"ladder": 3, "ratio": 1}}, [15, 32.5, 66.25]),
        ({"selected": {"ladder": 1}, "origins": {"2022": {"selected": {"ratio": 1}}}}, [0, 30, 130]),
        ({"origins": {"2021": {"ultimate": 200}, "..2021": {"selected": {"ladder": 1}}}}, [0, 80, 87.5]),
    ],
)
def test_weights_by_estimate_and_origin(settings, expected):
    selected = reserve(**settings).estimates["selected"]
    assert selected.reserve == pytest.approx(expected)
    assert selected.payments.sum(axis=1) == pytest.approx(expected)
    assert selected.latest.tolist() == [100, 120, 30]


def test_equal_weights_pass_over_a_failed_estimate_and_say_so():
    reserves = reserve(estimates={"ladder": LADDER, "broken": BROKEN})
    assert reserves.estimates["selected"].total == pytest.approx(75)
    assert "reweighted" in rules(reserves.estimates["selected"])
    assert errors(reserves) == []


@pytest.mark.parametrize(
    "weights", [{"selected": {"ladder": 1, "broken": 1}}, {"origins": {"2022": {"selected": {"broken": 1}}}}]
)
def test_chosen_weights_on_a_failed_estimate_block_the_selection(weights):
    reserves = reserve(estimates={"ladder": LADDER, "broken": BROKEN}, **weights)
    assert list(reserves.estimates) == ["ladder"]
    assert "motor has no selected loss reserve: it gives a weight to 'broken'" in errors(reserves)[0]


def test_a_failed_estimate_with_no_weight_is_harmless():
    reserves = reserve(estimates={"ladder": LADDER, "broken": BROKEN}, selected={"ladder": 1, "broken": 0})
    assert reserves.estimates["selected"].total == pytest.approx(75)


def test_with_nothing_fitted_only_ultimates_by_hand_give_a_reserve():
    assert "no estimate could be fitted" in errors(reserve(estimates={"broken": BROKEN}))[0]
    picked = {str(year): {"ultimate": 150} for year in (2020, 2021, 2022)}
    assert reserve(estimates={"broken": BROKEN}, origins=picked).estimates["selected"].total == pytest.approx(200)


def test_one_ultimate_cannot_serve_two_origins():
    assert "give each its own" in errors(reserve(origins={"2021..": {"ultimate": 5}}))[0]


def test_findings_on_the_selection():
    assert "negative_reserve" in rules(reserve(origins={"2021": {"ultimate": 5}}).estimates["selected"])


def test_the_default_components_can_be_weighted_without_naming_estimates():
    default = reserve(estimates={})
    name = next(iter(default.weights["selected"].weights))
    assert reserve(estimates={}, selected={name: 1}).estimates["selected"].total == pytest.approx(
        default.estimates[name].total
    )
    assert f"did you mean {name!r}" in errors(reserve(estimates={}, selected={f"{name}s": 1}))[0]


def test_dcc_is_reserved_apart_whether_or_not_it_is_named():
    named = reserve(WITH_DCC, estimates={"ladder": LADDER, "defense": DCC}).estimates
    assert (named["selected"].total, named["selected_dcc"].total) == pytest.approx((75, 7.5))
    assert named["selected_dcc"].latest.tolist() == [10, 12, 3]
    unnamed = reserve(WITH_DCC, estimates={"ladder": LADDER}).estimates
    assert unnamed["selected"].total == pytest.approx(75)
    assert unnamed["selected_dcc"].total > 0


def test_dcc_that_cannot_be_reserved_is_a_finding():
    reserves = reserve(estimates={"ladder": LADDER, "defense": DCC})
    assert (rules(reserves), errors(reserves)) == (["no_selection"], [])
    assert "selected_dcc" not in reserves.estimates


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"selected": {"ladders": 1}}, "did you mean 'ladder'"),
        ({"selected": {"ladder": 0}}, "above zero"),
        ({"selected": {"ladder": 2, "ratio": -1}}, "greater than or equal to 0"),
        ({"estimates": {"ladder": LADDER, "dcc": DCC}, "selected": {"dcc": 1}}, "separate reserves"),
        ({"estimates": {"selected": LADDER}}, "another name"),
        ({"estimates": {"a": {"method": "mak"}}}, "did you mean 'mack'"),
        ({"estimates": {"a": {}}}, "a table with a `method`"),
        ({"origins": {"2020": {}}}, "either"),
        ({"seasonality": [1, 2]}, "4 calendar quarters"),
    ],
)
def test_wrong_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        reserve(**settings)


def test_resolved_settings_hold_every_option_and_load_again():
    settings = LossSettings(
        estimates={"a": {"method": "mack", "tail": 1.1, "factors": {"12-24": 2}}, "b": {"method": "glm"}}
    )
    dumped = settings.model_dump(mode="json")
    assert dumped["estimates"]["a"]["last_sigma"] == "mack"
    assert LossSettings(**dumped).model_dump(mode="json") == dumped


def test_the_tables_rebuild_the_selection_and_hold_every_reason():
    ladder = {
        "method": "chain_ladder",
        "reason": "r1",
        "exclude": [{"origin": 2020, "ages": "12-24", "reason": "r2"}],
        "factors": {"24-36": {"factor": 1.3, "reason": "r3"}},
        "tail": {"factor": 1.1, "reason": "r4"},
        "benchmark": {"developed": {12: 0.5, 36: 1}, "weight": 0.5, "reason": "r5"},
    }
    origins = {"2020": {"ultimate": 111, "reason": "r7"}, "2022": {"selected": {"ratio": 1}, "reason": "r8"}}
    settings = LossSettings(estimates={"ladder": ladder, "ratio": RATIO}, reason="r6", origins=origins)
    tables = as_frames(loss_tables(BOOK, reserve_segment(BOOK, settings), settings))
    assert sorted(filter(None, judgments(settings, BOOK.shape.as_of)["reason"])) == [f"r{k}" for k in range(1, 9)]

    rows = tables["loss_weights"].merge(tables["loss_reserves"], how="left", on=["estimate", "origin"])
    rebuilt = (rows["weight"] * rows["ultimate"].fillna(rows["picked_ultimate"])).groupby(rows["origin"]).sum()
    assert rebuilt.to_numpy() == pytest.approx(tables["loss_reserves"].query("estimate == 'selected'")["ultimate"])
    flows = tables["cash_flows"].groupby("estimate", sort=False)["payment"].sum()
    assert np.allclose(flows, tables["totals"]["reserve"])
