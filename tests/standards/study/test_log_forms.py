"""One simulated study in each form that a log may take, and the length of study that a pilot calls for."""

import shutil
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reserveflow.book.load import load_book
from reserveflow.simulate import Simulation
from support.raw_logs import with_users
from support.study import Studied

pytestmark = pytest.mark.slow
CELL = ["segment", "age_band"]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return Simulation(claims=6_000, seed=3).write_book(tmp_path_factory.mktemp("book"))


@pytest.fixture(scope="module")
def by_minutes(book):
    return Studied(book)["standards"].set_index(CELL)


def studied(book, folder, columns, *, available=True, change=lambda log, staff: (log, staff)):
    log, staff = change(*with_users(book))
    shutil.copytree(book, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("runs"))
    log[["claim_id", "activity", "started_at", *columns]].to_csv(folder / "activity.csv", index=False)
    staff.to_csv(folder / "staff.csv", index=False)
    inputs = load_book(book).given["inputs"] | {"staff": "staff.csv"}
    return Studied(folder, book={"inputs": {k: v for k, v in inputs.items() if available or k != "availability"}})


@pytest.mark.parametrize(
    ("columns", "available"),
    [(["office", "position", "ended_at"], True), (["user", "minutes"], True), (["user", "ended_at"], False)],
)
def test_every_form_gives_the_same_standards(book, by_minutes, tmp_path, columns, available):
    study = studied(book, tmp_path, columns, available=available)
    assert study["standards"].set_index(CELL)["selected"].to_dict() == approx(by_minutes["selected"].to_dict(), 0.005)


def test_time_stamps_alone_come_within_the_errors_that_they_state(book, by_minutes, tmp_path):
    study = studied(book, tmp_path, ["user"])
    table = study["standards"].set_index(CELL).query("source == 'measured'")
    assert ((table["selected"] - by_minutes["selected"]).abs().dropna() < 2 * table["std_error"]).all()
    assert "of its entries" in study.findings["durations_from_gaps"].message


def test_a_roster_of_more_people_than_are_paid_is_a_flaw(book, tmp_path):
    study = studied(
        book, tmp_path, ["user", "minutes"], available=False, change=lambda a, b: (a, b.drop(columns="fte"))
    )
    assert "part-time staff their fte" in study.findings["hours_above_paid"].message


@pytest.mark.long
def test_a_study_of_the_length_that_a_pilot_calls_for_is_that_precise(tmp_path):
    """The longer study measures its own error, from the spread of its claims."""
    book = Simulation(claims=20_000, seed=5, segments=1, study_length=12).write_book(tmp_path)
    shares = pd.read_csv(book / "availability.csv")[["office", "position"]].assign(recorded_share=0.65)
    shares.to_csv(book / "availability.csv", index=False)
    start = date(2023, 10, 1)
    pilot = Studied(book, end=date(2023, 10, 31))["study_length"].set_index("age_band")
    for band in "intake", "os1":
        weeks = int(pilot.loc[band, "weeks"])
        assert pilot.loc[band, "within"] > 0.05 and weeks > 5
        longer = Studied(book, end=start + timedelta(weeks=weeks))["study_length"].set_index("age_band")
        assert longer.loc[band, "within"] == approx(0.05, abs=0.01)
    two = Studied(book, end=date(2023, 10, 31), offices=["Dallas", "Hartford"])["study_length"].set_index("age_band")
    assert np.isnan(two.loc["os2", "weeks"])  # the cheapest and the dearest: no length makes them stand for the rest
    assert two.loc["os2", "offices"] == 5
