"""An estimate's steps from the latest value to its reserve, so that the factors above can be followed to it."""

from reserveflow.report.exhibits import Row, sum_of
from reserveflow.report.formats import Kind
from reserveflow.report.pages.projections import ADDED, AFTER, FORMULAS
from reserveflow.review.screens.blocks import Json, Screen, cell, from_the_end, grid, label, row
from reserveflow.tables.loss import LOSS_PROJECTIONS, LOSS_RESERVES

RATIOS: dict[str, Kind] = {"to_ultimate": "factor", "exposure_share": "percent"}
PART_PERIOD = " Only accidents up to the valuation date are reserved, so the latest origin is cut to the share passed."


def projection(screen: Screen, name: str) -> list[Json]:
    reserves = {each["origin"]: each for each in screen.segment.rows(LOSS_RESERVES, estimate=name)}
    steps = {each["origin"]: each for each in screen.segment.rows(LOSS_PROJECTIONS, estimate=name)}
    if not steps:
        return []
    # The prior years have a reserve, and no projection.
    found = [{**own, **steps.get(origin, {"latest": None})} for origin, own in reserves.items()]
    formula, in_part = (
        next(iter(steps.values()))["formula"],
        any(each["exposure_share"] != 1 for each in steps.values()),
    )
    columns = {"latest": "Latest", "to_ultimate": "To ultimate", "exposure_share": "Share passed" * in_part}
    columns |= {"expected": "Expected ultimate", **ADDED, "projected": "Projected", **AFTER}
    columns = {key: title for key, title in columns.items() if title and any(each.get(key) for each in found)}
    columns |= {"ultimate": "Ultimate"} if columns.keys() & AFTER.keys() or len(found) > len(steps) else {}
    columns |= {"paid": "Less paid"} if any(each["paid"] is not None for each in found) else {}
    columns |= {"reserve": "Reserve"}

    def cells(own: Row) -> list[Json]:
        return [screen.figure(own.get(key), RATIOS.get(key, "amount")) for key in columns]

    lines = [row([label(screen.style.origin(each["origin"])), *cells(each)]) for each in found]
    total = {key: sum_of(found, key) for key in columns if key not in RATIOS}
    lines.append(row([label("Total"), *cells(total)], "total pinned"))
    head, how = [label("Origin"), *map(cell, columns.values())], f"{FORMULAS[formula]}.{PART_PERIOD * in_part}"
    return [
        from_the_end(grid("projection", "From the latest value to the reserve", head, lines, screen.unit(name), how))
    ]
