"""The latest diagonal is sane beside those before it."""

from collections.abc import Iterator

import numpy as np

from reserveflow.findings import Finding, misstatement
from reserveflow.judge.segment import SegmentResult
from reserveflow.triangles.triangle import Floats, Triangle

EARLIER = 4  # diagonals to compare with
FAR = 4.0  # times what is expected
ROUGH = 0.4  # the cells' mean error, as a share of their amounts, above which any diagonal can be chance
SCATTERS = 3.0  # times the furthest that an earlier diagonal has been, in logarithms


def odd_diagonal(segment: SegmentResult) -> Iterator[Finding]:
    """The period's payments, and the case reserves at its end, each against what the earlier diagonals imply."""
    paid, incurred = segment.triangles.get("paid"), segment.triangles.get("incurred")
    if paid is None or not (paid.latest[:-1] > 0).all():
        return  # a line that has closed, or has whole origins of no payments, can stop dead
    reserve = segment.selected["loss"]["reserve"].sum()
    if odd := _surprise(paid, paid.increments, np.roll(paid.values, 1, axis=1)):
        actual, expected = odd
        message = (
            f"On the latest diagonal, the earlier origins paid {actual:,.0f}, where the diagonals before it imply "
            f"about {expected:,.0f}. Check that the extract runs to the valuation date, in the same units throughout."
        )
        yield misstatement("odd_latest_diagonal", message, segment=segment.name, at_stake=actual - expected)
    elif incurred and (incurred.origins, incurred.ages) == (paid.origins, paid.ages):
        case = incurred.values - paid.values
        if odd := _surprise(paid, case, np.roll(case, 1, axis=1)):
            actual, expected = odd
            message = (
                f"On the latest diagonal, the earlier origins have case reserves of {actual:,.0f}, where the diagonals "
                f"before it imply about {expected:,.0f}; the selected reserve is {reserve:,.0f}. Check that the latest "
                "case reserves are whole, and in the same units as the earlier ones."
            )
            yield misstatement("odd_latest_diagonal", message, segment=segment.name, at_stake=actual - expected)


def _surprise(shape: Triangle, amounts: Floats, base: Floats) -> tuple[float, float] | None:
    """The latest diagonal's actual and expected amounts, if they are far apart and most of its origins agree.

    Each cell is expected to bear the same ratio to its `base` as the earlier cells of its age do.
    """
    back = (shape.current_ages[:, None] - np.array(shape.ages)) / shape.origin_months
    usable = np.isfinite(amounts) & (base > 0) & (np.arange(len(shape.ages)) > 0)
    history = usable & (back > 0)
    totals = np.where(history, base, 0).sum(axis=0)
    usable &= totals > 0
    expected = base * np.where(history, amounts, 0).sum(axis=0) / np.where(totals > 0, totals, 1)
    diagonals = [usable & (back == each) for each in range(EARLIER + 1)]
    latest, *earlier = [(amounts[cells].sum(), expected[cells].sum()) for cells in diagonals if cells.any()] or [(0, 0)]
    if diagonals[0].sum() < 3 or len(earlier) < 2 or min(latest[1], *np.ravel(earlier)) <= 0:
        return None
    history &= usable
    if abs(amounts - expected)[history].sum() > ROUGH * expected[history].sum():
        return None
    far = max(FAR, np.exp(SCATTERS * max(abs(np.log(actual / usual)) for actual, usual in earlier)))
    cells = diagonals[0] & (expected > 0)
    # One large claim moves one origin. A slip in the extract moves them all.
    ratios = [latest[0] / latest[1], np.median(amounts[cells] / expected[cells])]
    return latest if min(ratios) > far or max(ratios) < 1 / far else None
