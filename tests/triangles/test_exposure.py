from datetime import date

import numpy as np
import pandas as pd
import pytest

from reserveflow.findings import Finding
from reserveflow.periods import Calendar
from reserveflow.triangles.exposure import earned_exposure

SEPTEMBER = Calendar(date(2024, 9, 30))


def rows(premiums, months=12, first=date(2022, 1, 1)):
    origins = [(pd.Timestamp(first) + pd.DateOffset(months=months * k)).date() for k in range(len(premiums))]
    columns = {"origin": origins, "origin_months": months, "earned_premium": np.array(premiums, dtype=float)}
    return pd.DataFrame({"segment": "a", **columns, "exposures": np.nan, "expected_loss_ratio": 0.6})


@pytest.mark.parametrize(
    ("premiums", "stated", "earned", "warns"),
    [
        ([100, 100, 75], None, 75, False),
        ([100, 125, 117], None, 117, False),  # nine months of a book that grows by a quarter a year
        ([100, 100, 100], None, 75, True),
        ([100, 100, 100], "earned_to_date", 100, False),
        ([100, 100, 76], "full_period", 57, False),
        ([100, 100, 100, 100], None, 75, False),  # the extract runs past the date
    ],
)
def test_the_latest_year_is_earned_to_the_date(premiums, stated, earned, warns):
    table, said = earned_exposure(rows(premiums), SEPTEMBER, stated)
    assert table["earned_premium"].tolist() == pytest.approx([*premiums[:2], earned])
    assert table["expected_loss_ratio"].tolist() == pytest.approx([0.6] * 3)
    assert [isinstance(remark, Finding) for remark in said] == [warns]


def test_quarters_are_summed_and_cut():
    table, said = earned_exposure(rows([1, 2, 3, 4, 5, 6, 7, 8], 3, date(2023, 1, 1)), SEPTEMBER, None)
    assert table["earned_premium"].tolist() == pytest.approx([10, 18])
    assert table["exposures"].isna().all() and not said


def test_a_year_with_a_quarter_missing_has_no_premium():
    table, said = earned_exposure(rows([1] * 7, 3, date(2023, 1, 1)).drop(1), SEPTEMBER, None)
    assert table["origin"].tolist() == [date(2024, 1, 1)]
    assert [remark.rule for remark in said] == ["incomplete_premium"]
