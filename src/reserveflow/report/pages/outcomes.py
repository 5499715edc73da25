"""Exhibits that the company, loss and ULAE pages share: a distribution, and payments by period."""

from collections.abc import Mapping, Sequence
from datetime import date

from reserveflow.periods import month_end, month_of
from reserveflow.report.exhibits import Chart, Column, Exhibit, Row, Series, Table
from reserveflow.report.formats import MONTHS, ordinal, words

SHOWN_LEVELS = (5, 25, 50, 75, 90, 95, 99, 99.5)
YEARS_SHOWN = 10
NEGLIGIBLE = 1e-5  # of all payments; last years with less than this are added to the one before


def distribution(title: str, levels: Mapping[float, float], reserve: float) -> Chart:
    series = [
        Series("Outcomes", list(levels.values()), [level / 100 for level in levels]),
        Series("Selected reserve", [reserve, reserve], [0, 1], "dashed"),
    ]
    return Chart(title, series, "Outcome", "Chance of this or less", "amount", "percent")


def uncertainty_chart(subject: str, rows: Sequence[Row]) -> Chart:
    series = Series("", [words(row["source"]) for row in rows], [row["std_error"] for row in rows], "bars")
    note = "Their squares add up to the square of the standard error."
    return Chart(f"Sources of {subject} uncertainty", [series], y_title="Standard error", note=note, horizontal=True)


def percentile_table(title: str, first: str, rows: Sequence[tuple[str, float, Mapping[float, float]]]) -> Table:
    return Table(
        title,
        [Column(first), Column("Reserve", "amount"), *(Column(ordinal(level), "amount") for level in SHOWN_LEVELS)],
        [[name, reserve, *map(levels.get, SHOWN_LEVELS)] for name, reserve, levels in rows if levels],
    )


def by_year(rows: Sequence[Row], as_of: date, column: str = "payment") -> dict[int, float]:
    """Sums by year after the valuation date, the first being 1, with all years past `YEARS_SHOWN` in one."""
    sums: dict[int, float] = {}
    for row in rows:
        year = min(YEARS_SHOWN + 1, (month_of(row["period_end"]) - month_of(as_of) + 11) // 12)
        sums[year] = sums.get(year, 0.0) + row[column]
    return sums


def year_axis(as_of: date) -> str:
    return "Year" if as_of.month == 12 else f"Year to {MONTHS[as_of.month - 1]}"


def year_label(year: int, as_of: date) -> str:
    return "Later" if year > YEARS_SHOWN else str(month_end(month_of(as_of) + 12 * year).year)


def payments(flows: Mapping[str, Sequence[Row]], as_of: date) -> list[Exhibit]:
    """Future payments of each name in `flows`, by year to the anniversaries of the valuation date."""
    year_end = year_axis(as_of)
    sums = {name: by_year(rows, as_of) for name, rows in flows.items() if rows}
    least = NEGLIGIBLE * sum(abs(amount) for found in sums.values() for amount in found.values())
    last = max((year for found in sums.values() for year in found if abs(found[year]) > least), default=0)
    years = range(1, last + 1)
    labels = [year_label(year, as_of) for year in years]
    columns = {
        name: [sum(amount for at, amount in found.items() if min(at, last) == year) for year in years]
        for name, found in sums.items()
    }
    series = [Series(name, labels, amounts, "bars") for name, amounts in columns.items()]
    if len(columns) > 1:
        columns["Total"] = [sum(amounts) for amounts in zip(*columns.values(), strict=True)]
    table = Table(
        "Future payments",
        [Column(year_end), *(Column(name, "amount") for name in columns)],
        list(zip(labels, *columns.values(), strict=True)),
        ["Total", *map(sum, columns.values())],
    )
    chart = Chart("Future payments by year", series, year_end, "Payments", stacked=True)
    return [chart, table]
