"""A triangle's Prior row, which stands for all the earlier origins, is kept apart from the cells of single origins."""

from pathlib import Path

from reserveflow.ingest.shapes.steps import Shaping

PRIOR_ROWS = "_prior_rows"


def give_origin(shaping: Shaping) -> None:
    """The row's ages, lags and dates are read as those of the period before its segment's first origin."""
    shaping.database.execute("""
        update shaped set origin = month_start(month_of(first) - months), origin_months = months
        from (
            select segment as own, min(origin) as first, arg_min(origin_months, origin) as months
            from shaped group by all
        ) where is_prior and segment = own""")


def set_aside(shaping: Shaping, path: Path) -> None:
    """Moves the Prior cells to a file beside `path`. A row that is not `dated` has ages or lags, and so no sure dates.

    A `basis` of null is the segment's own.
    """
    database, prior = shaping.database, "is_prior and origin is not null and age_months is not null"
    extracts = shaping.outcome.supplied.items()
    if database.execute(f"from shaped where {prior} and value is not null limit 1").fetchall():
        database.sql(
            f"""select segment::varchar as segment, measure::varchar as measure, origin, age_months, value,
                if(list_contains($with_basis::int[], source_entry), basis::varchar, null) as basis,
                list_contains($dated::int[], source_entry) as dated,
                {shaping.entries(cumulative=False) or "false"} as is_increment,
                source_file || ' line ' || source_line as place
            from shaped where {prior} and value is not null order by file_row_number""",
            params={
                "with_basis": [entry for entry, columns in extracts if "basis" in columns],
                "dated": [entry for entry, columns in extracts if "valuation" in columns],
            },
        ).to_parquet(str(path.with_stem(PRIOR_ROWS)))
    database.execute(f"delete from shaped where {prior}")
    database.execute("alter table shaped drop column is_prior")
