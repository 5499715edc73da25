"""Each segment's claims followed through time, for the default and for a reserve on each open one."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from reserveflow.loss.claims.detail import claim_detail
from reserveflow.loss.claims.steps import EVERY_STEP, Entries, Followed, follow
from reserveflow.periods import Calendar


def segment_histories(
    claims: pd.DataFrame,
    entries: pd.DataFrame,
    runs: Mapping[str, set[int]],
    supplied: Collection[str],
    calendar: Calendar,
) -> Iterator[dict[str, Any]]:
    """A row of arrays a segment. `runs` has the months of its loss runs; those `supplied` have their own triangles."""
    step, now = calendar.origin_months, calendar.month
    for segment, own, changes in _by_segment(claims, entries):
        periods, years = (_known(runs.get(segment), own["report_month"].min(), calendar, each) for each in (step, 12))
        months = own["origin_month"] - calendar.period_start(now)
        steps, origin_ago = follow(changes), -(months // step)
        detail = claim_detail(steps, origin_ago, months % step, own["weight"] > 0, periods)
        steps = steps if step == 12 else follow(changes, 12 // step)
        ages = now - own["report_month"], now - own["accident_month"], origin_ago
        followed = Followed(steps, *ages, own["weight"], years)
        about = {"segment": segment, "in_triangles": segment not in supplied}
        about["open_ids"] = own["claim_id"][steps.claim[followed.open_now]]
        yield about | detail.to_row() | followed.to_row()


def _by_segment(claims: pd.DataFrame, entries: pd.DataFrame) -> Iterator[tuple[str, dict[str, np.ndarray], Entries]]:
    facts, changes = ({name: rows[name].to_numpy() for name in rows if name != "segment"} for rows in (claims, entries))
    numbers = changes.pop("number")
    order = np.argsort(numbers, kind="stable")
    numbers = numbers[order]
    for segment, rows in claims.groupby("segment", sort=False).indices.items():
        first, stop = rows[0], rows[-1] + 1
        own = slice(*np.searchsorted(numbers, [first, stop]))
        found = Entries(numbers[own] - first, **{name: values[order[own]] for name, values in changes.items()})
        yield str(segment), {name: values[first:stop] for name, values in facts.items()}, found


def _known(runs: set[int] | None, first_report: int, calendar: Calendar, months: int) -> int:
    """How many steps of so many months, back from the valuation date, have amounts at both ends."""
    starts = range(calendar.month - months, first_report - 1, -months)
    return next((at for at, start in enumerate(starts) if runs is not None and start not in runs), EVERY_STEP)
