"""The reinsurance programme: its shape, how much of each layer is used, and the claim sizes behind its IBNR."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from math import inf

from reserveflow.report.exhibits import (
    Chart,
    Exhibit,
    Facts,
    Heading,
    Page,
    Row,
    Series,
    Table,
    amount_columns,
    section,
    table_of,
)
from reserveflow.report.formats import Style, method_name, words
from reserveflow.report.net.reserves import IN_FULL
from reserveflow.report.results import Results, grouped, values
from reserveflow.tables.claim_sizes import CLAIM_SIZE_FITS, CLAIM_SIZE_POINTS, LAYER_COSTS, UNSETTLED_CLAIMS
from reserveflow.tables.net import CEDED_RESERVES, LAYER_USE, TREATIES
from reserveflow.wording import listed

RETAINED, GAP = "Retained", "Not covered"
MOST_TOWERS = 16
CURVES = ("lognormal", "pareto", "shifted_pareto")


def programme_pages(results: Results, style: Style) -> list[Page]:
    treaties = results.rows(TREATIES)
    if not treaties:
        return []
    rows = [{**row, "kind": words(row["kind"]), "segments": row["segments"] or "All"} for row in treaties]
    columns: dict[str, Heading] = {"treaty": "Treaty", "rank": ("Rank", "count"), "kind": "Kind", "terms": "Terms"}
    columns |= {"segments": "Segments", "start": ("From", "date"), "end": ("Up to", "date")}
    note = "A treaty applies to what those of lower rank leave. Terms are at 100%, in the units of the inputs."
    methods = [(row["treaty"], f"{method_name(row['method'])}. {row['reason']}") for row in treaties]
    used = grouped(results.rows(LAYER_USE), "treaty")
    sizes = [each for segment in results.segments[:IN_FULL] for each in _sizes(results, segment, style)]
    with_dcc = {row["treaty"]: row["dcc"] == "included" for row in treaties}
    uses = [each for name, years in used.items() for each in _use(name, years, style, with_dcc=with_dcc[name])]
    for exhibits in (uses, sizes):
        exhibits.sort(key=lambda each: not isinstance(each, Chart))  # charts stand two abreast
    sections = [
        *section("The programme", _towers(results, treaties, style), table_of("Treaties", rows, columns, note=note)),
        *section("How much is used", *uses),
        *section("From that use to the ceded reserve", _to_ceded(results, treaties, used)),
        *section("Ceded IBNR", Facts("Each treaty’s method, and why", methods)),
        *section("Claim sizes", *sizes),
    ]
    return [Page("reinsurance", "Reinsurance", sections)]


def _towers(results: Results, treaties: Sequence[Row], style: Style) -> Chart:
    """A bar for each arrangement of excess layers that some segments have had."""
    layers = [row for row in treaties if row["kind"] == "excess"]
    ranks, segments = grouped(layers, "rank"), defaultdict(list)
    for segment in results.segments:
        covering = {row["treaty"] for row in results.rows(CEDED_RESERVES, segment)}
        for rank, equals in ranks.items():
            days = {day for row in equals if row["treaty"] in covering for day in (row["start"], row["end"]) if day}
            for day in (day for day in days if day <= results.about.as_of):
                in_force = [row for row in equals if row["start"] <= day < (row["end"] or date.max)]
                if names := tuple(row["treaty"] for row in in_force if row["treaty"] in covering):
                    segments[day, rank, names].append(segment)
    top = 1.5 * max((row["retention"] + (row["limit"] or 0.0) for row in layers), default=0.0)
    labels: list[str] = []
    bands: dict[tuple[float, str], dict[int, float]] = defaultdict(dict)
    for place, ((day, rank, names), covered) in enumerate(sorted(segments.items())[-MOST_TOWERS:]):
        who = "All" if len(covered) == len(results.segments) > 1 else listed(covered, 2)
        labels.append(f"{style.writer('date')(day)}: {who}" + f", rank {rank}" * (len(ranks) > 1))
        for low, high, name in _bands([row for row in layers if row["treaty"] in names]):
            bands[low, name][place] = (max(top, 1.0) if high == inf else high) - low
    places = range(len(labels))
    series = [
        Series(name, labels, list(map(widths.get, places)), "bars") for (_, name), widths in sorted(bands.items())
    ]
    note = "From each date on. Whatever is above the last layer is retained too."
    return Chart("Who pays each part of one loss", series, "", "Size of loss", note=note, stacked=True, horizontal=True)


def _bands(layers: Sequence[Row]) -> Iterator[tuple[float, float, str]]:
    spans = [(row["retention"], row["retention"] + (row["limit"] or inf), row) for row in layers]
    for low, high in pairwise(sorted({0.0, *(edge for span in spans for edge in span[:2])})):
        names = [
            row["treaty"] + f" ({row['placed']:.0%} placed)" * (row["placed"] < 1) + " (unlimited)" * (high == inf)
            for first, last, row in spans
            if first <= low < last
        ]
        yield low, high, listed(names) or (GAP if low else RETAINED)


def _to_ceded(results: Results, treaties: Sequence[Row], used: Mapping[str, Sequence[Row]]) -> Table:
    """A treaty's use is at 100%, and without DCC unless that counts towards its limit. Its reserve is neither."""
    reserves = results.sums(CEDED_RESERVES, "treaty", "reserve")
    dcc = results.sums(CEDED_RESERVES, "treaty", "reserve", kind="dcc")
    terms, rows = {row["treaty"]: row for row in treaties}, list[Row]()
    for name in {**terms, **reserves}:
        own = terms.get(name, {"placed": 1.0, "dcc": "included"})  # net triangles have no terms
        unpaid = sum(row["ultimate"] - row["paid"] for row in used.get(name, ()))
        steps = {"unpaid": unpaid, "unplaced": unpaid * (own["placed"] - 1) + 0.0}
        steps["dcc"] = 0.0 if own["dcc"] == "included" else dcc.get(name, 0.0)
        reserve = reserves.get(name, 0.0)
        rows.append({"treaty": name, **steps, "other": reserve - sum(steps.values()), "reserve": reserve})
    titles = {"unpaid": "Ultimate less paid, at 100%", "unplaced": "Not placed", "dcc": "DCC on top"}
    note = "The ceded reserve is that of the page on net reserves: loss and DCC, at the placed shares."
    if any(abs(row["other"]) >= 0.5 for row in rows):
        titles["other"] = "Other"
        note += " Other is what the treaty years do not show, such as cessions taken from net triangles."
    columns: dict[str, Heading] = {name: (title, "amount") for name, title in titles.items()}
    columns["reserve"] = ("Ceded reserve", "amount")
    return table_of("By treaty", rows, {"treaty": "Treaty", **columns}, total=list(columns), note=note)


def _use(treaty: str, years: Sequence[Row], style: Style, *, with_dcc: bool) -> list[Exhibit]:
    starts = values(years, "year_start")
    labels = [str(day.year) if (day.month, day.day) == (1, 1) else style.writer("date")(day) for day in starts]
    parts = {
        "Paid": values(years, "paid"),
        "Case": [row["incurred"] - row["paid"] for row in years],
        "IBNR": [row["ultimate"] - row["incurred"] for row in years],
    }
    if limited := any(values(years, "capacity")):
        parts["Unused"] = [(row["capacity"] or 0.0) - row["ultimate"] for row in years]
    series = [Series(name, labels, amounts, "bars") for name, amounts in parts.items()]
    rows = [
        {**row, "year": label, "used": row["ultimate"] / row["capacity"] if row["capacity"] else None}
        for row, label in zip(years, labels, strict=True)
    ]
    amounts = ["paid", "incurred", "ultimate"]
    columns: dict[str, Heading] = {"year": "Treaty year", "occurrences": ("Losses in the layer", "count")}
    columns |= amount_columns([*amounts, "capacity"])
    columns |= {"used": ("Expected use", "percent"), "chance_exhausted": ("Chance of exhaustion", "percent")}
    if any(row.get("subject_premium") for row in years):
        columns |= amount_columns(["subject_premium"])
    if any(values(years, "reinstatement_premium")):
        amounts.append("reinstatement_premium")
        columns |= amount_columns(amounts[-1:])
    note = f"Loss {'and' if with_dcc else 'without'} DCC, at 100%, on accidents up to the valuation date."
    note += " It has no annual limit." * (not limited)
    return [
        Chart(treaty, series, "Treaty year", "Used", stacked=True, note=note),
        table_of(f"{treaty}, by treaty year", rows, columns, total=amounts, note=note, folded=True),
    ]


def _sizes(results: Results, segment: str, style: Style) -> list[Exhibit]:
    points, fits = results.rows(CLAIM_SIZE_POINTS, segment), results.rows(CLAIM_SIZE_FITS, segment)
    chosen = next((row for row in fits if row["chosen"]), None)
    sizes, exhibits = values(points, "size"), list[Exhibit]()
    if chosen and points:
        series = [Series("Claims", sizes, values(points, "observed"), "points")]
        series += [Series(words(name), sizes, values(points, name)) for name in CURVES if points[0].get(name)]
        note = (
            f"Of the {chosen['claims']:,.0f} claims above {style.money(chosen['threshold'])}, at ultimate and at the "
            f"latest cost level. {words(chosen['curve'])} is used."
        )
        title = f"{segment}: large claims and the curves"
        exhibits.append(Chart(title, series, "Size", "Share that is larger", "amount", "percent", note))
    figures = {name: (words(name), "figure") for name in ("mu", "sigma", "scale", "shape")}
    tables: dict[str, tuple[Sequence[Row], dict[str, Heading]]] = {
        "fitted curves": (
            [{**row, "curve": words(row["curve"])} for row in fits],
            {"curve": "Curve", "chosen": ("Used", "flag"), **figures, "aic": ("AIC", "number")},  # type: ignore[dict-item]
        ),
        "Pareto shape by threshold": (
            [row for row in points if row["pareto_shape"]],
            {"size": ("Threshold", "whole"), "pareto_shape": ("Shape", "factor")},
        ),
        "layer costs and trend": (
            results.rows(LAYER_COSTS, segment),
            {
                "treaty": "Treaty",
                "share_of_claims": ("Claims that reach it", "percent"),
                "cost_per_claim": ("Cost for each claim", "price"),
                "share_of_losses": ("Share of losses", "percent"),
                "trend_below": ("Trend below the retention", "change"),
                "trend_above": ("Trend above it", "change"),
            },
        ),
        "open and unreported claims": (
            results.rows(UNSETTLED_CLAIMS, segment),
            {
                "origin": ("Origin", "origin"),
                "open": ("Open", "count"),
                "unreported": ("Unreported", "count"),
                "modelled": ("Their own development", "amount"),
                "gross": ("Selected gross loss reserve", "amount"),
                "scale": ("Scale", "factor"),
            },
        ),
    }
    return [*exhibits, *(table_of(f"{segment}: {title}", *each, folded=True) for title, each in tables.items())]
