"""Recognises triangles, long or wide, and the premium beside them."""

import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import date

import pandas as pd
import pyarrow as pa

from reserveflow.discovery.drafts import Ask, Draft
from reserveflow.discovery.measures import describe_amounts, find_measures, name_measure
from reserveflow.discovery.periods import GRAINS, lags_an_origin, origin_starts, spacing, title_date, valuation_ends
from reserveflow.discovery.samples import Place, Sample, Values
from reserveflow.ingest.formats.areas import Area, is_origin, triangle_areas
from reserveflow.ingest.formats.headers import heading
from reserveflow.ingest.formats.rows import Row, is_total
from reserveflow.ingest.toml_text import GAP
from reserveflow.ingest.usual_names import basis_named, usual_headers, words
from reserveflow.periods import is_month_end, month_end

_CODE_WORDS = {"code", "number", "grcode", "naic", "company", "group"}
_COVERS = {"gross", "direct", "net", "ceded"}
_RATIOS = {"ceded", "factor", "factors", "ratio", "ratios", "link", "ldf", "ldfs", "severity", "average", "percent"}


def is_whole_book(label: str) -> bool:
    return is_total(label) or bool(re.fullmatch(r"(?i)all( \w+)?|combined|summary", label.strip()))


def long_triangles(sample: Sample, ask: Ask) -> list[Draft]:
    """The triangles of a sheet with one row a cell, and its premium; or only premium; or nothing."""
    draft = Draft("triangles", sample.place, ask)
    periods = [header for header in sample.columns if sample[header].is_period]
    origin = next(iter(usual_headers("origin", periods)), None) or _earliest(sample, periods, draft)
    if origin is None:
        return []
    draft.use("origin", origin)
    draft.leave_out_subtotals(sample)
    starts, length = _calendar(draft, origin, sample[origin])
    development = _development(draft, sample, origin)
    if development is None:
        exposure = _exposure(sample, origin, _segments(draft, sample, [origin]), draft, is_repeated=False)
        for each in exposure:
            each.list_unused(sample)
        return exposure
    kind, header = development
    ages = _ages(draft, kind, sample[header], starts, length) if header != GAP else starts * float("nan")
    amounts, measure_header = find_measures(draft, sample)
    _check_title(draft, sample.titles, origin, kind)
    apart = [*_cover(draft, sample), *_basis(draft, sample)]
    key = [origin, *filter(sample.columns.__contains__, [header, measure_header]), *apart]
    segments = _segments(draft, sample, key)
    cells = pd.DataFrame({"start": starts, "age": ages, "segment": 0})
    if labels := [*apart, *(each for each in segments if each != GAP)]:
        cells["segment"] = sample.frame(labels).groupby(labels, dropna=False).ngroup()
    draft.scale_by(sample.titles)
    exposure = _exposure(sample, origin, segments, draft, is_repeated=True, apart=apart)
    draft.taken |= {header for each in exposure for header in each.taken}
    drafts = describe_amounts(draft, cells, amounts, [*sample.titles, *sample.place.names])
    draft.list_unused(sample)
    return [*drafts, *exposure]


def wide_triangles(place: Place, rows: Sequence[Row], ask: Ask) -> list[Draft]:
    found: dict[tuple[int, int], tuple[Area, str]] = {}
    for across in "valuation", "age_months", "lag":
        for area in triangle_areas(rows, across):
            found.setdefault((area.top, area.left), (area, across))
    areas = [found[corner] for corner in sorted(found)]
    titles = [" ".join(filter(None, cells)) for line, cells in rows if areas and line < areas[0][0].top and any(cells)]
    drafts = []
    for area, across in areas:
        if _RATIOS & set(words(area.title)) or words(place.sheet) == ["ceded"]:
            continue
        draft = Draft("triangles", place, ask)
        if len(areas) > 1:
            shared = [title for other, _ in areas if other != area for title in other.titles]
            draft.keys["range"] = next((title for title in area.titles if title not in ("", *shared)), area.name)
        own = [*area.titles, *(titles[::-1] if len(areas) == 1 else []), *place.names]
        draft.scale_by([*area.titles, *titles])
        block = _wide_block(draft, area.crop(rows), across, own, titles)
        if "range" not in draft.keys and any(line > area.bottom and any(cells) for line, cells in rows):
            for premium in (each for each in block if each.table == "exposure"):
                premium.keys["range"] = area.name
        drafts += block
    return drafts


def _wide_block(draft: Draft, rows: Sequence[Row], across: str, titles: list[str], above: list[str]) -> list[Draft]:
    """`titles` may name its measure or segment. `above` are the sheet's, which may give its date and units."""
    header = [cell.strip() for cell in rows[0][1]]
    places = [place for place, cell in enumerate(header) if heading(cell, across) is not None]
    corner = next(
        place
        for place in range(places[0])[::-1]
        if any(is_origin(cell) for _, cells in rows[1:3] for cell in cells[place : place + 1])
    )
    body = [
        cells + [""] * len(header) for _, cells in rows[1:] if is_origin("".join(cells[corner : corner + 1]).strip())
    ]

    def column(cells: Iterator[str]) -> Values:
        return Values(pa.array([cell.strip() or None for cell in cells], pa.string()))

    def down(place: int) -> Values:
        return column(cells[place] for cells in body for _ in places)

    values = column(cells[place] for cells in body for place in places)
    heads = column(
        header[p] if across == "valuation" else str(heading(header[p], across)) for _ in body for p in places
    )
    side = Sample(draft.place, {header[place]: down(place) for place in range(places[0]) if header[place]}, above)
    if len(side.columns) > 1 and header[corner]:
        draft.use("origin", header[corner])
    draft.taken.add(header[corner])
    starts, length = _calendar(draft, header[corner], down(corner))
    starts = starts.where(values.numbers.notna())
    kind = across if across != "age_months" else _age_or_lag(heads)
    draft.keys |= {"layout": "wide"} if kind == "age_months" else {"across": kind}
    cells = pd.DataFrame({"start": starts, "age": _ages(draft, kind, heads, starts, length), "segment": 0})
    _check_title(draft, above, header[corner], kind)
    if (segment := draft.find(side, "segment", lambda name: side[name].is_label)) and segment != GAP:
        cells["segment"] = side.frame([segment]).iloc[:, 0]
    amounts = name_measure(draft, side, values.numbers, titles)
    draft.titles = titles
    drafts = describe_amounts(draft, cells, amounts, titles)
    if header[corner] and segment != GAP:
        for premium in _exposure(side, header[corner], [segment] if segment else [], draft, is_repeated=True):
            premium.keys = {key: draft.keys[key] for key in ("range", "scale") if key in draft.keys} | premium.keys
            drafts.append(premium)
    return drafts


def _earliest(sample: Sample, periods: list[str], draft: Draft) -> str | None:
    """Of two columns of periods with unusual names, the origin is the one that is never the later."""
    periods = (
        [header for header in periods if header not in usual_headers("valuation", periods)]
        if len(periods) != 2
        else periods
    )
    if len(periods) == 2:
        first, second = (origin_starts(sample[header])[0] for header in periods)
        for header, gap in zip(periods, (second - first, first - second), strict=True):
            if gap.min() >= 0 and gap.max() > 0:
                draft.comments.append(f"{header} is the origin, as it is never later than the other period.")
                return header
    return None


def _calendar(draft: Draft, header: str, origins: Values) -> tuple[pd.Series, int]:
    starts, length = origin_starts(origins)
    draft.book["origin_grain"] = GRAINS[length]
    if length > 1 and starts.notna().any() and (offset := int(starts.min()) % length):
        draft.book["year_end_month"] = offset
    if basis := basis_named(header):
        draft.book["origin_basis"] = basis
    return starts, length


def _age_or_lag(values: Values) -> str:
    numbers = values.numbers.dropna().unique()
    return "lag" if numbers.min() <= 1 and spacing(numbers) <= 1 else "age_months"


def _development(draft: Draft, sample: Sample, origin: str) -> tuple[str, str] | None:
    """The column that says how old each cell is, and which of our columns it is."""
    spare = draft.spare(sample)
    dated = [header for header in spare if usual_headers("valuation", [header]) and "date" in words(header)]
    periods = [h for h in spare if sample[h].is_period or (h in dated and sample[h].is_date)]
    counts = [
        h
        for h in spare
        if h not in periods and sample[h].is_whole and 0 <= sample[h].numbers.min() <= sample[h].numbers.max() <= 1_800
    ]
    named = usual_headers("valuation", periods) or usual_headers("age_months", counts) or usual_headers("lag", counts)
    if not named and len(periods) == 1 and not sample.frame([origin]).iloc[:, 0].is_unique:
        named = periods
    if not named:
        if (
            usual_headers("earned_premium", spare)
            or any("premium" in words(header) for header in spare)
            or not (periods + counts)
        ):
            return None
        named = [draft.choose("Which column gives each row's age, lag or valuation date?", periods + counts)]
    header = named[0] if len(named) == 1 else draft.choose("Which column gives each row's valuation or age?", named)
    in_months = header == GAP or bool({"month", "months"} & set(words(header)) and sample[header].numbers.min() > 0)
    kind = "valuation" if header in periods else "age_months" if in_months else _age_or_lag(sample[header])
    draft.use(kind, header)
    return kind, header


def _ages(draft: Draft, kind: str, values: Values, starts: pd.Series, length: int) -> pd.Series:
    """Each row's age in months. The latest of them dates the book."""
    if kind == "valuation":
        ages = valuation_ends(values, starts, draft.book.get("year_end_month", 12)) - starts + 1
    elif kind == "lag":
        first, months = int(values.numbers.min()), length // lags_an_origin(starts, values.numbers)
        months = months if months in GRAINS else length
        draft.keys |= ({"first_lag": first} if first != 1 else {}) | (
            {"lag_grain": GRAINS[months]} if months != length else {}
        )
        draft.comments.append(
            f"Each lag is a {GRAINS[months]}, and lag {first} ends {months} months after its origin begins."
        )
        ages = (values.numbers - first + 1) * months
    else:
        ages = values.numbers
    if (ends := (starts + ages - 1).dropna()).size:
        last, oldest = month_end(int(ends.max())), (ends - starts).groupby(starts).max().dropna()
        if len(oldest) > 2 and oldest.nunique() == 1 and oldest.max() >= length:
            age = ages[ages <= length].max() if (ages <= length).any() else length
            edge = str(month_end(int(oldest.index.max() + age) - 1))
            because = "its rows are all as long, so the later cells are probably padding, or outcomes to test against"
            answer = draft.choose("What is the valuation date?", [edge, str(last)], edge, because)
            last = date.fromisoformat(answer)
        draft.book["as_of"] = last
    return ages


def _check_title(draft: Draft, titles: Sequence[str], origin: str, kind: str) -> None:
    """Ages and lags do not show the month in which years end, but a title's date may."""
    text, last = title_date(titles), draft.book.get("as_of")
    day = date.fromisoformat(text) if text and re.fullmatch(r"\d{4}-\d\d-\d\d", text) else None
    if not day or not last or day == last or not is_month_end(day):
        return
    mismatch = f"Its title is dated {day}, but its last diagonal would be at {last}."
    if kind != "valuation" and draft.book["origin_grain"] == "year" and last == date(day.year, 12, 31):
        default = str(day.month) if {"fiscal", "fy"} & set(words(origin)) else None
        question = f"{mismatch} In which month do its years end?"
        month = draft.choose(question, [str(day.month), "12"], default, "they are fiscal years")
        draft.book |= {"as_of": day, "year_end_month": month}
    else:
        answer = draft.choose(f"{mismatch} What is the valuation date?", [str(day), str(last)])
        draft.book["as_of"] = answer if answer == GAP else date.fromisoformat(answer)


def _cover(draft: Draft, sample: Sample) -> list[str]:
    """Gross, ceded and net rows are the same losses, so they are not segments to add."""
    for header in draft.spare(sample):
        labels = sample[header].distinct
        if 1 < len(labels) <= len(_COVERS) and {label.lower() for label in labels} <= _COVERS:
            gross = next((label for label in labels if label.lower() == "gross"), None)
            answer = draft.choose(f"Which {header} is to be reserved?", labels, gross, "reserves are set gross first")
            draft.put("where", header, [answer])
            draft.taken.add(header)
            return [header]
    return []


def _basis(draft: Draft, sample: Sample) -> list[str]:
    found = draft.find(sample, "basis", lambda header: sample[header].is_label)
    return [found] if found and found != GAP else []


def _segments(draft: Draft, sample: Sample, key: list[str]) -> list[str]:
    """The fewest columns of labels that tell apart the rows with one key."""
    spare = draft.spare(sample)
    named = usual_headers("segment", [header for header in spare if sample[header].distinct])[:1]
    others = [header for header in spare if header not in named and len(sample[header].distinct) > 1]
    others = [h for h in others if sample[h].is_label] + [
        h for h in others if sample[h].is_whole and _CODE_WORDS & set(words(h))
    ]
    rows = sample.frame([*key, *named, *others])
    chosen, repeats = named, int(rows.duplicated([*key, *named]).sum())
    for header in others:
        if (left := int(rows.duplicated([*key, *chosen, header]).sum())) < repeats:
            chosen, repeats = [*chosen, header], left
    for header in [each for each in chosen if each not in named]:
        if (
            int(rows.duplicated([*key, *(each for each in chosen if each != header)]).sum()) == repeats
            and sample[header].is_number
        ):
            chosen.remove(header)
    chosen = [header for header in sample.columns if header in chosen]
    if chosen:
        draft.use("segment", chosen)
    for header in chosen:
        labels = sample[header].distinct
        totals = [label for label in labels if is_whole_book(label)] if len(labels) > 2 else []
        for label in totals:
            question = f"Are the rows whose {header} is {label!r} the total of the others?"
            if draft.choose(question, ["yes", "no"], "yes", "their name says") == "yes":
                draft.leave_out(header, [label])
        if len(chosen) == 1:
            draft.segments = [label for label in labels if label not in totals]
    if repeats:
        question = (
            f"{repeats:,} rows repeat another's {' and '.join(key)}. Are they parts to sum, or the same row again?"
        )
        draft.keys["combine"] = draft.choose(question, ["sum", "same"])
    return chosen


def _exposure(
    sample: Sample,
    origin: str,
    segments: list[str],
    losses: Draft,
    *,
    is_repeated: bool,
    apart: Sequence[str] = (),
) -> list[Draft]:
    draft = replace(losses, table="exposure", keys={}, comments=[], book={}, taken=set(losses.taken))
    premiums = [
        header
        for header in draft.spare(sample)
        if sample[header].is_number
        and (usual_headers("earned_premium", [header]) or "premium" in words(header))
        and not {"ceded", "written", "unearned"} & set(words(header))
    ]
    if is_repeated:  # premium that changes from age to age is not one figure for its origin
        rows = sample.frame([origin, *segments, *apart, *premiums]).groupby([origin, *segments, *apart], dropna=False)
        premiums = [header for header in premiums if rows[header].nunique().max() == 1]
    if not premiums:
        return []
    if len(premiums) > 1:
        net = [header for header in premiums if "net" in words(header)]
        is_schedule_p = len(net) == 1 and any("bulk" in words(header) for header in sample.columns)
        default, because = (net[0], "Schedule P losses are net") if is_schedule_p else (None, "")
        premiums = [draft.choose("Which premium goes with the losses?", premiums, default, because)]
    draft.use("origin", origin)
    if segments:
        draft.use("segment", segments)
    draft.use("earned_premium", premiums[0])
    if "where" in losses.keys:
        draft.keys["where"] = deepcopy(losses.keys["where"])
    if is_repeated:
        draft.keys["combine"] = "same"
        if sample[premiums[0]].cells.null_count if premiums[0] != GAP else False:
            draft.leave_out(premiums[0], [""])
    else:
        draft.comments += losses.comments
        draft.keys |= {key: losses.keys[key] for key in ("combine",) if key in losses.keys}
        for name in "exposures", "expected_loss_ratio":
            draft.find(sample, name, lambda header: sample[header].is_number)
    draft.scale_by(sample.titles)
    return [draft]
