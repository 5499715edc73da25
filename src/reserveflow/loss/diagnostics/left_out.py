"""What a segment's reserve omits, or holds though it has been paid, because of what its triangles lack."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from reserveflow.findings import Note, misstatement
from reserveflow.loss.estimate import Estimate, Remark, assumed, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.from_tables import AMOUNTS
from reserveflow.loss.origins import origin_names
from reserveflow.loss.patterns.development import latest_ages
from reserveflow.loss.payments import payment_pattern
from reserveflow.loss.prior_years import prior_origin
from reserveflow.loss.settings import SELECTED, SELECTED_DCC
from reserveflow.periods import month_end, month_of, month_start
from reserveflow.stakes import NEXT_TO_NOTHING, part_of
from reserveflow.triangles.triangle import Triangle

CLOSED_AFTER = 36  # months without a new origin, after which a line is taken to have closed


def nothing_to_reserve(
    cells: pd.DataFrame | None, exposure: pd.DataFrame | None, basis: str, *, expected: bool
) -> Remark:
    """For a segment with no loss triangle. One is not `expected` in a book that reserves no losses at all."""
    message = f"There is no loss reserve, because the segment has no paid or incurred losses by {basis} period"
    if cells is not None and len(given := cells.loc[cells["measure"].isin(AMOUNTS), "basis"]):
        remedy = f'To reserve it by {given.min()} period, set origin_basis = "{given.min()}" in book.toml'
        caveat = ": that suits only claims-made cover, as it leaves out late claims" * (given.min() == "report")
        return misstatement("no_loss_triangle", f"{message}. {remedy}{caveat}.")
    premium = 0.0 if exposure is None else float(exposure["earned_premium"].clip(lower=0).sum())
    has_cells = cells is not None and cells["value"].any()
    if not (premium or has_cells) or not (expected or premium):
        return Note("skipped", "loss", f"{message}.")
    held = "other triangles" if has_cells else f"earned premium of {premium:,.0f}"
    message += f", though it has {held}. Supply its losses (0 if it has had none), or correct the segment's name."
    if not expected:
        return warning("no_loss_triangle", message)
    return misstatement("no_loss_triangle", message, at_stake=0.0 if has_cells else premium)


def left_out(experience: Experience, estimates: Mapping[str, Estimate], *, has_prior_years: bool) -> Iterator[Remark]:
    measures = {*experience.triangles, *experience.increments}
    if not measures & {"paid", "incurred"}:
        message = "There is DCC but no paid or incurred triangle, so there is no loss reserve. Supply one."
        yield misstatement("no_loss_triangle", message)
    elif "paid" not in measures and SELECTED in estimates:
        message = (
            "There is no paid triangle, so the reserve is only IBNR and leaves out the case reserves. Supply paid "
            "losses, or case reserves under the measure case_reserve."
        )
        yield misstatement("reserve_is_ibnr", message)
    if selected := estimates.get(SELECTED):
        yield from _missing_origins(experience, selected)
        if not has_prior_years:
            yield from _earlier_business(experience, selected)
    for selected in filter(None, map(estimates.get, (SELECTED, SELECTED_DCC))):
        if experience.has(selected.measure):
            yield from _paid_since(experience, selected)


def _missing_origins(experience: Experience, selected: Estimate) -> Iterator[Remark]:
    """Premium of zero shows that an origin had no business. So does a line's having closed years ago."""
    shape, premium = experience.shape, experience.earned_premium
    every = map(month_start, range(month_of(shape.origins[0]), month_of(shape.as_of) + 1, shape.origin_months))
    missing = [origin for origin in every if origin not in shape.origins and premium.get(origin) != 0]
    is_square = len(shape.ages) > 2 and (shape.latest_index == len(shape.ages) - 1).all()
    has_closed = is_square or shape.current_ages[-1] >= shape.origin_months + CLOSED_AFTER
    if has_closed and (later := [each for each in missing if each > shape.origins[-1] and each not in premium]):
        message = (
            f"The triangles have no value for {origin_names(later, shape)}, so the line is taken to have closed. "
            "If business was written then, supply the values."
        )
        yield warning("line_closed", message)
        missing = [origin for origin in missing if origin not in later]
    if not missing:
        return
    months, known = ([month_of(origin) for origin in each] for each in (missing, shape.origins))
    # A new origin carries more than any before it, by an amount that the data does not show.
    stake = (
        0.0
        if months[-1] > known[-1]
        else max(np.interp(months, known, np.abs(selected.reserve)).sum(), NEXT_TO_NOTHING)
    )
    message = (
        f"The triangles have no value for {origin_names(missing, shape)}, so the reserve holds nothing for accidents "
        "there. Supply the values, with 0 where there was no loss or no business."
    )
    yield misstatement("missing_origin", message, at_stake=stake, count=len(missing))


def _earlier_business(experience: Experience, selected: Estimate) -> Iterator[Remark]:
    """Premium shows older origins, and the oldest in the triangle shows that they would still have a reserve."""
    shape, premium = experience.shape, experience.earned_premium
    before, oldest = premium.get(prior_origin(shape), 0.0), premium.get(shape.origins[0], 0.0)
    left = selected.reserve[0] - selected.payments[0].cumsum()
    earlier = sorted((origin for origin in premium if origin < shape.origins[0]), reverse=True)
    if before > 0 and oldest > 0:
        stake = sum(premium[origin] / oldest * rest for origin, rest in zip(earlier, left, strict=False))
        if stake >= NEXT_TO_NOTHING:
            message = (
                f"There is premium for {origin_names(earlier[::-1], shape)}, before the triangles begin, and the "
                f"reserve leaves out about {stake:,.0f} for that business. Supply those origins, or one Prior row for "
                "them."
            )
            yield misstatement("missing_origin", message, at_stake=stake, count=len(earlier))


def _paid_since(experience: Experience, selected: Estimate) -> Iterator[Remark]:
    """The rule `origin_behind` judges single origins that lag. Here a whole triangle does, or ends at some age."""
    triangle, measure = experience.triangle(selected.measure), selected.measure
    ages, now = latest_ages(triangle), np.minimum(triangle.current_ages, experience.to_age_months or np.inf)
    is_current = (ages == triangle.current_ages).any()
    if not (stale := (ages < now) & (ages == triangle.ages[-1] if is_current else True)).any():
        return
    if (amount := _expected_between(triangle, selected, ages, np.where(stale, now, ages))) < NEXT_TO_NOTHING:
        yield assumed(f"The last {measure} amount given for {experience.name(stale)} stands for the amount to date.")
        return
    if is_current:
        seen, remedy = f"at {triangle.ages[-1]} months for {experience.name(stale)}", "Supply their later ages"
    else:
        last = month_end((month_of(triangle.as_of) - triangle.current_ages + ages).max())
        seen, remedy = f"at {last}, before {triangle.as_of}", "Supply the latest diagonal, or set as_of to its date"
    held = part_of(amount, selected.total, f"the projected reserve of {selected.total:,.0f}")
    message = f"The {measure} triangle ends {seen}, so {held} may have been paid since."
    yield misstatement("stale_value", f"{message} {remedy}.", at_stake=amount, count=int(stale.sum()))


def _expected_between(paid: Triangle, selected: Estimate, start: np.ndarray, end: np.ndarray) -> float:
    pattern = payment_pattern(paid, selected.ultimate)
    to_come = 1 - pattern.at(start) / paid.exposure_share
    passed = (pattern.at(end) - pattern.at(start)) / paid.exposure_share
    share = np.divide(passed, to_come, out=(end > start) * 1.0, where=to_come > 1e-9)
    return abs(float(selected.reserve @ share.clip(0, 1)))
