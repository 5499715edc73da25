"""Runs the rules on the values of supplied triangles."""

import numpy as np

from reserveflow.ingest import limits
from reserveflow.ingest.shapes.triangle_cells import LEVELS
from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.facts.cells import layout, levels, measures
from reserveflow.quality.facts.cells.grid import SuppliedTriangle, grids
from reserveflow.quality.facts.cells.outliers import outliers, turned_age
from reserveflow.quality.facts.periods import expense_doubts, premium_by_origin, premium_doubts
from reserveflow.quality.scan import Scan

_RULES = (
    *("zero_diagonal", "zero_for_unknown", "slipped_cell", "outlying_cell", "period_out_of_scale", "odd_period"),
    *("shifted_row", "stray_future_cell", "future_origin", "stray_origin", "copied_origin", "total_as_segment"),
    *("units_differ", "signs_differ", "incurred_below_paid", "odd_measure"),
)


def cell_facts(scan: Scan) -> None:
    if not scan.is_whole("triangles", "segment", "measure", "origin", "age_months", "value"):
        return
    calendar, premium = scan.extracts.calendar, premium_by_origin(scan)
    cells = scan.extracts.frame(
        f"""select segment, basis, measure, month_of(origin) as origin, age_months, value, source_file, source_line,
            {"increment is not null" if scan.extracts.has("triangles", "increment") else "false"} as is_increment
        from uncut_triangles
        where value is not null and age_months between 1 and {limits.AGE_MONTHS} and origin >= coalesce(?, origin)
        order by all""",
        [calendar.first_origin],
    )
    known = cells["origin"] + cells["age_months"] - 1 <= calendar.month
    anomalies: list[Anomaly] = []
    for by_measure in () if known.all() else grids(cells, {}, calendar.origin_months):
        anomalies += [anomaly for grid in by_measure.values() for anomaly in layout.past_the_edge(grid, calendar.month)]
    segments = list(grids(cells[known], premium, calendar.origin_months))
    last_months = cells[known].assign(end=cells["origin"] + cells["age_months"] - 1).groupby("segment")["end"].max()
    behind = [
        anomaly
        for by_measure in segments
        for grid in by_measure.values()
        for anomaly in layout.origins_behind(grid, last_months[grid.segment])
    ]
    every = [grid for by_measure in segments for grid in by_measure.values() if grid.measure not in LEVELS]
    turned = {grid: found for grid in every if (found := [*turned_age(grid)])}
    anomalies += [anomaly for found in turned.values() for anomaly in found]
    explained = {*turned, *_misread(scan, [grid for grid in every if grid not in turned])}
    for grid in (grid for grid in every if grid not in explained):
        # A book that says that absent cells are zero has had its own word on an empty diagonal.
        dead = [] if ("triangles", "empty_diagonal") in scan.facts else [*levels.dead_diagonals(grid)]
        anomalies += [*layout.stray_origins(grid, calendar.month)] or dead or outliers(grid) or levels.late_start(grid)
    anomalies += [anomaly for by_measure in segments for anomaly in measures.between_measures(by_measure)]
    doubted = {anomaly.segment for anomaly in anomalies} | {grid.segment for grid in explained}
    for grid in every:
        if grid.paid and grid.segment not in doubted:
            anomalies += measures.latest_cells(grid.paid, grid)
    # One anomaly in a rough triangle must not hide a gross slip elsewhere in it.
    sure = {anomaly.segment for anomaly in anomalies if anomaly.rule not in ("outlying_cell", "odd_period")}
    places = {(anomaly.file, anomaly.line) for anomaly in anomalies}
    for grid in every:
        if grid.paid and grid.segment not in sure and not {grid, grid.paid} & explained:
            slips = measures.turned_or_rescaled(grid.paid, grid)
            anomalies += [anomaly for anomaly in slips if (anomaly.file, anomaly.line) not in places]
    scan.anomalies("triangles", _RULES, [*anomalies, *measures.copies(every)])
    scan.anomalies("triangles", ("origin_behind",), behind)
    scan.anomalies("triangles", ("stray_age", "missing_cell"), [hole for grid in every for hole in layout.holes(grid)])

    reserved = [
        each for each in segments if (grid := next(iter(each.values()))).basis == calendar.of(grid.segment).origin_basis
    ]
    losses = [loss for each in reserved if (loss := each.get("incurred") or each.get("paid"))]
    if premium:
        anomalies = [
            each for grid in losses for each in premium_doubts(grid.segment, grid.measure, grid.latest, grid.premium)
        ]
        doubted = {segment for table, segment in scan.doubted if table == "exposure"} | {d.segment for d in anomalies}
        anomalies += [
            anomaly for grid in losses if grid.segment not in doubted for anomaly in measures.odd_premium(grid)
        ]
        scan.anomalies("exposure", ("premium_units", "odd_loss_ratio"), anomalies)
    if (paid := [each["paid"] for each in reserved if "paid" in each]) and not scan.extracts.has("transactions"):
        moves = np.concatenate([np.diff(grid.values, axis=1, prepend=0.0).ravel() for grid in paid])
        expense_doubts(scan, np.concatenate([grid.months.ravel() for grid in paid]), np.nan_to_num(moves))


def _misread(scan: Scan, every: list[SuppliedTriangle]) -> list[SuppliedTriangle]:
    """Increments that were declared cumulative, or the reverse, give a reserve that looks right and is far out."""
    misread = []
    for rule, test, increments in (
        ("looks_incremental", levels.falling, False),
        ("looks_cumulative", levels.persisting, True),
    ):
        shares = [(grid, *test(grid)) for grid in every if grid.increments == increments]
        failed = [
            (grid, odd, count, words)
            for grid, odd, count, words in shares
            if odd / count > scan.tolerance("triangles", rule)
        ]
        anomalies = [grid.anomaly(rule, f"{odd} of {count} {words}") for grid, odd, count, words in failed]
        scan.anomalies(
            "triangles", (rule,), anomalies, value=max((odd / count for _, odd, count, _ in shares), default=0)
        )
        misread += [grid for grid, *_ in failed]
    return misread
