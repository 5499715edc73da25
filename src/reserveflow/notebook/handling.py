"""What the ULAE methods take, from what a notebook has."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd

from reserveflow.errors import BookError, CannotFit
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.experience import Experience
from reserveflow.options import unknown
from reserveflow.periods import GRAIN_MONTHS, Calendar, month_of
from reserveflow.standards.bands import Standards
from reserveflow.tables.data import NOTES
from reserveflow.triangles.triangle import Triangle
from reserveflow.ulae.experience import Losses, UlaeData
from reserveflow.ulae.from_tables import AMOUNTS, COUNTS, by_month
from reserveflow.ulae.settings import UlaeSettings

FRAMES = ("claims", "transactions", "loss_runs", "triangles", "expenses", "ibnr_counts", "mortality")
KEYS = ("as_of", "year_end_month", "origin_grain", "first_origin", "quality")
KEYS_OF_BASIS = ("origin_basis", "policy_months", "policy_starts")


def ulae_data(
    experience: Experience | None = None,
    losses: Estimate | Sequence[float] | None = None,
    *,
    paid_ulae: Mapping[int, float] | None = None,
    standards: Standards | None = None,
    inflation: float | None = None,
    by_report: Mapping[str, Triangle] | None = None,
    basis: Literal["all", "reported"] = "all",
    segment: str | None = None,
    **given: Any,
) -> UlaeData:
    """One segment's data for `standard_cost`, `johnson`, `classical`, `kittel`, `mango_allen` and `conger_nolibos`.

    `losses` is a loss method's result, or each origin's ultimate. `paid_ulae` is by calendar year. `by_report` holds
    count triangles by report period. Any other keyword is an input table as a data frame, or a key of `book.toml`.
    """
    if strangers := [key for key in given if key not in (*FRAMES, *KEYS, *KEYS_OF_BASIS)]:
        known = (*FRAMES, *KEYS, *KEYS_OF_BASIS, *(ulae_data.__kwdefaults__ or ()))
        raise BookError("; ".join(unknown("keyword", key, known) for key in strangers))
    if experience is not None and not isinstance(experience, Experience):
        raise BookError('Say what each triangle holds: Experience({"paid": paid, "incurred": incurred}).')
    if standards is not None and not isinstance(standards, Standards):
        raise BookError("standards must be one segment's: study[segment], or Standards.of(costs, cost_date).")
    settings = UlaeSettings(inflation=inflation, basis=basis)
    tables = {name: given[name] for name in FRAMES if given.get(name) is not None}
    if paid_ulae is not None and "expenses" in tables:
        raise BookError("Give paid_ulae or expenses, not both.")

    own = {
        name: each for name, each in (experience.triangles if experience else {}).items() if name in AMOUNTS + COUNTS
    }
    for measure in by_report or ():
        if measure not in COUNTS:
            raise BookError(f"by_report: {unknown('measure', measure, COUNTS)}")
    shapes = [*own.values(), *(by_report or {}).values()]
    keys = _dates_of(shapes) | {key: value for key, value in given.items() if key not in FRAMES}
    if keys.get("as_of") is None:
        raise BookError("Give as_of, the valuation date, since there is no triangle to take it from.")
    if tables or any(key in given for key in (*KEYS, *KEYS_OF_BASIS)):
        data = _as_a_book_would(tables, keys, standards, segment)
    else:
        data = UlaeData(Calendar(keys["as_of"], keys["year_end_month"], GRAIN_MONTHS[keys["origin_grain"]]))

    calendar = data.calendar
    for each in shapes:
        starts_a_period = calendar.origin_of(each.origins[0]) == each.origins[0]
        if (each.as_of, each.origin_months) != (calendar.as_of, calendar.origin_months) or not starts_a_period:
            raise BookError(f"A triangle at {each.as_of} differs from the rest in its valuation date or its periods.")
    triangles = {
        (calendar.origin_basis, name): replace(each, origin_months=calendar.period) for name, each in own.items()
    }
    triangles |= {("report", name): each for name, each in (by_report or {}).items()}
    data = replace(
        data,
        standards=standards,
        inflation=settings.inflation,
        basis=settings.basis,
        triangles={**data.triangles, **triangles},
        monthly={name: each for name, each in data.monthly.items() if name not in own},
        expenses=data.expenses if paid_ulae is None else _by_year(paid_ulae),
    )
    return data if losses is None else replace(data, losses=_losses(losses, data, experience))


def _dates_of(triangles: Sequence[Triangle]) -> dict[str, Any]:
    if not triangles:
        return {}
    first = triangles[0]
    grains = {months: name for name, months in GRAIN_MONTHS.items()}
    if first.origin_months not in grains:
        raise BookError(f"Origin periods must be of 1, 3, 6 or 12 months, not {first.origin_months}.")
    year_end = month_of(first.origins[0]) % first.origin_months or 12
    return {"as_of": first.as_of, "origin_grain": grains[first.origin_months], "year_end_month": year_end}


def _by_year(paid_ulae: Mapping[int, float]) -> pd.DataFrame:
    paid = dict(paid_ulae.items())
    if not all(isinstance(year, int) and 1900 <= year <= 2200 and np.isfinite(paid[year]) for year in paid):
        raise BookError(
            "paid_ulae is an amount for each calendar year, like {2024: 130_000}. For others, use expenses."
        )
    periods = [date(year, 1, 1) for year in paid]
    return pd.DataFrame({"period": periods, "period_months": 12, "paid_ulae": list(paid.values())})


def _as_a_book_would(
    tables: Mapping[str, Any], keys: Mapping[str, Any], standards: Standards | None, segment: str | None
) -> UlaeData:
    # Triangles alone need neither DuckDB nor Great Expectations.
    from reserveflow.flows.standards import measure_standards
    from reserveflow.flows.ulae import ulae_segments
    from reserveflow.notebook.frames import ONE_SEGMENT, book_of, heed, read_frames
    from reserveflow.tasks.ulae import segment_data, ulae_counts

    if not tables:
        return UlaeData(book_of(keys).calendar)
    with read_frames(tables, keys, segment) as read:
        run, calendar = read.run, read.book.calendar
        counts = run(ulae_counts, read.ingested, read.history, calendar)
        study = measure_standards(run, read.book, read.ingested, read.history)
        heed([study])
        for note in study.table(NOTES).query("topic == 'expenses'")["message"] if study.has(NOTES) else ():
            warnings.warn(note, stacklevel=3)
        segments = ulae_segments(read.history, study, counts) or [segment or ONE_SEGMENT]
        if segment not in segments and (segment or len(segments) > 1):
            raise BookError(f"Give segment, one of: {', '.join(segments)}.")
        return segment_data(segment or segments[0], counts, read.history, study, None, calendar)


def _losses(losses: Estimate | Sequence[float], data: UlaeData, experience: Experience | None) -> Losses:
    paid, incurred = (data.triangles.get((data.calendar.origin_basis, measure)) for measure in AMOUNTS)
    if paid is None or np.isnan(paid.latest).any():
        raise CannotFit("losses needs every origin's paid losses beside it, in `experience` or in `transactions`.")
    ultimate = losses.ultimate if isinstance(losses, Estimate) else np.asarray(losses, dtype=float)
    if ultimate.shape != paid.latest.shape or not np.isfinite(ultimate).all():
        raise BookError(f"losses needs one ultimate for each of the {len(paid.origins)} origins.")
    case = None if incurred is None or incurred.origins != paid.origins else incurred.latest - paid.latest
    expected = None
    if experience and experience.origins == paid.origins:
        expected = experience.by_origin("earned_premium") * experience.by_origin("expected_loss_ratio")
    known = Losses(
        paid.origins, paid.latest, ultimate, None if case is None or np.isnan(case).any() else case, expected
    )
    if not isinstance(losses, Estimate):
        return known
    if losses.origins != paid.origins or (losses.measure == "paid" and not np.allclose(losses.latest, paid.latest)):
        raise BookError("losses was estimated from other triangles than these.")
    payments = by_month(losses.cash_flows().reset_index(), data.calendar) if losses.period_ends else None
    return replace(known, payments=payments, std_error=losses.total_std_error)
