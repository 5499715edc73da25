"""Events, as the general checks need them: taken off the reserves, and set beside the work study."""

from collections.abc import Iterator
from datetime import timedelta

import pandas as pd

from reserveflow.events.finding import FEWEST_CLAIMS
from reserveflow.findings import Finding
from reserveflow.wording import listed

BUSY_DAYS = 90  # for which a catastrophe's claims crowd the department


def without_events(reserves: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """The selected rows of `loss_reserves` for the other claims alone. A storm's year is like no other."""
    sums = events.groupby(["segment", "origin"]).sum(numeric_only=True)
    own = sums.reindex(pd.MultiIndex.from_frame(reserves[["segment", "origin"]]), fill_value=0.0).set_index(
        reserves.index
    )
    is_dcc = reserves["estimate"] == "selected_dcc"
    paid, case, reserve = (own[name].mask(is_dcc, own[f"dcc_{name}"]) for name in ("paid", "case", "reserve"))
    taken = {"paid": paid, "latest": paid, "case_reserve": case, "reserve": reserve, "ultimate": paid + reserve}
    return reserves.assign(**{name: reserves[name] - amount for name, amount in taken.items()})


def study_in_storm(events: pd.DataFrame, study: pd.DataFrame) -> Iterator[Finding]:
    """Spalla (2001) advises against timing a department while a catastrophe crowds it."""
    start, end = study[["start", "end"]].iloc[0]
    if pd.isna(start) or pd.isna(end):
        return
    during = events[
        (events["claims"] >= FEWEST_CLAIMS)
        & (events["first_accident"] <= end)
        & (events["last_accident"] >= start - timedelta(BUSY_DAYS))
    ]
    if len(during):
        message = (
            f"The work study of {start} to {end} falls in the months of event {listed(during['event'])}, so its "
            "standards may not be usual. Study other months, with [study] start and end."
        )
        yield Finding("warning", "standards", "study_during_event", message)
