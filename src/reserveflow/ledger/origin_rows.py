"""The small tables that the triangles' stages take straight from the extracts."""

import pandas as pd

from reserveflow.ingest.extracts import Extracts
from reserveflow.triangles.build import COLUMNS


def supplied_cells(extracts: Extracts) -> pd.DataFrame:
    """The cumulative cells that are known at `as_of`, from `first_origin` on."""
    query = f"""select {", ".join(COLUMNS)} from triangles
        where value is not null and origin >= coalesce(?, origin) order by all"""
    return extracts.frame(query, [extracts.calendar.first_origin])


def segments_with_supplied_losses(extracts: Extracts) -> set[str]:
    query = "select distinct segment from triangles where measure in ('paid', 'incurred')"
    return set(extracts.frame(query)["segment"]) if extracts.has("triangles") else set()


def uncut_cells(extracts: Extracts) -> pd.DataFrame:
    return extracts.frame(f"select {', '.join(COLUMNS)} from uncut_triangles where value is not null order by all")


def uncumulated_increments(extracts: Extracts) -> pd.DataFrame:
    """The supplied increments of each triangle that cannot be cumulated, because early ones are missing."""
    if not extracts.has("triangles", "increment"):
        return pd.DataFrame()
    query = """
        select segment, basis, measure, origin, age_months, increment as value from triangles
        where origin >= coalesce(?, origin) and increment is not null
        qualify bool_or(triangles.value is null) over (partition by segment, basis, measure) order by all
    """
    return extracts.frame(query, [extracts.calendar.first_origin])


def claims_by_month(extracts: Extracts) -> pd.DataFrame:
    """By segment and the month that decides their origin, from `first_origin` on."""
    query = """select segment, month_of(origin_date) as month, count(*) as claims from claims
        where origin_date >= coalesce(?, origin_date) group by all order by all"""
    return extracts.frame(query, [extracts.calendar.first_origin])
