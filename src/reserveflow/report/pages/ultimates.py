"""The prior run's ultimates against today's, and actual against expected, both by origin."""

from collections.abc import Sequence

from reserveflow.periods import month_of
from reserveflow.report.exhibits import Column, Exhibit, Heading, Row, Table, Text, sum_of, table_of
from reserveflow.report.formats import Style
from reserveflow.report.position import kind_name
from reserveflow.report.results import Results, grouped, summed
from reserveflow.tables.movement import (
    EMERGENCE,
    NET_ULTIMATE_CHANGES,
    ROLL_FORWARD,
    ULTIMATE_CHANGES,
    YEAR_TO_DATE_CHANGES,
)

HEADINGS = {
    "prior_ultimate": "Prior ultimate",
    "new_exposure": "New accidents",
    "change": "Change on earlier accidents",
    "ultimate": "Ultimate",
}
TO_DATE = {"new_exposure": "New accidents", "change": "Change"}


def ultimates_by_origin(results: Results, style: Style, segment: str | None = None) -> list[Exhibit]:
    exhibits: list[Exhibit] = []
    for basis, table in ("gross", ULTIMATE_CHANGES), ("net", NET_ULTIMATE_CHANGES):
        for kind, rows in grouped(results.rows(table, segment), "kind").items():
            to_date = results.rows(YEAR_TO_DATE_CHANGES, segment, basis=basis, kind=kind)
            title = f"{kind_name(kind)} ultimates, {basis}"
            exhibits.append(_changes(results, style, title, rows, to_date, folded=kind != "loss"))
    return [*exhibits, Text(_bridge(results, style, segment))] if exhibits else []


def _changes(
    results: Results, style: Style, title: str, rows: Sequence[Row], to_date: Sequence[Row], *, folded: bool
) -> Table:
    figures = {heading: summed(rows, "origin", name) for name, heading in HEADINGS.items()}
    if to_date and (since := to_date[0]["since"]) != results.about.prior_as_of:
        figures |= {f"{text} since {style.day(since)}": summed(to_date, "origin", n) for n, text in TO_DATE.items()}
    calendar, origins = results.about.calendar, sorted({origin for each in figures.values() for origin in each})
    year = calendar.period_start(calendar.month, 12)

    def line(label: str, own: Sequence[object]) -> list[object]:
        return [label, *(sum(each.get(origin, 0.0) for origin in own) for each in figures.values())]

    lines: list[list[object]] = []
    marks: dict[tuple[int, int], str] = {}
    for label, is_current in ("Prior years", False), ("Current year", True):
        if own := [origin for origin in origins if (month_of(origin) >= year) == is_current]:
            lines += [line(style.origin(origin), [origin]) for origin in own if len(own) > 1 or not is_current]
            marks |= {(len(lines), column): "strong" for column in range(len(figures) + 1)}
            lines.append(line(label, own))
    columns = [Column("Origin"), *(Column(heading, "amount") for heading in figures)]
    return Table(title, columns, lines, line("Total", origins), "A positive change is adverse.", (), marks, folded)


def _bridge(results: Results, style: Style, segment: str | None) -> str:
    here = sum_of(results.rows(ULTIMATE_CHANGES, segment, kind="loss"), "new_exposure") or 0.0
    rolled = sum_of(results.rows(ROLL_FORWARD, segment, kind="loss", step="new_exposure"), "amount") or 0.0
    if abs(here - rolled) < 0.5:
        return ""
    return (
        f"New accidents cost {style.money(here)} gross on today’s settings. The roll-forward has {style.money(rolled)} "
        "for them, on the prior run’s settings, and the difference in its steps for changed assumptions and selections."
    )


def emergence_by_origin(results: Results, segment: str | None = None) -> Table:
    lines: dict[object, dict[str, object]] = {}
    columns: dict[str, Heading] = {"origin": ("Origin", "origin")}
    for measure in ("paid", "incurred"):
        rows = results.rows(EMERGENCE, segment, measure=measure)
        expected, actual = summed(rows, "origin", "expected"), summed(rows, "origin", "actual")
        titles = [f"{measure.capitalize()}, {part}" for part in ("expected", "actual", "difference")]
        columns |= {title: (title, "amount") for title in titles if rows}
        for origin in expected:
            figures = expected[origin], actual[origin], actual[origin] - expected[origin]
            lines.setdefault(origin, {"origin": origin}).update(zip(titles, figures, strict=True))
    ordered = sorted(lines.values(), key=lambda row: str(row["origin"]))
    return table_of("Gross losses by origin, actual against expected", ordered, columns, total=list(columns)[1:])
