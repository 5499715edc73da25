"""What the ledger shows of the days that an early close lacks, in the periods before."""

from collections.abc import Mapping

import pandas as pd

from reserveflow.early_close import from_ledger
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.movements import KEYS, amount_movements
from reserveflow.periods import month_end, month_of
from reserveflow.triangles.build import build_triangles


def ledger_gap(
    extracts: Extracts,
    movements: pd.DataFrame,
    cells: pd.DataFrame,
    exposure: pd.DataFrame | None,
    exposed_from: Mapping[str, int],
) -> pd.DataFrame:
    """What each of the claims' triangles is expected to move by. Counts are kept by month, so a part is pro rata."""
    calendar, cut = extracts.calendar, extracts.calendar.known_to
    late = movements.filter([*KEYS, "reported_count", "closed_count"])
    late[late.columns[len(KEYS) :]] *= 1 - cut.day / month_end(month_of(cut)).day
    if extracts.has("transactions") and cut != month_end(month_of(cut)):
        late = pd.concat([late, amount_movements(extracts, after_day=cut.day)])
    gaps = from_ledger.in_gaps(movements, late, calendar)
    gaps = gaps[gaps["month"] < month_of(cut)]  # the latest gap is the one to estimate
    return from_ledger.expected_in_gap(cells, build_triangles(gaps, calendar, exposed_from), exposure, calendar)
