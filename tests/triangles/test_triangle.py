from datetime import date

import numpy as np
import pytest

from reserveflow.triangles.triangle import Triangle


def test_a_zero_an_unknown_cell_and_a_future_cell_differ():
    triangle = Triangle.from_rows([[0, np.nan, 5], [1, 2], [3]], 2020)
    assert triangle.as_of == date(2022, 12, 31)
    assert triangle.known.tolist() == [[True, False, True], [True, True, False], [True, False, False]]
    assert triangle.future.tolist() == [[False, False, False], [False, False, True], [False, True, True]]
    assert triangle.latest.tolist() == [5, 2, 3]


def test_a_frame_reads_back_equal():
    triangle = Triangle.from_rows([[1, 2], [4]], date(2020, 7, 1), cumulative=False, origin_months=3)
    again = Triangle.from_frame(triangle.to_frame(), date(2020, 12, 31), 3)
    assert (again.origins, again.ages) == ((date(2020, 7, 1), date(2020, 10, 1)), (3, 6))
    np.testing.assert_array_equal(again.values, [[1, 3], [4, np.nan]])


def test_a_value_from_the_future_is_refused():
    with pytest.raises(ValueError, match="known at 2020-12-31"):
        Triangle((date(2020, 1, 1),), (12, 24), np.array([[1.0, 2.0]]), date(2020, 12, 31))
